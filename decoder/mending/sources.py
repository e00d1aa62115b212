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
_PAGE = 1 << 16  # bytes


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
    """The head and the latest bytes of a stream that comes in pieces. Others may read as zeros."""

    def __init__(self) -> None:
        self.is_complete = False  # no more bytes will come
        self._size = 0
        self._head_size = 0
        self._start = 0  # the offset of the latest bytes
        self._pages: dict[int, bytearray] = {}  # one array would be copied as it moves on

    def size(self) -> int:
        return self._size

    def push(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            page = self._pages.setdefault(self._size // _PAGE, bytearray())
            piece = rest[: _PAGE - len(page)]
            page += piece
            self._size += len(piece)
            rest = rest[len(piece) :]

    def keep(self) -> None:
        """All that has come counts as the head, unless some is forgotten already."""
        if not self._start:
            self._head_size = self._size

    def forget(self, offset: int) -> None:
        """Of all before this offset, only the head is still needed."""
        offset = min(offset, self._size)
        if offset > max(self._start, self._head_size):
            first = max(self._start // _PAGE, -(-self._head_size // _PAGE))
            for number in range(first, offset // _PAGE):
                del self._pages[number]
            self._start = offset

    def held_from(self, offset: int, size: int) -> int:
        """How many of these bytes come before the first that is forgotten."""
        return size if offset >= self._start else min(max(self._head_size - offset, 0), size)

    def read(self, offset: int, size: int) -> bytes:
        pieces = []
        stop = min(offset + size, self._size)
        while offset < stop:
            number, start = divmod(offset, _PAGE)
            length = min(stop - offset, _PAGE - start)
            page = self._pages.get(number)
            pieces.append(page[start : start + length] if page else bytes(length))
            offset += length
        return b"".join(pieces)


Source = FileBytes | Window
