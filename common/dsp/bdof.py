"""Bi-directional optical flow (BDOF): averages two predictions along the motion that parts them.

If the truth is `first` moved by v and `second` moved by -v, their difference is about v times
the sum of their gradients. Least squares over a window of 6×8 gives v for the 2×4 samples in its
middle, and their average is corrected by v times the difference of the gradients. Nothing is sent.
"""

from ...jit.language import I16, I32, Const, Ptr, inline, kernel, local_array
from ...jit.vectors import (
    LANES,
    Vector,
    clip,
    divide,
    dot_pairs,
    lane_numbers,
    load,
    load_like,
    narrow,
    prefetch,
    splat,
    store,
    stretch,
    where,
)
from .blocks import AHEAD, BLOCK, BLOCK_AREA, Samples

MAX_REFINEMENT = 24  # in 32nds of a sample
DAMPING = 96  # added to the gradients' energy, so that noise in flat areas finds no motion
MAX_DIVIDEND = (1 << 23) - 1
# Of products of the gradients in x and y and the difference d: xx, xy, yy, xd and yd.
_SUMS = 5
# Limits that keep each product, and each sum of them, inside its lanes.
_MAX_GRADIENT = 127
_MAX_GRADIENT_GAP = 511
_MAX_GAP = 255
_ROW = BLOCK // 2 + 16  # one sum for each two columns, and a zero on either side
_SUMS_AREA = _SUMS * _ROW * (BLOCK // 4) + 16
_GRADIENTS_AREA = 2 * BLOCK_AREA


@inline
def _gradients(
    at: Samples, up: int, down: int, leftmost: Vector, rightmost: Vector, lanes: Const
) -> tuple[Vector, Vector]:
    """Clause 6.6. Twice the gradient across and down. At the border, a sample repeats."""
    centre = load(at, lanes)
    left = where(leftmost, centre, load(at - 1, lanes))
    right = where(rightmost, centre, load(at + 1, lanes))
    return right - left, load(at + down, lanes) - load(at - up, lanes)


@inline
def _accumulate(sums: Ptr[I32], value: Vector, pair: int, last: int) -> None:
    """Each two rows count for their own four, and for the four that they touch."""
    own = sums + (pair >> 1) * _SUMS * _ROW
    store(own, load_like(own, value) + value)
    if 0 < pair < last:
        touched = own + (_SUMS * _ROW if pair & 1 else -_SUMS * _ROW)
        store(touched, load_like(touched, value) + value)


@inline
def _measure(
    sums: Ptr[I32],
    gradients: Samples,
    first: Samples,
    second: Samples,
    stride: int,
    x: int,
    width: int,
    height: int,
    depth: int,
    lanes: Const,
) -> None:
    """Clause 6.6. For a strip of columns: the sums, and the two predictions' gaps in gradient."""
    leftmost = lane_numbers(lanes) + x < 1
    rightmost = lane_numbers(lanes) + x > width - 2
    last = (height >> 1) - 1
    for pair in range(last + 1):
        xx = xy = yy = xd = yd = dot_pairs(splat(0, lanes), splat(0, lanes))  # 32-bit zeros
        for line in range(2):
            y = 2 * pair + line
            up = stride if y else 0
            down = stride if y < height - 1 else 0
            at = y * stride + x
            across0, down0 = _gradients(first + at, up, down, leftmost, rightmost, lanes)
            across1, down1 = _gradients(second + at, up, down, leftmost, rightmost, lanes)
            gap_across = clip(across0 - across1, -_MAX_GRADIENT_GAP, _MAX_GRADIENT_GAP)
            gap_down = clip(down0 - down1, -_MAX_GRADIENT_GAP, _MAX_GRADIENT_GAP)
            store(gradients + (2 * y * BLOCK + x), gap_across)
            store(gradients + ((2 * y + 1) * BLOCK + x), gap_down)
            gx = clip((across0 + across1) >> (depth - 7), -_MAX_GRADIENT, _MAX_GRADIENT)
            gy = clip((down0 + down1) >> (depth - 7), -_MAX_GRADIENT, _MAX_GRADIENT)
            gap = load(second + at, lanes) - load(first + at, lanes)
            gap = clip(gap << (10 - depth), -_MAX_GAP, _MAX_GAP)
            xx += dot_pairs(gx, gx)
            xy += dot_pairs(gx, gy)
            yy += dot_pairs(gy, gy)
            xd += dot_pairs(gx, gap)
            yd += dot_pairs(gy, gap)
        at = sums + (x >> 1)
        _accumulate(at, xx, pair, last)
        _accumulate(at + _ROW, xy, pair, last)
        _accumulate(at + 2 * _ROW, yy, pair, last)
        _accumulate(at + 3 * _ROW, xd, pair, last)
        _accumulate(at + 4 * _ROW, yd, pair, last)


@inline
def _window(sums: Ptr[I32], like: Vector) -> Vector:
    """Clause 6.6. A sum over six columns: a patch's own two, and two on each side."""
    return load_like(sums - 1, like) + load_like(sums, like) + load_like(sums + 1, like)


@inline
def _solve(dividend: Vector, energy: Vector) -> Vector:
    """Clause 6.6."""
    quotient = divide(clip(dividend, -MAX_DIVIDEND, MAX_DIVIDEND), energy + DAMPING)
    return clip(quotient, -MAX_REFINEMENT, MAX_REFINEMENT)


@inline
def _blend(
    target: Samples,
    target_stride: int,
    first: Samples,
    second: Samples,
    stride: int,
    width: int,
    height: int,
    depth: int,
    lanes: Const,
) -> None:
    sums = local_array(I32, _SUMS_AREA) + 16
    gradients = local_array(I16, _GRADIENTS_AREA)
    zero = dot_pairs(splat(0, lanes), splat(0, lanes))
    for row in range(_SUMS * (height >> 2)):
        sums[row * _ROW - 1] = sums[row * _ROW + (width >> 1)] = 0
        for x in range(0, width, lanes):
            store(sums + (row * _ROW + (x >> 1)), zero)
    for x in range(0, width, lanes):
        _measure(sums, gradients, first, second, stride, x, width, height, depth, lanes)
    for top in range(0, height, 4):
        for x in range(0, width, lanes):
            at = sums + ((top >> 2) * _SUMS * _ROW + (x >> 1))
            xx = _window(at, zero)
            xy = _window(at + _ROW, zero)
            yy = _window(at + 2 * _ROW, zero)
            xd = _window(at + 3 * _ROW, zero)
            yd = _window(at + 4 * _ROW, zero)
            refinement_x = _solve(xd << 3, xx)
            refinement_y = _solve((yd << 3) - refinement_x * xy, yy)  # from what x leaves over
            across = stretch(narrow(refinement_x), 2)
            down = stretch(narrow(refinement_y), 2)
            for y in range(top, top + 4):
                gradient = gradients + (2 * y * BLOCK + x)
                # 2 × 24 × 511 fits in 16 bits.
                change = load(gradient, lanes) * across + load(gradient + BLOCK, lanes) * down
                offset = y * stride + x
                both = load(first + offset, lanes) + load(second + offset, lanes)
                eighths = (both << 2) + ((change + 8) >> 4)
                rounded = (eighths + ((eighths >> 3) & 1) + 3) >> 3  # halves go to even
                prefetch(target + (y * target_stride + x + AHEAD))
                store(target + (y * target_stride + x), clip(rounded, 0, (1 << depth) - 1))


@kernel
def blend_with_bdof(
    target: Samples,
    target_stride: int,
    first: Samples,
    second: Samples,
    stride: int,
    width: int,
    height: int,
    depth: int,
) -> None:
    """Clause 6.6. For widths from 8 and heights from 4.

    Reads, and ignores, a sample beyond each row's ends.
    """
    if width >= LANES:
        _blend(target, target_stride, first, second, stride, width, height, depth, LANES)
    elif width == 16:
        _blend(target, target_stride, first, second, stride, width, height, depth, 16)
    else:
        _blend(target, target_stride, first, second, stride, width, height, depth, 8)
