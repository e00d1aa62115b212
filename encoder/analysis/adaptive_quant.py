"""Adaptive quantisation (AQ): how much the eye sees of an error in each 16×16.

Texture hides an error, and dark flat areas do not.
"""

import numpy as np

from ...common.dsp.blocks import BLOCK, fill
from ...common.picture.state import Plane, sample_at
from ...jit.language import I16, I32, Ptr, kernel, local_array, pointer
from ..presets.recipe import Recipe
from ..search.distortion import sad, sse
from .source import Pyramid

DARK = 64.0  # 8-bit level, below which protection sets in
MAX_AQ_WEIGHT = 4.0  # against the frame's usual block, and the inverse for the least


@kernel
def measure_cells(sums: Ptr[I32], luma: Plane, fields: int) -> None:
    """For each 8×8, the sum of its samples and of their squares.

    With `fields` set, only one field is summed, and then doubled: combing is no texture.
    """
    zeros = local_array(I16, BLOCK)
    columns = luma.width >> 3
    fill(zeros, 8, 0)
    for cell in range(columns * (luma.height >> 3)):
        at = sample_at(luma, cell % columns * 8, cell // columns * 8)
        stride = luma.stride << fields
        sums[2 * cell] = sad(at, stride, zeros, 0, 8, 8 >> fields) << fields
        sums[2 * cell + 1] = sse(at, stride, zeros, 0, 8, 8 >> fields) << fields


def find_aq_weights(source: Pyramid, is_woven: bool, recipe: Recipe) -> np.ndarray:
    """Weights whose geometric mean is about 1, or none. A block is as exposed as its flat parts."""
    if recipe.settings.tune == "psnr" or recipe.settings.qp is not None or recipe.header.lossless:
        return np.empty(0)
    strategy = recipe.strategy
    sums = np.empty((source.shape[0] >> 3, source.shape[1] >> 3, 2), np.int32)
    measure_cells(pointer(sums), source.levels[0], is_woven)
    to_8_bits = 256 / (source.peak + 1)
    mean = sums[..., 0] * (to_8_bits / 64)
    variance = sums[..., 1] * (to_8_bits**2 / 64) - mean**2
    logs = -strategy.texture_masking * np.log(variance + strategy.texture_floor)
    logs += strategy.dark_protection * np.clip(1 - mean / DARK, 0, None)
    cells = np.exp(logs - logs.mean()).clip(1 / MAX_AQ_WEIGHT, MAX_AQ_WEIGHT)
    cells = np.pad(cells, [(0, side % 2) for side in cells.shape], mode="edge")
    blocks = cells[::2, ::2] + cells[1::2, ::2] + cells[::2, 1::2] + cells[1::2, 1::2]
    return (blocks / 4).round(4)  # the last bits of a power differ between CPUs
