"""Takes a step of the search if its predicted gain passes a threshold, and logs it in training."""

from ....common.syntax.coder import BIT
from ....jit.language import inline
from ....jit.vectors import load, store
from ..effort import SearchStep
from ..picture_inputs import FEATURES
from ..state import NO_COST, Search, Site
from .networks import ONE, log_feature, predict_gain

# A threshold is taken times 2 to this power, since `log_feature` knows no small numbers.
THRESHOLD_SCALE = 10


@inline
def is_promising(search: Search, site: Site, step: int) -> bool:
    """In training every step is recorded and taken."""
    training_log, threshold = search.training_log[0], search.effort.thresholds[step]
    site.training_samples[step] = -1
    if training_log.count < training_log.capacity:
        sample, site.training_samples[step] = (
            training_log.training_samples[training_log.count],
            training_log.count,
        )
        store(sample.features, load(site.features, FEATURES))
        sample.step, sample.before, sample.split = step, NO_COST, NO_COST
        training_log.count += 1
        return True
    predicted_gain = (
        predict_gain(search.inputs.networks[step], site.features) + THRESHOLD_SCALE * ONE
    )
    return threshold == 0 or predicted_gain > log_feature(threshold * (1 << THRESHOLD_SCALE))


@inline
def is_recorded(site: Site, step: int) -> bool:
    return site.training_samples[step] >= 0


@inline
def record_outcome(search: Search, site: Site, step: int, before: float, after: float) -> None:
    if is_recorded(site, step):
        sample, rd_lambda = (
            search.training_log[0].training_samples[site.training_samples[step]],
            search.lambdas.rd * BIT,
        )
        sample.before, sample.after = before / rd_lambda, after / rd_lambda


@inline
def record_split(search: Search, site: Site, cost: float) -> None:
    for step in range(SearchStep.QUARTERS):
        if is_recorded(site, step):
            search.training_log[0].training_samples[site.training_samples[step]].split = cost / (
                search.lambdas.rd * BIT
            )
