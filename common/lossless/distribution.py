"""Codes a sample in one step, by a bell curve around its predicted mean.

No probability is learnt, so a small slice costs no more for each sample than a large one.
"""

from itertools import accumulate

import numpy as np

from ...jit.language import I16, I32, Ptr, Table, clamp, inline
from ...jit.vectors import Vector, divide, splat, widen
from ..syntax.coder import CHANCE_BITS, Coder, point_in_range, read_interval, write_interval
from .state import MEAN_BITS, PEAK, RUN, SCALE_BITS, Alphabet

CERTAIN = 1 << CHANCE_BITS
STEPS_PER_SCALE, REACH = 16, 32  # a curve is a staircase, which ends so many scales from the mean
_STEPS = 2 * REACH * STEPS_PER_SCALE
_FRACTION_BITS = 10  # of a place between two steps
_INVERSE_BITS = 22
_INVERSE_SHIFT = 4  # leaves a distance in steps, with its fraction
_QUANTILE_BITS = 10

# Student's t, from heavy tails to nearly Gaussian: (1 + z² / width) ^ -power, with z in 32nds of a
# scale. Each width but the first gives a mean error of one scale.
SHAPES = (
    (1, 256), (2, 2526), (3, 5685), (4, 8880), (6, 15340), (9, 24960), (16, 47440), (40, 124600),
)  # fmt: skip
SHAPE_COUNT = len(SHAPES)


def cumulative_chances(power: int, width: int) -> list[int]:
    """Clause 12.8. It leaves one unit for each value, so that none is impossible."""
    places = (2 * step + 1 - _STEPS for step in range(_STEPS))
    heights = [(width**power << 32) // (width + z * z) ** power for z in places]
    sums = [0, *accumulate(heights)]
    curve = [(CERTAIN - PEAK - 1) * each // sums[-1] for each in sums]
    return [*curve, curve[-1]]


def _quantiles(power: int, width: int) -> np.ndarray:
    """In 256ths of a scale."""
    chances = (np.arange(1 << _QUANTILE_BITS) + 0.5) * (CERTAIN >> _QUANTILE_BITS)
    places = np.linspace(-REACH, REACH, _STEPS + 1)
    return np.rint(256 * np.interp(chances, cumulative_chances(power, width)[:-1], places))


_CURVES = Table(I32, lambda: [cumulative_chances(*shape) for shape in SHAPES])
_QUANTILES = Table(I16, lambda: [_quantiles(*shape) for shape in SHAPES])


@inline
def curve_of(shape: int) -> Ptr[I32]:
    return _CURVES + shape * (_STEPS + 2)


@inline
def inverses_of(scales: Vector) -> Vector:
    """Clause 12.8. For a run."""
    return divide(widen(splat(1, RUN)) << _INVERSE_BITS, widen(scales))


@inline
def chance_below(curve: Ptr[I32], distance: int, inverse: int) -> int:
    """Clause 12.8. That a sample lies less than `distance` above its mean."""
    middle = _STEPS << _FRACTION_BITS >> 1
    place = clamp(middle + (distance * inverse >> _INVERSE_SHIFT), 0, 2 * middle)
    step = place >> _FRACTION_BITS
    fraction = place & (1 << _FRACTION_BITS) - 1
    return curve[step] + ((curve[step + 1] - curve[step]) * fraction >> _FRACTION_BITS)


@inline
def _interval(
    coder: Coder, alphabet: Alphabet, curve: Ptr[I32], mean: int, inverse: int, rank: int
) -> tuple[int, int]:
    """Clause 12.8. The part of the coder's range that stands for the value of this rank."""
    start = chance_below(curve, alphabet.edges[rank] - mean, inverse) + rank
    end = chance_below(curve, alphabet.edges[rank + 1] - mean, inverse) + rank + 1
    if rank == alphabet.count - 1:
        end = CERTAIN
    return point_in_range(coder, start), point_in_range(coder, end)


@inline
def _guess(coder: Coder, shape: int, mean: int, scale: int) -> int:
    """The sample that a reader is about to find, or one near it. Only speed depends on this."""
    quantile = (coder.low << _QUANTILE_BITS) // coder.range
    deviation = _QUANTILES[(shape << _QUANTILE_BITS) + quantile] * scale >> 8
    place = (mean << (SCALE_BITS - MEAN_BITS)) + deviation
    return clamp((place + (1 << SCALE_BITS >> 1)) >> SCALE_BITS, 0, PEAK)


@inline
def write_sample(
    coder: Coder, alphabet: Alphabet, curve: Ptr[I32], mean: int, inverse: int, sample: int
) -> None:
    """Clause 12.8."""
    start, end = _interval(coder, alphabet, curve, mean, inverse, alphabet.ranks[sample])
    write_interval(coder, start, end)


@inline
def read_sample(coder: Coder, alphabet: Alphabet, shape: int, mean: int, scale: int) -> int:
    """Clause 12.8. It searches outwards from a guess, in growing strides."""
    curve = curve_of(shape)
    inverse = (1 << _INVERSE_BITS) // scale
    rank = alphabet.ranks[_guess(coder, shape, mean, scale)]
    start, end = _interval(coder, alphabet, curve, mean, inverse, rank)
    lowest, highest = 0, alphabet.count - 1
    stride = 1
    while not start <= coder.low < end:
        if coder.low < start:
            highest = rank - 1
            rank = max(rank - stride, (lowest + highest) >> 1)
        else:
            lowest = rank + 1
            rank = min(rank + stride, (lowest + highest + 1) >> 1)
        stride *= 2
        start, end = _interval(coder, alphabet, curve, mean, inverse, rank)
    read_interval(coder, start, end)
    return alphabet.values[rank]
