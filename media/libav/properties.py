"""What a stream says of itself: rate, colour, field order, orientation and timing."""

import re
import threading
from fractions import Fraction
from math import atan2, degrees

import av
import av.format
import av.logging
import numpy as np

from ...common.video import UNSPECIFIED, FieldOrder, Siting, VideoFormat
from ..base import DEFAULT_RATE, Warn
from .filters import FilterChain
from .pixels import FULL_RANGE
from .versions import ratio

_LOG_LOCK = threading.Lock()  # FFmpeg's log level is global
_ORDERS = {"T": FieldOrder.TOP_FIRST, "B": FieldOrder.BOTTOM_FIRST}
# AVFieldOrder. Muxers write 4 ("TB") for top field first, whatever its name suggests.
_STREAM_ORDERS = {2: "T", 3: "B", 4: "T", 5: "B"}
_RESERVED = 3  # in each of ITU-T H.273's tables
_LONGEST_GAP = 10  # seconds; in a broadcast stream, a longer one is a jump of the clock


def describe(stream: av.VideoStream, first: av.VideoFrame, name: str, warn: Warn) -> VideoFormat:
    """All of the clip's format but its chroma format and bit depth."""
    rate = _frame_rate(stream)
    tick = ratio(stream.time_base)
    is_timed = tick and first.pts is not None and tick * rate != 1
    scan, siting = _hidden_properties(first)
    scan = scan if scan in _ORDERS else _STREAM_ORDERS.get(stream.codec_context.field_order, "P")
    rotation, mirrored = _orientation(first, name, warn)
    return VideoFormat(
        width=first.width,
        height=first.height,
        frame_rate=rate,
        time_base=tick if is_timed else None,
        field_order=_ORDERS.get(scan, FieldOrder.PROGRESSIVE),
        pixel_aspect=ratio(stream.sample_aspect_ratio or stream.codec_context.sample_aspect_ratio),
        full_range=first.color_range == FULL_RANGE or first.format.name.startswith("yuvj"),
        matrix=UNSPECIFIED if first.colorspace == _RESERVED else int(first.colorspace),
        primaries=_known(first.color_primaries),
        transfer=_known(first.color_trc),
        siting=siting,
        rotation=rotation,
        mirrored=mirrored,
    )


def _known(code: int) -> int:
    return int(code) if 0 < code < 256 and code != _RESERVED else UNSPECIFIED


def _frame_rate(stream: av.VideoStream) -> Fraction:
    """The nominal rate; for a clip well below it, the mean, which keeps the duration."""
    nominal, mean = ratio(stream.guessed_rate), ratio(stream.average_rate)
    # A bare stream has no timestamps, and its "mean" is only FFmpeg's default.
    is_bare = stream.container.format.flags & av.format.Flags.no_timestamps.value
    if nominal and (not mean or is_bare or mean > 0.99 * nominal):
        return nominal
    return mean or DEFAULT_RATE


def _hidden_properties(frame: av.VideoFrame) -> tuple[str, Siting]:
    """The frame's scan ("P", "T" or "B") and chroma siting.

    PyAV has no attribute for either, but FFmpeg's showinfo filter logs them.
    """
    show = FilterChain(frame, ["showinfo=checksum=0"])
    with _LOG_LOCK, av.logging.Capture() as log:
        level = av.logging.get_level()
        av.logging.set_level(av.logging.INFO)
        try:
            show(frame)
        finally:
            av.logging.set_level(level)
    facts = dict(re.findall(r" (i|cl):(\w+)", " ".join(message for _, _, message in log)))
    sitings = {siting.value: siting for siting in Siting}
    return facts.get("i", "P"), sitings.get(facts.get("cl", ""), Siting.UNSPECIFIED)


def _orientation(frame: av.VideoFrame, name: str, warn: Warn) -> tuple[int, bool]:
    side_data = frame.side_data.get("DISPLAYMATRIX")
    if side_data is None:
        return 0, False
    # The matrix takes (x, y) to (a x + c y, b x + d y), with y pointing down.
    a, b, _, c, d = np.frombuffer(bytes(side_data), np.int32)[:5].tolist()
    angle = degrees(atan2(-c, d))  # where "down" goes, which mirroring leaves alone
    rotation = round(angle / 90) * 90
    if abs(angle - rotation) > 1:
        warn(f"{name}: its rotation of {angle:.0f} degrees is stored as {rotation % 360}")
    return rotation % 360, a * d < b * c


def display_matrix(format: VideoFormat) -> list[int]:
    """The inverse of `_orientation`, in FFmpeg's fixed point."""
    cosine, sine = {0: (1, 0), 90: (0, 1), 180: (-1, 0), 270: (0, -1)}[format.rotation]
    flip, one = -1 if format.mirrored else 1, 1 << 16
    return [flip * cosine * one, flip * sine * one, 0, -sine * one, cosine * one, 0, 0, 0, 1 << 30]


class Clock:
    """Gives frames rising timestamps from 0, however the source's are missing or jump."""

    def __init__(self, stream: av.VideoStream, format: VideoFormat, *, steady: bool) -> None:
        self._steady = steady or ratio(stream.time_base) != format.tick
        self._period = max(1, round(1 / format.frame_rate / format.tick))
        may_jump = stream.container.format.flags & av.format.Flags.ts_discont.value
        self._longest_step = _LONGEST_GAP / format.tick if may_jump else float("inf")
        self._last = -self._period
        self._offset: int | None = None

    def stamp(self, frame: av.VideoFrame) -> int:
        given = None if self._steady else frame.best_effort_timestamp
        time = self._last + self._period
        if given is not None:
            if (
                self._offset is not None
                and 0 < given + self._offset - self._last <= self._longest_step
            ):
                time = given + self._offset
            self._offset = time - given
        self._last = time
        return time
