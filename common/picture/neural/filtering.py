"""Adds the network's corrections to a picture, at each tile's own strengths."""

from ....jit.language import inline, kernel, local
from ....jit.vectors import Vector, clip, dot_pairs, lane_numbers, load, narrow, store, widen
from ...dsp.blocks import Samples
from ...dsp.convolution import MAP_STRIDE
from ..state import Picture, sample_at
from .network import Maps, find_corrections
from .tiles import PITCH, STEPS, VALUE_BITS, Input, Tile, find_tile, tile_columns, tile_rows


@inline
def correction_run(corrections: Samples, plane: int, x: int, y: int) -> Vector:
    """Clause 9.3. For four samples of a plane, counted from the tile's corner, in 32-bit lanes."""
    if plane == 0:
        return widen(load(corrections + ((y & 1) * PITCH + (y >> 1) * MAP_STRIDE + x), 4))
    pairs = load(corrections + (Input.CHROMA * PITCH + y * MAP_STRIDE + 2 * x), 8)
    is_red = lane_numbers(8) & 1
    return dot_pairs(pairs, is_red if plane == 2 else -is_red + 1)


@inline
def correction_shift(picture: Picture) -> int:
    """Clause 9.3. The fraction bits of a correction times its step and strength."""
    return VALUE_BITS + 1 + 10 - picture.tools.depth


@kernel
def correct_plane(picture: Picture, tile: Tile, corrections: Samples, plane: int) -> None:
    """Clause 9.3."""
    halving = int(plane > 0)
    target = picture.planes[plane]
    factor = STEPS[tile.qp] * tile.strengths[halving]
    shift = correction_shift(picture)
    for y in range(tile.height >> halving):
        row = sample_at(target, tile.x >> halving, (tile.y >> halving) + y)
        for x in range(0, tile.width >> halving, 4):
            scaled = correction_run(corrections, plane, x, y) * factor
            change = (scaled + (1 << shift >> 1)) >> shift
            store(row + x, narrow(clip(widen(load(row + x, 4)) + change, 0, picture.tools.peak)))


@inline
def correct_tile(picture: Picture, tile: Tile, corrections: Samples) -> None:
    for plane in range(3):
        if tile.strengths[int(plane > 0)]:
            correct_plane(picture, tile, corrections, plane)


@kernel
def apply_neural_filter(picture: Picture, first: int, end: int) -> None:
    """Clause 9.3. On the tiles that these bands have just deblocked."""
    tile = local(Tile)
    maps = local(Maps)
    for row in range(tile_rows(picture, first), tile_rows(picture, end)):
        for column in range(tile_columns(picture)):
            find_tile(tile, picture, column, row)
            if tile.strengths[0] or tile.strengths[1]:
                correct_tile(picture, tile, find_corrections(maps, picture, tile))
