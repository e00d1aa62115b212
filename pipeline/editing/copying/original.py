"""A stream that is being edited. It is only read, and any damage that is met ends the edit."""

import os
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Self

from ....common.errors import InputError, SettingsError, StreamError, UnsupportedError
from ....common.stream import container
from ....common.stream.container import Damage, KeyPoint, Packet, PacketType
from ....common.syntax.headers import FrameHeader
from ....common.times import micros
from ....common.tracks.packets import Ending
from ....common.tracks.provenance import Provenance
from ....common.tracks.takes import Take
from ....decoder.reader import Reader
from ....media.files import STANDARD_STREAM, PathName


@dataclass
class Gop:
    """The frames from one key frame up to the next, by their numbers."""

    frames: range
    timestamps: dict[int, int] = field(default_factory=dict)
    headers: dict[int, FrameHeader] = field(default_factory=dict)
    takes: list[Take] = field(default_factory=list)  # with the one in force at its start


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
        self._latest_gop = Gop(range(0))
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

    def packets(self, first: int) -> Iterator[Packet]:
        """From the key frame at or before this frame, to the stream's end."""
        for item in self.reader.tracks.file.packets(self.keys[self._key_index(first)].offset):
            if isinstance(item, Damage):
                raise StreamError(f"byte {item.offset}: {item.reason}")
            yield item

    def gop_of(self, number: int) -> Gop:
        if number not in self._latest_gop.frames:
            with self.refusing_damage():
                self._latest_gop = self._read_gop(self.gop_frames(number))
        return self._latest_gop

    def gop_frames(self, number: int) -> range:
        index = self._key_index(number)
        stop = self.keys[index + 1].number if index + 1 < len(self.keys) else len(self)
        return range(self.keys[index].number, stop)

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
        with self.refusing_damage():
            return self.reader.frame_at(time)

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
        self.contents = tracks.contents
        self.attachments = list(tracks.attachments())
        for packet in self.packets(index.frames - 1):
            if packet.type == PacketType.PROVENANCE:
                self.provenance = Provenance.parse(packet.payload)
            elif packet.type == PacketType.ENDING:
                self.last_frame = Ending.parse(packet.payload).last_frame

    def _read_gop(self, frames: range) -> Gop:
        gop = Gop(frames)
        for packet in self.packets(frames.start):
            if packet.type == PacketType.TAKE:
                gop.takes.append(Take.parse(packet.payload))
            elif container.is_frame(packet):
                coded = container.unpack_frame(packet)
                if coded.number not in frames:
                    break
                gop.timestamps[coded.number] = coded.timestamp
                gop.headers[coded.number] = FrameHeader.parse(self.sequence, coded.data)
        if len(gop.headers) < len(frames):
            raise StreamError(f"frames are missing after frame {frames.start:,}")
        return gop


class _DamagedError(StreamError):
    """It already names its file."""
