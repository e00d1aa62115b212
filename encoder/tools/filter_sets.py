"""Designs a picture's interpolation filters, after Chono and Miyamoto, "Modified Adaptive
Interpolation Filter in Motion Compensation".

A quick pre-encode of the picture under the inherited set is their steps 1 to 3. Step 4 solves each
filter over the blocks that chose it; we let the blocks choose again and repeat it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...common.dsp.interpolation import TAP_BITS, TAPS, TAPS_BEFORE
from ...common.picture.motion.filter_sets import HALF_PARAMETERS, fixed_taps
from ...common.picture.state import (
    FILTER_PARAMETERS,
    MAX_FILTERS,
    PHASES,
    FilterSet,
    Picture,
    Tools,
)
from ...common.runtime.scheduler import Steps
from ...common.video import FieldOrder
from ..planning.plan import FramePlan
from ..presets.efforts import EFFORTS
from ..presets.recipe import Recipe
from ..presets.strategy import Strategy
from ..search.effort import Effort
from ..search.state import Search
from .filter_moments import PARAMETERS, FilterMoments, measure, parameters_of

# The fast preset with less intra and a finer search, so that each filter gets its own vector.
PRE_ENCODE = {name: fast for name, (_, fast, *_) in EFFORTS.items()} | {
    "hadamard": True,
    "fine_walks": 1,
    "references": 2,
    "merges": 4,
    "pair_rounds": 1,
    "intra_gate": 0.7,
}
SHIFTS = ((0, 0), (1, 1), (-1, -1), (1, -1))  # of the starting filters, in eighths of a sample
STIFFNESS = 0.02  # bits per squared step of a parameter; holds those that no block cares about
LIMIT = 96  # of a parameter
# Least squares sees this picture alone, and would smooth away detail that later pictures need.
WHOLE_SAMPLE_DAMPING = 2.5
# Where blocks can merge, a choice costs this many times its entropy, for it stops them doing so.
CHOICE_WEIGHT = 3.0
SKIPPED_CHOICE_WEIGHT = 5.0


@dataclass(frozen=True, eq=False)
class FilterDesign:
    filters: np.ndarray  # [filter, parameter]
    saving: float  # bits, against the fixed filter and after those that the set costs


def _may_pay(recipe: Recipe, plan: FramePlan) -> bool:
    """Whether a picture is worth a pre-encode. A user who asks for the tool gets it everywhere."""
    if "maif" in recipe.settings.enable:
        return True
    return plan.source.scan is not FieldOrder.PROGRESSIVE and not plan.as_fields


def choose_filters(
    wanted: FilterSet,
    picture: Picture,
    recipe: Recipe,
    plan: FramePlan,
    rd_lambdas: np.ndarray,
    pre_encode: Callable[[Effort], Steps[tuple[Search, np.ndarray]]],
) -> Steps[None]:
    """`wanted` holds the inherited set so far. A pre-encode gives its search and its cells."""
    strategy = recipe.strategy
    if not (picture.tools.maif and picture.reference_count):
        return
    if not _may_pay(recipe, plan):
        wanted.count = 0
        return
    inherited = parameters_of(wanted).astype(float)
    if not (wanted.count or strategy.weigh_filters):
        wanted.count = strategy.filters
        parameters_of(wanted)[:] = starting_filters(picture.tools)
    effort = Effort(**PRE_ENCODE | {"field_search": min(recipe.effort.field_search, 1)})
    search, cells = yield from pre_encode(effort)
    if moments := measure(search, cells, rd_lambdas, strategy.filter_tiles):
        designer = Designer(moments, inherited, picture.tools, strategy)
        filters = designer.best(parameters_of(wanted)[: wanted.count]).filters
        wanted.count = len(filters)
        parameters_of(wanted)[: len(filters)] = filters


def free_parameters(tools: Tools, whole_samples: bool) -> np.ndarray:
    free = np.ones(FILTER_PARAMETERS, bool)
    free[[0, HALF_PARAMETERS - 1]] = tools.filter_taps == TAPS
    free[HALF_PARAMETERS:] = whole_samples
    return np.flatnonzero(np.tile(free, 2))


def starting_filters(tools: Tools) -> np.ndarray:
    """The fixed filter and shifted copies.

    A half-sample filter that is a quarter off moves the quarter positions by an eighth.
    """
    filters = np.zeros((MAX_FILTERS, 2, FILTER_PARAMETERS))
    half = fixed_taps(tools.interpolation)[PHASES // 2]
    for index, axis in np.ndindex(MAX_FILTERS, 2):
        if shift := SHIFTS[index][axis]:
            distance = np.arange(TAPS) - TAPS_BEFORE - (2 + shift) / 4
            reach = tools.filter_taps / 2
            taps = np.sinc(distance) * np.sinc(distance / (reach + 0.5)) * (abs(distance) < reach)
            change = taps / taps.sum() * (1 << TAP_BITS) - half
            filters[index, axis, :HALF_PARAMETERS] = np.delete(change, TAPS_BEFORE)
    sent = np.isin(np.arange(PARAMETERS), free_parameters(tools, False))
    return np.rint(filters.reshape(MAX_FILTERS, PARAMETERS) * sent)


def _change_bits(changes: np.ndarray) -> np.ndarray:
    """Roughly what `code_signed` takes for each."""
    return np.where(changes, 3 + 1.6 * np.log2(np.maximum(abs(changes), 1)), 1.0)


class Designer:
    """Clusters the blocks by the filter that suits them, counting every cost in bits."""

    def __init__(
        self, moments: FilterMoments, inherited: np.ndarray, tools: Tools, strategy: Strategy
    ) -> None:
        whole = np.arange(PARAMETERS) % FILTER_PARAMETERS >= HALF_PARAMETERS
        damping = np.where(np.outer(whole, whole), WHOLE_SAMPLE_DAMPING, 1)
        self._moments = replace(moments, gram=moments.gram * damping)
        self._inherited = inherited
        self._strategy = strategy
        self._merging = tools.merge_candidates > 1
        weights = np.where(moments.skipped, SKIPPED_CHOICE_WEIGHT, CHOICE_WEIGHT)
        self._choice_costs = moments.blocks * (weights if self._merging else 1)
        self._free = free_parameters(tools, strategy.whole_sample_taps)

    def best(self, pre_encoded: np.ndarray) -> FilterDesign:
        """Among sets of each size, from the pre-encoded one down to none and up to the limit."""
        kept = self._improve(pre_encoded if len(pre_encoded) else np.zeros((1, PARAMETERS)))
        if not self._strategy.weigh_filters:
            return kept
        designs = [FilterDesign(np.zeros((0, PARAMETERS)), 0), kept]
        if len(kept.filters) > 1:
            _, shares, _ = self._choose(kept.filters)
            least_used = 1 + shares[1:].argmin()  # the first filter always stays
            rest = kept.filters.copy()
            rest[least_used] = rest[-1]
            designs.append(self._improve(rest[:-1]))
        while len(kept.filters) < self._strategy.filters:
            kept = self._improve(self._split(kept.filters))
            designs.append(kept)
        return max(designs, key=lambda design: design.saving)

    def _choose(self, filters: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """Each block's filter, each filter's share of them, and the bits saved in all."""
        moments = self._moments
        savings = self._moments.savings(filters.astype(float))
        counts = np.bincount(savings.argmax(axis=1), moments.blocks, len(filters)) + 0.5
        shares = counts / counts.sum()
        net = savings + self._choice_costs[:, None] * np.log2(shares)
        return net.argmax(axis=1), shares, float(net.max(axis=1).sum())

    def _improve(self, filters: np.ndarray) -> FilterDesign:
        filters = filters.astype(float)
        moments = self._moments
        grams = moments.gram.reshape(len(moments.gram), -1)
        rounds = self._strategy.filter_rounds if len(filters) > 1 else 1
        for remaining in range(rounds, 0, -1):
            choices, _, _ = self._choose(filters)
            members = (choices == np.arange(len(filters))[:, None]).astype(float)  # [filter, block]
            if self._merging:
                members[0] = 1  # it serves the search and derived motion, so it must suit all
            gram = (members @ grams).reshape(-1, PARAMETERS, PARAMETERS)
            correlation = members @ moments.correlation
            for index, old in enumerate(self._inherited[: len(filters)]):
                if members[index].any():
                    filters[index] = self._solve(gram[index], correlation[index], old)
                    if remaining == 1:
                        filters[index] = self._round(
                            gram[index], correlation[index], old, filters[index]
                        )
        filters = np.rint(filters)
        changes = (filters - self._inherited[: len(filters)])[:, self._free]
        bits = len(filters) + _change_bits(changes[changes.any(axis=1)]).sum()
        _, _, saving = self._choose(filters)
        return FilterDesign(filters, saving - bits)

    def _solve(self, gram: np.ndarray, correlation: np.ndarray, old: np.ndarray) -> np.ndarray:
        """Least squares, held towards the inherited filter because changes cost bits."""
        free = self._free
        solution = old.copy()
        stiff = gram[np.ix_(free, free)] + STIFFNESS * np.eye(len(free))
        solution[free] += np.linalg.solve(stiff, (correlation - gram @ old)[free])
        return solution.clip(-LIMIT, LIMIT)

    def _round(
        self, gram: np.ndarray, correlation: np.ndarray, old: np.ndarray, exact: np.ndarray
    ) -> np.ndarray:
        """Whole numbers, moved one at a time while that saves bits; or else the old filter."""
        new = np.rint(exact)
        steps = np.array([[-1], [1]])
        for _ in range(PARAMETERS):
            gains = 2 * steps * (correlation - gram @ new) - gram.diagonal()
            gains = gains + _change_bits(new - old) - _change_bits(new + steps - old)
            gains = gains[:, self._free]
            way, place = np.unravel_index(gains.argmax(), gains.shape)
            if gains[way, place] <= 0:
                break
            new[self._free[place]] += steps[way, 0]
        gain = (new - old) @ (2 * correlation - gram @ (new + old))
        bits = _change_bits((new - old)[self._free]).sum()
        return new.clip(-LIMIT, LIMIT) if gain > bits else old

    def _split(self, filters: np.ndarray) -> np.ndarray:
        """One filter more, on the line along which the blocks disagree most with theirs."""
        moments = self._moments
        free = self._free
        choice, shares, _ = self._choose(filters)
        wishes = (moments.correlation - np.einsum("bij,bj->bi", moments.gram, filters[choice]))[
            :, free
        ]
        gram = moments.gram.sum(axis=0)[np.ix_(free, free)] + STIFFNESS * np.eye(len(free))
        whiten = np.linalg.inv(np.linalg.cholesky(gram))
        wishes = wishes @ whiten.T
        line = np.linalg.eigh(wishes.T @ wishes).eigenvectors[:, -1]  # the principal component
        along = wishes @ line
        added = filters[shares.argmax()].copy()
        # The skew says on which side of the line the discontented blocks lie.
        added[free] += whiten.T @ line * abs(along).sum() * np.sign((along**3).sum())
        return np.vstack([filters, added])
