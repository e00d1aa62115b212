"""Interpolation taps: the fixed filters, and the adaptive sets built on them.

The sets follow Chono and Miyamoto, "Modified Adaptive Interpolation Filter in Motion
Compensation": a filter is its half-sample taps, and other positions lie on a straight line from
there to the nearest whole sample. We also let a filter smooth or sharpen the whole samples.
"""

from enum import IntEnum

import numpy as np

from ....jit.language import I8, I16, Ptr, Table, inline, kernel
from ...dsp.interpolation import TAP_BITS, TAPS, TAPS_BEFORE
from ..state import AXIS_TAPS, FILTER_PARAMETERS, PHASES, Picture

HALF_PARAMETERS = TAPS - 1  # the tap at the sample before the position follows from the rest
_HALF = PHASES // 2


class Interpolation(IntEnum):
    BILINEAR = 0
    SIX_TAP = 1  # H.264's half-sample filter, and bilinear from there
    EIGHT_TAP = 2
    FOUR_TAP = 3  # for chroma, beside either of the longer ones
    SOFT_EIGHT_TAP = 4  # the eighth-sample filter of H.264's drafts; the tool `soft-taps`


# In 256ths: at a whole sample, a quarter and a half.
_SOFT_TAPS = (
    (0, 0, 0, 256, 0, 0, 0, 0),
    (-3, 12, -37, 229, 71, -21, 6, -1),
    (-3, 12, -39, 158, 158, -39, 12, -3),
)


def _soft_taps(phases: np.ndarray) -> np.ndarray:
    """Bilinear between the quarters.

    The running sums are rounded rather than the taps, which keeps the gain of low frequencies.
    """
    exact = [np.interp(phases, (0, 0.25, 0.5), tap) for tap in np.transpose(_SOFT_TAPS)]
    sums = np.rint(np.cumsum(exact, axis=0) * (1 << TAP_BITS) / 256)
    return np.diff(sums, axis=0, prepend=0).T


def fixed_taps(kind: int) -> np.ndarray:
    """Clause 11.4. 8 taps for each of the 16 phases."""
    phase = np.arange(_HALF + 1)[:, None] / PHASES
    distance = np.arange(TAPS) - TAPS_BEFORE - phase
    if kind == Interpolation.BILINEAR:
        taps = np.maximum(1 - abs(distance), 0)
    elif kind == Interpolation.SIX_TAP:
        half = np.array([0, 1, -5, 20, 20, -5, 1, 0]) / 32
        whole = distance[0] == 0
        taps = (1 - 2 * phase) * whole + 2 * phase * half
    elif kind == Interpolation.SOFT_EIGHT_TAP:
        taps = _soft_taps(phase[:, 0])
    else:  # Lanczos
        reach, window = (4, 4.6) if kind == Interpolation.EIGHT_TAP else (2, 2.2)
        taps = np.sinc(distance) * np.sinc(distance / window) * (abs(distance) < reach)
    taps = np.rint(taps / taps.sum(axis=1, keepdims=True) * (1 << TAP_BITS)).astype(np.int16)
    missing = (1 << TAP_BITS) - taps.sum(axis=1)
    taps[_HALF, TAPS_BEFORE + 1] += missing[_HALF] // 2  # the half-sample filter stays symmetric
    taps[:, TAPS_BEFORE] += (1 << TAP_BITS) - taps.sum(axis=1)
    mirrored = taps[_HALF - 1 : 0 : -1, ::-1]  # the phases past the half
    return np.concatenate([taps, mirrored])


FIXED_TAPS = Table(I16, lambda: [fixed_taps(kind) for kind in Interpolation])


@inline
def chroma_taps(picture: Picture) -> Ptr[I16]:
    """Clause 6.1."""
    bilinear = picture.tools.interpolation == Interpolation.BILINEAR
    return FIXED_TAPS + AXIS_TAPS * (Interpolation.BILINEAR if bilinear else Interpolation.FOUR_TAP)


@inline
def nearest_tap(phase: int) -> int:
    """Clause 6.1."""
    return TAPS_BEFORE + (phase > _HALF)


@inline
def half_share(phase: int) -> int:
    """Clause 6.1. How much, of 8, the half-sample taps count at a phase."""
    return min(phase, PHASES - phase)


@inline
def _adapt(taps: Ptr[I16], changes: Ptr[I8], phase: int) -> None:
    """Clause 6.1. Add an adaptive filter's changes to one phase of the fixed taps."""
    nearest = nearest_tap(phase)
    share = half_share(phase)
    half_sum = 0
    for parameter in range(HALF_PARAMETERS):
        half_sum += changes[parameter]
    added = 0
    for tap in range(TAPS):
        half = -half_sum if tap == TAPS_BEFORE else changes[tap - (tap > TAPS_BEFORE)]
        away = abs(tap - nearest)
        whole = changes[HALF_PARAMETERS + away - 1] if 1 <= away <= 2 else 0
        change = (half * share + whole * (_HALF - share) + _HALF // 2) >> 3
        taps[tap] += change
        added += change
    taps[nearest] -= added  # so that the taps keep their sum


@kernel
def build_taps(picture: Picture) -> None:
    """Clause 6.1. Expand the picture's filter set, or the fixed filter if the set is empty."""
    filters = picture.side.filters
    fixed = FIXED_TAPS + AXIS_TAPS * picture.tools.interpolation
    for axis in range(2 * max(filters.count, 1)):  # two of each filter
        taps = picture.taps + axis * AXIS_TAPS
        for tap in range(AXIS_TAPS):
            taps[tap] = fixed[tap]
        if filters.count:
            changes = filters.changes + axis * FILTER_PARAMETERS
            for phase in range(PHASES):
                _adapt(taps + phase * TAPS, changes, phase)
