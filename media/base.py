"""What every reader and writer of other people's formats has in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Self, TypeVar

from ..common.errors import InputError, SettingsError
from ..common.tracks.contents import Attachment, Contents, Track
from ..common.tracks.packets import TrackPacket
from ..common.video import FieldOrder, Frame, VideoFormat

Warn = Callable[[str], None]
Item = TypeVar("Item")
AUDIO_MODES = ("auto", "copy", "flac", "opus", "none")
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


def drained(items: list[Item]) -> Iterator[Item]:
    """The items in order, each no longer held once it is given."""
    while items:
        yield items.pop(0)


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


Wanted = Sequence[int | str] | None  # tracks by number or language; None: all of them


def parse_wanted(wanted: str | int | Iterable[int | str] | None) -> Wanted:
    """From a list, or from text such as "1,eng", "all" or "none"."""
    items = wanted if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]
    words = [word.strip() for item in items for word in str(item).lower().split(",")]
    if wanted is None or "all" in words:
        return None
    return tuple(int(word) if word.isdecimal() else word for word in words if word != "none")


def chosen_ids(
    wanted: Wanted, offered: Mapping[int, str | None], kind: str, name: str
) -> list[int]:
    """`offered` has each track's language by its number."""
    names = {index: (index, (language or "und").lower()) for index, language in offered.items()}
    for item in wanted or ():
        if not any(item in pair for pair in names.values()):
            offer = ", ".join(
                f"{i} ({language})" if language else str(i) for i, language in offered.items()
            )
            raise SettingsError(f"{name} has no {kind} track {item}; it has {offer or 'none'}")
    return [i for i, pair in names.items() if wanted is None or set(pair) & set(wanted)]


@dataclass(frozen=True, kw_only=True)
class Choice:
    """Which streams to take. By default, the main video with all its own tracks."""

    programme: int | None = None
    video: int | None = None
    audio: Wanted = None
    subtitles: Wanted = None


@dataclass(frozen=True)
class SoundOptions:
    mode: str = "auto"
    bitrate: int | None = None  # of each track

    def __post_init__(self) -> None:
        if self.mode not in AUDIO_MODES:
            raise SettingsError(f"audio must be one of {', '.join(AUDIO_MODES)}, not {self.mode!r}")
        if self.bitrate is not None and self.mode != "opus":
            raise SettingsError("an audio bit rate goes with --audio opus; the rest keep all bits")
        if self.bitrate is not None and not (
            isinstance(self.bitrate, int) and self.bitrate >= 6000
        ):
            raise SettingsError(f"the audio bit rate must be 6k or more, not {self.bitrate!r}")


class Lane(ABC):
    """One track's pieces, in the order of time."""

    track: Track

    @property
    @abstractmethod
    def exact(self) -> bool:
        """Whether those given so far hold just what the source does."""

    @abstractmethod
    def peek(self, closing: bool = False) -> TrackPacket | None:
        """None at the end. Unless `closing`, a pipe may have more once more frames are read."""

    @abstractmethod
    def take(self) -> TrackPacket:
        """The piece that `peek` has shown."""


@dataclass
class Extras:
    """All of a source that is not its pictures. The lanes say which tracks there are."""

    contents: Contents = field(default_factory=Contents)
    lanes: list[Lane] = field(default_factory=list)
    attachments: list[Attachment] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user says about a source, over what it says of itself."""

    size: tuple[int, int] | None = None  # raw video only
    pixel_format: str | None = None  # raw video only; FFmpeg's names
    frame_rate: Fraction | None = None
    field_order: FieldOrder | None = None
    exact: bool = False  # refuse any conversion that loses something
    choice: Choice = Choice()
    sound: SoundOptions = SoundOptions()
    warn: Warn = field(default=ignore, compare=False)
    on_loss: Warn = field(default=ignore, compare=False)  # hears what `allow_loss` allows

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
        self.on_loss(loss)


class Source(ABC):
    """A clip being read, converted to a format that SVMC codes."""

    name: str
    format: VideoFormat
    expected_frames: int | None = None  # an estimate, for progress bars

    def __init__(self, name: str, options: ReadOptions, *, rewindable: bool) -> None:
        self.name, self.options, self.rewindable = name, options, rewindable
        self.files: list[str] = []  # what is being read, which no output may replace
        self.resources = ExitStack()
        self.left_out: dict[str, None] = {}  # what it has that SVMC does not take, in words
        self.last_frame = 0  # its length in microseconds, if it has its own; known at the end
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

    def extras(self) -> Extras:
        """Ask once, before the frames are read."""
        return Extras()

    def catch_up(self, end: int) -> None:  # noqa: B027
        """Read on in a pipe until its tracks have reached the time at which the pictures stop."""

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
