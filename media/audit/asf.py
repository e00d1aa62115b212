"""Walks the objects and data packets of an ASF file, such as WMV."""

import re
from collections.abc import Iterator
from io import BytesIO

from ...common.tracks.provenance import Concern
from .window import ByteWindow, Waiting

_FILE_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_NEXT_FILE = re.compile(re.escape(_FILE_PROPERTIES))
_PACKET_SIZE_AT = 92  # bytes into that object
_OBJECT_HEADER, _DATA_HEADER = 24, 50  # bytes
_LARGEST_HEADER = 1 << 26
_FIELD_SIZES = (0, 1, 2, 4)  # by a field's two bits of type
_GROUPED = 1  # the size of replicated data that marks a payload of several whole objects


def walk_asf(window: ByteWindow) -> Waiting[None]:
    size = int.from_bytes((yield from window.peek(_OBJECT_HEADER))[16:], "little")
    header = yield from window.peek(min(size, _LARGEST_HEADER))
    at = header.find(_FILE_PROPERTIES) + _PACKET_SIZE_AT
    packet_size = int.from_bytes(header[at : at + 4], "little")
    yield from window.skip(size)
    data_size = int.from_bytes((yield from window.peek(_DATA_HEADER))[16:24], "little")
    if not packet_size or data_size <= _DATA_HEADER:  # a live recording states none
        return
    end = window.offset + data_size
    yield from window.skip(_DATA_HEADER)
    latest: dict[int, int] = {}  # each stream's object number
    while window.offset + packet_size <= end:
        packet = yield from window.peek(packet_size)
        start = window.offset
        window.drop(packet_size)
        if len(packet) < packet_size:
            window.observe_early_end()
            return
        if not _follows(packet, latest):
            window.observe(Concern.UNREADABLE, "data packets are broken", start)
    if (yield from window.find(_NEXT_FILE)):  # among the indices that may follow
        window.observe(Concern.LEFT_OUT, "a second file that follows the first")


def _follows(packet: bytes, latest: dict[int, int]) -> bool:
    """Whether each payload continues its stream's last media object, or starts the next."""
    follows = True
    for stream, number, is_grouped in _payloads(BytesIO(packet)):
        follows &= stream > 0 and (number - latest.pop(stream, number)) % 256 <= 1
        if not is_grouped:  # writers differ in how they count those
            latest[stream] = number
    return follows


def _payloads(packet: BytesIO) -> Iterator[tuple[int, int, bool]]:
    def read(size: int) -> int:
        return int.from_bytes(packet.read(size), "little")

    def read_typed(types: int, shift: int) -> int:
        return read(_FIELD_SIZES[types >> shift & 3])

    lengths = read(1)
    if lengths & 0x80:  # error correction comes first
        read(lengths & 0x0F)
        lengths = read(1)
    properties = read(1)
    for shift in (5, 1, 3):  # the packet's length, a sequence number and the padding's length
        read_typed(lengths, shift)
    read(6)  # when it is sent, and for how long
    several = read(1) if lengths & 1 else 1
    for _ in range(several & 0x3F):
        stream = read(1) & 0x7F
        number = read_typed(properties, 4)
        read_typed(properties, 2)  # the offset in the object
        replicated = read_typed(properties, 0)
        packet.read(replicated)
        packet.read(read_typed(several, 6))
        yield stream, number, replicated == _GROUPED
