"""Links each 8×8 of a source, at every position, to the last one with the same samples."""

from ....common.picture.state import CELL_LOG, Plane, sample_at
from ....jit.language import I32, Ptr, inline, kernel

HASH_BITS = 20
SIDE = 1 << CELL_LOG
NO_MATCH = -1
_MASK = (1 << 31) - 1


@inline
def _hash_row(hashes: Ptr[I32], plane: Plane, y: int) -> None:
    """Of each run of 8 samples; negative if they are all alike."""
    row = sample_at(plane, 0, y)
    for x in range(plane.width - SIDE + 1):
        mixed = unlike = 0
        for step in range(SIDE):
            mixed += row[x + step] * (
                (step * 0x2545F491 + 0x9E3779B1) * (2 * step + 1) >> 7 & 0xFFFFF | 1
            )
            unlike |= row[x + step] ^ row[x]
        hashes[x] = mixed & _MASK if unlike else -1 - row[x]


@inline
def _bucket(rows: Ptr[I32], width: int, x: int, y: int) -> int:
    """Or NO_MATCH for stripes, which are everywhere, and which intra prediction has cheaply."""
    first, mixed, unlike, level = rows[y % SIDE * width + x], 0, 0, -1
    for step in range(SIDE):
        row = rows[(y + step) % SIDE * width + x]
        mixed, unlike, level = (mixed * 1000003 + row) & _MASK, unlike | row ^ first, level & row
    return (mixed * 0x9E3779B1 & _MASK) >> (31 - HASH_BITS) if unlike and level >= 0 else NO_MATCH


@kernel
def link_hash_matches(
    links: Ptr[I32],
    bridges: Ptr[I32],
    latest: Ptr[I32],
    foreign: Ptr[I32],
    rows: Ptr[I32],
    plane: Plane,
) -> None:
    """`latest` and `foreign` hold the last position with each hash. `rows` is room for 8."""
    width = plane.width
    for y in range(1 - SIDE, plane.height - SIDE + 1):
        _hash_row(rows + (y + SIDE - 1) % SIDE * width, plane, y + SIDE - 1)
        for x in range(width - SIDE + 1 if y >= 0 else 0):
            bucket, at = _bucket(rows, width, x, y), y * width + x
            links[at] = bridge = NO_MATCH
            if bucket != NO_MATCH:
                links[at], latest[bucket], bridge = latest[bucket], at, foreign[bucket]
            if (x | y) % SIDE == 0:
                bridges[(y >> CELL_LOG) * (width >> CELL_LOG) + (x >> CELL_LOG)] = bridge
