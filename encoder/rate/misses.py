"""Says why a stream missed its bit rate. A reason must hold for the whole clip."""

from collections import deque

import numpy as np

from .curves import HIGHEST, LOWEST, bits_at

MISS_WARNING = 0.05  # of the rate
# The curves are estimates. A rate is called out of reach only if it would still be so with this
# many times the change that they promise.
CAUTION = 2.0
BUFFERS_SHARE = 0.5  # of a shortfall: the buffer is the reason if it withheld this much


LAST_PART = 16  # frames: a group, so that cheap B frames are judged together with their anchor


class MissExplainer:
    """Adds up how far other levels could have moved the bits of the frames that were coded."""

    def __init__(self) -> None:
        self._count = 0
        self._could_add = 0.0  # at the lowest level
        self._could_save = 0.0  # at the highest
        self._withheld = 0.0  # by the buffer
        self._last_part: deque[tuple[float, float]] = deque(maxlen=LAST_PART)  # least, most bits

    def add(self, bits: int, curve: np.ndarray, level: float, wanted_level: float) -> None:
        """A frame was coded at `level`. Without a buffer it would have had `wanted_level`."""
        on_curve = bits_at(curve, level)
        could_add = bits_at(curve, LOWEST) - on_curve
        could_save = on_curve - bits_at(curve, HIGHEST)
        self._count += 1
        self._could_add += could_add
        self._could_save += could_save
        self._withheld += bits_at(curve, wanted_level) - on_curve
        self._last_part.append((bits - could_save, bits + could_add))

    def warnings(self, spent: int, bitrate: int, seconds: float) -> list[str]:
        reached = spent / seconds
        if abs(reached / bitrate - 1) <= MISS_WARNING:
            return []
        reason = self._reason(spent, bitrate * seconds)
        return [f"the bit rate is {reached / 1000:,.1f} kb/s, not {bitrate / 1000:,.1f}: {reason}"]

    def _reason(self, spent: int, budget: float) -> str:
        frame_budget = budget / self._count
        least_of_late, most_of_late = np.mean(self._last_part, axis=0)
        if spent > budget:
            if spent - CAUTION * self._could_save > budget:
                return "even the lowest quality takes more"
            if least_of_late > frame_budget:
                return "the last part takes more, even at the lowest quality"
        else:
            if spent + CAUTION * self._could_add < budget:
                return "even the highest quality takes less"
            if self._withheld > BUFFERS_SHARE * (budget - spent):
                return "maxrate and bufsize held it down"
            if most_of_late < frame_budget:
                return "the last part is too simple to use the bits that were left for it"
        return "the clip ended before the difference was made up"
