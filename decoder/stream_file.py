"""The bytes of a stream, from a file or a pipe, and its seek index."""

import io
import os
import select
import stat
import sys
import threading
from collections.abc import Iterator
from typing import BinaryIO

from ..common.errors import InputError, StreamError
from ..common.stream import container
from ..common.stream.container import Damage, Index, KeyPoint, Packet, PacketParser, PacketType

READ_SIZE = 1 << 18
TAIL_SIZES = (1 << 12, 1 << 22)  # how far back the end packet is looked for, before a full scan


class NotSeekableError(InputError, TypeError):
    """Also a TypeError, which is how `list()` learns that an iterable has no length."""


class StreamFile:
    """Reads by offset, so that several passes can share one file. A pipe allows one pass."""

    def __init__(self, source: str | os.PathLike[str] | BinaryIO) -> None:
        self._owned = isinstance(source, str | os.PathLike)
        if isinstance(source, str | os.PathLike):
            self.name = os.fspath(source)
            try:
                self._file: BinaryIO = open(source, "rb")  # noqa: SIM115
            except OSError as error:
                raise InputError(f"cannot read {self.name}: {error.strerror}") from None
        elif hasattr(source, "read") and isinstance(source.read(0), bytes):
            self.name = str(getattr(source, "name", "the input"))
            self._file = source
        else:
            raise InputError(f"expected a path or a binary file, not {type(source).__name__}")
        says_seekable = hasattr(self._file, "seekable") and self._file.seekable()
        self.seekable = says_seekable and not _is_pipe(self._file)
        self._base = self._file.tell() if self.seekable else 0
        self._is_plain = self.seekable and _is_plain_file(self._file)
        self.path = os.path.abspath(self.name) if self._owned and self.seekable else None
        self._index: Index | None = None
        self._lock = threading.Lock()
        self._head = bytearray()  # what a pipe gave while its start was looked at
        self._received = 0

    def after_fork(self) -> None:
        self._lock = threading.Lock()

    def read(self, offset: int, size: int = READ_SIZE, *, keep: bool = False) -> bytes:
        """Some bytes from `offset` on; none at the end. With `keep` they can be read again."""
        with self._lock:
            try:
                if self._is_plain and sys.platform != "win32":
                    # A file's position is shared with forked processes, so it is never used.
                    return os.pread(self._file.fileno(), size, self._base + offset)
                if self.seekable:
                    self._file.seek(self._base + offset)
                    return self._file.read(size)
                return self._read_pipe(offset, size, keep)
            except OSError as error:
                raise InputError(f"cannot read {self.name}: {error.strerror or error}") from None

    def _read_pipe(self, offset: int, size: int, keep: bool) -> bytes:
        if offset < len(self._head):
            return bytes(self._head[offset : offset + size])
        if offset != self._received:
            raise NotSeekableError(f"{self.name} is a pipe, and can be read only once")
        data = getattr(self._file, "read1", self._file.read)(size)
        self._received += len(data)
        if keep:
            self._head += data
        return data

    def would_block(self, offset: int) -> bool:
        """Whether a live source has nothing to give just now."""
        if self.seekable or offset < len(self._head):
            return False
        try:
            return not select.select([self._file], [], [], 0)[0]
        except (OSError, TypeError, ValueError):
            return True  # no way to tell: read only when there is nothing else to do

    def size(self) -> int:
        if not self.seekable:
            return self._received
        if self._is_plain:
            return os.fstat(self._file.fileno()).st_size - self._base
        with self._lock:
            return self._file.seek(0, os.SEEK_END) - self._base

    def packets(self, offset: int = 0, *, keep: bool = False) -> Iterator[Packet | Damage]:
        parser = PacketParser(offset)
        while not parser.finished:
            offset += feed(parser, self.read(offset, keep=keep))
            yield from iter(parser.pull, None)

    def index(self) -> Index:
        """The stream's own index if it is sound, else one rebuilt from the packets."""
        if not self.seekable:
            raise NotSeekableError(f"{self.name} is a pipe, so it has no length and cannot seek")
        self._index = self._index or self._stored_index() or self._scan()
        return self._index

    def close(self) -> None:
        if self._owned:
            self._file.close()

    def _stored_index(self) -> Index | None:
        size = self.size()
        marker = bytes([container.SYNC, PacketType.END])
        for tail_size in TAIL_SIZES:
            base = max(size - tail_size, 0)
            tail = self.read(base, tail_size)
            start = len(tail)
            for _ in range(tail_size >> 10):  # far more false markers than chance gives
                if (start := tail.rfind(marker, 0, start)) < 0:
                    break
                try:
                    packet = container.read_packet(tail, start, base + start)
                    if packet and packet.offset + packet.size == size:
                        index = container.unpack_end(packet)
                        return index if index.end == packet.offset else None
                except StreamError:
                    continue
        return None

    def _scan(self) -> Index:
        frames = 0
        keys = []
        for packet in self.packets():
            if isinstance(packet, Damage):
                continue
            if packet.type != PacketType.END and not container.is_frame(packet):
                continue
            try:
                if packet.type == PacketType.END:
                    frames = max(frames, container.unpack_end(packet).frames)
                    break
                coded = container.unpack_frame(packet)
            except StreamError:
                continue  # reported by the pass that decodes this stretch
            if coded.key and coded.number >= max(frames, 1):
                keys.append(KeyPoint(coded.number, packet.offset))
            frames = max(frames, coded.number + 1)
        return Index(frames, tuple(keys), self.size())


def _is_pipe(file: BinaryIO) -> bool:
    """On Windows, `seekable()` is true of pipes too."""
    try:
        return stat.S_ISFIFO(os.fstat(file.fileno()).st_mode)
    except (OSError, AttributeError):  # it has no descriptor
        return False


def _is_plain_file(file: BinaryIO) -> bool:
    """Whether its descriptor gives the same bytes as it does, unlike that of a gzip file."""
    buffered = type(file) in (io.BufferedReader, io.BufferedRandom)
    if type(getattr(file, "raw", None) if buffered else file) is not io.FileIO:
        return False
    file.flush()
    return stat.S_ISREG(os.fstat(file.fileno()).st_mode)


def feed(parser: PacketParser, data: bytes) -> int:
    """Hands the result of a read to a parser, and returns its size."""
    if data:
        parser.push(data)
    else:
        parser.finish()
    return len(data)
