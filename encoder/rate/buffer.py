"""Plans frames to fit the decoder's buffer of `common/stream/buffer_model.py`."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from ...common.stream.buffer_model import INITIAL_FULLNESS
from ...common.syntax.headers import SequenceHeader
from .curves import LEVELS, level_for

RESERVE = 0.15  # of the buffer, left for wrong predictions; less means more frames coded twice
RESTING = 0.6  # the fullness to return to beyond the lookahead, ready for a scene cut
LOW_SHARE = 0.6  # that may be spent of a buffer that is low, so its reserve comes back by degrees


class Buffer:
    def __init__(self, header: SequenceHeader) -> None:
        self.underflows = 0
        self._size = header.buffer_size
        self._exact_refill = header.max_rate / header.format.frame_rate
        self.refill = float(self._exact_refill)
        self._fullness: Fraction = INITIAL_FULLNESS * self._size

    @property
    def fullness(self) -> float:
        """Just before the next packet leaves."""
        return float(self._fullness)

    def admits(self, bits: int, next_bits: float) -> bool:
        """Whether a packet fits, and leaves what the reserve can for a small one after it."""
        needed_next = min(max(next_bits - self.refill, 0), RESERVE * self._size)
        return bits + needed_next <= self._fullness

    def take(self, bits: int) -> None:
        if bits > self._fullness:
            self.underflows += 1
        left = max(self._fullness - bits, 0) + self._exact_refill
        self._fullness = min(left, Fraction(self._size))

    def after(self, fullness: float, bits: float) -> float:
        return min(max(fullness - bits, 0) + self.refill, self._size)

    def would_hold(self, packets: Iterable[float]) -> bool:
        fullness = self.fullness
        for bits in packets:
            if bits > fullness:
                return False
            fullness = self.after(fullness, bits)
        return True

    def spendable(self, curves: np.ndarray, fullness: float) -> np.ndarray:
        """Of each frame's curve, the part that the buffer would let through at each level."""
        spent = np.empty_like(curves)
        room = np.full(len(LEVELS), fullness - RESERVE * self._size)
        for place, curve in enumerate(curves):
            spent[place] = np.clip(room, 0, curve)
            room = np.minimum(room - spent[place] + self.refill, (1 - RESERVE) * self._size)
        return spent

    def least_level(self, curves: np.ndarray, fullness: float, beyond: np.ndarray | None) -> float:
        """For the first frame: the lowest level that would do until the buffer is next full.

        `beyond` is the curve of each frame out of sight; None if the clip ends.
        """
        arrived = fullness + self.refill * np.arange(len(curves))
        allowed = np.maximum(arrived - RESERVE * self._size, arrived * LOW_SHARE)
        totals = np.cumsum(curves, axis=0)
        # A later frame that outgrows the whole buffer will be cut down when its turn comes.
        totals[1:] -= np.cumsum(np.maximum(curves[1:] - (1 - RESERVE) * self._size, 0), axis=0)
        loads = (
            totals / allowed[:, None]
        )  # [frame, level]; above 1, the frames so far take too much
        if beyond is not None:
            frames = max(self._size / self.refill, 1)
            spare = arrived[-1] + (frames + 1) * self.refill - RESTING * self._size
            loads = np.vstack([loads, (totals[-1] + frames * beyond) / spare])
        # Saving before the buffer spills over helps no frame after that.
        surplus = np.maximum(arrived + self.refill - self._size, 1e-3)
        used = np.minimum.accumulate(totals / surplus[:, None])  # below 1 once it has spilt
        loads[1:] = np.minimum(loads[1:], used[: len(loads) - 1])
        return level_for(loads.max(axis=0), 1.0)
