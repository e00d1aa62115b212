"""Looks through a stream's bytes for the packets that describe its groups.

A search is a generator that yields whenever it must wait for a pipe; on a file it never does.
"""

import re
from collections.abc import Generator
from typing import TypeVar

from ...common.errors import StreamError
from ...common.parity.groups import CHECK_SIZE, MAX_BLOCKS, Group, Layout
from ...common.parity.protection import CHECKS, PROTECTION
from ...common.stream.container import LONG_PAYLOAD, SYNC, Packet, PacketType, read_packet
from .salvage import Sighting
from .view import View

Result = TypeVar("Result")
Waiting = Generator[None, None, Result]

_STEP = 1 << 18  # bytes that are read at once
_LONGEST_CHECKS = CHECK_SIZE * MAX_BLOCKS + 128  # bytes in the packet, at most
_LONGEST_SHORT_PACKET = LONG_PAYLOAD + 16

# Crafted bytes can be full of false packets, or describe the same stretch again and again. So all
# work is counted, in bytes read or their like, and is bounded by the stream's size.
_WORK_PER_BYTE = 8
_FREE_WORK = 1 << 22
_WORK_PER_PACKET = 1 << 12
_WORK_PER_BLOCK = 1 << 8


class UnprotectedError(Exception):
    """A sequence packet shows that the stream has no parity."""


def finished(search: Waiting[Result]) -> Result:
    """The result of a search in a file."""
    try:
        next(search)
    except StopIteration as end:
        return end.value
    raise AssertionError("only a pipe is waited for")


class GroupSearch:
    def __init__(self, view: View) -> None:
        self._view = view
        self._work = 0

    @property
    def is_spent(self) -> bool:
        return self._work > _WORK_PER_BYTE * self._view.source.size() + _FREE_WORK

    def count_work(self, work: int) -> None:
        self._work += work

    def can_afford(self, layout: Layout) -> bool:
        """Counts the work of salvaging a group."""
        self._work += layout.size + layout.tail_size + layout.parity_size
        self._work += _WORK_PER_BLOCK * layout.blocks + _WORK_PER_PACKET * layout.parity_blocks
        return not self.is_spent

    def wait_for(self, offset: int) -> Waiting[bool]:
        """Whether the stream reaches that far."""
        while self._view.size() < offset and not self._view.source.is_complete:
            yield
        return self._view.size() >= offset

    def next_group(
        self, start: int, stop: int, *, heed_sequences: bool = False
    ) -> Waiting[tuple[Sighting, int] | None]:
        """From the first checks packet that starts in a stretch; and where that packet ends."""
        types = [CHECKS, PacketType.SEQUENCE] if heed_sequences else [CHECKS]
        marker = re.compile(b"%c[%b]" % (SYNC, bytes(types)))
        while start < stop and not self.is_spent and (yield from self.wait_for(start + 2)):
            data = self._view.read(start, min(stop + 1 - start, _STEP))
            for match in marker.finditer(data):
                if self.is_spent:
                    return None
                offset = start + match.start()
                if match[0][1] != CHECKS:
                    heed_sequences = heed_sequences and not (yield from self._is_protected(offset))
                elif found := (yield from self._group_at(offset)):
                    self._work += match.start()
                    return found
            self._work += len(data)
            start += max(len(data) - 1, 1)
        return None

    def _group_at(self, offset: int) -> Waiting[tuple[Sighting, int] | None]:
        try:
            if not (packet := (yield from self._packet_at(offset, _LONGEST_CHECKS))):
                return None
            group, copy = Group.parse(packet.payload)
        except StreamError:
            return None
        layout = group.layout
        self._work += _WORK_PER_BLOCK * layout.parity_blocks
        stated = layout.run_offset + copy * (layout.run_size - layout.checks_packet_size)
        return Sighting(group, offset - stated), offset + packet.size

    def _is_protected(self, offset: int) -> Waiting[bool]:
        """By the sequence packet there. False: it cannot tell. If not, it raises."""
        try:
            if not (sequence := (yield from self._packet_at(offset, _LONGEST_SHORT_PACKET))):
                return False
            following = yield from self._packet_at(offset + sequence.size, _LONGEST_SHORT_PACKET)
        except StreamError:
            return False
        if not following or following.type != PROTECTION:
            raise UnprotectedError
        return True

    def _packet_at(self, offset: int, longest: int) -> Waiting[Packet | None]:
        """None if it is cut or longer than that. Raises StreamError if there is no packet."""
        self._work += _WORK_PER_PACKET
        while True:
            data = self._view.read(offset, longest)
            packet = read_packet(data, 0, offset)
            if packet or len(data) == longest:
                return packet
            if not (yield from self.wait_for(offset + len(data) + 1)):
                return None
