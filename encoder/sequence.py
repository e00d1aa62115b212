"""Frames in, coded frames out: the lookahead feeds tasks that code frames in parallel.

Every decision depends on the frames alone, never on which task finishes first, so the bytes are
the same for any number of threads.
"""

from collections import deque
from collections.abc import Sequence

from ..common.frames import StoredFrame
from ..common.jit.loader import prepare
from ..common.video import Frame, VideoFormat
from .analysis.propagation import propagate
from .frame import EncodedFrame, FrameEncoder, FrameRecord
from .lookahead import Batch, Lookahead
from .plan import FramePlan
from .presets import make_recipe
from .quantisers import quantiser_step
from .scheduler import Scheduler, Task
from .settings import DEFAULT_CRF, Settings
from .tools.tables.groups import TablePlanner

__all__ = ["EncodedFrame", "FrameRecord", "SequenceEncoder"]

# Deeper layers wait for shallower ones, so each layer up starts this many frames early.
LAYER_LEAD = 6
QP_OFFSET = 4  # from --qp to the quantiser of the last layer


class SequenceEncoder:
    """Takes the format's field order as true, and trusts the frames to fit the format."""

    def __init__(
        self, format: VideoFormat, settings: Settings, *, keep_recon: bool = False,
        first_pass: Sequence[FrameRecord] | None = None,
    ) -> None:  # fmt: skip
        self._recipe = recipe = make_recipe(format, settings)
        prepare("encoder")
        self.header = recipe.header
        self.warnings: list[str] = []
        self._scheduler = Scheduler(settings.thread_count)
        self._lookahead = Lookahead(recipe, self._scheduler)
        self._tables = TablePlanner(recipe)
        self._frames = FrameEncoder(recipe, keep_recon)
        self._held: dict[int, Task[StoredFrame]] = {}
        self._running: deque[tuple[Task[None], list[EncodedFrame]]] = deque()
        self._submitted = 0

    def push(self, frame: Frame) -> list[EncodedFrame]:
        """Returns the frames that are due, in coding order."""
        for batch in self._lookahead.push(frame):
            self._start(batch)
        group_size = self._recipe.strategy.group_size
        return self._collect(
            max(group_size, 16) - self._lookahead.gathered // 2 if group_size > 1 else 0
        )

    def flush(self) -> list[EncodedFrame]:
        for batch in self._lookahead.flush():
            self._start(batch)
        return self._collect(0)

    def close(self) -> None:
        self._scheduler.close()
        self._held.clear()
        self._running.clear()

    def __del__(self) -> None:
        if hasattr(self, "_running"):
            self.close()

    def _level(self) -> float:
        settings, strategy = self._recipe.settings, self._recipe.strategy
        if settings.qp is not None:
            return settings.qp + QP_OFFSET * strategy.cascade
        return (DEFAULT_CRF if settings.crf is None else settings.crf) + strategy.crf_offset

    def _start(self, batch: Batch) -> None:
        recipe, level = self._recipe, self._level()
        if "propagation" in recipe.tools and recipe.strategy.group_size > 1:
            step = quantiser_step(level, recipe.header.profile.depth)
            propagate(batch.plans + batch.following, step, recipe.strategy, batch.open_ended)
        self._tables.assign(batch.plans, batch.following, level)
        for plan in batch.plans:
            self._submit(plan, level)

    def _submit(self, plan: FramePlan, level: float) -> None:
        frames, results = self._frames, list[EncodedFrame]()
        needed = {
            number: self._held[number] for number in (*plan.used, plan.parent) if number is not None
        }
        urgency = self._submitted + LAYER_LEAD * plan.layer
        source = self._scheduler.submit(lambda: frames.prefilter(plan, level), urgency)

        def encode() -> StoredFrame:
            references = {number: task.result for number, task in needed.items()}
            encoded, stored = frames.encode(plan, source.result, level, references)
            results.append(encoded)
            return stored

        task = self._scheduler.submit(encode, urgency, [source, *needed.values()])
        # Only `_held` and waiting tasks may keep a picture alive, so the queue waits on a stand-in.
        self._running.append((self._scheduler.submit(lambda: None, float("-inf"), [task]), results))
        self._held = {number: self._held[number] for number in plan.held}
        if plan.kept:
            self._held[plan.number] = task
        self._submitted += 1

    def _collect(self, leave: int) -> list[EncodedFrame]:
        due = []
        while len(self._running) > leave:
            task, results = self._running.popleft()
            self._scheduler.wait(task)
            due += results
        return due
