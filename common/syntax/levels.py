"""The levels of one transform unit: the last position, then groups of 16 back to the first.

With dependent quantisation a state machine, driven by the parity of each size sent, switches
between two quantisers: even multiples of the half step, and odd ones with zero.
"""

import numpy as np

from ...jit.language import (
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
from ...jit.vectors import load, mask_bits
from ..dsp.blocks import Samples, fill
from ..picture.state import Unit
from .coder import Coder, Context, Element, Role, code_bin, code_golomb, code_raw, hand_over, noted
from .contexts import GOLOMB_BINS, GOLOMB_ORDERS, LAST_BINS, NEIGHBOUR_SUM_CLASSES, ZONES, Contexts

MAX_SIZE = 16383  # of a level as sent; twice that fits in 16 bits
# Rows of the map of nearby levels, which has two spare rows and columns first.
NEIGHBOUR_SUM_STRIDE = 40
NEIGHBOUR_SUM_AREA = NEIGHBOUR_SUM_STRIDE * 34 + 64
NEIGHBOUR_SUM_ORIGIN = 2 * NEIGHBOUR_SUM_STRIDE + 2
MAX_COUNTED = 1023  # a level adds at most this to each neighbour sum
NEXT_STATE = Table(U8, [(0, 2), (2, 0), (1, 3), (3, 1)])  # [state][parity]
NEIGHBOUR_SUM_FLOORS = (0, 2, 3, 4, 5, 7, 9, 12, 16, 24, 40, 80)
_NEIGHBOUR_SUM_CLASS = Table(U8, np.searchsorted(NEIGHBOUR_SUM_FLOORS, np.arange(81), "right") - 1)
ZONE_FLOORS = (0, 1, 3, 8)
_ZONE = Table(U8, np.searchsorted(ZONE_FLOORS, np.arange(63), "right") - 1)


def scan_order(log_width: int, log_height: int) -> np.ndarray:
    """Positions y × 32 + x: along rising diagonals of 4×4 groups, and likewise inside each."""
    y, x = np.divmod(np.arange(1 << (log_width + log_height)), 1 << log_width)
    return (y * 32 + x)[np.lexsort((x % 4, x % 4 + y % 4, x // 4, x // 4 + y // 4))]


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
    shape.log_width, shape.log_height = min(log_width, 5), min(log_height, 5)
    shape.chroma, shape.dependent, shape.spatial = int(plane > 0), int(dependent), spatial
    log_area = log_width + log_height
    shape.unit_class = 3 if plane else (log_area > 5) + (log_area > 7)
    shape.group_log = 2 + min(log_height, 2)
    offset = _SCAN_STARTS[5 * (shape.log_width - 2) + shape.log_height - 1]
    shape.scan, shape.indices = _SCANS + offset, _INDICES + offset


@inline
def level_place(shape: Shape, position: int) -> int:
    return (position >> 5 << shape.log_width) + (position & 31)


@inline
def neighbour_sum_at(neighbour_sums: Samples, position: int) -> Samples:
    return neighbour_sums + (
        NEIGHBOUR_SUM_ORIGIN + (position >> 5) * NEIGHBOUR_SUM_STRIDE + (position & 31)
    )


@inline
def add_to_neighbour_sums(at: Samples, size: int) -> None:
    """Tell the five positions before a level, which are coded after it, how large it is."""
    weight = min(size, MAX_COUNTED) + 1
    at[-1] += weight
    at[-2] += weight
    at[-NEIGHBOUR_SUM_STRIDE] += weight
    at[-NEIGHBOUR_SUM_STRIDE - 1] += weight
    at[-2 * NEIGHBOUR_SUM_STRIDE] += weight


@inline
def surroundings(shape: Shape, position: int, neighbour_sum: int) -> int:
    zone = ZONES - 1 if shape.spatial else _ZONE[(position >> 5) + (position & 31)]
    return zone * NEIGHBOUR_SUM_CLASSES + _NEIGHBOUR_SUM_CLASS[min(neighbour_sum, 80)]


@inline
def significance(contexts: Contexts, shape: Shape, state: int, around: int) -> Context:
    return contexts.significant[
        (3 * shape.unit_class + max(state - 1, 0)) * ZONES * NEIGHBOUR_SUM_CLASSES + around
    ]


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
    """The size of a level that is not zero."""
    context = contexts.above_one[
        (2 * shape.unit_class + quantiser) * ZONES * NEIGHBOUR_SUM_CLASSES + around
    ]
    if not code_bin(coder, role, context, size > 1):
        return 1
    if not code_bin(
        coder,
        role,
        contexts.above_two[shape.chroma * ZONES * NEIGHBOUR_SUM_CLASSES + around],
        size > 2,
    ):
        return 2
    step = min(bit_length(neighbour_sum * 3 >> 5), GOLOMB_ORDERS - 1)
    prefix = contexts.golomb + (shape.chroma * GOLOMB_ORDERS + step) * GOLOMB_BINS
    rest = code_golomb(coder, role, prefix, GOLOMB_BINS - 1, size - 3, max(step - 1, 0))
    return min(3 + rest, MAX_SIZE)


@inline
def code_coordinate(
    coder: Coder, role: int, contexts: Contexts, shape: Shape, axis: int, value: int
) -> int:
    """Of the last level: a unary class (0, 1, 2, 3, 4-5, 6-7, 8-11, ...) and raw bits inside it."""
    log_size = shape.log_height if axis else shape.log_width
    bins = contexts.last + ((2 * shape.chroma + axis) * 5 + log_size - 1) * LAST_BINS
    first = index = extra = 0
    while first + (1 << extra) < 1 << log_size:
        if not code_bin(coder, role, bins[index], value >= first + (1 << extra)):
            break
        first, index = first + (1 << extra), index + 1
        extra = max((index >> 1) - 1, 0)
    return first + code_raw(coder, role, value - first, extra)


@inline
def group_bit(position: int) -> int:
    """A group's bit in a mask of 8×8 groups, of which the first is never asked about."""
    return (position >> 7 << 3) + ((position & 31) >> 2)


@inline
def group_context(contexts: Contexts, shape: Shape, coded_groups: int, position: int) -> Context:
    bit = group_bit(position)
    right = (coded_groups >> (bit + 1)) & 1 if bit & 7 < 7 else 0
    below = (coded_groups >> (bit + 8)) & 1 if bit < 56 else 0
    return contexts.group[3 * shape.unit_class + right + below]


@inline
def _group_has_levels(shape: Shape, levels: Samples, position: int) -> bool:
    found, at = 0, levels + level_place(shape, position)
    for row in range(1 << (shape.group_log - 2)):
        found |= mask_bits(abs(load(at + (row << shape.log_width), 4)) > 0)
    return found != 0


@inline
def _code_levels(
    coder: Coder, role: int, contexts: Contexts, shape: Shape, unit: Unit, levels: Samples
) -> None:
    if role == Role.READ:
        fill(levels, 1 << (shape.log_width + shape.log_height), 0)
        unit.count, unit.columns, unit.rows = 1, 1, 1
    scan = shape.scan
    x = code_coordinate(coder, role, contexts, shape, 0, scan[unit.count - 1] & 31)
    y = code_coordinate(coder, role, contexts, shape, 1, scan[unit.count - 1] >> 5)
    last = noted(coder, Element.LAST_POSITION, shape.indices[(y << shape.log_width) + x])
    unit.count = last + 1
    neighbour_sums, state, coded_groups = local_array(I16, NEIGHBOUR_SUM_AREA), 0, 0
    fill(
        neighbour_sums,
        NEIGHBOUR_SUM_STRIDE * (2 + min((x + y) | 3, (1 << shape.log_height) - 1) + 1),
        0,
    )
    for group in range(last >> shape.group_log, -1, -1):
        start = group << shape.group_log
        end = min(last, start + (1 << shape.group_log) - 1)
        if start and end < last:
            context = group_context(contexts, shape, coded_groups, scan[start])
            present = role != Role.READ and _group_has_levels(shape, levels, scan[start])
            if not noted(coder, Element.GROUP, code_bin(coder, role, context, present)):
                continue  # an even number of zeros leaves the state as it was
        coded_groups |= 1 << group_bit(scan[start])
        for index in range(end, start - 1, -1):
            position = scan[index]
            at, nearby = (
                levels + level_place(shape, position),
                neighbour_sum_at(neighbour_sums, position),
            )
            level, neighbour_sum = at[0], nearby[0]
            size, around = (abs(level) + 1) >> 1, surroundings(shape, position, neighbour_sum)
            if index == last or code_bin(
                coder, role, significance(contexts, shape, state, around), size > 0
            ):
                size = code_size(
                    coder, role, contexts, shape, state >> 1, around, neighbour_sum, size
                )
                negative = code_raw(coder, role, level < 0, 1)
                add_to_neighbour_sums(nearby, size)
                if role == Role.READ:
                    level = (2 * size - (state >> 1)) * (1 - 2 * negative)
                    at[0] = level
                    unit.columns = max(unit.columns, (position & 31) + 1)
                    unit.rows = max(unit.rows, (position >> 5) + 1)
            if role != Role.COUNT:
                noted(coder, Element.LEVEL, level)
            state = NEXT_STATE[2 * state + (size & shape.dependent)]


@kernel
def code_levels(
    coder: Coder, contexts: Contexts, shape: Shape, unit: Unit, levels: Samples
) -> None:
    """For a unit that has some. A reader fills in the levels and the unit's count and extent."""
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
