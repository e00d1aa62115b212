"""Separates foreground from background for the CR skip: section 2.3 of Jinzenji et al.,
"Conditional Replenishment for Global Motion Compensation".

The separation compares source frames, so coding errors never change it. The bound on drift, which
the paper lacks, looks at what the decoder will really show.
"""

import numpy as np

from ...common.dsp.blocks import BLOCK
from ...common.picture.motion.filter_sets import build_taps
from ...common.picture.motion.inter import predict_inter
from ...common.picture.motion.warp import global_motion
from ...common.picture.state import CELL_LOG, Motion, Node, Picture, Plane, sample_at
from ...common.syntax.headers import Structure
from ...common.video import FieldOrder
from ...jit.language import I16, I32, Ptr, clear, kernel, local, local_array, pointer
from ..analysis.source import SourceFrame
from ..planning.plan import FramePlan
from ..presets.recipe import Recipe
from ..search.distortion import sse
from ..search.picture_inputs import MAP_LOG
from .camera import TILE, Camera, Comparison, fit_camera, inlier_distance, local_vectors

BLOCK_SIDE = 1 << MAP_LOG
# Gaussian errors stay within this many times their median distance 99% of the time.
TH1_MEDIANS = 2.6
LEAST_TH1 = 0.25  # samples: the step of the local vectors
TH2_PERCENTILE = 90  # the paper's
TH3_PERCENTILE = 75  # the paper says only that Th3 is below Th2
EDGE_TOLERANCE = 0.125  # samples that a warp may read outside, since a fit is no more exact
_PREDICTION_AREA = BLOCK << CELL_LOG


def automatic_th1(distances: np.ndarray, start: float) -> float:
    """From the scatter of the vectors that follow the camera, which are those within Th1 itself."""
    threshold = start
    for _ in range(4):
        near = distances[distances < threshold]
        threshold = max(TH1_MEDIANS * float(np.median(near)) if near.size else 0, LEAST_TH1)
    return threshold


def separate(
    distances: np.ndarray, errors: np.ndarray, outside: np.ndarray, th1: float
) -> np.ndarray:
    """True for background, given each block's distance from the model and its MAD after GMC."""
    map1 = distances < th1
    if not map1.any():
        return map1
    th2, th3 = np.percentile(errors[map1], (TH2_PERCENTILE, TH3_PERCENTILE))
    candidates = map1 | (errors < th2)
    around = np.pad(candidates, 1, constant_values=True)
    enclosed = around[:-2, 1:-1] & around[2:, 1:-1] & around[1:-1, :-2] & around[1:-1, 2:]
    return candidates & (enclosed | (errors < th3)) & ~outside


def _block_means(values: np.ndarray, across: int, down: int) -> np.ndarray:
    """The last row and column of blocks may be incomplete."""
    rows, columns = values.shape
    values = np.pad(values, ((0, -rows % down), (0, -columns % across)), mode="edge")
    return values.reshape(-1, down, values.shape[1] // across, across).mean(axis=(1, 3))


def _reads_outside(camera: Camera, points: np.ndarray, width: int, height: int) -> np.ndarray:
    corners = points[..., None] + BLOCK_SIDE / 2 * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
    corners = np.minimum(corners.real, width / 2) + 1j * np.minimum(corners.imag, height / 2)
    read = corners + camera.vectors(corners)
    beyond = np.maximum(abs(read.real) - width / 2, abs(read.imag) - height / 2)
    return beyond.max(axis=-1) > EDGE_TOLERANCE


def _field_comparisons(plan: FramePlan, reference: SourceFrame, recipe: Recipe) -> list[Comparison]:
    """Of every tile: one comparison for each field, or just one for a progressive frame."""
    source = plan.source
    by_fields = "field" in recipe.tools and source.scan is not FieldOrder.PROGRESSIVE
    structures = (Structure.TOP, Structure.BOTTOM) if by_fields else (Structure.FRAME,)
    spacing = len(structures)
    height, width = source.shape
    y, x = np.mgrid[0 : height // spacing : TILE, 0:width:TILE]
    own = source.frame.buffer.views
    other = reference.frame.buffer.views
    return [Comparison(own[s][0], other[s][0], x, y, source.peak, spacing) for s in structures]


def find_background(plan: FramePlan, references: list[SourceFrame], recipe: Recipe) -> np.ndarray:
    """A flag for each 16×16 of the frame, against the nearest of its references."""
    if "cr" not in recipe.tools or plan.key:
        return plan.background
    side = int(np.argmin([abs(plan.number - number) for number in plan.between]))
    frame = plan.source.levels[0]
    if plan.as_fields:  # the analysis then knows only the fields' motion
        _, view = plan.source.look_at(references[side], recipe.strategy.motion_level)
    else:
        view = plan.pictures[0].views[side]
    points, vectors = local_vectors(view.motion, frame)
    camera = fit_camera(points, vectors)

    comparisons = _field_comparisons(plan, references[side], recipe)
    first = comparisons[0]
    trusted = camera.residuals(points, vectors) < inlier_distance(vectors)
    trusted_tiles = trusted[(first.y * first.line_spacing) >> MAP_LOG, first.x >> MAP_LOG]
    noise = (TILE * (plan.source.peak + 1) / 256) ** 2  # one 8-bit step
    camera = first.refine(camera, trusted_tiles, noise)

    errors = np.mean([c.measure(camera.vectors(c.points))["absolute"] for c in comparisons], axis=0)
    tiles = BLOCK_SIDE // TILE
    errors = _block_means(errors, tiles, tiles // first.line_spacing) / TILE**2
    distances = camera.residuals(points, vectors)
    th1 = recipe.strategy.cr_th1 or automatic_th1(distances, inlier_distance(vectors))
    outside = _reads_outside(camera, points, frame.width, frame.height)
    return separate(distances, errors, outside, th1)


@kernel
def measure_drift(errors: Ptr[I32], picture: Picture, source: Plane) -> None:
    """The squared luma error that the CR skip would leave in each cell."""
    side = 1 << CELL_LOG
    node = local(Node)
    motion = local(Motion)
    predicted = local_array(I16, _PREDICTION_AREA)
    build_taps(picture)
    clear(node)
    node.log_width = node.log_height = CELL_LOG
    for cell in range(picture.rows * picture.columns):
        node.x, node.y = cell % picture.columns * side, cell // picture.columns * side
        global_motion(picture, node, motion, 0, -1)
        predict_inter(predicted, BLOCK, picture, node, motion, 0)
        wanted = sample_at(source, node.x, node.y)
        errors[cell] = sse(wanted, source.stride, predicted, BLOCK, side, side)


def background_mask(
    picture: Picture, source: Plane, recipe: Recipe, plan: FramePlan, quantisers: np.ndarray
) -> np.ndarray:
    """For each 16×16 of a picture, whether it takes the CR skip. Empty without that tool."""
    mask = plan.background
    if not mask.any():
        return mask
    if picture.is_field:
        mask = _block_means(mask, 1, 2) == 1
    if recipe.settings.cr_drift == "bounded":
        errors = np.empty((picture.rows, picture.columns), np.int32)
        measure_drift(pointer(errors), picture, source)
        cells = 1 << (MAP_LOG - CELL_LOG)
        drift = _block_means(errors, cells, cells) / (1 << 2 * CELL_LOG)
        rows, columns = np.indices(mask.shape) >> (recipe.header.profile.max_block_log - MAP_LOG)
        squared_steps = quantisers["rd_lambda"][rows, columns] / recipe.strategy.lambda_scale
        mask = mask & (drift <= recipe.strategy.cr_drift_limit**2 * squared_steps)
    return mask
