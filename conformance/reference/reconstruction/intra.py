"""Clause 7: intra prediction. An edge is a list whose last item, index −1, is the corner."""

import numpy as np

from ..basics.notation import Samples, clamp, field_of, zeros
from ..basics.tables import ANGLE_TAPS, SLOPES, SMOOTHING_FROM
from ..headers.sequence import Sequence
from ..picture.motion import scale
from ..picture.state import CHROMA_PLANAR, FROM_LUMA, Block, Node

Edge = list[int]


def predict_intra(b: Block, plane: int, parity: int | None, unit: Node) -> Samples:
    """7"""
    seq = b.pic.seq
    planes = b.pic.planes
    top_edge, left_edge = edges(seq, field_of(planes[plane], parity), unit)
    if plane > 0 and b.chroma_mode == FROM_LUMA:
        return from_luma(seq, field_of(planes[0], parity), unit, top_edge, left_edge)
    direction = 0 if plane > 0 and b.chroma_mode == CHROMA_PLANAR else b.cell.direction
    if direction < 2:
        return planar_or_dc(unit, top_edge, left_edge, planar=direction == 0)
    if direction >= 34:
        return angular(seq, unit, top_edge, left_edge, unit.width, unit.height, direction - 50)
    return angular(seq, unit, left_edge, top_edge, unit.height, unit.width, 18 - direction).T


def edges(seq: Sequence, samples: Samples, unit: Node) -> tuple[Edge, Edge]:
    """7.1"""
    x = unit.x
    y = unit.y
    width = unit.width
    height = unit.height
    corner = 1 << (seq.depth - 1)
    if x or y:
        corner = int(samples[max(y - 1, 0), max(x - 1, 0)])
    known_top = width + min(unit.beyond_right, height)
    known_left = height + min(unit.beyond_bottom, width)
    top_edge = []
    left_edge = []
    for k in range(width + height + 2):
        top_edge.append(int(samples[y - 1, x + min(k, known_top - 1)]) if y else corner)
        left_edge.append(int(samples[y + min(k, known_left - 1), x - 1]) if x else corner)
    return [*top_edge, corner], [*left_edge, corner]


def fade(unit: Node, distance: int) -> int:
    """7.2: the weight, of 64, that an edge still has."""
    return 32 >> min((2 * distance) >> ((unit.log_width + unit.log_height - 2) >> 2), 6)


def planar_or_dc(unit: Node, top_edge: Edge, left_edge: Edge, planar: bool) -> Samples:
    """7.2"""
    width, height = unit.width, unit.height
    shift = unit.log_width + unit.log_height + 1
    down = sum(left_edge[:height])
    across = sum(top_edge[:width])
    result = zeros(width, height)
    for y in range(height):
        for x in range(width):
            if planar:
                down = top_edge[x] * (height - 1 - y) + left_edge[height] * (y + 1)
                across = left_edge[y] * (width - 1 - x) + top_edge[width] * (x + 1)
            value = (down * width + across * height + width * height) >> shift
            pull = (top_edge[x] - value) * fade(unit, y) + (left_edge[y] - value) * fade(unit, x)
            result[y, x] = value + ((pull + 32) >> 6)
    return result


def angular(
    seq: Sequence, unit: Node, main: Edge, cross: Edge, columns: int, rows: int, turn: int
) -> Samples:
    """7.3"""
    result = zeros(columns, rows)
    if turn == 0:
        for y in range(rows):
            for x in range(columns):
                result[y, x] = main[x] + ((fade(unit, x) * (cross[y] - cross[-1]) + 31) >> 6)
        return seq.clip_sample(result)

    slope = SLOPES[turn] if turn > 0 else -SLOPES[-turn]
    inverse = (16384 + (abs(slope) >> 1)) // abs(slope)
    smooth = abs(turn) > SMOOTHING_FROM[(unit.log_width + unit.log_height) >> 1]

    def line(k: int) -> int:
        """Before the corner, the other edge is carried along the direction."""
        if k >= -1:
            return main[k]
        return cross[min(((-1 - k) * inverse + 256) >> 9, rows) - 1]

    for y in range(rows):
        moved = (y + 1) * slope
        taps = ANGLE_TAPS[smooth][moved & 31]
        for x in range(columns):
            total = sum(taps[k] * line(x + (moved >> 5) + k - 1) for k in range(4))
            result[y, x] = clamp((total + 64) >> 7, 0, seq.peak)

    reach = min(2, rows.bit_length() - (3 * inverse - 2).bit_length() + 8)
    if slope >= 12 and reach >= 0:
        for x in range(min(columns, 3 << reach)):
            weight = 32 >> ((2 * x) >> reach)
            drop = ((x + 1) * inverse + 256) >> 9
            for y in range(rows):
                far = cross[min(y + drop, columns + rows - 1)]
                result[y, x] += ((far - result[y, x]) * weight + 32) >> 6
    return result


def from_luma(seq: Sequence, luma: Samples, unit: Node, top_edge: Edge, left_edge: Edge) -> Samples:
    """7.4"""
    sx, sy = seq.shift_x, seq.shift_y

    def four(x: int, y: int) -> int:
        x, y = (unit.x + x) << sx, (unit.y + y) << sy
        return int(luma[y, x] + luma[y, x + sx] + luma[y + sy, x] + luma[y + sy, x + sx])

    pairs = []
    if unit.y:
        pairs += [(four(x, -1), top_edge[x]) for x in range(unit.width)]
    if unit.x:
        pairs += [(four(-1, y), left_edge[y]) for y in range(unit.height)]
    count = len(pairs)
    slope = 0
    offset = 1 << (seq.depth + 9)
    if count:
        sum_luma = sum(a for a, _ in pairs)
        sum_chroma = sum(b for _, b in pairs)
        variance = count * sum(a * a for a, _ in pairs) - sum_luma * sum_luma
        variance += (count * count) << (seq.depth - 3)
        covariance = count * sum(a * b for a, b in pairs) - sum_luma * sum_chroma
        slope = clamp(scale(covariance, 1024, variance), -1024, 1024)
        offset = ((sum_chroma << 10) - slope * sum_luma) // count + 512
    fours = np.array([[four(x, y) for x in range(unit.width)] for y in range(unit.height)])
    return seq.clip_sample((fours * slope + offset) >> 10)


def predict_copy(b: Block, copy_vector: tuple[int, int], plane: int) -> Samples:
    """7.5"""
    pic = b.pic
    seq = b.pic.seq
    node = b.node
    x, y = copy_vector
    sx, sy = seq.plane_shifts(plane)
    width, height = node.width >> sx, node.height >> sy
    inside = min(node.x + x, node.y + y) >= 0 and node.x + x + node.width <= pic.width
    in_rows_above = node.y + y + node.height <= node.y >> seq.max_block_log << seq.max_block_log
    before = max(x, y) <= 0 and (x <= -node.width or y <= -node.height)
    if not (inside and (in_rows_above or before)):
        return zeros(width, height) + (1 << (seq.depth - 1))
    left, top = (node.x >> sx) + (x >> sx), (node.y >> sy) + (y >> sy)
    return pic.planes[plane][top : top + height, left : left + width]
