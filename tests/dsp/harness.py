"""Runs a kernel and its twin on the same input, and watches the memory around the output."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from svmc.jit.language import pointer

GUARD_ROWS, GUARD_COLUMNS = 10, 48
CASES = {}  # for each kernel, the function that makes a Call of it from a Draw


def case(*kernels):
    def register(make):
        CASES.update(dict.fromkeys(kernels, make))
        return make

    return register


class Area:
    """A rectangle of numbers in the middle of random ones, which no result may depend on."""

    def __init__(self, rng, values, stride, dtype, spill):
        self.height, self.width = np.atleast_2d(values).shape
        self.stride = stride or self.width + GUARD_COLUMNS + int(rng.integers(8))
        self.origin = GUARD_ROWS * self.stride + GUARD_COLUMNS + int(rng.integers(8))
        size = 2 * self.origin + self.height * self.stride
        self.memory = np.frombuffer(bytearray(rng.bytes(size * np.dtype(dtype).itemsize)), dtype)
        self.memory[self.places(self.height, self.width)] = values
        self.given, self.spill = np.array(values, np.int64), spill

    def places(self, rows, columns):
        return self.origin + np.arange(rows)[:, None] * self.stride + np.arange(columns)

    def at(self, row=0, column=0):
        return pointer(self.memory, self.origin + row * self.stride + column)

    def read(self):
        return self.memory[self.places(self.height, self.width)].reshape(self.given.shape)


class Draw:
    """Seeded input. Odd seeds give the worst cases, and no seed gives the benchmark's."""

    def __init__(self, seed=None):
        self.rng, self.timed = np.random.default_rng(seed or 0), seed is None
        self.worst = bool(seed and seed % 2)
        self.areas = []
        self.depth = self.pick([8, 10, 10], 10)
        self.peak = (1 << self.depth) - 1

    def pick(self, options, timed):
        return timed if self.timed else options[self.rng.integers(len(options))]

    def numbers(self, shape, low, high):
        if not self.worst:
            return self.rng.integers(low, high + 1, shape)
        # Only the ends of the range: alike throughout, in stripes, as a chessboard, or at random.
        grids = np.indices(np.atleast_1d(shape))
        pattern = sum(grid >> self.pick([0, 1, 2, 12, 12], 0) for grid in grids)
        pattern = pattern + self.rng.integers(0, 2, self.pick([1, 1, shape], 1))
        return np.where(pattern & 1, high, low)

    def samples(self, *shape):
        """Noise, or gentle slopes and steps that pass the filters' thresholds."""
        if self.worst or self.pick([True, False, False], False):
            return self.numbers(shape, 0, self.peak)
        roughness = self.pick([0.3, 1, 3, 10], 3)
        walks = (self.rng.normal(0, roughness, shape).cumsum(axis) for axis in range(len(shape)))
        level = self.pick([0, self.peak // 2, self.peak], self.peak // 2)
        return np.rint(level + sum(walks)).clip(0, self.peak).astype(np.int64)

    def area(self, values, stride=None, dtype=np.int16, spill=None):
        """`spill` is the rows and columns that the kernel may write, if more than it must."""
        self.areas.append(Area(self.rng, values, stride, dtype, spill))
        return self.areas[-1]

    def blank(self, shape, stride=None, dtype=np.int16, spill=None):
        return self.area(self.rng.integers(0, 100, shape), stride, dtype, spill)


@dataclass
class Call:
    """`twin()` gives what the kernel leaves in `target`, or else what it returns."""

    arguments: tuple[Any, ...]
    twin: Callable[[], Any]
    target: Area | None = None
    observe: Callable[[], Any] | None = None  # for results in records: compared in its place

    @property
    def native_arguments(self):
        return [value.at() if isinstance(value, Area) else value for value in self.arguments]


def check(kernel, make, seed):
    draw = Draw(seed)
    call = make(draw, kernel)
    where = f"seed {seed}, numbers {[n for n in call.arguments if isinstance(n, int | float)]}"
    before = [area.memory.copy() for area in draw.areas]
    result = kernel(*call.native_arguments)
    if call.target:
        result = (call.observe or call.target.read)()
    np.testing.assert_array_equal(result, call.twin(), where)
    for area, old in zip(draw.areas, before, strict=True):
        changed = area.memory != old
        if area is call.target:
            changed[area.places(area.height, area.width)] = False
            changed[area.places(*area.spill or (0, 0))] = False
        assert not changed.any(), f"a stray write: {where}"
