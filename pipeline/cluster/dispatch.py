"""Hands tasks to Dask, which places and retries them, and stores the results as they come."""

import os
import queue
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from distributed import Client, Future, KilledWorker

from ...common.errors import InputError, SvmcError
from ...common.video import Frame
from ...media.base import ignore
from ...media.files import STANDARD_STREAM
from ...media.source import Source
from ..sources.film import FilmSource
from . import tasks
from .chunks import Chunk, FrameDigest
from .roster import Roster
from .store import ChunkStore
from .tasks import Batch, Location, Task, UnreachableError

BATCH_BYTES = 8 << 20  # of frames that the command holds while it sends them
SEND_ATTEMPTS = 3  # frames that were sent die with the worker that holds them
POLL_SECONDS = 0.25


class Dispatcher:
    def __init__(self, client: Client, source: Source, store: ChunkStore) -> None:
        self._client = client
        self._source = source
        self._store = store
        self._job = f"svmc-{uuid.uuid4().hex}"
        self._location = self._locate()
        self._running: dict[Future, Task] = {}
        self._finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._failed: list[Task] = []
        self._frames_done: dict[str, int] = {}
        self._report: Callable[[int], None] = lambda frames: None
        client.subscribe_topic(self._job, self._on_progress)
        self._roster = Roster(client, source.options.warn)

    def run(self, missing: Sequence[Task], report: Callable[[int], None]) -> None:
        """Returns when every task is in the store. `report` gets the frames done so far."""
        self._frames_done = dict.fromkeys((task.name for task in missing), 0)
        self._report = report
        if self._location:
            for task in missing:
                self._submit(tasks.encode_from_source, task, self._location)
            if missing := self._drain():
                self._source.options.warn(
                    f"not every worker can read {self._source.name}, so frames are sent to them"
                )
                self._close_sources()
        for _ in range(SEND_ATTEMPTS):
            self._send(missing)
            if not (missing := self._drain()):
                return
        raise SvmcError(f"workers keep failing on the chunk at frame {missing[0].chunk.start}")

    def close(self) -> None:
        for future in self._running:
            future.release()
        if not self._running:
            self._close_sources()

    def _close_sources(self) -> None:
        self._location = None
        with suppress(OSError):
            self._client.run(tasks.close_sources, self._job, on_error="ignore")

    def _locate(self) -> Location | None:
        source = self._source
        first = source.files[0] if source.files else STANDARD_STREAM
        if first == STANDARD_STREAM or not os.path.isfile(first):
            return None
        if isinstance(source, FilmSource):  # the file holds other frames than those to be coded
            return None
        path = os.path.abspath(source.name)
        options = replace(source.options, warn=ignore, on_loss=ignore)
        sample = os.path.abspath(first)
        return Location(path, options, source.reading, sample, os.path.getsize(first), self._job)

    def _submit(self, function: Callable[..., tasks.Result], task: Task, *inputs: object) -> None:
        key = f"chunk-{uuid.uuid4().hex}"
        # In source order, so that workers can read on from where they are.
        future = self._client.submit(
            function, task, self._job, *inputs, key=key, priority=-task.chunk.start
        )
        self._running[future] = task
        future.add_done_callback(self._finished.put)

    def _send(self, missing: Sequence[Task]) -> None:
        """One pass over the source, with one chunk ready beyond those being encoded."""
        if not missing:
            return
        position = missing[0].chunk.start
        frames = self._source.frames(position)
        for task in missing:
            while len(self._running) > self._roster.threads:
                self._collect()
            chunk = task.chunk
            skip = chunk.start - position
            position = chunk.start + chunk.count
            sent = []
            for batch in self._batches(islice(frames, skip, skip + chunk.count), chunk):
                try:
                    self._roster.wait_for_any()
                    sent.append(self._client.scatter(batch, hash=False))
                except (OSError, CancelledError):  # a worker died under us; the rest is read still
                    sent.append(None)
            if any(future is None for future in sent):
                self._failed.append(task)
            else:
                self._submit(tasks.encode_from_batches, task, *sent)

    def _batches(self, frames: Iterator[Frame], chunk: Chunk) -> Iterator[Batch]:
        digest = FrameDigest()
        held = []
        for frame in frames:
            digest.add(frame)
            held.append(frame)
            if len(held) * sum(plane.nbytes for plane in frame.planes) >= BATCH_BYTES:
                yield Batch(held)
                held = []
        if str(digest) != chunk.digest:
            raise InputError(f"{self._source.name} changed while it was being encoded")
        if held:
            yield Batch(held)

    def _drain(self) -> list[Task]:
        """Waits for all that runs, and returns the tasks whose frames must be sent."""
        while self._running:
            self._collect()
        failed = self._failed
        self._failed = []
        return sorted(failed, key=lambda task: task.chunk.start)

    def _collect(self) -> None:
        self._report(sum(self._frames_done.values()))
        self._roster.watch()
        try:
            future = self._finished.get(timeout=POLL_SECONDS)
        except queue.Empty:
            return
        task = self._running.pop(future)
        place = f"the chunk at frame {task.chunk.start}"
        try:
            result = future.result()
        except (UnreachableError, CancelledError):
            self._failed.append(task)
        except KilledWorker:
            raise SvmcError(f"every worker that takes {place} dies; is memory short?") from None
        except SvmcError:
            raise
        except Exception as error:
            raise SvmcError(f"{place} failed on the cluster: {error!r}") from error
        else:
            self._store.put(task, result)
            self._frames_done[task.name] = task.chunk.count
        finally:
            future.release()

    def _on_progress(self, event: tuple[float, list[Any]]) -> None:
        name, frames = event[1]
        if frames > self._frames_done.get(name, frames):
            self._frames_done[name] = frames
