"""From a frame's level and its blocks' weights to a quantiser and a lambda for each superblock."""

import numpy as np

from ...common.picture.state import MAX_QP
from ...jit.language import dtype_of
from ..presets.recipe import Recipe
from ..search.picture_inputs import MAP_LOG, Quantiser
from .pictures import PicturePlan
from .plan import FramePlan

LOSSLESS_LAMBDA = 2.0  # only scales bits against SATD in the shortlist
LEAST_SPREAD = 0.7  # of the superblocks' quantisers, below which sending them does not pay
# Without propagation, quantisers lie at fixed offsets from that of the last layer.
LAYER_OFFSETS = (0, -1, -3, -5, -6)  # by frames to the nearest reference: 1, 2, 4, 8, 16
LOW_DELAY_OFFSETS = (-7, -3, -4, -3)  # by frame number


def quantiser_step(qp: float | np.ndarray, depth: int) -> float:
    return 2 ** ((qp - 4) / 6 + depth - 8)  # pyright: ignore[reportReturnType]


ANCHOR_OFFSET = -8
KEY_OFFSET = -11


def lambda_at(qp: float | np.ndarray, recipe: Recipe) -> float:
    """The squared error that a bit is worth."""
    return recipe.strategy.lambda_scale * quantiser_step(qp, recipe.header.profile.depth) ** 2


def fixed_offset(plan: FramePlan, recipe: Recipe) -> float:
    """Against the last layer."""
    if plan.key:
        offset = KEY_OFFSET if recipe.settings.key_interval > 1 else ANCHOR_OFFSET / 2
    elif recipe.strategy.group_size == 1:
        offset = LOW_DELAY_OFFSETS[plan.number % len(LOW_DELAY_OFFSETS)]
    elif plan.layer == 0:
        offset = ANCHOR_OFFSET
    else:
        offset = LAYER_OFFSETS[min(plan.spacing.bit_length(), len(LAYER_OFFSETS)) - 1]
    return offset * recipe.strategy.cascade


def _field_offset(plan: FramePlan, order: int, recipe: Recipe) -> float:
    """The second field predicts from the first, so the first is worth more."""
    if not plan.as_fields:
        return 0.0
    return (order - 0.5) * recipe.strategy.field_qp * recipe.strategy.cascade


def _weights(picture: PicturePlan) -> np.ndarray:
    known = picture.weights if picture.weights.size else picture.aq_weights
    return known if known.size else np.ones(picture.estimates.shape)


def _mean_weights(picture: PicturePlan, recipe: Recipe) -> np.ndarray:
    """For each superblock."""
    side = 1 << (recipe.header.profile.max_block_log - MAP_LOG)
    rows, columns = picture.estimates.shape
    starts = np.arange(0, rows, side), np.arange(0, columns, side)

    def sums(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(np.add.reduceat(values, starts[0], axis=0), starts[1], axis=1)

    return sums(_weights(picture)) / sums(np.ones((rows, columns)))


def to_blocks(superblocks: np.ndarray, picture: PicturePlan, recipe: Recipe) -> np.ndarray:
    """For each 16×16, its superblock's value."""
    rows, columns = picture.estimates.shape
    side = 1 << (recipe.header.profile.max_block_log - MAP_LOG)
    return superblocks.repeat(side, 0).repeat(side, 1)[:rows, :columns]


def block_offsets(plan: FramePlan, order: int, recipe: Recipe) -> np.ndarray:
    """For each superblock of a frame's first or second picture: its quantiser against the level."""
    picture = plan.pictures[order]
    offsets = -recipe.strategy.propagation * np.log2(_mean_weights(picture, recipe))
    if picture.weights.size:  # propagation makes its own cascade
        return offsets
    return fixed_offset(plan, recipe) + offsets + _field_offset(plan, order, recipe)


def lambda_shares(picture: PicturePlan, recipe: Recipe) -> np.ndarray:
    """For each 16×16, a root of its weight against its superblock's. See `set_lambda`."""
    means = to_blocks(_mean_weights(picture, recipe), picture, recipe)
    shares = (_weights(picture) / means) ** recipe.strategy.share_power
    return shares.round(4)  # the last bits of a power differ between CPUs


def has_plain_quant(plan: FramePlan, recipe: Recipe) -> bool:
    return "quant-switch" in recipe.tools and plan.layer >= recipe.strategy.dependent_layers


def _steady_qps(wanted: np.ndarray) -> np.ndarray:
    """Whole numbers near `wanted`. Each change costs bits, so small ones are left out."""
    if wanted.std() < LEAST_SPREAD:
        wanted = np.full(wanted.shape, wanted.mean())
    current = round(float(wanted.flat[0]))
    chosen = []
    for qp in wanted.ravel().tolist():
        if abs(qp - current) > 1:
            current = round(qp)
        chosen.append(min(current, MAX_QP))
    return np.reshape(chosen, wanted.shape)


def make_quantisers(qps: np.ndarray, recipe: Recipe, plain: bool) -> np.ndarray:
    """A `Quantiser` for each superblock. Lambda follows `qps` exactly, even past the last step."""
    quantisers = np.zeros(qps.shape, dtype_of(Quantiser))
    if recipe.header.lossless:
        quantisers["rd_lambda"] = LOSSLESS_LAMBDA * 4 ** (recipe.header.profile.depth - 8)
        return quantisers
    qps = np.maximum(qps, 0)
    quantisers["rd_lambda"] = lambda_at(qps, recipe)
    if "dependent-quant" in recipe.tools and not plain:
        qps = qps + recipe.strategy.dependent_qp
    quantisers["qp"] = _steady_qps(qps)
    return quantisers


def mean_lambda(quantisers: np.ndarray) -> float:
    """The geometric mean over a picture, for decisions about the whole of it."""
    return float(np.exp(np.log(quantisers["rd_lambda"]).mean()))
