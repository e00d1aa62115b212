"""The memory and the records with which Python has one picture coded."""

from collections.abc import Iterable, Mapping
from functools import cached_property, partial

import numpy as np

from ...jit.language import dtype_of, pointer
from ..picture.bands import BAND_LOG
from ..picture.block_buffer import Entry
from ..picture.state import CELL_LOG, Cell, Picture, Tools
from ..syntax.coder import Role
from ..syntax.coding import Coding
from ..syntax.headers import PictureHeader, SequenceHeader
from .frames import Memory, StoredFrame
from .layout import ScratchRecord, allocate_scratch
from .picture_setup import FrameSet, save_for_later, set_up_picture
from .weighted_prediction import weight_references


def kernel_tools(sequence: SequenceHeader) -> Tools:
    return sequence.record.tools


def frame_set(
    target: StoredFrame, frames: Mapping[int, StoredFrame], offsets: Iterable[int]
) -> FrameSet:
    """The target, and those of the frames at these offsets."""
    chosen = {0: target} | {offset: frames[offset] for offset in offsets if offset}
    result = FrameSet(count=len(chosen))
    for index, (offset, frame) in enumerate(chosen.items()):
        result.offsets[index] = offset
        result.frames[index] = frame.buffer.record
    return result


def bands_of(picture: Picture) -> int:
    return -(-picture.planes[0].height >> BAND_LOG)


class PictureScratch:
    """Working memory for any one picture of a sequence: a record for kernels, and views of it."""

    def __init__(self, sequence: SequenceHeader) -> None:
        self.record = ScratchRecord()
        self.block_buffer = self.record.block_buffer
        self._memory = Memory(
            partial(allocate_scratch, self.record, sequence.record), is_sparse=True
        )
        self._sequence = sequence

    @classmethod
    def take(cls, sequence: SequenceHeader, pool: list["PictureScratch"]) -> "PictureScratch":
        try:
            return pool.pop()  # atomic, so threads can share the pool
        except IndexError:
            return cls(sequence)

    @cached_property
    def cells(self) -> np.ndarray:
        columns, rows = (side >> CELL_LOG for side in self._sequence.coded_size)
        cells = self._memory.array(self.record.cells, dtype_of(Cell), rows * columns)
        return cells.reshape(rows, columns)

    @property
    def alf_tiles(self) -> np.ndarray:
        return self._memory.array(self.record.alf_tiles, np.uint8, 3 * self.record.tile_count)

    def neural_strengths(self, tiles: int) -> np.ndarray:
        return self._memory.array(self.record.neural_strengths, np.uint8, 2 * tiles)

    def entries(self, count: int) -> np.ndarray:
        """The first few of the block buffer."""
        return self._memory.array(self.block_buffer.entries, dtype_of(Entry), count)


class Workspace:
    """A picture about to be written into `target`. `frames` holds its references by offset.

    `coding` is a new record, which the workspace fills in. Its scratch is on loan from `pool`.
    """

    def __init__(
        self,
        header: PictureHeader,
        target: StoredFrame,
        frames: Mapping[int, StoredFrame],
        coding: Coding,
        pool: list[PictureScratch],
    ) -> None:
        self._pool = pool
        self.scratch = PictureScratch.take(target.sequence, pool)
        self.header = header
        self.target = target
        self.frames = {**frames, 0: target}
        self.coding = coding
        self.picture = coding.picture
        self._record = header.to_record()
        self._weighted: list[StoredFrame] = []
        offsets = [*(link.offset for link in header.links), header.parent or 0]
        needed = frame_set(target, frames, offsets)
        set_up_picture(coding, target.sequence.record, self._record, needed, self.scratch.record)
        self.bands = bands_of(self.picture)

    def __del__(self) -> None:
        if scratch := getattr(self, "scratch", None):
            self._pool.append(scratch)

    @property
    def cells(self) -> np.ndarray:
        return self.scratch.cells[: self.picture.rows]

    def weight_references(self) -> None:
        """Once the references have their samples, and before any block is predicted."""
        self._weighted = weight_references(self.picture, self._record, self.target)

    def attach(self, role: Role, data: np.ndarray) -> None:
        """Give the coder its bytes, or its room for them."""
        self.data = data
        coder = self.coding.coder
        coder.role = role
        coder.data = pointer(data)
        coder.size = data.size

    def save_contexts(self) -> None:
        """Once all the syntax is coded, leave what later pictures take from this one."""
        save_for_later(self.target.buffer.record, self.coding)
