"""Decisions about whole lossless frames: key frames, fields, and the height of slices."""

from collections.abc import Callable
from math import sqrt

import numpy as np

from ...common.headers.records import MAX_SLICES, SLICE_UNIT
from ...common.headers.slices import most_slice_rows
from ...common.syntax.sequence_header import SequenceHeader
from ...common.video import VideoFormat
from ..settings import DEFAULT_KEYINT

SLICE_SIDE = 160  # a square picture of n times this side gets n slices: 4 at 576i, 9 at 1080p
_ROW_STEP = 14  # between the rows that a frame is judged by
_GRAPHICS_SHARE = 0.7  # of samples that repeat their neighbour
_FIELD_MARGIN = 0.8
# A picture is nearly still while its frames cost less than this share of its key frame...
_STILL_SHARE = 1 / 8
_MOST_KEY_FRAMES = 3  # ...until, together, they have cost as much as so many key frames


class KeyFramePlacer:
    """By default a key frame comes each second, which is as far as damage can then reach.

    Held frames and still screens would pay many times their size for that, so they wait longer.
    """

    def __init__(self, video: VideoFormat, keyint: int | None) -> None:
        self._longest = keyint or DEFAULT_KEYINT
        self._usual = keyint or max(int(video.frame_rate), 1)
        self._age = self._longest  # frames since the key frame, with itself
        self._hold = 1  # frames for which the latest picture has been shown

    def is_key(self, is_repeat: bool, has_cost: Callable[[float], bool]) -> bool:
        """`has_cost` says if the frames after the last key frame come to so many times its size."""
        key = self._age >= self._longest
        if not (key or is_repeat) and self._age + self._hold > self._usual:
            key = has_cost(min((self._age - 1) * _STILL_SHARE, _MOST_KEY_FRAMES))
        self._hold = self._hold + 1 if is_repeat else 1
        self._age = 1 if key else self._age + 1
        return key


def _rows_around(luma: np.ndarray) -> list[np.ndarray]:
    """A few rows, with the two above and the two below each."""
    last = len(luma) - 4
    return [luma[first : first + last : _ROW_STEP].astype(np.int16) for first in range(5)]


def is_better_as_fields(luma: np.ndarray) -> bool:
    """Whether the lines of a row's own field foretell it about as well as those beside it do."""
    if len(luma) <= 4:
        return False
    far_above, above, row, below, far_below = _rows_around(luma)
    across_fields = np.abs(2 * row - above - below).sum()
    within_field = np.abs(2 * row - far_above - far_below).sum()
    return bool(across_fields > _FIELD_MARGIN * within_field)


def slice_rows_for(sequence: SequenceHeader, luma: np.ndarray) -> int:
    """Graphics get the tallest slices, since each slice must learn their patterns anew."""
    width, height = sequence.coded_size
    most = most_slice_rows(sequence.record)
    rows = luma[::_ROW_STEP]
    if np.count_nonzero(rows[:, 1:] == rows[:, :-1]) > _GRAPHICS_SHARE * rows.size:
        return most
    count = min(max(round(sqrt(width * height) / SLICE_SIDE), 1), MAX_SLICES)
    return min(-(-height // (count * SLICE_UNIT)) * SLICE_UNIT, most)
