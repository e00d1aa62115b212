"""A stream's bytes with the mends that have been made so far. The source itself never changes."""

import os
import threading
from bisect import bisect_left, bisect_right
from typing import BinaryIO, NamedTuple, Self

from .sources import FileBytes, Source, Window

_IN_MEMORY = 1 << 22  # bytes of mends; any more go to a temporary file


class Place(NamedTuple):
    """Where some bytes are kept."""

    source: Source
    position: int

    def after(self, size: int) -> Self:
        return self._replace(position=self.position + size)


class View:
    """Offsets are the mended stream's: bytes that were missing move all that follow them."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.changes = 0  # whoever read before the last one may hold damaged bytes
        self.growth = 0  # bytes more than the source has
        self.lock = threading.RLock()
        self._starts = [0]  # of the pieces; each reaches to the next
        self._places = [Place(source, 0)]
        self._kept = Window()
        self._files: list[BinaryIO] = []
        self._spilled: FileBytes | None = None  # reads the last of them

    def after_fork(self) -> None:
        self.lock = threading.RLock()
        self._spilled = None  # the parent goes on writing to it
        for source in {place.source for place in self._places}:
            if isinstance(source, FileBytes):
                source.after_fork()

    def size(self) -> int:
        return self.source.size() + self.growth

    def read(self, offset: int, size: int) -> bytes:
        """Fewer bytes come only at the end."""
        if not self.changes:
            return self.source.read(offset, size)
        pieces = []
        stop = offset + size
        with self.lock:
            while offset < stop:
                following = bisect_right(self._starts, offset)
                end = min([stop, *self._starts[following : following + 1]])
                place = self._place_of(offset)
                pieces.append(place.source.read(place.position, end - offset))
                offset = end
        return b"".join(pieces)

    def keep(self, data: bytes) -> Place:
        """Holds bytes that may be put in later."""
        if self._kept.size() + len(data) <= _IN_MEMORY:
            self._kept.push(data)
            return Place(self._kept, self._kept.size() - len(data))
        if self._spilled is None:
            import tempfile

            self._files.append(tempfile.TemporaryFile())  # noqa: SIM115
            self._spilled = FileBytes(self._files[-1])
        file = self._files[-1]
        position = file.seek(0, os.SEEK_END)
        file.write(data)
        file.flush()
        return Place(self._spilled, position)

    def replace(self, start: int, stop: int, place: Place, size: int) -> None:
        """Puts `size` bytes in the place of those from `start` to `stop`."""
        growth = size - (stop - start)
        first = bisect_left(self._starts, start)
        following = bisect_right(self._starts, stop)
        self._places[first:following] = [place, self._place_of(stop)]
        moved = [each + growth for each in self._starts[following:]]
        self._starts[first:] = [start, start + size, *moved]
        self.growth += growth
        self.changes += 1

    def close(self) -> None:
        for file in self._files:
            file.close()

    def _place_of(self, offset: int) -> Place:
        piece = bisect_right(self._starts, offset) - 1
        return self._places[piece].after(offset - self._starts[piece])
