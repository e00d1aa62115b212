"""Decodes the slices of a lossless frame, each as a task of its own."""

from functools import partial

import numpy as np

from ..common.buffers.picture_setup import FrameSet
from ..common.lossless.motion import VECTOR_BITS
from ..common.lossless.scratch import SliceScratch
from ..common.lossless.state import CELL
from ..common.picture.state import Mode
from ..common.runtime.scheduler import Steps, ThreadTask
from ..common.syntax.coder import Log, TraceEntry
from ..common.syntax.headers import FrameHeader, SequenceHeader
from ..jit.language import dtype_of, pointer
from .analysis import BLOCK_TYPE, PictureAnalysis, bits_by_kind, named_notes
from .core.slices import decode_slice, read_picture, start_reading

_NOTES_PER_CELL = 16  # four vectors and their splits, and the modes of three planes


class SliceDecoder:
    """Threads may share one."""

    def __init__(self, sequence: SequenceHeader) -> None:
        self._sequence = sequence
        self._pool: list[SliceScratch] = []

    def decode(self, header: FrameHeader, data: bytes, frames: FrameSet) -> Steps[list[int]]:
        """Gives the slices that fail their check."""
        work = partial(self._decode_one, header, data, frames)
        tasks = [ThreadTask(partial(work, index)) for index in range(len(header.slice_sizes))]
        yield tasks
        return [index for index, task in enumerate(tasks) if not task.result]

    def analyse(
        self, header: FrameHeader, data: bytes, frames: FrameSet, trace: bool
    ) -> tuple[PictureAnalysis, ...]:
        """Decodes the frame once more, with the coder's log on. Each cell counts as a block."""
        scratch = SliceScratch(self._sequence)
        coding = scratch.coding
        columns, rows = (-(-side // CELL) for side in self._sequence.coded_size)
        notes = np.empty((2, (columns + 1) * (rows + 4) * _NOTES_PER_CELL), dtype_of(TraceEntry))
        logs = [Log(notes=pointer(each), capacity=each.size * trace) for each in notes]
        blocks: list[list[np.ndarray]] = [[], []]
        coding.coder.logging = True
        for index, size in enumerate(header.slice_sizes):
            if size:
                start_reading(coding, self._sequence.record, header.record, pointer(data), index)
            noted = 0
            for order in range(len(header.pictures)):
                if size:
                    coding.coder.log = logs[order]
                    coding.coder.log.noted = noted
                    read_picture(coding, header.record, order, frames, index)
                    logs[order] = Log.from_buffer_copy(coding.coder.log)  # pyright: ignore
                    noted = logs[order].noted
                blocks[order].append(self._cells(header, index, scratch if size else None))
        return tuple(
            PictureAnalysis(
                structure=picture.structure,
                kind=picture.kind,
                qp=0,
                bits=bits_by_kind(logs[order]),
                blocks=np.concatenate(blocks[order]),
                filter_set=np.zeros((0, 2, 8)),
                motion_table=np.zeros((0, 2)),
                trace=named_notes(notes[order][: logs[order].count * trace]),
            )
            for order, picture in enumerate(header.pictures)
        )

    def _cells(self, header: FrameHeader, index: int, scratch: SliceScratch | None) -> np.ndarray:
        """Of the slice's latest picture. Without a `scratch`, the slice is a repeat."""
        width, height = self._sequence.coded_size
        top = index * header.slice_rows // len(header.pictures)
        bottom = min((index + 1) * header.slice_rows, height) // len(header.pictures)
        y, x = np.mgrid[top:bottom:CELL, 0:width:CELL]
        cells = np.zeros(x.shape, BLOCK_TYPE)
        cells["x"], cells["y"] = x, y
        cells["width"] = cells["height"] = CELL
        cells["skip"] = scratch is None
        cells["reference"] = -1
        if scratch is None or scratch.coding.reference_count:
            cells["mode"] = Mode.FRAME
            cells["reference"][..., 0] = 0
        if scratch and scratch.coding.reference_count:
            vectors = scratch.vectors()[0, : x.shape[0], : x.shape[1]]
            both = np.stack([vectors["x"], vectors["y"]], axis=-1)
            cells["vector"][..., 0, :] = both / (1 << VECTOR_BITS)
        return cells.ravel()

    def _decode_one(self, header: FrameHeader, data: bytes, frames: FrameSet, index: int) -> bool:
        try:
            scratch = self._pool.pop()  # atomic, so threads can share the pool
        except IndexError:
            scratch = SliceScratch(self._sequence)
        sequence = self._sequence.record
        is_sound = decode_slice(
            scratch.coding, sequence, header.record, pointer(data), frames, index
        )
        self._pool.append(scratch)
        return is_sound
