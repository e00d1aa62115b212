"""Finds the change of light between two pictures, from the means of patches that match."""

from typing import Annotated

import numpy as np

from ...common.dsp.blocks import BLOCK, BLOCK_AREA, fill
from ...common.frames import StoredFrame
from ...common.light import pivots
from ...common.picture.motion.fetching import WHOLE_FRAME, Window, fetch
from ...common.picture.motion.filter_sets import FIXED_TAPS, Interpolation
from ...common.picture.state import AXIS_TAPS, Plane, Tools, sample_at
from ...common.syntax.headers import Structure
from ...common.syntax.light import MAX_GAIN, MAX_SHIFT, SAME_LIGHT, UNIT_GAIN, Light
from ...common.workspace import kernel_tools
from ...jit.language import I16, Ptr, Record, kernel, local, local_array, pointer
from ..search.distortion import sad
from ..search.state import MAP_LOG
from .matching import Grid

PATCH, PATCHES = 8, 256
LEAST_CHANGE = 3.0  # 10-bit levels, in the median patch
PLAIN_CHANGE = 8.0  # the same, from which a search in the wrong light goes astray
LEFT_OVER = 0.5  # of that change; a fit that leaves more has found motion, not light
CLIPPED = 12  # 10-bit levels from either end, where a patch says little
FLAT = 4.0  # 10-bit levels; means that spread less than this tell nothing of a gain


class Pairing(Record):
    """Two pictures, and the vectors of their frames."""

    current: Annotated[Ptr[Plane], 3]
    reference: Annotated[Ptr[Plane], 3]
    grid: Grid
    stretch: float  # from the grid's span of time to that between the pictures; 0 needs no vectors
    field: int  # 1 if they are fields


@kernel
def pair_patches(means: Ptr[float], pairing: Pairing, tools: Tools) -> None:
    """[plane][current or reference][patch], at 10 bits. Planes are at least a patch in size."""
    window, grid = local(Window), pairing.grid
    moved, zeros = local_array(I16, BLOCK_AREA), local_array(I16, BLOCK)
    fill(zeros, PATCH, 0)
    window.width, window.height, window.peak = PATCH, PATCH, tools.peak
    window.across = window.down = FIXED_TAPS + AXIS_TAPS * Interpolation.FOUR_TAP
    unit = (1 << (10 - tools.depth)) / (PATCH * PATCH)
    for patch in range(PATCHES):
        # Rows in order, and columns by the golden ratio, which spreads the patches evenly.
        row, column = patch * grid.rows // PATCHES, (patch * 40503 & 0xFFFF) * grid.columns >> 16
        match, u, v = grid.matches + (row * grid.columns + column), 0, 0
        if pairing.stretch:
            u, v = int(match[0].x * pairing.stretch), int(match[0].y * pairing.stretch)
        for index in range(tools.plane_count):
            across, down = (tools.shift_x, tools.shift_y) if index else (0, 0)
            plane, down = pairing.current[index], down + pairing.field
            window.x = min((column << MAP_LOG) + 4 >> across, plane.width - PATCH)
            window.y = min((row << MAP_LOG) + 4 >> down, plane.height - PATCH)
            fetch(
                moved, BLOCK, window, pairing.reference[index], WHOLE_FRAME, u >> across, v >> down
            )
            own, at = sample_at(plane, window.x, window.y), means + (2 * index * PATCHES + patch)
            at[0] = unit * sad(own, plane.stride, zeros, 0, PATCH, PATCH)
            at[PATCHES] = unit * sad(moved, BLOCK, zeros, 0, PATCH, PATCH)


def measure_means(
    current: StoredFrame, reference: StoredFrame, grid: Grid,
    structures: tuple[Structure, Structure] = (Structure.FRAME, Structure.FRAME),
    stretch: float = 1,
) -> np.ndarray:  # fmt: skip
    """[plane][current or reference][patch]; all zeros for a picture that is too small."""
    own, other = current.canvas.views[structures[0]], reference.canvas.views[structures[1]]
    means = np.zeros((len(current.canvas.planes), 2, PATCHES))
    if min(own[len(means) - 1].width, own[len(means) - 1].height) >= PATCH:
        pairing = Pairing(current=own, reference=other, grid=grid, stretch=stretch,
                          field=structures[0] is not Structure.FRAME)  # fmt: skip
        pair_patches(pointer(means), pairing, kernel_tools(current.sequence))
    return means


def _middle(values: np.ndarray) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def luma_change(means: np.ndarray) -> float:
    return _middle(abs(means[0, 0] - means[0, 1]))


def _fit_gain(new: np.ndarray, old: np.ndarray) -> tuple[float, np.ndarray]:
    """And how far each patch is trusted. Both sides are noisy, so it is a ratio of spreads."""
    usable = 1e-3 + (np.maximum(new, old) < 1023 - CLIPPED) * (np.minimum(new, old) > CLIPPED)
    weights, gain = usable / usable.sum(), 1.0
    for _ in range(5):
        ours, theirs = new - (weights * new).sum(), old - (weights * old).sum()
        spreads = [(weights * side**2).sum() + FLAT**2 / 16 for side in (ours, theirs)]
        gain = float(np.sqrt(spreads[0] / spreads[1])) if spreads[1] > FLAT**2 else 1.0
        misses = abs(ours - gain * theirs)
        weights = (
            usable / (1 + (misses / (0.5 + 2 * _middle(misses[usable == usable.max()]))) ** 2) ** 2
        )
        weights /= weights.sum()
    return gain, weights


def fit_light(means: np.ndarray, frame: StoredFrame, step: int = 1, slack: float = 0) -> Light:
    """In multiples of `step`. An error of `slack` 10-bit levels is not worth a number's bits."""
    if (change := luma_change(means)) < max(LEAST_CHANGE, slack):
        return SAME_LIGHT
    gain, weights = _fit_gain(*means[0])
    planes = means - np.array(pivots(frame.sequence))[: len(means), None, None]

    def rounded(value: float, low: int, high: int) -> int:
        return min(max(step * round(value / step), low), high)

    def shift_of(plane: np.ndarray, gain: int) -> int:
        shift = float((weights * (plane[0] - plane[1] * gain / UNIT_GAIN)).sum())
        return rounded(shift, -MAX_SHIFT, MAX_SHIFT) if abs(shift) > slack else 0

    def miss(plane: np.ndarray, gain: int) -> float:
        errors = plane[0] - plane[1] * gain / UNIT_GAIN - shift_of(plane, gain)
        return float((weights * abs(errors)).sum())

    luma_gain = rounded(gain * UNIT_GAIN, 0, MAX_GAIN)
    light = Light(luma_gain, shift_of(planes[0], luma_gain), luma_gain)
    relit = means[0, 1] + planes[0, 1] * (luma_gain / UNIT_GAIN - 1) + light.shift
    if _middle(abs(means[0, 0] - relit.clip(0, 1023))) > LEFT_OVER * change:
        return SAME_LIGHT
    if len(planes) == 1:
        return light
    follows, stays = (miss(planes[1], g) + miss(planes[2], g) for g in (luma_gain, UNIT_GAIN))
    chroma_gain = luma_gain if follows <= stays + slack / 2 else UNIT_GAIN
    return Light(*light[:2], chroma_gain, *(shift_of(plane, chroma_gain) for plane in planes[1:]))


def guess_light(current: StoredFrame, reference: StoredFrame) -> Light:
    """Before any motion is known: the darkest patch goes with the darkest, and so on."""
    rows, columns = (-(-side >> MAP_LOG) for side in current.canvas.planes[0].shape)
    means = measure_means(current, reference, Grid(rows=rows, columns=columns), stretch=0)
    means.sort()
    return fit_light(means, current) if luma_change(means) >= PLAIN_CHANGE else SAME_LIGHT
