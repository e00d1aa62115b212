"""Runs tasks on threads, the most urgent first, each once the tasks before it are done.

A task may share out its work. It is then a generator: it yields a list of new tasks, its parts,
and goes on when they are done. So no thread ever waits inside a task.
"""

from __future__ import annotations

import atexit
import heapq
import itertools
import os
import sys
import threading
from collections.abc import Callable, Generator, Iterable
from types import GeneratorType
from typing import Any, Generic, TypeVar
from weakref import WeakSet

from ..errors import SvmcError

T = TypeVar("T")
Steps = Generator[list["ThreadTask[Any]"], None, T]  # each part is listed after those that it needs
STACK_BYTES = 8 << 20  # the search keeps its scratch blocks on the stack


class ThreadTask(Generic[T]):
    __slots__ = (
        "__weakref__",
        "after",
        "dependents",
        "done",
        "result",
        "urgency",
        "waiting_for",
        "work",
    )
    result: T

    def __init__(
        self, work: Callable[[], T | Steps[T]], after: Iterable[ThreadTask[Any]] = ()
    ) -> None:
        self.work: Any = work  # dropped once run, with all that it holds
        self.after = after
        self.urgency: tuple[float, int] = (0, 0)
        self.done = False
        self.waiting_for = 0
        self.dependents: list[ThreadTask[Any]] = []


def run_alone(steps: Steps[T]) -> T:
    """Run a generator's parts on this thread, in the order of their lists."""
    try:
        while True:
            for part in next(steps):
                result = part.work()
                part.result = run_alone(result) if isinstance(result, GeneratorType) else result
    except StopIteration as end:
        return end.value


class Scheduler:
    """With one thread, tasks run inside `wait`. The first failure stops all and is raised there."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._make_locks()
        self._ready: list[tuple[tuple[float, int], ThreadTask[Any]]] = []
        self._awaited: list[ThreadTask[Any]] = []
        self._serial = itertools.count()
        self._error: BaseException | None = None
        self._closed = False
        self._workers: list[threading.Thread] = []

    def submit(
        self,
        work: Callable[[], T | Steps[T]],
        urgency: float,
        after: Iterable[ThreadTask[Any]] = (),
    ) -> ThreadTask[T]:
        """Lower urgency runs first. Parts are as urgent as their task."""
        task = ThreadTask(work, after)
        with self._lock:
            self._add(task, urgency)
            self._has_work.notify(len(self._ready))
            if self.threads > 1 and not (self._workers or self._closed):
                self._start_workers()
        return task

    def wait(self, task: ThreadTask[T]) -> T:
        if self.threads == 1:
            self._work_until(task)
        elif not task.done:
            with self._lock:
                self._awaited.append(task)
                self._has_result.wait_for(lambda: task.done or self._error)
                self._awaited.remove(task)
        if self._error:
            raise self._error
        return task.result

    def cancel(self, task: ThreadTask[Any]) -> None:
        """Unless it has started, the task lets go of its work and will give None."""
        with self._lock:
            if not task.done and not isinstance(task.work, GeneratorType):
                task.work = lambda: None

    def close(self, wait: bool = True) -> None:
        """Drop the tasks that have not started. Those that have run on, to their next step."""
        with self._lock:
            self._closed = True
            self._ready.clear()
            self._has_work.notify_all()
        for worker in self._workers if wait else ():
            if worker is not threading.current_thread():
                worker.join()

    def _make_locks(self) -> None:
        self._lock = threading.RLock()  # the garbage collector may call `close` from anywhere
        self._has_work = threading.Condition(self._lock)
        self._has_result = threading.Condition(self._lock)

    def _start_workers(self) -> None:
        self._workers = [
            threading.Thread(target=self._serve, name="svmc", daemon=True)
            for _ in range(self.threads)
        ]
        _RUNNING.add(self)
        usual = threading.stack_size(STACK_BYTES)
        for worker in self._workers:
            worker.start()
        threading.stack_size(usual)

    def _abandon(self) -> None:
        """A forked child has no workers, and one of them may have held the lock."""
        self._make_locks()
        self._workers, self._closed = [], True
        self._error = SvmcError("an encoder or decoder that is at work cannot go on after a fork")

    def _add(self, task: ThreadTask[Any], urgency: float) -> None:
        task.urgency = urgency, next(self._serial)
        for earlier in task.after:
            if not earlier.done:
                task.waiting_for += 1
                earlier.dependents.append(task)
        task.after = ()
        if not task.waiting_for:
            heapq.heappush(self._ready, (task.urgency, task))

    def _work_until(self, goal: ThreadTask[Any]) -> None:
        while not goal.done and not self._error:
            task = heapq.heappop(self._ready)[1]
            parts = self._step(task)
            with self._lock:
                self._settle(task, parts)

    def _serve(self) -> None:
        task = parts = None
        while True:
            with self._lock:
                if task:
                    self._settle(task, parts)
                task = parts = None
                while not (self._ready or self._closed or self._error):
                    self._has_work.wait()
                if self._closed or self._error:
                    return
                task = heapq.heappop(self._ready)[1]
                if self._ready:
                    self._has_work.notify()  # which wakes the next in turn
            parts = self._step(task)

    def _step(self, task: ThreadTask[Any]) -> list[ThreadTask[Any]] | None:
        """Run a task to its end, or until it yields parts."""
        try:
            if not isinstance(work := task.work, GeneratorType):
                work = work()
                if not isinstance(work, GeneratorType):
                    task.result = work
                    return None
                task.work = work
            try:
                return next(work)
            except StopIteration as end:
                task.result = end.value
        except BaseException as error:
            self._error = self._error or error
        return None

    def _settle(self, task: ThreadTask[Any], parts: list[ThreadTask[Any]] | None) -> None:
        if parts is not None:
            for part in parts:
                self._add(part, task.urgency[0])
            task.after = parts
            self._add(task, task.urgency[0])
            return
        task.work, task.done = None, True
        for dependent in task.dependents:
            dependent.waiting_for -= 1
            if not dependent.waiting_for:
                heapq.heappush(self._ready, (dependent.urgency, dependent))
        task.dependents = []
        if self._error or task in self._awaited:
            self._has_result.notify_all()


# A kernel must not be running while Python frees its memory.
_RUNNING: WeakSet[Scheduler] = WeakSet()
atexit.register(lambda: [scheduler.close() for scheduler in list(_RUNNING)])
if sys.platform != "win32":
    os.register_at_fork(after_in_child=lambda: [scheduler._abandon() for scheduler in _RUNNING])
