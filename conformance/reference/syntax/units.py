"""Clauses 4.9 and 4.10: transform units and their levels."""

from collections import defaultdict

from ..basics.arithmetic import ArithmeticDecoder
from ..basics.notation import Samples, clamp, zeros
from ..basics.tables import NEIGHBOUR_SUM_FLOORS, NEXT_STATE, SCANS, ZONE_FLOORS
from ..picture.partition import has_choice, units_of
from ..picture.state import PALETTE_KIND, Block, Node, Picture
from .palette import read_colours


def read_residual(b: Block) -> None:
    """4.9"""
    pic = b.pic
    read = b.pic.read
    cell = b.cell
    may_rotate = pic.tools.joint_chroma and not (pic.tools.lossless or pic.header.palette)
    for plane in range(pic.seq.plane_count):
        units = units_of(b, plane)
        if plane == 0:
            before = int(len(units) > 1)
        elif plane == 1:
            before = cell.coded[0]
        else:
            before = cell.coded[1] + (cell.coded[0] and cell.coded[1])
        for index, (_, unit) in enumerate(units):
            coded = read.bit("coded", 5 * (2 * plane + b.intra) + before)
            before = 3 + coded
            if not coded:
                continue
            cell.coded[plane] = 1
            if pic.qp_due:
                pic.qp = clamp(pic.qp + read.signed("qp_change"), 0, 63)
                pic.qp_due = 0
            if pic.header.palette and max(unit.log_width, unit.log_height) <= 5:
                used = pic.palette_used
                used[plane] = read.bit("palette", 4 * plane + 2 * b.intra + used[plane])
                if used[plane]:
                    b.unit_data[plane, index] = PALETTE_KIND, read_colours(pic, plane, unit)
                    continue
            kind = 0
            if has_choice(pic, plane, unit):
                count = 4 if pic.tools.lossless else 6
                kind = read.unary("kind", 5 * (2 if plane else b.intra), count)
            if plane == 1 and may_rotate:
                b.rotations[index] = read.unary("rotation", 6 * b.intra, 7)
            b.unit_data[plane, index] = kind, read_levels(pic, plane, unit, kind)
    if any(b.rotations):
        cell.coded[2] = 1


def read_levels(pic: Picture, plane: int, unit: Node, kind: int) -> Samples:
    """4.10"""
    read = pic.read
    log_width = min(unit.log_width, 5)
    log_height = min(unit.log_height, 5)
    scan = SCANS[f"{1 << log_width}x{1 << log_height}"]
    chroma = int(plane > 0)
    log_area = unit.log_width + unit.log_height
    unit_class = 3 if plane else (log_area > 5) + (log_area > 7)
    group_size = 8 if log_height == 1 else 16
    levels = zeros(1 << log_width, 1 << log_height)
    weights: dict[tuple[int, int], int] = defaultdict(int)
    group_coded: dict[tuple[int, int], int] = defaultdict(int)

    x = coordinate(read, chroma, 0, log_width)
    y = coordinate(read, chroma, 1, log_height)
    last = scan.index([x, y])
    state = 0
    for group in range(last // group_size, -1, -1):
        start = group * group_size
        gx, gy = scan[start][0] >> 2, scan[start][1] >> 2
        if 0 < group < last // group_size:
            near = group_coded[gy, gx + 1] + group_coded[gy + 1, gx]
            if not read.bit("group", 3 * unit_class + near):
                continue
        group_coded[gy, gx] = 1
        for index in range(min(last, start + group_size - 1), start - 1, -1):
            x, y = scan[index]
            neighbour_sum = weights[y, x + 1] + weights[y, x + 2] + weights[y + 1, x]
            neighbour_sum += weights[y + 1, x + 1] + weights[y + 2, x]
            zone = 3 if pic.tools.lossless or kind == 1 else class_of(x + y, ZONE_FLOORS)
            around = 12 * zone + class_of(neighbour_sum, NEIGHBOUR_SUM_FLOORS)
            context = 48 * (3 * unit_class + max(state - 1, 0)) + around
            size = 0
            if index == last or read.bit("significant", context):
                size = level_size(read, chroma, unit_class, state >> 1, around, neighbour_sum)
                sign = 1 - 2 * read.raw(1)
                levels[y, x] = sign * (2 * size - (state >> 1))
                weights[y, x] = min(size, 1023) + 1
            if pic.tools.dependent_quant and not pic.header.plain_quant:
                state = NEXT_STATE[state][size & 1]
    return levels


def class_of(value: int, floors: list[int]) -> int:
    """4.10"""
    return sum(floor <= value for floor in floors) - 1


def coordinate(read: ArithmeticDecoder, chroma: int, axis: int, log_size: int) -> int:
    """4.10"""
    n = 9 * (5 * (2 * chroma + axis) + log_size - 1)
    first = 0
    index = 0
    extra = 0
    while first + (1 << extra) < 1 << log_size and read.bit("last", n + index):
        first += 1 << extra
        index += 1
        extra = max((index >> 1) - 1, 0)
    return first + read.raw(extra)


def level_size(
    read: ArithmeticDecoder,
    chroma: int,
    unit_class: int,
    quantiser: int,
    around: int,
    neighbour_sum: int,
) -> int:
    """4.10"""
    if not read.bit("above_one", 48 * (2 * unit_class + quantiser) + around):
        return 1
    if not read.bit("above_two", 48 * chroma + around):
        return 2
    step = min((neighbour_sum * 3 >> 5).bit_length(), 7)
    excess = read.golomb("golomb", 4 * (8 * chroma + step), 3, max(step - 1, 0))
    return min(3 + excess, 16383)
