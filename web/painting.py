"""The browser's deinterlacer and colouring where it has no GPU, as WebAssembly.

js/picture/cpu-painter.js calls these, and gpu-shaders.js has the same arithmetic. Planes are rows
without gaps. A kernel reads and writes up to `2 * RUN` numbers past a row's end.
"""

from typing import Annotated

from ..jit.language import I16, U8, Ptr, Record, inline, kernel, local_array
from ..jit.standalone.heap import take_memory
from ..jit.vectors import (
    Vector,
    at_most,
    clip,
    dot_pairs,
    interleave,
    larger,
    load,
    load_pair,
    pack,
    splat,
    store,
    where,
    zip_high,
    zip_low,
)

RUN = 8  # the 16-bit lanes of WebAssembly's vectors
_RGB_RUN = 3 * RUN
ANY_MOTION = 1 << 12
WHITE = 255 << 4  # R, G and B keep four more bits until they are written
GAIN_BITS = 14
TABLE_SIDE = 33  # of the table of tones
_RED_STEP, _GREEN_STEP, _BLUE_STEP = (4 * TABLE_SIDE**axis for axis in range(3))


@kernel
def reserve(size: int) -> Ptr[U8]:
    """Memory for the page to fill. Its address is 0 if there is none."""
    return take_memory(size)


@inline
def _row_start(y: int, width: int, height: int) -> int:
    """Of the nearest row of the same field."""
    last = height - 1
    if y < 0:
        return (y & 1) * width
    return (last - ((y - last) & 1) if y > last else y) * width


@inline
def _mean(before: Ptr[I16], after: Ptr[I16], at: int) -> Vector:
    return (load(before + at, RUN) + load(after + at, RUN)) >> 1


@kernel
def deinterlace(
    target: Ptr[I16],
    previous: Ptr[I16],
    current: Ptr[I16],
    following: Ptr[I16],
    width: int,
    height: int,
    parity: int,
    is_second: int,
    is_alone: int,
) -> None:
    """Makes a whole plane of the field of `current` with this parity, much as yadif does.

    A missing sample is interpolated from the rows around it, but may differ from its mean over
    time only as far as the picture moves there. A frame with no neighbours moves everywhere.
    """
    before = current if is_second else previous
    after = following if is_second else current
    least_motion = ANY_MOTION if is_alone else 0
    for y in range(height):
        here = y * width
        if y & 1 == parity:
            for x in range(0, width, RUN):
                store(target + here + x, load(current + here + x, RUN))
            continue
        up = _row_start(y - 1, width, height)
        down = _row_start(y + 1, width, height)
        up2 = _row_start(y - 2, width, height)
        down2 = _row_start(y + 2, width, height)
        up3 = _row_start(y - 3, width, height)
        down3 = _row_start(y + 3, width, height)
        for x in range(0, width, RUN):
            above = load(current + up + x, RUN)
            below = load(current + down + x, RUN)
            temporal = _mean(before, after, here + x)

            across = abs(load(before + here + x, RUN) - load(after + here + x, RUN))
            since = abs(load(previous + up + x, RUN) - above)
            since += abs(load(previous + down + x, RUN) - below)
            until = abs(load(following + up + x, RUN) - above)
            until += abs(load(following + down + x, RUN) - below)
            motion = (larger(across, larger(since, until)) >> 1) | least_motion

            # Rows that alternate like a comb's teeth are motion too, unless all is still.
            higher = _mean(before, after, up2 + x) - above
            lower = _mean(before, after, down2 + x) - below
            peak = at_most(temporal - larger(above, below), larger(higher, lower))
            trough = at_most(at_most(above, below) - temporal, -at_most(higher, lower))
            motion = where(motion > 0, larger(motion, larger(peak, trough)), 0)

            far = load(current + up3 + x, RUN) + load(current + down3 + x, RUN)
            spatial = clip(((above + below) * 9 - far + 8) >> 4, 0, 1023)
            store(target + here + x, clip(spatial, temporal - motion, temporal + motion))


class Colouring(Record):
    """The page writes these as 64-bit numbers, in this order."""

    width: int
    height: int
    shift_x: int
    shift_y: int
    site_x: int  # of a chroma sample, in halves of a luma sample, as is the next
    site_y: int
    has_field_chroma: int  # the chroma rows belong to the two fields in turn
    has_tones: int
    # For each of R, G and B: the gains of 32 Y, 32 U and 32 V, and an offset. They give
    # `WHITE << GAIN_BITS` for white.
    matrix: Annotated[Ptr[int], 12]


@inline
def _upsample_row(
    target: Ptr[I16], blended: Ptr[I16], plane: Ptr[I16], y: int, colouring: Colouring
) -> None:
    """32 times the chroma under each luma sample of a row. That fits: 32 × 1023 < 2^15."""
    width = (colouring.width + colouring.shift_x) >> colouring.shift_x
    height = (colouring.height + colouring.shift_y) >> colouring.shift_y
    eighths = 4 * y - 2 * colouring.site_y if colouring.shift_y else 8 * y  # of a chroma row
    upper = min(max(eighths >> 3, 0), height - 1) * width
    lower = min((eighths >> 3) + 1, height - 1) * width
    if colouring.has_field_chroma:
        parity = y & 1
        eighths = 4 * (y >> 1) - 1 - 2 * parity  # of a row of that field
        upper = _row_start(2 * (eighths >> 3) + parity, width, height)
        lower = _row_start(2 * (eighths >> 3) + parity + 2, width, height)
    share = eighths & 7
    for x in range(0, width, RUN):
        mixed = load(plane + upper + x, RUN) * (8 - share) + load(plane + lower + x, RUN) * share
        store(blended + 1 + x, mixed)
    blended[0] = blended[1]
    blended[width + 1] = blended[width]

    site = colouring.site_x
    for x in range(0, width, RUN):
        own = load(blended + 1 + x, RUN)
        if colouring.shift_x:
            even = load(blended + x, RUN) * site + own * (4 - site)
            odd = own * (2 + site) + load(blended + 2 + x, RUN) * (2 - site)
            store(target + 2 * x, interleave(even, odd))
        else:
            store(target + x, own * 4)


@inline
def _channel(y: Vector, u: Vector, v: Vector, gains: Ptr[I16], offset: int) -> Vector:
    """One of R, G and B, from 0 to `WHITE`."""
    of_yu = load_pair(gains, RUN)
    of_v = load_pair(gains + 2, RUN)
    low = dot_pairs(zip_low(y, u, 1), of_yu) + dot_pairs(zip_low(v, v, 1), of_v)
    high = dot_pairs(zip_high(y, u, 1), of_yu) + dot_pairs(zip_high(v, v, 1), of_v)
    return clip(pack((low + offset) >> GAIN_BITS, (high + offset) >> GAIN_BITS), 0, WHITE)


@inline
def _tone_pixel(pixel: Ptr[U8], tones: Ptr[I16], red: int, green: int, blue: int) -> None:
    """Tetrahedral interpolation, which keeps greys grey. The table has 4 × 255 times RGBA."""
    red = red * 257 >> 10  # in 32nds of the table's steps
    green = green * 257 >> 10
    blue = blue * 257 >> 10
    near = tones + (_RED_STEP * (red >> 5) + _GREEN_STEP * (green >> 5) + _BLUE_STEP * (blue >> 5))
    far = near + (_RED_STEP + _GREEN_STEP + _BLUE_STEP)
    # Each axis as its share above its step, so that sorting the shares sorts the steps too.
    along_red = (red & 31) << 16 | _RED_STEP
    along_green = (green & 31) << 16 | _GREEN_STEP
    along_blue = (blue & 31) << 16 | _BLUE_STEP
    most = max(along_red, max(along_green, along_blue))
    least = min(along_red, min(along_green, along_blue))
    middle = along_red + along_green + along_blue - most - least
    mixed = load(near, 4) * (32 - (most >> 16))
    mixed += load(near + (most & 0xFFFF), 4) * ((most >> 16) - (middle >> 16))
    mixed += load(far - (least & 0xFFFF), 4) * ((middle >> 16) - (least >> 16))
    mixed += load(far, 4) * (least >> 16)
    store(pixel, (mixed + 64) >> 7)


@inline
def _tone_run(pixels: Ptr[U8], tones: Ptr[I16], red: Vector, green: Vector, blue: Vector) -> None:
    levels = local_array(I16, _RGB_RUN)
    store(levels, red)
    store(levels + RUN, green)
    store(levels + 2 * RUN, blue)
    for x in range(RUN):
        _tone_pixel(pixels + 4 * x, tones, levels[x], levels[RUN + x], levels[2 * RUN + x])


@inline
def _write_run(pixels: Ptr[U8], red: Vector, green: Vector, blue: Vector) -> None:
    red_blue = interleave((red + 8) >> 4, (blue + 8) >> 4)
    green_alpha = interleave((green + 8) >> 4, splat(255, RUN))
    store(pixels, interleave(red_blue, green_alpha))


@kernel
def colour(
    pixels: Ptr[U8],
    luma: Ptr[I16],
    blue_difference: Ptr[I16],
    red_difference: Ptr[I16],
    tones: Ptr[I16],
    scratch: Ptr[I16],
    colouring: Colouring,
) -> None:
    """Writes R, G, B and alpha for each luma sample. `scratch` has room for four rows."""
    width = colouring.width
    matrix = colouring.matrix
    stride = width + 2 * RUN
    u_row = scratch
    v_row = scratch + stride
    blended = scratch + 2 * stride
    gains = scratch + 3 * stride
    for index in range(12):
        gains[index] = 0 if index % 4 == 3 else matrix[index]
    for y in range(colouring.height):
        _upsample_row(u_row, blended, blue_difference, y, colouring)
        _upsample_row(v_row, blended, red_difference, y, colouring)
        for x in range(0, width, RUN):
            at = y * width + x
            level = load(luma + at, RUN) << 5
            u = load(u_row + x, RUN)
            v = load(v_row + x, RUN)
            red = _channel(level, u, v, gains, matrix[3])
            green = _channel(level, u, v, gains + 4, matrix[7])
            blue = _channel(level, u, v, gains + 8, matrix[11])
            if colouring.has_tones:
                _tone_run(pixels + 4 * at, tones, red, green, blue)
            else:
                _write_run(pixels + 4 * at, red, green, blue)
