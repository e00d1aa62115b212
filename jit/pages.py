"""Large pieces of memory. The first touch of a page costs far more than a kernel's pass over it."""

import contextlib
import itertools
import mmap
import sys
import weakref

import numpy as np

CACHE_LINE = 64  # bytes; a vector that straddles two takes twice as long to load
HUGE_PAGE = 2 << 20
# Pieces start at different places in a huge page, or else they would compete for the same lines
# of a cache.
_STAGGERS = itertools.cycle(range(0, 1 << 17, 133 * CACHE_LINE))


def from_cache_line(room: np.ndarray) -> np.ndarray:
    """All but `CACHE_LINE` of these bytes, from the start of a cache line."""
    return room[-room.ctypes.data % CACHE_LINE :][: room.size - CACHE_LINE]


def dense_zeros(size: int) -> np.ndarray:
    """Bytes that will all be used: in huge pages, as far as they fill those."""
    if size < HUGE_PAGE:
        return from_cache_line(np.zeros(CACHE_LINE + size, np.uint8))
    stagger = next(_STAGGERS)
    mapping = _map(HUGE_PAGE + stagger + size)
    room = np.frombuffer(mapping, np.uint8)
    start = -room.ctypes.data % HUGE_PAGE
    if sys.platform == "linux":
        with contextlib.suppress(OSError):  # a kernel without them
            mapping.madvise(mmap.MADV_HUGEPAGE, start, (stagger + size) & -HUGE_PAGE)
    return room[start + stagger :][:size]


def sparse_zeros(size: int) -> np.ndarray:
    """Bytes of which only scattered parts will be used. Small pages leave the rest untouched."""
    return dense_zeros(size) if size < HUGE_PAGE else np.frombuffer(_map(size), np.uint8)


def _map(size: int) -> mmap.mmap:
    try:
        return mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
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
