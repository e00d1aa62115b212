"""Runs the decoding of frames on threads, each as soon as its references are finished.

Work is driven by demand: asking for a frame schedules it and the references that it needs, and
nothing else, which is all that seeking takes. Memory follows ownership: a decoded picture lives
while a `Job` that is yet to run, or the set of retained references, points at its own `Job`.
"""

from __future__ import annotations

import heapq
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..common.errors import StreamError, UnsupportedError
from ..common.syntax.headers import FrameHeader, SequenceHeader
from ..common.video import PLAIN, Display
from .faults import Fault
from .frame import FrameDecoder

if TYPE_CHECKING:
    from .analysis import PictureAnalysis
    from .frame import StoredFrame

# The anchors of a group decode one after another. Each link of such a chain is started this many
# frames early, so that the chain runs beside the previous group's leaves and no core waits for it.
CHAIN_LEAD = 4


@dataclass(eq=False, slots=True)
class Slot:
    """A place in the output. It outlives its job, so a frame that waits holds no reference data."""

    numbers: range  # one frame, or a run of frames whose packets are missing
    timestamp: int | None = None
    header: FrameHeader | None = None
    offset: int = 0
    size: int = 0
    key: bool = False
    display: Display = PLAIN
    captions: bytes = b""
    job: Job | None = None  # None once the outcome below is known
    planes: tuple[np.ndarray, ...] = ()
    analysis: tuple[PictureAnalysis, ...] = ()
    fault: Fault | None = None
    error: Exception | None = None


@dataclass(eq=False, slots=True)
class Job:
    """The decoding of one frame."""

    offset: int  # in the stream, so also its rank in coding order
    header: FrameHeader | None
    data: bytes
    references: dict[int, Job]
    slot: Slot | None = None  # None: wanted as a reference only
    scheduled: bool = False
    done: bool = False
    urgency: int = 0  # lower runs first
    waiting_for: int = 0
    dependents: list[Job] = field(default_factory=list)
    stored: StoredFrame | None = None
    fault: Fault | None = None
    error: Exception | None = None  # not damage: raised in the caller's thread

    @classmethod
    def lost(cls, offset: int, fault: Fault) -> Job:
        return cls(offset, None, b"", {}, scheduled=True, done=True, fault=fault)

    def abandon(self) -> None:
        """Leaves the frame undecoded, and lets go of all that it would have needed."""
        if self.slot:
            self.slot.job = None
        self.slot, self.references, self.data = None, {}, b""


class JobRunner:
    """With one thread, jobs run inside `wait` and no thread is started."""

    def __init__(self, sequence: SequenceHeader, threads: int, inspect: bool, trace: bool) -> None:
        self._decoder = FrameDecoder(sequence)
        self._inspect = inspect or trace
        self._trace = trace
        self._changed = threading.Condition(threading.Lock())
        self._runnable: list[tuple[int, int, Job]] = []
        self._pool = ThreadPoolExecutor(threads, "svmc-decode") if threads > 1 else None

    def request(self, slot: Slot) -> None:
        """Schedules the slot's frame and whatever it needs."""
        with self._changed:
            needed: list[Job] = []
            stack = [slot.job] if slot.job else []
            while stack:
                job = stack.pop()
                if not job.scheduled:
                    job.scheduled = True
                    needed.append(job)
                    stack.extend(job.references.values())
            needed.sort(key=lambda job: -job.offset)
            for depth, job in enumerate(needed):
                job.urgency = slot.numbers.start - CHAIN_LEAD * depth
                for reference in job.references.values():
                    if not reference.done:
                        job.waiting_for += 1
                        reference.dependents.append(job)
                if not job.waiting_for:
                    self._release(job)

    def wait(self, slot: Slot) -> None:
        """Returns once a requested slot is filled."""
        if self._pool is None:
            while slot.job:
                self._run_most_urgent()
        elif slot.job:
            with self._changed:
                self._changed.wait_for(lambda: slot.job is None)

    def close(self) -> None:
        """Drops the jobs that have not started. Those that run finish by themselves."""
        with self._changed:
            pool, self._pool = self._pool, None
            self._runnable.clear()
        if pool:
            pool.shutdown(wait=False, cancel_futures=True)

    def _release(self, job: Job) -> None:
        heapq.heappush(self._runnable, (job.urgency, job.offset, job))
        if self._pool:
            self._pool.submit(self._run_most_urgent)

    def _run_most_urgent(self) -> None:
        with self._changed:
            if not self._runnable:
                return
            job = heapq.heappop(self._runnable)[-1]
        self._decode(job)
        with self._changed:
            job.done = True
            job.references, job.data = {}, b""
            for dependent in job.dependents:
                dependent.waiting_for -= 1
                if not dependent.waiting_for:
                    self._release(dependent)
            job.dependents = []
            slot, job.slot = job.slot, None
        if slot:
            self._fill(slot, job)

    def _decode(self, job: Job) -> None:
        assert job.header is not None
        references: dict[int, StoredFrame] = {}
        for distance, reference in job.references.items():
            if reference.stored is None:
                job.fault, job.error = reference.fault, reference.error
                return
            references[distance] = reference.stored
        shown = job.slot is not None
        try:
            job.stored = self._decoder.decode(
                job.header,
                job.data,
                references,
                inspect=shown and self._inspect,
                trace=shown and self._trace,
            )
        except UnsupportedError as error:
            job.error = error
        except StreamError as error:
            job.fault = Fault(job.offset, str(error))
        except Exception as error:
            job.error = error

    def _fill(self, slot: Slot, job: Job) -> None:
        slot.fault, slot.error = job.fault, job.error
        if job.stored is not None:
            try:
                slot.planes = self._decoder.output(job.stored)
                if self._inspect:
                    slot.analysis = tuple(job.stored.analysis)
            except Exception as error:
                slot.error = error
        with self._changed:
            slot.job = None
            self._changed.notify_all()
