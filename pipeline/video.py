"""`svmc.open`: a stream as a sequence of frames that know their own format."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any, BinaryIO, Self, overload

import numpy as np

from ..common.errors import InputError, SettingsError
from ..common.times import MAX_TIME, SECOND
from ..common.video import MAX_AREA, Frame, VideoFormat
from ..decoder.faults import Fault, Mend
from ..decoder.limits import Limits
from ..decoder.reader import Reader
from ..media.base import parse_wanted
from ..media.pixels import colour

if TYPE_CHECKING:
    from ..common.tracks.contents import Track
    from ..decoder.analysis import PictureAnalysis
    from ..media.sound.arrays import Sound


@dataclass(frozen=True, eq=False, kw_only=True)
class VideoFrame(Frame):
    """A decoded frame."""

    format: VideoFormat = field(repr=False)

    @property
    def time(self) -> float:
        """Seconds from the clip's start."""
        return float(self.timestamp * self.format.tick)

    def to_rgb(self, *, upright: bool = False) -> np.ndarray:
        """A (height, width, 3) uint8 array; with `upright`, cropped and turned for display."""
        rgb = colour.to_rgb(self, self.format)
        return np.ascontiguousarray(colour.shown(rgb, self, self.format)) if upright else rgb


class Video:
    """An open `.svmc` stream. It has a length, and can be iterated, indexed and sliced.

    It survives a fork, and one that was opened from a path can be pickled.
    """

    def __init__(self, reader: Reader) -> None:
        self._reader: Reader | None = reader
        self.format: VideoFormat = reader.format

    @property
    def faults(self) -> list[Fault]:
        """The damage met so far, with `strict=False`."""
        return self._open_reader().faults

    @property
    def mended(self) -> list[Mend]:
        """The damage met so far that parity has made good."""
        return self._open_reader().mended

    @property
    def protection(self) -> float:
        """The percentage of parity; 0 if it has none."""
        return self._open_reader().protection

    @property
    def tracks(self) -> tuple[Track, ...]:
        """Its sound and subtitles."""
        return self._open_reader().tracks.contents.tracks

    def sound(
        self,
        track: int | str | None = None,
        *,
        start: float | None = None,
        end: float | None = None,
    ) -> Sound:
        """A track by its id or language, or else the main one; between two times in seconds."""
        from .decoding import chosen_tracks
        from .listening import main_sound, read_sound

        for time in (start, end):
            is_seconds = isinstance(time, Real) and abs(float(time)) < MAX_TIME / SECOND
            if time is not None and not is_seconds:
                raise SettingsError(f"a time must be a number of seconds, not {time!r}")
        reader = self._open_reader()
        chosen = main_sound(chosen_tracks(reader, "the video", parse_wanted(track), ()))
        if chosen is None:
            raise InputError("the video has no sound")
        return read_sound(reader, chosen, start, end)

    def __reduce__(self) -> tuple[type, tuple[Reader]]:
        return Video, (self._open_reader(),)

    def __len__(self) -> int:
        return len(self._open_reader())

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[VideoFrame]:
        return map(self._wrap, self._open_reader().frames())

    @overload
    def __getitem__(self, index: int) -> VideoFrame: ...
    @overload
    def __getitem__(self, index: slice) -> list[VideoFrame]: ...
    def __getitem__(self, index: int | slice) -> VideoFrame | list[VideoFrame]:
        if not isinstance(index, slice):
            return self._wrap(self._open_reader()[index])
        wanted = range(len(self))[index]
        if not wanted:
            return []
        first, last = min(wanted), max(wanted)
        run = self._open_reader().frames(first, last - first + 1)
        frames = [self._wrap(frame) for number, frame in enumerate(run, first) if number in wanted]
        return frames if wanted.step > 0 else frames[::-1]

    def analysis(self, index: int) -> tuple[PictureAnalysis, ...]:
        """The modes, vectors and bits of a frame's picture, or of its two field pictures."""
        return self._open_reader().analysis(index)

    def close(self) -> None:
        reader = self._reader
        self._reader = None
        if reader:
            reader.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open_reader(self) -> Reader:
        if self._reader is None:
            raise InputError("the video is closed")
        return self._reader

    def _wrap(self, frame: Frame) -> VideoFrame:
        return VideoFrame(
            frame.planes,
            frame.timestamp,
            display=frame.display,
            captions=frame.captions,
            format=self.format,
        )


def reader_of(video: Video) -> Reader:
    """For our own code that takes a `Video` as a source. Raises InputError if it is closed."""
    return video._open_reader()


def as_file(source: Any) -> Any:
    """Bytes as a file. Anything else stays as it is."""
    return io.BytesIO(source) if isinstance(source, bytes | bytearray | memoryview) else source


def open(
    source: str | os.PathLike[str] | BinaryIO | bytes,
    *,
    threads: int | None = None,
    strict: bool = True,
    grain: bool = True,
    max_area: int = MAX_AREA,
    conceal_all: bool = False,
) -> Video:
    """Open a `.svmc` path, a binary file, or the bytes of a stream.

    Damage raises StreamError. With `strict=False`, a lost frame repeats the last good one
    instead, and `faults` says which were lost. `grain=False` leaves synthetic grain out.
    Damage that parity mends is listed in `mended`, and the first gives a RuntimeWarning.
    """
    limits = Limits(max_area, conceal_all)
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "the stream"

    def on_mend(mend: Mend) -> None:
        words = f"{name}: {mend}; svmc.repair writes a whole copy"
        warnings.warn(words, RuntimeWarning, stacklevel=1)

    reader = Reader(
        as_file(source), threads=threads, strict=strict, grain=grain, limits=limits, on_mend=on_mend
    )
    return Video(reader)
