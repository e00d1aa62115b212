"""The levels of one transform unit: the last position, then groups of 16 back to the first.

With dependent quantisation a state machine, driven by the parity of each size sent, switches
between two quantisers: even multiples of the half step, and odd ones with zero.
"""

import numpy as np

from ....jit.language import (
    I16,
    U8,
    Ptr,
    Record,
    Table,
    bit_length,
    inline,
    kernel,
    local,
    local_array,
)
from ....jit.vectors import load, mask_bits
from ...dsp.blocks import Samples, fill
from ...dsp.transform import MAX_CODED, MAX_CODED_LOG
from ...picture.state import Unit
from ..coder import Coder, Context, Element, Role, code_bin, code_golomb, code_raw, hand_over, noted
from ..contexts import GOLOMB_BINS, GOLOMB_ORDERS, LAST_BINS, NEIGHBOUR_SUM_CLASSES, ZONES, Contexts

MAX_SIZE = 16383  # of a level as sent; twice that fits in 16 bits
# A level's context comes from its neighbour sum: the sizes of five levels right of it and below it.
# The map of those sums has two spare rows and columns first.
NEIGHBOUR_SUM_STRIDE = 40
NEIGHBOUR_SUM_AREA = NEIGHBOUR_SUM_STRIDE * (MAX_CODED + 2) + 64
NEIGHBOUR_SUM_ORIGIN = 2 * NEIGHBOUR_SUM_STRIDE + 2
MAX_COUNTED = 1023  # a level adds at most this to each neighbour sum
NEXT_STATE = Table(U8, [(0, 2), (2, 0), (1, 3), (3, 1)])  # [state][parity]
NEIGHBOUR_SUM_FLOORS = (0, 2, 3, 4, 5, 7, 9, 12, 16, 24, 40, 80)
ZONE_FLOORS = (0, 1, 3, 8)  # of x + y
_TOP_FLOOR = NEIGHBOUR_SUM_FLOORS[-1]
_SURROUNDINGS = ZONES * NEIGHBOUR_SUM_CLASSES
_CHROMA_CLASS = 3  # after those of small, medium and large luma units
_COLUMN_MASK = MAX_CODED - 1  # a position is y << MAX_CODED_LOG | x


def _classes(floors: tuple[int, ...], highest: int) -> np.ndarray:
    """For each value from 0, the index of the last floor that it reaches."""
    return np.searchsorted(floors, np.arange(highest + 1), "right") - 1


_NEIGHBOUR_SUM_CLASS = Table(U8, _classes(NEIGHBOUR_SUM_FLOORS, _TOP_FLOOR))
_ZONE = Table(U8, _classes(ZONE_FLOORS, 2 * _COLUMN_MASK))


def scan_order(log_width: int, log_height: int) -> np.ndarray:
    """Clause 4.10. Positions y × 32 + x, along rising diagonals of 4×4 groups and inside each."""
    y, x = np.divmod(np.arange(1 << (log_width + log_height)), 1 << log_width)
    order = np.lexsort((x % 4, x % 4 + y % 4, x // 4, x // 4 + y // 4))  # by the last key first
    return (y * MAX_CODED + x)[order]


# The scans of all shapes lie end to end, and `_SCAN_STARTS` says where each begins.
_SHAPES = [(across, down) for across in range(2, 6) for down in range(1, 6)]
_SCAN_STARTS = Table(I16, np.cumsum([0] + [1 << (across + down) for across, down in _SHAPES]))
_SCANS = Table(I16, lambda: np.concatenate([scan_order(*shape) for shape in _SHAPES]))
_INDICES = Table(I16, lambda: np.concatenate([scan_order(*shape).argsort() for shape in _SHAPES]))


class Shape(Record):
    """What the syntax of a unit's levels depends on."""

    log_width: int  # at most 5
    log_height: int
    chroma: int
    unit_class: int
    group_log: int
    dependent: int  # 1 with dependent quantisation
    spatial: bool  # levels are samples, not frequencies
    scan: Ptr[I16]
    indices: Ptr[I16]  # the scan index of each level in packed rows


@inline
def describe(
    shape: Shape, log_width: int, log_height: int, plane: int, dependent: bool, spatial: bool
) -> None:
    """Clause 4.10."""
    shape.log_width = min(log_width, MAX_CODED_LOG)
    shape.log_height = min(log_height, MAX_CODED_LOG)
    shape.chroma = int(plane > 0)
    shape.dependent = int(dependent)
    shape.spatial = spatial
    log_area = log_width + log_height
    shape.unit_class = _CHROMA_CLASS if plane else (log_area > 5) + (log_area > 7)
    shape.group_log = 2 + min(log_height, 2)
    offset = _SCAN_STARTS[5 * (shape.log_width - 2) + shape.log_height - 1]
    shape.scan = _SCANS + offset
    shape.indices = _INDICES + offset


@inline
def _coordinates(position: int) -> tuple[int, int]:
    return position & _COLUMN_MASK, position >> MAX_CODED_LOG


@inline
def level_place(shape: Shape, position: int) -> int:
    """Where a position's level lies in the unit's packed rows."""
    x, y = _coordinates(position)
    return (y << shape.log_width) + x


@inline
def neighbour_sum_at(neighbour_sums: Samples, position: int) -> Samples:
    x, y = _coordinates(position)
    return neighbour_sums + (NEIGHBOUR_SUM_ORIGIN + y * NEIGHBOUR_SUM_STRIDE + x)


@inline
def add_to_neighbour_sums(at: Samples, size: int) -> None:
    """Clause 4.10. Add a level to the sums of five positions before it, which are coded later."""
    weight = min(size, MAX_COUNTED) + 1
    at[-1] += weight
    at[-2] += weight
    at[-NEIGHBOUR_SUM_STRIDE] += weight
    at[-NEIGHBOUR_SUM_STRIDE - 1] += weight
    at[-2 * NEIGHBOUR_SUM_STRIDE] += weight


@inline
def surroundings(shape: Shape, position: int, neighbour_sum: int) -> int:
    """Clause 4.10. A level's zone and the class of its neighbour sum, as one index."""
    x, y = _coordinates(position)
    zone = ZONES - 1 if shape.spatial else _ZONE[x + y]
    return zone * NEIGHBOUR_SUM_CLASSES + _NEIGHBOUR_SUM_CLASS[min(neighbour_sum, _TOP_FLOOR)]


@inline
def significance(contexts: Contexts, shape: Shape, state: int, around: int) -> Context:
    """Clause 4.10. The context of "this level is not zero". States 0 and 1 share theirs."""
    situation = 3 * shape.unit_class + max(state - 1, 0)
    return contexts.significant[situation * _SURROUNDINGS + around]


@inline
def code_size(
    coder: Coder,
    role: int,
    contexts: Contexts,
    shape: Shape,
    quantiser: int,
    around: int,
    neighbour_sum: int,
    size: int,
) -> int:
    """Clause 4.10. The size of a level that is not zero: two flags, and then Exp-Golomb."""
    context = contexts.above_one[(2 * shape.unit_class + quantiser) * _SURROUNDINGS + around]
    if not code_bin(coder, role, context, size > 1):
        return 1
    context = contexts.above_two[shape.chroma * _SURROUNDINGS + around]
    if not code_bin(coder, role, context, size > 2):
        return 2
    step = min(bit_length(neighbour_sum * 3 >> 5), GOLOMB_ORDERS - 1)
    order = max(step - 1, 0)  # larger neighbours predict a larger rest
    prefix = contexts.golomb + (shape.chroma * GOLOMB_ORDERS + step) * GOLOMB_BINS
    rest = code_golomb(coder, role, prefix, GOLOMB_BINS - 1, size - 3, order)
    return min(3 + rest, MAX_SIZE)


@inline
def code_coordinate(
    coder: Coder, role: int, contexts: Contexts, shape: Shape, axis: int, value: int
) -> int:
    """Clause 4.10. Of the last level: a unary class (0, 1, 2, 3, 4-5, 6-7, ...), then raw bits."""
    log_size = shape.log_height if axis else shape.log_width
    bins = contexts.last + ((2 * shape.chroma + axis) * 5 + log_size - 1) * LAST_BINS
    first = index = extra = 0
    while first + (1 << extra) < 1 << log_size:
        if not code_bin(coder, role, bins[index], value >= first + (1 << extra)):
            break
        first += 1 << extra
        index += 1
        extra = max((index >> 1) - 1, 0)
    return first + code_raw(coder, role, value - first, extra)


@inline
def group_bit(position: int) -> int:
    """A group's bit in a mask of 8×8 groups, of which the first is never asked about."""
    x, y = _coordinates(position)
    return (y >> 2 << 3) + (x >> 2)


@inline
def group_context(contexts: Contexts, shape: Shape, coded_groups: int, position: int) -> Context:
    """Clause 4.10. By whether the groups on the right and below have levels."""
    bit = group_bit(position)
    right = (coded_groups >> (bit + 1)) & 1 if bit & 7 < 7 else 0  # none in the last column
    below = (coded_groups >> (bit + 8)) & 1 if bit < 7 * 8 else 0  # nor in the last row
    return contexts.group[3 * shape.unit_class + right + below]


@inline
def _group_has_levels(shape: Shape, levels: Samples, position: int) -> bool:
    found = 0
    at = levels + level_place(shape, position)
    for row in range(1 << (shape.group_log - 2)):
        found |= mask_bits(abs(load(at + (row << shape.log_width), 4)) > 0)
    return found != 0


@inline
def _code_levels(
    coder: Coder, role: int, contexts: Contexts, shape: Shape, unit: Unit, levels: Samples
) -> None:
    """Clause 4.10. Inlined once for each role, so that the loop has no tests of it."""
    if role == Role.READ:
        fill(levels, 1 << (shape.log_width + shape.log_height), 0)
        unit.count = unit.columns = unit.rows = 1
    scan = shape.scan
    last_x, last_y = _coordinates(scan[unit.count - 1])
    last_x = code_coordinate(coder, role, contexts, shape, 0, last_x)
    last_y = code_coordinate(coder, role, contexts, shape, 1, last_y)
    last = shape.indices[(last_y << shape.log_width) + last_x]
    noted(coder, Element.LAST_POSITION, last)
    unit.count = last + 1

    # No level lies below the diagonal of the last one's group, so no sum there is read.
    lowest_row = min((last_x + last_y) | 3, (1 << shape.log_height) - 1)
    neighbour_sums = local_array(I16, NEIGHBOUR_SUM_AREA)
    fill(neighbour_sums, NEIGHBOUR_SUM_STRIDE * (2 + lowest_row + 1), 0)
    state = 0  # of dependent quantisation
    coded_groups = 0
    for group in range(last >> shape.group_log, -1, -1):
        start = group << shape.group_log
        end = min(last, start + (1 << shape.group_log) - 1)
        if start and end < last:  # the first and the last group need no flag
            context = group_context(contexts, shape, coded_groups, scan[start])
            present = role != Role.READ and _group_has_levels(shape, levels, scan[start])
            if not noted(coder, Element.GROUP, code_bin(coder, role, context, present)):
                continue  # an even number of zeros leaves the state as it was
        coded_groups |= 1 << group_bit(scan[start])
        for index in range(end, start - 1, -1):
            position = scan[index]
            at = levels + level_place(shape, position)
            nearby = neighbour_sum_at(neighbour_sums, position)
            level = at[0]
            neighbour_sum = nearby[0]
            size = (abs(level) + 1) >> 1
            around = surroundings(shape, position, neighbour_sum)
            context = significance(contexts, shape, state, around)
            if index == last or code_bin(coder, role, context, size > 0):
                quantiser = state >> 1
                size = code_size(
                    coder, role, contexts, shape, quantiser, around, neighbour_sum, size
                )
                negative = code_raw(coder, role, level < 0, 1)
                add_to_neighbour_sums(nearby, size)
                if role == Role.READ:
                    level = (2 * size - quantiser) * (1 - 2 * negative)
                    at[0] = level
                    x, y = _coordinates(position)
                    unit.columns = max(unit.columns, x + 1)
                    unit.rows = max(unit.rows, y + 1)
            if role != Role.COUNT:
                noted(coder, Element.LEVEL, level)
            state = NEXT_STATE[2 * state + (size & shape.dependent)]


@kernel
def code_levels(
    coder: Coder, contexts: Contexts, shape: Shape, unit: Unit, levels: Samples
) -> None:
    """Clause 4.10. For a unit that has some.

    A reader fills in the levels and the unit's count and extent.
    """
    if coder.role == Role.READ and not coder.logging:
        reader = local(Coder)  # which nothing else can see, so it lives in registers
        hand_over(reader, coder)
        reader.logging = False
        _code_levels(reader, Role.READ, contexts, shape, unit, levels)
        hand_over(coder, reader)
    elif coder.role == Role.WRITE:
        _code_levels(coder, Role.WRITE, contexts, shape, unit, levels)
    else:
        _code_levels(coder, coder.role, contexts, shape, unit, levels)
