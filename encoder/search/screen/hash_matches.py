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
            # An arbitrary odd factor for each place in the run.
            factor = (((step * 0x2545F491 + 0x9E3779B1) * (2 * step + 1) >> 7) & 0xFFFFF) | 1
            mixed += row[x + step] * factor
            unlike |= row[x + step] ^ row[x]
        hashes[x] = mixed & _MASK if unlike else -1 - row[x]


@inline
def _bucket(rows: Ptr[I32], width: int, x: int, y: int) -> int:
    """An 8×8's hash. Stripes get none: they are everywhere, and cheap to predict by intra."""
    first = rows[y % SIDE * width + x]
    mixed = unlike = 0
    shared_bits = -1  # stays negative if every row is flat
    for step in range(SIDE):
        row = rows[(y + step) % SIDE * width + x]
        mixed = (mixed * 1000003 + row) & _MASK
        unlike |= row ^ first
        shared_bits &= row
    if not unlike or shared_bits < 0:
        return NO_MATCH
    return (mixed * 0x9E3779B1 & _MASK) >> (31 - HASH_BITS)


@kernel
def link_hash_matches(
    links: Ptr[I32],
    bridges: Ptr[I32],
    latest: Ptr[I32],
    foreign: Ptr[I32],
    rows: Ptr[I32],
    plane: Plane,
) -> None:
    """`latest` and `foreign` hold the last position with each hash, here and in another plane.

    `rows` is room for the hashes of 8 rows, used in turn.
    """
    width = plane.width
    for y in range(SIDE - 1):
        _hash_row(rows + y * width, plane, y)
    for y in range(plane.height - SIDE + 1):
        bottom = y + SIDE - 1
        _hash_row(rows + bottom % SIDE * width, plane, bottom)
        for x in range(width - SIDE + 1):
            bucket = _bucket(rows, width, x, y)
            at = y * width + x
            links[at] = bridge = NO_MATCH
            if bucket != NO_MATCH:
                links[at] = latest[bucket]
                latest[bucket] = at
                bridge = foreign[bucket]
            if (x | y) % SIDE == 0:
                bridges[(y >> CELL_LOG) * (width >> CELL_LOG) + (x >> CELL_LOG)] = bridge
