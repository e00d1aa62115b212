"""Designs a picture's Wiener filters by least squares, and decides where they pay."""

from typing import Annotated

from ...common.dsp.blocks import BLOCK, BLOCK_AREA, Samples
from ...common.dsp.wiener import (
    CLASSES,
    LANES,
    WIENER_BITS,
    WIENER_TAPS,
    classify_squares,
    tap_input,
)
from ...common.picture.restoration import (
    TILE,
    difference_limit,
    expand_taps,
    load_strip,
    restore_tile,
    strip_stride,
    tile_counts,
    tile_flags,
)
from ...common.picture.state import MAX_WIENER_FILTERS, SideInfo, WienerSet, sample_at
from ...common.syntax.coder import BIT, Role, bit_cost
from ...common.syntax.side import code_wiener_set, tile_context
from ...jit.language import (
    I8,
    I16,
    I32,
    U8,
    Ptr,
    Record,
    assign,
    bit_length,
    clamp,
    clear,
    inline,
    kernel,
    local,
    local_array,
)
from ...jit.vectors import dot_pairs, lane_numbers, load, splat, store, total, where, widen
from ..search.distortion import sse
from ..search.state import NO_COST, Search, plane_weight

_SIDE = WIENER_TAPS + 1  # the taps' inputs, and the error that they should explain
_ENTRIES = _SIDE * _SIDE
_INPUTS = _SIDE * 8 * LANES
_TOTALS = CLASSES * _ENTRIES * 4
_CLASS_TAPS = CLASSES * WIENER_TAPS
_UNIT = 1 << WIENER_BITS
FILTER_BITS = 45  # about what one more filter costs to send


class Moments(Record):
    """Sums of products of the inputs and the error. Only entries with row <= column are kept."""

    sums: Annotated[Ptr[float], _ENTRIES]


@inline
def _add_squares(
    totals: Ptr[int], source: Samples, source_stride: int, decoded: Samples, stride: int,
    width: int, classes: Ptr[U8], limit: int, rows: int,
) -> None:  # fmt: skip
    """Four squares' products, from `rows` of their rows. Each total is four partial sums."""
    inputs, products, inside = (
        local_array(I16, _INPUTS),
        local_array(I32, 16),
        lane_numbers(LANES) < width,
    )
    for row in range(rows):
        y = row if rows == 8 else 2 + 3 * row
        at = decoded + y * stride
        centre = load(at, LANES)
        for tap in range(WIENER_TAPS):
            store(
                inputs + (tap * 8 + row) * LANES,
                where(inside, tap_input(at, stride, tap, centre, limit), 0),
            )
        store(
            inputs + (WIENER_TAPS * 8 + row) * LANES,
            load(source + y * source_stride, LANES) - centre,
        )
    for one in range(WIENER_TAPS):
        for other in range(one, _SIDE):
            sums = dot_pairs(splat(0, LANES), splat(0, LANES))
            for row in range(rows):
                sums += dot_pairs(
                    load(inputs + (one * 8 + row) * LANES, LANES),
                    load(inputs + (other * 8 + row) * LANES, LANES),
                )
            store(products, sums)
            for square in range(4):
                at = totals + 4 * (classes[square] * _ENTRIES + one * _SIDE + other)
                store(at, load(at, 4) + widen(load(products + 4 * square, 4)))


@kernel
def measure_moments(
    moments: Ptr[Moments], search: Search, index: int, strip: Samples, strictness: int, rows: int
) -> None:
    picture, totals, classes = search.coding.picture, local_array(int, _TOTALS), local_array(U8, 4)
    plane, source, limit = (
        picture.planes[index],
        search.source[index],
        difference_limit(picture, strictness),
    )
    stride = strip_stride(plane)
    for at in range(_TOTALS):
        totals[at] = 0
    classes[0] = classes[1] = classes[2] = classes[3] = 0
    for top in range(0, plane.height, TILE):
        origin = load_strip(strip, plane, top, 0)
        for y in range(0, min(TILE, plane.height - top - 7), 8):
            for x in range(0, plane.width, LANES):
                decoded, width = origin + (y * stride + x), plane.width - x
                wanted, pitch = sample_at(source, x, top + y), source.stride
                if index == 0:
                    classify_squares(classes, decoded, stride, LANES, picture.tools.depth)
                if rows == 2:  # a constant, so that the loops over rows unroll
                    _add_squares(totals, wanted, pitch, decoded, stride, width, classes, limit, 2)
                else:
                    _add_squares(totals, wanted, pitch, decoded, stride, width, classes, limit, 8)
    for at in range(CLASSES * _ENTRIES):
        moments[at // _ENTRIES].sums[at % _ENTRIES] = total(load(totals + 4 * at, 4)) * 8 / rows


@inline
def _moment(moments: Moments, one: int, other: int) -> float:
    return moments.sums[min(one, other) * _SIDE + max(one, other)]


@kernel
def solve_taps(taps: Ptr[float], moments: Moments) -> float:
    """Gaussian elimination. Returns the squared error that the taps remove."""
    work, gain = local(Moments), 0.0
    assign(work, moments)
    sums = work.sums
    for pivot in range(WIENER_TAPS):
        sums[pivot * _SIDE + pivot] += 1 + moments.sums[pivot * _SIDE + pivot] * 1e-6
        for row in range(pivot + 1, WIENER_TAPS):
            factor = sums[pivot * _SIDE + row] / sums[pivot * _SIDE + pivot]
            for column in range(row, _SIDE):
                sums[row * _SIDE + column] -= factor * sums[pivot * _SIDE + column]
    for row in range(WIENER_TAPS - 1, -1, -1):
        rest = sums[row * _SIDE + WIENER_TAPS]
        for column in range(row + 1, WIENER_TAPS):
            rest -= sums[row * _SIDE + column] * taps[column]
        taps[row] = rest / sums[row * _SIDE + row]
        gain += taps[row] * moments.sums[row * _SIDE + WIENER_TAPS]
    return gain


@inline
def _error_change(moments: Moments, taps: Ptr[I8]) -> float:
    change = 0.0
    for one in range(WIENER_TAPS):
        change -= 2 * _UNIT * taps[one] * _moment(moments, one, WIENER_TAPS)
        for other in range(WIENER_TAPS):
            change += taps[one] * taps[other] * _moment(moments, one, other)
    return change / (_UNIT * _UNIT)


@inline
def _round_taps(taps: Ptr[I8], moments: Moments, price: float) -> None:
    """Round, then move each tap by one for as long as that saves error or bits."""
    exact = local_array(float, WIENER_TAPS)
    solve_taps(exact, moments)
    for tap in range(WIENER_TAPS):
        taps[tap] = clamp(int(exact[tap] * _UNIT + 1000.5) - 1000, -100, 100)
    for attempt in range(6 * WIENER_TAPS):
        tap, step = (attempt >> 1) % WIENER_TAPS, 1 - 2 * (attempt & 1)
        slope = -_UNIT * _moment(moments, tap, WIENER_TAPS)
        for other in range(WIENER_TAPS):
            slope += taps[other] * _moment(moments, tap, other)
        change = (2 * step * slope + _moment(moments, tap, tap)) / (_UNIT * _UNIT)
        bits = 1.5 * (bit_length(abs(taps[tap] + step)) - bit_length(abs(taps[tap])))
        if change + price * bits < 0:
            taps[tap] += step


@inline
def _pool(pooled: Moments, one: Moments, other: Moments) -> None:
    for at in range(_ENTRIES):
        pooled.sums[at] = one.sums[at] + other.sums[at]


@inline
def _merge_classes(filters: WienerSet, groups: Ptr[Moments], price: float) -> None:
    """Join the two groups that lose least by it, while that is less than a filter's price."""
    gains, taps, pooled = (
        local_array(float, CLASSES),
        local_array(float, WIENER_TAPS),
        local(Moments),
    )
    for texture in range(CLASSES):
        filters.filter_of_class[texture], gains[texture] = (
            texture,
            solve_taps(taps, groups[texture]),
        )
    filters.count = CLASSES
    while filters.count > 1:
        least, keep, drop = NO_COST, 0, 1
        for one in range(filters.count):
            for other in range(one + 1, filters.count):
                if least > price:  # a loss under one bit's worth is as good as any
                    _pool(pooled, groups[one], groups[other])
                    loss = gains[one] + gains[other] - solve_taps(taps, pooled)
                    if loss < least:
                        least, keep, drop = loss, one, other
        if filters.count <= MAX_WIENER_FILTERS and least > price * FILTER_BITS:
            return
        filters.count -= 1
        _pool(groups[keep], groups[keep], groups[drop])
        gains[keep] += gains[drop] - least
        assign(groups[drop], groups[filters.count])
        gains[drop] = gains[filters.count]
        for texture in range(CLASSES):
            group = filters.filter_of_class[texture]
            group = keep if group == drop else group
            filters.filter_of_class[texture] = drop if group == filters.count else group


@inline
def _set_change(filters: WienerSet, moments: Ptr[Moments]) -> float:
    change = 0.0
    for texture in range(CLASSES):
        change += _error_change(
            moments[texture], filters.taps + filters.filter_of_class[texture] * WIENER_TAPS
        )
    return change


@inline
def _choose_tiles(
    search: Search, index: int, filters: WienerSet, strip: Samples, price: float
) -> float:
    """Set each tile's flag. Returns the change in cost."""
    picture, taps, filtered = (
        search.coding.picture,
        local_array(I16, _CLASS_TAPS),
        local_array(I16, BLOCK_AREA),
    )
    plane, source, change = picture.planes[index], search.source[index], 0.0
    stride, (across, down) = strip_stride(plane), tile_counts(plane)
    expand_taps(taps, filters)
    for row in range(down):
        origin = load_strip(strip, plane, row * TILE, 0)
        for column in range(across):
            width, height = (
                min(TILE, plane.width - column * TILE),
                min(TILE, plane.height - row * TILE),
            )
            wanted, decoded = (
                source.samples + (row * source.stride + column) * TILE,
                origin + column * TILE,
            )
            restore_tile(filtered, BLOCK, decoded, stride, width, height, picture, filters, taps)
            context = tile_context(search.coding, index, column, row)
            on = (
                sse(wanted, source.stride, filtered, BLOCK, width, height)
                + price * bit_cost(context, 1) / BIT
            )
            on -= sse(wanted, source.stride, decoded, stride, width, height)
            off = price * bit_cost(context, 0) / BIT
            tile_flags(picture, index)[row * across + column] = on < off
            change += min(on, off)
    return change


@kernel
def design_filters(
    search: Search, wanted: SideInfo, index: int, strip: Samples, price: float, strictness: int,
    rows: int
) -> None:  # fmt: skip
    """For one plane: new filters, the inherited ones, or none. `rows` of each 8 are measured."""
    coding, filters, inherited = (
        search.coding,
        wanted.wiener[index],
        search.coding.picture.side.wiener[index],
    )
    moments, groups = local_array(Moments, CLASSES), local_array(Moments, CLASSES)
    price /= plane_weight(search, index)
    measure_moments(moments, search, index, strip, strictness, rows)
    for texture in range(CLASSES):
        assign(groups[texture], moments[texture])
    clear(filters)
    filters.count, filters.strictness = 1, strictness
    if index == 0:
        _merge_classes(filters, groups, price)
    for group in range(filters.count):
        _round_taps(filters.taps + group * WIENER_TAPS, groups[group], price)
    coding.coder.role, coding.coder.bits = Role.COUNT, 0
    code_wiener_set(coding, index, filters)
    coding.coder.role, overhead = Role.WRITE, price * coding.coder.bits / BIT
    change = _set_change(filters, moments) + overhead
    if (
        inherited.count
        and inherited.strictness == strictness
        and _set_change(inherited, moments) < change
    ):
        assign(filters, inherited)
        change, overhead = _set_change(filters, moments), 0.0
    used = (
        change < -4 * price and _choose_tiles(search, index, filters, strip, price) + overhead < 0
    )
    coding.picture.wiener_used[index] = used
