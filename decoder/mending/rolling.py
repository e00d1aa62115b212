"""Finds a block by its CRC-32 wherever it lies, as it must where bytes are missing before it."""

from binascii import crc32
from collections.abc import Sequence

import numpy as np

from ...jit.language import I64, U8, Ptr, inline, kernel, pointer


@inline
def _is_among(check: int, wanted: Ptr[I64], count: int) -> bool:
    low = 0
    while count > 1:
        half = count >> 1
        low += half * (wanted[low + half] <= check)
        count -= half
    return wanted[low] == check


@kernel
def _roll(
    data: Ptr[U8],
    places: int,
    block_size: int,
    check: int,
    entering: Ptr[I64],
    leaving: Ptr[I64],
    wanted: Ptr[I64],
    count: int,
) -> int:
    """`check` is that of the block at the first of the places. `wanted` is sorted."""
    for place in range(places):
        if _is_among(check, wanted, count):
            return place
        if place + 1 < places:
            check = check >> 8 ^ entering[check & 255 ^ data[place + block_size]]
            check ^= leaving[data[place]]
    return -1


class BlockFinder:
    """A CRC is linear, so the byte that leaves a block has an effect that a table can undo."""

    def __init__(self, block_size: int) -> None:
        self._block_size = block_size
        self._entering = np.array([crc32(b"\0", byte) for byte in range(256)], np.int64)
        zeros = bytes(block_size)
        effects = [crc32(zeros, crc32(b"\0")) ^ crc32(zeros)]
        for bit in range(8):
            of_bit = crc32(zeros, crc32(bytes([1 << bit]))) ^ crc32(zeros) ^ effects[0]
            effects += [effect ^ of_bit for effect in effects]
        self._leaving = np.array(effects, np.int64)

    def find(self, data: bytes, start: int, checks: Sequence[int]) -> int | None:
        """The first position from `start` on where a block with one of these checks lies."""
        size = self._block_size
        places = len(data) - size + 1 - start
        if places <= 0:
            return None
        wanted = np.array(sorted(checks), np.int64)
        first = crc32(data[start : start + size])
        tables = pointer(self._entering), pointer(self._leaving)
        found = _roll(
            pointer(data, start), places, size, first, *tables, pointer(wanted), len(wanted)
        )
        return None if found < 0 else start + found
