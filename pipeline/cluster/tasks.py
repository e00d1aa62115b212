"""What runs on a worker: one chunk's frames in, a small complete stream out."""

import hashlib
import io
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, fields
from importlib.metadata import version
from itertools import chain, islice

from distributed import get_worker

from ...common.errors import InputError, SvmcError
from ...common.runtime.kernels import prepare, source_digest
from ...common.tracks.provenance import Reading
from ...common.video import Frame, VideoFormat
from ...encoder.settings import Settings
from ...encoder.stream import FileEncoder
from ...media.base import ReadOptions
from ...media.uncompressed.raw import RawSource
from ..sources.excerpts import excerpt_as_read
from ..sources.opening import open_any_source
from .chunks import Chunk, FrameDigest

PROGRESS_INTERVAL = 1.0  # seconds between a worker's reports


class UnreachableError(SvmcError):
    """This worker cannot read the same frames as the command did, so they must be sent."""


@dataclass(frozen=True)
class Task:
    """All that decides a chunk's bytes."""

    chunk: Chunk
    format: VideoFormat
    settings: Settings
    passes: int
    codec: str

    @property
    def name(self) -> str:
        """The same in every run that would give the same bytes, and in no other."""
        settings = {f.name: getattr(self.settings, f.name) for f in fields(self.settings)}
        del settings["threads"]
        stable = {k: sorted(v) if isinstance(v, frozenset) else v for k, v in settings.items()}
        recipe = repr((self.chunk, self.format, stable, self.passes, self.codec))
        return f"{self.chunk.start:08}-{hashlib.sha256(recipe.encode()).hexdigest()[:32]}"


@dataclass(frozen=True)
class Result:
    stream: bytes
    plane_psnr: tuple[float, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Location:
    """How a worker may open the source by itself."""

    path: str
    options: ReadOptions
    reading: Reading  # with the excerpt that is coded
    sample_file: str  # with its size, a quick test before any work is spent
    sample_size: int
    job: str  # so that no later job reads on from a source that this one left open


@dataclass(frozen=True)
class Batch:
    """Frames sent to a worker. Dask would take a bare list apart."""

    frames: list[Frame]


def codec_version() -> str:
    return f"{version('svmc')} ({source_digest()[:12]})"


def check_version(worker: str, theirs: object, ours: str) -> None:
    if theirs != ours:
        found = f"SVMC {theirs}" if isinstance(theirs, str) else "no usable SVMC"
        raise SvmcError(f"worker {worker} is refused: it has {found}, and this is {ours}")


def encode_from_source(task: Task, topic: str, location: Location) -> Result:
    return _encode(task, topic, lambda: _read(location, task.chunk))


def encode_from_batches(task: Task, topic: str, *batches: Batch) -> Result:
    return _encode(task, topic, lambda: chain.from_iterable(batch.frames for batch in batches))


def _encode(task: Task, topic: str, frames: Callable[[], Iterable[Frame]]) -> Result:
    worker = get_worker()
    check_version(worker.address, codec_version(), task.codec)  # it may have joined late
    prepare(task.settings.kernels)
    records = None
    done = 0
    reported = time.monotonic()
    while True:
        file = io.BytesIO()
        encoder = FileEncoder(
            file, task.format, task.settings, first_pass=records, keep_records=task.passes == 2
        )
        with closing(encoder):
            for frame in frames():
                encoder.push(frame)
                done += 1
                if time.monotonic() > reported + PROGRESS_INTERVAL:
                    worker.log_event(topic, [task.name, done // task.passes])
                    reported = time.monotonic()
            encoder.finish()
        if done == task.passes * task.chunk.count:
            summary = encoder.summary()
            return Result(file.getvalue(), summary.plane_psnr, summary.warnings)
        records = encoder.records


class _Cursor:
    """An open source. Compressed video is only sure to give the same frames when read from its
    start, so each worker thread reads on from its last chunk: one pass in all, not one per chunk.
    """

    def __init__(self, location: Location) -> None:
        self.location = location
        self.source = open_any_source(location.path, location.options)
        self._excerpt = excerpt_as_read(self.source, location.reading)
        self._frames: Iterator[Frame] | None = None
        self._next = 0

    def read(self, chunk: Chunk) -> Iterator[Frame]:
        if self._frames is None or self._next > chunk.start or isinstance(self._excerpt, RawSource):
            self._frames = self._excerpt.frames(chunk.start)
            self._next = chunk.start
        for frame in islice(self._frames, chunk.start + chunk.count - self._next):
            self._next += 1
            if self._next > chunk.start:
                yield frame


_cursors: dict[int, _Cursor] = {}  # by thread


def _read(location: Location, chunk: Chunk) -> Iterator[Frame]:
    thread = threading.get_ident()
    digest = FrameDigest()
    cursor = _cursors.pop(thread, None)
    try:
        if cursor is None or cursor.location != location:
            if cursor:
                cursor.source.close()
            if os.path.getsize(location.sample_file) != location.sample_size:
                raise InputError("it is another file")
            cursor = _Cursor(location)
        for frame in cursor.read(chunk):
            digest.add(frame)
            yield frame
        if str(digest) != chunk.digest:
            raise InputError("its frames differ")
        _cursors[thread] = cursor
        cursor = None
    except (OSError, SvmcError) as error:
        raise UnreachableError(str(error)) from None
    finally:
        if cursor:
            cursor.source.close()


def close_sources(job: str) -> None:
    for thread, cursor in list(_cursors.items()):
        if cursor.location.job == job and _cursors.pop(thread, None):
            cursor.source.close()
