"""Turns a unit's residual into levels: roughly for a trial, with care when it is finally coded."""

from ...common.dsp.blocks import BLOCK_AREA, Samples, copy_block, subtract
from ...common.dsp.transform import STEP_BITS, forward_transform, gain_bits
from ...common.picture.block_copy import is_copy
from ...common.picture.intra import unit_samples
from ...common.picture.residual import (
    CODED_AREA,
    GUESSES,
    PALETTE,
    Kind,
    bases,
    guess,
    has_choice,
    unit_step,
)
from ...common.picture.state import Cell, Mode, Node, Unit
from ...common.picture.tree import Layout, levels_of, unit_of
from ...common.syntax.blocks import code_kind, coded_context, shape_of
from ...common.syntax.coder import BIT, bit_cost
from ...common.syntax.coding import RECENT_COLOURS
from ...common.syntax.levels import Shape
from ...common.syntax.palette import can_be_palette, code_palette
from ...jit.language import (
    I16,
    Record,
    assign,
    bit_length,
    inline,
    kernel,
    local,
    local_array,
)
from .quantiser import Quantised, guess_bits, measure_extent, quantise
from .screen.palette import Patch, choose_colours
from .state import NO_COST, Search, plane_weight
from .trellis import choose_levels

LEVEL_DISCOUNT = 0.82  # the trellis will send a trial's levels for less than the formula says


class Target(Record):
    """One unit of `search.block`, and its prediction."""

    layout: Layout
    place: Node
    parity: int
    index: int
    previous: bool  # the unit before has levels
    prediction: Samples
    stride: int


@inline
def _load_residual(residual: Samples, search: Search, target: Target) -> None:
    place, layout = target.place, target.layout
    source, stride = unit_samples(
        search.source[layout.plane], place.x, place.y, layout.field, target.parity
    )
    subtract(residual, source, stride, target.prediction, target.stride, 1 << place.log_width,
             1 << place.log_height)  # fmt: skip


@inline
def _transform(
    coefficients: Samples, shape: Shape, residual: Samples, search: Search, cell: Cell,
    target: Target, kind: int,
) -> None:  # fmt: skip
    picture, place, plane = search.coding.picture, target.place, target.layout.plane
    across, down = bases(picture, cell, plane, place, kind)
    forward_transform(coefficients, residual, place.log_width, place.log_height, across, down)
    shape_of(shape, picture, plane, place, kind)


@inline
def _error_per_unit(search: Search, target: Target) -> float:
    """The weighted squared error of samples that one squared coefficient unit stands for."""
    gain = 1 << (gain_bits(target.place.log_width, target.place.log_height) + 1)
    return plane_weight(search, target.layout.plane) * 4 / (gain * gain)


@inline
def _kind_bits(search: Search, cell: Cell, target: Target, kind: int) -> int:
    search.coding.coder.bits = 0
    code_kind(search.coding, cell, target.layout.plane, target.place, kind)
    return search.coding.coder.bits


@kernel
def rough_cost(
    search: Search, cell: Cell, target: Target, residual: Samples, unit: Unit, levels: Samples,
    kind: int
) -> float:  # fmt: skip
    """Quantise plainly. Returns the cost against sending nothing, but for the coded flag."""
    coding, coefficients, shape, result = (
        search.coding,
        local_array(I16, CODED_AREA),
        local(Shape),
        local(Quantised),
    )
    _transform(coefficients, shape, residual, search, cell, target, kind)
    step = unit_step(coding.picture, search.qp, target.layout.plane, target.place)
    quantise(result, unit, levels, coefficients, shape, step, search.effort.rounding)
    unit.kind = kind
    if not unit.count:
        return 0.0
    bits = _kind_bits(search, cell, target, kind) + LEVEL_DISCOUNT * guess_bits(result, unit)
    return search.price * bits - result.benefit * _error_per_unit(search, target)


@kernel
def lossless_cost(
    search: Search, target: Target, residual: Samples, unit: Unit, levels: Samples
) -> float:
    """Choose the guess that leaves the least. The cost cancels the error that callers count."""
    width, height, shape = 1 << target.place.log_width, 1 << target.place.log_height, local(Shape)
    least = 1 << 40
    for kind in range(GUESSES):
        bits = 0
        for y in range(height):
            for x in range(width):
                left = residual[y * width + x] - guess(residual, width, x, y, kind)
                bits += bit_length(left * left)
        if bits < least:
            least, unit.kind = bits, kind
    energy = 0
    for y in range(height):
        for x in range(width):
            value = residual[y * width + x]
            levels[y * width + x] = 2 * (value - guess(residual, width, x, y, unit.kind))
            energy += value * value
    shape_of(shape, search.coding.picture, target.layout.plane, target.place, unit.kind)
    measure_extent(unit, shape, levels)
    bits = BIT * (least // 2 + 2 * width * height) if unit.count else 0
    return search.price * bits - energy * plane_weight(search, target.layout.plane)


@kernel
def try_palette(search: Search, cell: Cell, target: Target, least: float) -> float:
    """Make the unit a palette if that costs less than `least`, which is as `try_unit` gives it."""
    coding, layout, place, patch = search.coding, target.layout, target.place, local(Patch)
    unit, levels, weight = (
        local(Unit),
        local_array(I16, CODED_AREA),
        plane_weight(search, layout.plane),
    )
    patch.source, patch.stride = unit_samples(
        search.source[layout.plane], place.x, place.y, layout.field, target.parity
    )
    patch.prediction, patch.prediction_stride = target.prediction, target.stride
    patch.width, patch.height = 1 << place.log_width, 1 << place.log_height
    patch.price = 0.0 if coding.picture.tools.lossless else search.price * BIT / weight
    patch.recent = coding.recent.colours + layout.plane * RECENT_COLOURS
    context = coded_context(coding, cell, layout, target.index, target.previous)
    for keeping in range(1 + (cell.motion.mode != Mode.INTRA or is_copy(search.block.modes))):
        patch.slack = keeping * (1 + int(patch.price))
        few, change = choose_colours(levels, patch)
        if few and change * weight < least:
            _kind_bits(search, cell, target, PALETTE)
            code_palette(coding, layout.plane, place, unit, levels)
            cost = change * weight + search.price * (coding.coder.bits + bit_cost(context, 1))
            if cost < least:
                unit.kind, least = PALETTE, cost
                assign(unit_of(search.block, layout.plane, target.index), unit)
                copy_block(
                    levels_of(search.block, layout, target.index), 0, levels, 0, unit.count, 1
                )
    return least


@kernel
def try_unit(search: Search, cell: Cell, target: Target) -> float:
    """Give the unit rough levels, or none. Returns how they change the cost of its prediction."""
    cost, unit = (
        _try_transform(search, cell, target),
        unit_of(search.block, target.layout.plane, target.index),
    )
    if unit.count and can_be_palette(search.coding.picture, target.place):
        cost = try_palette(search, cell, target, cost)
    target.previous = unit.count > 0
    return cost


@inline
def _try_transform(search: Search, cell: Cell, target: Target) -> float:
    layout, residual = target.layout, local_array(I16, BLOCK_AREA)
    unit, levels = (
        unit_of(search.block, layout.plane, target.index),
        levels_of(search.block, layout, target.index),
    )
    _load_residual(residual, search, target)
    if search.coding.picture.tools.lossless:
        return lossless_cost(search, target, residual, unit, levels)
    context = coded_context(search.coding, cell, layout, target.index, target.previous)
    empty = search.price * bit_cost(context, 0)
    if search.effort.careful_trials and search.effort.trellis:
        saving = careful_cost(search, cell, target, residual, unit, levels, Kind.USUAL)
        cost = empty + search.price * saving
    else:
        cost = rough_cost(search, cell, target, residual, unit, levels, Kind.USUAL)
        cost += search.price * bit_cost(context, 1)
    if cost >= empty:
        unit.count = 0
    return cost if unit.count else empty


@kernel
def careful_cost(
    search: Search, cell: Cell, target: Target, residual: Samples, unit: Unit, levels: Samples,
    kind: int
) -> int:  # fmt: skip
    coding, coefficients, shape = search.coding, local_array(I16, CODED_AREA), local(Shape)
    _transform(coefficients, shape, residual, search, cell, target, kind)
    half_step = unit_step(coding.picture, search.qp, target.layout.plane, target.place) / (
        1 << STEP_BITS
    )
    worth = half_step * half_step * _error_per_unit(search, target) / search.price
    context = coded_context(coding, cell, target.layout, target.index, target.previous)
    overhead = _kind_bits(search, cell, target, kind) + bit_cost(context, 1) - bit_cost(context, 0)
    unit.kind = kind
    return choose_levels(
        unit, levels, coefficients, coding.contexts, shape, half_step, worth, overhead
    )


@kernel
def settle_unit(search: Search, cell: Cell, target: Target) -> None:
    """Give the unit its final levels. Other transforms are compared roughly, the best in full."""
    layout, picture, residual = target.layout, search.coding.picture, local_array(I16, BLOCK_AREA)
    if picture.tools.lossless or not search.effort.trellis:
        try_unit(search, cell, target)
        return
    unit, levels = (
        unit_of(search.block, layout.plane, target.index),
        levels_of(search.block, layout, target.index),
    )
    _load_residual(residual, search, target)
    cost = careful_cost(search, cell, target, residual, unit, levels, Kind.USUAL)
    if unit.count and search.effort.kinds > 1 and has_choice(picture, layout.plane, target.place):
        other, other_levels = local(Unit), local_array(I16, CODED_AREA)
        rival, least = Kind.USUAL, NO_COST
        for kind in range(search.effort.kinds):
            rough = rough_cost(search, cell, target, residual, other, other_levels, kind)
            if rough < least:
                rival, least = kind, rough + (0.0 if kind else 2 * BIT * search.price)
        least = (
            careful_cost(search, cell, target, residual, other, other_levels, rival)
            if rival
            else cost
        )
        if least < cost:
            cost = int(least)
            assign(unit, other)
            count = 1 << (target.place.log_width + target.place.log_height)
            copy_block(levels, 0, other_levels, 0, count, 1)
    if can_be_palette(picture, target.place):
        context = coded_context(search.coding, cell, layout, target.index, target.previous)
        try_palette(search, cell, target, search.price * (cost + bit_cost(context, 0)))
    target.previous = unit.count > 0
