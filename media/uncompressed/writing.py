"""Writes raw planar video, and YUV4MPEG2 as all tools read it."""

from typing import BinaryIO

import numpy as np

from ...common.video import Chroma, FieldOrder, Frame, Siting, VideoFormat

MAGIC = b"YUV4MPEG2"
SITINGS = {"jpeg": Siting.CENTER, "mpeg2": Siting.LEFT, "paldv": Siting.TOP_LEFT}
ORDERS = {"p": FieldOrder.PROGRESSIVE, "t": FieldOrder.TOP_FIRST, "b": FieldOrder.BOTTOM_FIRST}


def write_planes(file: BinaryIO, frame: Frame) -> None:
    for plane in frame.planes:
        file.write(np.ascontiguousarray(plane, plane.dtype.newbyteorder("<")).data)
    file.flush()  # the reader of a pipe may be waiting for this very frame


def write_y4m_header(file: BinaryIO, format: VideoFormat) -> None:
    # No tags of our own: FFmpeg 5 refuses a header of more than about 100 bytes.
    colour = "mono" if format.chroma is Chroma.MONO else format.chroma.value
    if format.bit_depth > 8:
        colour += f"{'' if format.chroma is Chroma.MONO else 'p'}{format.bit_depth}"
    elif format.chroma is Chroma.YUV420:
        colour += next((tag for tag, site in SITINGS.items() if site is format.siting), "jpeg")
    scan = next(tag for tag, order in ORDERS.items() if order is format.field_order)
    rate = format.frame_rate.as_integer_ratio()
    aspect = format.pixel_aspect.as_integer_ratio() if format.pixel_aspect else (0, 0)
    tags = (
        f" W{format.width} H{format.height} F{rate[0]}:{rate[1]} I{scan} A{aspect[0]}:{aspect[1]}"
        f" C{colour} XCOLORRANGE={'FULL' if format.full_range else 'LIMITED'}\n"
    )
    file.write(MAGIC + tags.encode())


def write_y4m_frame(file: BinaryIO, frame: Frame) -> None:
    file.write(b"FRAME\n")
    write_planes(file, frame)
