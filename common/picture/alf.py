"""Runs the adaptive loop filter (ALF) over a deblocked picture, in place.

The filter reads unfiltered samples around a tile. So the rows where two rows of tiles meet are
saved in line buffers first, and each tile is copied to a window before the one on its left is
filtered.
"""

from ...jit.language import I16, U8, Ptr, inline, kernel, local_array
from ..dsp.alf import (
    ALF_REACH,
    ALF_TAPS,
    CLASSES,
    MOST_TAPS,
    alf_filter,
    classify_squares,
)
from ..dsp.blocks import Samples
from ..dsp.interpolation import copy_clamped
from .bands import TILE, tile_mark
from .state import AlfSet, Picture, Plane, sample_at

LINE_BUFFER_ROWS = 2 * ALF_REACH
LINE_BUFFER_MARGIN = 32  # columns that `copy_clamped` may touch on either side of a row
_MARGIN = 16  # columns left of a window's tile
WINDOW_STRIDE = TILE + 2 * _MARGIN
WINDOW_AREA = WINDOW_STRIDE * (TILE + LINE_BUFFER_ROWS + 1)
CLIP_INDICES = 4
CLASS_TAPS = CLASSES * MOST_TAPS
_SQUARES = TILE // 8  # side by side in a tile, each with its own class


@inline
def tile_counts(plane: Plane) -> tuple[int, int]:
    return (plane.width + TILE - 1) // TILE, (plane.height + TILE - 1) // TILE


@inline
def tile_flags(picture: Picture, plane: int) -> Ptr[U8]:
    across, down = tile_counts(picture.planes[0])
    return picture.alf_tiles + plane * across * down


@inline
def _line_buffer_stride(picture: Picture) -> int:
    return picture.planes[0].width + LINE_BUFFER_MARGIN


@inline
def _line_buffer(picture: Picture, index: int, row: int) -> Samples:
    """The rows just above and below the top edge of a row of tiles."""
    tile_rows = tile_counts(picture.planes[0])[1]
    first = (index * tile_rows + row) * LINE_BUFFER_ROWS
    return picture.line_buffers + (first * _line_buffer_stride(picture) + LINE_BUFFER_MARGIN)


@kernel
def save_line_buffers(picture: Picture, first: int, end: int) -> None:
    """Keep the unfiltered rows around the tile edges that these bands have just deblocked."""
    for index in range(picture.tools.plane_count):
        if not picture.alf_used[index]:
            continue
        plane = picture.planes[index]
        last = min(tile_mark(picture, index, end), tile_counts(plane)[1] - 1)
        for row in range(tile_mark(picture, index, first) + 1, last + 1):
            copy_clamped(
                _line_buffer(picture, index, row),
                _line_buffer_stride(picture),
                plane.samples,
                plane.stride,
                plane.width,
                plane.height,
                0,
                row * TILE - ALF_REACH,
                plane.width,
                LINE_BUFFER_ROWS,
            )


@inline
def tile_size(plane: Plane, column: int, row: int) -> tuple[int, int]:
    return min(TILE, plane.width - column * TILE), min(TILE, plane.height - row * TILE)


@inline
def window_tile(window: Samples) -> Samples:
    return window + (ALF_REACH * WINDOW_STRIDE + _MARGIN)


@kernel
def load_window(window: Samples, picture: Picture, index: int, column: int, row: int) -> None:
    """Clause 9.2. Copy a tile with its surroundings."""
    plane = picture.planes[index]
    left = column * TILE - _MARGIN
    top = row * TILE
    above = ALF_REACH if row else 0  # rows that come from a line buffer
    below = ALF_REACH if top + TILE < plane.height else 0
    rows = TILE + LINE_BUFFER_ROWS - above - below
    pitch = _line_buffer_stride(picture)
    copy_clamped(
        window,
        WINDOW_STRIDE,
        _line_buffer(picture, index, row),
        pitch,
        plane.width,
        LINE_BUFFER_ROWS,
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
        top - ALF_REACH + above,
        WINDOW_STRIDE,
        rows,
    )
    if below:
        copy_clamped(
            window + (above + rows) * WINDOW_STRIDE,
            WINDOW_STRIDE,
            _line_buffer(picture, index, row + 1),
            pitch,
            plane.width,
            LINE_BUFFER_ROWS,
            left,
            ALF_REACH,
            WINDOW_STRIDE,
            below,
        )


@inline
def difference_limit(picture: Picture, clip_index: int) -> int:
    """Clause 9.2. The largest difference from the centre that a clipped tap sees."""
    if picture.tools.alf_clipping:
        return max((picture.tools.peak + 1) >> (5 + clip_index), 1)
    return (picture.tools.peak + 1) >> (3, 5, 6, 7)[clip_index]


@inline
def tap_count(picture: Picture) -> int:
    """Clause 9.2."""
    return MOST_TAPS if picture.tools.alf_clipping else ALF_TAPS


@inline
def tap_scale(tap: int) -> int:
    """Clause 9.2. What one step of a tap counts. Small differences need no fine taps."""
    return 2 if tap >= ALF_TAPS else 1


@kernel
def expand_taps(taps: Ptr[I16], picture: Picture, filters: AlfSet) -> None:
    """Clause 9.2. The taps for each class of texture."""
    for texture in range(CLASSES):
        chosen = filters.taps + filters.filter_of_class[texture] * MOST_TAPS
        for tap in range(tap_count(picture)):
            taps[texture * MOST_TAPS + tap] = chosen[tap] * tap_scale(tap)


@kernel
def apply_alf_to_tile(
    target: Samples,
    stride: int,
    window: Samples,
    width: int,
    height: int,
    picture: Picture,
    filters: AlfSet,
    taps: Ptr[I16],
) -> None:
    """Clause 9.2. Filter from a window, eight rows at a time."""
    classes = local_array(U8, _SQUARES)
    limit = difference_limit(picture, filters.clip_index)
    for square in range(_SQUARES):
        classes[square] = 0
    for y in range(0, height, 8):
        source = window_tile(window) + y * WINDOW_STRIDE
        if filters.count > 1:
            classify_squares(classes, source, WINDOW_STRIDE, width, picture.tools.depth)
        alf_filter(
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
            picture.tools.alf_clipping,
        )


@kernel
def apply_alf_to_row(picture: Picture, index: int, row: int) -> None:
    """Clause 9.2. One row of a plane's tiles."""
    plane = picture.planes[index]
    filters = picture.side.alf[index]
    taps = local_array(I16, CLASS_TAPS)
    window = local_array(I16, WINDOW_AREA)
    following = local_array(I16, WINDOW_AREA)
    expand_taps(taps, picture, filters)
    across = tile_counts(plane)[0]
    flags = tile_flags(picture, index) + row * across
    for column in range(-1, across):  # each tile is loaded before the one on its left changes
        if column + 1 < across and flags[column + 1]:
            load_window(following, picture, index, column + 1, row)
        if column >= 0 and flags[column]:
            width, height = tile_size(plane, column, row)
            apply_alf_to_tile(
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
