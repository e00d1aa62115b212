"""Clauses 1.1 to 1.3: notation, fields and modes; and the checks that refuse a stream."""

import numpy as np
from numpy.typing import NDArray

# Indexed [y, x]. 64 bits always suffice (1.1); only the output is narrower.
Samples = NDArray[np.int64]

INTRA, FRAME, FIELD, FAMC, SPMC, NFMC, MDMC, DPMC, MSMC, MNMC, GMC = range(11)

NO_RANGE = (1 << 62) - 1  # 2.1: the most that a field with no range may hold


class InvalidStream(ValueError):
    """The stream breaks a rule of the specification. The message is one line."""


def require(rule: object, complaint: str) -> None:
    if not rule:
        raise InvalidStream(complaint)


def ranged(name: str, value: int, low: int = 0, high: int = NO_RANGE) -> int:
    require(low <= value <= high, f"{name} is {value}, outside {low} to {high}")
    return value


def either(name: str, value: int, one: int, other: int) -> int:
    require(value in (one, other), f"{name} is {value}, neither {one} nor {other}")
    return value


def clamp(value: int, low: int, high: int) -> int:
    """1.1"""
    return min(max(value, low), high)


def clamp_each(values: Samples, low: int, high: int) -> Samples:
    """1.1: clamp, on each sample."""
    return np.minimum(np.maximum(values, low), high)


def saturate(values: Samples) -> Samples:
    """1.1"""
    return clamp_each(values, -32768, 32767)


def zeros(width: int, height: int) -> Samples:
    return np.zeros((height, width), np.int64)


def rectangle(samples: Samples, x: int, y: int, width: int, height: int) -> Samples:
    """A copy of a rectangle, with coordinates outside the array clamped to it."""
    rows = clamp_each(np.arange(y, y + height), 0, samples.shape[0] - 1)
    columns = clamp_each(np.arange(x, x + width), 0, samples.shape[1] - 1)
    return samples[rows[:, None], columns]


def field_of(samples: Samples, parity: int | None) -> Samples:
    """1.2: a field that shares its samples with the frame; for None, the frame itself."""
    return samples if parity is None else samples[parity::2]


def works_by_fields(mode: int) -> bool:
    """1.3"""
    return FIELD <= mode <= MNMC


def has_dmv(mode: int) -> bool:
    """1.3"""
    return DPMC <= mode <= MNMC
