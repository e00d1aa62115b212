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
from ....common.picture.state import AlfSet, Picture, SideInfo, sample_at
from ....jit.language import I16, inline, kernel, local_array
from ...search.distortion import sse
from ..filter_goal import plane_lambda
from .job import AlfJob

CHANGE_BITS = 1.5  # about what a tile's flag costs more when it differs from the one on its left


@inline
def _filter_row(picture: Picture, filters: AlfSet, job: AlfJob, index: int, row: int) -> None:
    source = job.goal.source[index]
    plane = picture.planes[index]
    rd_lambda = plane_lambda(job.goal, index)
    across, _ = tile_counts(source)
    flags = tile_flags(picture, index) + row * across
    taps = local_array(I16, CLASS_TAPS)
    filtered = local_array(I16, BLOCK_AREA)
    window = local_array(I16, WINDOW_AREA)
    following = local_array(I16, WINDOW_AREA)
    expand_taps(taps, picture, filters)
    load_window(window, picture, index, 0, row)
    used = True
    for column in range(across):
        if column + 1 < across:  # before this tile's result overwrites what that one reads
            load_window(following, picture, index, column + 1, row)
        width, height = tile_size(plane, column, row)
        apply_alf_to_tile(filtered, BLOCK, window, width, height, picture, filters, taps)
        wanted = sample_at(source, column * TILE, row * TILE)
        decoded = sample_at(plane, column * TILE, row * TILE)
        gain = sse(wanted, source.stride, decoded, plane.stride, width, height)
        gain -= sse(wanted, source.stride, filtered, BLOCK, width, height)
        flag_bits = -CHANGE_BITS if used else CHANGE_BITS
        used = gain > rd_lambda * (job.threshold + flag_bits)
        flags[column] = used
        if used:
            copy_block(decoded, plane.stride, filtered, BLOCK, width, height)
        window, following = following, window


@kernel
def finish_bands(picture: Picture, wanted: SideInfo, job: AlfJob, first: int, end: int) -> None:
    """Filter the planes that use ALF, and take the checksums of all."""
    for index in range(picture.tools.plane_count):
        for row in range(tile_mark(picture, index, first), tile_mark(picture, index, end)):
            if picture.alf_used[index]:
                _filter_row(picture, wanted.alf[index], job, index, row)
            sum_tile_row(picture, index, row)
