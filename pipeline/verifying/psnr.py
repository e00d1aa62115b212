"""The PSNR of pictures, as `svmc verify` and `svmc report` both give it."""

import math
from collections.abc import Sequence

import numpy as np

MAX_PSNR = 100.0  # dB; stands for identical pictures
PLANE_WEIGHTS = (6, 1, 1)  # Y, U and V, as in the JVET common test conditions


def plane_psnr(mean_squared_error: float, bit_depth: int = 8) -> float:
    if mean_squared_error == 0:
        return MAX_PSNR
    return min(10 * math.log10(((1 << bit_depth) - 1) ** 2 / mean_squared_error), MAX_PSNR)


def psnr(errors: Sequence[float] | np.ndarray, bit_depth: int = 8) -> float:
    """The planes' PSNRs, weighted 6:1:1, from their mean squared errors."""
    values = [plane_psnr(error, bit_depth) for error in errors]
    return float(np.average(values, weights=PLANE_WEIGHTS[: len(values)]))
