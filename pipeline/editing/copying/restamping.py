"""Copies packets in bulk, with new numbers and times, so that Python need not see each one.

It stops before any packet that needs more than that, and leaves it to `clip.py`.
"""

from ....common.status import FaultRecord, Status
from ....common.stream.crc import crc16, crc32
from ....common.stream.packets import (
    KEY,
    LONG_PAYLOAD,
    MAX_PAYLOAD,
    SYNC,
    TIMED,
    ByteReader,
    FramePacket,
    PacketRecord,
    PacketType,
    check_packet,
    is_frame_packet,
    read_frame_packet,
    read_varint,
    start_reading,
)
from ....jit.language import U8, Ptr, Record, inline, kernel, local, local_array, move_bytes

_MAX_FIELDS = 48  # bytes of the numbers at a payload's start
_MAX_GROWTH = 4 * _MAX_FIELDS  # of a packet and the notes that may be put before it
_FIRST_PARITY, _LAST_PARITY = 0xA8, 0xAB  # packet types


class TrackStamp(Record):
    old_id: int
    new_id: int
    serial: int  # of its next packet
    next_serial: int  # the same, with the packets since the last frame


class Stamps(Record):
    """What to change, and where to stop. The limits are in the old numbers and times."""

    number_step: int
    stop_number: int
    scale: int  # a new timestamp is the old one times this, plus `lead`
    lead: int
    stop_timestamp: int
    shift: int  # of the tracks, in microseconds
    earliest: int
    latest: int
    tracks: Ptr[TrackStamp]  # packets of any other are left out
    track_count: int
    sets_notes: bool  # every frame gets `notes`, and one that has its own stops the copy
    notes: Ptr[U8]
    notes_size: int


class Copy(Record):
    """The counts end with the last frame that is copied, so the packets' order stays valid."""

    target: Ptr[U8]
    capacity: int
    frames: int
    read: int  # bytes, as are the next two
    written: int
    filled: int  # with the packets since that frame


@inline
def _put_varint(target: Ptr[U8], at: int, value: int) -> int:
    """Returns the place after it, as the next two do."""
    while value >= 0x80:
        target[at] = value & 0x7F | 0x80
        value >>= 7
        at += 1
    target[at] = value
    return at + 1


@inline
def _put_signed(target: Ptr[U8], at: int, value: int) -> int:
    return _put_varint(target, at, value << 1 ^ value >> 63)


@inline
def _put_check(target: Ptr[U8], at: int, check: int, size: int) -> int:
    for place in range(size):
        target[at + place] = check >> 8 * (size - 1 - place) & 0xFF
    return at + size


@kernel
def _put_packet(
    copy: Copy, packet_type: int, fields: Ptr[U8], fields_size: int, rest: Ptr[U8], rest_size: int
) -> None:
    """Container, "Packet". Its payload is the fields and then the rest."""
    target = copy.target + copy.filled
    length = fields_size + rest_size
    target[0] = SYNC
    target[1] = packet_type
    at = _put_varint(target, 2, length)
    if length >= LONG_PAYLOAD:
        at = _put_check(target, at, crc16(target, at), 2)
    move_bytes(target + at, fields, fields_size)
    move_bytes(target + at + fields_size, rest, rest_size)
    at += length
    if length >= LONG_PAYLOAD:
        copy.filled += _put_check(target, at, crc32(target, at), 4)
    else:
        copy.filled += _put_check(target, at, crc16(target, at), 2)


@inline
def _copy_frame(copy: Copy, stamps: Stamps, packet: PacketRecord, fault: FaultRecord) -> bool:
    frame = local(FramePacket)
    fields = local_array(U8, _MAX_FIELDS)
    if packet.type & KEY or read_frame_packet(frame, packet, fault) != Status.OK:
        return False
    if frame.number >= stamps.stop_number or frame.timestamp >= stamps.stop_timestamp:
        return False
    number = frame.number + stamps.number_step
    size = _put_varint(fields, 0, number)
    if stamps.notes_size:
        _put_packet(copy, PacketType.NOTES, fields, size, stamps.notes, stamps.notes_size)
    lead = frame.timestamp * stamps.scale + stamps.lead - number
    if lead:
        size = _put_signed(fields, size, lead)
    packet_type = PacketType.FRAME | (TIMED if lead else 0)
    _put_packet(copy, packet_type, fields, size, frame.data, frame.size)
    return True


@inline
def _copy_notes(copy: Copy, stamps: Stamps, reader: ByteReader, fault: FaultRecord) -> bool:
    fields = local_array(U8, _MAX_FIELDS)
    number = read_varint(reader, fault) + stamps.number_step
    if stamps.sets_notes or fault.status != Status.OK or number < 0:
        return False
    size = _put_varint(fields, 0, number)
    rest = reader.data + reader.position
    _put_packet(copy, PacketType.NOTES, fields, size, rest, reader.size - reader.position)
    return True


@inline
def _copy_track_packet(copy: Copy, stamps: Stamps, reader: ByteReader, fault: FaultRecord) -> bool:
    """Tracks, "Track packet"."""
    fields = local_array(U8, _MAX_FIELDS)
    old_id = read_varint(reader, fault)
    read_varint(reader, fault)  # its old serial
    flags = read_varint(reader, fault)
    folded = read_varint(reader, fault)
    time = ~(folded >> 1) if folded & 1 else folded >> 1
    rest = reader.position
    duration = read_varint(reader, fault)
    for index in range(stamps.track_count):
        track = stamps.tracks[index]
        if track.old_id != old_id:
            continue
        if fault.status != Status.OK or time < stamps.earliest or duration >= stamps.latest - time:
            return False
        size = _put_varint(fields, 0, track.new_id)
        size = _put_varint(fields, size, track.next_serial)
        size = _put_varint(fields, size, flags)
        size = _put_signed(fields, size, time + stamps.shift)
        _put_packet(copy, PacketType.TRACK, fields, size, reader.data + rest, reader.size - rest)
        track.next_serial += 1
    return True


@kernel
def restamp(copy: Copy, stamps: Stamps, source: Ptr[U8], size: int) -> None:
    """`source` starts just after a frame's packet. Each packet's check is verified."""
    packet = local(PacketRecord)
    reader = local(ByteReader)
    fault = local(FaultRecord)
    packet.offset = 1 << 62  # it bounds a frame's number, as `stop_number` does here
    at = 0
    while check_packet(packet, source + at, size - at, MAX_PAYLOAD, fault) == Status.OK:
        if copy.filled + packet.size + stamps.notes_size + _MAX_GROWTH > copy.capacity:
            return
        start_reading(reader, packet.payload, packet.length)
        if is_frame_packet(packet):
            is_done = _copy_frame(copy, stamps, packet, fault)
        elif packet.type == PacketType.NOTES:
            is_done = _copy_notes(copy, stamps, reader, fault)
        elif packet.type == PacketType.TRACK:
            is_done = _copy_track_packet(copy, stamps, reader, fault)
        else:
            is_done = _FIRST_PARITY <= packet.type <= _LAST_PARITY  # the writer makes its own
        if not is_done:
            return
        at += packet.size
        if is_frame_packet(packet):
            copy.frames += 1
            copy.read = at
            copy.written = copy.filled
            for index in range(stamps.track_count):
                stamps.tracks[index].serial = stamps.tracks[index].next_serial
