"""Motion compensation of luma in numpy, for the papers' figures of predictions and their errors."""

import numpy as np

from ...common.dsp.interpolation import TAP_BITS, TAPS, TAPS_BEFORE
from ...common.picture.motion.filter_sets import Interpolation, fixed_taps
from ...common.picture.state import PHASES

CELL = 8


def predict(reference: np.ndarray, vectors: np.ndarray, kind: Interpolation) -> np.ndarray:
    """`vectors` is [row, column, (x, y)] in samples, for each 8×8. The result is not rounded."""
    rows, columns, _ = vectors.shape
    taps = fixed_taps(kind).astype(np.float32) / (1 << TAP_BITS)
    whole, phase = np.divmod(np.rint(vectors * PHASES).astype(int), PHASES)
    reach = np.arange(CELL + TAPS - 1) - TAPS_BEFORE
    top, left = CELL * np.indices((rows, columns))
    x = np.clip((left + whole[..., 0])[..., None] + reach, 0, reference.shape[1] - 1)
    y = np.clip((top + whole[..., 1])[..., None] + reach, 0, reference.shape[0] - 1)
    windows = reference[y[..., :, None], x[..., None, :]].astype(np.float32)

    # For each phase, the matrix that takes a line of a window to a line of a block.
    matrices = np.zeros((PHASES, CELL, len(reach)), np.float32)
    for sample in range(CELL):
        matrices[:, sample, sample : sample + TAPS] = taps
    blocks = matrices[phase[..., 1]] @ windows @ matrices[phase[..., 0]].swapaxes(-1, -2)
    return blocks.swapaxes(1, 2).reshape(rows * CELL, columns * CELL)
