"""The memory in which Python has one slice at a time coded."""

from functools import partial
from math import prod
from typing import Any

import numpy as np

from ...jit.language import dtype_of
from ..buffers.frames import Memory
from ..headers.slices import most_slice_rows
from ..syntax.sequence_header import SequenceHeader
from .state import RUN, MotionVector, SliceCoding, allocate_slice


class SliceScratch:
    def __init__(self, sequence: SequenceHeader) -> None:
        self.coding = SliceCoding()
        rows = most_slice_rows(sequence.record)
        self._memory = Memory(partial(allocate_slice, self.coding, sequence.coded_size[0], rows))

    def vectors(self) -> np.ndarray:
        """Of the current picture: [reference][cell row][cell column]."""
        coding = self.coding
        shape = coding.reference_count, coding.cell_rows, coding.cell_columns
        return self._array(coding.vectors, dtype_of(MotionVector), shape)

    def modes(self) -> np.ndarray:
        """Of the current plane's blocks."""
        coding = self.coding
        shape = -(-coding.height >> coding.model.block_log), -(-coding.width // RUN)
        return self._array(coding.modes, np.uint8, shape)

    def samples(self) -> np.ndarray:
        """Of the current plane."""
        coding = self.coding
        return self._array(coding.layers, np.int16, (coding.height, coding.stride))[
            :, : coding.width
        ]

    def _array(self, start: Any, element: Any, shape: tuple[int, ...]) -> np.ndarray:
        return self._memory.array(start, element, prod(shape)).reshape(shape)
