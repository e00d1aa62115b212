"""The `.svmc` container: a signature, then checked packets. See docs/format/container.md.

Packets are written here, and read by the decoder's core, whose codes get their words here.
"""

import ctypes
from binascii import crc32, crc_hqx
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from ...jit.language import pointer
from ...jit.pointers import Span
from ..errors import OutputError, StreamError
from ..status import FIRST_REFUSAL, FaultRecord, Status
from ..status_words import error_for
from ..video import CodedFrame
from .packets import (
    KEY,
    LONG_PAYLOAD,
    MAX_PAYLOAD,
    OPTIONAL,
    SYNC,
    TIMED,
    FramePacket,
    PacketRecord,
    PacketType,
    check_packet,
    read_frame_count,
    read_frame_packet,
    read_version,
)
from .scanner import MAGIC, Scanner, move_buffer, next_packet, push_bytes, start_scanner
from .varints import Cursor, folded, varints

__all__ = ["LONG_PAYLOAD", "MAGIC", "MAX_PAYLOAD", "OPTIONAL", "SYNC", "PacketType"]

_SMALL_BUFFER = 1 << 22  # bytes; a larger one is given up when it is nearly empty


class Packet(NamedTuple):
    type: int
    payload: bytes
    offset: int  # of the sync byte, from the start of the stream
    size: int  # with the framing

    def to_record(self) -> PacketRecord:
        """The packet must outlive it."""
        payload = self.payload
        return PacketRecord(
            type=self.type, payload=pointer(payload), length=len(payload), offset=self.offset
        )


class Damage(NamedTuple):
    """A stretch of bytes in which no packet could be read."""

    offset: int
    size: int
    reason: str


class KeyPoint(NamedTuple):
    """A place where decoding can start: a key frame, and the sequence packet before it."""

    number: int
    offset: int


@dataclass(frozen=True)
class Index:
    frames: int
    keys: tuple[KeyPoint, ...]
    end: int  # the end packet's own offset, which shows whether the other offsets still hold


def _crc16(data: bytes | bytearray | memoryview) -> bytes:
    return crc_hqx(data, 0xFFFF).to_bytes(2)


def _crc32(data: bytes | memoryview) -> bytes:
    return crc32(data).to_bytes(4)


def pack(packet_type: int, payload: bytes) -> bytes:
    """A payload with its framing."""
    if len(payload) > MAX_PAYLOAD:
        raise OutputError(f"a packet of {len(payload)} bytes is past the limit of {MAX_PAYLOAD}")
    head = bytes([SYNC, packet_type]) + varints(len(payload))
    if len(payload) < LONG_PAYLOAD:
        return head + payload + _crc16(head + payload)
    body = head + _crc16(head) + payload
    return body + _crc32(body)


def pack_frame(frame: CodedFrame) -> bytes:
    packet_type = PacketType.FRAME | (KEY if frame.key else 0)
    fields = varints(frame.number)
    if lead := frame.timestamp - frame.number:
        packet_type |= TIMED
        fields += varints(folded(lead))
    return pack(packet_type, fields + frame.data)


def is_frame(packet: Packet) -> bool:
    return packet.type & ~(KEY | TIMED) == PacketType.FRAME


def unpack_frame(packet: Packet) -> CodedFrame:
    frame = FramePacket()
    fault = FaultRecord()
    if read_frame_packet(frame, packet.to_record(), fault):
        raise error_for(fault, packet="a frame packet")
    data = packet.payload[len(packet.payload) - frame.size :]
    return CodedFrame(frame.number, frame.timestamp, frame.key, data)


def pack_notes(frame: CodedFrame) -> bytes:
    """The packet that goes before the frame's own, if it needs one."""
    return frame.notes and pack(PacketType.NOTES, varints(frame.number) + frame.notes)


def unpack_notes(packet: Packet) -> tuple[int, bytes]:
    """The frame's number, and its notes."""
    cursor = Cursor(packet.payload, "a frame's notes")
    return cursor.number(), cursor.rest()


def signature(version: int) -> bytes:
    return MAGIC + bytes([version])


def pack_sequence(header: bytes, version: int) -> bytes:
    return pack(PacketType.SEQUENCE, bytes([version]) + header)


def unpack_sequence(packet: Packet) -> tuple[bytes, int]:
    """The sequence header's bytes, and the format's version."""
    fault = FaultRecord()
    version = read_version(packet.to_record(), fault)
    if fault.status:
        raise error_for(fault, packet="a sequence packet")
    return packet.payload[1:], version


def pack_end(index: Index) -> bytes:
    values = [index.frames, index.end, len(index.keys)]
    previous = KeyPoint(0, 0)
    for key in index.keys:
        values += [key.number - previous.number, key.offset - previous.offset]
        previous = key
    return pack(PacketType.END, varints(*values))


def unpack_end(packet: Packet) -> Index:
    fault = FaultRecord()
    frames = read_frame_count(packet.to_record(), fault)
    if fault.status:
        raise error_for(fault, packet="the end packet")
    cursor = Cursor(packet.payload, "the end packet")
    cursor.number()  # the count of frames again
    end = cursor.number()
    count = cursor.number()
    keys = [KeyPoint(0, 0)]
    for _ in range(count):
        number_step, offset_step = cursor.number(), cursor.number()
        if offset_step == 0:
            raise StreamError("the seek index repeats an offset")
        keys.append(KeyPoint(keys[-1].number + number_step, keys[-1].offset + offset_step))
    if count and (keys[-1].number >= frames or keys[-1].offset >= end):
        raise StreamError("the seek index points past the end")
    return Index(frames, tuple(keys[1:]), end)


def read_packet(data: bytes, start: int, offset: int) -> Packet | None:
    """The packet at `data[start]`, which lies at `offset` in its stream; None if it is not whole.

    Raises StreamError if these bytes are no packet.
    """
    found = PacketRecord(offset=offset)
    fault = FaultRecord()
    status = check_packet(found, pointer(data, start), len(data) - start, MAX_PAYLOAD, fault)
    if status == Status.NEEDS_BYTES:
        return None
    if status:
        raise error_for(fault)
    return _packet_of(found)


def _packet_of(found: PacketRecord) -> Packet:
    payload = ctypes.string_at(cast(Span, found.payload).address, found.length)
    return Packet(found.type, payload, found.offset, found.size)


class PacketParser:
    """Splits bytes into packets, and finds the next good packet after damage.

    `offset` is where in the stream the first pushed byte lies; at 0 a signature is expected.
    """

    def __init__(self, offset: int = 0) -> None:
        self._scanner = Scanner()
        self._found = PacketRecord()
        self._fault = FaultRecord()
        self._buffer = np.empty(0, np.uint8)
        start_scanner(self._scanner, offset, MAX_PAYLOAD)

    @property
    def offset(self) -> int:
        """Of the first byte not yet consumed."""
        return self._scanner.offset

    @property
    def finished(self) -> bool:
        return self._scanner.finished

    @property
    def signed(self) -> bool:
        """Whether the stream is known to be ours."""
        return self._scanner.ours

    def push(self, data: bytes) -> None:
        scanner = self._scanner
        needed = scanner.end - scanner.start + len(data)
        # With half of it free, moving the unread bytes to its front takes linear time in all.
        if not 2 * needed <= scanner.capacity <= max(16 * needed, _SMALL_BUFFER):
            buffer = np.empty(3 * needed, np.uint8)
            move_buffer(scanner, pointer(buffer), buffer.size)
            self._buffer = buffer
        push_bytes(scanner, pointer(bytes(data)), len(data))

    def finish(self) -> None:
        """Says that no more bytes will come."""
        self._scanner.finished = True

    def pull(self) -> Packet | Damage | None:
        """The next packet of a known type, or damage. None: all that was pushed is used up."""
        found = self._found
        status = next_packet(self._scanner, found, self._fault)
        if not status:
            return _packet_of(found)
        if status == Status.NEEDS_BYTES:
            return None
        error = error_for(self._fault, offset=found.offset)
        if status >= FIRST_REFUSAL:
            raise error
        return Damage(found.offset, found.size, str(error))
