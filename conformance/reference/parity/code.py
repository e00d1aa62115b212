"""Parity, "The code": Reed–Solomon in Cauchy form, over GF(256)."""

import numpy as np
from numpy.typing import NDArray

Elements = NDArray[np.uint8]


def product_table() -> Elements:
    """Indexed by the two factors."""
    table = np.zeros((256, 256), np.int64)
    elements = np.arange(256)
    shifted = elements  # times x^bit
    for bit in range(8):
        table ^= np.outer(elements >> bit & 1, shifted)
        shifted = (shifted << 1) ^ (shifted >> 7) * 0x11D
    return table.astype(np.uint8)


PRODUCT = product_table()
INVERSE: list[int] = np.argmax(PRODUCT == 1, axis=1).tolist()


def factor(row: int, column: int) -> int:
    return INVERSE[(255 - row) ^ column]


def parity_block(row: int, columns: dict[int, bytes], block_size: int) -> Elements:
    """The sum over these columns of a stripe. A short block's padding adds nothing."""
    total = np.zeros(block_size, np.uint8)
    for column, block in columns.items():
        total[: len(block)] ^= PRODUCT[factor(row, column)][np.frombuffer(block, np.uint8)]
    return total


def solve_stripe(
    good: dict[int, bytes], lost: list[int], parity: dict[int, bytes], block_size: int
) -> list[bytes]:
    """Parity, "Mending", step 4: the lost columns, padded. `parity` is by row."""
    count = len(lost)
    # An equation is the factors of the lost columns, and then the bytes of their sum.
    equations = np.zeros((count, count + block_size), np.uint8)
    for equation, row in zip(equations, parity, strict=False):
        equation[:count] = [factor(row, column) for column in lost]
        equation[count:] = np.frombuffer(parity[row], np.uint8)
        equation[count:] ^= parity_block(row, good, block_size)
    for pivot in range(count):
        # Every square part has an inverse, so no pivot is 0 and no rows need swapping.
        equations[pivot] = PRODUCT[INVERSE[equations[pivot, pivot]]][equations[pivot]]
        for other in range(count):
            if other != pivot:
                equations[other] ^= PRODUCT[equations[other, pivot]][equations[pivot]]
    return [equation[count:].tobytes() for equation in equations]
