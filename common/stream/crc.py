"""The two checks of a packet (Container, "Basic types")."""

import numpy as np

from ...jit.language import I64, U8, U16, Ptr, Table, inline, kernel

_SLICES = 8  # bytes that one step takes, each through a table of its own


def _crc16_tables() -> np.ndarray:
    """[zeros that follow][byte]: the remainder of that byte."""
    remainders = np.arange(256) << 8
    tables = []
    for _ in range(_SLICES):
        for _ in range(8):
            remainders = (remainders << 1 & 0xFFFF) ^ (remainders >> 15) * 0x1021
        tables.append(remainders)
    return np.concatenate(tables)


def _crc32_tables() -> np.ndarray:
    """As for 16 bits, with the bits of every number in reverse."""
    remainders = np.arange(256, dtype=np.int64)
    tables = []
    for _ in range(_SLICES):
        for _ in range(8):
            remainders = (remainders >> 1) ^ (remainders & 1) * 0xEDB88320
        tables.append(remainders)
    return np.concatenate(tables)


_CRC16 = Table(U16, _crc16_tables)
_CRC32 = Table(I64, _crc32_tables)


@inline
def _row(place: int) -> int:
    """Where the table starts for the byte at this place in a step."""
    return 256 * (_SLICES - 1 - place)


@kernel
def crc16(data: Ptr[U8], size: int) -> int:
    value = 0xFFFF
    whole = size & -_SLICES
    for at in range(0, whole, _SLICES):
        carried = value
        value = 0
        for place in range(_SLICES):
            value ^= _CRC16[_row(place) + (data[at + place] ^ (carried << 8 * place >> 8 & 255))]
    for at in range(whole, size):
        value = (value << 8 & 0xFFFF) ^ _CRC16[data[at] ^ value >> 8]
    return value


@kernel
def crc32(data: Ptr[U8], size: int) -> int:
    value = 0xFFFFFFFF
    whole = size & -_SLICES
    for at in range(0, whole, _SLICES):
        carried = value
        value = 0
        for place in range(_SLICES):
            value ^= _CRC32[_row(place) + (data[at + place] ^ (carried >> 8 * place & 255))]
    for at in range(whole, size):
        value = (value >> 8) ^ _CRC32[data[at] ^ value & 255]
    return value ^ 0xFFFFFFFF
