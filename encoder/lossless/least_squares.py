"""Fits a linear filter to weighted samples, and rounds its weights for few bits.

The sums are exact integers, and the solver uses only the four basic operations on doubles, so
every CPU finds the same filter.
"""

from ...common.dsp.blocks import Samples
from ...common.lossless.model import MIN_PRECISION
from ...common.lossless.state import MAX_TAPS, MAX_WEIGHT, RUN, WEIGHT_BITS, LinearFilter
from ...jit.language import I16, Ptr, bit_length, clamp, inline, kernel, local_array
from ...jit.vectors import (
    LANES,
    Vector,
    clip,
    dot_pairs,
    load,
    pack,
    splat,
    store,
    total,
    zip_high,
    zip_low,
)
from .state import BATCH, Moments

EMPHASIS_BITS = 8
_LARGEST = 2895  # whose square, times `BATCH`, fits in 32 bits
_RIDGE = 16.0  # keeps the equations solvable when two taps read the same
_NATS_PER_BIT = 0.693


@kernel
def start_moments(moments: Moments, taps: int) -> None:
    moments.size = taps + 1
    moments.samples = 0
    moments.waiting = 0
    for at in range(moments.size * MAX_TAPS):
        moments.sums[at] = 0.0


@inline
def put_run(moments: Moments, tap: int, values: Vector, base: Vector, emphases: Vector) -> None:
    """One tap's values less the base, for the run that `finish_run` then adds."""
    rounding = 1 << EMPHASIS_BITS >> 1
    low = dot_pairs(zip_low(values, base, 1), zip_low(emphases, -emphases, 1))
    high = dot_pairs(zip_high(values, base, 1), zip_high(emphases, -emphases, 1))
    weighted = pack((low + rounding) >> EMPHASIS_BITS, (high + rounding) >> EMPHASIS_BITS)
    store(moments.batch + (tap * BATCH + moments.waiting), clip(weighted, -_LARGEST, _LARGEST))


@inline
def _add_products(sums: Ptr[float], rows: Samples, columns: Samples) -> None:
    """Of two rows of the batch with four, which shares each load among several products."""
    zero = dot_pairs(splat(0, LANES), splat(0, LANES))
    upper_0 = upper_1 = upper_2 = upper_3 = lower_0 = lower_1 = lower_2 = lower_3 = zero
    for at in range(0, BATCH, LANES):
        upper = load(rows + at, LANES)
        lower = load(rows + (BATCH + at), LANES)
        column = load(columns + at, LANES)
        upper_0 += dot_pairs(upper, column)
        lower_0 += dot_pairs(lower, column)
        column = load(columns + (BATCH + at), LANES)
        upper_1 += dot_pairs(upper, column)
        lower_1 += dot_pairs(lower, column)
        column = load(columns + (2 * BATCH + at), LANES)
        upper_2 += dot_pairs(upper, column)
        lower_2 += dot_pairs(lower, column)
        column = load(columns + (3 * BATCH + at), LANES)
        upper_3 += dot_pairs(upper, column)
        lower_3 += dot_pairs(lower, column)
    _add_four(sums, upper_0, upper_1, upper_2, upper_3)
    _add_four(sums + MAX_TAPS, lower_0, lower_1, lower_2, lower_3)


@inline
def _add_four(sums: Ptr[float], first: Vector, second: Vector, third: Vector, last: Vector) -> None:
    sums[0] += total(first)
    sums[1] += total(second)
    sums[2] += total(third)
    sums[3] += total(last)


@kernel
def _add_batch(moments: Moments) -> None:
    """Rows past the last hold leftovers, whose sums nobody reads."""
    for tap in range(moments.size):
        for at in range(moments.waiting, BATCH, RUN):
            store(moments.batch + (tap * BATCH + at), splat(0, RUN))
    for row in range(0, moments.size, 2):
        for column in range(row & -4, moments.size, 4):
            sums = moments.sums + (row * MAX_TAPS + column)
            _add_products(sums, moments.batch + row * BATCH, moments.batch + column * BATCH)
    moments.waiting = 0


@inline
def finish_run(moments: Moments) -> None:
    moments.samples += RUN
    moments.waiting += RUN
    if moments.waiting == BATCH:
        _add_batch(moments)


@inline
def _eliminate(moments: Moments) -> None:
    """Gaussian elimination. The last pivot is the squared error that the best filter leaves."""
    size = moments.size
    for tap in range(size):
        moments.sums[tap * MAX_TAPS + tap] += _RIDGE
    for tap in range(size - 1):
        pivot = moments.sums + tap * MAX_TAPS
        pivot[tap] = max(pivot[tap], _RIDGE / 2)
        for row in range(tap + 1, size):
            share = pivot[row] / pivot[tap]
            other = moments.sums + row * MAX_TAPS
            for column in range(row, size):
                other[column] -= share * pivot[column]


@kernel
def _round_weights(moments: Moments, weights: Ptr[I16], precision: int, worth: float) -> float:
    """Back-substitution, in which each weight makes up for the rounding of those after it.

    Returns the bits of the weights, plus those that their rounding costs at `worth` for each unit
    of squared error.
    """
    taps = moments.size - 1
    shift = WEIGHT_BITS - precision
    unit = float(1 << precision)
    chosen = local_array(float, MAX_TAPS)
    bits = 0.0
    for tap in range(taps - 1, -1, -1):
        row = moments.sums + tap * MAX_TAPS
        rest = row[taps]
        for later in range(tap + 1, taps):
            rest -= row[later] * chosen[later]
        ideal = max(min(rest / row[tap], 8.0), -8.0) * unit
        steps = int(ideal + 0.5) if ideal > 0 else int(ideal - 0.5)
        steps = clamp(steps, -(MAX_WEIGHT >> shift), MAX_WEIGHT >> shift)
        steepness = worth * row[tap] / (unit * unit)
        cost = steepness * (ideal - steps) * (ideal - steps) + 1.5 * bit_length(abs(steps))
        if steps and steepness * ideal * ideal < cost + 1.0:
            steps = 0
            cost = steepness * ideal * ideal
        bits += cost + (steps != 0)
        chosen[tap] = steps / unit
        weights[tap] = steps << shift
    return bits


@kernel
def solve(moments: Moments, filter: LinearFilter, samples: int) -> None:
    """The weights, in the order of `put_run`'s taps, for a filter that will serve `samples`."""
    if moments.waiting:
        _add_batch(moments)
    _eliminate(moments)
    taps = moments.size - 1
    squared_error = max(moments.sums[taps * MAX_TAPS + taps], _RIDGE + moments.samples)
    worth = samples / (2 * _NATS_PER_BIT * squared_error)
    least = 0.0
    for precision in range(WEIGHT_BITS, MIN_PRECISION - 1, -1):
        bits = _round_weights(moments, filter.weights, precision, worth)
        if precision < WEIGHT_BITS and bits > least + taps / 4:
            break
        if precision == WEIGHT_BITS or bits < least:
            least = bits
            filter.precision = precision
    _round_weights(moments, filter.weights, filter.precision, worth)
    for tap in range(taps, MAX_TAPS):
        filter.weights[tap] = 0
