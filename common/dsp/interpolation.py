"""Sub-sample interpolation. Taps are data, so one separable filter serves every filter set."""

from ...jit.language import I16, Const, Ptr, clamp, inline, kernel, local_array
from ...jit.vectors import (
    LANES,
    Vector,
    clip,
    dot_pairs,
    head,
    join,
    lane_numbers,
    load,
    load_pair,
    mask_bits,
    neighbour_pairs,
    pack,
    prefetch,
    splat,
    store,
    tail,
    where,
    zip_high,
    zip_low,
)
from .blocks import AHEAD, BLOCK, Samples, copy_block

TAPS = 8  # for the samples from 3 before the position to 4 after it
TAPS_BEFORE = 3
TAP_BITS = 7  # taps sum to 128
FIRST_PASS_SHIFT = 4  # keeps 3 more bits than a sample has, with room for fourfold overshoot
APRON_STRIDE = BLOCK + 32
APRON_AREA = APRON_STRIDE * (BLOCK + TAPS)
_FIRST_PASS_AREA = BLOCK * (BLOCK + TAPS + 1)
_HALF = 1 << (TAP_BITS - 1)
_OUTER_TAPS = 0b11000011  # a `long` filter uses some of these, and a short one the middle four


@inline
def weigh(
    source: Samples,
    step: int,
    taps: Ptr[I16],
    rounding: int,
    shift: int,
    count: Const,
    lanes: Const,
) -> Vector:
    """Filter `lanes` positions at once. Any 8 taps within ±4096 fit the 32-bit sums."""
    low = dot_pairs(splat(0, lanes), splat(0, lanes)) + rounding
    high = low
    for tap in range(0, count, 2):
        one = load(source + tap * step, lanes)
        other = load(source + (tap + 1) * step, lanes)
        pair = load_pair(taps + tap, lanes)
        low += dot_pairs(zip_low(one, other, 1), pair)
        high += dot_pairs(zip_high(one, other, 1), pair)
    return pack(low >> shift, high >> shift)


@inline
def _take(source: Samples, stride: int, slim: bool, lanes: Const) -> Vector:
    """A `slim` block, up to 8 wide, fills its 16 lanes with two rows."""
    if slim:
        rows = join(load(source, 8), load(source + stride, 8))
        return head(join(rows, rows), lanes)  # only so that both ways give one type
    return load(source, lanes)


@inline
def _look_ahead(source: Samples, stride: int, slim: bool) -> None:
    prefetch(source + AHEAD)
    if slim:
        prefetch(source + (stride + AHEAD))


@inline
def _put(target: Samples, stride: int, run: Vector, width: int, rows: int, slim: bool) -> None:
    if not slim:
        store(target, run)
        return
    second_row = target + stride if rows > 1 else target  # or the first row will overwrite it
    if width < 8:
        store(second_row, head(tail(run, 8), 4))
        store(target, head(run, 4))
    else:
        store(second_row, tail(run, 8))
        store(target, head(run, 8))


@inline
def _across(
    target: Samples,
    target_stride: int,
    source: Samples,
    stride: int,
    width: int,
    height: int,
    taps: Ptr[I16],
    peak: int,
    long: bool,
    slim: bool,
    lanes: Const,
) -> None:
    """Clause 6.2. With `peak` 0 this is a first pass, which neither rounds nor clips."""
    t0 = load_pair(taps + (0 if long else 2), lanes)
    t2 = load_pair(taps + (2 if long else 4), lanes)
    t4, t6 = load_pair(taps + 4, lanes), load_pair(taps + 6, lanes)
    for x in range(0, width, lanes):
        at = source + (x - (TAPS_BEFORE if long else 1))
        out = target + x
        for _ in range((height + slim) >> slim):
            _look_ahead(at, stride, slim)
            # Each group's first four sums, and its last four, share the pairs in the middle.
            first = _take(at, stride, slim, lanes)
            second = _take(at + 4, stride, slim, lanes)
            p0, p2 = neighbour_pairs(first, 0), neighbour_pairs(first, 2)
            p4, p6 = neighbour_pairs(second, 0), neighbour_pairs(second, 2)
            low = dot_pairs(p0, t0) + dot_pairs(p2, t2)
            high = dot_pairs(p4, t0) + dot_pairs(p6, t2)
            if long:
                third = _take(at + 8, stride, slim, lanes)
                low += dot_pairs(p4, t4) + dot_pairs(p6, t6)
                high += dot_pairs(neighbour_pairs(third, 0), t4)
                high += dot_pairs(neighbour_pairs(third, 2), t6)
            if peak:
                run = pack((low + _HALF) >> TAP_BITS, (high + _HALF) >> TAP_BITS)
                _put(out, target_stride, clip(run, 0, peak), width, height, slim)
            else:
                store(out, pack(low >> FIRST_PASS_SHIFT, high >> FIRST_PASS_SHIFT))
            at += stride << slim
            out += target_stride << slim


@inline
def _zip_rows(upper: Samples, stride: int, slim: bool, lanes: Const) -> tuple[Vector, Vector]:
    one = _take(upper, stride, slim, lanes)
    other = _take(upper + stride, stride, slim, lanes)
    return zip_low(one, other, 1), zip_high(one, other, 1)


@inline
def _down(
    target: Samples,
    target_stride: int,
    source: Samples,
    stride: int,
    width: int,
    height: int,
    taps: Ptr[I16],
    shift: int,
    peak: int,
    long: bool,
    slim: bool,
    lanes: Const,
) -> None:
    """Clause 6.2. Even rows, then odd: a row shares all but one pair with the row two before."""
    t0 = load_pair(taps, lanes)
    t2 = load_pair(taps + 2, lanes)
    t4 = load_pair(taps + 4, lanes)
    t6 = load_pair(taps + 6, lanes)
    for x in range(0, width, lanes):
        for parity in range(1 if slim else min(height, 2)):
            at = source + (x + parity * stride)
            out = target + (x + parity * target_stride)
            low2, high2 = _zip_rows(at - stride, stride, slim, lanes)
            low0, high0 = low2, high2  # only so that a short filter, too, gives these a type
            low4, high4 = low2, high2
            if long:
                low0, high0 = _zip_rows(at - 3 * stride, stride, slim, lanes)
                low4, high4 = _zip_rows(at + stride, stride, slim, lanes)
            for _ in range((height + 1) >> 1):
                if shift == TAP_BITS:  # a single pass, which reads the reference itself
                    _look_ahead(at + stride, stride, slim)
                newest = at + (3 if long else 1) * stride
                new_low, new_high = _zip_rows(newest, stride, slim, lanes)
                low = dot_pairs(low2, t2) + (1 << (shift - 1))
                high = dot_pairs(high2, t2) + (1 << (shift - 1))
                if long:
                    low += dot_pairs(low0, t0) + dot_pairs(low4, t4) + dot_pairs(new_low, t6)
                    high += dot_pairs(high0, t0) + dot_pairs(high4, t4) + dot_pairs(new_high, t6)
                    low0, high0 = low2, high2
                    low2, high2 = low4, high4
                    low4, high4 = new_low, new_high
                else:
                    low += dot_pairs(new_low, t4)
                    high += dot_pairs(new_high, t4)
                    low2, high2 = new_low, new_high
                run = clip(pack(low >> shift, high >> shift), 0, peak)
                _put(out, target_stride, run, width, height, slim)
                at += 2 * stride
                out += 2 * target_stride


@inline
def used_taps(taps: Ptr[I16]) -> int:
    """A bit for each tap that differs from the filter that changes nothing."""
    lane = lane_numbers(TAPS)
    identity = where(abs(lane - TAPS_BEFORE) < 1, splat(1 << TAP_BITS, TAPS), 0)
    return mask_bits(abs(load(taps, TAPS) - identity) > 0)


@inline
def _passes(
    target: Samples,
    out_stride: int,
    source: Samples,
    stride: int,
    width: int,
    height: int,
    across: Ptr[I16],
    down: Ptr[I16],
    peak: int,
    long: bool,
    slim: bool,
    lanes: Const,
) -> None:
    if not used_taps(down):
        _across(target, out_stride, source, stride, width, height, across, peak, long, slim, lanes)
    elif not used_taps(across):
        _down(
            target,
            out_stride,
            source,
            stride,
            width,
            height,
            down,
            TAP_BITS,
            peak,
            long,
            slim,
            lanes,
        )
    else:
        before = TAPS_BEFORE if long else 1
        rows = local_array(I16, _FIRST_PASS_AREA)
        pitch = 8 if slim else BLOCK
        first = source - before * stride
        row_count = height + 2 * before + 1
        _across(rows, pitch, first, stride, width, row_count, across, 0, long, slim, lanes)
        _down(
            target,
            out_stride,
            rows + before * pitch,
            pitch,
            width,
            height,
            down,
            2 * TAP_BITS - FIRST_PASS_SHIFT,
            peak,
            long,
            slim,
            lanes,
        )


@inline
def _by_width(
    target: Samples,
    out_stride: int,
    source: Samples,
    stride: int,
    width: int,
    height: int,
    across: Ptr[I16],
    down: Ptr[I16],
    peak: int,
    long: bool,
) -> None:
    if width < 16:
        _passes(
            target, out_stride, source, stride, width, height, across, down, peak, long, True, 16
        )
    elif width < LANES:
        _passes(
            target, out_stride, source, stride, width, height, across, down, peak, long, False, 16
        )
    else:
        _passes(
            target,
            out_stride,
            source,
            stride,
            width,
            height,
            across,
            down,
            peak,
            long,
            False,
            LANES,
        )


@kernel
def interpolate(
    target: Samples,
    target_stride: int,
    source: Samples,
    stride: int,
    width: int,
    height: int,
    across: Ptr[I16],
    down: Ptr[I16],
    peak: int,
) -> None:
    """Clause 6.2. Filter across, then down. Sides are powers of two.

    Writes at least 4 columns. Reads at least 8, the taps' reach, and one more right and below.
    """
    used = used_taps(across) | used_taps(down)
    if not used:
        copy_block(target, target_stride, source, stride, width, height)
    elif used & _OUTER_TAPS:
        _by_width(target, target_stride, source, stride, width, height, across, down, peak, True)
    else:
        _by_width(target, target_stride, source, stride, width, height, across, down, peak, False)


@kernel
def copy_clamped(
    target: Samples,
    target_stride: int,
    plane: Samples,
    stride: int,
    plane_width: int,
    plane_height: int,
    left: int,
    top: int,
    width: int,
    height: int,
) -> None:
    """Clause 6.2. Copy a rectangle that may lie anywhere, repeating the plane's edges outside it.

    Writes whole runs of 16, and reads up to 16 samples beyond either end of a row.
    """
    if left >= 0 and left + width <= plane_width:
        for y in range(height):
            row = plane + (clamp(top + y, 0, plane_height - 1) * stride + left)
            for x in range(0, width, 16):
                store(target + (y * target_stride + x), load(row + x, 16))
        return
    for x in range(0, width, 16):
        start = clamp(left + x, -16, plane_width)
        columns = lane_numbers(16) + start
        before, after = columns < 0, columns > plane_width - 1
        for y in range(height):
            row = plane + clamp(top + y, 0, plane_height - 1) * stride
            samples = load(row + start, 16)
            if start > plane_width - 16:
                samples = where(after, row[plane_width - 1], samples)
            if start < 0:
                samples = where(before, row[0], samples)
            store(target + (y * target_stride + x), samples)
