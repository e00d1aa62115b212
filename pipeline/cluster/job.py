"""A chunked encode: split the source, encode the chunks that are missing, and join them."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import count

from ...common.errors import SettingsError, SvmcError
from ...common.runtime.spool import Spool
from ...common.runtime.threads import thread_count
from ...common.tracks.events import Event
from ...common.video import Frame
from ...encoder.stream import Summary
from ...media.files import STANDARD_STREAM, check_output, output_file
from ...media.source import Source
from ..encoding import Job, begin, conclude
from .chunks import share_bitrate, split
from .connection import connect
from .dispatch import Dispatcher
from .store import ChunkStore
from .tasks import Task, codec_version

Progress = Callable[[str, int, int | None], None]  # a title, the frames done, and their total


def check_job(job: Job) -> str:
    """Returns the output's path."""
    if job.recon:
        raise SettingsError("--recon does not work with chunks; decode the result instead")
    if job.settings.maxrate:
        raise SettingsError("--maxrate does not work with chunks, which cannot share one buffer")
    output = os.fspath(job.output) if isinstance(job.output, str | os.PathLike) else STANDARD_STREAM
    if output == STANDARD_STREAM or (os.path.exists(output) and not os.path.isfile(output)):
        raise SettingsError("chunks are kept beside the output, so it must be an ordinary file")
    return output


def encode_in_chunks(
    source: Source, job: Job, workers: int | None, scheduler: str | None, progress: Progress
) -> Summary:
    """Give either `workers` or `scheduler`. The source must be rewindable."""
    output = check_job(job)
    check_output(output, overwrite=job.overwrite, inputs=source.files)
    labels = source.labels(job.sounds)
    store = ChunkStore(output)
    # The tracks are read with the frames, and wait for the joining. They may be too large for /tmp.
    others: Spool[Event] = Spool(store.folder)
    try:
        with ExitStack() as stack:
            client = stack.enter_context(connect(workers, scheduler))
            dispatcher = stack.enter_context(closing(Dispatcher(client, source, store)))
            # A worker that we did not start gets a chunk for each of its own threads.
            threads = max(thread_count(None) // workers, 1) if workers else 1
            tasks = _plan(source, job, others, job.settings.threads or threads, progress)
            provenance = source.provenance()
            tasks = _encode(tasks, dispatcher, store, source, progress)
        with output_file(output, overwrite=job.overwrite, inputs=source.files) as file:
            events = iter(others.take, None)
            summary = store.join(tasks, file, labels, events, provenance, job.settings.protection)
    except BaseException as error:
        others.close()
        store.remove_if_empty()
        if store.folder.exists():
            source.options.warn(f"{store.folder} keeps the finished chunks for the next run")
        if isinstance(error, OSError) and error.errno is None:  # Dask's, not the system's
            raise SvmcError("the connection to the scheduler was lost") from None
        raise
    others.close()
    store.clear()
    return conclude(summary, source, provenance)


def _plan(
    source: Source, job: Job, others: Spool[Event], threads: int, progress: Progress
) -> list[Task]:
    format, settings, events = begin(source, job, source.events(job.frames))
    settings = replace(settings, threads=threads, protect=0)  # parity is added in joining
    codec = codec_version()
    total = min(filter(None, (source.expected_frames, job.frames)), default=None)

    def counted() -> Iterator[Frame]:
        numbers = count(1)
        for event in events:
            if isinstance(event, Frame):
                progress("Splitting", next(numbers), total)
                yield event
            else:
                others.put(event)

    chunks = split(counted(), settings.key_interval, "scene-cut" not in settings.disable)
    return [Task(chunk, format, settings, job.passes, codec) for chunk in chunks]


def _encode(
    tasks: list[Task], dispatcher: Dispatcher, store: ChunkStore, source: Source, progress: Progress
) -> list[Task]:
    """Returns the tasks as they were run, each with its own share of a bit rate."""
    frames = sum(task.chunk.count for task in tasks)
    settings = tasks[0].settings
    bitrate = settings.bitrate if len(tasks) > 1 else None
    total = frames * (2 if bitrate else 1)

    def complete(stage: Sequence[Task], noun: str, before: int) -> None:
        missing = [task for task in stage if not store.has(task)]
        if kept := len(stage) - len(missing):
            source.options.warn(f"resuming: {kept} of {len(stage)} {noun} are done already")
        base = before + frames - sum(task.chunk.count for task in missing)
        dispatcher.run(missing, lambda done: progress("Encoding", base + done, total))

    if bitrate:
        # A chunk's complexity is its size at one quality; nothing predicts that as the codec does.
        trial = replace(settings, bitrate=None, preset="fast")
        trials = [replace(task, settings=trial, passes=1) for task in tasks]
        complete(trials, "trial chunks", 0)
        chunks = [task.chunk for task in tasks]
        sizes = [store.size(task) for task in trials]
        tasks = [
            replace(task, settings=replace(settings, bitrate=share))
            for task, share in zip(tasks, share_bitrate(bitrate, chunks, sizes), strict=True)
        ]
    complete(tasks, "chunks", total - frames)
    return tasks
