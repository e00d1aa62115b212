"""What every reader and writer of other people's formats has in common."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, TypeVar

from ..common.errors import InputError, SettingsError
from ..common.video import FieldOrder, VideoFormat

Warn = Callable[[str], None]
Progress = Callable[[int, int | None], None]  # done, and the total if that is known
Tracks = str | int | Iterable[int | str] | None  # as a Python caller names them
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


def checked_progress(progress: Progress | None) -> Progress:
    if not (progress is None or callable(progress)):
        raise SettingsError(f"progress must be a function of (done, total), not {progress!r}")
    return progress or (lambda done, total: None)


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
    names = {index: _names_of(index, language) for index, language in offered.items()}
    for item in wanted or ():
        if not any(item in known for known in names.values()):
            offer = ", ".join(
                f"{i} ({language})" if language else str(i) for i, language in offered.items()
            )
            raise SettingsError(f"{name} has no {kind} track {item}; it has {offer or 'none'}")
    return [index for index, known in names.items() if wanted is None or known & set(wanted)]


def _names_of(index: int, language: str | None) -> set[int | str]:
    """A track in pt-BR also answers to pt, and to por, by which FFmpeg lists it."""
    language = (language or "und").lower()
    names: set[int | str] = {index, language}
    if "-" in language:
        from langcodes import Language

        names.add(language.partition("-")[0])
        with suppress(ValueError, LookupError):
            names.add(Language.get(language).to_alpha3(variant="B"))
    return names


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


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user says about a source, over what it says of itself."""

    size: tuple[int, int] | None = None  # raw video only
    pixel_format: str | None = None  # raw video only; FFmpeg's names
    frame_rate: Fraction | None = None
    field_order: FieldOrder | None = None
    exact: bool = False  # refuse any conversion that loses something
    is_list: bool = False  # it names other files, and those have been checked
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
