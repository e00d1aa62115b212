"""Clause 12.8: a sample by its curve."""

from bisect import bisect_right
from functools import cache
from itertools import accumulate
from typing import NamedTuple

from ..basics.arithmetic import ArithmeticDecoder
from ..basics.notation import clamp
from ..basics.tables import CURVE_SHAPES


class Curve(NamedTuple):
    """What one sample may be, and how likely each value is."""

    values: list[int]
    shape: int
    mean: int
    scale: int


@cache
def curve_of(shape: int) -> list[int]:
    """12.8"""
    power, breadth = CURVE_SHAPES[shape]
    heights = [
        (breadth**power << 32) // (breadth + (2 * k - 1023) ** 2) ** power for k in range(1024)
    ]
    sums = list(accumulate(heights, initial=0))
    return [((1 << 22) - 1024) * below // sums[1024] for below in sums]


def chance_below(rank: int, of: Curve) -> int:
    """12.8"""
    if rank == 0:
        return 0
    if rank == len(of.values):
        return 1 << 22
    distance = 2 * (of.values[rank - 1] + of.values[rank]) - of.mean
    place = clamp((1 << 19) + (distance * ((1 << 22) // of.scale) >> 4), 0, 1 << 20)
    curve = curve_of(of.shape)
    step = place >> 10
    fraction = place & 1023
    rise = curve[min(step + 1, 1024)] - curve[step]
    return curve[step] + (rise * fraction >> 10) + rank


def curve_sample(read: ArithmeticDecoder, curve: Curve) -> int:
    """12.8: the points rise strictly, so only those that a bisection visits are worked out."""

    def point(rank: int) -> int:
        return read.span * chance_below(rank, curve) >> 22

    rank = bisect_right(range(len(curve.values)), read.value, key=point) - 1
    low, high = point(rank), point(rank + 1)
    read.span = high - low
    read.value = read.value - low
    read.renormalise()
    return curve.values[rank]
