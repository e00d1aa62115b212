"""Frames in, lossless frames out. Each predicts from those before it, and none is held back."""

from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...common.buffers.frames import FrameBuffer, Memory, RecycledFrame, StoredFrame
from ...common.buffers.workspace import frame_set
from ...common.headers.records import MAX_OFFSET, SLICE_DEPTH
from ...common.headers.slices import most_slice_rows
from ...common.lossless.scratch import SliceScratch
from ...common.runtime.kernels import prepare
from ...common.runtime.scheduler import Scheduler, ThreadTask
from ...common.syntax.headers import FrameHeader, PictureHeader, link_pictures, structures
from ...common.syntax.sequence_header import Profile, SequenceHeader
from ...common.video import CodedFrame, Frame, VideoFormat, scan_of
from ...jit.language import pointer
from ..results import EncodedFrame, FirstPassFrame
from ..settings import Settings
from .efforts import effort_for
from .planning import KeyFramePlacer, StructureTrials, slice_rows_for
from .repeats import Cadence, repeated_slices
from .slices import encode_slice
from .state import SliceEffort, SliceSearch, allocate_search

_BYTES_PER_SAMPLE = 2  # room at the first try: more than 10-bit noise takes


def sliced_header(video: VideoFormat, settings: Settings) -> SequenceHeader:
    switch = {"scan-switch"} if settings.can_use("scan-switch") else set()
    flags = frozenset({"lossless", "slices", *switch})
    return SequenceHeader(format=video, flags=flags, profile=Profile(depth=SLICE_DEPTH))


def _structures_for(video: VideoFormat, settings: Settings) -> tuple[bool, ...]:
    """The values that `as_fields` may take."""
    if settings.structure == "auto" and video.interlaced and settings.can_use("field"):
        return False, True
    return (settings.structure == "field",)


class _Worker:
    """The memory in which one thread codes slices."""

    def __init__(self, sequence: SequenceHeader, effort: SliceEffort) -> None:
        self._sequence = sequence
        self._scratch = SliceScratch(sequence)
        self._search = SliceSearch(effort=effort)
        width = sequence.coded_size[0]
        rows = most_slice_rows(sequence.record)
        self._memory = Memory(partial(allocate_search, self._search, width, rows))
        self._data = np.empty(3 * _BYTES_PER_SAMPLE * width * rows + 4096, np.uint8)

    def encode(self, header: FrameHeader, frames: dict[int, StoredFrame], index: int) -> bytes:
        """`frames` is by offset, with the slice's own at 0."""
        size = encode_slice(
            self._scratch.coding,
            self._search,
            self._sequence.record,
            header.record,
            frame_set(frames[0], frames, header.used),
            index,
            pointer(self._data),
            len(self._data),
        )
        if size > len(self._data):
            self._data = np.empty(size, np.uint8)
            return self.encode(header, frames, index)
        return self._data[:size].tobytes() or b"\0"  # an empty slice would repeat a frame


@dataclass(frozen=True)
class _Job:
    number: int
    frame: Frame  # with its samples only if they are wanted as its recon
    key: bool
    header: FrameHeader
    slices: list[ThreadTask[bytes] | None]  # None repeats the frame before


class LosslessEncoder:
    """It stands in for a `SequenceEncoder`. The bytes are the same for any number of threads."""

    def __init__(
        self, header: SequenceHeader, settings: Settings, keep_recon: bool, live: bool
    ) -> None:
        prepare("lossless encoder")
        self.header = header
        self.warnings: list[str] = []
        self._structures = _structures_for(header.format, settings)
        self._keep_recon = keep_recon
        self._effort = effort_for(settings)
        self._backlog = 0 if live and settings.bframes == 0 else 1 + settings.thread_count // 2
        self._scheduler = Scheduler(settings.thread_count)
        self._keys = KeyFramePlacer(header.format, settings.keyint)
        self._cadence = Cadence(header.format.field_order)
        self._trials = StructureTrials()
        self._pool: list[FrameBuffer] = []
        self._workers: list[_Worker] = []
        self._recent: dict[int, StoredFrame] = {}  # by number, the latest first
        self._running: deque[_Job] = deque()
        self._finished: list[EncodedFrame] = []
        self._pushed = 0
        self._key_size = self._size_since_key = 0  # bytes, of the finished frames

    def push(self, frame: Frame) -> list[EncodedFrame]:
        """Returns the frames that are due."""
        self._running.append(self._start(self._pushed, frame))
        self._pushed += 1
        self._finish(leave=self._backlog)
        return self._hand_over()

    def flush(self) -> list[EncodedFrame]:
        self._finish(leave=0)
        return self._hand_over()

    def drain(self) -> Iterator[EncodedFrame]:
        return iter(self.flush())

    def close(self) -> None:
        self._scheduler.close()
        self._running.clear()

    def __del__(self) -> None:
        if hasattr(self, "_running"):
            self.close()

    def _start(self, number: int, frame: Frame) -> _Job:
        stored = RecycledFrame(self.header, self._pool)
        stored.load(frame.planes)
        rows = slice_rows_for(self.header, frame.planes[0])
        planes = stored.buffer.planes
        before = next((latest.buffer.planes for latest in self._recent.values()), None)
        repeats = repeated_slices(planes, before, rows)
        is_mixed = self._cadence.mixes_pictures(planes, None if any(repeats) else before)
        key = self._keys.is_key(all(repeats), self._has_cost)
        if key:
            self._recent = {}
            repeats = [False] * len(repeats)
        headers = [
            self._header_for(number, frame, rows, all(repeats), as_fields)
            for as_fields in self._structures
        ]
        frames = {offset: self._recent[number + offset] for offset in headers[0].held} | {0: stored}
        if len(headers) > 1 and not (is_mixed or any(repeats)):
            self._trials.pass_frame(len(repeats), partial(self._sizes_of, headers, frames))
        header = headers[-1 if is_mixed or self._trials.favour_fields else 0]
        self._recent = {number + offset: frames[offset] for offset in header.retained}
        self._recent = dict(sorted(self._recent.items(), reverse=True))
        slices = [
            None
            if repeat
            else self._scheduler.submit(partial(self._encode, header, frames, n), number)
            for n, repeat in enumerate(repeats)
        ]
        shown = frame if self._keep_recon else replace(frame, planes=())
        return _Job(number, shown, key, header, slices)

    def _header_for(
        self, number: int, frame: Frame, rows: int, is_repeat: bool, as_fields: bool
    ) -> FrameHeader:
        """A repeat is not kept, since it would push a different picture out of the references."""
        video = self.header.format
        scan = scan_of(frame, video) if "scan-switch" in self.header.flags else video.field_order
        pictures = structures(scan, as_fields)
        offsets = [earlier - number for earlier in self._recent]
        held = tuple(offset for offset in offsets if offset >= -MAX_OFFSET)
        held = held[: self._effort.references]
        used = held[: -(-self._effort.references // len(pictures))]
        headers = (
            PictureHeader(
                structure=structure, scan=scan, links=link_pictures(pictures, order, used)
            )
            for order, structure in enumerate(pictures)
        )
        kept = not is_repeat or held[0] <= -MAX_OFFSET
        return FrameHeader(
            held=held, used=used, kept=kept, pictures=tuple(headers), slice_rows=rows
        )

    def _sizes_of(
        self, headers: list[FrameHeader], frames: dict[int, StoredFrame], index: int
    ) -> list[int]:
        tasks = [
            self._scheduler.submit(partial(self._encode, header, frames, index), -1)
            for header in headers
        ]
        return [len(self._scheduler.wait(task)) for task in tasks]

    def _encode(self, header: FrameHeader, frames: dict[int, StoredFrame], index: int) -> bytes:
        try:
            worker = self._workers.pop()  # atomic, so threads can share the pool
        except IndexError:
            worker = _Worker(self.header, self._effort)
        data = worker.encode(header, frames, index)
        self._workers.append(worker)
        return data

    def _has_cost(self, key_frames: float) -> bool:
        """Waits for the frames under way only if they could change the answer."""
        if any(job.key for job in self._running) or not self._costs_at_least(key_frames):
            self._finish(leave=0)
        return self._costs_at_least(key_frames)

    def _costs_at_least(self, key_frames: float) -> bool:
        return self._size_since_key >= key_frames * self._key_size

    def _finish(self, leave: int) -> None:
        while len(self._running) > leave:
            job = self._running.popleft()
            slices = [self._scheduler.wait(task) if task else b"" for task in job.slices]
            header = replace(job.header, slice_sizes=tuple(map(len, slices)))
            data = b"".join([header.to_bytes(self.header), *slices])
            if job.key:
                self._key_size = len(data)
            self._size_since_key = 0 if job.key else self._size_since_key + len(data)
            self._finished.append(self._result(job, data))

    def _result(self, job: _Job, data: bytes) -> EncodedFrame:
        frame = job.frame
        return EncodedFrame(
            coded=CodedFrame(job.number, frame.timestamp, job.key, data),
            kind="I" if job.key else "P",
            qp=0,
            squared_errors=(0,) * len(self.header.format.plane_shapes),
            scan=scan_of(frame, self.header.format),
            lends=None,
            recon=Frame(frame.planes, frame.timestamp) if self._keep_recon else None,
            record=FirstPassFrame(job.number, frame.timestamp, 0),
            counters=Counter(),
        )

    def _hand_over(self) -> list[EncodedFrame]:
        finished, self._finished = self._finished, []
        return finished
