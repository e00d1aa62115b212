"""The layers of a small convolutional network, in 16-bit integers, two rows at a time.

A map holds its channels in pairs: [pair][row][column][channel of the pair]. Weights lie in the
order in which they are used: [four outputs][pair of inputs][tap][output][input of the pair].
"""

from ...jit.language import I16, I32, Const, Ptr, Record, inline, kernel
from ...jit.vectors import (
    LANES,
    Vector,
    clip,
    dot_pairs,
    interleave,
    load,
    load_pair,
    narrow,
    splat,
    store,
)
from .blocks import Samples

MAP_SIDE = 32  # positions, with a border of one around them
MAP_STRIDE = 2 * (MAP_SIDE + 2)
WEIGHT_BITS = 12
# Values lie within ± this, so two can be added in 16 bits. A layer's sums fit in 32 bits if the
# sizes of each output's weights add up to less than `MOST_WEIGHT`.
MAX_VALUE = (1 << 14) - 1
MOST_WEIGHT = 30 << WEIGHT_BITS
OUTPUT_GROUP = 4


class Map(Record):
    values: Samples  # the first position of two rows
    pitch: int  # from one pair of channels to the next
    channels: int


@inline
def _finish(at: Samples, one: Vector, other: Vector, least: int, adds: bool) -> None:
    pairs = interleave(narrow(one >> WEIGHT_BITS), narrow(other >> WEIGHT_BITS))
    pairs = clip(pairs, least, MAX_VALUE)
    if adds:
        pairs = clip(pairs + load(at, LANES), -MAX_VALUE, MAX_VALUE)
    store(at, pairs)


@inline
def _convolve_run(
    target: Samples,
    target_pitch: int,
    source: Samples,
    pitch: int,
    pairs: int,
    weights: Ptr[I16],
    biases: Ptr[I32],
    least: int,
    adds: bool,
    side: Const,
) -> None:
    """Four outputs, a to d, in an upper and a lower row: eight sums, which stay in registers."""
    zero = dot_pairs(splat(0, LANES), splat(0, LANES))
    upper_a = lower_a = zero + biases[0]
    upper_b = lower_b = zero + biases[1]
    upper_c = lower_c = zero + biases[2]
    upper_d = lower_d = zero + biases[3]
    corner = source - (side >> 1) * (MAP_STRIDE + 2)
    for pair in range(pairs):
        for row in range(side):
            for column in range(side):
                at = corner + (pair * pitch + row * MAP_STRIDE + 2 * column)
                upper = load(at, LANES)
                lower = load(at + MAP_STRIDE, LANES)
                weight = load_pair(weights, LANES)
                upper_a += dot_pairs(upper, weight)
                lower_a += dot_pairs(lower, weight)
                weight = load_pair(weights + 2, LANES)
                upper_b += dot_pairs(upper, weight)
                lower_b += dot_pairs(lower, weight)
                weight = load_pair(weights + 4, LANES)
                upper_c += dot_pairs(upper, weight)
                lower_c += dot_pairs(lower, weight)
                weight = load_pair(weights + 6, LANES)
                upper_d += dot_pairs(upper, weight)
                lower_d += dot_pairs(lower, weight)
                weights += 2 * OUTPUT_GROUP
    _finish(target, upper_a, upper_b, least, adds)
    _finish(target + MAP_STRIDE, lower_a, lower_b, least, adds)
    _finish(target + target_pitch, upper_c, upper_d, least, adds)
    _finish(target + (target_pitch + MAP_STRIDE), lower_c, lower_d, least, adds)


@inline
def _convolve(
    target: Map,
    source: Map,
    width: int,
    weights: Ptr[I16],
    biases: Ptr[I32],
    least: int,
    adds: bool,
    side: Const,
) -> None:
    for output in range(0, target.channels, OUTPUT_GROUP):
        for x in range(0, 2 * width, LANES):
            _convolve_run(
                target.values + ((output >> 1) * target.pitch + x),
                target.pitch,
                source.values + x,
                source.pitch,
                source.channels >> 1,
                weights + output * source.channels * side * side,
                biases + output,
                least,
                adds,
                side,
            )


@kernel
def convolve_3x3(
    target: Map, source: Map, width: int, weights: Ptr[I16], biases: Ptr[I32], rectifies: bool
) -> None:
    """Clause 9.3. Rounds `width` up to half of `LANES`, and reads a position further each way."""
    _convolve(target, source, width, weights, biases, 0 if rectifies else -MAX_VALUE, False, 3)


@kernel
def add_convolved_1x1(
    target: Map, source: Map, width: int, weights: Ptr[I16], biases: Ptr[I32]
) -> None:
    """Clause 9.3. Rounds `width` up to half of `LANES`."""
    _convolve(target, source, width, weights, biases, -MAX_VALUE, True, 1)
