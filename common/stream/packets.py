"""Reads a packet's framing, and the payloads that decoding needs. See docs/format/container.md."""

from enum import IntEnum

from ...jit.language import U8, Ptr, Record, inline, kernel, local
from ..headers.formats import NEWEST_VERSION, OLDEST_VERSION
from ..status import FaultRecord, Status, report
from .crc import crc16, crc32

SYNC = 0xB7
OPTIONAL = 0x80  # a packet whose type has this bit may be skipped by a reader that lacks it
KEY, TIMED = 1, 2  # flags in a frame packet's type
LONG_PAYLOAD = 4096  # bytes; from here on a packet has a header check and a 32-bit CRC
MAX_PAYLOAD = 1 << 28  # holds lossless noise at the largest picture size
MAX_VARINT_BYTES = 9  # 63 bits
MAX_FRAMING = 2 + MAX_VARINT_BYTES + 2 + 4
MAX_NUMBER_LEAD = 1 << 16  # of a frame's number over its packet's offset


class PacketType(IntEnum):
    SEQUENCE = 0x01
    END = 0x02
    FRAME = 0x04
    KEY_FRAME = 0x05
    TIMED_FRAME = 0x06
    TIMED_KEY_FRAME = 0x07
    CONTENTS = 0xA0
    ATTACHMENT = 0xA1
    TRACK = 0xA2
    NOTES = 0xA3
    ENDING = 0xA4
    PROVENANCE = 0xA5
    TAKE = 0xA6
    SPARE_SEQUENCE = 0xA7


class PacketRecord(Record):
    type: int
    payload: Ptr[U8]
    length: int  # of the payload
    offset: int  # of the sync byte, from the start of the stream
    size: int  # with the framing


class FramePacket(Record):
    number: int
    timestamp: int
    key: bool
    data: Ptr[U8]  # the frame's header and its pictures
    size: int


class ByteReader(Record):
    data: Ptr[U8]
    size: int
    position: int


@inline
def start_reading(reader: ByteReader, data: Ptr[U8], size: int) -> None:
    reader.data = data
    reader.size = size
    reader.position = 0


@kernel
def read_varint(reader: ByteReader, fault: FaultRecord) -> int:
    """Container, "Basic types". It gives 0 with a fault."""
    value = 0
    for group in range(MAX_VARINT_BYTES):
        if reader.position >= reader.size:
            report(fault, Status.SHORT_PAYLOAD, 0)
            return 0
        byte = reader.data[reader.position]
        reader.position += 1
        value |= (byte & 0x7F) << 7 * group
        if byte < 0x80:
            return value
    report(fault, Status.LONG_VARINT, 0)
    return 0


@inline
def _big_endian(data: Ptr[U8], size: int) -> int:
    value = 0
    for at in range(size):
        value = value << 8 | data[at]
    return value


@kernel
def check_packet(
    packet: PacketRecord, data: Ptr[U8], size: int, max_payload: int, fault: FaultRecord
) -> int:
    """Container, "Packet": fills in all but the offset of the packet that `size` bytes start with.

    Returns the status, which is also the fault's.
    """
    fault.status = Status.OK
    if size > 0 and data[0] != SYNC:
        return report(fault, Status.NO_SYNC, 0)
    reader = local(ByteReader)
    start_reading(reader, data, size)
    reader.position = 2
    packet.length = read_varint(reader, fault)
    if fault.status == Status.SHORT_PAYLOAD:
        fault.status = Status.NEEDS_BYTES
    if fault.status != Status.OK:
        return fault.status

    start = reader.position
    is_long = packet.length >= LONG_PAYLOAD
    if is_long:
        if start + 2 > size:
            return report(fault, Status.NEEDS_BYTES, 0)
        if crc16(data, start) != _big_endian(data + start, 2):
            return report(fault, Status.BAD_HEADER_CHECK, 0)
        if packet.length > max_payload:
            fault.high = max_payload
            return report(fault, Status.LONG_PACKET, packet.length)
        start += 2

    end = start + packet.length
    check_size = 4 if is_long else 2
    if end + check_size > size:
        return report(fault, Status.NEEDS_BYTES, 0)
    check = crc32(data, end) if is_long else crc16(data, end)
    if check != _big_endian(data + end, check_size):
        return report(fault, Status.BAD_CHECK, 0)
    packet.type = data[1]
    packet.payload = data + start
    packet.size = end + check_size
    return Status.OK


@inline
def is_frame_packet(packet: PacketRecord) -> bool:
    return packet.type & ~(KEY | TIMED) == PacketType.FRAME


@inline
def check_version(version: int, fault: FaultRecord) -> int:
    if not OLDEST_VERSION <= version <= NEWEST_VERSION:
        fault.low = OLDEST_VERSION
        fault.high = NEWEST_VERSION
        report(fault, Status.UNKNOWN_VERSION, version)
    return fault.status


@kernel
def read_version(packet: PacketRecord, fault: FaultRecord) -> int:
    """Container, "Sequence packet". The sequence header is the rest of the payload."""
    if packet.length == 0:
        report(fault, Status.SHORT_PAYLOAD, 0)
        return 0
    check_version(packet.payload[0], fault)
    return packet.payload[0]


@inline
def _check_frame_number(number: int, packet: PacketRecord, fault: FaultRecord) -> int:
    """Stops a few bytes from claiming hours of lost frames, which a decoder would then fill in.

    Every frame takes several bytes, so a whole stream is far inside this limit.
    """
    if number > packet.offset + MAX_NUMBER_LEAD:
        report(fault, Status.IMPOSSIBLE_NUMBER, number)
    return fault.status


@kernel
def read_frame_packet(frame: FramePacket, packet: PacketRecord, fault: FaultRecord) -> int:
    """Container, "Frame packet". Returns the status."""
    reader = local(ByteReader)
    start_reading(reader, packet.payload, packet.length)
    frame.number = read_varint(reader, fault)
    lead = read_varint(reader, fault) if packet.type & TIMED else 0
    if _check_frame_number(frame.number, packet, fault) != Status.OK:
        return fault.status
    frame.timestamp = frame.number + (~(lead >> 1) if lead & 1 else lead >> 1)
    frame.key = packet.type & KEY != 0
    frame.data = packet.payload + reader.position
    frame.size = packet.length - reader.position
    return Status.OK


@kernel
def read_frame_count(packet: PacketRecord, fault: FaultRecord) -> int:
    """Container, "End packet". The seek index that follows is for the host."""
    reader = local(ByteReader)
    start_reading(reader, packet.payload, packet.length)
    count = read_varint(reader, fault)
    _check_frame_number(count, packet, fault)
    return count
