"""How far two rectangles of samples differ. Widths are multiples of 4, and heights of 2."""

from ...common.dsp.blocks import Samples
from ...jit.language import I32, Const, Ptr, inline, kernel
from ...jit.vectors import (
    LANES,
    Vector,
    dot_pairs,
    larger,
    load,
    splat,
    total,
    widen,
    zip_high,
    zip_low,
)


@inline
def _sum_rows(
    one: Samples,
    stride: int,
    other: Samples,
    other_stride: int,
    width: int,
    height: int,
    squared: bool,
    lanes: Const,
) -> int:
    sums = dot_pairs(splat(0, lanes), splat(0, lanes))  # 64×64 squares of 1023 fit in 4 lanes
    for x in range(0, width, lanes):
        ours = one + x
        theirs = other + x
        for _ in range(height >> 1):
            upper = load(ours, lanes) - load(theirs, lanes)
            lower = load(ours + stride, lanes) - load(theirs + other_stride, lanes)
            if squared:
                sums += dot_pairs(upper, upper) + dot_pairs(lower, lower)
            else:
                sums += dot_pairs(abs(upper) + abs(lower), splat(1, lanes))
            ours += 2 * stride
            theirs += 2 * other_stride
    return total(widen(sums)) if squared else total(sums)


@inline
def _difference(
    one: Samples,
    stride: int,
    other: Samples,
    other_stride: int,
    width: int,
    height: int,
    squared: bool,
) -> int:
    if width & 31 == 0:
        return _sum_rows(one, stride, other, other_stride, width, height, squared, 32)
    if width & 15 == 0:
        return _sum_rows(one, stride, other, other_stride, width, height, squared, 16)
    if width & 7 == 0:
        return _sum_rows(one, stride, other, other_stride, width, height, squared, 8)
    sums = 0
    for x in range(0, width, 4):
        sums += _sum_rows(one + x, stride, other + x, other_stride, 4, height, squared, 4)
    return sums


@kernel
def sad(
    one: Samples, stride: int, other: Samples, other_stride: int, width: int, height: int
) -> int:
    return _difference(one, stride, other, other_stride, width, height, False)


@inline
def _sad_around(
    sads: Ptr[I32],
    one: Samples,
    stride: int,
    other: Samples,
    other_stride: int,
    step: int,
    width: int,
    height: int,
    lanes: Const,
) -> None:
    ones = splat(1, lanes)
    right = left = below = above = dot_pairs(splat(0, lanes), splat(0, lanes))
    for x in range(0, width, lanes):
        # Sums down these columns. 32 differences of 1023 fit in 16 bits.
        to_right = to_left = to_below = to_above = splat(0, lanes)
        for y in range(height):
            wanted = load(one + (y * stride + x), lanes)
            at = other + (y * other_stride + x)
            to_right += abs(load(at + 1, lanes) - wanted)
            to_left += abs(load(at - 1, lanes) - wanted)
            to_below += abs(load(at + step, lanes) - wanted)
            to_above += abs(load(at - step, lanes) - wanted)
        right += dot_pairs(to_right, ones)
        left += dot_pairs(to_left, ones)
        below += dot_pairs(to_below, ones)
        above += dot_pairs(to_above, ones)
    sads[0] = total(right)
    sads[1] = total(left)
    sads[2] = total(below)
    sads[3] = total(above)


@kernel
def sad_around(
    sads: Ptr[I32],
    one: Samples,
    stride: int,
    other: Samples,
    other_stride: int,
    step: int,
    width: int,
    height: int,
) -> None:
    """With `other` moved a sample right and left, and a `step` on and back.

    Widths from 8; heights up to 32.
    """
    if width >= 16:
        _sad_around(sads, one, stride, other, other_stride, step, width, height, 16)
    else:
        _sad_around(sads, one, stride, other, other_stride, step, width, height, 8)


@kernel
def sse(
    one: Samples, stride: int, other: Samples, other_stride: int, width: int, height: int
) -> int:
    """For up to 64×64."""
    return _difference(one, stride, other, other_stride, width, height, True)


@inline
def _four_rows(
    one: Samples, stride: int, other: Samples, other_stride: int, lanes: Const
) -> tuple[Vector, Vector, Vector, Vector]:
    """The Hadamard transform down four rows of differences."""
    a = load(one, lanes) - load(other, lanes)
    b = load(one + stride, lanes) - load(other + other_stride, lanes)
    c = load(one + 2 * stride, lanes) - load(other + 2 * other_stride, lanes)
    d = load(one + 3 * stride, lanes) - load(other + 3 * other_stride, lanes)
    a, b, c, d = a + b, a - b, c + d, c - d
    return a + c, a - c, b + d, b - d


@inline
def _across(one: Vector, other: Vector, lanes: Const) -> Vector:
    """Half the summed sizes of the Hadamard transforms along each 8 lanes of two rows.

    |a + b| + |a - b| is twice the larger size, which spares the one stage that would overflow.
    """
    for _ in range(2):
        low, high = zip_low(one, other, 1), zip_high(one, other, 1)
        one, other = low + high, low - high
    sizes = larger(abs(zip_low(one, other, 1)), abs(zip_high(one, other, 1)))
    return dot_pairs(sizes, splat(1, lanes))


@inline
def _satd(
    one: Samples,
    stride: int,
    other: Samples,
    other_stride: int,
    width: int,
    height: int,
    lanes: Const,
) -> int:
    sums = dot_pairs(splat(0, lanes), splat(0, lanes))
    for x in range(0, width, lanes):
        for y in range(0, height, 8):
            near = one + (y * stride + x)
            far = other + (y * other_stride + x)
            a, b, c, d = _four_rows(near, stride, far, other_stride, lanes)
            e = f = g = h = splat(0, lanes)
            if height > 4:
                e, f, g, h = _four_rows(
                    near + 4 * stride, stride, far + 4 * other_stride, other_stride, lanes
                )
            sums += _across(a + e, a - e, lanes) + _across(b + f, b - f, lanes)
            sums += _across(c + g, c - g, lanes) + _across(d + h, d - h, lanes)
    return total(sums) >> 1 if height > 4 else total(sums) * 3 >> 3


@kernel
def satd(
    one: Samples, stride: int, other: Samples, other_stride: int, width: int, height: int
) -> int:
    """A quarter of the summed sizes of 8×8 Hadamard transforms. Widths from 8; heights from 4.

    A height of 4 is filled up with zeros and weighted 3/4, which brings it to the same scale.
    """
    if width >= LANES:
        return _satd(one, stride, other, other_stride, width, height, LANES)
    if width == 16:
        return _satd(one, stride, other, other_stride, width, height, 16)
    return _satd(one, stride, other, other_stride, width, height, 8)


@kernel
def combing(
    one: Samples, stride: int, other: Samples, other_stride: int, width: int, height: int
) -> bool:
    """Whether a difference is smoother down each field than down the frame. Widths from 8."""
    frame = fields = dot_pairs(splat(0, 8), splat(0, 8))
    for x in range(0, width, 8):
        upper = load(one + x, 8) - load(other + x, 8)
        middle = load(one + (stride + x), 8) - load(other + (other_stride + x), 8)
        for y in range(2, height):
            lower = load(one + (y * stride + x), 8) - load(other + (y * other_stride + x), 8)
            frame += dot_pairs(abs(lower - middle), splat(1, 8))
            fields += dot_pairs(abs(lower - upper), splat(1, 8))
            upper = middle
            middle = lower
    return total(fields) < total(frame)
