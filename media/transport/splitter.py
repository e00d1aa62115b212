"""Cuts a transport stream wherever a programme gets other streams.

FFmpeg settles a stream's codec when it opens a file, and PyAV its list of streams. Each part is
therefore opened afresh, and within one part both hold.
"""

import io
from typing import Any

import numpy as np

from .packets import LOOK_AHEAD, PACKET_SIZE, PacketRun, find_run
from .tables import ProgrammeTables

_CHUNK = 1 << 20  # bytes; every stream starts a new unit within as many
_ARRIVAL_TIME = 4  # bytes before each sync byte, where the stride has room for just those


class TransportSplitter(io.RawIOBase):
    """Reads as the present part, to its end. `next_part` then goes on to the one after."""

    def __init__(self, file: io.RawIOBase) -> None:
        self.offset = 0  # in the whole, of this part's first byte; the tables make it approximate
        self._file = file
        self._tables = ProgrammeTables()
        self._stride = 0  # 0 while packets have to be searched for
        self._unscanned = b""
        self._ready = bytearray()  # of the present part
        self._next_head: bytes | None = None  # once the present part's end is known
        self._received = 0
        self._at_end = False

    def next_part(self) -> bool:
        """Passes over the rest of this part. False if it was the last."""
        while self._scan():
            self._ready.clear()
        if self._next_head is None:
            return False
        self._ready = bytearray(self._next_head)
        self._next_head = None
        self.offset = self._received - len(self._unscanned) - len(self._ready)
        return True

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any, /) -> int:
        while not self._ready and self._scan():
            pass
        count = min(len(buffer), len(self._ready))
        buffer[:count] = self._ready[:count]
        del self._ready[:count]
        return count

    def _receive(self) -> None:
        data = self._file.read(_CHUNK) or b""
        self._unscanned += data
        self._received += len(data)
        self._at_end = not data

    def _pass_on(self, count: int) -> None:
        self._ready += self._unscanned[:count]
        self._unscanned = self._unscanned[count:]

    def _scan(self) -> bool:
        """Makes some more of this part ready. False if there is no more."""
        if self._next_head is not None:
            return False
        while len(self._unscanned) < 2 * LOOK_AHEAD and not self._at_end:
            self._receive()
        if not self._unscanned:
            return False
        run = self._whole_packets()
        if not run:
            self._pass_to_packets()
        elif (change := self._tables.first_change(run)) is None:
            self._pass_on(len(run) * run.stride)
        else:
            self._pass_on(change * run.stride)
            self._split()
        return True

    def _whole_packets(self) -> PacketRun:
        """Those at the start of the unscanned bytes, each with all that is up to the next."""
        stride = self._stride or PACKET_SIZE
        size = len(self._unscanned) // stride * stride if self._stride else 0
        return PacketRun.at(self._unscanned[:size], 0, stride)

    def _pass_to_packets(self) -> None:
        """Bytes that are no packets stay where they are, for FFmpeg to make of what it can."""
        found = find_run(self._unscanned)
        if found and (found[0] or not self._stride):
            self._pass_on(found[0])
            self._stride = found[1]
        else:
            self._pass_on(len(self._unscanned) - (0 if self._at_end else LOOK_AHEAD))
            self._stride = 0

    def _split(self) -> None:
        """At the new table. A unit that has begun before it is finished in the old part."""
        stride = self._stride
        self._unscanned = self._unscanned[stride:]
        while len(self._unscanned) < _CHUNK and not self._at_end:
            self._receive()
        run = self._whole_packets()
        size = len(run) * stride
        packets = np.frombuffer(self._unscanned, np.uint8, size).reshape(-1, stride)
        is_old = _before_first_unit(run)
        self._ready += packets[is_old].tobytes()
        self._unscanned = packets[~is_old].tobytes() + self._unscanned[size:]
        lead = bytes(_ARRIVAL_TIME if stride == PACKET_SIZE + _ARRIVAL_TIME else 0)
        self._next_head = lead + b"".join(p.ljust(stride, b"\0") for p in self._tables.packets())


def _before_first_unit(run: PacketRun) -> np.ndarray:
    """Whether each packet continues a unit that began before the run."""
    pids = run.pids
    starts = np.flatnonzero(run.starts_unit)
    first_start = np.full(1 << 13, len(run))
    np.minimum.at(first_start, pids[starts], starts)
    return np.arange(len(run)) < first_start[pids]
