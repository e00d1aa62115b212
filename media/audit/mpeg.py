"""Walks MPEG's transport and program streams (ITU-T H.222.0).

Neither states its length, and a capture of either starts and ends wherever it happens to.
"""

import re

import numpy as np

from ...common.tracks.provenance import Concern
from ..transport.packets import LOOK_AHEAD, NULL_PID, PACKET_SIZE, STRIDES, PacketRun, find_run
from .window import ByteWindow, Observation, Waiting

_BATCH = 1 << 18  # bytes of packets that are looked at together
_ASSOCIATION_PID = 0
_PACK_START = re.compile(b"\0\0\1\xba")
_NOT_ZERO = re.compile(b"[^\0]")
_PACK, _PROGRAM_END = 0xBA, 0xB9
_SECTOR = 2048
_LONGEST_FILL = 64  # zeros between packs; a Video CD has 20


def walk_transport_stream(window: ByteWindow) -> Waiting[None]:
    counters = _Continuity(window)
    stride = yield from _find_packets(window, allowed=max(STRIDES))
    while stride:
        data = yield from window.peek(_BATCH, 4 * _BATCH)
        run = PacketRun.at(data, 0, stride)
        if run:
            counters.check(run)
            yield from window.skip(len(run) * stride)
        elif len(data) < PACKET_SIZE:
            if data:
                window.observe(Concern.CUT_OFF, "")
            return
        else:
            stride = yield from _find_packets(window, allowed=0)


def _find_packets(window: ByteWindow, allowed: int) -> Waiting[int]:
    """Their stride, or 0 at the end. More than `allowed` bytes before them are reported."""
    start = window.offset
    while True:
        data = yield from window.peek(_BATCH)
        found = find_run(data)
        is_last = len(data) < _BATCH
        window.drop(found[0] if found else len(data) - (0 if is_last else LOOK_AHEAD))
        if found or is_last:
            break
    if window.offset - start > allowed:
        window.observe_junk(start)
    return found[1] if found else 0


class _Continuity:
    """Each PID's packets count from 0 to 15, so that a lost one shows."""

    def __init__(self, window: ByteWindow) -> None:
        self._window = window
        self._last: dict[int, tuple[int, int]] = {}  # each PID's counter, and that packet's offset
        self._fresh_start = -1  # the offset at which a new stream may last have begun

    def check(self, run: PacketRun) -> None:
        pids = run.pids
        counters = run.counters.astype(int)
        offsets = self._window.offset + run.stride * np.arange(len(run))
        is_first = run.starts_unit & (counters == 0)
        fresh_starts = np.where(is_first & (pids == _ASSOCIATION_PID), offsets, self._fresh_start)
        fresh_starts = np.maximum.accumulate(fresh_starts)
        self._fresh_start = int(fresh_starts[-1])
        counted = run.has_payload & (pids != NULL_PID)
        is_announced = run.is_discontinuous
        has_error = run.has_error
        for pid in np.unique(pids[counted]).tolist():
            own = np.flatnonzero(counted & (pids == pid))
            counter, offset = self._last.get(pid, (counters[own[0]], offsets[own[0]]))
            steps = np.diff(counters[own], prepend=counter) & 15  # a packet may be sent twice
            before = np.insert(offsets[own[:-1]], 0, offset)
            # Where streams were joined end to end, the tables and every PID start again from 0.
            is_joined = is_first[own] & (fresh_starts[own] > before)
            is_lost = (steps > 1) & ~is_joined & ~is_announced[own] | has_error[own]
            for start, end in zip(before[is_lost], offsets[own][is_lost], strict=True):
                self._report(pid, int(start), int(end))
            self._last[pid] = int(counters[own[-1]]), int(offsets[own[-1]])

    def _report(self, pid: int, start: int, end: int) -> None:
        text = "the broadcast has lost packets"
        self._window.observations.append(Observation(Concern.UNREADABLE, text, start, end, pid))


def walk_program_stream(window: ByteWindow) -> Waiting[None]:
    yield from window.find(_PACK_START)
    if window.offset >= _SECTOR:
        window.observe_junk(0)
    while head := (yield from window.peek(14)):
        if size := _unit_size(head):
            if not (yield from window.skip(size)):
                window.observe(Concern.CUT_OFF, "")
        elif len(head) < 14 and b"\0\0\1".startswith(head[:3]):
            window.observe(Concern.CUT_OFF, "")
            return
        else:
            yield from _skip_fill(window)


def _unit_size(head: bytes) -> int:
    """Of the pack header or packet that starts so; 0 if none does."""
    if not head.startswith(b"\0\0\1") or len(head) < 4 or head[3] < _PROGRAM_END:
        return 0
    if head[3] == _PROGRAM_END:
        return 4
    if head[3] != _PACK:
        return 6 + int.from_bytes(head[4:6])
    is_mpeg_1 = head[4:5] < b"\x40"
    return 12 if is_mpeg_1 else 14 + (head[-1] & 7)


def _skip_fill(window: ByteWindow) -> Waiting[None]:
    start = window.offset
    fill = yield from window.peek(_LONGEST_FILL)
    window.drop(1)
    yield from window.find(_PACK_START)
    size = window.offset - start
    if size > _LONGEST_FILL or _NOT_ZERO.search(fill[:size]):
        window.observe_junk(start)
