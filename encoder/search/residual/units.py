"""Turns a unit's residual into levels: roughly for a trial, with care when it is finally coded."""

from ....common.dsp.blocks import BLOCK_AREA, Samples, copy_block
from ....common.dsp.transform import STEP_BITS, forward_transform, gain_bits
from ....common.picture.residual import CODED_AREA, TransformKind, bases, has_choice, unit_step
from ....common.picture.state import Cell, Unit
from ....common.picture.tree import levels_of, unit_of
from ....common.syntax.block.blocks import coded_context, shape_of
from ....common.syntax.block.levels import Shape
from ....common.syntax.block.palette import can_be_palette
from ....common.syntax.coder import BIT, bit_cost
from ....jit.language import I16, assign, inline, kernel, local, local_array
from ..state import NO_COST, Search, plane_weight
from .lossless import lossless_cost
from .palette import try_palette
from .quantiser import Quantised, guess_bits, quantise
from .target import TargetUnit, kind_bits, load_residual
from .trellis import choose_levels

LEVEL_DISCOUNT = 0.82  # the trellis will send a trial's levels for less than the formula says


@inline
def _transform(
    coefficients: Samples,
    shape: Shape,
    residual: Samples,
    search: Search,
    cell: Cell,
    target: TargetUnit,
    kind: int,
) -> None:
    picture = search.coding.picture
    place = target.place
    plane = target.layout.plane
    across, down = bases(picture, cell, plane, place, kind)
    forward_transform(coefficients, residual, place.log_width, place.log_height, across, down)
    shape_of(shape, picture, plane, place, kind)


@inline
def _error_per_unit(search: Search, target: TargetUnit) -> float:
    """The weighted squared error of samples that one squared coefficient unit stands for."""
    gain = 1 << (gain_bits(target.place.log_width, target.place.log_height) + 1)
    return plane_weight(search, target.layout.plane) * 4 / (gain * gain)


@kernel
def rough_cost(
    search: Search,
    cell: Cell,
    target: TargetUnit,
    residual: Samples,
    unit: Unit,
    levels: Samples,
    kind: int,
) -> float:
    """Quantise plainly. Returns the cost against sending nothing, but for the coded flag."""
    coding = search.coding
    coefficients = local_array(I16, CODED_AREA)
    shape = local(Shape)
    result = local(Quantised)
    _transform(coefficients, shape, residual, search, cell, target, kind)
    step = unit_step(coding.picture, search.qp, target.layout.plane, target.place)
    quantise(result, unit, levels, coefficients, shape, step, search.effort.rounding)
    unit.kind = kind
    if not unit.count:
        return 0.0
    bits = kind_bits(search, cell, target, kind) + LEVEL_DISCOUNT * guess_bits(result, unit)
    return search.lambdas.rd * bits - result.benefit * _error_per_unit(search, target)


USUAL_HANDICAP = 2  # bits; another transform that comes this near to the usual one is tried in full


@kernel
def careful_cost(
    search: Search,
    cell: Cell,
    target: TargetUnit,
    residual: Samples,
    unit: Unit,
    levels: Samples,
    kind: int,
) -> int:
    """Quantise by the trellis. Returns the cost against sending nothing, in units of `BIT`."""
    coding = search.coding
    coefficients = local_array(I16, CODED_AREA)
    shape = local(Shape)
    _transform(coefficients, shape, residual, search, cell, target, kind)
    step = unit_step(coding.picture, search.qp, target.layout.plane, target.place)
    half_step = step / (1 << STEP_BITS)
    error_bits = half_step * half_step * _error_per_unit(search, target) / search.lambdas.rd
    context = coded_context(coding, cell, target.layout, target.index, target.previous)
    overhead = kind_bits(search, cell, target, kind) + bit_cost(context, 1) - bit_cost(context, 0)
    unit.kind = kind
    return choose_levels(
        unit, levels, coefficients, coding.contexts, shape, half_step, error_bits, overhead
    )


@kernel
def try_unit(search: Search, cell: Cell, target: TargetUnit) -> float:
    """Give the unit rough levels, or none. Returns how they change the cost of its prediction."""
    cost = _try_transform(search, cell, target)
    unit = unit_of(search.scratch[0].block, target.layout.plane, target.index)
    if unit.count and can_be_palette(search.coding.picture, target.place):
        cost = try_palette(search, cell, target, cost)
    target.previous = unit.count > 0
    return cost


@inline
def _try_transform(search: Search, cell: Cell, target: TargetUnit) -> float:
    layout = target.layout
    residual = local_array(I16, BLOCK_AREA)
    unit = unit_of(search.scratch[0].block, layout.plane, target.index)
    levels = levels_of(search.scratch[0].block, layout, target.index)
    load_residual(residual, search, target)
    if search.coding.picture.tools.lossless:
        return lossless_cost(search, target, residual, unit, levels)
    context = coded_context(search.coding, cell, layout, target.index, target.previous)
    empty = search.lambdas.rd * bit_cost(context, 0)
    if search.effort.careful_trials and search.effort.trellis:
        saving = careful_cost(search, cell, target, residual, unit, levels, TransformKind.USUAL)
        if search.all_kinds and _has_other_transforms(search, target, unit):
            saving = _try_other_transforms(search, cell, target, residual, unit, levels, saving)
        cost = empty + search.lambdas.rd * saving
    else:
        cost = rough_cost(search, cell, target, residual, unit, levels, TransformKind.USUAL)
        cost += search.lambdas.rd * bit_cost(context, 1)
    if cost >= empty:
        unit.count = 0
    return cost if unit.count else empty


@inline
def _has_other_transforms(search: Search, target: TargetUnit, unit: Unit) -> bool:
    """None is tried on a unit that the usual one leaves empty."""
    may_choose = has_choice(search.coding.picture, target.layout.plane, target.place)
    return may_choose and unit.count > 0 and search.effort.kinds > 1


@kernel
def _try_other_transforms(
    search: Search,
    cell: Cell,
    target: TargetUnit,
    residual: Samples,
    unit: Unit,
    levels: Samples,
    cost: int,
) -> int:
    """Compare them roughly, and the best in full with the usual one, whose `cost` is given."""
    other = local(Unit)
    other_levels = local_array(I16, CODED_AREA)
    best = TransformKind.USUAL
    least = NO_COST
    for kind in range(search.effort.kinds):
        rough = rough_cost(search, cell, target, residual, other, other_levels, kind)
        if rough < least:
            best = kind
            least = rough
            if kind == TransformKind.USUAL:
                least += USUAL_HANDICAP * BIT * search.lambdas.rd
    if best == TransformKind.USUAL:
        return cost
    other_cost = careful_cost(search, cell, target, residual, other, other_levels, best)
    if other_cost >= cost:
        return cost
    assign(unit, other)
    count = 1 << (target.place.log_width + target.place.log_height)
    copy_block(levels, 0, other_levels, 0, count, 1)
    return other_cost


@kernel
def finalise_unit(search: Search, cell: Cell, target: TargetUnit) -> None:
    """Give the unit its final levels."""
    layout = target.layout
    picture = search.coding.picture
    residual = local_array(I16, BLOCK_AREA)
    if picture.tools.lossless or not search.effort.trellis:
        try_unit(search, cell, target)
        return
    unit = unit_of(search.scratch[0].block, layout.plane, target.index)
    levels = levels_of(search.scratch[0].block, layout, target.index)
    load_residual(residual, search, target)
    cost = careful_cost(search, cell, target, residual, unit, levels, TransformKind.USUAL)
    if _has_other_transforms(search, target, unit):
        cost = _try_other_transforms(search, cell, target, residual, unit, levels, cost)
    if can_be_palette(picture, target.place):
        context = coded_context(search.coding, cell, layout, target.index, target.previous)
        try_palette(search, cell, target, search.lambdas.rd * (cost + bit_cost(context, 0)))
    target.previous = unit.count > 0
