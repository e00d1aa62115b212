"""The `.svmc` container: a signature, then checked packets. See docs/format/container.md."""

from __future__ import annotations

import re
from binascii import crc32, crc_hqx
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from .errors import OutputError, StreamError, UnsupportedError
from .video import CodedFrame

if TYPE_CHECKING:
    from .syntax.headers import SequenceHeader

MAGIC = b"SVMC"
VERSION = 1
SIGNATURE = MAGIC + bytes([VERSION])
SYNC = 0xB7
OPTIONAL = 0x80  # a packet whose type has this bit may be skipped by a reader that lacks it
LONG_PAYLOAD = 4096  # bytes; from here on a packet has a header check and a 32-bit CRC
MAX_PAYLOAD = 1 << 28  # holds lossless noise at the largest picture size
MAX_VARINT_BYTES = 9  # 63 bits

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


def _varint(value: int) -> bytes:
    if not 0 <= value < 1 << 7 * MAX_VARINT_BYTES:
        raise OutputError("a frame number or timestamp is outside the container's range")
    groups = bytearray()
    while value >= 0x80:
        groups.append(value & 0x7F | 0x80)
        value >>= 7
    groups.append(value)
    return bytes(groups)


def _read_varint(data: bytes | bytearray, position: int) -> tuple[int, int]:
    """The value and the position after it. IndexError means that the data ended first."""
    value = 0
    for group in range(MAX_VARINT_BYTES):
        byte = data[position + group]
        value |= (byte & 0x7F) << 7 * group
        if byte < 0x80:
            return value, position + group + 1
    raise StreamError("a number is longer than 63 bits")


def _crc16(data: bytes | bytearray | memoryview) -> bytes:
    return crc_hqx(data, 0xFFFF).to_bytes(2)


def _crc32(data: bytes | memoryview) -> bytes:
    return crc32(data).to_bytes(4)


def pack(packet_type: int, payload: bytes) -> bytes:
    """A payload with its framing."""
    if len(payload) > MAX_PAYLOAD:
        raise OutputError(f"a packet of {len(payload)} bytes is past the limit of {MAX_PAYLOAD}")
    head = bytes([SYNC, packet_type]) + _varint(len(payload))
    if len(payload) < LONG_PAYLOAD:
        return head + payload + _crc16(head + payload)
    body = head + _crc16(head) + payload
    return body + _crc32(body)


def pack_frame(frame: CodedFrame) -> bytes:
    packet_type = PacketType.FRAME | (_KEY if frame.key else 0)
    fields = _varint(frame.number)
    if lead := frame.timestamp - frame.number:
        packet_type |= _TIMED
        fields += _varint(2 * lead if lead > 0 else -2 * lead - 1)
    return pack(packet_type, fields + frame.data)


def is_frame(packet: Packet) -> bool:
    return packet.type & ~(_KEY | _TIMED) == PacketType.FRAME


def unpack_frame(packet: Packet) -> CodedFrame:
    try:
        number, position = _read_varint(packet.payload, 0)
        lead = 0
        if packet.type & _TIMED:
            folded, position = _read_varint(packet.payload, position)
            lead = -(folded + 1 >> 1) if folded & 1 else folded >> 1
    except IndexError:
        raise StreamError("a frame packet is too short") from None
    check_frame_number(number, packet.offset)
    return CodedFrame(number, number + lead, bool(packet.type & _KEY), packet.payload[position:])


def check_frame_number(number: int, offset: int) -> None:
    """Stops a few bytes from claiming hours of lost frames, which a decoder would then fill in.

    Every frame takes several bytes, so a whole stream is far inside this limit.
    """
    if number > offset + (1 << 16):
        raise StreamError(f"frame number {number} is impossible this early in a stream")


def check_version(version: int) -> None:
    if version != VERSION:
        raise UnsupportedError(
            f"the stream has format version {version}, and this release reads version {VERSION}"
        )


def unpack_sequence(packet: Packet) -> bytes:
    """The sequence header's bytes."""
    if not packet.payload:
        raise StreamError("a sequence packet is empty")
    check_version(packet.payload[0])
    return packet.payload[1:]


def pack_end(index: Index) -> bytes:
    values = [index.frames, index.end, len(index.keys)]
    previous = KeyPoint(0, 0)
    for key in index.keys:
        values += [key.number - previous.number, key.offset - previous.offset]
        previous = key
    return pack(PacketType.END, b"".join(map(_varint, values)))


def unpack_end(packet: Packet) -> Index:
    keys = [KeyPoint(0, 0)]
    try:
        frames, position = _read_varint(packet.payload, 0)
        end, position = _read_varint(packet.payload, position)
        count, position = _read_varint(packet.payload, position)
        for _ in range(count):
            number_step, position = _read_varint(packet.payload, position)
            offset_step, position = _read_varint(packet.payload, position)
            if offset_step == 0:
                raise StreamError("the seek index repeats an offset")
            keys.append(KeyPoint(keys[-1].number + number_step, keys[-1].offset + offset_step))
    except IndexError:
        raise StreamError("the end packet is too short") from None
    check_frame_number(frames, packet.offset)
    if count and (keys[-1].number >= frames or keys[-1].offset >= end):
        raise StreamError("the seek index points past the end")
    return Index(frames, tuple(keys[1:]), end)


class StreamWriter:
    """Writes a stream front to back, so the file may be a pipe. It does not close the file."""

    def __init__(self, file: BinaryIO, sequence_header: SequenceHeader) -> None:
        self.size = 0  # bytes written so far
        self.frames = 0
        self._file = file
        self._sequence = pack(PacketType.SEQUENCE, bytes([VERSION]) + sequence_header.to_bytes())
        self._keys: list[KeyPoint] = []
        self._emit(SIGNATURE + self._sequence)

    def write(self, frame: CodedFrame) -> None:
        """Adds the next frame in coding order."""
        packet = pack_frame(frame)
        if frame.key and self.frames:
            self._keys.append(KeyPoint(frame.number, self.size))
            packet = self._sequence + packet
        self._emit(packet)
        self.frames += 1

    def finish(self) -> None:
        """Writes the end marker, without which a reader reports the stream as cut."""
        self._emit(pack_end(Index(self.frames, tuple(self._keys), self.size)))

    def _emit(self, data: bytes) -> None:
        self._file.write(data)
        self._file.flush()  # a reader at the other end of a pipe gets each frame at once
        self.size += len(data)


def read_packet(data: bytes | bytearray, start: int, offset: int) -> Packet | None:
    """The packet at `data[start]`, which lies at `offset` in its stream; None if it is not whole.

    Raises StreamError if these bytes are no packet.
    """
    try:
        if data[start] != SYNC:
            raise StreamError("no packet starts here")
        length, first = _read_varint(data, start + 2)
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
        if len(self._buffer) < len(SIGNATURE) and not (self.finished and self._buffer):
            return False
        if len(self._buffer) >= len(SIGNATURE) and self._buffer.startswith(MAGIC):
            check_version(self._buffer[len(MAGIC)])
            self.signed = True
            self._consume(len(SIGNATURE))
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
