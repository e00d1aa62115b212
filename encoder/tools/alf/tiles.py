"""Tries the ALF filters on each tile, and keeps the result where it pays."""

from ....common.dsp.blocks import BLOCK, BLOCK_AREA, copy_block
from ....common.picture.alf import (
    CLASS_TAPS,
    WINDOW_AREA,
    apply_alf_to_tile,
    expand_taps,
    load_window,
    tile_counts,
    tile_flags,
    tile_size,
)
from ....common.picture.bands import TILE, tile_mark
from ....common.picture.checksum import sum_tile_row
from ....common.picture.state import AlfSet, SideInfo, sample_at
from ....jit.language import I16, inline, kernel, local_array
from ...search.distortion import sse
from ...search.state import Search, plane_weight

CHANGE_BITS = 1.5  # about what a tile's flag costs more when it differs from the one on its left


@inline
def _filter_row(
    search: Search, filters: AlfSet, index: int, row: int, rd_lambda: float, threshold: float
) -> None:
    picture, source = search.coding.picture, search.source[index]
    plane, across = picture.planes[index], tile_counts(source)[0]
    taps, filtered = local_array(I16, CLASS_TAPS), local_array(I16, BLOCK_AREA)
    window, following = local_array(I16, WINDOW_AREA), local_array(I16, WINDOW_AREA)
    flags, used = tile_flags(picture, index) + row * across, True
    expand_taps(taps, picture, filters)
    load_window(window, picture, index, 0, row)
    for column in range(across):
        if column + 1 < across:
            load_window(following, picture, index, column + 1, row)
        width, height = tile_size(plane, column, row)
        apply_alf_to_tile(filtered, BLOCK, window, width, height, picture, filters, taps)
        wanted = sample_at(source, column * TILE, row * TILE)
        decoded = sample_at(plane, column * TILE, row * TILE)
        gain = sse(wanted, source.stride, decoded, plane.stride, width, height)
        gain -= sse(wanted, source.stride, filtered, BLOCK, width, height)
        used = gain > rd_lambda * (threshold + (-CHANGE_BITS if used else CHANGE_BITS))
        flags[column] = used
        if used:
            copy_block(decoded, plane.stride, filtered, BLOCK, width, height)
        window, following = following, window


@kernel
def finish_bands(
    search: Search, wanted: SideInfo, rd_lambda: float, threshold: float, first: int, end: int
) -> None:
    """`threshold` is the bits that a tile must save, to be worth a decoder's time."""
    picture = search.coding.picture
    for index in range(picture.tools.plane_count):
        for row in range(tile_mark(picture, index, first), tile_mark(picture, index, end)):
            if picture.alf_used[index]:
                filters = wanted.alf[index]
                _filter_row(
                    search, filters, index, row, rd_lambda / plane_weight(search, index), threshold
                )
            sum_tile_row(picture, index, row)
