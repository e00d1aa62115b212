"""How much each block matters: its own error, plus what of it later frames inherit.

A block that is predicted well keeps its reference's error, so that error counts again. Where the
residual is large against the quantiser's step, coding it mends the error instead.
"""

import numpy as np

from ...jit.language import pointer
from ..analysis.matching import spread_weights
from ..presets.strategy import Strategy
from .pictures import PicturePlan, Prediction
from .plan import FramePlan

MOST_GAIN = 1.5  # a reference that is much darker lacks the detail to be inherited


def _mean_residual(estimates: np.ndarray, level: int) -> np.ndarray:
    """The mean size of each block's orthonormal coefficients."""
    return estimates["inter"] / (2 * (256 >> 2 * level))


# [past or future reference][`Estimate.used`]: its share in a block's prediction.
_SHARES = np.array([(0, 1, 0, 0.5), (0, 0, 1, 0.5)])


def _predictions(picture: PicturePlan) -> list[tuple[Prediction, np.ndarray | float]]:
    """Each with its share of every block, which goes by the inverse cube of its SATD."""
    if picture.same_parity is None:
        return [(picture.nearest, 1.0)]
    ratio = (picture.estimates["inter"] + 1.0) / (picture.same_parity.estimates["inter"] + 1.0)
    share = 1 / (1 + ratio * ratio * ratio)
    return [(picture.nearest, share), (picture.same_parity, 1 - share)]


def _pass_back(
    picture: PicturePlan, by_time: dict[int, PicturePlan], step: float, strategy: Strategy
) -> None:
    """Add to the weights of a picture's references what it inherits from them."""
    weights = picture.weights
    for (views, estimates), share in _predictions(picture):
        residual = _mean_residual(estimates, strategy.analysis_level) / (strategy.renewal * step)
        inherited = 1 - (estimates["inter"] / estimates["intra"]) ** 2
        amounts = share * weights * inherited / (1 + residual**2 * weights)
        for side, view in enumerate(views):
            reference = by_time.get(picture.time - view.distance)
            # Where the scan changes within a scene, nothing passes between frames and fields.
            if reference and reference.weights.shape == weights.shape:
                shares = _SHARES[side][estimates["used"]] * min(view.gain, MOST_GAIN) ** 2
                passed = amounts * shares
                spread_weights(pointer(reference.weights), pointer(passed), view.motion.grid)


def propagate(plans: list[FramePlan], step: float, strategy: Strategy, open_ended: bool) -> None:
    """Set the weights of frames in coding order. `step` is the quantiser's at weight 1."""
    by_time = {picture.time: picture for plan in plans for picture in plan.pictures}
    for picture in by_time.values():
        has_aq = picture.aq_weights.size > 0
        picture.weights = picture.aq_weights.copy() if has_aq else np.ones(picture.estimates.shape)
    last_anchor = max((plan.number for plan in plans if plan.layer == 0), default=plans[0].number)
    for plan in reversed(plans):
        if open_ended and plan.number == last_anchor and not plan.key:
            plan.pictures[-1].weights *= strategy.tail_weight
        for picture in reversed(plan.pictures):
            _pass_back(picture, by_time, step, strategy)
