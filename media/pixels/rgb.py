"""Planes to packed RGB, a row at a time: chroma is interpolated, and then a matrix applied."""

from typing import Annotated

import numpy as np

from ...jit.language import (
    I16,
    U8,
    Const,
    Ptr,
    Record,
    clamp,
    inline,
    kernel,
    move_bytes,
    pointer,
)
from ...jit.vectors import (
    Vector,
    clip,
    dot_pairs,
    interleave,
    lane_numbers,
    load,
    load_pair,
    narrow,
    pack,
    splat,
    store,
    stretch,
    where,
    widen,
    zip_high,
    zip_low,
)

RUN = 32  # pixels at a time: their bytes of one channel fill a register of AVX2
PACKED_RUN = 3 * RUN
SPARE = 4 * RUN  # samples by which each line of scratch is longer than the picture is wide
ROW_PARTS = 8  # a luma row lies a whole number of eighths of the way between two chroma rows
COLUMN_PARTS = 4  # and a column, of quarters
LINE_BITS = 15  # of a sample that goes into the matrix: 10, and 5 for those parts
# Fraction bits of the matrix. No sum reaches 4 times white, so all fit 32 bits.
PRECISION = 20  # the gains for 8-bit channels then fit 16 bits
DEEP_PRECISION = 12
OFFSET_UNIT = 1 << 14  # a constant fourth sample, whose gain is an 8-bit channel's offset


class SourcePlane(Record):
    """Rows with no gaps between them. Of its two pointers, the depth picks one."""

    octets: Ptr[U8]
    words: Ptr[I16]
    rows: int
    columns: int


class Conversion(Record):
    """All that is the same for each frame of a format."""

    depth: int
    shift_x: int
    shift_y: int
    by_field: bool  # whether each field has chroma rows of its own
    site_x: int  # of chroma, in halves of the way to the second luma column
    site_y: int  # in quarters of the way to the second luma row
    deep: bool  # 16 bits a channel, or else 8
    # For R, G and B: a gain for each plane, and an offset.
    gains: Annotated[Ptr[I16], 12]
    deep_gains: Annotated[Ptr[int], 12]


@inline
def _run_at(octets: Ptr[U8], words: Ptr[I16], at: int, size: Const) -> Vector:
    return load(octets + at, RUN) if size == 1 else load(words + at, RUN)


@inline
def _mix(
    line: Ptr[I16], plane: SourcePlane, rows: tuple[int, int], weights: tuple[int, int], size: Const
) -> None:
    """Two rows of samples of `size` bytes, each times its weight. Reads nothing past them."""
    octets, words, columns = plane.octets, plane.words, plane.columns
    near, far = rows[0] * columns, rows[1] * columns
    if columns < RUN:
        for x in range(columns):
            if size == 1:
                line[x] = octets[near + x] * weights[0] + octets[far + x] * weights[1]
            else:
                line[x] = words[near + x] * weights[0] + words[far + x] * weights[1]
        return
    for start in range(0, columns, RUN):
        x = min(start, columns - RUN)  # the last run overlaps the one before
        mixed = _run_at(octets, words, near + x, size) * weights[0]
        if weights[1]:
            mixed += _run_at(octets, words, far + x, size) * weights[1]
        store(line + x, mixed)


@inline
def _fetch(
    line: Ptr[I16], plane: SourcePlane, depth: int, rows: tuple[int, int], weights: tuple[int, int]
) -> None:
    if depth == 8:
        _mix(line, plane, rows, weights, 1)
    else:
        _mix(line, plane, rows, weights, 2)


@inline
def _fetch_between(
    line: Ptr[I16], conversion: Conversion, plane: SourcePlane, y: int, gain: int
) -> None:
    """The chroma at luma row `y`, from a plane with half as many."""
    is_field = int(conversion.by_field)
    parity = y & is_field
    # Interlaced chroma lies a quarter of the way down in the top field, and 3/4 in the other.
    site = 1 + 2 * parity if conversion.by_field else conversion.site_y
    place = (y >> is_field) * (ROW_PARTS // 2) - site
    last = (plane.rows - 1 - parity) >> is_field
    above = (clamp(place // ROW_PARTS, 0, last) << is_field) + parity
    below = (clamp(place // ROW_PARTS + 1, 0, last) << is_field) + parity
    share = place % ROW_PARTS * gain // ROW_PARTS
    _fetch(line, plane, conversion.depth, (above, below), (gain - share, share))


@inline
def _double_columns(line: Ptr[I16], halved: Ptr[I16], columns: int, site: int) -> None:
    """Times `COLUMN_PARTS`. `halved` needs room for a sample at each side."""
    (halved - 1)[0] = halved[0]
    halved[columns] = halved[columns - 1]
    for x in range(0, columns, RUN):
        own = load(halved + x, RUN)
        even = load(halved + x - 1, RUN) * site + own * (COLUMN_PARTS - site)
        odd = own * (2 + site) + load(halved + x + 1, RUN) * (2 - site)
        store(line + 2 * x, interleave(even, odd))


@inline
def _packed(red: Vector, green: Vector, blue: Vector) -> Vector:
    channels = lane_numbers(PACKED_RUN) - stretch(lane_numbers(RUN), 3) * 3
    green_or_blue = where(channels > 1, stretch(blue, 3), stretch(green, 3))
    return where(channels < 1, stretch(red, 3), green_or_blue)


@inline
def _channel(y: Vector, u: Vector, v: Vector, gains: Ptr[I16]) -> Vector:
    """The offset leaves it 128 too low, so that narrowing it to a signed byte clips it."""
    unit = splat(OFFSET_UNIT, RUN)
    first, second = load_pair(gains, RUN), load_pair(gains + 2, RUN)
    low = dot_pairs(zip_low(y, u, 1), first) + dot_pairs(zip_low(v, unit, 1), second)
    high = dot_pairs(zip_high(y, u, 1), first) + dot_pairs(zip_high(v, unit, 1), second)
    return narrow(pack(low >> PRECISION, high >> PRECISION)) + 128


@inline
def _pack_row(pixels: Ptr[U8], lines: Ptr[I16], line: int, width: int, gains: Ptr[I16]) -> None:
    for x in range(0, width, RUN):
        y = load(lines + x, RUN)
        u = load(lines + line + x, RUN)
        v = load(lines + 2 * line + x, RUN)
        red = _channel(y, u, v, gains)
        green = _channel(y, u, v, gains + 4)
        blue = _channel(y, u, v, gains + 8)
        store(pixels + 3 * x, _packed(red, green, blue))


@inline
def _deep_channel(lines: Ptr[I16], line: int, gains: Ptr[int]) -> Vector:
    total = widen(load(lines, RUN)) * gains[0] + gains[3]
    total += widen(load(lines + line, RUN)) * gains[1]
    total += widen(load(lines + 2 * line, RUN)) * gains[2]
    return clip(total >> DEEP_PRECISION, 0, 65535)


@inline
def _pack_deep_row(
    pixels: Ptr[I16], lines: Ptr[I16], line: int, width: int, gains: Ptr[int]
) -> None:
    for x in range(0, width, RUN):
        red = _deep_channel(lines + x, line, gains)
        green = _deep_channel(lines + x, line, gains + 4)
        blue = _deep_channel(lines + x, line, gains + 8)
        store(pixels + 3 * x, _packed(red, green, blue))


@kernel
def convert_rows(
    rgb: Ptr[U8],
    conversion: Conversion,
    planes: Ptr[SourcePlane],
    plane_count: int,
    lines: Ptr[I16],
    last_pixels: Ptr[U8],
) -> None:
    """It stays inside the planes and `rgb`. `lines` has 7 lines of scratch, `last_pixels` 3."""
    width, height = planes[0].columns, planes[0].rows
    line = width + SPARE
    halved = lines + 3 * line + RUN
    gain = 1 << LINE_BITS - conversion.depth
    for y in range(height):
        _fetch(lines, planes[0], conversion.depth, (y, y), (gain, 0))
        for index in range(1, plane_count):
            plane = planes[index]
            if conversion.shift_y:
                _fetch_between(halved, conversion, plane, y, gain // COLUMN_PARTS)
            elif conversion.shift_x:
                _fetch(halved, plane, conversion.depth, (y, y), (gain // COLUMN_PARTS, 0))
            else:
                _fetch(lines + index * line, plane, conversion.depth, (y, y), (gain, 0))
            if conversion.shift_x:
                _double_columns(lines + index * line, halved, plane.columns, conversion.site_x)
        if conversion.deep:
            _pack_deep_row(lines + 4 * line, lines, line, width, conversion.deep_gains + 0)
            move_bytes(rgb + 6 * y * width, lines + 4 * line, 6 * width)
            continue
        # A run may spill into the rows below, which are yet to be written.
        has_room = (height - 1 - y) * width >= RUN
        pixels = rgb + 3 * y * width
        _pack_row(pixels if has_room else last_pixels, lines, line, width, conversion.gains + 0)
        if not has_room:
            move_bytes(pixels, last_pixels, 3 * width)


def set_matrix(conversion: Conversion, gains: np.ndarray, zeros: np.ndarray) -> None:
    """Each channel, from 0 to 1, is `gains @ (samples - zeros)`."""
    scale = 1 << LINE_BITS - conversion.depth
    white, precision = (65535, DEEP_PRECISION) if conversion.deep else (255, PRECISION)
    one = 1 << precision
    fixed = np.rint(gains * white * one / scale)
    offsets = one // 2 - fixed @ (zeros * scale)
    if not conversion.deep:
        offsets = np.rint((offsets - 128 * one) / OFFSET_UNIT)
    target = conversion.deep_gains if conversion.deep else conversion.gains
    for index, value in enumerate(np.column_stack([fixed, offsets]).flat):
        target[index] = int(value)


def fill_rgb(rgb: np.ndarray, planes: list[np.ndarray], conversion: Conversion) -> None:
    """All the arrays must be contiguous."""
    width = rgb.shape[1]
    sources = (SourcePlane * 3)()  # pyright: ignore[reportOperatorIssue]
    for source, plane in zip(sources, planes, strict=False):
        source.octets = source.words = pointer(plane)
        source.rows, source.columns = plane.shape
    lines = np.empty(7 * (width + SPARE), np.int16)
    last_pixels = np.empty(3 * (width + SPARE), np.uint8)
    scratch = pointer(lines), pointer(last_pixels)
    convert_rows(pointer(rgb), conversion, pointer(sources), len(planes), *scratch)
