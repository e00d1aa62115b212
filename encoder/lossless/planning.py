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
_TRIAL_INTERVAL = 23  # frames; a prime, so that trials keep step with no cadence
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


class StructureTrials:
    """Now and then, one slice is coded both as a frame and as fields.

    No simple measure tells the two apart. Fast motion favours fields, but video that was once
    compressed as frames keeps favouring those, however it combs.
    """

    def __init__(self) -> None:
        self._count = 0
        self._wait = 0  # frames
        self._lead_of_fields = 0  # bytes; each trial counts twice as much as the one before

    @property
    def favour_fields(self) -> bool:
        return self._lead_of_fields > 0

    def pass_frame(self, slice_count: int, sizes_of: Callable[[int], list[int]]) -> None:
        """`sizes_of` codes a slice as a frame and as fields. The first frame has no reference."""
        if self._wait == 0:
            as_frame, as_fields = sizes_of(
                (slice_count // 2 + max(self._count - 1, 0)) % slice_count
            )
            self._lead_of_fields = self._lead_of_fields // 2 + as_frame - as_fields
            self._wait = _TRIAL_INTERVAL if self._count else 1
            self._count += 1
        self._wait -= 1


def slice_rows_for(sequence: SequenceHeader, luma: np.ndarray) -> int:
    """Graphics get the tallest slices, since each slice must learn their patterns anew."""
    width, height = sequence.coded_size
    most = most_slice_rows(sequence.record)
    rows = luma[::_ROW_STEP]
    if np.count_nonzero(rows[:, 1:] == rows[:, :-1]) > _GRAPHICS_SHARE * rows.size:
        return most
    count = min(max(round(sqrt(width * height) / SLICE_SIDE), 1), MAX_SLICES)
    return min(-(-height // (count * SLICE_UNIT)) * SLICE_UNIT, most)
