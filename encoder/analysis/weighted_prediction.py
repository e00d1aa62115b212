"""Fits weighted prediction between two pictures, from the means of patches that match."""

from typing import Annotated

import numpy as np

from ...common.buffers.frames import StoredFrame
from ...common.buffers.weighted_prediction import pivots
from ...common.buffers.workspace import kernel_tools
from ...common.dsp.blocks import BLOCK, BLOCK_AREA, fill
from ...common.picture.motion.fetching import WHOLE_FRAME, Window, fetch
from ...common.picture.motion.filter_sets import FIXED_TAPS, Interpolation
from ...common.picture.state import AXIS_TAPS, Plane, Tools, sample_at
from ...common.syntax.headers import Structure
from ...common.syntax.weighted_prediction import (
    MAX_GAIN,
    MAX_SHIFT,
    UNIT_GAIN,
    UNWEIGHTED,
    PredWeight,
)
from ...jit.language import I16, Ptr, Record, inline, kernel, local, local_array, pointer
from ..search.distortion import sad
from ..search.lambdas import square_root
from ..search.picture_inputs import MAP_LOG
from .matching import Grid
from .sampling import GOLDEN_STEP

PATCH = 8
PATCHES = 256
LEAST_CHANGE = 3.0  # 10-bit levels, in the median patch
PLAIN_CHANGE = 8.0  # the same, from which a motion search without weights goes astray
LEFT_OVER = 0.5  # of that change; a fit that leaves more has found motion, not a fade
CLIPPED = 12  # 10-bit levels from either end, where a patch says little
CLIPPED_TRUST = 1e-3  # the weight of such a patch
FIT_ROUNDS = 5  # of fitting, and then trusting less the patches that fit badly
FLAT = 4.0  # 10-bit levels; means that spread less than this tell nothing of a gain


class Pairing(Record):
    """Two pictures, and the vectors of the current one."""

    current: Annotated[Ptr[Plane], 3]
    reference: Annotated[Ptr[Plane], 3]
    grid: Grid
    stretch: float  # from the grid's span of time to that between the pictures; 0 needs no vectors


@kernel
def pair_patches(means: Ptr[float], pairing: Pairing, tools: Tools, index: int) -> None:
    """[current or reference][patch] of one plane, at 10 bits. It is at least a patch in size."""
    window = local(Window)
    grid = pairing.grid
    plane = pairing.current[index]
    window.width = window.height = PATCH
    window.peak = tools.peak
    window.across = window.down = FIXED_TAPS + AXIS_TAPS * Interpolation.FOUR_TAP
    moved = local_array(I16, BLOCK_AREA)
    zeros = local_array(I16, BLOCK)
    fill(zeros, PATCH, 0)  # a SAD against them is a sum
    unit = (1 << (10 - tools.depth)) / (PATCH * PATCH)
    shift_x, shift_y = (tools.shift_x, tools.shift_y) if index else (0, 0)
    for patch in range(PATCHES):
        row = patch * grid.rows // PATCHES
        column = ((patch * GOLDEN_STEP) & 0xFFFF) * grid.columns >> 16
        u = v = 0
        if pairing.stretch:
            match = grid.matches[row * grid.columns + column]
            u, v = (
                int(match.x * pairing.stretch) >> shift_x,
                int(match.y * pairing.stretch) >> shift_y,
            )
        window.x = min(((column << MAP_LOG) + 4) >> shift_x, plane.width - PATCH)
        window.y = min(((row << MAP_LOG) + 4) >> shift_y, plane.height - PATCH)
        fetch(moved, BLOCK, window, pairing.reference[index], WHOLE_FRAME, u, v)
        own = sample_at(plane, window.x, window.y)
        means[patch] = unit * sad(own, plane.stride, zeros, 0, PATCH, PATCH)
        means[PATCHES + patch] = unit * sad(moved, BLOCK, zeros, 0, PATCH, PATCH)


class Patches:
    """The means of patches that match. Most pairs of pictures never need their chroma's.

    With a `stretch` of 0 no motion is known, so the darkest goes with the darkest, and so on.
    """

    def __init__(
        self,
        current: StoredFrame,
        reference: StoredFrame,
        grid: Grid,
        structures: tuple[Structure, Structure],
        stretch: float = 1,
    ) -> None:
        own = current.buffer.views[structures[0]]
        other = reference.buffer.views[structures[1]]
        self.sequence = current.sequence
        self.plane_count = len(current.buffer.planes)
        smallest = own[self.plane_count - 1]
        self._fit = min(smallest.width, smallest.height) >= PATCH
        self._pairing = Pairing(current=own, reference=other, grid=grid, stretch=stretch)
        self.luma = self.means(0)
        self.change = _middle(abs(self.luma[0] - self.luma[1]))

    def means(self, plane: int) -> np.ndarray:
        """[current or reference][patch]; all zeros for a picture that is too small."""
        means = np.zeros((2, PATCHES))
        if self._fit:
            pair_patches(pointer(means), self._pairing, kernel_tools(self.sequence), plane)
        return means if self._pairing.stretch else np.sort(means)


def _middle(values: np.ndarray) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


@inline
def _median(values: Ptr[float], count: int) -> float:
    """Of values from 0 to 4096, to within a hundredth or so."""
    low, high = 0.0, 4096.0
    for _ in range(18):
        middle = (low + high) / 2
        below = 0
        for index in range(count):
            below += values[index] <= middle
        low, high = (low, middle) if below > count >> 1 else (middle, high)
    return high


@inline
def _moments(values: Ptr[float], weights: Ptr[float]) -> tuple[float, float]:
    """The weighted mean, and the variance with a little added so that it is never 0."""
    total = sums = squares = 0.0
    for at in range(PATCHES):
        total += weights[at]
        sums += weights[at] * values[at]
        squares += weights[at] * values[at] * values[at]
    return sums / total, (squares - sums * sums / total) / total + FLAT * FLAT / 16


@inline
def _is_clipped(new: float, old: float) -> bool:
    return max(new, old) >= 1023 - CLIPPED or min(new, old) <= CLIPPED


@kernel
def fit_gain(weights: Ptr[float], new: Ptr[float], old: Ptr[float]) -> float:
    """Also says how far to trust each patch. Both sides are noisy, so it is a ratio of spreads."""
    misses = local_array(float, PATCHES)
    gain = 1.0
    for at in range(PATCHES):
        weights[at] = CLIPPED_TRUST if _is_clipped(new[at], old[at]) else 1.0
    for _ in range(FIT_ROUNDS):
        mean, spread = _moments(new, weights)
        old_mean, old_spread = _moments(old, weights)
        gain = square_root(spread / old_spread) if old_spread > FLAT * FLAT else 1.0
        count = 0
        for at in range(PATCHES):
            misses[count] = abs(new[at] - mean - gain * (old[at] - old_mean))
            count += not _is_clipped(new[at], old[at])
        usual = 0.5 + 2 * _median(misses, count)
        for at in range(PATCHES):
            miss = (new[at] - mean - gain * (old[at] - old_mean)) / usual
            trust = CLIPPED_TRUST if _is_clipped(new[at], old[at]) else 1.0
            weights[at] = trust / ((1 + miss * miss) * (1 + miss * miss))
    return gain


def fit_pred_weight(patches: Patches, step: int = 1, slack: float = 0) -> PredWeight:
    """In multiples of `step`. An error of `slack` 10-bit levels is not worth a number's bits."""
    if patches.change < max(LEAST_CHANGE, slack):
        return UNWEIGHTED
    weights = np.empty(PATCHES)
    means = patches.luma
    centres = pivots(patches.sequence)
    gain = fit_gain(pointer(weights), pointer(means), pointer(means, PATCHES))
    weights /= weights.sum()

    def rounded(value: float, low: int, high: int) -> int:
        return min(max(step * round(value / step), low), high)

    def shift_of(plane: np.ndarray, gain: int) -> int:
        shift = float((weights * (plane[0] - plane[1] * gain / UNIT_GAIN)).sum())
        return rounded(shift, -MAX_SHIFT, MAX_SHIFT) if abs(shift) > slack else 0

    def miss(plane: np.ndarray, gain: int) -> float:
        errors = plane[0] - plane[1] * gain / UNIT_GAIN - shift_of(plane, gain)
        return float((weights * abs(errors)).sum())

    luma = means - centres[0]
    luma_gain = rounded(gain * UNIT_GAIN, 0, MAX_GAIN)
    pred_weight = PredWeight(luma_gain, shift_of(luma, luma_gain), luma_gain)
    weighted = means[1] + luma[1] * (luma_gain / UNIT_GAIN - 1) + pred_weight.shift
    if _middle(abs(means[0] - weighted.clip(0, 1023))) > LEFT_OVER * patches.change:
        return UNWEIGHTED
    # Chroma takes the luma's gain, as in a fade to black, or else none.
    chroma = [patches.means(plane) - centres[plane] for plane in range(1, patches.plane_count)]
    follows, stays = (sum(miss(plane, g) for plane in chroma) for g in (luma_gain, UNIT_GAIN))
    chroma_gain = luma_gain if follows <= stays + slack / 2 else UNIT_GAIN
    chroma_shifts = [shift_of(plane, chroma_gain) for plane in chroma]
    return PredWeight(luma_gain, pred_weight.shift, chroma_gain, *chroma_shifts)


def guess_pred_weight(
    current: StoredFrame, reference: StoredFrame, structures: tuple[Structure, Structure]
) -> PredWeight:
    """Before any motion is known."""
    luma = current.buffer.views[structures[0]][0]
    rows, columns = (-(-side >> MAP_LOG) for side in (luma.height, luma.width))
    patches = Patches(current, reference, Grid(rows=rows, columns=columns), structures, stretch=0)
    return fit_pred_weight(patches) if patches.change >= PLAIN_CHANGE else UNWEIGHTED
