"""Adds parity to a stream as it is written, without holding any of it back."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from math import ceil, sqrt

import numpy as np

from .erasure import FIELD_SIZE
from .groups import CHECK_SIZE, MAX_ROWS, Layout, protect
from .protection import group_size, largest_group

# Bytes, near enough, besides the blocks and their checks.
_PARITY_FRAMING = 16
_CHECKS_FRAMING = 28
_MOST_COLUMNS = FIELD_SIZE - 6  # leaves room for a few rows


def plan(start: int, size: int, tail_size: int, run_offset: int, share: float) -> Layout:
    """The layout that survives the longest burst for a share of the group's size.

    A burst may waste one block of parity, while the two lists of checks grow as blocks shrink. The
    sum is least where a block is as large as both lists. One block is given even past the budget.
    """
    covered = size + tail_size
    budget = share * covered - 2 * _CHECKS_FRAMING
    check_cost = 2 * CHECK_SIZE * covered  # over the block size, it is the size of both lists
    best_size = sqrt(check_cost)
    count = max(int((budget - best_size) / (best_size + _PARITY_FRAMING)), 1)
    rows = min(count, MAX_ROWS, max(int(_MOST_COLUMNS * count * best_size / covered), 1))
    stripes = round(count / rows)
    count = stripes * rows

    # The larger root of: count * block_size + check_cost / block_size = what is left.
    left = budget - count * _PARITY_FRAMING
    discriminant = left**2 - 4 * count * check_cost
    if left > 0 and discriminant > 0:
        block_size = (left + sqrt(discriminant)) / (2 * count)
    else:
        block_size = sqrt(check_cost / count)
    most_blocks = stripes * (FIELD_SIZE - rows) - 2  # the tail is rounded up, and may yet grow
    body_blocks = min(ceil(size / block_size), most_blocks * size // covered)
    # Nearly equal blocks, so that a burst over the body's last one touches no more than elsewhere.
    return Layout(start, size, tail_size, run_offset, ceil(size / body_blocks), stripes, rows)


class Protector:
    """Hears every byte of a stream, and gives the runs of parity that are to stand among them.

    A run comes half a group late, so that the last group is never too small to survive a burst.
    """

    def __init__(self, percent: float) -> None:
        self._share = percent / 100
        self._group_size = group_size(percent)
        self._start = 0  # the offset of the first byte that no run covers yet
        self._size = 0  # of those bytes
        self._buffer = np.empty(largest_group(percent), np.uint8).data  # starts with them

    def after(self, packets: bytes) -> bytes:
        """What must be written next; mostly nothing."""
        runs = b""
        offset = self._start + self._size + len(packets)
        waiting = deque([memoryview(packets)])
        while waiting:
            data = waiting.popleft()
            taken = min(len(data), len(self._buffer) - self._size)
            self._buffer[self._size : self._size + taken] = data[:taken]
            self._size += taken
            if self._size == len(self._buffer):
                run = self._close_group(offset + len(runs))
                runs += run
                waiting.appendleft(data[taken:])
                waiting.append(memoryview(run))
        return runs

    def ending(self, tail_at: Callable[[int], bytes]) -> bytes:
        """The last run and the packets after it, which it covers and whose offset it moves."""
        offset = self._start + self._size
        layout = plan(self._start, self._size, len(tail_at(offset)), offset, self._share)
        while len(tail := tail_at(offset + layout.run_size)) != layout.tail_size:
            layout = replace(layout, tail_size=len(tail))  # both only grow, so this ends
        return protect(layout, self._buffer[: self._size], tail) + tail

    def _close_group(self, run_offset: int) -> bytes:
        # Later groups cover this run too, which must not raise the total.
        share = self._share / (1 + self._share)
        size = self._group_size
        run = protect(plan(self._start, size, 0, run_offset, share), self._buffer[:size], b"")
        self._start += size
        self._size -= size
        self._buffer[: self._size] = self._buffer[size:]
        return run
