"""Frames for a host whose threads ask for them nearly, but not quite, in order."""

import threading
from fractions import Fraction
from typing import Any

from ...common.times import SECOND
from ...common.video import Frame
from ...decoder.reader import Reader
from ...media.guests.vapoursynth import make_clip
from .extent import end_of_pictures

REACH = 32  # frames: so many are kept, and a request this far ahead reads on and does not seek


def vapoursynth_clip(reader: Reader) -> Any:
    return make_clip(reader.format, len(reader), _FrameServer(reader).frame_and_length)


class _FrameServer:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._lock = threading.Lock()
        self._recent: dict[int, Frame] = {}  # the oldest first
        self._next = 0

    def frame_and_length(self, number: int) -> tuple[Frame, Fraction]:
        """In seconds. Lengths that differ from the nominal by the clock's rounding are nominal."""
        reader = self._reader
        format = reader.format
        period = 1 / format.frame_rate
        with self._lock:
            frame = self._frame(number)
            if number + 1 < len(reader):
                end = self._frame(number + 1).timestamp * format.tick
            else:
                end = Fraction(end_of_pictures(reader), SECOND)
        length = end - frame.timestamp * format.tick
        rounding = max(min(format.tick, period / 4), Fraction(2, SECOND))
        return frame, period if abs(length - period) <= rounding else length

    def _frame(self, number: int) -> Frame:
        if number not in self._recent:
            first = self._next if 0 <= number - self._next < REACH else number
            for each in range(first, number + 1):
                self._recent.pop(each, None)
                self._recent[each] = self._reader[each]
            self._next = number + 1
            while len(self._recent) > REACH:
                del self._recent[next(iter(self._recent))]
        return self._recent[number]
