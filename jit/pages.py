"""Large pieces of memory. The first touch of a page costs far more than a kernel's pass over it."""

import itertools
import mmap
import weakref

import numpy as np

CACHE_LINE = 64  # bytes; a vector that straddles two takes twice as long to load
HUGE_PAGE = 2 << 20
_SMALL = 1 << 20
# Pieces start at different places in a huge page, or else they would compete for the same lines
# of a cache.
_STARTS = itertools.cycle(range(0, 1 << 17, 133 * CACHE_LINE))


def dense_zeros(size: int) -> np.ndarray:
    """Bytes that will all be used. numpy asks for huge pages, which this lines up with."""
    alignment = HUGE_PAGE if size >= HUGE_PAGE else CACHE_LINE
    start = next(_STARTS) % alignment
    room = np.zeros(alignment + start + size, np.uint8)
    start += -room.ctypes.data % alignment
    return room[start : start + size]


def sparse_zeros(size: int) -> np.ndarray:
    """Bytes of which only scattered parts will be used. Small pages leave the rest untouched."""
    if size < _SMALL:
        return dense_zeros(size)
    try:
        return np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), np.uint8)
    except OSError as error:
        raise MemoryError from error


def touch(zeros: np.ndarray) -> None:
    """Has the system provide the pages of these bytes now. Other threads run meanwhile."""
    zeros[:: mmap.PAGESIZE] = 0


class Recycler:
    """Lends arrays of one size. Each comes back by itself, once nothing refers to it or its views.

    Threads may share one.
    """

    def __init__(self, size: int, most_spare: int) -> None:
        self._size = size
        self._most_spare = most_spare
        self._spare: list[memoryview] = []

    def take(self) -> np.ndarray:
        """Bytes with any values."""
        try:
            memory = self._spare.pop()
        except IndexError:
            memory = dense_zeros(self._size).data
        # Views keep this array alive, and not just what it lies on, since that is no array.
        lent = np.frombuffer(memory, np.uint8)
        weakref.finalize(lent, _take_back, weakref.ref(self), memory).atexit = False  # pyright: ignore
        return lent


def _take_back(owner: "weakref.ref[Recycler]", memory: memoryview) -> None:
    recycler = owner()
    if recycler and len(recycler._spare) < recycler._most_spare:
        recycler._spare.append(memory)
