"""Planes to packed RGB, a row at a time: chroma is interpolated, and then a matrix applied."""

from typing import Annotated

import numpy as np

from ...jit.language import (
    I16,
    U8,
    Ptr,
    Record,
    Table,
    clamp,
    inline,
    kernel,
    move_bytes,
    pointer,
)
from ...jit.vectors import Vector, clip, interleave, load, narrow, store, stretch, where, widen

RUN = 16  # pixels at a time
PACKED_RUN = 3 * RUN
ROW_PARTS = 8  # a luma row lies a whole number of eighths of the way between two chroma rows
COLUMN_PARTS = 4  # so interpolated chroma is at most 1023 × 32, which fits 16 bits
SPARE = 4 * RUN  # samples by which each line is longer than the picture is wide
PRECISION = 20  # fraction bits of the matrix; no channel's sum reaches 4 times white
DEEP_PRECISION = 12  # and for 16-bit channels
CHANNELS = Table(I16, [0, 1, 2] * RUN)


class SourcePlane(Record):
    samples: Ptr[U8]
    stride: int  # bytes
    rows: int
    columns: int


class Conversion(Record):
    planes: Annotated[Ptr[SourcePlane], 3]
    plane_count: int
    sample_size: int  # bytes
    shift_x: int
    shift_y: int
    by_field: bool  # whether each field has chroma rows of its own
    site_x: int  # of chroma, in halves of the way to the second luma column
    site_y: int  # in quarters of the way to the second luma row
    matrix: Annotated[Ptr[int], 12]  # for R, G and B: a gain for each plane, and an offset
    target: Ptr[U8]
    channel_size: int  # bytes
    line: int  # samples in a line of scratch
    words: Ptr[I16]  # 8 lines
    octets: Ptr[U8]  # 3 lines


@inline
def _fetch(line: Ptr[I16], job: Conversion, plane: SourcePlane, y: int) -> None:
    """Through a copy, so that nothing is read past the plane's end."""
    row = plane.samples + y * plane.stride
    if job.sample_size == 2:
        move_bytes(line, row, 2 * plane.columns)
        return
    octets = job.octets
    move_bytes(octets, row, plane.columns)
    for x in range(0, plane.columns, RUN):
        store(line + x, load(octets + x, RUN))


@inline
def _blend_rows(line: Ptr[I16], job: Conversion, plane: SourcePlane, y: int) -> None:
    """The chroma at luma row `y`, times `ROW_PARTS`."""
    is_field = int(job.by_field)
    parity = y & is_field
    # Interlaced chroma lies a quarter of the way down in the top field, and 3/4 in the other.
    site = 1 + 2 * parity if job.by_field else job.site_y
    place = (y >> is_field) * (ROW_PARTS // 2) - site
    last = (plane.rows - 1 - parity) >> is_field
    above = place // ROW_PARTS
    weight = place % ROW_PARTS
    below = line + job.line
    _fetch(line, job, plane, (clamp(above, 0, last) << is_field) + parity)
    _fetch(below, job, plane, (clamp(above + 1, 0, last) << is_field) + parity)
    for x in range(0, plane.columns, RUN):
        store(line + x, load(line + x, RUN) * (ROW_PARTS - weight) + load(below + x, RUN) * weight)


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
def _fetch_chroma(line: Ptr[I16], job: Conversion, plane: SourcePlane, y: int) -> None:
    if not job.shift_x:
        _fetch(line, job, plane, y)
        return
    halved = job.words + 3 * job.line + RUN
    if job.shift_y:
        _blend_rows(halved, job, plane, y)
    else:
        _fetch(halved, job, plane, y)
    _double_columns(line, halved, plane.columns, job.site_x)


@inline
def _gains(job: Conversion, channel: int) -> tuple[int, int, int, int]:
    row = job.matrix + 4 * channel
    return row[0], row[1], row[2], row[3]


@inline
def _channel(y: Vector, u: Vector, v: Vector, gains: tuple[int, int, int, int]) -> Vector:
    return y * gains[0] + u * gains[1] + v * gains[2] + gains[3]


@inline
def _packed(red: Vector, green: Vector, blue: Vector) -> Vector:
    channels = load(CHANNELS + 0, PACKED_RUN)
    green_or_blue = where(channels > 1, stretch(blue, 3), stretch(green, 3))
    return where(channels < 1, stretch(red, 3), green_or_blue)


@inline
def _as_byte(total: Vector) -> Vector:
    return clip(narrow(total >> PRECISION), 0, 255)


@inline
def _as_word(total: Vector) -> Vector:
    return clip(total >> DEEP_PRECISION, 0, 65535)


@kernel
def convert_rows(job: Conversion) -> None:
    """Reads and writes nothing outside the planes, the target and the scratch lines."""
    width = job.planes[0].columns
    row_size = 3 * width * job.channel_size
    line = job.line
    words = job.words
    octets = job.octets
    deep_pixels = words + 5 * line
    is_deep = job.channel_size == 2
    to_red = _gains(job, 0)
    to_green = _gains(job, 1)
    to_blue = _gains(job, 2)
    for row in range(job.planes[0].rows):
        _fetch(words, job, job.planes[0], row)
        for index in range(1, job.plane_count):
            _fetch_chroma(words + index * line, job, job.planes[index], row)
        for x in range(0, width, RUN):
            y = widen(load(words + x, RUN))
            u = widen(load(words + line + x, RUN))
            v = widen(load(words + 2 * line + x, RUN))
            red = _channel(y, u, v, to_red)
            green = _channel(y, u, v, to_green)
            blue = _channel(y, u, v, to_blue)
            if is_deep:
                store(deep_pixels + 3 * x, _packed(_as_word(red), _as_word(green), _as_word(blue)))
            else:
                store(octets + 3 * x, _packed(_as_byte(red), _as_byte(green), _as_byte(blue)))
        if is_deep:
            move_bytes(job.target + row * row_size, deep_pixels, row_size)
        else:
            move_bytes(job.target + row * row_size, octets, row_size)


def fill_rgb(
    rgb: np.ndarray,
    planes: list[np.ndarray],
    shifts: tuple[int, int],
    sites: tuple[float, float],
    interlaced: bool,
    gains: np.ndarray,
    zeros: np.ndarray,
) -> None:
    """Each channel is `gains @ (samples - zeros)`. Each plane's rows must be contiguous."""
    shift_x, shift_y = shifts
    line = rgb.shape[1] + SPARE
    words = np.zeros(8 * line, np.int16)
    octets = np.zeros(3 * line, np.uint8)
    job = Conversion(
        plane_count=len(planes),
        sample_size=planes[0].itemsize,
        shift_x=shift_x,
        shift_y=shift_y,
        by_field=interlaced and len(planes[-1]) > 1,
        site_x=round(2 * sites[0]),
        site_y=round(4 * sites[1]),
        target=pointer(rgb),
        channel_size=rgb.itemsize,
        line=line,
        words=pointer(words),
        octets=pointer(octets),
    )
    for index, plane in enumerate(planes):
        rows, columns = plane.shape
        job.planes[index] = SourcePlane(
            samples=pointer(plane), stride=plane.strides[0], rows=rows, columns=columns
        )
    chroma_scale = COLUMN_PARTS**shift_x * ROW_PARTS**shift_y
    scales = np.array([1, chroma_scale, chroma_scale])
    one = 1 << (DEEP_PRECISION if rgb.itemsize == 2 else PRECISION)
    fixed = np.rint(gains * one / scales)
    offsets = one // 2 - fixed @ (zeros * scales)
    for index, value in enumerate(np.column_stack([fixed, offsets]).flat):
        job.matrix[index] = int(value)
    convert_rows(job)
