"""The tables that say which streams each programme of a transport stream has."""

import zlib
from typing import Any

import numpy as np
from bitstring import Bits, Reader

from .packets import PacketRun, payload_of

ASSOCIATION_PID = 0
_ASSOCIATION, _PROGRAMME_MAP = 0, 2  # table ids
_HEADER_SIZE, _CHECK_SIZE = 8, 4
_PRIVATE = 0x06  # a stream type whose codec only the descriptors tell
_SIGNALLING = (0x05, 0x0A, 0x0B, 0x0C, 0x0D, 0x86)  # stream types that come and go all day
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))

Streams = frozenset[tuple[int, int, frozenset[int]]]  # each one's PID, type and descriptor tags


class ProgrammeTables:
    def __init__(self) -> None:
        self._map_pids: dict[int, int] = {}  # by programme
        self._streams: dict[int, Streams] = {}  # by programme
        self._has_lost_programme = False
        self._gathering: dict[int, list[bytes]] = {}  # the packets of a section so far, by PID
        self._latest: dict[int, list[bytes]] = {}  # those of the last whole section, by PID
        self._sections: dict[int, bytes] = {}

    def packets(self) -> list[bytes]:
        """Those that tell a demuxer how things stand."""
        pids = dict.fromkeys([ASSOCIATION_PID, *self._map_pids.values()])
        return [packet for pid in pids for packet in self._latest.get(pid, ())]

    def first_change(self, run: PacketRun) -> int | None:
        """Reads a run up to the packet that gives a programme other streams, and returns that."""
        pids = run.pids
        done = 0
        while True:
            watched = self._watched()
            for index in done + np.flatnonzero(np.isin(pids[done:], watched)):
                if self._take(int(pids[index]), run.rows[index].tobytes()):
                    return int(index)
                if self._watched() != watched:
                    done = index + 1
                    break
            else:
                return None

    def _watched(self) -> list[int]:
        return [ASSOCIATION_PID, *self._map_pids.values()]

    def _take(self, pid: int, packet: bytes) -> bool:
        section = self._completed_section(pid, packet)
        if section is None or section == self._sections.get(pid):
            return False
        self._sections[pid] = section
        if section[0] == _ASSOCIATION and pid == ASSOCIATION_PID:
            self._take_association(section)
        return section[0] == _PROGRAMME_MAP and self._take_map(section)

    def _completed_section(self, pid: int, packet: bytes) -> bytes | None:
        if packet[1] & 0x40:  # it starts one
            self._gathering[pid] = []
        if pid not in self._gathering:
            return None
        self._gathering[pid].append(packet)
        payload = b"".join(map(payload_of, self._gathering[pid]))
        section = payload[1 + int.from_bytes(payload[:1]) :]
        size = 3 + (int.from_bytes(section[1:3]) & 0xFFF)
        if len(section) < size:
            return None
        packets = self._gathering.pop(pid)
        section = section[:size]
        if size < _HEADER_SIZE + _CHECK_SIZE or not _is_intact(section):
            return None
        is_in_force = section[5] & 1
        if not is_in_force:
            return None
        self._latest[pid] = packets
        return section

    def _take_association(self, section: bytes) -> None:
        reader = _body_of(section)
        map_pids = {}
        while reader.remaining >= 32:
            programme, pid = reader.read_list("u16, pad3, u13")
            if programme:  # 0 stands for the network's table
                map_pids[programme] = pid
        for programme in self._streams.keys() - map_pids.keys():
            del self._streams[programme]
            self._has_lost_programme = True
        self._map_pids = map_pids
        self._sections = {ASSOCIATION_PID: section}  # a programme may come back as it was

    def _take_map(self, section: bytes) -> bool:
        programme = int.from_bytes(section[3:5])
        streams = _streams_in(_body_of(section))
        if programme in self._streams:
            has_changed = streams != self._streams[programme]
        else:  # at the start, the tables merely come one after another
            has_changed = self._has_lost_programme
            self._has_lost_programme = False
        self._streams[programme] = streams
        return has_changed


def _is_intact(section: bytes) -> bool:
    """MPEG's CRC is zlib's with the bits of each byte in the other order."""
    return zlib.crc32(section.translate(_MIRRORED)) == 0xFFFFFFFF


def _body_of(section: bytes) -> Reader:
    return Reader(Bits.from_bytes(section[_HEADER_SIZE:-_CHECK_SIZE]))


def _streams_in(reader: Reader) -> Streams:
    streams = set()
    if reader.remaining >= 32:
        reader.read_bits(16)  # the PID that has the clock
        _descriptor_tags(reader)
    while reader.remaining >= 40:
        kind, pid = reader.read_list("u8, pad3, u13")
        tags = _descriptor_tags(reader)
        if kind not in _SIGNALLING:
            streams.add((pid, kind, tags if kind == _PRIVATE else frozenset()))
    return frozenset(streams)


def _descriptor_tags(reader: Reader) -> frozenset[int]:
    fields: list[Any] = reader.read_list("pad4, u12")
    size = fields[0]
    data = reader.read_bits(min(8 * size, reader.remaining)).to_bytes()
    tags = set()
    while len(data) >= 2:
        tags.add(data[0])
        data = data[2 + data[1] :]
    return frozenset(tags)
