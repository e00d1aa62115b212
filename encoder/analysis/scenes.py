"""Finds scene cuts, flashes and held frames, from small copies of the pictures."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

Item = TypeVar("Item")
THUMBNAIL = 48  # about this many cells along the longer side
SHIFTS = 3  # cells that a pan may move the thumbnail between frames
FAINT = 3.0  # 8-bit levels; a contrast or a difference below this counts for little
LEAST_CHANGE = 0.45  # of the thumbnails' contrast
SUDDEN = 2.5  # times the change of the frame before
SHORTEST_SCENE = 8  # frames; a strobe makes no run of key frames
LONGEST_DISPOSABLE_RUN = 3  # frames of one flash, or repeats of one drawing
STILL = 0.25  # a repeat's largest difference, against that of the moves before and after it


class SceneRole(Enum):
    MOVING = auto()
    CUT = auto()
    FLASH = auto()  # the frames on either side are much more alike than it is to them
    REPEAT = auto()  # of the frame before, but for noise

    @property
    def is_disposable(self) -> bool:
        """No frame should predict from it."""
        return self in (SceneRole.FLASH, SceneRole.REPEAT)


def small_level(shape: tuple[int, ...]) -> int:
    """How often to halve a picture for `SceneReader`: as far as leaves about a thumbnail."""
    factor = max(shape) * 5 // (4 * THUMBNAIL)
    return min(max(factor.bit_length() - 1, 1), 3)


def shrunk(picture: np.ndarray, factor: int) -> np.ndarray:
    factor = min(factor, *picture.shape)
    rows, columns = len(picture) // factor, picture.shape[1] // factor
    strips = picture[: rows * factor, : columns * factor].reshape(rows, factor, -1)
    return strips.sum(1, np.float32).reshape(rows, columns, factor).sum(2) / factor**2


@dataclass
class _SmallFrame(Generic[Item]):
    item: Item
    small: np.ndarray  # in 8-bit levels
    move: float  # the largest difference from the frame before

    @cached_property
    def thumbnail(self) -> np.ndarray:
        return shrunk(self.small, max(round(max(self.small.shape) / THUMBNAIL), 1))

    @cached_property
    def pattern(self) -> tuple[np.ndarray, float]:
        """The thumbnail less its mean, and its contrast."""
        centred = self.thumbnail - self.thumbnail.mean()
        return centred, float(abs(centred).mean())

    def distance(self, other: "_SmallFrame[Item]") -> float:
        return float(abs(self.thumbnail - other.thumbnail).mean())

    def change(self, other: "_SmallFrame[Item]") -> float:
        """How unlike two pictures are, as a share of their contrast.

        Brightness, contrast and a small pan are taken out first. Flat pictures are all alike.
        """
        new, contrast = self.pattern
        old, old_contrast = other.pattern
        if min(contrast, old_contrast) > FAINT:
            old = old * (contrast / old_contrast)
            old_contrast = contrast
        scale = contrast + old_contrast + 2 * FAINT
        still = float(abs(new - old).mean()) / scale
        if still < LEAST_CHANGE / SUDDEN or min(new.shape) <= 4 * SHIFTS:
            return still
        middle = new[SHIFTS:-SHIFTS, SHIFTS:-SHIFTS]
        shifted = np.lib.stride_tricks.sliding_window_view(old, middle.shape)
        return float(abs(shifted - middle).mean(axis=(2, 3)).min()) / scale


class SceneReader(Generic[Item]):
    """Gives each frame its role a few frames late. Unless it `waits`, it finds only cuts."""

    def __init__(self, waits: bool = True) -> None:
        self._delay = LONGEST_DISPOSABLE_RUN if waits else 0
        self._waiting: deque[_SmallFrame[Item]] = deque()
        self._newest: _SmallFrame[Item] | None = None
        self._last: _SmallFrame[Item] | None = None  # that was not disposable
        self._change = self._distance = 0.0  # of that one, from the one before it
        self._length = 0  # of the scene so far
        self._disposables = 0  # in a row, just now
        self._after_flash = False

    @property
    def waiting(self) -> list[Item]:
        return [frame.item for frame in self._waiting]

    def push(self, item: Item, small: np.ndarray, depth: int) -> Iterator[tuple[Item, SceneRole]]:
        small = small * np.float32(256 / (1 << depth))
        move = float(abs(small - self._newest.small).max()) if self._newest else np.inf
        self._newest = _SmallFrame(item, small, move)
        self._waiting.append(self._newest)
        return self._release(self._delay)

    def flush(self) -> Iterator[tuple[Item, SceneRole]]:
        return self._release(0)

    def _release(self, leave: int) -> Iterator[tuple[Item, SceneRole]]:
        while len(self._waiting) > leave:
            frame = self._waiting.popleft()
            role = self._judge(frame, self._last) if self._last else SceneRole.MOVING
            self._length = 1 if role is SceneRole.CUT else self._length + 1
            self._disposables = self._disposables + 1 if role.is_disposable else 0
            self._after_flash = role is SceneRole.FLASH
            if not role.is_disposable:
                self._last = frame
            yield frame.item, role

    def _judge(self, frame: _SmallFrame[Item], last: _SmallFrame[Item]) -> SceneRole:
        later = list(self._waiting)[: LONGEST_DISPOSABLE_RUN - self._disposables]
        distance = frame.distance(last)
        if self._after_flash:
            frame.move = float(abs(frame.small - last.small).max())
        jumps = distance > max(FAINT, SUDDEN * self._distance)
        if jumps and any(SUDDEN * other.distance(last) < distance for other in later):
            return SceneRole.FLASH
        moves = min(last.move, max((other.move for other in later), default=0))
        if frame.move < STILL * moves and moves > FAINT and distance <= frame.move:
            return SceneRole.REPEAT
        change = frame.change(last)
        sudden = change > max(LEAST_CHANGE, SUDDEN * self._change)
        self._change = change
        self._distance = distance
        return SceneRole.CUT if sudden and self._length >= SHORTEST_SCENE else SceneRole.MOVING
