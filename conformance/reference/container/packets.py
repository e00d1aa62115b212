"""The container: packets and the order of frames. Any damage refuses the whole stream."""

import binascii
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ..basics.notation import InvalidStream, ranged, require

VERSIONS = (1, 2, 3)
SEQUENCE = 0x01
END = 0x02
FRAME_TYPES = range(0x04, 0x08)
FIRST_OPTIONAL = 0x80
SPARE_SEQUENCE = 0xA7


@dataclass
class FramePacket:
    offset: int
    key: bool
    number: int
    lead: int
    frame_data: bytes


@dataclass
class ByteReader:
    data: bytes
    name: str  # of what is being read, for complaints
    position: int = 0

    def take(self, count: int) -> bytes:
        require(self.position + count <= len(self.data), f"{self.name} is cut short")
        self.position += count
        return self.data[self.position - count : self.position]

    def rest(self) -> bytes:
        return self.take(len(self.data) - self.position)

    def at_end(self) -> bool:
        return self.position == len(self.data)

    def u8(self) -> int:
        return self.take(1)[0]

    def varint(self) -> int:
        """Container, "Basic types"."""
        value = 0
        for group in range(9):
            byte = self.u8()
            value |= (byte & 127) << (7 * group)
            if byte < 128:
                return value
        raise InvalidStream(f"{self.name} has a varint of more than 9 bytes")

    def signed(self) -> int:
        """Container, "Basic types"."""
        value = self.varint()
        return -(value + 1) // 2 if value & 1 else value // 2

    def sized(self) -> bytes:
        """Tracks and notes: a varint length, and then that many bytes."""
        return self.take(self.varint())

    def text(self, name: str, limit: int) -> str:
        """A `sized` of at most `limit` bytes of UTF-8."""
        encoded = self.sized()
        ranged(f"the size of {name}", len(encoded), 0, limit)
        try:
            return encoded.decode()
        except UnicodeDecodeError:
            raise InvalidStream(f"{name} is not UTF-8") from None

    def check(self, start: int, size: int) -> None:
        """Read a crc16 (size 2) or a crc32 (size 4) of the bytes from start."""
        covered = self.data[start : self.position]
        crc = binascii.crc_hqx(covered, 0xFFFF) if size == 2 else binascii.crc32(covered)
        require(int.from_bytes(self.take(size), "big") == crc, f"{self.name} fails its CRC")


def signature(data: bytes) -> int:
    """Container, "Signature": the format version."""
    require(data[:4] == b"SVMC", "not an SVMC stream: no signature")
    version = ByteReader(data, "the signature", 4).u8()
    require(version in VERSIONS, f"format version {version} is not known")
    return version


def read_packet(stream: ByteReader) -> tuple[int, bytes]:
    """Container, "Packet": its type and payload."""
    offset = stream.position
    require(stream.u8() == 0xB7, f"{stream.name} has no sync byte")
    kind = stream.u8()
    length = stream.varint()
    if length >= 4096:
        stream.check(offset, 2)
    require(length <= 1 << 28, f"{stream.name} is longer than 2^28 bytes")
    payload = stream.take(length)
    stream.check(offset, 4 if length >= 4096 else 2)
    return kind, payload


def packets(data: bytes) -> Iterator[tuple[int, int, ByteReader]]:
    """Container, "Packet": the offset, type and payload of each."""
    stream = ByteReader(data, "the stream", 5)  # after the signature
    while not stream.at_end():
        offset = stream.position
        name = f"the packet at byte {offset}"
        stream.name = name
        kind, payload = read_packet(stream)
        if kind == END:
            require(stream.at_end(), "bytes follow the end packet")
        yield offset, kind, ByteReader(payload, name)


@contextmanager
def complaints_at(offset: int) -> Iterator[None]:
    try:
        yield
    except InvalidStream as error:
        raise InvalidStream(f"the packet at byte {offset}: {error}") from None


def read_stream(data: bytes) -> tuple[int, bytes, list[FramePacket]]:
    """The format version, the sequence header, and the frame packets in coding order."""
    version = signature(data)
    header = None
    frames: list[FramePacket] = []
    sequence_offset = None  # of a sequence packet that still waits for its key frame
    keys: list[tuple[int, int]] = []
    for offset, kind, payload in packets(data):
        if kind >= FIRST_OPTIONAL:
            continue
        if kind == SEQUENCE:
            require(payload.u8() == version, f"{payload.name} is not of format version {version}")
            again = payload.rest()
            require(header in (None, again), f"{payload.name} changes the sequence header")
            require(sequence_offset is None, f"{payload.name} should be a key frame")
            header = again
            sequence_offset = offset
        elif kind != END and kind not in FRAME_TYPES:
            raise InvalidStream(f"{payload.name} has the unknown required type {kind:#04x}")
        elif header is None:
            raise InvalidStream(f"{payload.name} should be a sequence packet")
        elif kind == END:
            require(sequence_offset is None or not frames, f"{payload.name} should be a key frame")
            check_order(frames)
            check_end(payload, offset, len(frames), keys[1:])
            return version, header, frames
        else:
            key = bool(kind & 1)
            number = payload.varint()
            lead = payload.signed() if kind & 2 else 0
            if sequence_offset is None:
                require(not key, f"{payload.name} is a key frame with no sequence packet")
            else:
                require(key, f"{payload.name} should be a key frame")
                keys.append((number, sequence_offset))
            frames.append(FramePacket(offset, key, number, lead, payload.rest()))
            sequence_offset = None
    raise InvalidStream("the stream is cut short: it has no end packet")


def check_order(frames: list[FramePacket]) -> None:
    """Container, "Frame packet": the rules for numbers."""
    received: set[int] = set()
    lowest = 0  # not yet received
    for frame in frames:
        name = f"frame {frame.number} at byte {frame.offset}"
        require(frame.number not in received, f"{name} repeats a number")
        require(frame.number <= lowest + 64, f"{name} is more than 64 past frame {lowest}")
        if frame.key:
            require(frame.number == lowest == len(received), f"key {name} is out of order")
        received.add(frame.number)
        while lowest in received:
            lowest += 1
    require(lowest == len(frames), f"frame {lowest} is missing")


def check_end(payload: ByteReader, offset: int, count: int, keys: list[tuple[int, int]]) -> None:
    """Container, "End packet". A key is its number and its sequence packet's offset."""
    frame_count = payload.varint()
    require(frame_count == count, f"the end packet counts {frame_count} frames, not {count}")
    require(payload.varint() == offset, "the end packet has a wrong end_offset")
    require(payload.varint() == len(keys), "the end packet has a wrong key_count")
    number = 0
    sequence_offset = 0
    for key in keys:
        number += payload.varint()
        sequence_offset += payload.varint()
        complaint = f"the end packet has a wrong entry for key frame {key[0]}"
        require((number, sequence_offset) == key, complaint)
