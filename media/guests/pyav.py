"""PyAV's frames as ours, with their times, scan, aspect and colour tags."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import av
import numpy as np

from ...common.errors import InputError
from ...common.video import Display, Frame, VideoFormat
from ..base import DEFAULT_RATE, ReadOptions
from ..libav.logs import frame_facts
from ..libav.pixels import Fitter, Importer
from ..libav.scans import ScanReader
from ..libav.versions import ratio
from ..reading.video.notes import colour_tags
from ..reading.video.rates import nearest_common

FRAMES_FOR_RATE = 32


class PyavAdapter:
    def __init__(
        self,
        name: str,
        head: Sequence[av.VideoFrame],
        options: ReadOptions,
        format: VideoFormat | None,
    ) -> None:
        """`head` is the first frames. `format` replaces what they say of themselves."""
        first = head[0]
        self._read_scan = ScanReader() if not (format or options.field_order) else None
        self._gives_rgb = format is not None and first.format.is_rgb
        self._import = Importer(name, first, format or _describe(head), options)
        self._fit = Fitter(name, first, self._import, options)
        self.format = format or self._import.format
        self._origin = _time_of(first)
        self._number = 0

    def __call__(self, frame: Any) -> Frame | np.ndarray:
        if not isinstance(frame, av.VideoFrame):
            raise InputError(f"expected a PyAV frame like the first, not {type(frame).__name__}")
        if self._gives_rgb:
            return frame.to_ndarray(format="rgb24")
        time = _time_of(frame)
        is_timed = time is not None and self._origin is not None
        timestamp = round((time - self._origin) / self.format.tick) if is_timed else 0  # pyright: ignore
        planes = self._import(self._fit(frame, self._number), timestamp).planes
        self._number += 1
        scan = self._read_scan and self._read_scan(frame)
        display = Display(field_order=None if scan is self.format.field_order else scan)
        return Frame(planes, timestamp, display=display)


def _time_of(frame: av.VideoFrame) -> Fraction | None:
    tick = ratio(frame.time_base)
    return None if frame.pts is None or tick is None else frame.pts * tick


def _describe(head: Sequence[av.VideoFrame]) -> VideoFormat:
    first = head[0]
    tick = ratio(first.time_base) if first.pts is not None else None
    rate = _rate_of(head, tick) if tick else DEFAULT_RATE
    facts = frame_facts(first)
    return VideoFormat(
        width=first.width,
        height=first.height,
        frame_rate=rate,
        time_base=None if tick == 1 / rate else tick,
        field_order=ScanReader()(first),
        pixel_aspect=facts.pixel_aspect,
        siting=facts.siting,
        rotation=round(-first.rotation / 90) * 90 % 360,
        **colour_tags(first),
    )


def _rate_of(head: Sequence[av.VideoFrame], tick: Fraction) -> Fraction:
    times = [frame.pts for frame in head if getattr(frame, "pts", None) is not None]
    steps = len(times) - 1
    ticks = (times[-1] or 0) - (times[0] or 0) if steps else head[0].duration
    if not ticks or ticks < 0:
        return DEFAULT_RATE
    measured = max(steps, 1) / (ticks * tick)
    common = nearest_common(measured)
    is_rounded = abs(common / measured - 1) <= min(1 / ticks, 0.05)  # by the clock's ticks
    return common if is_rounded else measured.limit_denominator(1001) or DEFAULT_RATE
