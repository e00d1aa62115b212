"""Clause 6: inter prediction."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..basics.notation import (
    DPMC,
    FAMC,
    FIELD,
    FRAME,
    GMC,
    MDMC,
    MNMC,
    NFMC,
    SPMC,
    Samples,
    clamp_each,
    field_of,
    rectangle,
    saturate,
    works_by_fields,
    zeros,
)
from ..basics.tables import FIXED_TAPS, WEDGE_LINES
from ..headers.references import Warp
from ..headers.sequence import Sequence
from ..picture.motion import Vector, affine_offset, field_time, scale, to_grid, warp_vector
from ..picture.state import NO_AFFINE_TERMS, Block, Hypothesis, Node, Wedge


class Window(NamedTuple):
    """6.2"""

    plane: int
    x: int
    y: int
    width: int
    height: int
    sx: int
    sy: int


def taps_of(b: Block, plane: int, axis: int, phase: int) -> list[int]:
    """6.1"""
    seq = b.pic.seq
    side = b.pic.side
    if plane > 0:
        return FIXED_TAPS[3 if seq.interpolation or seq.tools.soft_taps else 0][phase]
    luma_taps = FIXED_TAPS[4 if seq.tools.soft_taps else seq.interpolation]
    if side.filter_count == 0:
        return luma_taps[phase]
    return adapted_taps(luma_taps, side.filter_changes[b.cell.motion.filter][axis], phase)


def adapted_taps(luma_taps: list[list[int]], changes: list[int], phase: int) -> list[int]:
    """6.1"""
    half = [*changes[0:3], -sum(changes[0:7]), *changes[3:7]]
    nearest = 3 if phase <= 8 else 4
    share = min(phase, 16 - phase)
    taps = list(luma_taps[phase])
    for k in range(8):
        away = abs(k - nearest)
        whole = changes[6 + away] if away in (1, 2) else 0
        taps[k] += (half[k] * share + whole * (8 - share) + 4) >> 3
    taps[nearest] += 128 - sum(taps)
    return taps


def fetch(b: Block, window: Window, source: Samples, move_x: int, move_y: int) -> Samples:
    """6.2"""
    across = taps_of(b, window.plane, 0, move_x & 15)
    down = taps_of(b, window.plane, 1, move_y & 15)
    return b.pic.seq.clip_sample(interpolate(window, source, move_x, move_y, across, down))


def interpolate(
    window: Window, source: Samples, move_x: int, move_y: int, across: list[int], down: list[int]
) -> Samples:
    """6.2: `fetch` with these taps, short of its clip_sample."""
    left, top = window.x + (move_x >> 4), window.y + (move_y >> 4)
    area = rectangle(source, left - 3, top - 3, window.width + 7, window.height + 7)
    between = saturate((sliding_window_view(area, 8, axis=1) @ np.array(across, np.int64)) >> 4)
    total = sliding_window_view(between, 8, axis=0) @ np.array(down, np.int64)
    return (total + 512) >> 10


def blend(first: Samples, second: Samples, weight: int) -> Samples:
    """6.2: weight sixteenths of second; halves round to even."""
    total = first * (16 - weight) + second * weight
    return (total + ((total >> 4) & 1) + 7) >> 4


def predict_block(b: Block, plane: int) -> Samples:
    """6.3"""
    own = predict_inter(b, plane)
    return own if b.wedge is None else add_wedge(b, b.wedge, own, plane)


def predict_inter(b: Block, plane: int) -> Samples:
    """6.3"""
    pic = b.pic
    motion = b.cell.motion
    one, other = motion.hypotheses
    first = predict_hypothesis(b, plane, one)
    if other.reference < 0:
        return first
    second = predict_hypothesis(b, plane, other)
    sides = pic.references[one.reference].distance * pic.references[other.reference].distance
    if plane > 0 or not pic.tools.bdof or sides > 0:
        return blend(first, second, 8)
    if not works_by_fields(motion.mode):
        return blend_with_bdof(pic.seq, first, second)
    result = np.empty_like(first)
    for parity in range(2):
        result[parity::2] = blend_with_bdof(pic.seq, first[parity::2], second[parity::2])
    return result


def predict_hypothesis(b: Block, plane: int, h: Hypothesis) -> Samples:
    """6.3"""
    if any(h.affine_terms):
        return predict_tiles(b, plane, h)
    pic = b.pic
    node = b.node
    mode = b.cell.motion.mode
    reference = pic.references[h.reference]
    source = pic.reference_planes[h.reference][plane]
    offset = reference.parity_offset
    whole = mode == FRAME or not pic.by_fields
    sx, sy = pic.seq.plane_shifts(plane)
    if not whole:
        sy += 1
    window = Window(plane, node.x >> sx, node.y >> sy, node.width >> sx, node.height >> sy, sx, sy)
    if whole:
        if mode == GMC:
            return warp_window(b, window, source, reference.warp, offset)
        return fetch(b, window, source, h.x >> sx, (h.y >> sy) + offset)
    result = zeros(window.width, 2 * window.height)
    for order in range(2):
        result[order ^ pic.header.first_parity :: 2] = predict_field(b, window, source, h, order)
    return result


def predict_field(b: Block, window: Window, source: Samples, h: Hypothesis, order: int) -> Samples:
    """6.4: source is the reference frame's plane."""
    seq = b.pic.seq
    mode = b.cell.motion.mode
    reference = b.pic.references[h.reference]
    parity = order ^ b.pic.header.first_parity
    same = field_of(source, parity)
    other = field_of(source, 1 - parity)
    half_line = 8 if parity else -8

    def read(opposite: int, x: int, y: int) -> Samples:
        if opposite:
            return fetch(b, window, other, x >> window.sx, (y >> window.sy) + half_line)
        return fetch(b, window, same, x >> window.sx, y >> window.sy)

    if mode == GMC:
        return warp_window(b, window, same, reference.warp, 0)
    if mode == FIELD:
        return read(h.opposite[1], h.x2, h.y2) if order else read(h.opposite[0], h.x, h.y)
    cross_x, cross_y, exact_y = cross_vector(seq, h, reference.distance, order)
    if mode == FAMC:
        same_move = h.x >> window.sx, h.y >> window.sy
        other_move = cross_x >> window.sx, (exact_y >> window.sy) + half_line
        return blend_nearest_lines(b, window, same, same_move, other, other_move)

    def follow(opposite: bool, dmv_x: int, dmv_y: int) -> Samples:
        x, y = (cross_x, cross_y) if opposite else (h.x, h.y)
        return read(opposite, x + 8 * dmv_x, y + 16 * dmv_y)

    near = (order == 0) == (reference.distance > 0)
    first = follow(near and mode in (NFMC, MNMC), 0, 0)
    if mode in (SPMC, NFMC):
        return first
    opposite = mode in (MDMC, DPMC) or (near and mode == MNMC)
    return blend(first, follow(opposite, h.x2, h.y2), 8)


def cross_vector(seq: Sequence, h: Hypothesis, distance: int, order: int) -> tuple[int, int, int]:
    """6.4: cross_x, cross_y and exact_y, for the time between fields of opposite parity."""
    time = field_time(distance, order, 1)
    exact_y = scale(h.y, time, distance)
    cross_x = scale(h.x, time, distance)
    cross_y = exact_y
    if not seq.tools.fine_vectors:
        cross_x = to_grid(cross_x, seq.vector_shift)
        cross_y = to_grid(cross_y, seq.vector_shift + 1)
    return cross_x, cross_y, exact_y


def blend_nearest_lines(
    b: Block, window: Window, same: Samples, same_move: Vector, other: Samples, other_move: Vector
) -> Samples:
    """6.4, FAMC: the nearest line of each field, weighted by how far the other misses."""
    same_x, same_y = same_move
    other_x, other_y = other_move
    same_line = to_grid(same_y, 4)
    other_line = to_grid(other_y, 4)
    same_miss = abs(same_y - same_line)
    other_miss = abs(other_y - other_line)
    first = fetch(b, window, same, same_x, same_line)
    if same_miss == 0:
        return first
    second = fetch(b, window, other, other_x, other_line)
    return blend(first, second, scale(16, same_miss, same_miss + other_miss))


def warp_window(b: Block, window: Window, source: Samples, warp: Warp, offset: int) -> Samples:
    """6.5"""
    side = 1 << b.pic.seq.warp_tile_log
    width, height = min(side, window.width), min(side, window.height)
    result = zeros(window.width, window.height)
    for y in range(0, window.height, height):
        for x in range(0, window.width, width):
            tile = window._replace(x=window.x + x, y=window.y + y, width=width, height=height)
            centre = (2 * tile.x + width) << tile.sx, (2 * tile.y + height) << tile.sy
            u, v = warp_vector(b.pic, warp, *centre)
            moved = fetch(b, tile, source, u >> tile.sx, (v >> tile.sy) + offset)
            result[y : y + height, x : x + width] = moved
    return result


def blend_with_bdof(seq: Sequence, first: Samples, second: Samples) -> Samples:
    """6.6"""
    height, width = first.shape

    def gradient(samples: Samples, dx: int, dy: int) -> Samples:
        ahead = rectangle(samples, dx, dy, width, height)
        return ahead - rectangle(samples, -dx, -dy, width, height)

    across0 = gradient(first, 1, 0)
    down0 = gradient(first, 0, 1)
    across1 = gradient(second, 1, 0)
    down1 = gradient(second, 0, 1)
    gradient_gap_x = clamp_each(across0 - across1, -511, 511)
    gradient_gap_y = clamp_each(down0 - down1, -511, 511)
    gx = clamp_each((across0 + across1) >> (seq.depth - 7), -127, 127)
    gy = clamp_each((down0 + down1) >> (seq.depth - 7), -127, 127)
    gap = clamp_each((second - first) << (10 - seq.depth), -255, 255)

    def dot(one: Samples, other: Samples) -> Samples:
        """For each sample, the sum over its patch and the 2 samples around that."""
        padded = np.pad(one * other, 2)  # with zeros: only samples inside the array count
        sums = sliding_window_view(padded, (8, 6))[::4, ::2].sum(axis=(2, 3))
        return sums.repeat(4, axis=0).repeat(2, axis=1)

    refinement_x = solve(8 * dot(gx, gap), dot(gx, gx))
    refinement_y = solve(8 * dot(gy, gap) - refinement_x * dot(gx, gy), dot(gy, gy))
    change = gradient_gap_x * refinement_x + gradient_gap_y * refinement_y
    eighths = 4 * (first + second) + ((change + 8) >> 4)
    return seq.clip_sample((eighths + ((eighths >> 3) & 1) + 3) >> 3)


def solve(dividend: Samples, energy: Samples) -> Samples:
    """6.6: rounds towards zero."""
    size = np.minimum(np.minimum(abs(dividend), (1 << 23) - 1) // (energy + 96), 24)
    return np.sign(dividend) * size


def predict_tiles(b: Block, plane: int, h: Hypothesis) -> Samples:
    """6.7"""
    node = b.node
    sx, sy = b.pic.seq.plane_shifts(plane)
    log_width = min(node.log_width, 3 + sx)
    log_height = min(node.log_height, 3 + sy)
    result = zeros(node.width >> sx, node.height >> sy)
    for y in range(0, node.height, 1 << log_height):
        for x in range(0, node.width, 1 << log_width):
            tile = Node(node.x + x, node.y + y, log_width, log_height)
            u, v = affine_offset(h, node, tile)
            moved = replace(h, x=h.x + u, y=h.y + v, affine_terms=NO_AFFINE_TERMS)
            part = predict_hypothesis(b.as_if(tile, b.cell.motion), plane, moved)
            result[y >> sy : (y + tile.height) >> sy, x >> sx : (x + tile.width) >> sx] = part
    return result


def add_wedge(b: Block, wedge: Wedge, own: Samples, plane: int) -> Samples:
    """6.8"""
    node = b.node
    other = predict_inter(b.as_if(node, wedge.partner), plane)
    sx, sy = b.pic.seq.plane_shifts(plane)
    log_width = node.log_width - sx
    log_height = node.log_height - sy
    steepness = 3 * (node.log_width + node.log_height - 2)
    normal_x, normal_y, distance = WEDGE_LINES[wedge.shape]
    middle = 128 * min(wedge.shape, 2) - steepness * distance + 8
    y = np.arange(1 << log_height)[:, None]
    x = np.arange(1 << log_width)
    across = (steepness * normal_x * (2 * x + 1 - (1 << log_width))) >> log_width
    down = (steepness * normal_y * (2 * y + 1 - (1 << log_height))) >> log_height
    weight = clamp_each((middle + across + down) >> 4, 0, 32)
    return own + (((other - own) * weight + 16) >> 5)
