"""The vector type and its operations, as kernels see them.

LLVM maps vectors of any length onto AVX-512, AVX2, SSE or NEON, with the same results. The
operators and `abs` work lane by lane, wrap at the lane's width, and spread a plain
integer over all lanes. A "group" is eight 16-bit lanes: shuffles inside one are cheap everywhere.

The bodies here run only when kernels are interpreted; `vector_rules` has their machine code.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .language import Const, Ptr
from .pointers import plain


class TargetLanes(int):
    """Inside a kernel the compiler puts its target's number in place of this one."""


GROUP = 8
LANES = TargetLanes(16)  # the 16-bit lanes that work best: 16 or `MOST_LANES`
MOST_LANES = 32
_LANE_TYPES = {size: np.dtype(f"i{max(size, 2)}") for size in (1, 2, 4, 8)}  # by bytes as stored


def _lanewise(operation: np.ufunc) -> Callable[["Vector", "Vector | int"], "Vector"]:
    return lambda vector, other: Vector(operation(vector.lanes, vector.like(other)))


class Vector:
    """Signed integer lanes of 16, 32 or 64 bits, or a mask that a comparison gives."""

    __slots__ = ("lanes",)

    def __init__(self, lanes: np.ndarray) -> None:
        self.lanes = lanes

    __add__ = _lanewise(np.add)
    __sub__ = _lanewise(np.subtract)
    __mul__ = _lanewise(np.multiply)
    __and__ = _lanewise(np.bitwise_and)
    __or__ = _lanewise(np.bitwise_or)
    __lshift__ = _lanewise(np.left_shift)
    __rshift__ = _lanewise(np.right_shift)
    __lt__ = _lanewise(np.less)
    __gt__ = _lanewise(np.greater)

    def __neg__(self) -> "Vector":
        return Vector(-self.lanes)

    def __abs__(self) -> "Vector":
        return Vector(abs(self.lanes))

    def __repr__(self) -> str:
        return str(self.lanes.astype(int).tolist())

    def like(self, other: "Vector | int") -> Any:
        """The other's lanes, or a number cut to the width of ours."""
        return other.lanes if isinstance(other, Vector) else _cut(other, self.lanes.dtype)


@functools.lru_cache(maxsize=4096)
def _cut(number: int, dtype: np.dtype) -> np.ndarray:
    return np.array(number, np.int64).astype(dtype)


def _shuffled(order: Callable[..., np.ndarray], constant: int, *sources: Vector) -> Vector:
    """`order` maps the lane numbers of each source, and the constant, to those that are taken."""
    lanes = sources[0].lanes if len(sources) == 1 else np.concatenate([s.lanes for s in sources])
    return Vector(lanes.take(_taken(order, constant, len(sources), len(lanes))))


@functools.cache
def _taken(order: Callable[..., np.ndarray], constant: int, sources: int, lanes: int) -> np.ndarray:
    return order(np.arange(lanes).reshape(sources, -1), constant).ravel()


def load(source: Ptr[Any], lanes: Const) -> Vector:
    """Consecutive numbers. Bytes become 16-bit lanes."""
    numbers = plain(source).numbers(lanes)
    return Vector(numbers.astype(_LANE_TYPES[numbers.itemsize]))


def load_like(source: Ptr[Any], model: Vector) -> Vector:
    """As `load`, with as many lanes as `model` has."""
    return load(source, len(model.lanes))


def store(target: Ptr[Any], vector: Vector) -> None:
    """Lanes wider than the target's numbers lose their high bits."""
    plain(target).numbers(len(vector.lanes))[:] = vector.lanes


def prefetch(source: Ptr[Any]) -> None:
    """Ask for the cache line of a number that will soon be wanted. Any address is safe."""


def load_pair(source: Ptr[Any], lanes: Const) -> Vector:
    """Two consecutive 16-bit numbers, repeated to fill the lanes."""
    return Vector(plain(source).numbers(2).view(np.int32).repeat(lanes // 2).view(np.int16))


def load_four(source: Ptr[Any], lanes: Const) -> Vector:
    """Four consecutive 16-bit numbers, repeated to fill the lanes."""
    return Vector(np.tile(plain(source).numbers(4), lanes // 4))


def splat(value: int, lanes: Const) -> Vector:
    """16-bit lanes that all hold `value`."""
    return Vector(np.zeros(lanes, np.int16)) + value


def lane_numbers(lanes: Const) -> Vector:
    """The 16-bit lanes 0, 1, 2, ..."""
    return Vector(np.arange(lanes, dtype=np.int16))


def widen(vector: Vector) -> Vector:
    """The same values in lanes of twice the width."""
    return Vector(vector.lanes.astype(_LANE_TYPES[2 * vector.lanes.itemsize]))


def narrow(vector: Vector) -> Vector:
    """The values in lanes of half the width, saturated."""
    size = vector.lanes.itemsize // 2
    limit = 1 << (8 * size - 1)
    return Vector(clip(vector, -limit, limit - 1).lanes.astype(_LANE_TYPES[size]))


def dot_pairs(left: Vector, right: Vector) -> Vector:
    """Multiply 16-bit lanes and add the products two by two, into half as many 32-bit lanes."""
    products = left.lanes.astype(np.int32) * right.lanes.astype(np.int32)
    return Vector(products[::2] + products[1::2])


def zip_low(left: Vector, right: Vector, run: Const) -> Vector:
    """In each group, interleave the first four lanes of both vectors, `run` lanes at a time."""
    return _shuffled(_low_runs, run, left, right)


def zip_high(left: Vector, right: Vector, run: Const) -> Vector:
    """As `zip_low`, for the last four lanes of each group."""
    return _shuffled(_high_runs, run, left, right)


def _low_runs(numbers: np.ndarray, run: int) -> np.ndarray:
    return np.moveaxis(numbers.reshape(2, -1, 2, GROUP // 2 // run, run)[:, :, 0], 0, 2)


def _high_runs(numbers: np.ndarray, run: int) -> np.ndarray:
    return _low_runs(numbers, run) + GROUP // 2


def neighbour_pairs(vector: Vector, start: Const) -> Vector:
    """In each group: lanes start, start + 1, start + 1, start + 2, ... start + 3, start + 4."""
    return _shuffled(_neighbours, start, vector)


def _neighbours(numbers: np.ndarray, start: int) -> np.ndarray:
    return numbers.reshape(-1, GROUP)[:, start + (np.arange(GROUP) + 1) // 2]


def pack(low: Vector, high: Vector) -> Vector:
    """Saturate 32-bit sums of `zip_low` and `zip_high` pairs to 16 bits, back in their order."""
    return narrow(_shuffled(_runs_in_turn, GROUP // 2, low, high))


def _runs_in_turn(numbers: np.ndarray, run: int) -> np.ndarray:
    return numbers.reshape(2, -1, run).swapaxes(0, 1)


def interleave(left: Vector, right: Vector) -> Vector:
    """left[0], right[0], left[1], right[1], ...: twice as many lanes."""
    return _shuffled(_runs_in_turn, 1, left, right)


def swap(vector: Vector, distance: Const) -> Vector:
    """Lane i takes the value of lane i XOR distance."""
    return _shuffled(np.bitwise_xor, distance, vector)


def stretch(vector: Vector, times: Const) -> Vector:
    """Repeat each lane."""
    return Vector(vector.lanes.repeat(times))


def head(vector: Vector, lanes: Const) -> Vector:
    """The first lanes."""
    return Vector(vector.lanes[:lanes])


def tail(vector: Vector, lanes: Const) -> Vector:
    """The last lanes."""
    return Vector(vector.lanes[-lanes:])


def join(left: Vector, right: Vector) -> Vector:
    """One after the other: twice as many lanes."""
    return Vector(np.concatenate([left.lanes, right.lanes]))


def where(mask: Vector, chosen: Vector | int, otherwise: Vector | int) -> Vector:
    """Lane by lane, one of two values. At least one of them is a vector."""
    model = chosen if isinstance(chosen, Vector) else otherwise
    assert isinstance(model, Vector)
    return Vector(np.where(mask.lanes, model.like(chosen), model.like(otherwise)))


def clip(vector: Vector, low: Vector | int, high: Vector | int) -> Vector:
    """Limit each lane to the range."""
    return at_most(Vector(np.maximum(vector.lanes, vector.like(low))), high)


def larger(one: Vector, other: Vector) -> Vector:
    """`max`, lane by lane."""
    return Vector(np.maximum(one.lanes, other.lanes))


def at_most(vector: Vector, high: Vector | int) -> Vector:
    """`min`, lane by lane."""
    return Vector(np.minimum(vector.lanes, vector.like(high)))


def total(vector: Vector) -> int:
    """The sum of the lanes, computed at their own width."""
    return int(vector.lanes.sum(dtype=vector.lanes.dtype))


def mask_bits(mask: Vector) -> int:
    """A mask as an integer, lane 0 in the lowest bit."""
    return int.from_bytes(np.packbits(mask.lanes, bitorder="little").tobytes(), "little")


def divide(dividend: Vector, divisor: Vector) -> Vector:
    """The exact quotient, rounded towards zero, of 32-bit lanes below 2^23. No divisor is 0."""
    return Vector((dividend.lanes / divisor.lanes).astype(np.int32))
