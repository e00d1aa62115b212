"""The structure of a group of frames: coding order, layers, references and what stays held."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..common.syntax.headers import MAX_OFFSET, MAX_RETAINED
from .analysis.source import Motion, Source
from .presets import Strategy


@dataclass(eq=False)
class FramePlan:
    """Other frames are named by their numbers, so that a plan keeps no other plan alive."""

    source: Source
    between: tuple[int, ...]  # the nearest coded frames: none for a key frame, one for an anchor
    layer: int  # 0 for key frames and anchors
    used: tuple[int, ...] = ()
    parent: int | None = None  # gives the probabilities and side data
    held: tuple[int, ...] = ()
    kept: bool = False
    # From the analysis:
    motions: list[Motion] = field(default_factory=list)  # to the frames of `between`
    estimates: np.ndarray = field(default_factory=lambda: np.empty(0))
    weights: np.ndarray = field(default_factory=lambda: np.empty(0))  # how much each 16×16 matters
    background: np.ndarray = field(default_factory=lambda: np.empty(0))  # for the CR skip
    table: np.ndarray = field(default_factory=lambda: np.empty(0))  # the motion table's rows
    as_fields: bool = False
    neighbours: list[Source] = field(default_factory=list)  # for the pre-filter

    @property
    def number(self) -> int:
        return self.source.number

    @property
    def key(self) -> bool:
        return not self.between

    @property
    def spacing(self) -> int:
        """Frames to the nearest reference; 1 in the last layer."""
        return min((abs(self.number - other) for other in self.between), default=MAX_OFFSET)

    def analyse(self, references: list[Source], strategy: Strategy) -> None:
        """`references` are the frames of `between`."""
        self.motions = [self.source.motion_to(other, strategy.motion_level) for other in references]
        self.estimates = self.source.estimate(references, self.motions, strategy.analysis_level)


def _bisect(first: int, last: int, layer: int) -> Iterator[tuple[int, tuple[int, ...], int]]:
    if last - first > 1:
        middle = (first + last + 1) // 2
        yield middle, (first, last), layer
        yield from _bisect(first, middle, layer + 1)
        yield from _bisect(middle, last, layer + 1)


class Planner:
    """Plans one group after another, remembering which frames the decoder still holds."""

    def __init__(self, strategy: Strategy) -> None:
        self._strategy = strategy
        self._references: list[int] = []  # held frames that are worth predicting from
        self._latest: dict[int, int] = {}  # the last coded frame of each kind

    def plan_key(self, source: Source) -> list[FramePlan]:
        self._references, self._latest = [source.number], {}
        return [FramePlan(source, (), 0, kept=True)]

    def plan_group(self, sources: list[Source]) -> list[FramePlan]:
        """The last frame is the anchor. The rest are B frames, halving each gap in turn."""
        first, last = sources[0].number - 1, sources[-1].number
        order = [(last, (first,), 0), *_bisect(first, last, 1)]
        plans = [FramePlan(sources[number - first - 1], *rest) for number, *rest in order]  # pyright: ignore[reportArgumentType]
        coded = {*self._references, *self._latest.values()}
        for plan in plans:
            self._choose_references(plan)
        self._references = self._carried(plans)
        needed = {*self._references, *self._latest.values()}
        for place in range(len(plans) - 1, -1, -1):
            plan = plans[place]
            plan.kept = plan.number in needed
            needed |= {*plan.used, plan.parent} - {None}  # pyright: ignore[reportAssignmentType]
            plan.held = tuple(needed & (coded | {earlier.number for earlier in plans[:place]}))
            assert len(plan.held) < MAX_RETAINED
        return plans

    def _choose_references(self, plan: FramePlan) -> None:
        strategy, number = self._strategy, plan.number
        past = sorted((other for other in self._references if other < number), reverse=True)
        future = sorted(other for other in self._references if other > number)
        past_count = (
            strategy.past_references
            if future
            else strategy.past_references + strategy.bi_prediction
        )
        plan.used = (*past[:past_count], *future[: strategy.future_references])
        kind = plan.spacing.bit_length() if plan.layer else 0
        parent = self._latest.get(kind)
        if parent is None and plan.layer:
            parent = self._latest.get(kind + 1, self._latest.get(0))
        plan.parent = parent if strategy.inherit else None
        if strategy.inherit:
            self._latest[kind] = number
        self._latest = {k: n for k, n in self._latest.items() if number - n < MAX_OFFSET // 2}
        if plan.layer == 0 or max(abs(number - other) for other in plan.between) > 1:
            self._references.append(number)

    def _carried(self, plans: list[FramePlan]) -> list[int]:
        """The next group predicts from the latest frames of the first two layers."""
        deep = {plan.number for plan in plans if plan.layer > 1}
        count = self._strategy.past_references + self._strategy.bi_prediction
        return sorted(set(self._references) - deep)[-count:]
