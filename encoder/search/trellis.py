"""Rate-distortion quantisation: the cheapest path through the quantiser's states.

Without dependent quantisation there is one state, and the same search only weighs each level and
the last position. Contexts are taken from the path that leads at each step, which is nearly
always the winner's too.
"""

from typing import Annotated

from ...common.dsp.blocks import Samples, fill
from ...common.picture.state import Unit
from ...common.syntax.coder import BIT, Coder, Role, bit_cost
from ...common.syntax.contexts import Contexts
from ...common.syntax.levels import (
    CROWD_AREA,
    CROWD_STRIDE,
    MAX_SIZE,
    NEXT_STATE,
    Shape,
    code_coordinate,
    code_size,
    crowd_at,
    group_bit,
    group_context,
    join_crowds,
    level_place,
    significance,
    surroundings,
)
from ...jit.language import I8, I16, Ptr, Record, inline, kernel, local, local_array
from ...jit.vectors import load, mask_bits
from .quantiser import measure_extent

STATES = 4
FAR = 1 << 50  # the cost of a state that no path reaches
_FIRST = -1  # in place of a previous state: this level is the last one in scan order
# In half steps. Smaller coefficients never end a unit, never justify a group, and stay zero.
WORTH_STARTING, WORTH_A_GROUP, WORTH_TRYING = 1.1, 0.85, 0.45


class Paths(Record):
    """Costs are bits, with distortion converted and counted from that of sending nothing."""

    costs: Annotated[Ptr[int], STATES]
    sizes: Annotated[Ptr[I16], 1024 * STATES]  # [index][state after it]
    previous: Annotated[Ptr[I8], 1024 * STATES]
    skipped: Annotated[Ptr[bool], 64 * STATES]  # [group][state after it]


class Step(Record):
    """The cheapest size of each parity, for one coefficient under one quantiser."""

    sizes: Annotated[Ptr[int], 2]
    costs: Annotated[Ptr[int], 2]


@inline
def _weigh_sizes(
    step: Step, contexts: Contexts, shape: Shape, quantiser: int, around: int, crowd: int,
    value: float, worth: float,
) -> None:  # fmt: skip
    counter = local(Coder)
    lower = min(max(int((value + quantiser) * 0.5), 1), MAX_SIZE - 1)
    step.costs[0] = step.costs[1] = FAR
    for size in range(lower, lower + 1 + (value > 2 - quantiser)):
        counter.bits, level = BIT, 2 * size - quantiser
        code_size(counter, Role.COUNT, contexts, shape, quantiser, around, crowd, size)
        step.sizes[size & 1] = size
        step.costs[size & 1] = counter.bits + int(level * (level - 2 * value) * worth)


@inline
def _last_bits(contexts: Contexts, shape: Shape, position: int) -> int:
    counter = local(Coder)
    counter.bits = 0
    code_coordinate(counter, Role.COUNT, contexts, shape, 0, position & 31)
    code_coordinate(counter, Role.COUNT, contexts, shape, 1, position >> 5)
    return counter.bits


@inline
def _relax(
    paths: Paths, costs: Ptr[int], index: int, state: int, cost: int, size: int, previous: int
) -> None:
    if cost < costs[state]:
        costs[state] = cost
        paths.sizes[index * STATES + state], paths.previous[index * STATES + state] = size, previous


@inline
def _advance(
    paths: Paths, contexts: Contexts, shape: Shape, crowds: Samples, index: int, value: float,
    worth: float, dependent: int,
) -> bool:  # fmt: skip
    """Extend every path by one coefficient. True if the leading one sends a level."""
    position, costs, steps = shape.scan[index], local_array(int, STATES), local_array(Step, 2)
    crowd = crowd_at(crowds, position)[0]
    around, states = surroundings(shape, position, crowd), 1 + 3 * dependent
    if value < WORTH_TRYING * (2 - dependent):
        for state in range(states):
            after, cost = (
                NEXT_STATE[2 * state],
                bit_cost(significance(contexts, shape, state, around), 0),
            )
            costs[after] = paths.costs[state] + cost
            paths.sizes[index * STATES + after], paths.previous[index * STATES + after] = 0, state
        for state in range(states):
            paths.costs[state] = costs[state]
        return False
    for quantiser in range(1 + dependent):
        _weigh_sizes(steps[quantiser], contexts, shape, quantiser, around, crowd, value, worth)
    for state in range(states):
        costs[state] = 4 * FAR
    for state in range(states):
        context, step, cost = (
            significance(contexts, shape, state, around),
            steps[state >> 1],
            paths.costs[state],
        )
        even, size = step.costs[0] + bit_cost(context, 1), step.sizes[0]
        if bit_cost(context, 0) < even:
            even, size = bit_cost(context, 0), 0
        _relax(paths, costs, index, NEXT_STATE[2 * state], cost + even, size, state)
        odd = cost + step.costs[1] + bit_cost(context, 1)
        _relax(paths, costs, index, NEXT_STATE[2 * state + dependent], odd, step.sizes[1], state)
    if value > WORTH_STARTING:
        parity = int(steps[0].costs[1] < steps[0].costs[0])
        after, cost = NEXT_STATE[parity & dependent], steps[0].costs[parity]
        if cost < costs[after]:
            cost += _last_bits(contexts, shape, position)
            _relax(paths, costs, index, after, cost, steps[0].sizes[parity], _FIRST)
    leader = 0
    for state in range(states):
        paths.costs[state] = costs[state]
        leader = state if costs[state] < costs[leader] else leader
    size = paths.sizes[index * STATES + leader]
    if size:
        join_crowds(crowd_at(crowds, position), size)
    return size > 0


@inline
def _exceeds(shape: Shape, coefficients: Samples, group: int, limit: int) -> bool:
    found, at = 0, coefficients + level_place(shape, shape.scan[group << shape.group_log])
    for row in range(1 << (shape.group_log - 2)):
        found |= mask_bits(abs(load(at + (row << shape.log_width), 4)) > min(limit, 32767))
    return found != 0


@inline
def _trace_back(
    paths: Paths, shape: Shape, coefficients: Samples, levels: Samples, state: int
) -> None:
    index = 0
    while state != _FIRST:
        group = index >> shape.group_log
        if index == group << shape.group_log and paths.skipped[group * STATES + state]:
            index += 1 << shape.group_log
            continue
        size, state = paths.sizes[index * STATES + state], paths.previous[index * STATES + state]
        if size:
            place, level = level_place(shape, shape.scan[index]), 2 * size - (state >= 2)
            levels[place] = -level if coefficients[place] < 0 else level
        index += 1


@inline
def _search(
    paths: Paths, contexts: Contexts, shape: Shape, coefficients: Samples, last: int,
    half_step: float, worth: float, dependent: int,
) -> None:  # fmt: skip
    crowds, before, coded_groups = local_array(I16, CROWD_AREA), local_array(int, STATES), 0
    fill(crowds, CROWD_STRIDE * (2 + (1 << shape.log_height)), 0)
    per_unit, group_limit = 1 / half_step, int(WORTH_A_GROUP * half_step * (1.4 - 0.4 * dependent))
    for group in range(last >> shape.group_log, -1, -1):
        start = group << shape.group_log
        context = group_context(contexts, shape, coded_groups, shape.scan[start])
        for state in range(STATES):
            before[state] = paths.costs[state] + bit_cost(context, 0) if group else 4 * FAR
            paths.costs[state] += bit_cost(context, 1) if group else 0
        sends = False
        if group == 0 or _exceeds(shape, coefficients, group, group_limit):
            for index in range(min(last, start + (1 << shape.group_log) - 1), start - 1, -1):
                value = abs(coefficients[level_place(shape, shape.scan[index])]) * per_unit
                sends |= _advance(paths, contexts, shape, crowds, index, value, worth, dependent)
        else:
            for state in range(STATES):
                paths.costs[state] = 4 * FAR
        for state in range(STATES):
            paths.skipped[group * STATES + state] = before[state] < paths.costs[state]
            paths.costs[state] = min(before[state], paths.costs[state])
        coded_groups |= sends << group_bit(shape.scan[start])


@kernel
def choose_levels(
    unit: Unit, levels: Samples, coefficients: Samples, contexts: Contexts, shape: Shape,
    half_step: float, worth: float, overhead: int,
) -> int:  # fmt: skip
    """Returns the cost in bits against sending nothing, which is 0 or less.

    `worth` is the bits that a squared half step of error is worth; `overhead` those that a unit
    with levels spends elsewhere.
    """
    unit.count, limit = 0, int(WORTH_STARTING * half_step)
    group = (1 << (shape.log_width + shape.log_height - shape.group_log)) - 1
    while not _exceeds(shape, coefficients, group, limit):
        group -= 1
        if group < 0:
            return 0
    paths, last, best = local(Paths), ((group + 1) << shape.group_log) - 1, 0
    while abs(coefficients[level_place(shape, shape.scan[last])]) <= limit:
        last -= 1
    for state in range(STATES):
        paths.costs[state] = FAR
    if shape.dependent:
        _search(paths, contexts, shape, coefficients, last, half_step, worth, 1)
    else:
        _search(paths, contexts, shape, coefficients, last, half_step, worth, 0)
    for state in range(STATES):
        best = state if paths.costs[state] < paths.costs[best] else best
    if paths.costs[best] + overhead >= 0:
        return 0
    fill(levels, 1 << (shape.log_width + shape.log_height), 0)
    _trace_back(paths, shape, coefficients, levels, best)
    measure_extent(unit, shape, levels)
    return paths.costs[best] + overhead
