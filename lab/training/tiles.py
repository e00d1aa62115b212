"""Tiles to train the neural filter on, just as the encoder's own network reads them."""

import numpy as np

from ...common.dsp.convolution import MAP_SIDE, MAP_STRIDE
from ...common.picture.neural.network import OUTPUTS, TRUNK
from ...common.picture.neural.tiles import (
    INPUT_PAIRS,
    ONE,
    ORIGIN,
    PITCH,
    SIDE,
    STEPS,
    Tile,
    find_tile,
    load_inputs,
)
from ...common.picture.state import Picture, Plane, sample_at
from ...encoder.tools.filter_goal import FilterGoal
from ...jit.language import I16, Ptr, kernel, pointer


@kernel
def measure_errors(
    errors: Ptr[I16], source: Plane, decoded: Plane, left: int, top: int, side: int
) -> None:
    for y in range(side):
        wanted, got = sample_at(source, left, top + y), sample_at(decoded, left, top + y)
        for x in range(side):
            errors[y * side + x] = wanted[x] - got[x]


class TileLog:
    """Whole tiles: the network's inputs with their border, and the exact corrections."""

    def __init__(self) -> None:
        self.inputs: list[np.ndarray] = []
        self.targets: list[np.ndarray] = []
        self.keys_only = False

    def watch(self, picture: Picture, goal: FilterGoal, _first: int, _end: int) -> None:
        """With one thread, a picture's bands come all at once."""
        if self.keys_only and picture.reference_count:
            return
        luma = picture.planes[0]
        tile = Tile()
        for row, column in np.ndindex(luma.height // SIDE + 1, luma.width // SIDE):
            find_tile(tile, picture, column, row)
            if tile.height == SIDE:
                self.inputs.append(_inputs(picture, tile))
                self.targets.append(_target(picture, goal, tile))


def _inputs(picture: Picture, tile: Tile) -> np.ndarray:
    values = np.zeros(INPUT_PAIRS * PITCH + MAP_STRIDE, np.int16)
    load_inputs(pointer(values[ORIGIN:]), picture, tile)
    side = MAP_SIDE + 2
    pairs = values[: INPUT_PAIRS * PITCH].reshape(INPUT_PAIRS, side, side, 2)
    return pairs.transpose(1, 2, 0, 3).reshape(side, side, TRUNK)


def _target(picture: Picture, goal: FilterGoal, tile: Tile) -> np.ndarray:
    channels = []
    for plane, halving in enumerate((0, 1, 1)):
        errors = np.zeros((SIDE >> halving, SIDE >> halving), np.int16)
        place = tile.x >> halving, tile.y >> halving, SIDE >> halving
        measure_errors(pointer(errors), goal.source[plane], picture.planes[plane], *place)
        channels += [errors] if plane else [errors[y::2, x::2] for y, x in np.ndindex(2, 2)]
    assert len(channels) == OUTPUTS
    return np.rint(np.stack(channels, -1) * (ONE / STEPS[tile.qp])).astype(np.int16)
