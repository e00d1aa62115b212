"""The neural filter's network, from a tile's inputs to a correction for each of its samples.

Each stage is a 3×3 layer to `WIDE` rectified channels, and a 1×1 layer that adds those to a narrow
trunk. A last 3×3 layer reads the trunk. `lab/training/` trains the weights.
"""

import functools
import json
from pathlib import Path
from typing import Annotated

import numpy as np

from ....jit.language import I16, I32, Ptr, Record, Table, inline, kernel, local, local_array
from ....jit.vectors import load, splat, store
from ...dsp.blocks import Samples, fill
from ...dsp.convolution import (
    MAP_STRIDE,
    OUTPUT_GROUP,
    WEIGHT_BITS,
    Map,
    add_convolved_1x1,
    convolve_3x3,
)
from ..state import Picture
from .tiles import INPUT_PAIRS, ORIGIN, PITCH, Tile, load_inputs

NETWORK_FILE = Path(__file__).with_name("network.json")
STAGES = 8
TRUNK = 2 * INPUT_PAIRS  # channels; as many as the inputs
WIDE = 32
OUTPUTS = 6  # as the first three pairs of inputs
_PADDED_OUTPUTS = 8
_MAP_AREA = TRUNK // 2 * PITCH + 32
_STRIP_PITCH = 2 * MAP_STRIDE
_STRIP_AREA = WIDE // 2 * _STRIP_PITCH


@functools.cache
def trained_layers() -> list[dict[str, list]]:
    """Each has `weights`, by output, input, row and column; and `biases`, by output."""
    return json.loads(NETWORK_FILE.read_bytes())


def _whole_groups(values: list) -> np.ndarray:
    array = np.array(values)
    spare = np.zeros((-len(array) % OUTPUT_GROUP, *array.shape[1:]), int)
    return np.concatenate([array, spare])


def in_order_of_use(weights: np.ndarray) -> np.ndarray:
    outputs, inputs = weights.shape[:2]
    grouped = weights.reshape(outputs // OUTPUT_GROUP, OUTPUT_GROUP, inputs // 2, 2, -1)
    return grouped.transpose(0, 2, 4, 1, 3).ravel()


def _all_weights() -> np.ndarray:
    layers = [_whole_groups(layer["weights"]) for layer in trained_layers()]
    return np.concatenate([in_order_of_use(weights) for weights in layers])


def _all_biases() -> np.ndarray:
    """With the half that rounds each sum."""
    biases = np.concatenate([_whole_groups(layer["biases"]) for layer in trained_layers()])
    return biases + (1 << (WEIGHT_BITS - 1))


_WEIGHTS = Table(I16, _all_weights)
_BIASES = Table(I32, _all_biases)


class Maps(Record):
    """Stages go back and forth between the two. The corrections are left in one of them."""

    one: Annotated[Ptr[I16], _MAP_AREA]
    other: Annotated[Ptr[I16], _MAP_AREA]


@inline
def _view(view: Map, values: Samples, pitch: int, channels: int) -> None:
    view.values = values
    view.pitch = pitch
    view.channels = channels


@inline
def _clear_border(trunk: Samples, columns: int, rows: int) -> None:
    """Clause 9.3. Outside its tile, the trunk is zero."""
    for pair in range(TRUNK // 2):
        first = trunk + pair * PITCH
        for x in range(-2, 2 * columns + 2, 4):
            store(first + (x - MAP_STRIDE), splat(0, 4))
            store(first + (rows * MAP_STRIDE + x), splat(0, 4))
        for row in range(rows):
            store(first + (row * MAP_STRIDE - 2), splat(0, 2))
            store(first + (row * MAP_STRIDE + 2 * columns), splat(0, 2))


@inline
def _run_stage(
    trunk: Samples, before: Samples, tile: Tile, weights: Ptr[I16], biases: Ptr[I32]
) -> None:
    """Clause 9.3. `trunk` holds what the stage adds to."""
    source = local(Map)
    wide = local(Map)
    target = local(Map)
    columns, rows = tile.width >> 1, tile.height >> 1
    _view(wide, local_array(I16, _STRIP_AREA), _STRIP_PITCH, WIDE)
    for row in range(0, rows, 2):
        _view(source, before + row * MAP_STRIDE, PITCH, TRUNK)
        _view(target, trunk + row * MAP_STRIDE, PITCH, TRUNK)
        convolve_3x3(wide, source, columns, weights, biases, True)
        add_convolved_1x1(target, wide, columns, weights + 9 * WIDE * TRUNK, biases + WIDE)
    _clear_border(trunk, columns, rows)


@kernel
def find_corrections(maps: Maps, picture: Picture, tile: Tile) -> Samples:
    """Clause 9.3. A map of `OUTPUTS` channels, in steps with `VALUE_BITS` fraction bits."""
    before = maps.one + ORIGIN
    trunk = maps.other + ORIGIN
    weights = _WEIGHTS + 0
    biases = _BIASES + 0
    load_inputs(before, picture, tile)
    fill(maps.other, _MAP_AREA - 32, 0)
    for stage in range(STAGES):
        if stage:
            for at in range(-ORIGIN, _MAP_AREA - 32 - ORIGIN, 32):
                store(trunk + at, load(before + at, 32))
        _run_stage(trunk, before, tile, weights, biases)
        weights += WIDE * (9 * TRUNK + TRUNK)
        biases += WIDE + TRUNK
        before, trunk = trunk, before
    source = local(Map)
    target = local(Map)
    for row in range(0, tile.height >> 1, 2):
        _view(source, before + row * MAP_STRIDE, PITCH, TRUNK)
        _view(target, trunk + row * MAP_STRIDE, PITCH, _PADDED_OUTPUTS)
        convolve_3x3(target, source, tile.width >> 1, weights, biases, False)
    return trunk
