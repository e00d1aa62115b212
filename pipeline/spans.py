"""Where a cut starts and stops, as the user says it: in frames or in time."""

import re
from dataclasses import dataclass
from datetime import timedelta
from fractions import Fraction
from numbers import Integral, Real

from ..common.errors import SettingsError
from ..common.times import MAX_TIME, SECOND, clock, micros

Place = int | float | Fraction | timedelta | str  # an int counts frames; other numbers are seconds

_FRAMES = re.compile(r"\+?[0-9]{1,18}")
_TIME = re.compile(r"(?:(?:(\d{1,4}):)?(\d{1,6}):)?(\d{1,7}(?:\.\d{0,9})?|\.\d{1,9})s?")


@dataclass(frozen=True)
class Mark:
    """A place or a length: a number of frames, or microseconds."""

    value: int
    is_time: bool = False

    @classmethod
    def parse(cls, flag: str, text: str) -> "Mark":
        if _FRAMES.fullmatch(text.strip()):
            return cls(int(text))
        if found := _TIME.fullmatch(text):
            hours, minutes, seconds = (Fraction(part or 0) for part in found.groups())
            minutes_fit = minutes < 60 or not found[1]
            seconds_fit = seconds < 60 or not found[2]
            if minutes_fit and seconds_fit:
                return cls(micros(3600 * hours + 60 * minutes + seconds), is_time=True)
        raise SettingsError(f"{flag} {text} is neither a number of frames nor a time like 1:23.5")

    @classmethod
    def of(cls, flag: str, place: Place) -> "Mark":
        """From a Python caller's value."""
        if isinstance(place, str):
            return cls.parse(flag, place)
        value = place.total_seconds() if isinstance(place, timedelta) else place
        if isinstance(value, Integral) and not isinstance(value, bool) and 0 <= int(value) < 10**18:
            return cls(int(value))
        is_seconds = isinstance(value, Real) and not isinstance(value, Integral)
        if is_seconds and 0 <= float(value) < MAX_TIME / SECOND:
            return cls(micros(float(value)), is_time=True)
        raise SettingsError(f"{flag} {place!r} is neither a number of frames nor of seconds")

    def frames_at(self, rate: Fraction) -> int:
        """An estimate, where the frames' own times are not known."""
        return round(self.value * rate / SECOND) if self.is_time else self.value

    def __str__(self) -> str:
        return clock(self.value) if self.is_time else str(self.value)


@dataclass(frozen=True)
class CutSpan:
    start: Mark = Mark(0)
    length: Mark | None = None
    end: Mark | None = None  # the first place that is left out

    @classmethod
    def of(cls, start: Place | None, end: Place | None, frames: Place | None = None) -> "CutSpan":
        return cls(
            start=Mark(0) if start is None else Mark.of("--start", start),
            length=None if frames is None else Mark.of("--frames", frames),
            end=None if end is None else Mark.of("--end", end),
        )

    def __post_init__(self) -> None:
        if self.length and self.end:
            raise SettingsError("--frames and --end both say where to stop; give one")
        if self.length and not self.length.value:
            raise SettingsError("--frames must be more than 0")
        if (
            self.end
            and self.end.is_time == self.start.is_time
            and self.end.value <= self.start.value
        ):
            raise SettingsError(f"--end {self.end} is not after --start {self.start}")
