"""Frames as the codec holds them: 16-bit planes at the working depth, with room around them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...jit.language import CACHE_LINE, array_of, dtype_of, pointer
from ..dsp.planes import round_to_bytes, widen_bytes
from ..picture.checksum import fold_sums
from ..picture.state import CELL_LOG, Plane, TemporalMotion
from ..syntax.headers import SequenceHeader, Structure
from ..video import Chroma

if TYPE_CHECKING:
    from ..picture.state import SideInfo
    from ..syntax.contexts import Contexts

# Kernels work in whole vectors and groups of 8 rows, so they touch this much beyond a plane.
SPARE_COLUMNS, SPARE_ROWS = 32, 18


def padded_plane(width: int, height: int) -> np.ndarray:
    """Zeros with room on every side. `plane_record` needs the array that this view is cut from."""
    stride = -(-width // 32) * 32 + SPARE_COLUMNS
    room = np.zeros((2 + height + SPARE_ROWS) * stride, np.int16)
    start = stride + -room.ctypes.data % CACHE_LINE // room.itemsize
    return room[start : start + height * stride].reshape(height, stride)[:, :width]


def plane_record(samples: np.ndarray, structure: Structure = Structure.FRAME) -> Plane:
    """A padded plane, or one of its fields, for kernels."""
    (height, width), stride = samples.shape, samples.strides[0] // samples.itemsize
    field = structure is not Structure.FRAME
    assert isinstance(samples.base, np.ndarray)
    start = (
        (samples.ctypes.data - samples.base.ctypes.data) // samples.itemsize if height else stride
    )
    origin = pointer(samples.base, start + stride * (structure is Structure.BOTTOM))
    return Plane(samples=origin, stride=stride << field, width=width, height=height >> field)


class FrameBuffer:
    """The memory of one frame."""

    def __init__(self, sequence: SequenceHeader) -> None:
        (width, height), chroma = sequence.coded_size, sequence.format.chroma
        shift_x, shift_y = chroma.shifts
        self.planes = [padded_plane(width, height)]
        if chroma is not Chroma.MONO:
            self.planes += [padded_plane(width >> shift_x, height >> shift_y) for _ in "uv"]
        self.temporal_motion = np.zeros(
            (height >> CELL_LOG, width >> CELL_LOG), dtype_of(TemporalMotion)
        )
        self.row_sums = np.zeros(sum(map(len, self.planes)), np.int32)
        self.temporal_motion_start, self.row_sums_start = (
            pointer(self.temporal_motion),
            pointer(self.row_sums),
        )
        self.views: dict[Structure, Any] = {
            structure: array_of(Plane, [plane_record(plane, structure) for plane in self.planes], 3)
            for structure in Structure
        }


class StoredFrame:
    """A frame buffer on loan from a pool, which gets it back when the frame is dropped."""

    def __init__(self, sequence: SequenceHeader, pool: list[FrameBuffer]) -> None:
        self.sequence, self._pool = sequence, pool
        try:
            self.buffer = pool.pop()  # atomic, so threads can share the pool
        except IndexError:
            self.buffer = FrameBuffer(sequence)
        # As its last picture left them.
        self.saved_contexts: tuple[Contexts, SideInfo] | None = None
        self.analysis: tuple[Any, ...] = ()

    def __del__(self) -> None:
        if buffer := getattr(self, "buffer", None):
            self._pool.append(buffer)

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

    def output(self) -> tuple[np.ndarray, ...]:
        """The visible samples at the video's own depth."""
        video, planes = self.sequence.format, []
        views = self.buffer.views[Structure.FRAME]
        for index, (rows, columns) in enumerate(video.plane_shapes):
            if video.bit_depth > 8:
                planes.append(self.buffer.planes[index][:rows, :columns].astype(np.uint16))
                continue
            planes.append(np.empty((rows, columns), np.uint8))
            round_to_bytes(
                pointer(planes[-1]),
                columns,
                views[index].samples,
                views[index].stride,
                columns,
                rows,
                self.sequence.profile.depth - 8,
            )
        return tuple(planes)

    def checksum(self) -> int:
        """16 bits, over all coded samples of a frame whose pictures are finished."""
        return fold_sums(self.buffer.row_sums_start, self.buffer.row_sums.size)
