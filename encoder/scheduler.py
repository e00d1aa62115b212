"""Runs tasks on threads, the most urgent first, each once the tasks before it are done."""

from __future__ import annotations

import heapq
import itertools
import threading
from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

T = TypeVar("T")
STACK_BYTES = 8 << 20  # the search keeps its scratch blocks on the stack


class Task(Generic[T]):
    result: T

    def __init__(self, work: Callable[[], T], urgency: tuple[float, int]) -> None:
        self.work: Callable[[], T] | None = work  # dropped once run, with all that it holds
        self.urgency = urgency
        self.done = False
        self.waiting_for = 0
        self.dependents: list[Task[Any]] = []


class Scheduler:
    """With one thread, tasks run inside `wait`. The first failure stops all and is raised there."""

    def __init__(self, threads: int) -> None:
        self._changed = threading.Condition()
        self._ready: list[tuple[tuple[float, int], Task[Any]]] = []
        self._serial = itertools.count()
        self._error: BaseException | None = None
        self._closed = False
        self._threads = [
            threading.Thread(target=self._serve, daemon=True)
            for _ in range(threads * (threads > 1))
        ]
        usual = threading.stack_size(STACK_BYTES)
        for thread in self._threads:
            thread.start()
        threading.stack_size(usual)

    def submit(
        self, work: Callable[[], T], urgency: float, after: Iterable[Task[Any]] = ()
    ) -> Task[T]:
        """Lower urgency runs first."""
        task = Task(work, (urgency, next(self._serial)))
        with self._changed:
            for earlier in after:
                if not earlier.done:
                    task.waiting_for += 1
                    earlier.dependents.append(task)
            self._release(task)
        return task

    def wait(self, task: Task[T]) -> T:
        while not self._threads and not task.done and not self._error:
            self._run(heapq.heappop(self._ready)[1])
        with self._changed:
            self._changed.wait_for(lambda: task.done or self._error)
        if self._error:
            raise self._error
        return task.result

    def cancel(self, task: Task[Any]) -> None:
        """Unless it has started, the task lets go of its work and will give None."""
        with self._changed:
            if not task.done:
                task.work = lambda: None

    def close(self) -> None:
        """Drop the tasks that have not started, and wait for those that have."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        for thread in self._threads:
            if thread is not threading.current_thread():
                thread.join()
        self._ready.clear()

    def _release(self, task: Task[Any]) -> None:
        if not task.waiting_for:
            heapq.heappush(self._ready, (task.urgency, task))
            self._changed.notify_all()

    def _serve(self) -> None:
        while task := self._take():
            self._run(task)
            del task

    def _take(self) -> Task[Any] | None:
        with self._changed:
            self._changed.wait_for(lambda: self._ready or self._closed or self._error)
            return None if self._closed or self._error else heapq.heappop(self._ready)[1]

    def _run(self, task: Task[Any]) -> None:
        assert task.work
        try:
            task.result = task.work()
        except BaseException as error:
            self._error = self._error or error
        with self._changed:
            task.work, task.done = None, True
            for dependent in task.dependents:
                dependent.waiting_for -= 1
                self._release(dependent)
            task.dependents = []
            self._changed.notify_all()
