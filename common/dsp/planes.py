"""Kernels on whole rows of a plane. They read them in runs of up to 32."""

from ...jit.language import U8, Ptr, inline, kernel
from ...jit.vectors import (
    LANES,
    Vector,
    at_most,
    clip,
    dot_pairs,
    lane_numbers,
    load,
    narrow,
    splat,
    store,
    total,
    where,
    widen,
)
from .blocks import Samples


@kernel
def row_checksum(row: Samples, width: int) -> int:
    """Clause 10.1. The sum of sample × (2 × column + 1), wrapped to 32 signed bits."""
    sums = dot_pairs(splat(0, LANES), splat(0, LANES))
    weights = lane_numbers(LANES) * 2 + 1
    whole = width & -LANES
    for x in range(0, whole, LANES):
        sums += dot_pairs(load(row + x, LANES), weights)
        weights += 2 * LANES
    if whole < width:
        weights = where(lane_numbers(LANES) < width - whole, weights, 0)
        sums += dot_pairs(load(row + whole, LANES), weights)
    return total(sums)


@inline
def _round_run(target: Ptr[U8], source: Samples, shift: int) -> None:
    store(target, at_most((load(source, 32) + (1 << shift >> 1)) >> shift, 255))


@kernel
def round_to_bytes(
    target: Ptr[U8],
    target_stride: int,
    source: Samples,
    stride: int,
    width: int,
    height: int,
    shift: int,
) -> None:
    """Clause 10.2. Drop `shift` bits. Writes nothing outside the rectangle."""
    for y in range(height):
        row = target + y * target_stride
        samples = source + y * stride
        if width < 32:
            for x in range(width):
                row[x] = min((samples[x] + (1 << shift >> 1)) >> shift, 255)
            continue
        for x in range(0, width - 32, 32):
            _round_run(row + x, samples + x, shift)
        _round_run(row + (width - 32), samples + (width - 32), shift)  # may overlap the run before


@kernel
def widen_bytes(
    target: Samples, stride: int, source: Ptr[U8], width: int, height: int, shift: int
) -> None:
    """Add `shift` bits to packed rows. Touches nothing outside the rectangle."""
    for y in range(height):
        samples = target + y * stride
        row = source + y * width
        for x in range(0, width - 31, 32):
            store(samples + x, load(row + x, 32) << shift)
        for x in range(width & -32, width):
            samples[x] = row[x] << shift


@inline
def _scaled(samples: Vector, gain: int, bias: int, peak: int) -> Vector:
    return clip(narrow((widen(samples) * gain + bias) >> 8), 0, peak)


@kernel
def scale_rows(
    target: Samples,
    source: Samples,
    stride: int,
    width: int,
    height: int,
    gain: int,
    bias: int,
    peak: int,
) -> None:
    """Clause 2.5. Each sample times `gain`, plus `bias`, in 256ths. Widths are multiples of 4."""
    for y in range(height):
        for at in range(y * stride, y * stride + (width & -16), 16):
            store(target + at, _scaled(load(source + at, 16), gain, bias, peak))
        for at in range(y * stride + (width & -16), y * stride + width, 4):
            store(target + at, _scaled(load(source + at, 4), gain, bias, peak))
