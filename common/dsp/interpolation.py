"""Sub-sample interpolation. Taps are data, so one separable filter serves every filter set."""

from ..jit.language import I16, Const, Ptr, clamp, inline, kernel, local_array
from ..jit.vectors import (
    Vector,
    clip,
    dot_pairs,
    head,
    lane_numbers,
    load,
    load_pair,
    mask_bits,
    pack,
    splat,
    store,
    where,
    zip_high,
    zip_low,
)
from .blocks import BLOCK, Samples, copy_block

TAPS = 8  # for the samples from 3 before the position to 4 after it
TAPS_BEFORE = 3
TAP_BITS = 7  # taps sum to 128
FIRST_PASS_SHIFT = 4  # keeps 3 more bits than a sample has, with room for fourfold overshoot
APRON_STRIDE = BLOCK + 32
APRON_AREA = APRON_STRIDE * (BLOCK + TAPS)
_FIRST_PASS_AREA = BLOCK * (BLOCK + TAPS)
_OUTER_TAPS = 0b11000011


@inline
def weigh(
    source: Samples, step: int, taps: Ptr[I16], rounding: int, shift: int, count: Const,
    lanes: Const,
) -> Vector:  # fmt: skip
    """Filter `lanes` positions at once. Any 8 taps within ±4096 fit the 32-bit sums."""
    low = dot_pairs(splat(0, lanes), splat(0, lanes)) + rounding
    high = low
    for tap in range(0, count, 2):
        one, other = load(source + tap * step, lanes), load(source + (tap + 1) * step, lanes)
        pair = load_pair(taps + tap, lanes)
        low += dot_pairs(zip_low(one, other, 1), pair)
        high += dot_pairs(zip_high(one, other, 1), pair)
    return pack(low >> shift, high >> shift)


@inline
def _pass(
    target: Samples, target_stride: int, source: Samples, stride: int, step: int, width: int,
    height: int, taps: Ptr[I16], shift: int, peak: int, count: Const, lanes: Const,
) -> None:  # fmt: skip
    """With `peak` 0 this is a first pass, which neither rounds nor clips."""
    rounding = 1 << (shift - 1) if peak else 0
    low, high = 0 if peak else -32768, peak if peak else 32767
    held = local_array(I16, TAPS)  # a copy, so that the compiler can keep the taps in registers
    store(held, load(taps, TAPS))
    skipped = (TAPS - count) >> 1
    for x in range(0, width, lanes):
        at, out = source + (x + (skipped - TAPS_BEFORE) * step), target + x
        for _ in range(height):
            row = clip(weigh(at, step, held + skipped, rounding, shift, count, lanes), low, high)
            if lanes == 8 and width < 8:
                store(out, head(row, 4))
            else:
                store(out, row)
            at += stride
            out += target_stride


@inline
def _filter(
    target: Samples, target_stride: int, source: Samples, stride: int, step: int, width: int,
    height: int, taps: Ptr[I16], shift: int, peak: int, count: Const,
) -> None:  # fmt: skip
    if width >= 32:
        _pass(
            target, target_stride, source, stride, step, width, height, taps, shift, peak, count, 32
        )
    elif width == 16:
        _pass(
            target, target_stride, source, stride, step, width, height, taps, shift, peak, count, 16
        )
    else:
        _pass(
            target, target_stride, source, stride, step, width, height, taps, shift, peak, count, 8
        )


@inline
def _used(taps: Ptr[I16]) -> int:
    """A bit for each tap that differs from the filter that changes nothing."""
    lane = lane_numbers(TAPS)
    identity = where(abs(lane - TAPS_BEFORE) < 1, splat(1 << TAP_BITS, TAPS), 0)
    return mask_bits(abs(load(taps, TAPS) - identity) > 0)


@inline
def _interpolate(
    target: Samples, target_stride: int, source: Samples, stride: int, width: int, height: int,
    across: Ptr[I16], down: Ptr[I16], peak: int, count: Const,
) -> None:  # fmt: skip
    step, taps, shift = stride, down, TAP_BITS
    if not _used(down):
        step, taps = 1, across
    elif _used(across):
        before = (count >> 1) - 1
        rows = local_array(I16, _FIRST_PASS_AREA)
        _filter(rows, BLOCK, source - before * stride, stride, 1, width, height + count - 1,
                across, FIRST_PASS_SHIFT, 0, count)  # fmt: skip
        source, stride, step = rows + before * BLOCK, BLOCK, BLOCK
        shift = 2 * TAP_BITS - FIRST_PASS_SHIFT
    _filter(target, target_stride, source, stride, step, width, height, taps, shift, peak, count)


@kernel
def interpolate(
    target: Samples, target_stride: int, source: Samples, stride: int, width: int, height: int,
    across: Ptr[I16], down: Ptr[I16], peak: int,
) -> None:  # fmt: skip
    """Filter across, then down. Writes at least 4 columns and reads at least 8, plus the taps'."""
    used = _used(across) | _used(down)
    if not used:
        copy_block(target, target_stride, source, stride, width, height)
    elif used & _OUTER_TAPS:
        _interpolate(target, target_stride, source, stride, width, height, across, down, peak, 8)
    else:
        _interpolate(target, target_stride, source, stride, width, height, across, down, peak, 4)


@kernel
def copy_clamped(
    target: Samples, target_stride: int, plane: Samples, stride: int, plane_width: int,
    plane_height: int, left: int, top: int, width: int, height: int,
) -> None:  # fmt: skip
    """Copy a rectangle that may lie anywhere, repeating the plane's edges outside it.

    Writes whole runs of 32, and reads up to 32 samples beyond either end of a row.
    """
    for x in range(0, width, 32):
        start = clamp(left + x, -32, plane_width)
        columns = lane_numbers(32) + start
        before, after = columns < 0, columns > plane_width - 1
        for y in range(height):
            row = plane + clamp(top + y, 0, plane_height - 1) * stride
            inside = where(after, row[plane_width - 1], load(row + start, 32))
            store(target + (y * target_stride + x), where(before, row[0], inside))
