"""The plain quantiser, quick enough for every trial, and a formula for its levels' bits."""

from ....common.dsp.blocks import Samples
from ....common.dsp.transform import STEP_BITS
from ....common.picture.state import Unit
from ....common.syntax.block.levels import MAX_SIZE, Shape
from ....common.syntax.coder import BIT, log2_bits
from ....jit.language import Record, bit_length, inline, kernel
from ....jit.vectors import (
    Vector,
    at_most,
    clip,
    dot_pairs,
    lane_numbers,
    larger,
    load,
    mask_bits,
    narrow,
    splat,
    store,
    swap,
    total,
    where,
    widen,
)

_INVERSE_BITS = 15  # of the step's reciprocal, so that its product with a size fits in 31


class Quantised(Record):
    benefit: int  # the squared error that the levels remove, in coefficients
    levels: int  # that are not zero
    sizes: int  # about four times the sum of log2 of their sizes


@inline
def _largest(vector: Vector) -> int:
    vector = larger(vector, swap(vector, 8))
    vector = larger(vector, swap(vector, 4))
    vector = larger(vector, swap(vector, 2))
    return total(where(lane_numbers(16) < 1, larger(vector, swap(vector, 1)), 0))


@inline
def measure_extent(unit: Unit, shape: Shape, levels: Samples) -> None:
    """Set the unit's count, columns and rows from its levels."""
    count = 1 << (shape.log_width + shape.log_height)
    last = columns = rows = splat(0, 16)
    for at in range(0, count, 16):
        places = lane_numbers(16) + at
        present = (abs(load(levels + at, 16)) > 0) & (places < count)
        last = larger(last, where(present, load(shape.indices + at, 16) + 1, 0))
        columns = larger(columns, where(present, (places & ((1 << shape.log_width) - 1)) + 1, 0))
        rows = larger(rows, where(present, (places >> shape.log_width) + 1, 0))
    unit.count = _largest(last)
    unit.columns = _largest(columns)
    unit.rows = _largest(rows)


# The formula's terms, in units of `BIT`.
_LEVEL_COST = BIT * 11 // 4  # of each level that is not zero
_SIZE_COST = BIT * 7 // 16  # of each unit of `Quantised.sizes`


@inline
def _log_sizes(level: Vector) -> Vector:
    """About 3 + 4·log2 of each level, as a sum of ramps; 0 for a level of 0."""
    small = at_most(level, 2) * 2 + at_most(level, 4)
    return small + (at_most(level, 10) >> 1) + (at_most(level, 64) >> 3)


@kernel
def quantise(
    result: Quantised,
    unit: Unit,
    levels: Samples,
    coefficients: Samples,
    shape: Shape,
    scale: int,
    rounding: float,
) -> None:
    """To even multiples of the half step `scale`. `rounding` of a step is added, then cut off."""
    count = 1 << (shape.log_width + shape.log_height)
    shift = bit_length(scale) + _INVERSE_BITS - STEP_BITS
    inverse = (1 << (shift + STEP_BITS - 1)) // scale
    bias = int(rounding * (1 << shift))
    dead_zone = min(((1 << shift) - bias - 1) // inverse, 32767)  # sizes up to this become 0
    present = sizes = splat(0, 16)
    benefit = dot_pairs(present, present)  # the transform keeps the total energy under 2^30
    for at in range(0, count, 16):
        coefficient = where(lane_numbers(16) < count, load(coefficients + at, 16), 0)
        size = abs(clip(coefficient, -32767, 32767))
        if not mask_bits(size > dead_zone):
            store(levels + at, splat(0, 16))
            continue
        level = narrow(at_most((widen(size) * inverse + bias) >> shift, MAX_SIZE))
        error = size - narrow((widen(level) * scale) >> (STEP_BITS - 1))
        benefit += dot_pairs(size, size) - dot_pairs(error, error)
        present += at_most(level, 1)
        sizes += _log_sizes(level)
        store(levels + at, where(coefficient < 0, -level, level) * 2)
    result.levels = total(present)
    result.benefit = total(widen(benefit))
    result.sizes = total(widen(sizes)) - 3 * result.levels
    unit.count = 0
    if result.levels:
        measure_extent(unit, shape, levels)


@inline
def guess_bits(result: Quantised, unit: Unit) -> int:
    """A cost for each level, for its size, and for how thinly the levels are spread."""
    spread = log2_bits(unit.count + 1) - log2_bits(result.levels)
    last_position = BIT + log2_bits(unit.count) // 2
    return last_position + result.levels * (_LEVEL_COST + spread) + result.sizes * _SIZE_COST
