"""Parity, "Groups and runs", "Checks packet" and "Parity packet"."""

from dataclasses import dataclass
from functools import cached_property

from ..basics.notation import ranged, require
from ..container.packets import ByteReader
from ..container.writing import packet, varints
from .code import parity_block

PROTECTION, CHECKS, PARITY = range(0xA8, 0xAB)
MAX_BYTES = 1 << 25
MAX_BLOCKS = 8192

Blocks = dict[int, bytes]  # by their numbers in a group


@dataclass(frozen=True)
class Group:
    """The fields of a checks packet. Offsets are those of the undamaged stream."""

    start: int
    size: int
    tail_size: int
    run_offset: int
    block_size: int
    stripes: int
    rows: int
    checks: tuple[int, ...]

    @property
    def body_blocks(self) -> int:
        return blocks_in(self.size, self.block_size)

    @property
    def blocks(self) -> int:
        return len(self.checks)

    @property
    def places(self) -> int:
        return self.stripes * self.rows

    @cached_property
    def run_size(self) -> int:
        blank = bytes(self.block_size)
        parity_size = sum(len(self.parity_packet(place, blank)) for place in range(self.places))
        return parity_size + 2 * len(self.checks_packet(0))

    @property
    def tail_offset(self) -> int:
        return self.run_offset + self.run_size

    def checks_offset(self, copy: int) -> int:
        return self.tail_offset - len(self.checks_packet(1)) if copy else self.run_offset

    def extent(self, n: int) -> tuple[int, int]:
        """The offsets of block n's first byte, and of the byte after its last."""
        if n < self.body_blocks:
            first = self.start + n * self.block_size
            limit = self.start + self.size
        else:
            first = self.tail_offset + (n - self.body_blocks) * self.block_size
            limit = self.tail_offset + self.tail_size
        return first, min(first + self.block_size, limit)

    def columns(self, stripe: int, blocks: Blocks) -> dict[int, bytes]:
        """Those of the blocks that belong to a stripe, by column."""
        numbers = range(stripe, self.blocks, self.stripes)
        return {n // self.stripes: blocks[n] for n in numbers if n in blocks}

    def row_and_stripe(self, place: int) -> tuple[int, int]:
        return place // self.stripes, (self.body_blocks + place) % self.stripes

    def checks_packet(self, copy: int) -> bytes:
        fields = varints(copy, self.start, self.size, self.tail_size, self.run_offset)
        fields += varints(self.block_size, self.stripes, self.rows)
        checks = b"".join(check.to_bytes(4, "big") for check in self.checks)
        return packet(CHECKS, fields + checks)

    def parity_packet(self, place: int, parity: bytes) -> bytes:
        return packet(PARITY, varints(self.start, place) + parity)

    def run(self, blocks: Blocks) -> bytes:
        """The run's bytes, made from all of the group's blocks."""
        packets = [self.checks_packet(0)]
        for place in range(self.places):
            row, stripe = self.row_and_stripe(place)
            parity = parity_block(row, self.columns(stripe, blocks), self.block_size)
            packets.append(self.parity_packet(place, parity.tobytes()))
        packets.append(self.checks_packet(1))
        return b"".join(packets)


def blocks_in(size: int, block_size: int) -> int:
    return (size + block_size - 1) // block_size


def read_checks(payload: ByteReader) -> tuple[int, Group]:
    """Parity, "Checks packet" and "Limits": `copy`, and the rest."""
    copy = ranged("copy", payload.varint(), 0, 1)
    start = payload.varint()
    size = ranged("size", payload.varint(), 1, MAX_BYTES)
    tail_size = ranged("tail_size", payload.varint(), 0, MAX_BYTES)
    run_offset = ranged("run_offset", payload.varint(), start + size)
    require(run_offset == start + size or not tail_size, "the last run does not follow its body")
    block_size = ranged("block_size", payload.varint(), 1, size)
    blocks = blocks_in(size, block_size) + blocks_in(tail_size, block_size)
    stripes = ranged("stripes", payload.varint(), 1, blocks)
    rows = ranged("rows", payload.varint(), 1, 16)
    ranged("blocks", blocks, 1, min(MAX_BLOCKS, stripes * (256 - rows)))
    ranged("stripes × rows", stripes * rows, 1, min(MAX_BLOCKS, MAX_BYTES // block_size))
    checks = tuple(int.from_bytes(payload.take(4), "big") for _ in range(blocks))
    require(payload.at_end(), "a checks packet has further bytes")
    return copy, Group(start, size, tail_size, run_offset, block_size, stripes, rows, checks)
