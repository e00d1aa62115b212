"""Records the tasks of a real run: their times, and what each waited for.

The codec cuts its work as for the threads that it was given, but one thread runs it all, so that no
time includes a wait. All time outside the kernels counts as under the GIL, even file access.
"""

import time
from collections.abc import Callable
from typing import Any
from unittest.mock import patch
from weakref import WeakKeyDictionary

from ...common.runtime.scheduler import Scheduler, ThreadTask
from ...jit.language import Kernel
from .replay import WorkSlice

_CALLER = (float("-inf"), -1)  # the urgency of the calling thread, which needs no turn


class _Recorder:
    def __init__(self) -> None:
        self.pieces = [WorkSlice(_CALLER, [])]
        self.current = self.caller = self.pieces[0]
        self.causes: dict[ThreadTask[Any], list[WorkSlice | ThreadTask[Any]]] = {}
        # Weak, since a result may be a picture.
        self.ends = WeakKeyDictionary[ThreadTask[Any], WorkSlice]()
        self._clock = time.thread_time()

    def lap(self) -> None:
        before = self._clock
        self._clock = time.thread_time()
        self.current.times.append(self._clock - before)

    def switch(
        self, urgency: tuple[float, int], causes: list[WorkSlice | ThreadTask[Any]]
    ) -> WorkSlice:
        self.lap()
        after = [cause if isinstance(cause, WorkSlice) else self.ends[cause] for cause in causes]
        self.current = WorkSlice(urgency, after)
        self.pieces.append(self.current)
        return self.current


def record(job: Callable[[], object]) -> list[WorkSlice]:
    """The job must use one scheduler at a time, and only from this thread."""
    recorder = _Recorder()
    call = Kernel.__call__

    def timed_call(kernel: Kernel, *arguments: Any) -> Any:
        native = kernel._native or kernel._link()

        def timed(*words: Any) -> Any:
            recorder.lap()
            result = native(*words)
            recorder.lap()
            return result

        kernel._native = timed
        try:
            return call(kernel, *arguments)
        finally:
            kernel._native = native

    class Recorded(Scheduler):
        def __init__(self, threads: int) -> None:
            super().__init__(1)

        def submit(self, *arguments: Any) -> ThreadTask[Any]:  # pyright: ignore[reportIncompatibleMethodOverride]
            task = super().submit(*arguments)
            recorder.caller = recorder.switch(_CALLER, [recorder.caller])
            return task

        def wait(self, task: ThreadTask[Any]) -> Any:
            result = super().wait(task)
            recorder.caller = recorder.switch(_CALLER, [recorder.caller, task])
            return result

        def _add(self, task: ThreadTask[Any], urgency: float) -> None:
            task.after = list(task.after)
            recorder.causes[task] = [recorder.current, *task.after]
            super()._add(task, urgency)

        def _step(self, task: ThreadTask[Any]) -> list[ThreadTask[Any]] | None:
            recorder.ends[task] = recorder.switch(task.urgency, recorder.causes.pop(task))
            return super()._step(task)

    with (
        patch.object(Kernel, "__call__", timed_call),
        patch("svmc.encoder.sequence.Scheduler", Recorded),
        patch("svmc.decoder.jobs.Scheduler", Recorded),
    ):
        job()
    recorder.lap()
    return recorder.pieces
