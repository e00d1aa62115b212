"""Kernels on whole planes. They read rows in runs of 32."""

from ...jit.language import U8, Ptr, kernel
from ...jit.vectors import at_most, dot_pairs, lane_numbers, load, splat, store, total, where, widen
from .blocks import Samples

CHECKSUM_FACTOR = 40503


@kernel
def checksum_plane(checksum: int, source: Samples, stride: int, width: int, height: int) -> int:
    """Continue a 32-bit checksum in which every sample's weight depends on its row and column."""
    for y in range(height):
        sums = dot_pairs(splat(0, 32), splat(0, 32))
        for x in range(0, width, 32):
            columns = lane_numbers(32) + x
            weights = where(columns < width, columns * 2 + 1, 0)
            sums += dot_pairs(load(source + (y * stride + x), 32), weights)  # wraps at 2^32
        checksum = (checksum * CHECKSUM_FACTOR + total(widen(sums))) & 0xFFFFFFFF
    return checksum


@kernel
def round_to_bytes(
    target: Ptr[U8], source: Samples, stride: int, width: int, height: int, shift: int
) -> None:
    """Drop `shift` bits, into packed rows. Writes up to 31 bytes past the last."""
    for y in range(height):
        for x in range(0, width, 32):
            rounded = (load(source + (y * stride + x), 32) + (1 << shift >> 1)) >> shift
            store(target + (y * width + x), at_most(rounded, 255))
