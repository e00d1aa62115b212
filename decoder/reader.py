"""A `.svmc` file as a sequence of frames."""

from __future__ import annotations

import operator
import os
import sys
import threading
from bisect import bisect_right
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any, BinaryIO, Self
from weakref import WeakSet

from ..common.errors import SettingsError, StreamError
from ..common.runtime.threads import thread_count
from ..common.stream.container import Index, KeyPoint
from ..common.syntax.headers import SequenceHeader
from ..common.times import clock, micros
from ..common.tracks.census import Census
from ..common.tracks.contents import Track
from ..common.tracks.packets import TrackPacket
from ..common.video import Frame, VideoFormat
from .faults import Fault, Mend
from .jobs import seeking_decoder
from .limits import USUAL, Limits
from .mending.parser import MendingParser
from .plan import DecodePlanner, ScatteredFrames
from .stream import ALL_FRAMES, STREAM_START, DecodedFrame, Pipeline
from .stream_file import NotSeekableError, StreamFile
from .tracks import TrackFeed, TrackReader

if TYPE_CHECKING:
    import numpy as np

    from .analysis import PictureAnalysis


class FrameIndexError(SettingsError, IndexError):
    """A frame number that the stream does not have."""


_READERS: WeakSet[Reader] = WeakSet()

if sys.platform != "win32":
    os.register_at_fork(after_in_child=lambda: [reader._after_fork() for reader in list(_READERS)])


class Reader:
    """Iterates over, counts and indexes the frames of a path or a binary file.

    A pipe can be iterated once, and has no length. Damage raises StreamError; with
    `strict=False` lost frames repeat the last good picture instead, and `faults` says which.
    Damage that parity mends is neither: `mended` lists it, and `on_mend` hears of the first.
    """

    def __init__(
        self,
        source: str | os.PathLike[str] | BinaryIO,
        *,
        threads: int | None = None,
        strict: bool = True,
        grain: bool = True,
        limits: Limits = USUAL,
        on_mend: Callable[[Mend], None] = lambda mend: None,
    ) -> None:
        self._asked = threads
        self._threads = thread_count(threads)
        self._strict = strict
        self._grain = grain
        self._limits = limits
        self._source = StreamFile(source)
        self._source.stream.on_mend = on_mend
        self._faults: dict[tuple[int, str], Fault] = {}
        self._start_afresh()
        _READERS.add(self)
        try:
            self.sequence: SequenceHeader = self._find_sequence()
        except BaseException:
            self._source.close()
            raise
        self._seeking_decoder = seeking_decoder(self.sequence, self._threads, grain)
        self.tracks = TrackReader(self._source, self.format, self._report)

    def _start_afresh(self) -> None:
        self._running: list[Pipeline] = []
        # A running pass that serves reader[n], reader[n + 1], ... without seeking for each.
        self._cursor: Generator[DecodedFrame, None, None] | None = None
        self._cursor_number = -1
        self._cursor_lock = threading.Lock()

    def _after_fork(self) -> None:
        """The child has none of the parent's threads, and their locks may be held for ever."""
        self._source.after_fork()
        for pipeline in self._running:
            pipeline.orphaned = True
        self._start_afresh()

    def __reduce__(self) -> tuple[Any, ...]:
        if self._source.path is None:
            raise NotSeekableError("only a video that was opened from a file's path can be pickled")
        options = {"threads": self._asked, "strict": self._strict, "grain": self._grain}
        return partial(Reader, self._source.path, limits=self._limits, **options), ()

    @property
    def format(self) -> VideoFormat:
        return self.sequence.format

    @property
    def seekable(self) -> bool:
        return self._source.seekable

    @property
    def size(self) -> int:
        """Bytes in the file, or read from the pipe so far."""
        return self._source.size()

    @property
    def faults(self) -> list[Fault]:
        """The damage met so far, in stream order."""
        for pipeline in list(self._running):
            self._collect_faults(pipeline)
        return sorted(self._faults.values(), key=lambda fault: fault.offset)

    @property
    def mended(self) -> list[Mend]:
        return self._source.mended

    @property
    def protection(self) -> float:
        """The percentage of parity."""
        return self._source.protection

    def __len__(self) -> int:
        return self._index.frames

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Frame]:
        return self.frames()

    def __getitem__(self, number: int) -> Frame:
        number = self._checked(number)
        with self._cursor_lock:
            consecutive = number == self._cursor_number
            self._cursor_number = -1
            if self._cursor and not consecutive:
                self._cursor.close()
                self._cursor = None
            if consecutive:
                cursor = self._cursor or self.decode(number)
                self._cursor = None  # a cursor that raises is spent
                decoded = self._first(cursor, number)
                self._cursor = cursor
            else:
                with closing(self._run(range(number, number + 1), is_seek=True)) as single:
                    decoded = self._first(single, number)
            self._cursor_number = number + 1
        return decoded.frame

    def frames(self, start: int = 0, count: int | None = None) -> Iterator[Frame]:
        """Up to `count` frames from number `start` on."""
        return (decoded.frame for decoded in self.decode(start, count))

    def frames_among(self, numbers: Iterable[int]) -> Iterator[tuple[int, Frame]]:
        """Each of them once, in rising order. It decodes only what they need, and that once."""
        wanted = sorted(set(map(self._checked, numbers)))
        for _, group in groupby(wanted, self.key_frame):
            scattered = ScatteredFrames(group)
            with closing(self._run(scattered, is_seek=True)) as frames:
                for number in sorted(scattered):
                    decoded = self._first(frames, number)
                    while decoded.number < number:  # a run of lost frames comes whole
                        decoded = self._first(frames, number)
                    # A stand-in repeats the frame before, which this pass may have left out.
                    yield number, self[number] if decoded.fault else decoded.frame

    def analysis(self, number: int, *, trace: bool = False) -> tuple[PictureAnalysis, ...]:
        """The modes, vectors and bits of a frame's one or two pictures; none if it is lost."""
        number = self._checked(number)
        with closing(self.decode(number, 1, inspect=True, trace=trace)) as single:
            return self._first(single, number).analysis

    def decode(
        self,
        start: int = 0,
        count: int | None = None,
        *,
        inspect: bool = False,
        trace: bool = False,
    ) -> Generator[DecodedFrame, None, None]:
        """Like `frames`, with each frame's header, packet size and, if asked for, analysis."""
        if start < 0 or (count is not None and count < 0):
            raise SettingsError("the first frame and the number of frames cannot be negative")
        wanted = ALL_FRAMES[start:][:count]
        return self._run(wanted, inspect=inspect, trace=trace)

    def headers(self) -> Generator[DecodedFrame, None, None]:
        """Like `decode`, but quick: frames have no planes, and no picture checksum is checked."""
        return self._run(ALL_FRAMES, headers_only=True)

    def key_frames(self) -> list[int]:
        return [0, *(key.number for key in self._index.keys if key.number)] if len(self) else []

    def key_frame(self, number: int) -> int:
        """The last key frame at or before a frame: the cheapest place to seek to."""
        return self._key_point(number).number

    def time_of(self, number: int) -> int:
        """A frame's time in microseconds, without decoding it."""
        with closing(self._run(range(number, number + 1), headers_only=True)) as single:
            return micros(self._first(single, number).frame.timestamp * self.format.tick)

    def frame_at(self, time: int) -> int:
        """The frame that is on screen at a time; the first or last one, if none is."""
        first = self._key_point_at(time).number
        for decoded in self._run(range(first + 1, len(self)), headers_only=True):
            if micros(decoded.frame.timestamp * self.format.tick) > time:
                return decoded.number - 1
        return max(len(self) - 1, 0)

    def track_feed(self, tracks: Iterable[Track], time: int | None = None) -> TrackFeed:
        """The tracks from a place before that time, or from their start."""
        seeks = time is not None and self.seekable
        return self.tracks.feed(tracks, self._key_point_at(time or 0).offset if seeks else 0)

    def census(self, time: int | None, last: int | None) -> Census:
        """From a place before a time to one after a frame, so that a short cut reads little."""
        if not self.seekable or (time is None and last is None):
            return self.tracks.census
        later = (key.offset for key in self._index.keys if last is not None and key.number > last)
        offset = 0 if time is None else self._key_point_at(time).offset
        return self.tracks.survey(offset, next(later, float("inf")))

    def report_undecodable(self, packet: TrackPacket) -> None:
        track = next(track for track in self.tracks.contents.tracks if track.id == packet.track)
        self._report(Fault(packet.offset, f"{track} cannot be decoded at {clock(packet.time)}"))

    def close(self) -> None:
        for pipeline in list(self._running):
            pipeline.close()
        self._cursor = None
        self.tracks.close()
        self._source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def _index(self) -> Index:
        return self._source.index()

    def _checked(self, number: int) -> int:
        try:
            number = operator.index(number)
        except TypeError:
            raise SettingsError(f"a frame number must be an integer, not {number!r}") from None
        if not -len(self) <= number < len(self):
            raise FrameIndexError(f"there is no frame {number} in a stream of {len(self)} frames")
        return number % len(self)

    def _first(self, frames: Iterator[DecodedFrame], number: int) -> DecodedFrame:
        if decoded := next(frames, None):
            return decoded
        raise StreamError(f"the seek index promises frame {number}, but the stream ends before it")

    def _find_sequence(self) -> SequenceHeader:
        """Every sequence header is the same, so any will do if the first is damaged."""
        parser = MendingParser(self._source.stream)
        planner = DecodePlanner(parser, ALL_FRAMES, self._strict, limits=self._limits)
        while planner.sequence is None and not planner.error:
            if not planner.step() and not planner.error:
                self._source.feed(parser, keep=True)
        if planner.sequence is None:
            assert planner.error is not None
            raise type(planner.error)(f"{self._source.name}: {planner.error}")
        return planner.sequence

    def _key_point(self, number: int) -> KeyPoint:
        """The last place at or before a frame from which decoding can start."""
        if number == 0 or not self.seekable:
            return STREAM_START
        keys = self._index.keys
        place = bisect_right(keys, number, key=lambda key: key.number)
        return keys[place - 1] if place else STREAM_START

    def _key_point_at(self, time: int) -> KeyPoint:
        keys = self._index.keys
        place = bisect_right(keys, time, key=lambda key: self.time_of(key.number))
        return keys[place - 1] if place else STREAM_START

    def _run(
        self,
        wanted: range | ScatteredFrames,
        look_back: bool = True,
        is_seek: bool = False,
        **options: bool,
    ) -> Generator[DecodedFrame, None, None]:
        if not wanted:
            return
        origin = self._key_point(wanted.start)
        pipeline = Pipeline(
            self._source.stream,
            self._threads,
            self._strict,
            wanted=wanted,
            origin=origin,
            sequence=self.sequence,
            grain=self._grain,
            limits=self._limits,
            **options,
        )
        if look_back and wanted.start and self.seekable:
            pipeline.find_earlier_picture = lambda: self._last_good_before(wanted.start)
        if is_seek:
            pipeline.decoder = self._seeking_decoder
        pipeline.planner.on_track_packet = self.tracks.overhear
        self._running.append(pipeline)
        try:
            while True:
                while pipeline.plan():
                    if pipeline.planner.slots and self._source.would_block():
                        break
                    self._source.feed(pipeline.parser)
                if (decoded := pipeline.pull()) is None:
                    return
                yield decoded
                if pipeline.orphaned:
                    yield from self._run(range(decoded.number + 1, wanted.stop), **options)
                    return
        finally:
            if not pipeline.orphaned:
                pipeline.close()
                self._collect_faults(pipeline)
                self._running.remove(pipeline)

    def _last_good_before(self, number: int) -> tuple[np.ndarray, ...]:
        """What a pass from the start would repeat at a lost frame, so that a seek agrees."""
        planes: tuple[np.ndarray, ...] = ()
        while number and not planes:
            start = self.key_frame(number - 1)
            for decoded in self._run(range(start, number), look_back=False):
                if not decoded.fault:
                    planes = decoded.frame.planes
            number = start
        return planes

    def _report(self, fault: Fault) -> None:
        if self._strict:
            raise StreamError(str(fault))
        self._faults.setdefault((fault.offset, fault.reason), fault)

    def _collect_faults(self, pipeline: Pipeline) -> None:
        """Passes over the same stretch meet the same faults; each is kept once."""
        for fault in list(pipeline.planner.faults):
            known = self._faults.setdefault((fault.offset, fault.reason), fault)
            if known is not fault:
                for numbers in fault.frames:
                    known.add_frames(numbers)
