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
        moving = self._moving
        last = len(self._moving) - 1
        if last:
            yield FramePlan(self._sources[moving[-1]], (moving[0],), 0, spacing=last)
            yield from self._bisect(0, last, 1)
        yield from self._disposables(moving[-1], None, 1)

    def _bisect(self, first: int, last: int, layer: int) -> Iterator[FramePlan]:
        ends = (self._moving[first], self._moving[last])
        middle = (first + last + 1) // 2
        if middle == last:
            yield from self._disposables(*ends, layer)
            return
        source = self._sources[self._moving[middle]]
        yield FramePlan(source, ends, layer, spacing=last - middle, lasting=middle - first > 1)
        yield from self._bisect(first, middle, layer + 1)
        yield from self._bisect(middle, last, layer + 1)

    def _disposables(self, past: int, future: int | None, layer: int) -> Iterator[FramePlan]:
        """Those between two moving frames. A repeat has nothing to gain from the future one."""
        for number, source in self._sources.items():
            if past < number and (future is None or number < future):
                between = (past,)
                if future is not None and source.role is SceneRole.FLASH:
                    between = (past, future)
                yield FramePlan(source, between, layer, spacing=1, lasting=False)


class GopPlanner:
    """Plans one group after another, remembering which frames the decoder still holds."""

    def __init__(self, strategy: Strategy) -> None:
        self._strategy = strategy
        self._references: list[int] = []  # held frames that are worth predicting from
        self._latest: dict[int, int] = {}  # the last coded frame of each kind
        self._anchor = 0

    def plan_key(self, source: SourceFrame) -> list[FramePlan]:
        self._references = [source.number]
        self._latest = {}
        self._anchor = source.number
        return [FramePlan(source, (), 0, kept=True)]

    def plan_group(self, sources: list[SourceFrame]) -> list[FramePlan]:
        """The last moving frame is the anchor."""
        plans = list(_CodingOrder(self._anchor, sources).plans())
        if plans[0].layer == 0:
            self._anchor = plans[0].number
        from_before = self._wanted_later()
        for plan in plans:
            self._choose_references(plan)
            self._choose_parent(plan)
        self._references = self._carried(plans)
        # Backwards, since a frame is held for as long as any later one needs it.
        needed = self._wanted_later()
        for place, plan in reversed(list(enumerate(plans))):
            plan.kept = plan.number in needed
            needed.update(plan.used)
            if plan.parent is not None:
                needed.add(plan.parent)
            coded = from_before | {earlier.number for earlier in plans[:place]}
            plan.held = tuple(needed & coded)
            assert len(plan.held) < MAX_RETAINED
        return plans

    def _wanted_later(self) -> set[int]:
        return {*self._references, *self._latest.values()}

    def _choose_references(self, plan: FramePlan) -> None:
        strategy = self._strategy
        past = sorted((other for other in self._references if other < plan.number), reverse=True)
        future = sorted(other for other in self._references if other > plan.number)
        past_count = strategy.past_references
        if strategy.bi_prediction and not future:  # one more, to pair with
            past_count += 1
        plan.used = (*past[:past_count], *future[: strategy.future_references])
        if plan.source.role.is_disposable:
            plan.used = plan.between
        if plan.lasting:
            self._references.append(plan.number)

    def _choose_parent(self, plan: FramePlan) -> None:
        """The last frame of the same kind; for a B frame, failing that, one of a higher layer."""
        if not self._strategy.inherit:
            return
        # Anchors are kind 0, B frames count up with their spacing, and the rest are negative.
        kind = plan.spacing.bit_length() if plan.layer else 0
        if plan.source.role.is_disposable:
            kind = -plan.source.role.value
        plan.parent = self._latest.get(kind)
        if plan.parent is None and kind > 0:
            plan.parent = self._latest.get(kind + 1, self._latest.get(0))
        self._latest[kind] = plan.number
        self._latest = {k: n for k, n in self._latest.items() if plan.number - n < MAX_OFFSET // 2}

    def _carried(self, plans: list[FramePlan]) -> list[int]:
        """The next group predicts from the latest frames of the first two layers."""
        deep = {plan.number for plan in plans if plan.layer > 1}
        count = self._strategy.past_references + int(self._strategy.bi_prediction)
        return sorted(set(self._references) - deep)[-count:]
