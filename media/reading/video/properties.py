"""What a stream says of itself: size, colour, field order and orientation."""

from math import atan2, degrees

import av
import numpy as np

from ....common.video import FieldOrder, VideoFormat
from ...inputs.ledger import Ledger
from ...libav.logs import frame_facts
from ...libav.side_data import side_data
from ...libav.versions import ratio
from .decoding import InputPicture
from .notes import colour_tags
from .rates import Rate

_ORDERS = {"T": FieldOrder.TOP_FIRST, "B": FieldOrder.BOTTOM_FIRST}
# AVFieldOrder. Muxers write 4 ("TB") for top field first, whatever its name suggests.
_STREAM_ORDERS = {2: "T", 3: "B", 4: "T", 5: "B"}


def describe_video(
    stream: av.VideoStream, picture: InputPicture, rate: Rate, is_timed: bool, ledger: Ledger
) -> VideoFormat:
    """All of the clip's format but its chroma format and bit depth."""
    first = picture.fields[0] if picture.fields else picture.frame
    frames = rate.frames / 2 if picture.fields else rate.frames
    tick = ratio(stream.time_base)
    has_own_ticks = is_timed and tick and tick * frames != 1
    facts = frame_facts(first)
    codec = stream.codec_context
    scan = facts.scan if facts.scan in _ORDERS else _STREAM_ORDERS.get(codec.field_order, "P")
    rotation, mirrored = _orientation(first, ledger)
    # Where the container has no aspect of its own, it repeats the last that was met in probing.
    aspect = ratio(stream.sample_aspect_ratio)
    if aspect in (None, ratio(codec.sample_aspect_ratio)):
        aspect = facts.pixel_aspect or aspect
    return VideoFormat(
        width=picture.frame.width,
        height=picture.frame.height,
        frame_rate=frames,
        time_base=tick if has_own_ticks else None,
        field_order=_ORDERS.get("P" if rate.pulldown else scan, FieldOrder.PROGRESSIVE),
        pixel_aspect=aspect,
        siting=facts.siting,
        rotation=rotation,
        mirrored=mirrored,
        **colour_tags(first),
    )


def _orientation(frame: av.VideoFrame, ledger: Ledger) -> tuple[int, bool]:
    matrix = side_data(frame).get("DISPLAYMATRIX", [b""])[0]
    if not matrix:
        return 0, False
    # The matrix takes (x, y) to (a x + c y, b x + d y), with y pointing down.
    a, b, _, c, d = np.frombuffer(matrix, np.int32)[:5].tolist()
    angle = degrees(atan2(-c, d))  # where "down" goes, which mirroring leaves alone
    rotation = round(angle / 90) * 90
    if abs(angle - rotation) > 1:
        ledger.left_out(f"the rotation of {angle:.0f} degrees, which is stored as {rotation % 360}")
    return rotation % 360, a * d < b * c
