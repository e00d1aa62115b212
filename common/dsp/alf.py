"""The adaptive loop filter (ALF): a symmetric 7×7 diamond, chosen for each 8×8 by its texture."""

from ...jit.language import I8, I16, U8, Ptr, Table, inline, kernel, local_array
from ...jit.vectors import (
    LANES,
    MOST_LANES,
    Vector,
    at_most,
    clip,
    dot_pairs,
    load,
    load_like,
    load_pair,
    pack,
    splat,
    store,
    swap,
    zip_high,
    zip_low,
)
from .blocks import Samples

ALF_TAPS = 12
# ALF clipping adds taps: the six nearest differences enter a second time, limited in size.
CLIPPING_TAPS = 6
MOST_TAPS = ALF_TAPS + CLIPPING_TAPS
ALF_BITS = 7
ALF_REACH = 3
_DIRECTIONS = 5  # of texture: none, across, down, falling and rising
CLASSES = 3 * _DIRECTIONS  # at each of three levels of activity
_TAP_VECTORS = (MOST_TAPS // 2 + 1) * MOST_LANES
_MEASURES = 4 * MOST_LANES
# Each tap weighs the sample at this offset and the one opposite, nearest first.
TAP_X = Table(I8, [1, 0, 1, -1, 2, 0, 2, -2, 1, -1, 3, 0])
TAP_Y = Table(I8, [0, 1, 1, 1, 0, 2, 1, 1, 2, 2, 0, 3])
# Sums of 32 second differences across and 32 down, at 8 bits, from which a square is busy.
ACTIVITY_LEVELS = (160, 560)
_CALM, _BUSY = ACTIVITY_LEVELS


@inline
def tap_samples(at: Samples, stride: int, tap: int, low: Vector, high: Vector) -> Vector:
    """Clause 9.2. The sum of a tap's two samples, clipped so that edges do not bleed."""
    offset = TAP_Y[tap] * stride + TAP_X[tap]
    ahead = clip(load_like(at + offset, low), low, high)
    behind = clip(load_like(at - offset, low), low, high)
    return ahead + behind


@inline
def filter_input(
    at: Samples, stride: int, tap: int, low: Vector, high: Vector, alf_clipping: bool
) -> Vector:
    """Clause 9.2. What a tap weighs.

    With ALF clipping, small differences count twice, and large ones once.
    """
    if alf_clipping and tap < ALF_TAPS:
        offset = TAP_Y[tap] * stride + TAP_X[tap]
        return load_like(at + offset, low) + load_like(at - offset, low)
    place = tap - ALF_TAPS if alf_clipping else tap
    return tap_samples(at, stride, place, low, high)


@inline
def _bend(at: Samples, step: int) -> Vector:
    """Half the size of the second difference along a step."""
    return abs(load(at, LANES) * 2 - load(at - step, LANES) - load(at + step, LANES)) >> 1


@inline
def _class_of(across: int, down: int, falling: int, rising: int, depth: int) -> int:
    """Clause 9.2. From the sums of second differences in four directions."""
    activity = (across + down) << 1 >> (depth - 8)
    straight, weak_straight = max(across, down), min(across, down)
    slanted, weak_slanted = max(falling, rising), min(falling, rising)
    if straight * weak_slanted >= slanted * weak_straight:
        direction = 1 + (down > across) if straight > 2 * weak_straight else 0
    else:
        direction = 3 + (rising > falling) if slanted > 2 * weak_slanted else 0
    level = (activity >= _CALM) + (activity >= _BUSY)
    return _DIRECTIONS * level + direction


@kernel
def classify_squares(
    classes: Ptr[U8], source: Samples, stride: int, width: int, depth: int
) -> None:
    """Clause 9.2. The class of each square in a strip of 8 rows. Rounds `width` up to `LANES`."""
    sums = local_array(I16, _MEASURES)
    for x in range(0, width, LANES):
        for measure in range(4):
            step = (1, stride, stride + 1, stride - 1)[measure]  # across, down, falling, rising
            at = source + x
            # Rows 0, 3, 4 and 7 sample both fields. 32 halved bends fit in 16 bits.
            bends = _bend(at, step) + _bend(at + 3 * stride, step)
            bends += _bend(at + 4 * stride, step) + _bend(at + 7 * stride, step)
            bends += swap(bends, 4)
            bends += swap(bends, 2)
            store(sums + measure * LANES, bends + swap(bends, 1))
        for square in range(LANES >> 3):
            at = sums + 8 * square
            found = _class_of(at[0], at[LANES], at[2 * LANES], at[3 * LANES], depth)
            classes[(x >> 3) + square] = found


@inline
def _filter(
    target: Samples,
    target_stride: int,
    source: Samples,
    stride: int,
    width: int,
    height: int,
    classes: Ptr[U8],
    taps: Ptr[I16],
    limit: int,
    peak: int,
    alf_clipping: bool,
) -> None:
    pairs = local_array(I16, _TAP_VECTORS)
    last = local_array(I16, 2)
    count = MOST_TAPS if alf_clipping else ALF_TAPS
    for x in range(0, width, LANES):
        for square in range(LANES >> 3):
            chosen = taps + classes[(x >> 3) + square] * MOST_TAPS
            last[0] = 0  # a last pair of taps: the centre's, and the rounding as a tap on 1
            last[1] = 1 << (ALF_BITS - 1)
            for tap in range(0, count, 2):
                store(pairs + (tap * (LANES >> 1) + 8 * square), load_pair(chosen + tap, 8))
                last[0] -= 2 * (chosen[tap] + chosen[tap + 1])
            store(pairs + (count * (LANES >> 1) + 8 * square), load_pair(last, 8))
        for y in range(height):
            at = source + (y * stride + x)
            centre = load(at, LANES)
            weights = load(pairs + count * (LANES >> 1), LANES)
            low = dot_pairs(zip_low(centre, splat(1, LANES), 1), weights)
            high = dot_pairs(zip_high(centre, splat(1, LANES), 1), weights)
            floor = centre - limit
            ceiling = centre + limit
            for tap in range(0, count, 2):
                one = filter_input(at, stride, tap, floor, ceiling, alf_clipping)
                other = filter_input(at, stride, tap + 1, floor, ceiling, alf_clipping)
                weights = load(pairs + tap * (LANES >> 1), LANES)
                low += dot_pairs(zip_low(one, other, 1), weights)
                high += dot_pairs(zip_high(one, other, 1), weights)
            change = at_most(pack(low >> ALF_BITS, high >> ALF_BITS), peak)
            store(target + (y * target_stride + x), clip(centre + change, 0, peak))


@kernel
def alf_filter(
    target: Samples,
    out_stride: int,
    source: Samples,
    stride: int,
    width: int,
    height: int,
    classes: Ptr[U8],
    taps: Ptr[I16],
    limit: int,
    peak: int,
    alf_clipping: bool,
) -> None:
    """Clause 9.2. Filter up to 8 rows, with each class's taps. Rounds `width` up to `LANES`.

    Taps weigh differences from the centre. The centre's share of them all is taken off at once.
    """
    if alf_clipping:
        _filter(target, out_stride, source, stride, width, height, classes, taps, limit, peak, True)
    else:
        _filter(
            target, out_stride, source, stride, width, height, classes, taps, limit, peak, False
        )
