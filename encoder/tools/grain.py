"""Measures grain: in a source, to filter it out; and in what coding lost, to have it put back."""

import numpy as np

from ...common.buffers.frames import StoredFrame
from ...common.syntax.grain import KNOTS, MAX_SPREAD, MAX_STRENGTH, Grain
from ...common.video import FieldOrder
from ..analysis.sampling import GOLDEN_STEP
from ..analysis.source import SourceFrame

PATCH = 16
PATCHES = 512
FEWEST = 6  # patches that a level needs for a strength of its own
_SPREADS = np.arange(MAX_SPREAD + 1)
_CORRELATIONS = 32 * _SPREADS / (256 + 2 * _SPREADS**2)  # of neighbours, under each filter


def _patches(frame: StoredFrame, index: int, scan: FieldOrder) -> np.ndarray:
    """At 10 bits, from the same places in every frame, and from one field if there are two."""
    rows, columns = frame.sequence.format.plane_shapes[index]
    row_step = 1 if scan is FieldOrder.PROGRESSIVE else 2
    plane = frame.buffer.planes[index][:rows:row_step, :columns]
    height, width = min(PATCH, len(plane)), min(PATCH, columns)
    windows = np.lib.stride_tricks.sliding_window_view(plane, (height, width))
    order = np.arange(PATCHES)
    y = order * windows.shape[0] // PATCHES
    x = ((order * GOLDEN_STEP) & 0xFFFF) * windows.shape[1] >> 16
    return windows[y, x].astype(np.int64) << (10 - frame.sequence.profile.depth)


def _covariances(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """For each patch. The sums are whole numbers, and so the same on every CPU."""
    area = max(one[0].size, 1)
    return ((one * other).sum((1, 2)) - one.sum((1, 2)) * other.sum((1, 2)) / area) / area


def noise_level(source: SourceFrame, neighbour: SourceFrame) -> float:
    """The luma's deviation at 10 bits, where the picture is flat or stands still."""
    own, other = (_patches(each.frame, 0, source.scan) for each in (source, neighbour))
    variances = np.minimum(_covariances(own, own), _covariances(own - other, own - other) / 2)
    return float(np.sqrt(np.quantile(variances, 0.25)))


def _flatter_half(variances: np.ndarray) -> np.ndarray:
    """The patches to measure on. Elsewhere, lost texture would pass for grain."""
    return np.argsort(variances, kind="stable")[: PATCHES // 2]


def _strength(lost: np.ndarray) -> int:
    return min(round(float(np.sqrt(max(np.median(lost), 0)))), MAX_STRENGTH)


def _spread(lost: np.ndarray) -> int:
    """Along the last axis."""
    alike = _covariances(lost[..., 1:], lost[..., :-1]).sum() / (_covariances(lost, lost).sum() + 1)
    return int(abs(_CORRELATIONS - alike).argmin())


def measure_grain(source: SourceFrame, coded: StoredFrame) -> Grain | None:
    """What must be added to the coded frame for it to be as grainy as its source."""
    strengths = []  # the luma's at each knot, then one for each chroma plane
    spreads = 0, 0
    for index in range(len(coded.buffer.planes)):
        true, clean = (_patches(frame, index, source.scan) for frame in (source.frame, coded))
        remaining = _covariances(clean, clean)
        lost = _covariances(true, true) - remaining
        flat = _flatter_half(remaining)
        if index:
            strengths.append(_strength(lost[flat]))
            continue
        knots = np.rint(clean.mean((1, 2)) / 256)
        for knot in range(KNOTS):
            own = flat[knots[flat] == knot]
            strengths.append(_strength(lost[own if len(own) >= FEWEST else flat]))
        errors = (true - clean)[flat]
        spreads = _spread(errors), _spread(errors.swapaxes(1, 2))
    strengths += [0] * (KNOTS + 2 - len(strengths))
    return Grain(source.number % 256, *spreads, tuple(strengths)) if any(strengths) else None
