"""Gathers source frames into groups, and analyses each group before it may be coded."""

from collections import deque
from dataclasses import dataclass
from functools import partial

from ..common.frames import Canvas, StoredFrame
from ..common.scheduler import Scheduler, Task
from ..common.video import Frame
from .analysis.scenes import SceneDetector
from .analysis.source import Source
from .analysis.structure import StructureTrial, prefers_fields
from .plan import FramePlan, Planner
from .presets import TABLE_FRAMES, Recipe
from .tools.background import find_background

ANALYSIS_FIRST = float("-inf")  # the caller's thread waits for it


@dataclass
class Group:
    """Frames in coding order: a key frame alone, or an anchor and the B frames before it."""

    plans: list[FramePlan]
    analysis: list[Task[None]]
    samples: list[Task[float]]  # of the advantage of field pictures


@dataclass
class Batch:
    """Frames that may be coded now, and those in sight that will predict from them."""

    plans: list[FramePlan]
    following: list[FramePlan]
    open_ended: bool  # more frames of the same scene will follow those


class Lookahead:
    def __init__(self, recipe: Recipe, scheduler: Scheduler, level: float) -> None:
        """`level` is the quantiser that trials assume."""
        self._recipe, self._scheduler, self._level = recipe, scheduler, level
        self._planner, self._scenes = Planner(recipe.strategy), SceneDetector()
        self._pool: list[Canvas] = []
        self._sources: dict[int, Source] = {}  # those that analysis or the pre-filter may yet want
        self._gathered: list[Source] = []
        self._groups: deque[Group] = deque()
        self._count = self._last_key = self._next_trial = 0
        self._as_fields = recipe.settings.structure == "field"
        # A low-delay stream looks at no later frame.
        self._sight = (
            0
            if recipe.strategy.group_size == 1
            else min(max(2 * recipe.strategy.group_size, 16), 32)
        )
        if "motion-table" in recipe.tools:  # unless it must see all the frames of a table
            self._sight = max(self._sight, TABLE_FRAMES - 1)

    @property
    def gathered(self) -> int:
        """Frames that wait for their group to be complete."""
        return len(self._gathered)

    @property
    def spare(self) -> int:
        """Frames that are missing from its sight, as they are after a key frame."""
        return max(self._sight - sum(len(group.plans) for group in self._groups), 0)

    def push(self, frame: Frame) -> list[Batch]:
        stored = StoredFrame(self._recipe.header, self._pool)
        stored.load(frame.planes)
        source = self._sources[self._count] = Source(self._count, frame.timestamp, stored)
        self._count += 1
        cut = "scene-cut" in self._recipe.tools and self._scenes.is_cut(frame.planes[0])
        batches = []
        if (
            cut
            or source.number == 0
            or source.number - self._last_key >= self._recipe.settings.keyint
        ):
            batches = self.flush()
            self._last_key = source.number
            self._add(self._planner.plan_key(source))
        else:
            self._gathered.append(source)
            if len(self._gathered) == self._recipe.strategy.group_size:
                self._close_group()
        while (
            self._groups
            and sum(len(group.plans) for group in self._groups) - len(self._groups[0].plans)
            >= self._sight
        ):
            batches.append(self._release(open_ended=True))
        return batches

    def flush(self) -> list[Batch]:
        """End the run of frames that can predict from one another."""
        if self._gathered:
            self._close_group()
        return [self._release(open_ended=False) for _ in range(len(self._groups))]

    def _close_group(self) -> None:
        self._add(self._planner.plan_group(self._gathered))
        self._gathered = []

    def _add(self, plans: list[FramePlan]) -> None:
        tasks = [
            self._scheduler.submit(
                partial(self._analyse, plan, [self._sources[n] for n in plan.between]),
                ANALYSIS_FIRST,
            )
            for plan in plans
        ]
        self._groups.append(Group(plans, tasks, self._try_structures(plans)))

    def _analyse(self, plan: FramePlan, references: list[Source]) -> None:
        plan.analyse(references, self._recipe.strategy)
        plan.background = find_background(plan, references, self._recipe)

    def _release(self, open_ended: bool) -> Batch:
        for group in self._groups:
            for task in group.analysis:
                self._scheduler.wait(task)
        released = self._groups.popleft()
        plans = released.plans
        following = [plan for group in self._groups for plan in group.plans]
        as_fields = self._wants_fields(released)
        end = max(plan.number for plan in plans + following)
        for plan in plans:
            plan.as_fields, plan.neighbours = as_fields, self._neighbours(plan, end)
        oldest = plans[0].number - self._recipe.strategy.prefilter_radius
        self._sources = {n: source for n, source in self._sources.items() if n >= oldest}
        return Batch(plans, following, open_ended)

    def _neighbours(self, plan: FramePlan, end: int) -> list[Source]:
        strategy = self._recipe.strategy
        wanted = strategy.group_size > 1 and (
            plan.layer == 0 or plan.spacing >= strategy.prefilter_spacing
        )
        if "prefilter" not in self._recipe.tools or not wanted:
            return []
        radius = strategy.prefilter_radius * (2 if plan.key else 1)  # it has only one side
        numbers = range(
            max(plan.number - radius, self._last_key), min(plan.number + radius, end) + 1
        )
        return [self._sources[n] for n in numbers if n != plan.number and n in self._sources]

    def _try_structures(self, plans: list[FramePlan]) -> list[Task[float]]:
        """Once in a while, if the structure is ours to choose."""
        recipe, last = self._recipe, plans[0].number
        first = last - len(plans)
        free = "field-pictures" in recipe.header.flags and recipe.settings.structure == "auto"
        if not free or plans[0].key or self._last_key < first < self._next_trial:
            return []
        self._next_trial = first + recipe.strategy.structure_period
        frames = [self._sources[number] for number in range(first, last + 1)]
        trial = StructureTrial(frames, recipe, self._level)
        return [self._scheduler.submit(trial.field_advantage, ANALYSIS_FIRST)]

    def _wants_fields(self, group: Group) -> bool:
        own = [self._scheduler.wait(task) for task in group.samples]
        later = [self._scheduler.wait(task) for other in self._groups for task in other.samples]
        if own or later:
            self._as_fields = prefers_fields(
                own, later, None if group.plans[0].key else self._as_fields
            )
        return self._as_fields
