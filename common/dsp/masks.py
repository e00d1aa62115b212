"""Mixing two predictions by a weight that changes across the block."""

from ...jit.language import I16, Const, Ptr, inline, kernel
from ...jit.vectors import Vector, clip, load, store
from .blocks import BLOCK, Samples

MASK_BITS = 5  # 32 × 1023 + 16 fits in 16 bits
FULL_MASK = 1 << MASK_BITS
RAMP_BITS = 4  # further fraction bits of a ramp's terms


@inline
def _mix_run(at: Samples, other: Samples, weights: Vector, lanes: Const) -> None:
    own = load(at, lanes)
    change = (load(other, lanes) - own) * weights
    store(at, own + ((change + FULL_MASK // 2) >> MASK_BITS))


@inline
def _mix_by_sides(
    target: Samples,
    stride: int,
    other: Samples,
    width: int,
    height: int,
    across: Ptr[I16],
    down: Ptr[I16],
    lanes: Const,
) -> None:
    for x in range(0, width, lanes):
        columns = load(across + x, lanes)
        for y in range(height):
            weights = clip((columns + down[y]) >> RAMP_BITS, 0, FULL_MASK)
            _mix_run(target + (y * stride + x), other + (y * BLOCK + x), weights, lanes)


@kernel
def mix_by_mask(
    target: Samples,
    stride: int,
    other: Samples,
    width: int,
    height: int,
    across: Ptr[I16],
    down: Ptr[I16],
) -> None:
    """Clause 6.8. The scratch block's weight is a column's term plus a row's. Widths from 4."""
    if width >= 16:
        _mix_by_sides(target, stride, other, width, height, across, down, 16)
    elif width == 8:
        _mix_by_sides(target, stride, other, width, height, across, down, 8)
    else:
        _mix_by_sides(target, stride, other, width, height, across, down, 4)
