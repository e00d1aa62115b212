"""The `.svmc` container: a signature, then checked packets. See docs/format/container.md."""

import re
from binascii import crc32, crc_hqx
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from ..errors import OutputError, StreamError, UnsupportedError
from ..video import CodedFrame
from .varints import Cursor, folded, read_varint, varints

MAGIC = b"SVMC"
VERSIONS = (1, 2)
SIGNATURE_SIZE = len(MAGIC) + 1
SYNC = 0xB7
OPTIONAL = 0x80  # a packet whose type has this bit may be skipped by a reader that lacks it
LONG_PAYLOAD = 4096  # bytes; from here on a packet has a header check and a 32-bit CRC
MAX_PAYLOAD = 1 << 28  # holds lossless noise at the largest picture size

# Crafted input can make every few bytes look like the start of a long packet. Checking at most
# this many bytes in vain per byte received keeps resynchronisation linear.
MAX_WASTED_CHECKS = 16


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


_KEY, _TIMED = 1, 2  # flags in a frame packet's type
KNOWN_TYPES = frozenset(PacketType)
_KNOWN_START = re.compile(bytes([SYNC]) + b"[" + re.escape(bytes(PacketType)) + b"]")


class Packet(NamedTuple):
    type: int
    payload: bytes
    offset: int  # of the sync byte, from the start of the stream
    size: int  # with the framing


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
    packet_type = PacketType.FRAME | (_KEY if frame.key else 0)
    fields = varints(frame.number)
    if lead := frame.timestamp - frame.number:
        packet_type |= _TIMED
        fields += varints(folded(lead))
    return pack(packet_type, fields + frame.data)


def is_frame(packet: Packet) -> bool:
    return packet.type & ~(_KEY | _TIMED) == PacketType.FRAME


def unpack_frame(packet: Packet) -> CodedFrame:
    cursor = Cursor(packet.payload, "a frame packet")
    number = cursor.number()
    lead = cursor.signed() if packet.type & _TIMED else 0
    check_frame_number(number, packet.offset)
    return CodedFrame(number, number + lead, bool(packet.type & _KEY), cursor.rest())


def pack_notes(frame: CodedFrame) -> bytes:
    """The packet that goes before the frame's own, if it needs one."""
    return frame.notes and pack(PacketType.NOTES, varints(frame.number) + frame.notes)


def unpack_notes(packet: Packet) -> tuple[int, bytes]:
    """The frame's number, and its notes."""
    cursor = Cursor(packet.payload, "a frame's notes")
    return cursor.number(), cursor.rest()


def check_frame_number(number: int, offset: int) -> None:
    """Stops a few bytes from claiming hours of lost frames, which a decoder would then fill in.

    Every frame takes several bytes, so a whole stream is far inside this limit.
    """
    if number > offset + (1 << 16):
        raise StreamError(f"frame number {number} is impossible this early in a stream")


def signature(version: int) -> bytes:
    return MAGIC + bytes([version])


def check_version(version: int) -> None:
    if version not in VERSIONS:
        raise UnsupportedError(
            f"the stream has format version {version}, and this release reads versions "
            f"{VERSIONS[0]} to {VERSIONS[-1]}"
        )


def pack_sequence(header: bytes, version: int) -> bytes:
    return pack(PacketType.SEQUENCE, bytes([version]) + header)


def unpack_sequence(packet: Packet) -> tuple[bytes, int]:
    """The sequence header's bytes, and the format's version."""
    if not packet.payload:
        raise StreamError("a sequence packet is empty")
    check_version(packet.payload[0])
    return packet.payload[1:], packet.payload[0]


def pack_end(index: Index) -> bytes:
    values = [index.frames, index.end, len(index.keys)]
    previous = KeyPoint(0, 0)
    for key in index.keys:
        values += [key.number - previous.number, key.offset - previous.offset]
        previous = key
    return pack(PacketType.END, varints(*values))


def unpack_end(packet: Packet) -> Index:
    cursor, keys = Cursor(packet.payload, "the end packet"), [KeyPoint(0, 0)]
    frames, end, count = cursor.number(), cursor.number(), cursor.number()
    for _ in range(count):
        number_step, offset_step = cursor.number(), cursor.number()
        if offset_step == 0:
            raise StreamError("the seek index repeats an offset")
        keys.append(KeyPoint(keys[-1].number + number_step, keys[-1].offset + offset_step))
    check_frame_number(frames, packet.offset)
    if count and (keys[-1].number >= frames or keys[-1].offset >= end):
        raise StreamError("the seek index points past the end")
    return Index(frames, tuple(keys[1:]), end)


def read_packet(data: bytes | bytearray, start: int, offset: int) -> Packet | None:
    """The packet at `data[start]`, which lies at `offset` in its stream; None if it is not whole.

    Raises StreamError if these bytes are no packet.
    """
    try:
        if data[start] != SYNC:
            raise StreamError("no packet starts here")
        length, first = read_varint(data, start + 2)
    except IndexError:
        return None
    checksum, checksum_size = _crc16, 2
    if length >= LONG_PAYLOAD:
        checksum, checksum_size = _crc32, 4
        first += 2
        if first > len(data):
            return None
        if _crc16(data[start : first - 2]) != data[first - 2 : first]:
            raise StreamError("a packet's header is damaged")
        if length > MAX_PAYLOAD:
            raise UnsupportedError(f"a packet of {length} bytes is past the limit of {MAX_PAYLOAD}")
    last = first + length
    end = last + checksum_size
    if end > len(data):
        return None
    with memoryview(data) as view:
        if checksum(view[start:last]) != data[last:end]:
            raise _ChecksumError(length)
        return Packet(data[start + 1], bytes(view[first:last]), offset, end - start)


class _ChecksumError(StreamError):
    def __init__(self, length: int) -> None:
        super().__init__("a packet fails its CRC")
        self.length = length


class PacketParser:
    """Splits bytes into packets, and finds the next good packet after damage.

    `offset` is where in the stream the first pushed byte lies; at 0 a signature is expected.
    """

    def __init__(self, offset: int = 0) -> None:
        self.offset = offset  # of the first byte not yet consumed
        self.finished = False
        self.signed = offset > 0  # whether the stream is known to be ours
        self._buffer = bytearray()
        self._at_start = offset == 0
        self._damage: Damage | None = None  # the stretch being skipped
        self._check_budget = 1 << 20

    def push(self, data: bytes) -> None:
        self._buffer += data
        self._check_budget += MAX_WASTED_CHECKS * len(data)

    def finish(self) -> None:
        """Says that no more bytes will come."""
        self.finished = True

    def pull(self) -> Packet | Damage | None:
        """The next packet of a known type, or damage. None: all that was pushed is used up."""
        if self._at_start and not self._read_signature():
            return None
        while self._damage is None:
            try:
                packet = read_packet(self._buffer, 0, self.offset)
            except UnsupportedError:
                raise
            except StreamError as error:
                self._lose_sync(str(error))
                break
            if packet is None:
                if not (self.finished and self._buffer):
                    return None
                self._lose_sync("a packet is cut short")
                break
            self._consume(packet.size)
            if packet.type in KNOWN_TYPES:
                return packet
            if not packet.type & OPTIONAL:
                raise UnsupportedError(
                    f"the packet at byte {packet.offset} has the required type {packet.type}, "
                    "which needs a newer release"
                )
        return self._resynchronise()

    def _read_signature(self) -> bool:
        if len(self._buffer) < SIGNATURE_SIZE and not (self.finished and self._buffer):
            return False
        if len(self._buffer) >= SIGNATURE_SIZE and self._buffer.startswith(MAGIC):
            check_version(self._buffer[len(MAGIC)])
            self.signed = True
            self._consume(SIGNATURE_SIZE)
        else:
            self._damage = Damage(0, 0, "the signature is missing")
        self._at_start = False
        return True

    def _lose_sync(self, reason: str) -> None:
        self._damage = Damage(self.offset, 0, reason)
        self._consume(1)

    def _resynchronise(self) -> Damage | None:
        """Skips to the next good packet. Only known types count, which makes false finds rare."""
        assert self._damage is not None
        while match := _KNOWN_START.search(self._buffer):
            self._consume(match.start())
            try:
                if read_packet(self._buffer, 0, self.offset):
                    break
                if not self.finished:
                    return None
            except _ChecksumError as error:
                self._check_budget -= error.length
                if self._check_budget < 0:
                    raise StreamError(
                        f"the stream is damaged beyond recovery from byte {self._damage.offset}"
                    ) from None
            except StreamError:
                pass
            self._consume(1)
        else:
            if not self.finished:
                self._consume(max(len(self._buffer) - 1, 0))  # the last byte may be a sync
                return None
            self._consume(len(self._buffer))
        damage, self._damage = self._damage, None
        return damage._replace(size=self.offset - damage.offset)

    def _consume(self, count: int) -> None:
        del self._buffer[:count]  # a bytearray drops its head without moving the rest
        self.offset += count
