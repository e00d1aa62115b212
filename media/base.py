"""What every reader and writer of other people's formats has in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Self

from ..common.errors import InputError, SettingsError
from ..common.video import FieldOrder, Frame, VideoFormat

Warn = Callable[[str], None]
DEFAULT_RATE = Fraction(25)
MAX_TERM = 2**31 - 1  # of a frame rate or pixel aspect, as in every container


def ignore(_: str) -> None:
    """The `Warn` of a caller that wants no warnings."""


def once(warn: Warn) -> Warn:
    """A `Warn` that passes each line on only the first time."""
    said: set[str] = set()

    def warn_once(line: str) -> None:
        if line not in said:
            said.add(line)
            warn(line)

    return warn_once


def parse_rate(rate: str | float | Fraction) -> Fraction:
    """Frames per second from 25, "30000/1001" or 29.97, which is short for the latter."""
    try:
        value = Fraction(str(rate).replace(":", "/"))
    except (ValueError, ZeroDivisionError):
        value = Fraction(0)
    if not Fraction(1, 100_000) <= value <= 1_000_000:
        raise SettingsError(f"frame rate {rate} is not a rate like 25, 29.97 or 30000/1001")
    ntsc = Fraction(round(value) * 1000, 1001)
    if "." in str(rate) and value > 10 and value.denominator > 1 and abs(value - ntsc) < 0.005:
        return ntsc
    return value.limit_denominator(int(MAX_TERM / max(value, 1)))


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user says about a source, over what it says of itself."""

    size: tuple[int, int] | None = None  # raw video only
    pixel_format: str | None = None  # raw video only; FFmpeg's names
    frame_rate: Fraction | None = None
    field_order: FieldOrder | None = None
    exact: bool = False  # refuse any conversion that loses something
    warn: Warn = field(default=ignore, compare=False)

    def override(self, format: VideoFormat) -> VideoFormat:
        changes: dict[str, Any] = {"field_order": self.field_order or format.field_order}
        if self.frame_rate:
            changes |= {"frame_rate": self.frame_rate, "time_base": None}
        return replace(format, **changes)

    def allow_loss(self, name: str, loss: str) -> None:
        """Report a conversion that loses something, or refuse it."""
        if self.exact:
            raise InputError(f"{name} cannot be coded losslessly: {loss}")
        self.warn(f"{name}: {loss}")


class Source(ABC):
    """A clip being read, converted to a format that SVMC codes."""

    name: str
    format: VideoFormat
    expected_frames: int | None = None  # an estimate, for progress bars

    def __init__(self, name: str, options: ReadOptions, *, rewindable: bool) -> None:
        self.name, self.options, self.rewindable = name, options, rewindable
        self.files: list[str] = []  # what is being read, which no output may replace
        self.resources = ExitStack()
        self._started = False

    def frames(self, start: int = 0, count: int | None = None) -> Iterator[Frame]:
        """Frames `start` to `start + count - 1`, or fewer at the end of the clip.

        They are exactly the frames, and the timestamps, that reading from the beginning gives.
        A file can be read many times, one after another; a pipe only once.
        """
        if start < 0 or (count is not None and count < 0):
            raise SettingsError("the first frame and the number of frames cannot be negative")
        if self._started and not self.rewindable:
            raise InputError(f"{self.name} is a pipe, and can be read only once")
        self._started = True
        frames = self._read(start)
        if count is None:
            return frames
        return (frame for _, frame in zip(range(count), frames, strict=False))

    def count_frames(self) -> int:
        """The exact length. This may take a pass over the whole clip."""
        return sum(1 for _ in self.frames())

    @abstractmethod
    def _read(self, start: int) -> Iterator[Frame]: ...

    def close(self) -> None:
        self.resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
