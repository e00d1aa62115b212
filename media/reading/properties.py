"""What a stream says of itself: size, colour, field order and orientation."""

from math import atan2, degrees

import av
import numpy as np

from ...common.video import UNSPECIFIED, FieldOrder, VideoFormat
from ..base import Warn
from ..libav.logs import frame_facts
from ..libav.pixels import FULL_RANGE, LIMITED_RANGE
from ..libav.versions import ratio
from .notes import side_data
from .pictures import InputPicture
from .rates import Rate

_ORDERS = {"T": FieldOrder.TOP_FIRST, "B": FieldOrder.BOTTOM_FIRST}
# AVFieldOrder. Muxers write 4 ("TB") for top field first, whatever its name suggests.
_STREAM_ORDERS = {2: "T", 3: "B", 4: "T", 5: "B"}
_RESERVED = 3  # in each of ITU-T H.273's tables


def describe_video(picture: InputPicture, rate: Rate, name: str, warn: Warn) -> VideoFormat:
    """All of the clip's format but its chroma format and bit depth."""
    stream, first = picture.stream, (picture.fields or [picture.frame])[0]
    tick, frames = ratio(stream.time_base), rate.frames / (2 if picture.fields else 1)
    is_timed = tick and picture.time is not None and tick * frames != 1
    facts, codec = frame_facts(first), stream.codec_context
    scan = facts.scan if facts.scan in _ORDERS else _STREAM_ORDERS.get(codec.field_order, "P")
    rotation, mirrored = _orientation(first, name, warn)
    # Where the container has no aspect of its own, it repeats the last that was met in probing.
    aspect = ratio(stream.sample_aspect_ratio)
    if aspect in (None, ratio(codec.sample_aspect_ratio)):
        aspect = facts.pixel_aspect or aspect
    # FFmpeg takes untagged grey for full range, as image formats mean it.
    grey = len(first.format.components) < 3 and not first.format.has_palette
    full = first.format.name.startswith("yuvj") or (grey and first.color_range != LIMITED_RANGE)
    return VideoFormat(
        width=picture.frame.width,
        height=picture.frame.height,
        frame_rate=frames,
        time_base=tick if is_timed else None,
        field_order=_ORDERS.get("P" if rate.pulldown else scan, FieldOrder.PROGRESSIVE),
        pixel_aspect=aspect,
        full_range=full or first.color_range == FULL_RANGE,
        matrix=UNSPECIFIED if first.colorspace == _RESERVED else int(first.colorspace),
        primaries=_known(first.color_primaries),
        transfer=_known(first.color_trc),
        siting=facts.siting,
        rotation=rotation,
        mirrored=mirrored,
    )


def _known(code: int) -> int:
    return int(code) if 0 < code < 256 and code != _RESERVED else UNSPECIFIED


def _orientation(frame: av.VideoFrame, name: str, warn: Warn) -> tuple[int, bool]:
    matrix = side_data(frame).get("DISPLAYMATRIX")
    if matrix is None:
        return 0, False
    # The matrix takes (x, y) to (a x + c y, b x + d y), with y pointing down.
    a, b, _, c, d = np.frombuffer(matrix, np.int32)[:5].tolist()
    angle = degrees(atan2(-c, d))  # where "down" goes, which mirroring leaves alone
    rotation = round(angle / 90) * 90
    if abs(angle - rotation) > 1:
        warn(f"{name}: its rotation of {angle:.0f} degrees is stored as {rotation % 360}")
    return rotation % 360, a * d < b * c
