"""Runs the Wiener filter over a deblocked picture, in place.

The filter reads unfiltered samples around a tile. So the seams between rows of tiles are saved
first, and each tile is copied to a window before the one on its left is filtered.
"""

from ...jit.language import I16, U8, Ptr, inline, kernel, local_array
from ..dsp.blocks import Samples
from ..dsp.interpolation import copy_clamped
from ..dsp.wiener import (
    CLASSES,
    CORING_TAPS,
    MOST_TAPS,
    WIENER_REACH,
    WIENER_TAPS,
    classify_squares,
    wiener_filter,
)
from .bands import TILE, tile_mark
from .state import Picture, Plane, WienerSet, sample_at

SEAM_ROWS = 2 * WIENER_REACH
SEAM_MARGIN = 32  # columns that `copy_clamped` may touch on either side of a row
_MARGIN = 16  # columns left of a window's tile
WINDOW_STRIDE = TILE + 2 * _MARGIN
WINDOW_AREA = WINDOW_STRIDE * (TILE + SEAM_ROWS + 1)
STRICTNESS_LEVELS = 4
CLASS_TAPS = CLASSES * MOST_TAPS


@inline
def tile_counts(plane: Plane) -> tuple[int, int]:
    return (plane.width + TILE - 1) // TILE, (plane.height + TILE - 1) // TILE


@inline
def tile_flags(picture: Picture, plane: int) -> Ptr[U8]:
    across, down = tile_counts(picture.planes[0])
    return picture.wiener_tiles + plane * across * down


@inline
def _seam_stride(picture: Picture) -> int:
    return picture.planes[0].width + SEAM_MARGIN


@inline
def _seam(picture: Picture, index: int, row: int) -> Samples:
    """The rows on either side of the top of a row of tiles."""
    first = (index * tile_counts(picture.planes[0])[1] + row) * SEAM_ROWS
    return picture.seams + (first * _seam_stride(picture) + SEAM_MARGIN)


@kernel
def save_seams(picture: Picture, first: int, end: int) -> None:
    """After deblocking these bands."""
    for index in range(picture.tools.plane_count):
        plane = picture.planes[index]
        last = min(tile_mark(picture, index, end), tile_counts(plane)[1] - 1)
        for row in range(tile_mark(picture, index, first) + 1, last + 1):
            if picture.wiener_used[index]:
                copy_clamped(
                    _seam(picture, index, row),
                    _seam_stride(picture),
                    plane.samples,
                    plane.stride,
                    plane.width,
                    plane.height,
                    0,
                    row * TILE - WIENER_REACH,
                    plane.width,
                    SEAM_ROWS,
                )


@inline
def tile_size(plane: Plane, column: int, row: int) -> tuple[int, int]:
    return min(TILE, plane.width - column * TILE), min(TILE, plane.height - row * TILE)


@inline
def window_tile(window: Samples) -> Samples:
    return window + (WIENER_REACH * WINDOW_STRIDE + _MARGIN)


@kernel
def load_window(window: Samples, picture: Picture, index: int, column: int, row: int) -> None:
    """Copy a tile with its surroundings."""
    plane, left, top = picture.planes[index], column * TILE - _MARGIN, row * TILE
    above = WIENER_REACH if row else 0  # rows that come from a seam
    below = WIENER_REACH if top + TILE < plane.height else 0
    rows, pitch = TILE + SEAM_ROWS - above - below, _seam_stride(picture)
    copy_clamped(
        window,
        WINDOW_STRIDE,
        _seam(picture, index, row),
        pitch,
        plane.width,
        SEAM_ROWS,
        left,
        0,
        WINDOW_STRIDE,
        above,
    )
    copy_clamped(
        window + above * WINDOW_STRIDE,
        WINDOW_STRIDE,
        plane.samples,
        plane.stride,
        plane.width,
        plane.height,
        left,
        top - WIENER_REACH + above,
        WINDOW_STRIDE,
        rows,
    )
    if below:
        copy_clamped(
            window + (above + rows) * WINDOW_STRIDE,
            WINDOW_STRIDE,
            _seam(picture, index, row + 1),
            pitch,
            plane.width,
            SEAM_ROWS,
            left,
            WIENER_REACH,
            WINDOW_STRIDE,
            below,
        )


@inline
def difference_limit(picture: Picture, strictness: int) -> int:
    if picture.tools.coring:
        return max((picture.tools.peak + 1) >> (5 + strictness), 1)
    return (picture.tools.peak + 1) >> (3, 5, 6, 7)[strictness]


@inline
def tap_count(picture: Picture) -> int:
    return WIENER_TAPS + CORING_TAPS * picture.tools.coring


@inline
def tap_scale(tap: int) -> int:
    """What a step of a tap counts in the filter. Small differences need no fine taps."""
    return 2 if tap >= WIENER_TAPS else 1


@kernel
def expand_taps(taps: Ptr[I16], picture: Picture, filters: WienerSet) -> None:
    for texture in range(CLASSES):
        chosen = filters.taps + filters.filter_of_class[texture] * MOST_TAPS
        for tap in range(tap_count(picture)):
            taps[texture * MOST_TAPS + tap] = chosen[tap] * tap_scale(tap)


@kernel
def restore_tile(
    target: Samples,
    stride: int,
    window: Samples,
    width: int,
    height: int,
    picture: Picture,
    filters: WienerSet,
    taps: Ptr[I16],
) -> None:
    classes, limit = local_array(U8, 8), difference_limit(picture, filters.strictness)
    for square in range(8):
        classes[square] = 0
    for y in range(0, height, 8):
        source = window_tile(window) + y * WINDOW_STRIDE
        if filters.count > 1:
            classify_squares(classes, source, WINDOW_STRIDE, width, picture.tools.depth)
        wiener_filter(
            target + y * stride,
            stride,
            source,
            WINDOW_STRIDE,
            width,
            min(8, height - y),
            classes,
            taps,
            limit,
            picture.tools.peak,
            picture.tools.coring,
        )


@kernel
def restore_row(picture: Picture, index: int, row: int) -> None:
    """One row of a plane's tiles."""
    plane, filters = picture.planes[index], picture.side.wiener[index]
    taps = local_array(I16, CLASS_TAPS)
    window, following = local_array(I16, WINDOW_AREA), local_array(I16, WINDOW_AREA)
    expand_taps(taps, picture, filters)
    across = tile_counts(plane)[0]
    flags = tile_flags(picture, index) + row * across
    for column in range(-1, across):
        if column + 1 < across and flags[column + 1]:
            load_window(following, picture, index, column + 1, row)
        if column >= 0 and flags[column]:
            width, height = tile_size(plane, column, row)
            restore_tile(
                sample_at(plane, column * TILE, row * TILE),
                plane.stride,
                window,
                width,
                height,
                picture,
                filters,
                taps,
            )
        window, following = following, window
