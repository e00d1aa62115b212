"""A source's bytes: in one file, in several that follow each other, or in a pipe."""

import io
import os
import select
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from typing import Any

from ...common.errors import InputError

_LARGEST_READ = 1 << 20  # bytes; no pipe holds more
_PATIENCE = 0.1  # seconds that a wait for a pipe may outlast a stop


def is_mp4(head: bytes) -> bool:
    return head[4:8] in (b"ftyp", b"moov", b"mdat", b"wide", b"free")


class JoinedFiles(io.RawIOBase):
    """Files read as one. Each of `patches` replaces the bytes at its offset."""

    def __init__(self, paths: Sequence[str], patches: Mapping[int, bytes] | None = None) -> None:
        self.paths = list(paths)
        self._file: io.FileIO | None = None
        self._open_place = -1
        self._patches = patches or {}
        self._position = 0
        self._states = list(map(_state_of, self.paths))
        self._starts = list(accumulate((size for size, _ in self._states), initial=0))
        self.size = self._starts[-1]

    def has_changed(self) -> bool:
        """Whether a file has been written to since this was made, as by a running capture."""
        try:
            return list(map(_state_of, self.paths)) != self._states
        except InputError:
            return True

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        base = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self.size}[whence]
        self._position = max(base + offset, 0)
        return self._position

    def readinto(self, buffer: Any, /) -> int:
        place = bisect_right(self._starts, self._position) - 1
        if place >= len(self.paths):
            return 0
        view = memoryview(buffer).cast("B")[: self._starts[place + 1] - self._position]
        try:
            file = self._opened(place)
            file.seek(self._position - self._starts[place])
            count = file.readinto(view) or 0
        except OSError as error:
            raise InputError(f"cannot read {self.paths[place]}: {error.strerror}") from None
        self._patch(view[:count])
        self._position += count
        return count

    def read_at(self, offset: int, size: int) -> bytes:
        """Fewer bytes only at the end."""
        self.seek(offset)
        data = b""
        while len(data) < size and (more := self.read(size - len(data))):
            data += more
        return data

    def close(self) -> None:
        if self._file:
            self._file.close()
        super().close()

    def _opened(self, place: int) -> io.FileIO:
        if self._file is None or place != self._open_place:
            if self._file:
                self._file.close()
            self._file = io.FileIO(self.paths[place])
            self._open_place = place
        return self._file

    def _patch(self, view: memoryview) -> None:
        for offset, patch in self._patches.items():
            start = max(offset - self._position, 0)
            end = min(offset + len(patch) - self._position, len(view))
            if start < end:
                view[start:end] = patch[self._position + start - offset :][: end - start]


def _state_of(path: str) -> tuple[int, int]:
    try:
        status = os.stat(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return status.st_size, status.st_mtime_ns


class Pipe(io.RawIOBase):
    """A pipe whose first bytes can be looked at. `on_read` hears each byte as it is given out."""

    def __init__(self, pipe: io.RawIOBase) -> None:
        self.on_read: Callable[[bytes], None] = lambda data: None
        self._pipe = pipe
        self._head = b""
        self._stopped = False

    def peek(self, size: int) -> bytes:
        """Fewer bytes only at the end."""
        while len(self._head) < size and (more := self._receive(size - len(self._head))):
            self._head += more
        return self._head[:size]

    def stop(self) -> None:
        """Makes the pipe seem to end here, even for a read that is waiting."""
        self._stopped = True

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any, /) -> int:
        view = memoryview(buffer).cast("B")
        data = self._head[: len(view)] or self._receive(len(view))
        self._head = self._head[len(data) :]
        view[: len(data)] = data
        self.on_read(data)
        return len(data)

    def _receive(self, size: int) -> bytes:
        while not (self._stopped or self._has_data()):
            pass
        return b"" if self._stopped else self._pipe.read(min(size, _LARGEST_READ)) or b""

    def _has_data(self) -> bool:
        try:
            return bool(select.select([self._pipe], [], [], _PATIENCE)[0])
        except (OSError, ValueError):  # Windows cannot ask a pipe, so there the read itself waits
            return True
