"""Frames as PNG or JPEG files."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import count

import av
import numpy as np

from ...common.errors import OutputError
from ...common.video import Frame, VideoFormat, with_colours_of
from ..files import PathName, naming_failures, output_file
from ..numbered import NumberedName
from ..pixels.colour import shown, to_rgb

JPEG_QUALITY = 92


@contextmanager
def write_images(
    name: str, first_number: int, overwrite: bool, inputs: list[PathName]
) -> Iterator[Callable[[bytes], None]]:
    """Give a function that takes each file's bytes. All take their names together, at the end."""
    pattern = NumberedName.parse(name)
    if pattern and pattern.folder:
        with naming_failures(name):
            os.makedirs(pattern.folder, exist_ok=True)
    paths = map(pattern.path, count(first_number)) if pattern else iter([name])

    def write(data: bytes) -> None:
        path = next(paths, None)
        if path is None:
            raise OutputError(
                f"{name} holds one frame; add --frames 1 or --still, or use a name like %04d.png"
            )
        file = pending.enter_context(output_file(path, overwrite=overwrite, inputs=inputs))
        file.write(data)
        file.close()

    with ExitStack() as pending:
        yield write


def stored_image(frame: Frame, format: VideoFormat, kind: str) -> bytes:
    """Upright, but with a pixel for each sample."""
    format = with_colours_of(frame, format)
    return image_file(shown(to_rgb(frame, format), frame, format), format, kind)


def image_file(rgb: np.ndarray, format: VideoFormat, kind: str) -> bytes:
    """`kind` is "png" or "jpg". Only PNG holds the format's primaries and transfer."""
    rgb = np.ascontiguousarray(rgb)
    return _png(rgb, format) if kind == "png" else _jpeg(rgb)


def _png(rgb: np.ndarray, format: VideoFormat) -> bytes:
    picture = av.VideoFrame.from_ndarray(rgb, "rgb24")
    picture.color_primaries = format.primaries
    picture.color_trc = format.transfer
    encoder = av.CodecContext.create("png", "w")
    assert isinstance(encoder, av.VideoCodecContext)
    encoder.width, encoder.height = picture.width, picture.height
    encoder.pix_fmt = "rgb24"
    encoder.thread_count = 1
    return b"".join(map(bytes, encoder.encode(picture) + encoder.encode(None)))


def _jpeg(rgb: np.ndarray) -> bytes:
    from PIL import Image

    file = io.BytesIO()
    Image.fromarray(rgb).save(file, "JPEG", quality=JPEG_QUALITY, subsampling="4:4:4")
    return file.getvalue()
