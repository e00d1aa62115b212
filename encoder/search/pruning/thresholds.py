"""Takes a step of the search if its predicted gain passes a threshold, and logs it in training."""

from ....common.syntax.coder import BIT
from ....jit.language import inline
from ....jit.vectors import load, store
from ..effort import SearchStep
from ..picture_inputs import FEATURES
from ..state import NO_COST, Search, Site
from ..training import TrainingSample
from .networks import ONE, log_feature, predict_gain

# A threshold is taken times 2 to this power, since `log_feature` knows no small numbers.
THRESHOLD_SCALE = 10


@inline
def is_promising(search: Search, site: Site, step: int) -> bool:
    """In training a step is recorded and taken."""
    log = search.training_log[0]
    site.training_samples[step] = -1
    if log.count < log.capacity and not (log.pruned >> step) & 1:
        sample = log.training_samples[log.count]
        store(sample.features, load(site.features, FEATURES))
        sample.step = step
        sample.before = sample.split = NO_COST
        site.training_samples[step] = log.count
        log.count += 1
        return True
    threshold = search.effort.thresholds[step]
    gain = predict_gain(search.inputs.networks[step], site.features) + THRESHOLD_SCALE * ONE
    return threshold == 0 or gain > log_feature(threshold * (1 << THRESHOLD_SCALE))


@inline
def is_recorded(site: Site, step: int) -> bool:
    return site.training_samples[step] >= 0


@inline
def _sample_of(search: Search, site: Site, step: int) -> TrainingSample:
    return search.training_log[0].training_samples[site.training_samples[step]]


@inline
def record_outcome(search: Search, site: Site, step: int, before: float, after: float) -> None:
    """The block's cost before and after a step."""
    if is_recorded(site, step):
        sample = _sample_of(search, site, step)
        one_bit = search.lambdas.rd * BIT
        sample.before, sample.after = before / one_bit, after / one_bit


@inline
def record_split(search: Search, site: Site, cost: float) -> None:
    """Tell the steps that came before the quarters what those cost."""
    for step in range(SearchStep.QUARTERS):
        if is_recorded(site, step):
            _sample_of(search, site, step).split = cost / (search.lambdas.rd * BIT)
