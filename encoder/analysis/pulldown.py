"""Finds film frames in telecined video, field by field, so that no edit can break the count.

Frames AA BB BC CD DD are stored as A B C D D. B and C each lend a field to the frame after them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...common.output.pulldown import Planes, woven
from ...common.video import Frame

LONGEST_RUN = 2  # frames that borrow one after another
REPEATED = 0.3  # a repeated field's difference, against the other field's
LOCAL = 6.0  # times the tolerance, in any one tile: video titles over film must not be lost
TILE = 16
_SPARSE = 12  # lines between those that are compared


@dataclass
class FilmFields:
    """What a stored frame has to do with its neighbours."""

    own: Planes  # the frame as it came
    borrows: int | None = None  # a parity
    lends: int | None = None
    borrower: Planes = ()  # the next frame as it came

    def shown_as(self) -> Iterator[tuple[int, Planes]]:
        """Each time that one of the stored fields is shown: its parity, and the true frame."""
        yield from ((parity, self.own) for parity in (0, 1) if parity != self.borrows)
        if self.lends is not None:
            yield self.lends, self.borrower


def _lines(luma: np.ndarray, first: int) -> np.ndarray:
    """A sparse sample, of one shape for any `first` from 0 to 3."""
    step = (luma.shape[1] // 256) | 1
    return luma[first : first + len(luma) - 3 : _SPARSE, ::step].astype(np.int16)


def combing(luma: np.ndarray, parity: int, other: np.ndarray) -> int:
    """How far lines stand out from their neighbours, with those of one parity from the other."""
    a, b, c, d = (_lines(other if row % 2 == parity else luma, row) for row in range(4))
    return int(abs(a - d + 3 * (c - b)).sum())


def _repeats(new: Planes, old: Planes, parity: int, tolerance: float) -> bool:
    for ours, theirs in zip(new, old, strict=True):
        squares = np.square(np.subtract(ours[parity::2], theirs[parity::2], dtype=np.int32))
        for axis in range(2):
            starts = np.arange(0, squares.shape[axis], TILE)
            squares = np.add.reduceat(squares, starts, axis)
        if squares.sum() > tolerance * ours.size / 2 or squares.max() > LOCAL * tolerance * TILE**2:
            return False
    return True


class FilmFinder:
    """Gives each frame one frame late. `tolerance` is the squared error that a repeat may have."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._frames: list[Frame] = []  # the last two that came
        self._held: tuple[Frame, FilmFields] | None = None
        self._run = 0  # frames that have just borrowed, one after another

    def push(self, frame: Frame | None) -> Iterator[tuple[Frame, FilmFields | None]]:
        """None ends the clip. A frame waits for the next to be matched, and that for the next."""
        if self._frames:
            yield from self._match(frame)
        self._frames = [*self._frames[-1:], frame] if frame else []
        if frame is None:
            yield from self._let_go()

    def _let_go(self) -> Iterator[tuple[Frame, FilmFields | None]]:
        if self._held:
            frame, film = self._held
            self._held = None
            is_plain = film.borrows is None and film.lends is None
            yield frame, None if is_plain else film

    def _match(self, following: Frame | None) -> Iterator[tuple[Frame, FilmFields | None]]:
        frame = self._frames[-1]
        parity = self._borrowed_parity(following.planes[0]) if following else None
        film = FilmFields(frame.planes, parity)
        self._run = 0 if parity is None else self._run + 1
        if self._held and following and parity is not None:
            _, lender = self._held
            lender.lends = parity
            lender.borrower = frame.planes
            frame = replace(frame, planes=woven(frame.planes, parity, following.planes))
        yield from self._let_go()
        self._held = frame, film

    def _borrowed_parity(self, following: np.ndarray) -> int | None:
        """The frame before must hold that field already, and the next must have a better one."""
        luma = self._frames[-1].planes[0]
        if not self._held or self._run == LONGEST_RUN or len(luma) < TILE:
            return None
        parity = self._held[1].borrows
        before = self._frames[0].planes
        if parity is None:
            moves = [abs(_lines(luma, row) - _lines(before[0], row)).sum() for row in (0, 1)]
            parity = int(moves[1] < moves[0])
            if moves[parity] >= REPEATED * moves[1 - parity]:
                return None
        if combing(luma, parity, following) >= combing(luma, parity, luma):
            return None
        held = self._run or _repeats(self._frames[-1].planes, before, parity, self._tolerance)
        return parity if held else None
