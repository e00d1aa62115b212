"""Finds out whether the samples of a frame that the host does not want are needed after all.

Most frames stay in the store only to hand on their probabilities, and parsing is enough for that.
Only the headers of later frames tell, so they are read ahead in the scanner's buffer.
"""

from enum import IntEnum
from typing import Annotated

from ...common.headers.frame import read_frame_header
from ...common.headers.records import FrameHeaderRecord
from ...common.status import FaultRecord, Status
from ...common.stream.packets import (
    FramePacket,
    PacketRecord,
    PacketType,
    is_frame_packet,
    read_frame_packet,
)
from ...common.stream.scanner import Scanner, next_packet
from ...jit.language import Ptr, Record, assign, inline, kernel, local
from .state import Driver

MAX_FRAMES_AHEAD = 48  # more than a group of frames and its neighbour
MAX_BYTES_AHEAD = 8 << 20


class Need(IntEnum):
    NONE = 0
    SOME = 1  # or there is no telling
    UNKNOWN = 2  # until more bytes come


class _Dependants(Record):
    """The frame in question and those that predict from it, as far as the store holds them."""

    count: int
    numbers: Annotated[Ptr[int], 1 + MAX_FRAMES_AHEAD]


@inline
def _is_wanted(driver: Driver, number: int, header: FrameHeaderRecord) -> bool:
    first = max(driver.options.hurry_before, driver.options.skip_before)
    return number + header.lends >= first


@inline
def _follow(dependants: _Dependants, number: int, header: FrameHeaderRecord) -> bool:
    """Takes in a later frame. Returns whether it predicts from one of them."""
    uses_one = False
    count = 0
    for place in range(dependants.count):
        for index in range(header.held_count):
            if dependants.numbers[place] == number + header.held[index]:
                uses_one |= header.used[index]
                dependants.numbers[count] = dependants.numbers[place]
                count += 1
                break
    dependants.count = count
    if uses_one and header.kept:
        dependants.numbers[count] = number
        dependants.count += 1
    return uses_one


@inline
def _next_frame(scanner: Scanner, packet: PacketRecord, fault: FaultRecord) -> int:
    """Or the end packet. Returns the status."""
    while next_packet(scanner, packet, fault) == Status.OK:
        if is_frame_packet(packet) or packet.type == PacketType.END:
            break
    return fault.status


@kernel
def need_for_samples(driver: Driver) -> int:
    """The `Need` for the frame that has just been read, whose header is valid."""
    if _is_wanted(driver, driver.frame_packet.number, driver.header):
        return Need.SOME
    scanner = local(Scanner)
    packet = local(PacketRecord)
    frame = local(FramePacket)
    header = local(FrameHeaderRecord)
    fault = local(FaultRecord)
    dependants = local(_Dependants)
    assign(scanner, driver.scanner)
    dependants.count = int(driver.header.kept)
    dependants.numbers[0] = driver.frame_packet.number
    for _ in range(MAX_FRAMES_AHEAD):
        if dependants.count == 0:
            return Need.NONE
        if _next_frame(scanner, packet, fault) == Status.NEEDS_BYTES and not scanner.finished:
            is_near = scanner.end - driver.scanner.start < MAX_BYTES_AHEAD
            return Need.UNKNOWN if is_near else Need.SOME
        if fault.status != Status.OK:
            return Need.SOME
        if packet.type == PacketType.END:
            return Need.NONE
        if read_frame_packet(frame, packet, fault) != Status.OK:
            return Need.SOME
        if read_frame_header(header, driver.sequence, frame.data, frame.size, fault) != Status.OK:
            return Need.SOME
        if _follow(dependants, frame.number, header) and _is_wanted(driver, frame.number, header):
            return Need.SOME
    return Need.SOME
