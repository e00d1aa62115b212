"""The structure of a group of frames: coding order, layers, references and what stays held."""

from collections.abc import Iterator, Sequence

from ...common.syntax.headers import MAX_OFFSET, MAX_RETAINED
from ..analysis.scenes import SceneRole
from ..analysis.source import SourceFrame
from ..presets.strategy import Strategy
from .plan import FramePlan


class _CodingOrder:
    """The coding order of a group. Each gap between moving frames is halved in turn.

    Flashes and repeats come last in their gap, and stand in no other frame's way.
    """

    def __init__(self, before: int, sources: Sequence[SourceFrame]) -> None:
        self._sources = {source.number: source for source in sources}
        self._moving = [before, *(s.number for s in sources if not s.role.is_disposable)]

    def plans(self) -> Iterator[FramePlan]:
        moving, last = self._moving, len(self._moving) - 1
        if last:
            yield FramePlan(self._sources[moving[-1]], (moving[0],), 0, spacing=last)
            yield from self._bisect(0, last, 1)
        yield from self._disposables(moving[-1], None, 1)

    def _bisect(self, first: int, last: int, layer: int) -> Iterator[FramePlan]:
        ends, middle = (self._moving[first], self._moving[last]), (first + last + 1) // 2
        if middle == last:
            yield from self._disposables(*ends, layer)
            return
        source = self._sources[self._moving[middle]]
        yield FramePlan(source, ends, layer, spacing=last - middle, lasting=middle - first > 1)
        yield from self._bisect(first, middle, layer + 1)
        yield from self._bisect(middle, last, layer + 1)

    def _disposables(self, past: int, future: int | None, layer: int) -> Iterator[FramePlan]:
        for number, source in self._sources.items():
            if past < number and (future is None or number < future):
                two_sided = future is not None and source.role is SceneRole.FLASH
                between = (past, future) if future and two_sided else (past,)
                yield FramePlan(source, between, layer, spacing=1, lasting=False)


class GopPlanner:
    """Plans one group after another, remembering which frames the decoder still holds."""

    def __init__(self, strategy: Strategy) -> None:
        self._strategy = strategy
        self._references: list[int] = []  # held frames that are worth predicting from
        self._latest: dict[int, int] = {}  # the last coded frame of each kind
        self._anchor = 0

    def plan_key(self, source: SourceFrame) -> list[FramePlan]:
        self._references, self._latest, self._anchor = [source.number], {}, source.number
        return [FramePlan(source, (), 0, kept=True)]

    def plan_group(self, sources: list[SourceFrame]) -> list[FramePlan]:
        """The last moving frame is the anchor."""
        plans = list(_CodingOrder(self._anchor, sources).plans())
        self._anchor = plans[0].number if plans[0].layer == 0 else self._anchor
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
        if plan.source.role.is_disposable:
            plan.used, kind = plan.between, -plan.source.role.value
        parent = self._latest.get(kind)
        if parent is None and kind > 0:
            parent = self._latest.get(kind + 1, self._latest.get(0))
        plan.parent = parent if strategy.inherit else None
        if strategy.inherit:
            self._latest[kind] = number
        self._latest = {k: n for k, n in self._latest.items() if number - n < MAX_OFFSET // 2}
        if plan.lasting:
            self._references.append(number)

    def _carried(self, plans: list[FramePlan]) -> list[int]:
        """The next group predicts from the latest frames of the first two layers."""
        deep = {plan.number for plan in plans if plan.layer > 1}
        count = self._strategy.past_references + self._strategy.bi_prediction
        return sorted(set(self._references) - deep)[-count:]
