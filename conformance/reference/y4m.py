"""Decoded frames as a y4m file."""

from .basics.notation import Samples
from .headers.sequence import Sequence


def y4m_header(seq: Sequence) -> bytes:
    colour = ("mono", "420", "422", "444")[seq.chroma]
    if seq.bit_depth == 10:
        colour += "p10" if seq.chroma else "10"
    elif colour == "420":
        colour += {1: "mpeg2", 3: "paldv"}.get(seq.siting, "jpeg")
    aspect = f"{seq.aspect_width}:{seq.aspect_height if seq.aspect_width else 0}"
    return (
        f"YUV4MPEG2 W{seq.width} H{seq.height} F{seq.frames}:{seq.seconds} "
        f"I{'ptb'[seq.field_order]} A{aspect} C{colour} "
        f"XCOLORRANGE={'FULL' if seq.full_range else 'LIMITED'}\n"
    ).encode()


def y4m_frame(planes: list[Samples]) -> bytes:
    return b"FRAME\n" + b"".join(plane.tobytes() for plane in planes)
