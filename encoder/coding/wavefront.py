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
        self._log, luma = workspace.picture.tools.max_block_log, workspace.picture.planes[0]
        self._across, down = -(-luma.width >> self._log), -(-luma.height >> self._log)
        self._bands, self._block_buffer = workspace.bands, workspace.scratch.block_buffer
        self._rows = rows[:down]
        self._start = pointer(self._rows)
        self.first = Search.from_buffer(self._rows)  # pyright: ignore[reportAttributeAccessIssue]
        assign(self.first, search)
        coder = self.first.coding.coder
        coder.role, coder.size = Role.WRITE, 0
        start_coder(coder)

    def tasks(self, threads: int) -> list[list[ThreadTask[None]]]:
        """For each band, its stretches from left to right.

        Stretches slant, so that each needs only the one before it and the one above.
        """
        rows, bands = 1 << (BAND_LOG - self._log), list[list[ThreadTask[None]]]()
        length = max(-(-self._across // threads), SHORTEST_STRETCH >> self._log)
        if threads == 1:
            length += len(self._rows)
        above: dict[int, ThreadTask[None]] = {}
        for band in range(self._bands):
            own: dict[int, ThreadTask[None]] = {}
            end = min((band + 1) * rows, len(self._rows)) - 1 + self._across
            for left in range(band * rows // length * length, end, length):
                before = own.get(left - length), above.get(left) or above.get(left - length)
                own[left] = ThreadTask(
                    partial(self._search, band, left, left + length), filter(None, before)
                )
            bands.append(list(own.values()))
            above = own
        return bands

    def counters(self) -> Counter[str]:
        counted = self._rows["counters"]
        return Counter({name: int(counted[name].sum()) for name in Counters.__annotations__})

    def _search(self, band: int, left: int, right: int) -> None:
        search_stretch(self._start, self._block_buffer, _SCRATCH.start, band, left, right)
