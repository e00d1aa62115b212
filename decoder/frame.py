"""Decodes one frame, given the frames that it refers to: first its syntax, then its samples."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from math import prod
from typing import Any

from ..common.buffers.frames import FrameBuffer, StoredFrame
from ..common.buffers.picture_setup import FrameSet
from ..common.buffers.weighted_prediction import weight_references
from ..common.buffers.workspace import PictureScratch, bands_of, frame_set
from ..common.errors import StreamError
from ..common.output.arrays import Planes, frame_bytes, new_planes, output_record, visible_planes
from ..common.output.planes import OutputRecord
from ..common.picture.alf import save_line_buffers
from ..common.picture.bands import cut_bands
from ..common.picture.neural.filtering import apply_neural_filter
from ..common.runtime.scheduler import Steps, ThreadTask, run_alone
from ..common.syntax.coding import Coding
from ..common.syntax.headers import FrameHeader, SequenceHeader
from ..jit.language import pointer
from ..jit.pages import Recycler
from .analysis import Inspector
from .core.parsing import parse_picture, start_picture
from .core.reconstruction import finish_bands, join_bands, reconstruct_bands, reconstruct_picture
from .slices import SliceDecoder

__all__ = ["FrameDecoder", "StoredFrame"]

WHOLE_FRAMES = 2  # threads that frames alone keep busy
SPARE_OUTPUTS = 16  # frames are finished, and dropped, a group at a time
SAMPLES_PER_PART = 250_000  # fewer would spend more time under the GIL than they save


@dataclass(frozen=True)
class ParsedPicture:
    coding: Coding
    scratch: PictureScratch


@dataclass
class UnparsedSlices:
    """Their bits depend on their references' samples, so all their work waits for those."""

    data: bytes
    frames: FrameSet
    inspect: bool
    trace: bool
    damaged: list[int] = field(default_factory=list)  # once they are decoded


@dataclass(frozen=True)
class ParsedFrame:
    header: FrameHeader
    frame: StoredFrame  # has what later frames are parsed with, but no samples yet
    pictures: list[ParsedPicture]  # until they are reconstructed or discarded
    references: Mapping[int, StoredFrame]  # which the pictures point into
    slices: UnparsedSlices | None = None  # in place of `pictures`


class FrameDecoder:
    """Threads may share one: a call touches only its own frame, and the kernels release the GIL.

    A frame's memory is used again once its caller has called `release` on it.
    """

    def __init__(self, sequence: SequenceHeader, threads: int = 1, grain: bool = True) -> None:
        self._sequence = sequence
        self._grain = grain
        self._buffer_pool: list[FrameBuffer] = []
        self._scratch_pool: list[PictureScratch] = []
        self._outputs = Recycler(frame_bytes(sequence.format), SPARE_OUTPUTS + threads)
        self._slices = SliceDecoder(sequence)
        self.shares_frames = threads > WHOLE_FRAMES
        self.is_seeking = False
        self._has_finished_one = False
        self._parts = min(threads, prod(sequence.coded_size) // SAMPLES_PER_PART)

    def decode(
        self,
        header: FrameHeader,
        data: bytes,
        references: Mapping[int, StoredFrame],
        *,
        inspect: bool = False,
        trace: bool = False,
    ) -> StoredFrame:
        """`references` is keyed by offset. `inspect` and `trace` fill in the frame's `analysis`."""
        parsed = self.parse(header, data, references, inspect, trace)
        run_alone(self.reconstruct(parsed, shown=False))
        self.check(parsed)
        return parsed.frame

    def provide_memory(self) -> None:
        """For one more frame. It is work for a thread that waits for the first frame."""
        if not self._has_finished_one:
            self._buffer_pool.append(FrameBuffer(self._sequence, is_touched=True))

    def parse(
        self,
        header: FrameHeader,
        data: bytes,
        references: Mapping[int, StoredFrame],
        inspect: bool = False,
        trace: bool = False,
    ) -> ParsedFrame:
        """The references need only be parsed. Any payload at all gives some picture."""
        frame = StoredFrame(self._sequence, self._buffer_pool)
        frames = frame_set(frame, references, header.references)
        if self._sequence.sliced:
            slices = UnparsedSlices(data, frames, inspect or trace, trace)
            return ParsedFrame(header, frame, [], references, slices)
        sequence = self._sequence.record
        record = header.record
        pictures = []
        for order, picture in enumerate(header.pictures):
            coding = Coding()
            scratch = PictureScratch.take(self._sequence, self._scratch_pool)
            start_picture(
                coding, sequence, record, order, pointer(data), len(data), frames, scratch.record
            )
            inspector = Inspector(picture, coding, scratch, trace) if inspect or trace else None
            blocks = parse_picture(coding, record, order, frames, scratch.record)
            if inspector:
                frame.analysis += (inspector.analysis(blocks),)
            pictures.append(ParsedPicture(coding, scratch))
        return ParsedFrame(header, frame, pictures, references)

    def reconstruct(self, parsed: ParsedFrame, shown: bool) -> Steps[Planes]:
        """The references must be complete. Gives the visible samples of a `shown` frame."""
        if slices := parsed.slices:
            work = parsed.header, slices.data, slices.frames
            slices.damaged = yield from self._slices.decode(*work)
            if slices.inspect:
                parsed.frame.analysis = self._slices.analyse(*work, slices.trace)
            return visible_planes(parsed.frame) if shown else ()
        grain = parsed.header.grain if self._grain else None
        # Without grain, each band is put out while it is still in the CPU's cache.
        planes = new_planes(self._sequence.format, self._outputs) if shown and not grain else ()
        output = output_record(planes) if planes else OutputRecord()
        parts = self._parts // len(parsed.pictures)
        for order, each in enumerate(parsed.pictures):
            picture = each.coding.picture
            copies = weight_references(picture, parsed.header.record.pictures[order], parsed.frame)
            if parts > 1 and self._shares(parsed.header):
                yield _share_reconstruction(each, output, parts)
            else:
                reconstruct_picture(picture, each.scratch.block_buffer, output)
            for copy in copies:
                copy.release()
        self.discard(parsed)
        if planes or not shown:
            return planes
        return visible_planes(parsed.frame, grain, parsed.header.pictures[0].scan)

    def _shares(self, header: FrameHeader) -> bool:
        """Frames that nothing waits for are many, and keep the threads busy as they are."""
        return self.shares_frames and (header.kept or self.is_seeking)

    def discard(self, parsed: ParsedFrame) -> None:
        """Takes back the scratch memory of a frame whose blocks are no longer needed."""
        self._has_finished_one = True
        self._scratch_pool.extend([picture.scratch for picture in parsed.pictures])
        parsed.pictures.clear()

    def checked_rows(self, parsed: ParsedFrame) -> list[range]:
        """The visible rows of a reconstructed frame for which a slice's own check vouches."""
        header = parsed.header
        rows: list[range] = []
        for index, size in enumerate(header.slice_sizes):
            if size and parsed.slices and index not in parsed.slices.damaged:
                top = index * header.slice_rows
                end = min(top + header.slice_rows, self._sequence.format.height)
                joins = rows and rows[-1].stop == top
                rows.append(range(rows.pop().start if joins else top, end))
        return rows

    def check(self, parsed: ParsedFrame) -> None:
        if parsed.slices and parsed.slices.damaged:
            raise StreamError("a decoded slice does not match its check")
        if not parsed.slices and parsed.frame.checksum() != parsed.header.checksum:
            raise StreamError("the decoded picture does not match its checksum")


def _share_reconstruction(
    parsed: ParsedPicture, output: OutputRecord, parts: int
) -> list[ThreadTask[Any]]:
    picture = parsed.coding.picture
    block_buffer = parsed.scratch.block_buffer
    tasks: list[ThreadTask[Any]] = []
    above: list[ThreadTask[Any]] = []
    saved: list[ThreadTask[Any]] = []
    for run in cut_bands(bands_of(picture), parts):
        inter = ThreadTask(partial(reconstruct_bands, picture, block_buffer, *run, True, False))
        above = [ThreadTask(partial(join_bands, picture, block_buffer, *run), [inter, *above])]
        tasks += [inter, *above]
        if picture.neural_used:
            filtered = ThreadTask(partial(apply_neural_filter, picture, *run), above)
            saved = [ThreadTask(partial(save_line_buffers, picture, *run), [filtered, *saved])]
            tasks += [filtered, *saved]
        tasks.append(ThreadTask(partial(finish_bands, picture, output, *run), above + saved))
    return tasks
