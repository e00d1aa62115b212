"""Clause 9.3: the neural filter."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..basics.notation import INTRA, Samples, clamp, clamp_each
from ..basics.tables import NEURAL_GAINS, NEURAL_LAYERS, NEURAL_STEPS
from ..headers.sequence import Sequence
from ..picture.state import Picture

# Indexed [row, column, channel], with a position for each 2 × 2 luma samples.
Map = NDArray[np.int64]


class Layer(NamedTuple):
    """9.3"""

    weights: NDArray[np.int64]  # [output, input, dy, dx]
    biases: NDArray[np.int64]  # [output]


LAYERS = [
    Layer(np.array(layer["weights"], np.int64), np.array(layer["biases"], np.int64))
    for layer in NEURAL_LAYERS
]


class Tile(NamedTuple):
    """9.3: in luma samples. `right` and `bottom` lie just outside it."""

    left: int
    right: int
    top: int
    bottom: int


def filters_chroma(seq: Sequence) -> bool:
    """9.3"""
    return seq.plane_count > 1 and seq.shift_y == 1


def apply_neural_filter(pic: Picture) -> None:
    """9.3"""
    for (row, column), strengths in pic.neural_strengths.items():
        tile = Tile(
            left=64 * column,
            right=min(64 * column + 64, pic.width),
            top=max(64 * row - 32, 0),
            bottom=min(64 * row + 32, pic.height),
        )
        filter_tile(pic, tile, strengths)


def filter_tile(pic: Picture, tile: Tile, strengths: list[int]) -> None:
    """9.3: the body of apply_neural_filter's loop, a channel at a time."""
    upper = pic.cell_at(tile.right - 1, tile.top)
    lower = pic.cell_at(tile.right - 1, tile.bottom - 1)
    tile_qp = (upper.qp + lower.qp + 1) >> 1
    corrections = run_network(inputs_at(pic, tile, tile_qp))
    shift = 18 - pic.seq.depth
    for channel in range(6):
        strength = strengths[channel >= 4]
        if strength:
            plane, rows, columns = place_of(channel, tile)
            target = pic.planes[plane][rows, columns]
            change = corrections[:, :, channel] * NEURAL_STEPS[tile_qp] * strength
            change = (change + (1 << (shift - 1))) >> shift
            target[:] = pic.seq.clip_sample(target + change)


def place_of(channel: int, tile: Tile) -> tuple[int, slice, slice]:
    """9.3, for all of a tile's positions: the plane, rows and columns of a channel's samples."""
    if channel < 4:
        rows = slice(tile.top + (channel >> 1), tile.bottom, 2)
        columns = slice(tile.left + (channel & 1), tile.right, 2)
        return 0, rows, columns
    rows = slice(tile.top >> 1, tile.bottom >> 1)
    columns = slice(tile.left >> 1, tile.right >> 1)
    return channel - 3, rows, columns


def inputs_at(pic: Picture, tile: Tile, tile_qp: int) -> Map:
    """9.3, for all of a tile's positions."""
    seq = pic.seq

    def in_steps(difference: Samples) -> Samples:
        return clamp_value((difference * (NEURAL_GAINS[tile_qp] << (10 - seq.depth))) >> 10)

    ys = range(tile.top, tile.bottom, 2)
    xs = range(tile.left, tile.right, 2)
    samples = np.zeros((len(ys), len(xs), 6), np.int64)
    changes = np.zeros((len(ys), len(xs), 4), np.int64)
    for channel in range(6 if filters_chroma(seq) else 4):
        plane, rows, columns = place_of(channel, tile)
        deblocked = pic.planes[plane][rows, columns]
        samples[:, :, channel] = in_steps(deblocked - ((seq.peak + 1) >> 1))
        if plane == 0:
            changes[:, :, channel] = in_steps(deblocked - pic.predicted[rows, columns])
    coding = np.array([[coding_inputs(pic, x, y, tile_qp) for x in xs] for y in ys], np.int64)
    return np.concatenate([samples, changes, coding], axis=2)


def coding_inputs(pic: Picture, x: int, y: int, tile_qp: int) -> list[int]:
    """9.3: the last six channels of inputs_at, which say how a position was coded."""
    here = pic.cell_at(x, y)
    return [
        128 * ((x - here.x) % (1 << (here.log_width - here.split)) == 0),
        128 * ((y - here.y) % (1 << (here.log_height - here.split)) == 0),
        128 * (here.motion.mode == INTRA),
        128 * (pic.is_field - pic.by_fields),
        8 * (tile_qp - 32),
        32 * clamp(here.qp - tile_qp, -8, 8),
    ]


def clamp_value(values: Map) -> Map:
    """9.3"""
    return clamp_each(values, -16383, 16383)


def run_network(inputs: Map) -> Map:
    """9.3"""
    trunk = np.zeros((*inputs.shape[:2], 16), np.int64)
    for stage in range(8):
        wide = convolve(LAYERS[2 * stage], trunk if stage else inputs, repeats=stage == 0)
        wide = np.maximum(wide, 0)
        added = convolve(LAYERS[2 * stage + 1], wide, repeats=False)
        trunk = clamp_value(trunk + added)
    return convolve(LAYERS[16], trunk, repeats=False)


def convolve(layer: Layer, source: Map, repeats: bool) -> Map:
    """9.3"""
    side = layer.weights.shape[2]
    reach = side >> 1
    margins = ((reach, reach), (reach, reach), (0, 0))
    padded = np.pad(source, margins, "edge" if repeats else "constant")
    windows = sliding_window_view(padded, (side, side), axis=(0, 1))  # [r, c, input, dy, dx]
    total = np.tensordot(windows, layer.weights, axes=((2, 3, 4), (1, 2, 3)))
    return clamp_value((total + layer.biases + 2048) >> 12)
