"""A curve gives bits at each of `LEVELS`, and never rises. Sums of curves are curves."""

import numpy as np

# At 0 every quantiser is the finest. Past 63 only lambda rises, and at the top a
# frame is little more than its header.
LOWEST, HIGHEST = 0.0, 96.0
LEVELS = np.linspace(LOWEST, HIGHEST, 49)


def bits_at(curve: np.ndarray, level: float) -> float:
    return float(np.interp(level, LEVELS, curve))


def coarser(curve: np.ndarray, change: float) -> np.ndarray:
    """The curve of frames that are coded `change` above the level."""
    return np.interp(LEVELS + change, LEVELS, curve)


def level_for(curve: np.ndarray, bits: float) -> float:
    """The lowest level that takes at most `bits`; the highest if there is none."""
    over = np.flatnonzero(curve > bits)
    if not over.size:
        return LOWEST
    last = int(over[-1])
    if last == len(LEVELS) - 1:
        return HIGHEST
    share = (curve[last] - bits) / (curve[last] - curve[last + 1])
    return float(LEVELS[last] + share * (LEVELS[1] - LEVELS[0]))
