"""A group: a stretch of a stream, cut into blocks, and the run of packets that protects it."""

import struct
from binascii import crc32
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

from ..errors import StreamError
from ..stream.container import LONG_PAYLOAD, pack
from ..stream.varints import Cursor, varints
from .erasure import FIELD_SIZE, Block, parity_of
from .protection import CHECKS, PARITY

CHECK_SIZE = 4  # bytes for each block

# Parity, "Limits". They bound the memory and the time that a group can ask of a reader.
MAX_SIZE = 1 << 25
MAX_BLOCKS = 1 << 13
MAX_ROWS = 16


def packet_size(payload_size: int) -> int:
    checks = 2 + 4 if payload_size >= LONG_PAYLOAD else 2
    return 2 + len(varints(payload_size)) + payload_size + checks


@dataclass(frozen=True)
class Layout:
    """The fields of Parity, "Checks packet", in their order."""

    start: int
    size: int
    tail_size: int  # of the packets after the run, in the last group
    run_offset: int
    block_size: int
    stripes: int
    rows: int  # parity blocks in each stripe

    @property
    def body_blocks(self) -> int:
        return -(-self.size // self.block_size)

    @property
    def blocks(self) -> int:
        return self.body_blocks + -(-self.tail_size // self.block_size)

    @property
    def parity_blocks(self) -> int:
        return self.stripes * self.rows

    @property
    def parity_size(self) -> int:
        return self.parity_blocks * self.block_size

    @property
    def checks_packet_size(self) -> int:
        return packet_size(len(self.checks_head(0)) + CHECK_SIZE * self.blocks)

    @cached_property
    def run_size(self) -> int:
        parity_packets = sum(map(self.parity_packet_size, range(self.parity_blocks)))
        return 2 * self.checks_packet_size + parity_packets

    @property
    def is_within_limits(self) -> bool:
        return (
            min(self.size, self.block_size, self.stripes, self.rows) > 0
            and max(self.size, self.tail_size, self.parity_size) <= MAX_SIZE
            and self.block_size <= self.size
            and self.rows <= MAX_ROWS
            and self.stripes <= self.blocks <= MAX_BLOCKS
            and self.parity_blocks <= MAX_BLOCKS
            and self.blocks <= self.stripes * (FIELD_SIZE - self.rows)
            and self.start + self.size <= self.run_offset
            and (not self.tail_size or self.start + self.size == self.run_offset)
        )

    def checks_head(self, copy: int) -> bytes:
        return varints(copy) + self._packed

    @cached_property
    def _packed(self) -> bytes:
        return varints(*(getattr(self, each.name) for each in fields(self)))

    def parity_head(self, place: int) -> bytes:
        return varints(self.start, place)

    def parity_packet_size(self, place: int) -> int:
        return packet_size(len(self.parity_head(place)) + self.block_size)

    def place_of(self, stripe: int, row: int) -> int:
        """In the run. Stripes take turns through body, run and tail, so a burst hits all alike."""
        return row * self.stripes + (stripe - self.body_blocks) % self.stripes

    def length_of(self, block: int) -> int:
        if block < self.body_blocks:
            return min(self.size - block * self.block_size, self.block_size)
        return min(self.tail_size - (block - self.body_blocks) * self.block_size, self.block_size)

    def burst(self, spare_rows: int) -> int:
        """The longest stretch of bytes that touches no stripe more often than that."""
        return max((spare_rows * self.stripes - 1) * self.block_size + 1, 0)


@dataclass(frozen=True)
class Group:
    layout: Layout
    checks: tuple[int, ...]  # each block's CRC-32

    @classmethod
    def parse(cls, payload: bytes) -> tuple[Self, int]:
        """From a checks packet; and which of the two copies that is."""
        cursor = Cursor(payload, "a checks packet")
        copy = cursor.number(1)
        layout = Layout(*(cursor.number() for _ in fields(Layout)))
        checks = cursor.rest()
        is_valid = layout.is_within_limits and len(checks) == CHECK_SIZE * layout.blocks
        if not is_valid or layout.checks_head(copy) + checks != payload:
            raise StreamError("a checks packet describes no valid group")
        return cls(layout, struct.unpack(f">{layout.blocks}I", checks)), copy

    def run(self, blocks: Sequence[Block]) -> list[bytes]:
        """The packets that protect these blocks."""
        layout = self.layout
        packets = [b""] * layout.parity_blocks
        for stripe in range(layout.stripes):
            parity = parity_of(
                blocks[stripe :: layout.stripes], range(layout.rows), layout.block_size
            )
            for row, block in enumerate(parity):
                place = layout.place_of(stripe, row)
                packets[place] = pack(PARITY, layout.parity_head(place) + block)
        return [self.checks_packet(0), *packets, self.checks_packet(1)]

    def checks_packet(self, copy: int) -> bytes:
        checks = struct.pack(f">{len(self.checks)}I", *self.checks)
        return pack(CHECKS, self.layout.checks_head(copy) + checks)


def protect(layout: Layout, body: memoryview, tail: bytes) -> bytes:
    """A group's run."""
    blocks = [
        section[start : start + layout.block_size]
        for section in (body, tail)
        for start in range(0, len(section), layout.block_size)
    ]
    return b"".join(Group(layout, tuple(map(crc32, blocks))).run(blocks))
