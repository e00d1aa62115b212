"""Bytes that are read by offset: those of a file, and those that a pipe has given so far."""

import errno
import io
import os
import stat
import sys
import threading
from typing import BinaryIO

SECTOR = 4096  # bytes that a disk loses at once
_MOST_UNREADABLE = 1 << 26  # bytes; by then it is the disk that has failed, and not some sectors


class FileBytes:
    """A sector that the disk cannot read comes as zeros, which is damage like any other."""

    is_complete = True

    def __init__(self, file: BinaryIO, base: int = 0) -> None:
        self._file = file
        self._base = base
        self._is_plain = _is_plain_file(file)
        self._unreadable = set[int]()  # sectors; a disk may take seconds to fail again
        self._lock = threading.Lock()

    def after_fork(self) -> None:
        self._lock = threading.Lock()

    def size(self) -> int:
        if self._is_plain:
            return os.fstat(self._file.fileno()).st_size - self._base
        with self._lock:
            return self._file.seek(0, os.SEEK_END) - self._base

    def read(self, offset: int, size: int) -> bytes:
        """Fewer bytes come only at the end."""
        if not self.is_unreadable(offset, size):
            try:
                return self._read(self._base + offset, size)
            except OSError as error:
                if error.errno != errno.EIO:
                    raise
        size = min(size, self.size() - offset)
        data = b"".join(map(self._read_sector, self._sectors(offset, size)))
        return data[(self._base + offset) % SECTOR :][: max(size, 0)]

    def is_unreadable(self, offset: int, size: int) -> bool:
        """Whether any of these bytes are known to be."""
        return bool(self._unreadable) and not self._unreadable.isdisjoint(
            self._sectors(offset, size)
        )

    def _sectors(self, offset: int, size: int) -> range:
        start = self._base + offset
        return range(start // SECTOR, -(-(start + size) // SECTOR))

    def _read_sector(self, sector: int) -> bytes:
        try:
            if sector not in self._unreadable:
                return self._read(sector * SECTOR, SECTOR)
        except OSError as error:
            lost = SECTOR * (len(self._unreadable) + 1)
            if error.errno != errno.EIO or lost >= min(self.size(), _MOST_UNREADABLE):
                raise
            self._unreadable.add(sector)
        return bytes(SECTOR)

    def _read(self, position: int, size: int) -> bytes:
        pieces = []
        while size and (piece := self._read_some(position, size)):
            pieces.append(piece)
            position += len(piece)
            size -= len(piece)
        return b"".join(pieces)

    def _read_some(self, position: int, size: int) -> bytes:
        if self._is_plain and sys.platform != "win32":
            # A file's position is shared with forked processes, so it is never used.
            return os.pread(self._file.fileno(), size, position)
        with self._lock:
            self._file.seek(position)
            return self._file.read(size)


def _is_plain_file(file: BinaryIO) -> bool:
    """Whether its descriptor gives the same bytes as it does, unlike that of a gzip file."""
    buffered = type(file) in (io.BufferedReader, io.BufferedRandom)
    if type(getattr(file, "raw", None) if buffered else file) is not io.FileIO:
        return False
    file.flush()
    return stat.S_ISREG(os.fstat(file.fileno()).st_mode)


class Window:
    """The head and the latest bytes of a stream that arrives in pieces. Between them are zeros."""

    def __init__(self) -> None:
        self.is_complete = False  # no more bytes will come
        self.head_size = 0  # bytes that are never forgotten, as it stood when the first were
        self._head = bytearray()
        self._start = 0  # the offset of the latest bytes
        self._latest = bytearray()

    def size(self) -> int:
        return self._start + len(self._latest)

    def push(self, data: bytes) -> None:
        self._latest += data

    def forget(self, offset: int) -> None:
        """Of all before this offset, only the head is still needed."""
        offset = min(offset, self.size())
        if offset > max(self._start, self.head_size):
            if self._start:
                del self._latest[: offset - self._start]
            else:
                self._head = self._latest
                self._latest = self._head[offset:]
                del self._head[self.head_size :]
            self._start = offset

    def held_from(self, offset: int, size: int) -> int:
        """How many of these bytes come before the first that is forgotten."""
        return size if offset >= self._start else min(max(len(self._head) - offset, 0), size)

    def read(self, offset: int, size: int) -> bytes:
        if offset >= self._start:
            return self._copy(offset - self._start, size)
        early = min(size, self._start - offset)
        head = bytes(self._head[offset : offset + early])
        return head.ljust(early, b"\0") + self._copy(0, size - early)

    def _copy(self, position: int, size: int) -> bytes:
        with memoryview(self._latest) as latest:
            return bytes(latest[position : position + size])


Source = FileBytes | Window
