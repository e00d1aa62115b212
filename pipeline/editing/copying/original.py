"""A stream that is being edited. It is only read, and any damage that is met ends the edit."""

import os
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Self

from ....common.errors import InputError, SettingsError, StreamError, UnsupportedError
from ....common.stream import container
from ....common.stream.container import Damage, KeyPoint, Packet, PacketType
from ....common.syntax.headers import FrameHeader
from ....common.times import micros
from ....common.tracks.packets import Ending
from ....common.tracks.provenance import Provenance
from ....common.tracks.takes import Take
from ....common.video import CodedFrame
from ....decoder.reader import Reader
from ....media.files import STANDARD_STREAM, PathName


class Gop:
    """The frames from one key frame up to the next. They are read when they are asked about."""

    def __init__(self, original: "Original", frames: range, offset: int) -> None:
        self.frames = frames
        self._original = original
        self._offset = offset

    @property
    def key_timestamp(self) -> int:
        return next(self._coded_frames([])).timestamp

    @cached_property
    def timestamps(self) -> dict[int, int]:
        """By the frames' numbers, as are the headers."""
        return {frame.number: frame.timestamp for frame in self._coded_frames([])}

    @cached_property
    def headers(self) -> dict[int, FrameHeader]:
        sequence = self._original.sequence
        frames = self._coded_frames([])
        with self._original.refusing_damage():
            return {frame.number: FrameHeader.parse(sequence, frame.data) for frame in frames}

    def takes(self) -> list[Take]:
        """With the one in force at its start."""
        takes: list[Take] = []
        for _ in self._coded_frames(takes):
            pass
        return takes

    def _coded_frames(self, takes: list[Take]) -> Iterator[CodedFrame]:
        """It adds the takes that it meets to the list."""
        due = set(self.frames)
        with self._original.refusing_damage():
            for packet in self._original.packets(self._offset):
                if packet.type == PacketType.TAKE:
                    takes.append(Take.parse(packet.payload))
                elif container.is_frame(packet):
                    frame = container.unpack_frame(packet)
                    if frame.number not in due:
                        break
                    due.remove(frame.number)
                    yield frame
                    if not due:
                        return
            raise StreamError(f"frame {min(due):,} is missing")


class Original:
    def __init__(self, path: PathName, threads: int | None = None) -> None:
        if not isinstance(path, str | os.PathLike):
            raise SettingsError(f"editing needs the path of a .svmc file, not {path!r}")
        self.name = os.fspath(path)
        if self.name == STANDARD_STREAM:
            raise InputError("editing needs a file, not a pipe")
        self.threads = threads
        # Frames that are coded again get their own grain back, so they are decoded without it.
        self.reader = Reader(path, threads=threads, grain=False)
        self.sequence = self.reader.sequence
        self.format = self.reader.format
        self.provenance = Provenance()
        self.last_frame = 0  # as in `Ending`
        self._gop = lru_cache(maxsize=4)(self._new_gop)  # those at the borders of a cut
        try:
            with self.refusing_damage():
                self._read_both_ends()
        except BaseException:
            self.reader.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.reader.close()

    def __len__(self) -> int:
        return len(self.reader)

    @contextmanager
    def refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except (UnsupportedError, _DamagedError):
            raise
        except StreamError as error:
            advice = "svmc repair makes a whole file of it"
            raise _DamagedError(f"{self.name} is damaged ({error}); {advice}") from None

    def offset_of(self, number: int) -> int:
        """Of the key frame at or before this frame."""
        return self.keys[self._key_index(number)].offset

    def packets(self, offset: int) -> Iterator[Packet]:
        for item in self.reader.tracks.file.packets(offset):
            if isinstance(item, Damage):
                raise StreamError(f"byte {item.offset}: {item.reason}")
            yield item

    def gop_of(self, number: int) -> Gop:
        return self._gop(self._key_index(number))

    def gop_at(self, time: int) -> Gop:
        """The first, if none has begun by then."""

        def start_of(index: int) -> int:
            return micros(self._new_gop(index).key_timestamp * self.format.tick)

        return self._gop(bisect_right(range(1, len(self.keys)), time, key=start_of))

    def timestamp_of(self, number: int) -> int:
        return self.gop_of(number).timestamps[number]

    def time_of(self, number: int) -> int:
        """In microseconds. One past the last frame gives the pictures' end."""
        if number < len(self):
            return micros(self.timestamp_of(number) * self.format.tick)
        last = self.timestamp_of(number - 1) * self.format.tick
        if self.last_frame:
            return micros(last) + self.last_frame
        return micros(last + 1 / self.format.frame_rate)

    def frame_at(self, time: int) -> int:
        """The one on screen at a time; the first or last one, if none is."""
        gop = self.gop_at(time)
        tick = self.format.tick
        begun = (n for n, timestamp in gop.timestamps.items() if micros(timestamp * tick) <= time)
        return max(begun, default=0)

    def _new_gop(self, index: int) -> Gop:
        stop = self.keys[index + 1].number if index + 1 < len(self.keys) else len(self)
        return Gop(self, range(self.keys[index].number, stop), self.keys[index].offset)

    def _key_index(self, number: int) -> int:
        return bisect_right(self.keys, number, key=lambda key: key.number) - 1

    def _read_both_ends(self) -> None:
        if not self.reader.seekable:
            raise InputError(f"editing needs a file, and {self.name} is a pipe")
        tracks = self.reader.tracks
        index = tracks.file.index()
        if index.end >= self.reader.size:  # it had to be rebuilt
            raise StreamError("it does not end with its seek index")
        if not index.frames:
            raise InputError(f"{self.name} has no frames")
        self.keys = [KeyPoint(0, 0), *index.keys]
        if any(key.number == later.number for key, later in pairwise(self.keys)):
            raise StreamError("its seek index repeats a frame")
        self.contents = tracks.contents
        self.attachments = list(tracks.attachments())
        for packet in self.packets(self.offset_of(index.frames - 1)):
            if packet.type == PacketType.PROVENANCE:
                self.provenance = Provenance.parse(packet.payload)
            elif packet.type == PacketType.ENDING:
                self.last_frame = Ending.parse(packet.payload).last_frame


class _DamagedError(StreamError):
    """It already names its file."""
