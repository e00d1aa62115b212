"""Parity, "Mending", step 3: find a group's blocks in a damaged stream, displaced or not."""

from binascii import crc32
from collections.abc import Iterator
from itertools import groupby

from .groups import Blocks, Group

# Where bytes were found in the damaged stream, by their offset in the undamaged one.
Landmarks = dict[int, int]

# What each value of the byte that is shifted out adds to a CRC-32's register.
CRC_STEPS = [crc32(bytes([byte]), 0xFFFFFFFF) ^ 0xFFFFFFFF for byte in range(256)]


class BlockSearch:
    """The blocks found so far. Each adds its two ends to the landmarks."""

    def __init__(self, data: bytes, group: Group, landmarks: Landmarks) -> None:
        self.data = data
        self.group = group
        self.landmarks = landmarks
        self.blocks: Blocks = {}

    def try_known_displacements(self) -> None:
        displacements = {found - offset for offset, found in self.landmarks.items()}
        for displacement in sorted(displacements, key=abs):
            for n in range(self.group.blocks):
                first, _ = self.group.extent(n)
                self.try_block(n, first + displacement)

    def try_block(self, n: int, position: int) -> None:
        if n in self.blocks or position < 0:
            return
        first, end = self.group.extent(n)
        block = self.data[position : position + end - first]
        if len(block) == end - first and crc32(block) == self.group.checks[n]:
            self.blocks[n] = block
            self.landmarks[first] = position
            self.landmarks[end] = position + len(block)

    def slide_to_a_block(self) -> bool:
        """Whether a further block was found. Its neighbours are likely to be displaced alike."""
        stretches = groupby(range(self.group.blocks), key=lambda n: n in self.blocks)
        lost_stretches = [list(numbers) for is_found, numbers in stretches if not is_found]
        return any(self.slide(lost) for lost in lost_stretches)

    def slide(self, lost: list[int]) -> bool:
        """Between the landmarks on either side of these blocks."""
        first, _ = self.group.extent(lost[0])
        _, end = self.group.extent(lost[-1])
        low = self.landmarks[max(offset for offset in self.landmarks if offset <= first)]
        high = self.landmarks[min(offset for offset in self.landmarks if offset >= end)]
        wanted = {self.group.checks[n]: n for n in lost}
        for position, check in window_checks(self.data[low:high], self.group.block_size):
            if check in wanted:
                self.try_block(wanted[check], low + position)
                if wanted[check] in self.blocks:
                    return True
        return False


def window_checks(data: bytes, size: int) -> Iterator[tuple[int, int]]:
    """The position and CRC-32 of each stretch of `size` bytes."""
    if len(data) < size:
        return
    # A CRC is linear, so the share of the byte that leaves the window is a matter of that byte.
    zeros = bytes(size)
    leaving = [crc32(bytes([byte]) + zeros) ^ crc32(zeros) for byte in range(256)]
    register = crc32(data[:size]) ^ 0xFFFFFFFF
    yield 0, register ^ 0xFFFFFFFF
    for position, (old, new) in enumerate(zip(data, data[size:], strict=False), 1):
        register = CRC_STEPS[(register ^ new) & 255] ^ (register >> 8) ^ leaving[old]
        yield position, register ^ 0xFFFFFFFF
