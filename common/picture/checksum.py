"""A frame's checksum, gathered row by row while the rows are still in the CPU's cache."""

from ...jit.language import I32, Ptr, inline, kernel
from ..dsp.planes import row_checksum
from .bands import TILE
from .state import Picture, sample_at

CHECKSUM_FACTOR = 40503


@inline
def frame_row(picture: Picture, y: int) -> int:
    return (y << picture.is_field) + picture.parity


@kernel
def sum_tile_row(picture: Picture, index: int, row: int) -> None:
    """Clause 10.1. Store the sum of each row of samples in one row of a plane's tiles."""
    plane = picture.planes[index]
    sums = picture.row_sums
    for before in range(index):
        sums += picture.planes[before].height << picture.is_field
    for y in range(row * TILE, min((row + 1) * TILE, plane.height)):
        sums[frame_row(picture, y)] = row_checksum(sample_at(plane, 0, y), plane.width)


@kernel
def fold_sums(sums: Ptr[I32], count: int) -> int:
    """Clause 10.1. 16 bits, from the sums of all the rows of all the planes."""
    value = 0
    for row in range(count):
        value = (value * CHECKSUM_FACTOR + sums[row]) & 0xFFFFFFFF
    return (value >> 16) ^ (value & 0xFFFF)
