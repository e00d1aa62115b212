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
    # Interleave single samples of two rows, then pairs of four rows, then fours of all eight.
    s0, s1 = zip_low(r0, r1, 1), zip_high(r0, r1, 1)
    s2, s3 = zip_low(r2, r3, 1), zip_high(r2, r3, 1)
    s4, s5 = zip_low(r4, r5, 1), zip_high(r4, r5, 1)
    s6, s7 = zip_low(r6, r7, 1), zip_high(r6, r7, 1)
    p0, p1 = zip_low(s0, s2, 2), zip_high(s0, s2, 2)
    p2, p3 = zip_low(s1, s3, 2), zip_high(s1, s3, 2)
    p4, p5 = zip_low(s4, s6, 2), zip_high(s4, s6, 2)
    p6, p7 = zip_low(s5, s7, 2), zip_high(s5, s7, 2)
    store(target, zip_low(p0, p4, 4))
    store(target + target_stride, zip_high(p0, p4, 4))
    store(target + 2 * target_stride, zip_low(p1, p5, 4))
    store(target + 3 * target_stride, zip_high(p1, p5, 4))
    store(target + 4 * target_stride, zip_low(p2, p6, 4))
    store(target + 5 * target_stride, zip_high(p2, p6, 4))
    store(target + 6 * target_stride, zip_low(p3, p7, 4))
    store(target + 7 * target_stride, zip_high(p3, p7, 4))


@kernel
def transpose_block(target: Samples, source: Samples, width: int, height: int) -> None:
    """Between scratch blocks. The source's sides are rounded up to 8."""
    for y in range(0, height, 8):
        for x in range(0, width, 8):
            transpose_groups(target + (x * BLOCK + y), BLOCK, source + (y * BLOCK + x), BLOCK, 8)
