"""Picture quality, and the bit-rate difference between two rate-quality curves."""

import math
from collections.abc import Sequence

import numpy as np

from ..common.errors import InputError
from ..common.video import Frame
from ..pipeline.verifying.psnr import MAX_PSNR, plane_psnr, psnr

__all__ = ["MAX_PSNR", "bd_rate", "mean_squared_errors", "plane_psnr", "psnr", "ssim", "ssim_db"]

SSIM_WINDOW = 11

Curve = Sequence[tuple[float, float]]  # points of (size or bit rate, quality in dB)


def mean_squared_errors(source: Frame, decoded: Frame) -> np.ndarray:
    """One value per plane. Average these over a clip before taking its PSNR."""
    if [plane.shape for plane in source.planes] != [plane.shape for plane in decoded.planes]:
        raise InputError("the frames to compare differ in size or chroma format")
    pairs = zip(source.planes, decoded.planes, strict=True)
    return np.array([np.square(np.subtract(a, b, dtype=np.int32)).mean() for a, b in pairs])


def ssim(source: Frame, decoded: Frame, bit_depth: int = 8) -> float:
    """Luma SSIM with the Gaussian window of Wang, Bovik, Sheikh and Simoncelli."""
    from skimage.metrics import structural_similarity

    shortfall = [(0, max(SSIM_WINDOW - side, 0)) for side in source.planes[0].shape]
    a, b = (np.pad(f.planes[0], shortfall, "edge").astype(np.float32) for f in (source, decoded))
    score = structural_similarity(
        a, b, data_range=(1 << bit_depth) - 1, gaussian_weights=True, use_sample_covariance=False
    )
    return float(np.asarray(score))


def ssim_db(score: float) -> float:
    """SSIM on a scale that suits `bd_rate`."""
    return min(-10 * math.log10(1 - score), MAX_PSNR) if score < 1 else MAX_PSNR


def bd_rate(anchor: Curve, test: Curve) -> float:
    """Bjøntegaard's mean change in size at equal quality, in percent. Negative: `test` wins."""
    import bjontegaard

    curves = [np.array(sorted(curve, key=lambda point: point[1])) for curve in (anchor, test)]
    if any(len(curve) < 2 or (np.diff(curve[:, 1]) <= 0).any() for curve in curves):
        raise InputError("a BD-rate needs at least two points of different quality on each curve")
    if max(curve[0, 1] for curve in curves) >= min(curve[-1, 1] for curve in curves):
        raise InputError("the two curves share no range of quality, so they have no BD-rate")
    (anchor_rates, anchor_quality), (test_rates, test_quality) = (curve.T for curve in curves)
    change = bjontegaard.bd_rate(
        anchor_rates,
        anchor_quality,
        test_rates,
        test_quality,
        method="pchip",
        require_matching_points=False,
        min_overlap=0,
    )
    return float(np.asarray(change))
