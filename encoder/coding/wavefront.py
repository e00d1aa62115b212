"""Cuts the search of a picture into tasks. How it is cut changes no decision."""

import threading
from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from ...common.buffers.workspace import Workspace
from ...common.picture.bands import BAND_LOG
from ...common.runtime.scheduler import ThreadTask
from ...common.syntax.coder import Role, start_coder
from ...jit.language import aligned_array, assign, pointer
from ..search.rows import search_stretch
from ..search.state import Counters, Scratch, Search

SHORTEST_STRETCH = 128  # luma columns; shorter ones spend too much of their time under the GIL


class _ThreadScratch(threading.local):
    def __init__(self) -> None:
        self.start: Any = pointer(aligned_array(Scratch, 1))


_SCRATCH = _ThreadScratch()


class Wavefront:
    """The rows of one search. The first starts as a copy of `search`, after its opening."""

    def __init__(self, search: Search, workspace: Workspace, rows: np.ndarray) -> None:
        """`rows` is room for a `Search` for each row of superblocks."""
        luma = workspace.picture.planes[0]
        self._log = workspace.picture.tools.max_block_log
        self._across = -(-luma.width >> self._log)
        self._rows = rows[: -(-luma.height >> self._log)]
        self._start: Any = pointer(self._rows)
        self._bands = workspace.bands
        self._block_buffer = workspace.scratch.block_buffer
        self.first = Search.from_address(self._start.address)  # pyright: ignore[reportAttributeAccessIssue]
        assign(self.first, search)
        coder = self.first.coding.coder
        coder.role = Role.WRITE
        coder.size = 0  # no room, so its bytes go nowhere
        start_coder(coder)

    def tasks(self, threads: int) -> list[list[ThreadTask[None]]]:
        """For each band, its stretches from left to right.

        A stretch holds the superblocks whose column plus row lies in some range. So stretches
        slant, and each needs only the one before it and the one above.
        """
        rows_per_band = 1 << (BAND_LOG - self._log)
        length = max(-(-self._across // threads), SHORTEST_STRETCH >> self._log)
        if threads == 1:  # one stretch for the whole band
            length += len(self._rows)
        bands: list[list[ThreadTask[None]]] = []
        above: dict[int, ThreadTask[None]] = {}  # by where they start
        for band in range(self._bands):
            first_row = band * rows_per_band
            last_row = min(first_row + rows_per_band, len(self._rows)) - 1
            own: dict[int, ThreadTask[None]] = {}
            for left in range(first_row // length * length, last_row + self._across, length):
                before = own.get(left - length)
                over = above.get(left) or above.get(left - length)
                search = partial(self._search, band, left, left + length)
                own[left] = ThreadTask(search, filter(None, (before, over)))
            bands.append(list(own.values()))
            above = own
        return bands

    def counters(self) -> Counter[str]:
        counted = self._rows["counters"]
        return Counter({name: int(counted[name].sum()) for name in Counters.__annotations__})

    def _search(self, band: int, left: int, right: int) -> None:
        search_stretch(self._start, self._block_buffer, _SCRATCH.start, band, left, right)
