"""A transport stream's packets, a run at a time. They are far too many to take one by one."""

import re
from dataclasses import dataclass

import numpy as np

SYNC = 0x47
PACKET_SIZE = 188
STRIDES = (188, 192, 204)  # plain; after a camcorder's arrival time; before DVB's parity
NULL_PID = 0x1FFF
_IN_A_ROW = 4  # sync bytes that tell packets from chance
LOOK_AHEAD = _IN_A_ROW * max(STRIDES)  # bytes that finding a run may need after its start
_CLOCK_RATE = 90_000

_RUN_STARTS = {
    stride: re.compile(b"\x47(?:.{%d}\x47){%d}" % (stride - 1, _IN_A_ROW - 1), re.DOTALL)
    for stride in STRIDES
}


def find_run(data: bytes | bytearray, start: int = 0) -> tuple[int, int] | None:
    """The offset of the first packet from `start` on, and the distance between packets."""
    for end in (start + 2 * LOOK_AHEAD, len(data)):  # it is nearly always close
        matches = {stride: run.search(data, start, end) for stride, run in _RUN_STARTS.items()}
        found = [(match.start(), stride) for stride, match in matches.items() if match]
        if found:
            return min(found)
    return None


@dataclass(frozen=True)
class PacketRun:
    """Whole packets that follow each other. Each property has a value for each packet."""

    rows: np.ndarray  # [packet, byte], from the sync byte on
    stride: int

    @classmethod
    def at(cls, data: bytes, start: int, stride: int) -> "PacketRun":
        """As many as there are in a row; maybe none."""
        count = max((len(data) - start - PACKET_SIZE) // stride + 1, 0)
        if not count:
            return cls(np.empty((0, PACKET_SIZE), np.uint8), stride)
        rows = np.ndarray((count, PACKET_SIZE), np.uint8, data, start, (stride, 1))
        strays = np.flatnonzero(rows[:, 0] != SYNC)
        return cls(rows[: strays[0]] if strays.size else rows, stride)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def pids(self) -> np.ndarray:
        return (self.rows[:, 1] & 0x1F).astype(np.int32) << 8 | self.rows[:, 2]

    @property
    def has_error(self) -> np.ndarray:
        """By the receiver's word."""
        return self.rows[:, 1] & 0x80 > 0

    @property
    def starts_unit(self) -> np.ndarray:
        return self.rows[:, 1] & 0x40 > 0

    @property
    def has_payload(self) -> np.ndarray:
        return self.rows[:, 3] & 0x10 > 0

    @property
    def counters(self) -> np.ndarray:
        return self.rows[:, 3] & 0x0F

    @property
    def is_discontinuous(self) -> np.ndarray:
        """By the sender's word: the counter and the clock may jump here."""
        return self._adaptation_flags & 0x80 > 0

    @property
    def has_clock(self) -> np.ndarray:
        return self._adaptation_flags & 0x10 > 0

    @property
    def _adaptation_flags(self) -> np.ndarray:
        present = (self.rows[:, 3] & 0x20 > 0) & (self.rows[:, 4] > 0)
        return self.rows[:, 5] * present


def payload_of(packet: bytes) -> bytes:
    has_adaptation = packet[3] & 0x20
    return packet[5 + packet[4] :] if has_adaptation else packet[4:]


def clock_references(data: bytes) -> list[float]:
    """In seconds, of the first run of packets in some bytes."""
    found = find_run(data)
    if found is None:
        return []
    run = PacketRun.at(data, *found)
    fields = run.rows[run.has_clock, 6:11]  # 33 bits, and 7 that are finer than we need
    return [(int.from_bytes(bytes(field)) >> 7) / _CLOCK_RATE for field in fields]
