"""Intra prediction from the samples above and left of a block, into a scratch block.

`above[0]` and `left[0]` touch the block's first column and row, and index -1 of both is the
corner. Both hold width + height + 2 samples, and 16 more may be read. Rows are written in runs
of 16, and up to 8 rows however low the block.
"""

import numpy as np

from ...jit.language import I16, Table, bit_length, inline, kernel, local_array
from ...jit.vectors import (
    Vector,
    at_most,
    clip,
    dot_pairs,
    lane_numbers,
    load,
    narrow,
    splat,
    store,
    widen,
)
from .blocks import BLOCK, BLOCK_AREA, Samples
from .interpolation import TAP_BITS, weigh
from .shuffles import transpose_block

PLANAR = 0
DC = 1
FIRST_ANGLE = 2  # from the bottom left
HORIZONTAL = 18
DIAGONAL = 34  # from the top left
VERTICAL = 50
DIRECTIONS = 67
EDGE_ROOM = 2 * BLOCK + 32
MODEL_BITS = 8  # fraction bits of the slope from luma to chroma

# Samples moved per 32 rows, by the number of directions away from vertical or horizontal.
SLOPES = Table(I16, [0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 23, 26, 29, 32])
# By the mean of a block's log sizes: directions further than this from both axes are smoothed.
SMOOTHING_FROM = Table(I16, [16, 16, 16, 14, 2, 0, 0])


def _angle_taps() -> np.ndarray:
    """For 32 phases: a cubic through the samples, then a smoothing filter."""
    t = np.arange(32)[:, None] / 32
    cubic = np.hstack(
        [-t * (t - 1) * (t - 2) / 6, 0 * t, -t * (t + 1) * (t - 2) / 2, t * (t + 1) * (t - 1) / 6]
    )
    smoothing = np.hstack([1 - t, 0 * t, 1 + t, t]) / 4
    taps = np.rint(128 * np.stack([cubic, smoothing]))
    taps[..., 1] = 128 - taps.sum(axis=-1)  # the second tap is whatever completes the sum
    return taps


ANGLE_TAPS = Table(I16, _angle_taps)
_LINE_ROOM = BLOCK + EDGE_ROOM


@inline
def _fade(distance: Vector, log_area: int) -> Vector:
    """Clause 7.2. The weight, of 64, that an edge still has at a distance."""
    return splat(32, 16) >> at_most((distance << 1) >> ((log_area - 2) >> 2), 6)


@inline
def _planar_or_dc(
    target: Samples, above: Samples, left: Samples, log_width: int, log_height: int, planar: bool
) -> None:
    """Clause 7.2. Either is then pulled towards the edges near them (PDPC)."""
    width, height = 1 << log_width, 1 << log_height
    log_area = log_width + log_height
    mean = 0
    if not planar:
        for x in range(width):
            mean += above[x] << log_height
        for y in range(height):
            mean += left[y] << log_width
        mean = (mean + (1 << log_area)) >> (log_area + 1)
    for x in range(0, width, 16):
        columns = lane_numbers(16) + x
        top = widen(load(above + x, 16))
        right_share = widen(columns + 1)
        left_fade = widen(_fade(columns, log_area))
        for y in range(height):
            value = widen(splat(mean, 16))
            if planar:
                down = top * (height - 1 - y) + left[height] * (y + 1)
                across = right_share * (above[width] - left[y]) + (left[y] << log_width)
                value = (down << log_width) + (across << log_height) + (1 << log_area)
                value >>= log_area + 1
            top_fade = 32 >> min((y << 1) >> ((log_area - 2) >> 2), 6)
            pull = (top - value) * top_fade - (value - left[y]) * left_fade
            store(target + (y * BLOCK + x), narrow(value + ((pull + 32) >> 6)))


@inline
def _straight(
    target: Samples, main: Samples, side: Samples, width: int, height: int, peak: int
) -> None:
    """Clause 7.3. Copy `main` down. Near the side, add that edge's change from the corner."""
    for x in range(0, width, 16):
        fade = _fade(lane_numbers(16) + x, bit_length(width * height) - 1)
        for y in range(height):
            change = (fade * (side[y] - side[-1]) + 31) >> 6  # 32 × 1023 + 31 just fits
            store(target + (y * BLOCK + x), clip(load(main + x, 16) + change, 0, peak))


@inline
def _slanted(
    target: Samples,
    main: Samples,
    side: Samples,
    width: int,
    height: int,
    slope: int,
    smooth: bool,
    peak: int,
) -> None:
    """Clause 7.3. Each row is `main`, moved by `slope` 32nds of a sample more than the last."""
    inverse = (512 * 32 + (abs(slope) >> 1)) // abs(slope)  # rows for each column, in 512ths
    if slope < 0:  # carry the side's samples along the direction, onto the main edge's line
        line = local_array(I16, _LINE_ROOM) + (BLOCK + 2)
        for x in range(-1, width + 18, 16):
            store(line + x, load(main + x, 16))
        for back in range(1, 1 - ((height * slope) >> 5)):
            line[-1 - back] = side[min((back * inverse + 256) >> 9, height) - 1]
        main = line
    for y in range(height):
        moved = (y + 1) * slope  # in 32nds of a sample
        taps = ANGLE_TAPS + 4 * (32 * smooth + (moved & 31))
        for x in range(0, width, 16):
            first = main + (x + (moved >> 5) - 1)
            row = weigh(first, 1, taps, 1 << (TAP_BITS - 1), TAP_BITS, 4, 16)
            store(target + (y * BLOCK + x), clip(row, 0, peak))
    if slope >= 12:  # the same line, followed backwards, soon meets the side
        scale = min(2, bit_length(height) - bit_length(3 * inverse - 2) + 8)
        columns = min(width, 3 << scale) if scale >= 0 else 0
        for x in range(columns):
            weight = 32 >> ((x << 1) >> scale)
            drop = ((x + 1) * inverse + 256) >> 9
            for y in range(height):
                at = y * BLOCK + x
                far = side[min(y + drop, width + height - 1)]
                target[at] += ((far - target[at]) * weight + 32) >> 6


@kernel
def predict_intra(
    target: Samples,
    above: Samples,
    left: Samples,
    log_width: int,
    log_height: int,
    direction: int,
    peak: int,
) -> None:
    """Clause 7."""
    if direction < FIRST_ANGLE:
        _planar_or_dc(target, above, left, log_width, log_height, direction == PLANAR)
        return
    width, height = 1 << log_width, 1 << log_height
    turn = direction - VERTICAL
    rows = target
    if direction < DIAGONAL:  # predict the transposed block, which is then a vertical one
        width, height = height, width
        above, left = left, above
        turn = HORIZONTAL - direction
        rows = local_array(I16, BLOCK_AREA)
    if turn == 0:
        _straight(rows, above, left, width, height, peak)
    else:
        slope = SLOPES[turn] if turn > 0 else -SLOPES[-turn]
        smooth = abs(turn) > SMOOTHING_FROM[(log_width + log_height) >> 1]
        _slanted(rows, above, left, width, height, slope, smooth, peak)
    if direction < DIAGONAL:
        transpose_block(target, rows, width, height)


@kernel
def predict_from_luma(
    target: Samples,
    luma: Samples,
    stride: int,
    width: int,
    height: int,
    shift_x: int,
    shift_y: int,
    slope: int,
    offset: int,
    peak: int,
) -> None:
    """Clause 7.4. Chroma as a linear function of the sum of four luma samples (some twice)."""
    for y in range(height):
        upper = luma + (y << shift_y) * stride
        lower = upper + shift_y * stride
        for x in range(0, width, 16):
            if shift_x:
                both = load(upper + 2 * x, 32) + load(lower + 2 * x, 32)
                sums = dot_pairs(both, splat(1, 32))
            else:
                sums = widen(load(upper + x, 16) + load(lower + x, 16)) << 1
            chroma = narrow((sums * slope + offset) >> (MODEL_BITS + 2))
            store(target + (y * BLOCK + x), clip(chroma, 0, peak))
