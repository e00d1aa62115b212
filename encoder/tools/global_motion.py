"""Chooses the warps that a picture sends: Jinzenji et al., "Conditional Replenishment for Global
Motion Compensation".
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...common.buffers.frames import StoredFrame
from ...common.picture.motion.fetching import HALF_LINE
from ...common.picture.state import MAX_VECTOR, PHASES, WARP_BITS
from ...common.syntax.headers import (
    MAX_COARSENESS,
    MAX_SLANT,
    WARPED_REFERENCES,
    GlobalMotion,
    Link,
    PictureHeader,
    Structure,
    warps_size,
)
from ..buffers import ReconFrame
from ..planning.pictures import PicturePlan
from ..planning.plan import FramePlan
from ..planning.quantisers import mean_lambda
from ..presets.recipe import Recipe
from ..search.picture_inputs import MAP_LOG
from .camera import TILE, Camera, Comparison, fit_camera, inlier_distance, local_vectors

PATCH = 32  # a warp is judged on squares of this side, against one vector or four for each
MOST_PATCHES = 48
VECTOR_BITS = 4  # a guess at what a 16×16 block pays for motion of its own
FIELD_MODES_SAVE = 0.01  # of the bits: the SVMC modes, which a warp displaces, are not measured
FIELD_CAUTION = 6  # field pictures mean fast local motion, where the patches promise too much
STILL_SHARE = 0.6  # of the blocks: with this many at rest, so is the camera


def to_warp(camera: Camera, width: int, height: int) -> GlobalMotion:
    """One step of zoom or rotation moves a corner by at most a sixteenth of a sample."""
    affordable = (1 << WARP_BITS) / PHASES / abs(complex(width, height) / 2)
    step = max((4**n for n in range(MAX_COARSENESS + 1) if 4**n <= affordable), default=1)

    def rounded(value: float, step: int, limit: int) -> int:
        return max(-limit, min(step * round(value / step), limit))

    slant = camera.slant * (1 << WARP_BITS)
    shift = camera.shift * PHASES
    return GlobalMotion(
        rounded(slant.real, step, MAX_SLANT),
        rounded(-slant.imag, step, MAX_SLANT),
        rounded(shift.real, 1, MAX_VECTOR),
        rounded(shift.imag, 1, MAX_VECTOR),
    )


class _Estimator:
    """Works on scattered patches of one picture, so its time does not grow with the picture."""

    def __init__(
        self,
        header: PictureHeader,
        recipe: Recipe,
        plan: FramePlan,
        order: int,
        source: StoredFrame,
        rd_lambda: float,
    ) -> None:
        self._header = header
        self._recipe = recipe
        self._plan = plan
        self._picture = plan.pictures[order]
        views = source.buffer.views
        self._frame = views[Structure.FRAME][0]
        # A frame picture with fields is warped field by field, so one of them stands for both.
        self._by_fields = header.has_field_blocks(recipe.header)
        structure = Structure.TOP if self._by_fields else header.structure
        self._current = views[structure][0]
        self._spacing = 1 if structure is Structure.FRAME else 2  # of its lines
        self._x, self._y = _patches(self._current.width, self._current.height)
        area = self._current.width * views[header.structure][0].height
        self._coverage = self._x.size * TILE**2 / area
        # The error that quantisation leaves in a tile.
        self._noise = TILE**2 * rd_lambda / np.log(4)
        self._speed: Camera | None = None  # for one field, by the reference before

    def estimate(self, link: Link, reference: StoredFrame) -> tuple[GlobalMotion, float]:
        """A warp, and the bits that it would save if this were the only reference."""
        plan = self._plan
        frame = self._frame
        view = self._picture.view_towards(link.distance)
        span = view.distance
        points, vectors = local_vectors(view.motion, frame, 1 + plan.as_fields)
        fit = fit_camera(points, vectors, self._speed and self._speed.over(span))
        self._speed = fit.over(1 / span)
        times = link.distance / span
        blocks = (self._y << self._by_fields) >> MAP_LOG, self._x >> MAP_LOG
        trusted = (fit.residuals(points, vectors) < inlier_distance(vectors))[blocks]
        plane = reference.buffer.views[Structure.TOP if self._by_fields else link.structure][0]
        offset = HALF_LINE * (self._header.structure.value - link.structure.value)
        comparison = Comparison(
            self._current, plane, self._x, self._y, plan.source.peak, self._spacing, offset
        )
        camera = comparison.refine(fit.over(times), trusted, self._noise)
        saving = self._saving(comparison, camera, vectors[blocks] * times)
        return to_warp(camera, frame.width, frame.height), saving

    def _saving(self, comparison: Comparison, camera: Camera, local: np.ndarray) -> float:
        def bits(vectors: np.ndarray) -> np.ndarray:
            errors = comparison.measure(vectors)["squared"]
            return TILE**2 / 2 * np.log2(1 + errors / self._noise).sum(axis=1)

        warped = camera.vectors(comparison.points)
        steps = 1 << self._recipe.header.profile.precision
        whole = np.round(warped.mean(axis=1, keepdims=True) * steps) / steps
        # Without the warp, a patch takes one vector for all of it, or one for each 16×16.
        without = np.minimum(bits(whole), bits(local) + (PATCH >> MAP_LOG) ** 2 * VECTOR_BITS)
        saving = np.maximum(without - bits(warped), 0)
        if self._by_fields:
            saving -= FIELD_MODES_SAVE * without
        return float(saving.sum()) / self._coverage


def _patches(width: int, height: int) -> tuple[np.ndarray, np.ndarray]:
    """The x and y of each tile of scattered patches, as [patch, tile]."""
    across, down = -(-width // PATCH), -(-height // PATCH)
    chosen = np.random.default_rng(0).permutation(across * down)[:MOST_PATCHES, None]
    rows, columns = np.divmod(np.arange((PATCH // TILE) ** 2), PATCH // TILE)
    x, y = chosen % across * PATCH + columns * TILE, chosen // across * PATCH + rows * TILE
    return np.minimum(x, width - TILE), np.minimum(y, height - TILE)


def _stands_still(picture: PicturePlan) -> bool:
    matches = picture.views[0].motion.matches
    return ((matches["x"] == 0) & (matches["y"] == 0)).mean() >= STILL_SHARE


def with_warps(
    header: PictureHeader,
    recipe: Recipe,
    plan: FramePlan,
    order: int,
    source: StoredFrame,
    frames: Mapping[int, ReconFrame],
    quantisers: np.ndarray,
) -> PictureHeader:
    """Add warps where they should pay for their bits, or the CR skip needs them.

    `frames` holds the references by offset, with the frame's own first field at 0.
    """
    if "gmc" not in recipe.tools or plan.key:
        return header
    needed = bool(plan.background.any())
    # A frame picture's warp keeps to its parity, where SVMC modes reach a field half as far away.
    single_vectors = "svmc" in recipe.tools and header.has_field_blocks(recipe.header)
    outdone = single_vectors and plan.layer and plan.spacing == 1
    own = frames[0]
    rest = 0 if header.parent is None else frames[header.parent].warp_rest
    own.warp_rest = max(rest - 1, 0)  # a camera that did not move just now seldom moves now
    if not needed and (
        outdone or header.pred_weights or rest or _stands_still(plan.pictures[order])
    ):
        return header
    estimator = _Estimator(header, recipe, plan, order, source, mean_lambda(quantisers))
    warps = ()
    savings = []
    caution = FIELD_CAUTION if plan.as_fields else 1
    margin = recipe.strategy.warp_margin * caution
    for link in header.links[:WARPED_REFERENCES]:
        warp, saving = estimator.estimate(link, frames[link.offset])
        warps = (*warps, warp)
        savings.append(saving)
        size = warps_size(replace(header, warps=warps))
        if not needed and np.mean(savings) < margin * 8 * size:
            own.warp_rest = recipe.strategy.warp_rest * caution
            return header
    return replace(header, warps=warps)
