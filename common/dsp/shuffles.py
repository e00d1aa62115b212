"""Transposition, for the kernels that treat columns as they treat rows."""

from ...jit.language import Const, inline, kernel
from ...jit.vectors import load, store, zip_high, zip_low
from .blocks import BLOCK, Samples


@inline
def transpose_groups(
    target: Samples, target_stride: int, source: Samples, stride: int, lanes: Const
) -> None:
    """Transpose each 8×8 square of a strip of 8 rows by `lanes`, where it stands."""
    r0, r1 = load(source, lanes), load(source + stride, lanes)
    r2, r3 = load(source + 2 * stride, lanes), load(source + 3 * stride, lanes)
    r4, r5 = load(source + 4 * stride, lanes), load(source + 5 * stride, lanes)
    r6, r7 = load(source + 6 * stride, lanes), load(source + 7 * stride, lanes)
    r0, r1, r2, r3 = (
        zip_low(r0, r1, 1),
        zip_high(r0, r1, 1),
        zip_low(r2, r3, 1),
        zip_high(r2, r3, 1),
    )
    r4, r5, r6, r7 = (
        zip_low(r4, r5, 1),
        zip_high(r4, r5, 1),
        zip_low(r6, r7, 1),
        zip_high(r6, r7, 1),
    )
    r0, r1, r2, r3 = (
        zip_low(r0, r2, 2),
        zip_high(r0, r2, 2),
        zip_low(r1, r3, 2),
        zip_high(r1, r3, 2),
    )
    r4, r5, r6, r7 = (
        zip_low(r4, r6, 2),
        zip_high(r4, r6, 2),
        zip_low(r5, r7, 2),
        zip_high(r5, r7, 2),
    )
    store(target, zip_low(r0, r4, 4))
    store(target + target_stride, zip_high(r0, r4, 4))
    store(target + 2 * target_stride, zip_low(r1, r5, 4))
    store(target + 3 * target_stride, zip_high(r1, r5, 4))
    store(target + 4 * target_stride, zip_low(r2, r6, 4))
    store(target + 5 * target_stride, zip_high(r2, r6, 4))
    store(target + 6 * target_stride, zip_low(r3, r7, 4))
    store(target + 7 * target_stride, zip_high(r3, r7, 4))


@kernel
def transpose_block(target: Samples, source: Samples, width: int, height: int) -> None:
    """Between scratch blocks. The source's sides are rounded up to 8."""
    for y in range(0, height, 8):
        for x in range(0, width, 8):
            transpose_groups(target + (x * BLOCK + y), BLOCK, source + (y * BLOCK + x), BLOCK, 8)
