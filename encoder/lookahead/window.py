"""Gathers source frames into groups, and analyses each group before it may be coded."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import takewhile
from typing import NamedTuple

from ...common.runtime.scheduler import Scheduler, ThreadTask
from ...common.syntax.headers import structures
from ...common.video import FieldOrder, Frame
from ..analysis.adaptive_quant import find_aq_weights
from ..analysis.graphics import Graphics
from ..analysis.scenes import SceneRole
from ..analysis.source import SourceFrame
from ..planning.gop import GopPlanner
from ..planning.plan import FramePlan
from ..presets.recipe import TABLE_FRAMES, Recipe
from ..tools.background import find_background
from .intake import Intake
from .scans import ScanFollower
from .structure import StructureTrial, prefers_fields

ANALYSIS_FIRST = float("-inf")  # the caller's thread waits for it
GRAIN_RADIUS = 3  # frames on either side, which leave under half of the grain
LEAST_SIGHT = 16  # frames beyond a group: two groups, but this many if the preset allows


def _sight(recipe: Recipe) -> int:
    """A low-delay stream looks at no later frame, unless it must see those of a motion table."""
    group_size = recipe.strategy.group_size
    sight = 0 if group_size == 1 else min(max(2 * group_size, LEAST_SIGHT), recipe.strategy.sight)
    return max(sight, TABLE_FRAMES - 1) if "motion-table" in recipe.tools else sight


def _moving(sources: Iterable[SourceFrame]) -> list[SourceFrame]:
    return [source for source in sources if not source.role.is_disposable]


class _Analysis(NamedTuple):
    """It is made again if the frame's scan or structure turns out otherwise."""

    scan: FieldOrder
    as_fields: bool
    task: ThreadTask[None]


@dataclass
class MiniGop:
    """Frames in coding order: a key frame alone, or an anchor and the B frames before it."""

    plans: list[FramePlan]
    trials: list[ThreadTask[float]]  # none, or one that gives the advantage of field pictures
    analyses: dict[FramePlan, _Analysis] = field(default_factory=dict)


@dataclass
class FrameBatch:
    """Frames that may be coded now, and those in sight that will predict from them."""

    plans: list[FramePlan]
    following: list[FramePlan]
    open_ended: bool  # more frames of the same scene will follow those


class Lookahead:
    def __init__(self, recipe: Recipe, scheduler: Scheduler, level: float) -> None:
        """`level` is the quantiser that trials assume."""
        self._recipe = recipe
        self._scheduler = scheduler
        self._level = level
        self._intake = Intake(recipe, level)
        self._scans = ScanFollower(recipe)
        self._planner = GopPlanner(recipe.strategy)
        self._sight = _sight(recipe)
        self._radius = recipe.strategy.prefilter_radius
        if recipe.settings.grain:
            self._radius = max(self._radius, GRAIN_RADIUS)
        # By number: those that analysis or the pre-filter may yet want.
        self._sources: dict[int, SourceFrame] = {}
        self._gathered: list[SourceFrame] = []
        self._groups: deque[MiniGop] = deque()
        self._last_key = 0
        self._as_fields = recipe.settings.structure == "field"
        self._chooses_structure = (
            "field-pictures" in recipe.header.flags and recipe.settings.structure == "auto"
        )
        self._next_trial = 0  # the frame from which the structures are compared again
        self._last_trial: list[float] = []  # its advantage; none before a scene's first

    @property
    def gathered(self) -> int:
        """Moving frames that wait for their group to be complete."""
        return len(_moving(self._gathered))

    @property
    def spare(self) -> int:
        """Frames that are missing from its sight, as they are after a key frame."""
        return max(self._sight - self._in_sight, 0)

    def push(self, frame: Frame | None) -> list[FrameBatch]:
        """None ends the clip."""
        batches = []
        for source, key in self._intake.push(frame):
            batches += self._take(source, key)
            while self._groups and self._in_sight - len(self._groups[0].plans) >= self._sight:
                batches.append(self._release(open_ended=True))
        return batches if frame else batches + self._end_run()

    @property
    def _in_sight(self) -> int:
        return sum(len(group.plans) for group in self._groups)

    def _take(self, source: SourceFrame, key: bool) -> list[FrameBatch]:
        cut = source.role is SceneRole.CUT
        batches = []
        if key:
            # To the eye, quality must not sink before a key frame in the middle of a scene.
            batches = self._end_run(open_ended=not cut and self._recipe.settings.tune == "visual")
        self._sources[source.number] = source
        if cut:
            self._close_group()
            self._scans.start_scene()
        if key:
            self._last_key = source.number
            self._scans.judge([source])
            self._add(self._planner.plan_key(source))
            return batches
        self._gathered.append(source)
        strategy = self._recipe.strategy
        full = self.gathered == strategy.group_size or len(self._gathered) == strategy.group_span
        if full or cut:  # a cut that cannot be a key frame is an anchor by itself
            self._close_group()
        return batches

    def _end_run(self, open_ended: bool = False) -> list[FrameBatch]:
        """Release every group, since no later frame will predict from them."""
        self._close_group()
        return [self._release(open_ended) for _ in range(len(self._groups))]

    def _close_group(self) -> None:
        sources = self._gathered
        if not sources:
            return
        self._gathered = []
        # A key frame alone shows no motion, so it is judged again with the frames after it.
        before = self._groups[-1].plans[0] if self._groups else None
        self._scans.judge([before.source, *sources] if before and before.key else sources)
        self._add(self._planner.plan_group(sources))

    def _add(self, plans: list[FramePlan]) -> None:
        group = MiniGop(plans, self._try_structures(plans))
        self._groups.append(group)
        # Until its key frame is released, a scene's structure is anyone's guess.
        is_interlaced = plans[0].source.scan is not FieldOrder.PROGRESSIVE
        if not (self._chooses_structure and is_interlaced and self._groups[0].plans[0].key):
            self._start_analyses(group)

    def _start_analyses(self, group: MiniGop) -> None:
        """Of the frames that have none for the structure now in force."""
        for plan in group.plans:
            scan = plan.source.scan
            as_fields = self._as_fields and scan is not FieldOrder.PROGRESSIVE
            if last := group.analyses.get(plan):
                if (last.scan, last.as_fields) == (scan, as_fields):
                    continue
                self._scheduler.wait(last.task)
            plan.as_fields = as_fields
            analyse = partial(self._analyse, plan, scan, [self._sources[n] for n in plan.between])
            task = self._scheduler.submit(analyse, ANALYSIS_FIRST)
            group.analyses[plan] = _Analysis(scan, as_fields, task)

    def _analyse(self, plan: FramePlan, scan: FieldOrder, references: list[SourceFrame]) -> None:
        pictures = structures(scan, plan.as_fields)
        plan.analyse(references, pictures, self._recipe.strategy)
        is_woven = scan is not FieldOrder.PROGRESSIVE and not plan.as_fields
        for picture, source in zip(plan.pictures, plan.source.pictures(pictures), strict=True):
            picture.aq_weights = find_aq_weights(source, is_woven, self._recipe)
        plan.background = find_background(plan, references, self._recipe)

    def _release(self, open_ended: bool) -> FrameBatch:
        released = self._groups.popleft()
        self._choose_structure(released)
        in_sight = [released, *self._groups]
        for group in in_sight:
            self._start_analyses(group)
        for group in in_sight:
            for analysis in group.analyses.values():
                self._scheduler.wait(analysis.task)
        plans = released.plans
        following = [plan for group in self._groups for plan in group.plans]
        end = max(plan.number for plan in plans + following)
        for plan in plans:
            self._find_neighbours(plan, end)
        first = plans[0]
        self._drop_sources(anchor=first.between[0] if first.layer else first.number)
        return FrameBatch(plans, following, open_ended)

    def _drop_sources(self, anchor: int) -> None:
        """Later frames reach back to the anchor, and the pre-filter its radius beyond that."""
        moving = _moving(source for source in self._sources.values() if source.number <= anchor)
        oldest = moving[-1 - self._radius :][0].number
        self._sources = {n: source for n, source in self._sources.items() if n >= oldest}

    def _find_neighbours(self, plan: FramePlan, end: int) -> None:
        """For the pre-filter. `end` is the last frame in sight."""
        recipe = self._recipe
        strategy = self._recipe.strategy
        source = plan.source
        filters = "prefilter" in recipe.tools and strategy.group_size > 1
        # A screen has no noise, and needs its exact levels.
        if not (filters or recipe.settings.grain) or source.graphics is Graphics.MOSTLY:
            return
        earlier = [s for n, s in self._sources.items() if self._last_key <= n < plan.number]
        later = [s for n, s in self._sources.items() if plan.number < n <= end]
        if not source.role.is_disposable:
            plan.repeats = list(takewhile(lambda s: s.role is SceneRole.REPEAT, later))
        if recipe.settings.grain or not plan.layer or plan.spacing >= strategy.prefilter_spacing:
            radius = 2 * self._radius if plan.key else self._radius  # a key frame has only one side
            past = _moving(earlier)
            plan.neighbours = past[max(len(past) - radius, 0) :] + _moving(later)[:radius]

    def _try_structures(self, plans: list[FramePlan]) -> list[ThreadTask[float]]:
        """For a scene's first two groups and then once in a while, if the choice is ours."""
        recipe = self._recipe
        anchor = plans[0]
        is_interlaced = anchor.source.scan is not FieldOrder.PROGRESSIVE
        if not (self._chooses_structure and is_interlaced) or anchor.key or anchor.layer:
            return []
        start = anchor.between[0]
        if self._last_key + recipe.strategy.group_size < start < self._next_trial:
            return []
        self._next_trial = start + recipe.strategy.structure_period
        frames = _moving(self._sources[n] for n in range(start, anchor.number + 1))
        trial = StructureTrial(frames, recipe, self._level)
        return [self._scheduler.submit(trial.field_advantage, ANALYSIS_FIRST)]

    def _choose_structure(self, group: MiniGop) -> None:
        own = [self._scheduler.wait(task) for task in group.trials]
        later = [self._scheduler.wait(task) for other in self._groups for task in other.trials]
        if group.plans[0].key:
            self._last_trial = []
        if own or later:
            before = None if group.plans[0].key else self._as_fields
            self._as_fields = prefers_fields(own, self._last_trial + later, before)
        self._last_trial = own or self._last_trial
