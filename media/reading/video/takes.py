"""Finds a camera's takes, from the dates and timecodes that it stamps on its frames."""

from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction

from ....common.times import SECOND
from ....common.tracks.takes import Take
from ....common.tracks.timecode import later_timecode

CLOCK_SLACK = 2  # seconds by which a camera's clock may step unevenly within a take


@dataclass(frozen=True)
class Stamp:
    date: datetime | None
    timecode: str  # or empty


def decimal(tens: int, units: int) -> int:
    """Cameras write two decimal digits, and all ones for "unknown". That gives −1."""
    return 10 * tens + units if tens < 10 and units < 10 else -1


def checked_date(*fields: int) -> datetime | None:
    """From the year down to the second. Programs that have no date write the epoch's."""
    try:
        date = datetime(*fields)  # pyright: ignore[reportArgumentType]
    except ValueError:
        return None
    return None if date.date() == datetime(1970, 1, 1).date() else date


def checked_timecode(hours: int, minutes: int, seconds: int, frames: int, drops: bool) -> str:
    if not (0 <= hours < 24 and 0 <= minutes < 60 and 0 <= seconds < 60 and 0 <= frames < 30):
        return ""
    return f"{hours:02}:{minutes:02}:{seconds:02}{';' if drops else ':'}{frames:02}"


class TakeFinder:
    """A take starts where the date or the timecode jumps. Frames that lack them change nothing."""

    def __init__(self, frame_rate: Fraction, shown_rate: Fraction) -> None:
        """The two rates differ if --fps has changed the frames' times."""
        self._speed = shown_rate / frame_rate
        # A camera's timecode counts pairs of frames at the higher rates.
        self._rate = frame_rate / 2 if frame_rate > 31 else frame_rate
        self._slack = 1 if frame_rate > 31 else 0
        self._date: tuple[int, datetime] | None = None  # the latest, after its frame's time
        self._timecode: tuple[int, str] | None = None
        self._undated: Take | None = None  # a first take, which says nothing new unless more follow
        self._began = False

    def push(self, time: int, stamp: Stamp) -> list[Take]:
        """The takes that are now known to have begun."""
        is_first = not self._began
        is_new = self._date_jumps(time, stamp.date) or self._timecode_jumps(time, stamp.timecode)
        self._date = (time, stamp.date) if stamp.date else self._date
        self._timecode = (time, stamp.timecode) if stamp.timecode else self._timecode
        if not (is_new or (is_first and stamp.timecode)):
            return []
        self._began = True
        take = Take(time, str(stamp.date or ""), stamp.timecode)
        if not is_new:
            self._undated = take
            return []
        earlier = [self._undated] if self._undated else []
        self._undated = None
        return [*earlier, take]

    def _seconds(self, elapsed: int) -> float:
        """By the camera's clock."""
        return float(elapsed * self._speed / SECOND)

    def _date_jumps(self, time: int, date: datetime | None) -> bool:
        if date is None or self._date is None:
            return date is not None
        then, last = self._date
        return abs((date - last).total_seconds() - self._seconds(time - then)) > CLOCK_SLACK

    def _timecode_jumps(self, time: int, timecode: str) -> bool:
        if not timecode or self._timecode is None or timecode == self._timecode[1]:
            return False  # converters leave it standing still
        then, last = self._timecode
        frames = round(self._seconds(time - then) * self._rate)
        near = range(max(frames - self._slack, 0), frames + self._slack + 1)
        return all(later_timecode(last, count, self._rate) != timecode for count in near)
