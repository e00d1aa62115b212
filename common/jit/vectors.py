"""The vector type and its operations, as kernels see them. `vector_rules` generates their code.

LLVM maps vectors of any length onto AVX-512, AVX2, SSE or NEON, with the same results. The
operators and `abs` work lane by lane, wrap at the lane's width, and spread a plain
integer over all lanes. A "group" is eight 16-bit lanes: shuffles inside one are cheap everywhere.
"""

from typing import Any

from .language import Const, Ptr


class Vector:
    """Signed integer lanes of 16, 32 or 64 bits, or a mask that a comparison gives."""

    def __add__(self, other: "Vector | int") -> "Vector": ...
    def __sub__(self, other: "Vector | int") -> "Vector": ...
    def __mul__(self, other: "Vector | int") -> "Vector": ...
    def __and__(self, other: "Vector | int") -> "Vector": ...
    def __or__(self, other: "Vector | int") -> "Vector": ...
    def __lshift__(self, other: "Vector | int") -> "Vector": ...
    def __rshift__(self, other: "Vector | int") -> "Vector": ...
    def __lt__(self, other: "Vector | int") -> "Vector": ...
    def __gt__(self, other: "Vector | int") -> "Vector": ...
    def __neg__(self) -> "Vector": ...
    def __abs__(self) -> "Vector": ...


def load(source: Ptr[Any], lanes: Const) -> Vector:
    """Consecutive numbers. Bytes become 16-bit lanes."""
    ...


def load_like(source: Ptr[Any], model: Vector) -> Vector:
    """As `load`, with as many lanes as `model` has."""
    ...


def store(target: Ptr[Any], vector: Vector) -> None:
    """Lanes wider than the target's numbers lose their high bits."""


def load_pair(source: Ptr[Any], lanes: Const) -> Vector:
    """Two consecutive 16-bit numbers, repeated to fill the lanes."""
    ...


def splat(value: int, lanes: Const) -> Vector:
    """16-bit lanes that all hold `value`."""
    ...


def lane_numbers(lanes: Const) -> Vector:
    """The 16-bit lanes 0, 1, 2, ..."""
    ...


def widen(vector: Vector) -> Vector:
    """The same values in lanes of twice the width."""
    ...


def narrow(vector: Vector) -> Vector:
    """The values in lanes of half the width, saturated."""
    ...


def dot_pairs(left: Vector, right: Vector) -> Vector:
    """Multiply 16-bit lanes and add the products two by two, into half as many 32-bit lanes."""
    ...


def zip_low(left: Vector, right: Vector, run: Const) -> Vector:
    """In each group, interleave the first four lanes of both vectors, `run` lanes at a time."""
    ...


def zip_high(left: Vector, right: Vector, run: Const) -> Vector:
    """As `zip_low`, for the last four lanes of each group."""
    ...


def neighbour_pairs(vector: Vector, start: Const) -> Vector:
    """In each group: lanes start, start + 1, start + 1, start + 2, ... start + 3, start + 4."""
    ...


def pack(low: Vector, high: Vector) -> Vector:
    """Saturate 32-bit sums of `zip_low` and `zip_high` pairs to 16 bits, back in their order."""
    ...


def interleave(left: Vector, right: Vector) -> Vector:
    """left[0], right[0], left[1], right[1], ...: twice as many lanes."""
    ...


def swap(vector: Vector, distance: Const) -> Vector:
    """Lane i takes the value of lane i XOR distance."""
    ...


def stretch(vector: Vector, times: Const) -> Vector:
    """Repeat each lane."""
    ...


def head(vector: Vector, lanes: Const) -> Vector:
    """The first lanes."""
    ...


def where(mask: Vector, chosen: Vector | int, otherwise: Vector | int) -> Vector:
    """Lane by lane, one of two values. At least one of them is a vector."""
    ...


def clip(vector: Vector, low: Vector | int, high: Vector | int) -> Vector:
    """Limit each lane to the range."""
    ...


def larger(one: Vector, other: Vector) -> Vector:
    """`max`, lane by lane."""
    ...


def at_most(vector: Vector, high: Vector | int) -> Vector:
    """`min`, lane by lane."""
    ...


def total(vector: Vector) -> int:
    """The sum of the lanes, computed at their own width."""
    ...


def mask_bits(mask: Vector) -> int:
    """A mask as an integer, lane 0 in the lowest bit."""
    ...


def divide(dividend: Vector, divisor: Vector) -> Vector:
    """The exact quotient, rounded towards zero, of 32-bit lanes below 2^23. No divisor is 0."""
    ...
