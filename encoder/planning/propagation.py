"""How much each block matters: its own error, plus what of it later frames inherit.

A block that is predicted well keeps its reference's error, so that error counts again. Where the
residual is large against the quantiser's step, coding it mends the error instead.
"""

import numpy as np

from ...common.picture.state import FRACTION_BITS
from ...jit.language import Ptr, Record, inline, kernel, pointer
from ..analysis.matching import Grid
from ..presets.strategy import Strategy
from ..search.picture_inputs import MAP_LOG, Estimate
from .pictures import PicturePlan, Prediction
from .plan import FramePlan

MOST_GAIN = 1.5  # a reference that is much darker lacks the detail to be inherited
_SPAN = 1 << (MAP_LOG + FRACTION_BITS)  # a block's side, in sixteenths
_BOTH_SIDES = 0b11  # in `Estimate.used`


class Inheritance(Record):
    """What one picture takes over from one of its references."""

    weights: Ptr[float]
    estimates: Ptr[Estimate]
    rivals: Ptr[Estimate]  # those of a field's other prediction
    has_rivals: bool
    grid: Grid
    side: int  # 0 if the reference is past, and 1 if it is future
    gain: float  # of squared errors, under weighted prediction
    renewal: float  # the SATD of a residual that mends half the error, at weight 1


@inline
def _inherited(job: Inheritance, at: int) -> float:
    """The part of a block's weight that passes to the reference."""
    estimate = job.estimates[at]
    if not (estimate.used >> job.side) & 1:
        return 0.0
    share = 0.5 if estimate.used == _BOTH_SIDES else 1.0
    if job.has_rivals:  # the two share the block by the inverse cubes of their SATDs
        ratio = (estimate.inter + 1) / (job.rivals[at].inter + 1)
        share /= 1 + ratio * ratio * ratio
    unpredicted = estimate.inter / estimate.intra
    residual = estimate.inter / job.renewal
    weight = job.weights[at]
    kept = (1 - unpredicted * unpredicted) / (1 + residual * residual * weight)
    return share * job.gain * weight * kept


@kernel
def spread_weights(weights: Ptr[float], job: Inheritance) -> None:
    """From each block, to the up to four blocks of the reference that it comes from."""
    grid = job.grid
    for at in range(grid.rows * grid.columns):
        amount = _inherited(job, at)
        x = at % grid.columns * _SPAN + grid.matches[at].x
        y = at // grid.columns * _SPAN + grid.matches[at].y
        for corner in range(4 if amount else 0):
            column, row = x // _SPAN + (corner & 1), y // _SPAN + (corner >> 1)
            if 0 <= column < grid.columns and 0 <= row < grid.rows:
                area = (_SPAN - abs(x - column * _SPAN)) * (_SPAN - abs(y - row * _SPAN))
                weights[row * grid.columns + column] += amount * area / (_SPAN * _SPAN)


def _pass_back(
    picture: PicturePlan,
    prediction: Prediction,
    rival: Prediction | None,
    by_time: dict[int, PicturePlan],
    renewal: float,
) -> None:
    """Add to the weights of a picture's references what it inherits from them."""
    job = Inheritance(
        weights=pointer(picture.weights),
        estimates=pointer(prediction.estimates),
        rivals=pointer((rival or prediction).estimates),
        has_rivals=rival is not None,
        renewal=renewal,
    )
    for side, view in enumerate(prediction.views):
        reference = by_time.get(picture.time - view.distance)
        # Where the scan changes within a scene, nothing passes between frames and fields.
        if reference and reference.weights.shape == picture.weights.shape:
            job.grid = view.motion.grid
            job.side = side
            job.gain = min(view.gain, MOST_GAIN) ** 2
            spread_weights(pointer(reference.weights), job)


def propagate(plans: list[FramePlan], step: float, strategy: Strategy, open_ended: bool) -> None:
    """Set the weights of frames in coding order. `step` is the quantiser's at weight 1."""
    by_time = {picture.time: picture for plan in plans for picture in plan.pictures}
    for picture in by_time.values():
        has_aq = picture.aq_weights.size > 0
        picture.weights = picture.aq_weights.copy() if has_aq else np.ones(picture.estimates.shape)
    last_anchor = max((plan.number for plan in plans if plan.layer == 0), default=plans[0].number)
    # An estimate is twice the sum of a block's coefficients, at the lookahead's size.
    renewal = 2 * strategy.estimated_area * strategy.renewal * step
    for plan in reversed(plans):
        if open_ended and plan.number == last_anchor and not plan.key:
            plan.pictures[-1].weights *= strategy.tail_weight
        for picture in reversed(plan.pictures):
            _pass_back(picture, picture.nearest, picture.same_parity, by_time, renewal)
            if picture.same_parity:
                _pass_back(picture, picture.same_parity, picture.nearest, by_time, renewal)
