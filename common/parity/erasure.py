"""The Reed-Solomon erasure code of a stripe (Parity, "The code").

Blocks are the rows of `uint8` arrays, whose width is a multiple of `STEP`.
"""

from collections.abc import Sequence

import numpy as np

from ...jit.language import I16, U8, Ptr, inline, kernel, pointer
from ...jit.vectors import LANES, MOST_LANES, Vector, load, store

FIELD_SIZE = 256  # a stripe has at most this many blocks, its parity included
STEP = 2 * MOST_LANES  # bytes
_POLYNOMIAL = 0x11D
_ORDER = FIELD_SIZE - 1


@inline
def _add(one: Vector, other: Vector) -> Vector:
    """Exclusive or, which LLVM makes one instruction of."""
    return (one | other) - (one & other)


@kernel
def multiply_add(
    target: Ptr[I16], sources: Ptr[I16], stride: int, factors: Ptr[U8], count: int, width: int
) -> None:
    """Adds `count` rows of `width` lanes to the target, each times its factor.

    A lane holds two bytes. `factors` has 8 bytes for each row: its factor times 1, 2, 4, ... 128.
    """
    for row in range(count):
        source = sources + row * stride
        multiples = factors + 8 * row
        for x in range(0, width, LANES):
            pairs = load(source + x, LANES)
            total = load(target + x, LANES)
            for bit in range(8):
                # Each byte is 0 or 1 here, so no product carries into its neighbour.
                total = _add(total, (pairs >> bit & 0x0101) * multiples[bit])
            store(target + x, total)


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


def _times(matrix: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    lanes = blocks.view(np.int16)
    stride = lanes.strides[0] // lanes.itemsize
    count, width = lanes.shape
    results = np.zeros((len(matrix), width), np.int16)
    multiples = _product(matrix[..., None], _POWERS[:8])
    for result, factors in zip(results, multiples, strict=True):
        multiply_add(pointer(result), pointer(lanes), stride, pointer(factors), count, width)
    return results.view(np.uint8)


def empty_blocks(count: int, block_size: int) -> np.ndarray:
    return np.zeros((count, block_size + -block_size % STEP), np.uint8)


def parity_of(stripe: np.ndarray, rows: Sequence[int]) -> np.ndarray:
    """The parity blocks of those rows."""
    return _times(_cauchy_matrix(rows, range(len(stripe))), stripe)


def recover(
    stripe: np.ndarray, lost: Sequence[int], parity: np.ndarray, rows: Sequence[int]
) -> np.ndarray:
    """The blocks in the `lost` columns, which are zeros in `stripe`, from as many parity blocks."""
    share_of_lost = parity ^ parity_of(stripe, rows)
    return _times(_inverse(_cauchy_matrix(rows, lost)), share_of_lost)
