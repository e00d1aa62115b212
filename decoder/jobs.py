"""Runs the decoding of frames on threads, each as soon as its references allow.

Work is driven by demand: asking for a frame schedules it and the references that it needs, and
nothing else, which is all that seeking takes. A job counts its holders: the frame store, the slot
that it is to fill, and each job that needs it and is yet to run. When the last lets go, the frame's
memory goes back to the pool.
"""

from __future__ import annotations

import math
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..common.errors import StreamError, UnsupportedError
from ..common.runtime.scheduler import Scheduler, Steps, ThreadTask
from ..common.syntax.headers import FrameHeader, SequenceHeader
from ..common.video import PLAIN, Display
from .faults import Fault
from .frame import FrameDecoder, ParsedFrame
from .remnants import Remnant

if TYPE_CHECKING:
    from .analysis import PictureAnalysis
    from .frame import StoredFrame

# The anchors of a group decode one after another. Each link of such a chain is started this many
# frames early, so that the chain runs beside the previous group's leaves and no core waits for it.
CHAIN_LEAD = 4
FRAMES_PROVIDED = 8  # about as many as a group of B frames holds at once


@dataclass(eq=False, slots=True)
class Slot:
    """A place in the output. It outlives its job, so a frame that waits holds no reference data."""

    numbers: range  # one frame, or a run of frames whose packets are missing
    timestamp: int | None = None
    header: FrameHeader | None = None
    offset: int = 0
    size: int = 0
    key: bool = False
    lends: int | None = None  # the parity of a field that the next frame, a wanted one, shows
    hidden: bool = False  # decoded only for the field that it lends
    display: Display = PLAIN
    captions: bytes = b""
    job: FrameJob | None = None  # None once the outcome below is known
    filling: ThreadTask[None] | None = None  # once it is requested
    planes: tuple[np.ndarray, ...] = ()
    remnant: Remnant | None = None  # of a frame that is lost
    analysis: tuple[PictureAnalysis, ...] = ()
    fault: Fault | None = None
    error: Exception | None = None


@dataclass(eq=False, slots=True)
class FrameJob:
    """The decoding of one frame."""

    offset: int  # in the stream, so also its rank in coding order
    header: FrameHeader | None
    data: bytes
    references: dict[int, FrameJob]  # by offset; it holds each
    slot: Slot | None = None  # None: wanted as a reference only
    parsing: ThreadTask[None] | None = None  # None until the job is scheduled
    reconstruction: ThreadTask[None] | None = None
    parsed: ParsedFrame | None = None  # between the two
    stored: StoredFrame | None = None
    fault: Fault | None = None
    damage: Fault | None = None  # to its packet: it is lost, and is decoded only for its remnant
    error: Exception | None = None  # not damage: raised in the caller's thread
    doomed: bool = (
        False  # the headers alone show that it is lost, so `fault` was set from the start
    )
    _holders: int = 1  # at first, whoever made it
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @classmethod
    def lost(cls, offset: int, header: FrameHeader | None, fault: Fault) -> FrameJob:
        return cls(offset, header, b"", {}, fault=fault, doomed=True)

    def hold(self) -> FrameJob:
        with self._lock:
            self._holders += 1
        return self

    def let_go(self) -> None:
        """A job that never ran still holds its references, and so on down a chain of any length."""
        pending: list[FrameJob] = [self]
        while pending:
            job = pending.pop()
            with job._lock:
                job._holders -= 1
                if job._holders:
                    continue
            if job.stored:
                job.stored.release()
            job.stored = None
            pending += job.references.values()
            job.references = {}

    def finish(self) -> None:
        """Lets go of all that decoding the frame needs, whether or not that was done."""
        references = self.references
        slot = self.slot
        self.references = {}
        self.slot = None
        self.data = b""
        self.parsed = None
        for reference in references.values():
            reference.let_go()
        if slot:
            slot.job = None
            self.let_go()


def seeking_decoder(sequence: SequenceHeader, threads: int, grain: bool) -> FrameDecoder:
    """For all of a reader's seeks, which then reuse its memory.

    A seek's frames form a chain, so even a second thread has work only if each frame's is shared.
    """
    decoder = FrameDecoder(sequence, threads, grain)
    decoder.shares_frames = threads > 1
    decoder.is_seeking = True
    return decoder


class JobRunner:
    """With one thread, jobs run inside `wait` and no thread is started."""

    def __init__(
        self,
        sequence: SequenceHeader,
        threads: int,
        inspect: bool,
        trace: bool,
        grain: bool,
        decoder: FrameDecoder | None = None,
    ) -> None:
        decoder = decoder or FrameDecoder(sequence, threads, grain)
        self._worker = _Worker(decoder, inspect or trace, trace)
        self._to_provide = FRAMES_PROVIDED if threads > 1 and not decoder.is_seeking else 0
        self._scheduler = scheduler = Scheduler(threads)
        # Tasks hold only the worker, so a forgotten runner is collected and ends its threads.
        self.close = weakref.finalize(self, scheduler.close, wait=False)
        self.close.atexit = False  # pyright: ignore[reportAttributeAccessIssue]

    def request(self, slot: Slot) -> None:
        """Schedules the slot's frame and whatever it needs."""
        needed: dict[int, FrameJob] = {}
        own = slot.job
        stack = [own] if own else []
        while stack:
            job = stack.pop()
            if not (job.parsing or job.fault or job.offset in needed):
                needed[job.offset] = job
                stack.extend(job.references.values())
        for place, offset in enumerate(sorted(needed)):
            self._submit(
                needed[offset], slot.numbers.start - CHAIN_LEAD * (len(needed) - 1 - place)
            )
        slot.filling = own.reconstruction if own else None

    def wait(self, slot: Slot) -> None:
        """Returns once a requested slot is filled."""
        if slot.filling:
            self._scheduler.wait(slot.filling)

    def _submit(self, job: FrameJob, urgency: int) -> None:
        submit = self._scheduler.submit
        worker = self._worker
        references = job.references.values()
        reconstructed = [
            reference.reconstruction for reference in references if reference.reconstruction
        ]
        if reconstructed and self._to_provide:
            self._to_provide -= 1
            submit(worker.decoder.provide_memory, math.inf)
        if not worker.decoder.shares_frames:  # parsing ahead would only cost memory
            job.parsing = job.reconstruction = submit(
                partial(worker.decode, job), urgency, reconstructed
            )
            return
        parsed = [reference.parsing for reference in references if reference.parsing]
        job.parsing = submit(partial(worker.parse, job), urgency, parsed)
        job.reconstruction = submit(
            partial(worker.reconstruct, job), urgency, [job.parsing, *reconstructed]
        )


@dataclass(frozen=True)
class _Worker:
    """A job's two halves. They raise nothing: what goes wrong is noted in the job."""

    decoder: FrameDecoder
    inspect: bool
    trace: bool

    def decode(self, job: FrameJob) -> Steps[None]:
        self.parse(job)
        return self.reconstruct(job)

    def parse(self, job: FrameJob) -> None:
        assert job.header is not None
        references = job.references.items()
        frames = {n: other.stored for n, other in references if other.stored and not other.fault}
        if len(frames) == len(job.references):
            shown = job.slot is not None
            with _noting_failure(job):
                job.parsed = self.decoder.parse(
                    job.header, job.data, frames, shown and self.inspect, shown and self.trace
                )
                job.stored = job.parsed.frame

    def reconstruct(self, job: FrameJob) -> Steps[None]:
        """A frame that fails keeps its memory while it is held: others may be parsing with it."""
        parsed = job.parsed
        slot = job.slot
        references = job.references.values()
        if failed := next((other for other in references if other.fault or other.error), None):
            job.fault = failed.fault
            job.error = failed.error
        elif parsed:
            planes = ()
            with _noting_failure(job):
                planes = yield from self.decoder.reconstruct(parsed, shown=slot is not None)
                job.fault = job.damage
                if not job.fault:
                    self.decoder.check(parsed)
            if slot and planes and not (job.fault or job.error):
                slot.planes = planes
                slot.analysis = parsed.frame.analysis
            elif slot and planes and (rows := self.decoder.checked_rows(parsed)):
                slot.remnant = Remnant(planes, rows)
        if parsed:
            self.decoder.discard(parsed)
        if slot:
            slot.fault = job.fault
            slot.error = job.error
        job.finish()


@contextmanager
def _noting_failure(job: FrameJob) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if isinstance(error, StreamError) and not isinstance(error, UnsupportedError):
            job.fault = Fault(job.offset, str(error))
        else:
            job.error = error
