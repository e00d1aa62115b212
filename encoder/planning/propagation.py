"""How much each block matters: its own error, plus what of it later frames inherit.

A block that is predicted well keeps its reference's error, so that error counts again. Where the
residual is large against the quantiser's step, coding it mends the error instead.
"""

import numpy as np

from ...jit.language import pointer
from ..analysis.matching import spread_weights
from ..presets.strategy import Strategy
from .plan import FramePlan

MOST_GAIN = 1.5  # a reference that is much darker lacks the detail to be inherited


def mean_residual(plan: FramePlan, level: int) -> np.ndarray:
    """The mean size of each block's orthonormal coefficients."""
    return plan.estimates["inter"] / (2 * (256 >> 2 * level))


# [past or future reference][`Estimate.used`]: its share in a block's prediction.
_SHARES = np.array([(0, 1, 0, 0.5), (0, 0, 1, 0.5)])


def _pass_back(
    plan: FramePlan, references: dict[int, FramePlan], step: float, strategy: Strategy
) -> None:
    """Add to the weights of a frame's references what it inherits from them."""
    estimates = plan.estimates
    residual = mean_residual(plan, strategy.analysis_level) / (strategy.renewal * step)
    inherited = 1 - (estimates["inter"] / estimates["intra"]) ** 2
    amounts = plan.weights * inherited / (1 + residual**2 * plan.weights)
    for side, number in enumerate(plan.between):
        if reference := references.get(number):
            view = plan.views[side]
            shares = _SHARES[side][estimates["used"]] * min(view.gain, MOST_GAIN) ** 2
            spread_weights(pointer(reference.weights), pointer(amounts * shares), view.motion.grid)


def propagate(plans: list[FramePlan], step: float, strategy: Strategy, open_ended: bool) -> None:
    """Set the weights of frames in coding order. `step` is the quantiser's at weight 1."""
    by_number = {plan.number: plan for plan in plans}
    for plan in plans:
        has_aq = plan.aq_weights.size > 0
        plan.weights = plan.aq_weights.copy() if has_aq else np.ones(plan.estimates.shape)
    last_anchor = max((plan.number for plan in plans if plan.layer == 0), default=plans[0].number)
    for plan in reversed(plans):
        if open_ended and plan.number == last_anchor and not plan.key:
            plan.weights *= strategy.tail_weight
        _pass_back(plan, by_number, step, strategy)
