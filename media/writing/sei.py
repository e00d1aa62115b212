"""A frame's captions and display as H.264's and HEVC's SEI messages, which PyAV cannot attach."""

import re
import struct
from collections.abc import Iterator

from ...common.video import Display

_REGISTERED, _MASTERING, _LIGHT_LEVEL = 4, 137, 144
_ATSC = b"\xb5\x00\x31"  # ITU-T T.35's codes for its country and for itself
_CAPTION_BYTES = 3 * 31  # the most in one message
_START = b"\0\0\1"


def _messages(display: Display, captions: bytes) -> Iterator[tuple[int, bytes]]:
    for start in range(0, len(captions), _CAPTION_BYTES):
        part = captions[start : start + _CAPTION_BYTES]
        yield _REGISTERED, _ATSC + b"GA94\3" + bytes([0xC0 | len(part) // 3, 0xFF]) + part + b"\xff"
    if display.active_format is not None:
        yield _REGISTERED, _ATSC + b"DTG1\x41" + bytes([0xF0 | display.active_format])
    if values := display.mastering:  # here the order is green, blue, red
        yield _MASTERING, struct.pack(">8H2I", *values[2:6], *values[:2], *values[6:])
    if display.light_level:
        yield _LIGHT_LEVEL, struct.pack(">2H", *display.light_level)


def with_notes(packet: bytes, hevc: bool, display: Display, captions: bytes) -> bytes:
    """`packet` is in Annex B form. The messages go just before its first slice."""
    units = b""
    for kind, payload in _messages(display, captions):
        body = re.sub(
            b"\0\0(?=[\0-\3])", b"\0\0\3", bytes([kind, len(payload)]) + payload + b"\x80"
        )
        units += _START + (b"\x4e\x01" if hevc else b"\x06") + body
    for start in re.finditer(_START, packet) if units else ():
        header = packet[start.end()]
        if header >> 1 < 32 if hevc else header & 31 in (1, 5):
            return packet[: start.start()] + units + packet[start.start() :]
    return packet
