"""The Reed-Solomon erasure code of a stripe (Parity, "The code")."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...jit.language import I16, U8, Ptr, inline, kernel, pointer
from ...jit.vectors import LANES, MOST_LANES, Vector, load, splat, store

FIELD_SIZE = 256  # a stripe has at most this many blocks, its parity included
_POLYNOMIAL = 0x11D
_ORDER = FIELD_SIZE - 1
_BATCH = 32  # blocks that are multiplied at once, and so stay in the CPU's cache

Block = bytes | memoryview  # one that is short stands for itself and then zeros


@inline
def _add(one: Vector, other: Vector) -> Vector:
    """Exclusive or, which LLVM makes one instruction of."""
    return (one | other) - (one & other)


@inline
def _doubled(pairs: Vector) -> Vector:
    """Both bytes of each lane, times 2."""
    carries = pairs >> 7 & 0x0101
    return _add((pairs & 0x7F7F) << 1, carries * (_POLYNOMIAL - FIELD_SIZE))


@kernel
def combine(target: Ptr[I16], rows: Ptr[I16], factors: Ptr[U8], count: int, width: int) -> None:
    """The sum of `count` rows, each times its factor. `width` is a multiple of `LANES`.

    Horner's rule runs over the factors' bits, so the rows are only ever added.
    """
    for x in range(0, width, LANES):
        store(target + x, splat(0, LANES))
    for bit in range(7, -1, -1):
        for x in range(0, width, LANES):
            store(target + x, _doubled(load(target + x, LANES)))
        for index in range(count):
            if factors[index] >> bit & 1:
                row = rows + index * width
                for x in range(0, width, LANES):
                    store(target + x, _add(load(target + x, LANES), load(row + x, LANES)))


def _powers_of_two() -> np.ndarray:
    powers = [1]
    while len(powers) < _ORDER:
        doubled = powers[-1] << 1
        powers.append(doubled ^ _POLYNOMIAL if doubled >= FIELD_SIZE else doubled)
    return np.array(powers, np.uint8)


_POWERS = _powers_of_two()
_LOGARITHMS = np.zeros(FIELD_SIZE, int)
_LOGARITHMS[_POWERS] = np.arange(_ORDER)


def _product(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    product = _POWERS[(_LOGARITHMS[one] + _LOGARITHMS[other]) % _ORDER]
    return product * ((one != 0) & (other != 0))


def _reciprocal(values: np.ndarray) -> np.ndarray:
    return _POWERS[-_LOGARITHMS[values] % _ORDER]


def _cauchy_matrix(rows: Sequence[int], columns: Sequence[int]) -> np.ndarray:
    return _reciprocal(np.bitwise_xor.outer(_ORDER - np.array(rows, int), np.array(columns, int)))


def _inverse(matrix: np.ndarray) -> np.ndarray:
    """By Gauss-Jordan elimination. No minor of a Cauchy matrix is 0, so no pivot is."""
    size = len(matrix)
    both = np.hstack([matrix, np.eye(size, dtype=np.uint8)])
    for place in range(size):
        pivot_row = _product(both[place], _reciprocal(both[place, place]))
        both ^= _product(both[:, place, None], pivot_row)
        both[place] = pivot_row
    return both[:, size:]


def _times(matrix: np.ndarray, blocks: Sequence[Block], size: int) -> np.ndarray:
    width = -(-size // (2 * MOST_LANES)) * MOST_LANES
    batch = np.empty((min(_BATCH, len(blocks)), 2 * width), np.uint8)
    term = np.empty(2 * width, np.uint8)
    results = np.zeros((len(matrix), size), np.uint8)
    for first in range(0, len(blocks), _BATCH):
        some = blocks[first : first + _BATCH]
        for row, block in zip(batch, some, strict=False):
            row.data[: len(block)] = block
            row[len(block) : size] = 0
        for result, factors in zip(results, matrix, strict=True):
            combine(pointer(term), pointer(batch), pointer(factors, first), len(some), width)
            result ^= term[:size]
    return results


def parity_of(stripe: Sequence[Block], rows: Sequence[int], size: int) -> list[bytes]:
    """The parity blocks of those rows."""
    return list(map(bytes, _times(_cauchy_matrix(rows, range(len(stripe))), stripe, size)))


def recover(stripe: Sequence[Block], parity: Mapping[int, bytes], size: int) -> list[bytes]:
    """A stripe's empty blocks, from as many parity blocks, which are given by their rows."""
    lost = [column for column, block in enumerate(stripe) if not block]
    rows = list(parity)
    # What the parity has beyond the share of the known blocks is the share of the lost ones.
    known_and_parity = np.hstack(
        [_cauchy_matrix(rows, range(len(stripe))), np.eye(len(rows), dtype=np.uint8)]
    )
    shares = _times(known_and_parity, [*stripe, *parity.values()], size)
    solved = _times(_inverse(_cauchy_matrix(rows, lost)), list(map(bytes, shares)), size)
    return list(map(bytes, solved))
