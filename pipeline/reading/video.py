"""`svmc.open`: a stream as a sequence of frames that know their own format."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Iterable, Iterator
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, BinaryIO, Self, overload

import numpy as np

from ...common.errors import InputError, SettingsError
from ...common.times import MAX_TIME, SECOND, micros
from ...common.tracks.timecode import possible_timecode
from ...common.video import MAX_AREA, Frame, VideoFormat
from ...decoder.faults import Fault, Mend
from ...decoder.limits import Limits
from ...decoder.reader import FrameIndexError, Reader
from ...media.base import parse_wanted
from .frames import FrameRange, Size, VideoFrame, rgb_batch, with_format

if TYPE_CHECKING:
    from ...common.tracks.contents import Track
    from ...decoder.analysis import PictureAnalysis
    from ...media.sound.arrays import Sound
    from ..labels import Chapter
    from ..spans import Place
    from .subtitles import Subtitle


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

    @property
    def duration(self) -> float:
        """Seconds until the last frame has ended."""
        from .extent import end_of_pictures

        return end_of_pictures(self._open_reader()) / SECOND

    @property
    def key_frames(self) -> list[int]:
        """Their numbers. Each needs no other frame, and none after it needs one before."""
        return self._open_reader().key_frames()

    @property
    def tags(self) -> dict[str, str]:
        return dict(self._open_reader().tracks.contents.tags)

    @property
    def chapters(self) -> list[Chapter]:
        from ..labels import public_chapter

        return list(map(public_chapter, self._open_reader().tracks.contents.chapters))

    @property
    def timecode(self) -> str | None:
        """The first frame's, such as "10:00:00:00"."""
        timecode = self._open_reader().tracks.contents.timecode
        return possible_timecode(timecode, self.format.frame_rate) or None

    def subtitles(self, track: int | str | None = None) -> list[Subtitle]:
        """The cues of a text track, by its id or language, or else of the main one."""
        from .decoding import chosen_tracks
        from .subtitles import read_subtitles

        reader = self._open_reader()
        return read_subtitles(reader, chosen_tracks(reader, "the video", (), parse_wanted(track)))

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

        first, last = (None if time is None else _micros(time) for time in (start, end))
        reader = self._open_reader()
        chosen = main_sound(chosen_tracks(reader, "the video", parse_wanted(track), ()))
        if chosen is None:
            raise InputError("the video has no sound")
        return read_sound(reader, chosen, first, last)

    def __reduce__(self) -> tuple[type, tuple[Reader]]:
        return Video, (self._open_reader(),)

    def _repr_html_(self) -> str | None:
        """A player, for notebooks. It comes from a layer above this one, by an entry point."""
        from importlib.metadata import entry_points

        found = entry_points(group="svmc.display", name="html")
        if not (found and self._reader and self._reader.seekable):
            return None
        return found["html"].load()(self._reader)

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
        return list(FrameRange(self._open_reader, range(len(self))[index]))

    def index_at(self, seconds: float) -> int:
        """The number of the frame that is on screen at that time."""
        from .extent import frame_on_screen

        time = _micros(seconds)
        number = frame_on_screen(self._open_reader(), time) if time >= 0 else None
        if number is None:
            raise FrameIndexError(f"there is no frame at {seconds} s in {self.duration:g} s")
        return number

    def frame_at(self, seconds: float) -> VideoFrame:
        return self[self.index_at(seconds)]

    def frames(
        self, start: Place | None = None, end: Place | None = None, step: int = 1
    ) -> FrameRange:
        """Those from `start` to before `end`. An int counts frames, and a float seconds."""
        from ..spans import CutSpan
        from .extent import frames_in

        if not (isinstance(step, Integral) and int(step) > 0):
            raise SettingsError(f"step must be a whole number from 1 up, not {step!r}")
        numbers = frames_in(self._open_reader(), CutSpan.of(start, end))
        return FrameRange(self._open_reader, numbers[::step])

    def batch(
        self,
        indices: Iterable[int] | None = None,
        *,
        times: Iterable[float] | None = None,
        upright: bool = False,
        size: Size | None = None,
        deep: bool = False,
    ) -> np.ndarray:
        """These frames as one RGB array of (count, height, width, 3), as `to_rgb` makes each.

        They may come in any order, and more than once. No frame is decoded twice.
        """
        reader = self._open_reader()
        if indices is None and isinstance(times, Iterable):
            indices = map(self.index_at, times)
        elif times is not None or not isinstance(indices, Iterable):
            raise SettingsError("a batch takes either a list of indices or one of times")
        return rgb_batch(reader, list(indices), upright=upright, size=size, deep=deep)

    def to_vapoursynth(self) -> Any:
        """A VapourSynth clip of the frames as stored. It is good until the video is closed."""
        from .serving import vapoursynth_clip

        return vapoursynth_clip(self._open_reader())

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
        return with_format(frame, self.format)


def _micros(seconds: Any) -> int:
    if not (isinstance(seconds, Real) and abs(float(seconds)) < MAX_TIME / SECOND):
        raise SettingsError(f"a time must be a number of seconds, not {seconds!r}")
    return micros(float(seconds))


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
