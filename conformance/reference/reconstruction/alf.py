"""Clause 9.2: the adaptive loop filter (ALF)."""

from ..basics.notation import Samples, clamp_each, rectangle, zeros
from ..basics.tables import ACTIVITY_LEVELS, ALF_OFFSETS
from ..headers.sequence import Sequence
from ..picture.state import Picture


def apply_alf(pic: Picture) -> None:
    """9.2, a square of 8 × 8 at a time, since its samples share their taps."""
    seq = pic.seq
    for plane, alf_tiles in pic.alf_tiles.items():
        samples = pic.planes[plane]
        filters = pic.side.alf[plane]
        source = samples.copy()
        for y in range(0, source.shape[0], 8):
            for x in range(0, source.shape[1], 8):
                if not alf_tiles[y >> 6][x >> 6]:
                    continue
                texture = texture_class(seq, source, x, y)
                taps = filters.taps[filters.filter_of_class[texture]]
                centre = source[y : y + 8, x : x + 8]
                height, width = centre.shape
                total = zeros(width, height)
                for tap, (dx, dy), limit in alf_terms(seq, taps, filters.clip_index):
                    for sign in (1, -1):
                        moved = rectangle(source, x + sign * dx, y + sign * dy, width, height)
                        total += tap * clamp_each(moved - centre, -limit, limit)
                samples[y : y + 8, x : x + 8] = seq.clip_sample(centre + ((total + 64) >> 7))


def alf_terms(seq: Sequence, taps: list[int], clip_index: int) -> list[tuple[int, list[int], int]]:
    """9.2: each term's tap, offset and limit."""
    if not seq.tools.alf_clipping:
        limit = (seq.peak + 1) >> (3, 5, 6, 7)[clip_index]
        return [(taps[k], ALF_OFFSETS[k], limit) for k in range(12)]
    limit = (seq.peak + 1) >> (5 + clip_index)
    free = [(taps[k], ALF_OFFSETS[k], seq.peak) for k in range(12)]
    return free + [(2 * taps[12 + k], ALF_OFFSETS[k], limit) for k in range(6)]


def texture_class(seq: Sequence, source: Samples, left: int, top: int) -> int:
    """9.2"""

    def square(dx: int, dy: int) -> Samples:
        return rectangle(source, left + dx, top + dy, 8, 8)[[0, 3, 4, 7]]

    def bends(dx: int, dy: int) -> int:
        return int((abs(2 * square(0, 0) - square(-dx, -dy) - square(dx, dy)) >> 1).sum())

    across = bends(1, 0)
    down = bends(0, 1)
    falling = bends(1, 1)
    rising = bends(-1, 1)
    straight = max(across, down)
    weak_straight = min(across, down)
    slanted = max(falling, rising)
    weak_slanted = min(falling, rising)
    if straight * weak_slanted >= slanted * weak_straight:
        direction = 1 + (down > across) if straight > 2 * weak_straight else 0
    else:
        direction = 3 + (rising > falling) if slanted > 2 * weak_slanted else 0
    activity = (2 * (across + down)) >> (seq.depth - 8)
    return 5 * sum(activity >= level for level in ACTIVITY_LEVELS) + direction
