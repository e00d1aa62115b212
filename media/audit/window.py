"""What a walker sees of the bytes, and what it reports.

A walker is a generator that yields whenever it needs more bytes than have come. That way one
walker serves files and pipes, in flat memory.
"""

import re
import zlib
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import TypeVar

from ...common.tracks.provenance import Concern

Result = TypeVar("Result")
Waiting = Generator[None, None, Result]
_LONGEST_MARK = 16  # bytes that a pattern for `find` may match


@dataclass(frozen=True)
class Observation:
    concern: Concern
    text: str
    start: int = 0  # byte offsets
    end: int = 0
    stream_id: int | None = None  # if it matters only to one stream


@dataclass
class ContainerFacts:
    """What a walker has learnt that FFmpeg does not tell."""

    media_bytes: int = 0  # that the framing says belong to packets; 0 if it does not say
    least_packets: int = 0  # that it holds; 0 if the framing does not say
    languages: dict[int, str] = field(default_factory=dict)  # by the stream's index
    indices: dict[int, int] = field(default_factory=dict)  # of Matroska's track numbers
    first_ticks: dict[int, int] = field(default_factory=dict)  # by index, if near the time 0


class ByteWindow:
    def __init__(self) -> None:
        self.offset = 0  # of the next byte
        self.ended = False  # no more bytes will come
        self.checksum: int | None = None  # while it is set, the CRC-32 of all that is passed
        self.observations: deque[Observation] = deque()
        self.facts = ContainerFacts()
        self._buffer = bytearray()

    def push(self, data: bytes) -> None:
        self._buffer += data

    def peek(self, size: int, most: int = 0) -> Waiting[bytes]:
        """`size` bytes, and up to `most` if they are at hand. Fewer only at the end."""
        while len(self._buffer) < size and not self.ended:
            yield
        return bytes(self._buffer[: max(size, most)])

    def skip(self, size: int) -> Waiting[bool]:
        """False if the bytes end first."""
        while size > len(self._buffer):
            size -= len(self._buffer)
            self.drop(len(self._buffer))
            if self.ended:
                return False
            yield
        self.drop(size)
        return True

    def find(self, mark: re.Pattern[bytes]) -> Waiting[bool]:
        """Moves on to the next match, or else to the end."""
        while not (found := mark.search(self._buffer)):
            if self.ended:
                self.drop(len(self._buffer))
                return False
            self.drop(max(len(self._buffer) - _LONGEST_MARK, 0))
            yield
        self.drop(found.start())
        return True

    def drop(self, size: int) -> None:
        """Passes bytes that are at hand."""
        size = min(size, len(self._buffer))
        if self.checksum is not None:
            with memoryview(self._buffer) as view:
                self.checksum = zlib.crc32(view[:size], self.checksum)
        del self._buffer[:size]
        self.offset += size

    def observe(self, concern: Concern, text: str, start: int | None = None) -> None:
        """Of the bytes from `start` up to here."""
        start = self.offset if start is None else start
        self.observations.append(Observation(concern, text, start, self.offset))

    def skip_junk(self, mark: re.Pattern[bytes]) -> Waiting[bool]:
        """Reports the bytes from here to the next match. False if there is none."""
        start = self.offset
        self.drop(1)
        found = yield from self.find(mark)
        self.observe_junk(start)
        return found

    def observe_junk(self, start: int) -> None:
        text = f"{self.offset - start:,} bytes from byte {start:,} on cannot be read"
        self.observe(Concern.UNREADABLE, text, start)

    def observe_early_end(self) -> None:
        self.observe(Concern.UNREADABLE, f"it is cut short after {self.offset:,} bytes")
