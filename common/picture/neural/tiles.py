"""The neural filter's tiles, and what its network reads in each.

Tiles lie half a superblock higher than the superblocks do, so that a band's deblocking finishes a
whole row of them. Each reads nothing outside itself, and so is filtered in place.
"""

from enum import IntEnum

from ....jit.language import I16, I32, U8, Ptr, Record, Table, clamp, inline, kernel
from ....jit.vectors import Vector, clip, interleave, load, narrow, splat, store, widen
from ...dsp.blocks import Samples
from ...dsp.convolution import MAP_SIDE, MAP_STRIDE, MAX_VALUE
from ..bands import band_count
from ..state import MAX_QP, Cell, Picture, cell_at, is_intra, sample_at, within_block

SIDE = 2 * MAP_SIDE  # luma samples; each 2×2 of them is one position of the network's maps
RAISED = SIDE // 2
PITCH = MAP_STRIDE * (MAP_SIDE + 2)
ORIGIN = MAP_STRIDE + 2
# The network counts samples in quantiser steps, so that one set of weights serves all quantisers.
VALUE_BITS = 7
ONE = 1 << VALUE_BITS
LEAST_QP = 5  # finer ones count as this, which keeps the samples within `MAX_VALUE`
STRENGTHS = 4  # in halves, from none
USUAL_STRENGTH = 2
_GAIN_BITS = 10
_STEPS = [4 * 2 ** ((max(qp, LEAST_QP) - 4) / 6) for qp in range(MAX_QP + 1)]  # at 10 bits
STEPS = Table(I16, [round(step) for step in _STEPS])
GAINS = Table(I32, [round((ONE << _GAIN_BITS) / step) for step in _STEPS])
_MIDDLE_QP = 32


class Input(IntEnum):
    """The pairs of channels that the network reads."""

    UPPER_LUMA = 0
    LOWER_LUMA = 1
    CHROMA = 2  # zeros, unless it is 4:2:0
    UPPER_CHANGE = 3  # of luma since its prediction, by its residual and by deblocking
    LOWER_CHANGE = 4
    UNIT_EDGES = 5  # a transform unit starts in this column; in this row
    KIND = 6  # the block is intra; the picture is a field (1) or has two (-1)
    QP = 7  # the tile's; the block's against that


INPUT_PAIRS = len(Input)


class Tile(Record):
    x: int
    y: int
    width: int
    height: int
    qp: int
    strengths: Ptr[U8]  # in luma, and in chroma


@inline
def filters_chroma(picture: Picture) -> bool:
    """Clause 9.3. Only 4:2:0 has one chroma sample at each position."""
    return picture.tools.plane_count > 1 and picture.tools.shift_y == 1


@inline
def tile_columns(picture: Picture) -> int:
    return (picture.planes[0].width + SIDE - 1) // SIDE


@inline
def tile_rows(picture: Picture, bands: int) -> int:
    """Clause 9.3. Those that deblocking has left behind, once so many bands are reconstructed."""
    if bands < band_count(picture):
        return bands
    return (picture.planes[0].height + RAISED + SIDE - 1) // SIDE


@kernel
def find_tile(tile: Tile, picture: Picture, column: int, row: int) -> None:
    """Clause 9.3."""
    luma = picture.planes[0]
    tile.x = column * SIDE
    tile.y = max(row * SIDE - RAISED, 0)
    tile.width = min(SIDE, luma.width - tile.x)
    tile.height = min((row + 1) * SIDE - RAISED, luma.height) - tile.y
    right = tile.x + tile.width - 1
    upper = cell_at(picture, right, tile.y)
    lower = cell_at(picture, right, tile.y + tile.height - 1)
    tile.qp = (upper.qp + lower.qp + 1) >> 1
    tile.strengths = picture.neural_strengths + 2 * (row * tile_columns(picture) + column)


@inline
def _store_in_steps(at: Samples, pair: int, values: Vector, gain: int) -> None:
    steps = narrow(widen(values) * gain >> _GAIN_BITS)
    store(at + pair * PITCH, clip(steps, -MAX_VALUE, MAX_VALUE))


@inline
def _load_samples(inputs: Samples, picture: Picture, tile: Tile) -> None:
    """Clause 9.3. Against mid-grey, in steps."""
    luma = picture.planes[0]
    gain = GAINS[tile.qp] << (10 - picture.tools.depth)
    grey = (picture.tools.peak + 1) >> 1
    for row in range(tile.height >> 1):
        for x in range(0, tile.width, 8):
            upper = load(sample_at(luma, tile.x + x, tile.y + 2 * row), 8)
            lower = load(sample_at(luma, tile.x + x, tile.y + 2 * row + 1), 8)
            chroma = splat(grey, 8)
            if filters_chroma(picture):
                left, top = (tile.x + x) >> 1, (tile.y >> 1) + row
                blue = load(sample_at(picture.planes[1], left, top), 4)
                red = load(sample_at(picture.planes[2], left, top), 4)
                chroma = interleave(blue, red)
            at = inputs + (row * MAP_STRIDE + x)
            _store_in_steps(at, Input.UPPER_LUMA, upper - grey, gain)
            _store_in_steps(at, Input.LOWER_LUMA, lower - grey, gain)
            _store_in_steps(at, Input.CHROMA, chroma - grey, gain)
            predicted = sample_at(picture.predicted, tile.x + x, tile.y + 2 * row)
            _store_in_steps(at, Input.UPPER_CHANGE, upper - load(predicted, 8), gain)
            predicted += picture.predicted.stride
            _store_in_steps(at, Input.LOWER_CHANGE, lower - load(predicted, 8), gain)


@inline
def _set_pair(at: Samples, pair: int, first: int, second: int) -> None:
    at[pair * PITCH] = first
    at[pair * PITCH + 1] = second


@inline
def _describe_position(
    at: Samples, picture: Picture, tile: Tile, cell: Cell, x: int, y: int
) -> None:
    """Clause 9.3. `x` and `y` are those of its first luma sample."""
    across, down = within_block(cell, x, y)
    starts_across = across & ((1 << cell.log_width >> cell.split) - 1) == 0
    starts_down = down & ((1 << cell.log_height >> cell.split) - 1) == 0
    _set_pair(at, Input.UNIT_EDGES, ONE * starts_across, ONE * starts_down)
    scan = int(picture.is_field) - int(picture.by_fields)
    _set_pair(at, Input.KIND, ONE * is_intra(cell), ONE * scan)
    coarser = clamp(cell.qp - tile.qp, -8, 8)
    _set_pair(at, Input.QP, (tile.qp - _MIDDLE_QP) * (ONE >> 4), coarser * (ONE >> 2))


@inline
def _repeat_edges(inputs: Samples, columns: int, rows: int) -> None:
    for pair in range(INPUT_PAIRS):
        first = inputs + pair * PITCH
        for row in range(rows):
            line = first + row * MAP_STRIDE
            store(line - 2, load(line, 2))
            store(line + 2 * columns, load(line + 2 * (columns - 1), 2))
        last = first + (rows - 1) * MAP_STRIDE
        for x in range(-2, 2 * columns + 2, 4):
            store(first + (x - MAP_STRIDE), load(first + x, 4))
            store(last + (x + MAP_STRIDE), load(last + x, 4))


@kernel
def load_inputs(inputs: Samples, picture: Picture, tile: Tile) -> None:
    """Clause 9.3. `inputs` is the first position of a map, inside its border."""
    _load_samples(inputs, picture, tile)
    for row in range(tile.height >> 1):
        for column in range(tile.width >> 1):
            x, y = tile.x + 2 * column, tile.y + 2 * row
            at = inputs + (row * MAP_STRIDE + 2 * column)
            _describe_position(at, picture, tile, cell_at(picture, x, y), x, y)
    _repeat_edges(inputs, tile.width >> 1, tile.height >> 1)
