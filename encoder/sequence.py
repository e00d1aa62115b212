"""Frames in, coded frames out: the lookahead feeds tasks that code frames in parallel.

Every decision depends on the frames alone, never on which task finishes first, so the bytes are
the same for any number of threads.
"""

import weakref
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ..common.runtime.kernels import prepare
from ..common.runtime.scheduler import Scheduler, Steps, ThreadTask
from ..common.syntax.headers import SequenceHeader
from ..common.video import Frame, VideoFormat
from .buffers import ReconFrame
from .coding.frame import FrameEncoder
from .lookahead.window import FrameBatch, Lookahead
from .planning.plan import FramePlan
from .planning.propagation import propagate
from .planning.quantisers import quantiser_step
from .presets.recipe import make_recipe
from .rate.control import RateControl
from .results import EncodedFrame, FirstPassFrame
from .settings import DEFAULT_CRF, Settings
from .tools.tables.groups import TablePlanner

__all__ = ["EncodedFrame", "FirstPassFrame", "SequenceEncoder"]

# Deeper layers wait for shallower ones, so each layer up starts this many frames early.
LAYER_LEAD = 6
QP_OFFSET = 4  # from --qp to the quantiser of the last layer
STALE_WEIGHTS = 2.0  # the change of level for which a batch's weights are worked out again
CONTROLLED_BACKLOG = 16  # the least number of frames under way, under rate control
THREADS_PER_GROUP = 8  # one more group is under way for each so many threads
MOST_GROUPS = 3

_Held = dict[int, ThreadTask[ReconFrame]]  # by number


@dataclass
class _Job:
    """One try at a frame."""

    level: float
    done: ThreadTask[None]
    results: list[EncodedFrame]
    steps: list[weakref.ref[ThreadTask[ReconFrame]]]  # weak, since a finished step holds a picture
    restart: tuple[FramePlan, _Held] | None  # keeps pictures alive, so only under rate control


class SequenceEncoder:
    """Takes the format's field order as true, and trusts the frames to fit the format.

    A low-delay frame that is not `live` is coded while the next is read and analysed.
    A `header` replaces that of the settings, which must then ask for no tool that it lacks.
    """

    def __init__(
        self,
        format: VideoFormat,
        settings: Settings,
        *,
        keep_recon: bool = False,
        first_pass: Sequence[FirstPassFrame] | None = None,
        live: bool = True,
        header: SequenceHeader | None = None,
    ) -> None:
        recipe = make_recipe(format, settings)
        if header:
            recipe = replace(recipe, header=header)
        self._recipe = recipe
        prepare("encoder")
        self.header = recipe.header
        self._live = live
        self.warnings: list[str] = []
        self._scheduler = Scheduler(recipe.threads)
        self._lookahead = Lookahead(recipe, self._scheduler, self._level())
        self._tables = TablePlanner(recipe)
        self._frames = FrameEncoder(recipe, keep_recon)
        self._held: _Held = {}
        self._running: deque[_Job] = deque()
        self._submitted = 0
        self._latest_level = self._level()
        controlled = settings.bitrate or settings.maxrate
        self._control = RateControl(recipe, self._level(), first_pass) if controlled else None

    def push(self, frame: Frame) -> list[EncodedFrame]:
        """Returns the frames that are due, in coding order."""
        for batch in self._lookahead.push(frame):
            self._start(batch, final=False)
        return self._collect(self._backlog())

    def flush(self) -> list[EncodedFrame]:
        return list(self.drain())

    def drain(self) -> Iterator[EncodedFrame]:
        """End the clip, and give each of the remaining frames as soon as it is coded."""
        for batch in self._lookahead.push(None):
            self._start(batch, final=True)
        while self._running:
            yield from self._collect(len(self._running) - 1)
        self.warnings = self._control.warnings() if self._control else []

    def close(self) -> None:
        self._scheduler.close()
        self._held.clear()
        self._running.clear()

    def __del__(self) -> None:
        if hasattr(self, "_running"):
            self.close()

    def _backlog(self) -> int:
        """How many frames may stay under way while the caller fetches the next."""
        group_size = self._recipe.strategy.group_size
        if group_size == 1:
            return 0 if self._live or self._control else 1
        # It shrinks as the next group gathers, so that frames come out at an even pace.
        shrinkage = self._lookahead.gathered // 2
        if self._control:  # which wants its results at fixed times, whatever the threads
            return max(group_size, CONTROLLED_BACKLOG) - shrinkage
        # A group starts with two costly frames in a row, so the one before must still have work
        # for the other cores. While the lookahead fills, its memory serves for that too.
        groups = min(1 + self._recipe.threads / THREADS_PER_GROUP, MOST_GROUPS)
        return int(groups * max(group_size, 4)) + self._lookahead.spare - shrinkage

    def _level(self) -> float:
        """That of --qp or --crf. Under a bit rate it is only a first guess."""
        settings = self._recipe.settings
        strategy = self._recipe.strategy
        if settings.qp is not None:
            return settings.qp + QP_OFFSET * strategy.cascade
        return (DEFAULT_CRF if settings.crf is None else settings.crf) + strategy.crf_offset

    def _start(self, batch: FrameBatch, final: bool) -> None:
        level = self._latest_level
        self._propagate(batch, level)
        if self._control is None:
            levels = [level] * len(batch.plans)
        else:
            # Weights depend on the level and the level on the weights; two rounds come close.
            self._latest_level = self._control.consider(batch, final)
            if abs(self._latest_level - level) > STALE_WEIGHTS:
                self._propagate(batch, self._latest_level)
                self._latest_level = self._control.consider(batch, final)
            self._control.start()
            levels = self._control.levels[-len(batch.plans) :]
        self._tables.assign(batch.plans, batch.following, self._latest_level)
        for plan, level in zip(batch.plans, levels, strict=True):
            self._submit(plan, level)

    def _propagate(self, batch: FrameBatch, level: float) -> None:
        recipe = self._recipe
        if "propagation" in recipe.tools and recipe.strategy.group_size > 1:
            step = quantiser_step(level, recipe.header.profile.depth)
            propagate(batch.plans + batch.following, step, recipe.strategy, batch.open_ended)

    def _submit(self, plan: FramePlan, level: float) -> None:
        frames = self._frames
        results = list[EncodedFrame]()
        needed = {
            number: self._held[number] for number in (*plan.used, plan.parent) if number is not None
        }
        urgency = self._submitted + LAYER_LEAD * plan.layer
        source = self._scheduler.submit(lambda: frames.prefilter(plan, level), urgency)

        def encode() -> Steps[ReconFrame]:
            references = {number: task.result for number, task in needed.items()}
            encoded, stored = yield from frames.encode(plan, source.result, level, references)
            results.append(encoded)
            return stored

        task = self._scheduler.submit(encode, urgency, [source, *needed.values()])
        # Only `_held` and waiting tasks may keep a picture alive, so the queue waits on a stand-in.
        done = self._scheduler.submit(lambda: None, float("-inf"), [task])
        restart = (plan, self._held) if self._control else None
        steps = [weakref.ref(task), weakref.ref(source)]
        self._running.append(_Job(level, done, results, steps, restart))
        self._held = {number: self._held[number] for number in plan.held}
        if plan.kept:
            self._held[plan.number] = task
        self._submitted += 1

    def _collect(self, leave: int) -> list[EncodedFrame]:
        """Wait for the oldest frames, until only `leave` are under way."""
        due = []
        while len(self._running) > leave:
            self._scheduler.wait(self._running[0].done)
            [encoded] = self._running[0].results
            accepted = self._control.judge(encoded) if self._control else encoded
            if accepted:
                due.append(accepted)
                self._running.popleft()
            if self._control:
                self._follow(self._control.levels)
        return due

    def _follow(self, levels: list[float]) -> None:
        """Start again from the first frame whose level has changed."""
        same = [job.level == level for job, level in zip(self._running, levels, strict=True)]
        if all(same):
            return
        first = same.index(False)
        plans = list[FramePlan]()
        while len(self._running) > first:
            # Last first, so that no frame still wanted meets a reference that was not coded.
            job = self._running.pop()
            assert job.restart
            for task in filter(None, (step() for step in job.steps)):
                self._scheduler.cancel(task)
            plan, self._held = job.restart
            plans.insert(0, plan)
        self._submitted -= len(plans)
        for plan, level in zip(plans, levels[first:], strict=True):
            self._submit(plan, level)
