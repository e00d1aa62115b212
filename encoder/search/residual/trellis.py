"""Rate-distortion quantisation: the cheapest path through the quantiser's states.

Without dependent quantisation there is one state, and the same search only weighs each level and
the last position. Inside a group each path has its own contexts. From earlier groups they take the
levels of the path that led at the end of each.
"""

from typing import Annotated

import numpy as np

from ....common.dsp.blocks import Samples, fill
from ....common.picture.state import Unit
from ....common.syntax.block.levels import (
    MAX_COUNTED,
    MAX_SIZE,
    NEIGHBOUR_SUM_AREA,
    NEIGHBOUR_SUM_STRIDE,
    NEXT_STATE,
    Shape,
    add_to_neighbour_sums,
    code_coordinate,
    code_size,
    group_bit,
    group_context,
    level_place,
    neighbour_sum_at,
    scan_order,
    significance,
    surroundings,
)
from ....common.syntax.coder import BIT, Coder, Role, bit_cost
from ....common.syntax.contexts import Contexts
from ....jit.language import I8, I16, Ptr, Record, Table, inline, kernel, local, local_array
from ....jit.vectors import load, mask_bits, splat, store
from .quantiser import measure_extent

STATES = 4
FAR = 1 << 50  # the cost of a state that no path reaches
_GROUP = 16
_FIRST = -1  # in place of a previous state: this level is the last one in scan order
# In half steps. Smaller coefficients never end a unit, never justify a group, and stay zero.
WORTH_STARTING = 1.1
WORTH_A_GROUP = 0.85
WORTH_TRYING = 0.45
# A group needs this factor more under the plain quantiser, whose levels lie further apart.
PLAIN_FACTOR = 1.4
DEPENDENT_RELIEF = 0.4  # dependent quantisation takes this off the factor


def _joins(log_height: int) -> np.ndarray:
    """In a group's scan order: [level][position], 1 if the level is in that neighbour sum."""
    y, x = np.divmod(scan_order(2, log_height), 32)
    down, across = y[:, None] - y, x[:, None] - x
    near = (down >= 0) & (across >= 0) & (down + across > 0) & (down + across <= 2)
    return np.pad(near, (0, _GROUP - len(y)))


_JOINS = Table(I16, lambda: [_joins(1), _joins(2)])


class Paths(Record):
    """Costs are bits, with distortion converted and counted from that of sending nothing."""

    costs: Annotated[Ptr[int], STATES]
    sizes: Annotated[Ptr[I16], 1024 * STATES]  # [index][state after it]
    previous: Annotated[Ptr[I8], 1024 * STATES]
    skipped: Annotated[Ptr[bool], 64 * STATES]  # [group][state after it]
    # [parity of the index][state][position]
    neighbour_sums: Annotated[Ptr[I16], 2 * STATES * _GROUP]


class LevelChoice(Record):
    """The cheapest size of each parity, for one coefficient under one quantiser."""

    sizes: Annotated[Ptr[int], 2]
    costs: Annotated[Ptr[int], 2]


@inline
def _weigh_sizes(
    choice: LevelChoice,
    contexts: Contexts,
    shape: Shape,
    quantiser: int,
    around: int,
    neighbour_sum: int,
    value: float,
    error_bits: float,
) -> None:
    """Cost the sizes on either side of `value`, a coefficient's size in half steps."""
    counter = local(Coder)
    lower = min(max(int((value + quantiser) * 0.5), 1), MAX_SIZE - 1)
    upper = lower + 1 if value > 2 - quantiser else lower
    choice.costs[0] = choice.costs[1] = FAR
    for size in range(lower, upper + 1):
        counter.bits = BIT  # the sign
        code_size(counter, Role.COUNT, contexts, shape, quantiser, around, neighbour_sum, size)
        level = 2 * size - quantiser
        error_change = level * (level - 2 * value)  # (value - level)² - value²
        choice.sizes[size & 1] = size
        choice.costs[size & 1] = counter.bits + int(error_change * error_bits)


@inline
def _last_bits(contexts: Contexts, shape: Shape, position: int) -> int:
    counter = local(Coder)
    counter.bits = 0
    code_coordinate(counter, Role.COUNT, contexts, shape, 0, position & 31)
    code_coordinate(counter, Role.COUNT, contexts, shape, 1, position >> 5)
    return counter.bits


@inline
def _state_count(dependent: int) -> int:
    return STATES if dependent else 1


@inline
def _relax(
    paths: Paths, costs: Ptr[int], index: int, state: int, cost: int, size: int, previous: int
) -> None:
    """Keep this way into `state` if it is the cheapest so far."""
    if cost < costs[state]:
        costs[state] = cost
        paths.sizes[index * STATES + state] = size
        paths.previous[index * STATES + state] = previous


@inline
def _neighbour_sums_at(paths: Paths, index: int, state: int) -> Samples:
    return paths.neighbour_sums + ((index & 1) * STATES + state) * _GROUP


@inline
def _pass_zero(paths: Paths, contexts: Contexts, shape: Shape, index: int, states: int) -> None:
    """Extend every path by a coefficient that is too small for a level."""
    costs = local_array(int, STATES)
    inner = index & ((1 << shape.group_log) - 1)
    for state in range(states):
        neighbour_sums = _neighbour_sums_at(paths, index, state)
        after = NEXT_STATE[2 * state]
        around = surroundings(shape, shape.scan[index], neighbour_sums[inner])
        context = significance(contexts, shape, state, around)
        costs[after] = paths.costs[state] + bit_cost(context, 0)
        paths.sizes[index * STATES + after] = 0
        paths.previous[index * STATES + after] = state
        store(_neighbour_sums_at(paths, index - 1, after), load(neighbour_sums, _GROUP))
    for state in range(states):
        paths.costs[state] = costs[state]


@inline
def _carry_neighbour_sums(paths: Paths, shape: Shape, index: int, state: int) -> None:
    """A path takes the neighbour sums of the one that it extends, and its new level joins them."""
    size = paths.sizes[index * STATES + state]
    previous = paths.previous[index * STATES + state]
    inner = index & ((1 << shape.group_log) - 1)
    joins = _JOINS + ((shape.group_log - 3) * _GROUP + inner) * _GROUP
    added = load(joins, _GROUP) * (min(size, MAX_COUNTED) + (size > 0))
    # A path that starts here has no sums yet. A mask is quicker than a branch.
    keep = -int(previous != _FIRST)
    before = load(_neighbour_sums_at(paths, index, max(previous, 0)), _GROUP) & keep
    store(_neighbour_sums_at(paths, index - 1, state), before + added)


@inline
def _advance(
    paths: Paths,
    contexts: Contexts,
    shape: Shape,
    index: int,
    value: float,
    error_bits: float,
    dependent: int,
) -> None:
    """Extend every path by one coefficient. The parity of its size picks the next state."""
    position = shape.scan[index]
    costs = local_array(int, STATES)
    choice = local(LevelChoice)
    inner = index & ((1 << shape.group_log) - 1)
    states = _state_count(dependent)
    for state in range(states):
        costs[state] = 1 << 62
    for state in range(states):
        neighbour_sum = _neighbour_sums_at(paths, index, state)[inner]
        cost = paths.costs[state]
        around = surroundings(shape, position, neighbour_sum)
        _weigh_sizes(choice, contexts, shape, state >> 1, around, neighbour_sum, value, error_bits)
        context = significance(contexts, shape, state, around)
        even = choice.costs[0] + bit_cost(context, 1)
        size = choice.sizes[0]
        if bit_cost(context, 0) < even:
            even = bit_cost(context, 0)
            size = 0
        _relax(paths, costs, index, NEXT_STATE[2 * state], cost + even, size, state)
        odd = cost + choice.costs[1] + bit_cost(context, 1)
        _relax(paths, costs, index, NEXT_STATE[2 * state + dependent], odd, choice.sizes[1], state)
    # A new path may start here, with this as the unit's last level. No level can gain more than
    # its square, which rules most of them out before they are weighed.
    if value > WORTH_STARTING and -value * value * error_bits < max(costs[0], costs[2 * dependent]):
        around = surroundings(shape, position, 0)
        _weigh_sizes(choice, contexts, shape, 0, around, 0, value, error_bits)
        parity = int(choice.costs[1] < choice.costs[0])
        after = NEXT_STATE[parity & dependent]
        cost = choice.costs[parity]
        if cost < costs[after]:
            cost += _last_bits(contexts, shape, position)
            _relax(paths, costs, index, after, cost, choice.sizes[parity], _FIRST)
    for state in range(states):
        paths.costs[state] = costs[state]
        _carry_neighbour_sums(paths, shape, index, state)


@inline
def _open_group(paths: Paths, shape: Shape, neighbour_sums: Samples, start: int, end: int) -> None:
    first = _neighbour_sums_at(paths, end, 0)
    store(first, splat(0, _GROUP))
    for index in range(start, end + 1):
        first[index - start] = neighbour_sum_at(neighbour_sums, shape.scan[index])[0]
    for state in range(1, STATES):
        store(_neighbour_sums_at(paths, end, state), load(first, _GROUP))


@inline
def _close_group(
    paths: Paths, shape: Shape, neighbour_sums: Samples, group: int, states: int
) -> bool:
    """The leading path's levels join the neighbour sums of later groups. False if it has none."""
    state = 0
    start = group << shape.group_log
    sends = False
    for other in range(states):
        if paths.costs[other] < paths.costs[state]:
            state = other
    if paths.skipped[group * STATES + state] or paths.costs[state] > FAR // 2:
        return False
    for index in range(start, start + (1 << shape.group_log)):
        size = paths.sizes[index * STATES + state]
        state = paths.previous[index * STATES + state]
        if size:
            add_to_neighbour_sums(neighbour_sum_at(neighbour_sums, shape.scan[index]), size)
            sends = True
        if state == _FIRST:
            break
    return sends


@inline
def _exceeds(shape: Shape, coefficients: Samples, group: int, limit: int) -> bool:
    found = 0
    at = coefficients + level_place(shape, shape.scan[group << shape.group_log])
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
        size = paths.sizes[index * STATES + state]
        state = paths.previous[index * STATES + state]
        if size:
            place = level_place(shape, shape.scan[index])
            level = 2 * size - (state >= 2)  # states 2 and 3 quantise to odd half steps
            levels[place] = -level if coefficients[place] < 0 else level
        index += 1


@inline
def _search(
    paths: Paths,
    contexts: Contexts,
    shape: Shape,
    coefficients: Samples,
    last: int,
    half_step: float,
    error_bits: float,
    dependent: int,
) -> None:
    """From the last coefficient to the first. Each group but the first may be skipped whole."""
    neighbour_sums = local_array(I16, NEIGHBOUR_SUM_AREA)
    fill(neighbour_sums, NEIGHBOUR_SUM_STRIDE * (2 + (1 << shape.log_height)), 0)
    if_skipped = local_array(int, STATES)  # each path's cost
    coded_groups = 0
    states = _state_count(dependent)
    to_half_steps = 1 / half_step
    group_limit = int(WORTH_A_GROUP * half_step * (PLAIN_FACTOR - DEPENDENT_RELIEF * dependent))
    for group in range(last >> shape.group_log, -1, -1):
        start = group << shape.group_log
        context = group_context(contexts, shape, coded_groups, shape.scan[start])
        for state in range(STATES):
            if_skipped[state] = paths.costs[state] + bit_cost(context, 0) if group else 4 * FAR
            paths.costs[state] += bit_cost(context, 1) if group else 0
        if group == 0 or _exceeds(shape, coefficients, group, group_limit):
            end = min(last, start + (1 << shape.group_log) - 1)
            _open_group(paths, shape, neighbour_sums, start, end)
            for index in range(end, start - 1, -1):
                value = abs(coefficients[level_place(shape, shape.scan[index])]) * to_half_steps
                if value < WORTH_TRYING * (2 - dependent):
                    _pass_zero(paths, contexts, shape, index, states)
                else:
                    _advance(paths, contexts, shape, index, value, error_bits, dependent)
        else:
            for state in range(STATES):
                paths.costs[state] = 4 * FAR
        for state in range(STATES):
            paths.skipped[group * STATES + state] = if_skipped[state] < paths.costs[state]
            paths.costs[state] = min(if_skipped[state], paths.costs[state])
        if group and _close_group(paths, shape, neighbour_sums, group, states):
            coded_groups |= 1 << group_bit(shape.scan[start])


@kernel
def choose_levels(
    unit: Unit,
    levels: Samples,
    coefficients: Samples,
    contexts: Contexts,
    shape: Shape,
    half_step: float,
    error_bits: float,
    overhead: int,
) -> int:
    """Returns the cost in bits against sending nothing, which is 0 or less.

    `error_bits` is what a squared half step of error is worth. `overhead` is the bits that a unit
    with levels spends elsewhere.
    """
    unit.count = 0
    limit = int(WORTH_STARTING * half_step)
    group = (1 << (shape.log_width + shape.log_height - shape.group_log)) - 1
    while not _exceeds(shape, coefficients, group, limit):
        group -= 1
        if group < 0:
            return 0
    paths = local(Paths)
    last = ((group + 1) << shape.group_log) - 1
    best = 0
    while abs(coefficients[level_place(shape, shape.scan[last])]) <= limit:
        last -= 1
    for state in range(STATES):
        paths.costs[state] = FAR
    if shape.dependent:  # two calls, so that each is compiled for its number of states
        _search(paths, contexts, shape, coefficients, last, half_step, error_bits, 1)
    else:
        _search(paths, contexts, shape, coefficients, last, half_step, error_bits, 0)
    for state in range(STATES):
        if paths.costs[state] < paths.costs[best]:
            best = state
    if paths.costs[best] + overhead >= 0:
        return 0
    fill(levels, 1 << (shape.log_width + shape.log_height), 0)
    _trace_back(paths, shape, coefficients, levels, best)
    measure_extent(unit, shape, levels)
    return paths.costs[best] + overhead
