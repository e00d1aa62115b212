"""Frames as the codec holds them: 16-bit planes at the working depth, with room around them."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...jit.language import Arena, array_of, dtype_of, new_arena, pointer
from ...jit.pages import touch
from ..dsp.planes import widen_bytes
from ..headers.records import Structure
from ..picture.state import CELL_LOG, Plane, TemporalMotion
from ..syntax.sequence_header import SequenceHeader
from .layout import (
    ROWS_ABOVE,
    ROWS_BELOW,
    FrameRecord,
    SavedContexts,
    allocate_frame,
    allocate_plane,
    frame_checksum,
    view_planes,
)


class Memory:
    """An arena of zeros, just large enough for what a kernel lays out in it."""

    def __init__(self, lay_out: Callable[[Arena], None], is_sparse: bool = False) -> None:
        trial = Arena()
        lay_out(trial)
        arena, self._bytes = new_arena(trial.used, is_sparse)
        lay_out(arena)

    def touch(self) -> None:
        """Only before it is used."""
        touch(self._bytes)

    def array(self, start: Any, element: Any, count: int) -> np.ndarray:
        """What a kernel's pointer into this memory points to. It keeps the memory alive."""
        return self._array(start.address, element, count)

    def samples(self, plane: Plane) -> np.ndarray:
        """Its `base` is the plane with the room around it."""
        start: Any = plane.samples
        above = ROWS_ABOVE * plane.stride
        rows = ROWS_ABOVE + plane.height + ROWS_BELOW
        room = self._array(start.address - 2 * above, np.int16, rows * plane.stride)
        return room.reshape(rows, plane.stride)[ROWS_ABOVE:-ROWS_BELOW, : plane.width]

    def _array(self, address: int, element: Any, count: int) -> np.ndarray:
        return np.frombuffer(self._bytes.data, element, count, address - self._bytes.ctypes.data)


def padded_plane(width: int, height: int) -> np.ndarray:
    """Zeros with room on every side. `plane_record` needs the array that this view is cut from."""
    plane = Plane()
    return Memory(partial(allocate_plane, plane, width, height)).samples(plane)


def plane_record(samples: np.ndarray) -> Plane:
    """A padded plane, for kernels."""
    height, width = samples.shape
    stride = samples.strides[0] // samples.itemsize
    assert isinstance(samples.base, np.ndarray)
    origin = pointer(samples.base, ROWS_ABOVE * stride)
    return Plane(samples=origin, stride=stride, width=width, height=height)


class FrameBuffer:
    """The memory of one frame: a record for kernels, and views of it for Python."""

    def __init__(self, sequence: SequenceHeader, is_touched: bool = False) -> None:
        """If it `is_touched`, its pages are provided now, and not when they are first used."""
        self.record = FrameRecord()
        self._memory = Memory(partial(allocate_frame, self.record, sequence.record))
        if is_touched:
            self._memory.touch()
        self._plane_count = sequence.record.tools.plane_count

    @cached_property
    def planes(self) -> list[np.ndarray]:
        return [self._memory.samples(self.record.planes[n]) for n in range(self._plane_count)]

    @cached_property
    def views(self) -> dict[Structure, Any]:
        """The three `Plane` records of the frame, and of each field."""
        views = {structure: array_of(Plane, [], 3) for structure in Structure}
        for structure, planes in views.items():
            view_planes(planes, self.record, structure)
        return views

    @property
    def temporal_motion(self) -> np.ndarray:
        luma = self.record.planes[0]
        rows, columns = luma.height >> CELL_LOG, luma.width >> CELL_LOG
        cells = self._memory.array(
            self.record.temporal_motion, dtype_of(TemporalMotion), rows * columns
        )
        return cells.reshape(rows, columns)

    @property
    def saved_contexts(self) -> np.ndarray:
        """One `SavedContexts`."""
        return self._memory.array(self.record.saved, dtype_of(SavedContexts), 1)


class StoredFrame:
    """A frame buffer on loan from a pool, until `release`."""

    def __init__(self, sequence: SequenceHeader, pool: list[FrameBuffer]) -> None:
        self.sequence = sequence
        self._pool = pool
        try:
            self.buffer = pool.pop()  # atomic, so threads can share the pool
        except IndexError:
            self.buffer = FrameBuffer(sequence)
        self.analysis: tuple[Any, ...] = ()

    def release(self) -> None:
        """Any later use of the frame is an AttributeError, and not another frame's samples."""
        self._pool.append(vars(self).pop("buffer"))

    def new_blank(self) -> StoredFrame:
        return StoredFrame(self.sequence, self._pool)

    def load(self, planes: tuple[np.ndarray, ...]) -> None:
        """Take source samples. The padding repeats the edge, field by field if there are fields."""
        shift = self.sequence.profile.depth - self.sequence.format.bit_depth
        views = self.buffer.views[Structure.FRAME][: len(planes)]
        for target, view, source in zip(self.buffer.planes, views, planes, strict=True):
            rows, columns = source.shape
            if source.dtype == np.uint8 and source.flags.c_contiguous:
                widen_bytes(view.samples, view.stride, pointer(source), columns, rows, shift)
            else:
                np.left_shift(
                    source, shift, out=target[:rows, :columns], dtype=np.int16, casting="unsafe"
                )
            target[:rows, columns:] = target[:rows, columns - 1 : columns]
            step = 2 if self.sequence.format.interlaced and rows > 1 else 1
            for row in range(rows, len(target)):
                target[row] = target[row - step]

    def checksum(self) -> int:
        """16 bits, over all coded samples of a frame whose pictures are finished."""
        return frame_checksum(self.buffer.record)


class RecycledFrame(StoredFrame):
    """Released when it is dropped. An encoder's analyses share frames, and none is their owner."""

    def __del__(self) -> None:
        if "buffer" in vars(self):
            self.release()

    def new_blank(self) -> StoredFrame:
        return RecycledFrame(self.sequence, self._pool)
