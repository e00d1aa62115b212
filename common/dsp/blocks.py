"""Copying, filling and mixing rectangles of samples. Widths are multiples of 4."""

from ...jit.language import I16, Const, Ptr, inline, kernel
from ...jit.vectors import Vector, at_most, clip, load, prefetch, splat, store

Samples = Ptr[I16]
BLOCK = 64  # the largest block's side, and the stride of every scratch block
BLOCK_AREA = BLOCK * BLOCK
EVEN = 8  # `blend`'s weight for a plain average
AHEAD = BLOCK + 32  # columns; the blocks to the right will soon read and write the same rows


@inline
def _copy(
    target: Samples,
    target_stride: int,
    source: Samples,
    stride: int,
    width: int,
    height: int,
    lanes: Const,
) -> None:
    for x in range(0, width, lanes):
        for y in range(height):
            prefetch(source + (y * stride + x + AHEAD))
            store(target + (y * target_stride + x), load(source + (y * stride + x), lanes))


@kernel
def copy_block(
    target: Samples, target_stride: int, source: Samples, stride: int, width: int, height: int
) -> None:
    if width & 31 == 0:
        _copy(target, target_stride, source, stride, width, height, 32)
    elif width & 15 == 0:
        _copy(target, target_stride, source, stride, width, height, 16)
    elif width & 7 == 0:
        _copy(target, target_stride, source, stride, width, height, 8)
    else:
        _copy(target, target_stride, source, stride, width, height, 4)


@inline
def fill(target: Samples, count: int, value: int) -> None:
    """Set `count` numbers, rounded up to a multiple of 32."""
    for at in range(0, count, 32):
        store(target + at, splat(value, 32))


@inline
def _mix(first: Vector, second: Vector, weight: int) -> Vector:
    # 16 × 1023 fits in 16 bits. Halves round to even, so that repeated averaging does not drift.
    sums = first * (16 - weight) + second * weight
    return (sums + ((sums >> 4) & 1) + 7) >> 4


@inline
def _blend(
    target: Samples,
    stride: int,
    first: Samples,
    first_stride: int,
    second: Samples,
    width: int,
    height: int,
    weight: int,
    lanes: Const,
) -> None:
    for x in range(0, width, lanes):
        for y in range(height):
            one = load(first + (y * first_stride + x), lanes)
            other = load(second + (y * BLOCK + x), lanes)
            prefetch(target + (y * stride + x + AHEAD))
            store(target + (y * stride + x), _mix(one, other, weight))


@kernel
def blend(
    target: Samples,
    stride: int,
    first: Samples,
    first_stride: int,
    second: Samples,
    width: int,
    height: int,
    weight: int,
) -> None:
    """Clause 6.2. Mix `weight` sixteenths of the scratch block `second` with `first`."""
    if width >= 32:
        _blend(target, stride, first, first_stride, second, width, height, weight, 32)
    elif width == 16:
        _blend(target, stride, first, first_stride, second, width, height, weight, 16)
    elif width == 8:
        _blend(target, stride, first, first_stride, second, width, height, weight, 8)
    else:
        _blend(target, stride, first, first_stride, second, width, height, weight, 4)


@inline
def _subtract(
    residual: Samples,
    source: Samples,
    stride: int,
    prediction: Samples,
    prediction_stride: int,
    width: int,
    height: int,
    lanes: Const,
) -> None:
    for x in range(0, width, lanes):
        for y in range(height):
            wanted = load(source + (y * stride + x), lanes)
            predicted = load(prediction + (y * prediction_stride + x), lanes)
            store(residual + (y * width + x), wanted - predicted)


@kernel
def subtract(
    residual: Samples,
    source: Samples,
    stride: int,
    prediction: Samples,
    prediction_stride: int,
    width: int,
    height: int,
) -> None:
    """The residual's rows are packed: its stride is its width."""
    if width >= 32:
        _subtract(residual, source, stride, prediction, prediction_stride, width, height, 32)
    elif width == 16:
        _subtract(residual, source, stride, prediction, prediction_stride, width, height, 16)
    elif width == 8:
        _subtract(residual, source, stride, prediction, prediction_stride, width, height, 8)
    else:
        _subtract(residual, source, stride, prediction, prediction_stride, width, height, 4)


@inline
def _add(
    target: Samples,
    stride: int,
    residual: Samples,
    width: int,
    height: int,
    peak: int,
    lanes: Const,
) -> None:
    for x in range(0, width, lanes):
        for y in range(height):
            at = target + (y * stride + x)
            change = at_most(load(residual + (y * width + x), lanes), peak)  # the sum cannot wrap
            store(at, clip(load(at, lanes) + change, 0, peak))


@kernel
def add_residual(
    target: Samples, stride: int, residual: Samples, width: int, height: int, peak: int
) -> None:
    """Clause 8.1. The residual has packed rows."""
    if width >= 16:
        _add(target, stride, residual, width, height, peak, 16)
    elif width == 8:
        _add(target, stride, residual, width, height, peak, 8)
    else:
        _add(target, stride, residual, width, height, peak, 4)
