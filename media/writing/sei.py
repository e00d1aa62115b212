"""A frame's captions and display as H.264's and HEVC's SEI messages, which PyAV cannot attach."""

import re
from collections.abc import Iterator

from ...common.video import Display

# Payload types.
_REGISTERED_USER_DATA = 4
_MASTERING = 137
_LIGHT_LEVEL = 144

_ATSC = b"\xb5\x00\x31"  # ITU-T T.35's codes for its country and for itself
_CAPTION_BYTES = 3 * 31  # the most in one message
_START_CODE = b"\0\0\1"
_TRAILING_BITS = b"\x80"
_H264_SEI = 6  # NAL unit types
_H264_SLICES = (1, 5)
_HEVC_PREFIX_SEI = 39
_HEVC_SLICES = range(32)


def with_notes(packet: bytes, hevc: bool, display: Display, captions: bytes) -> bytes:
    """`packet` is in Annex B form. The messages go just before its first slice."""
    units = b"".join(_unit(kind, payload, hevc) for kind, payload in _messages(display, captions))
    if not units:
        return packet
    for start in re.finditer(_START_CODE, packet):
        if _is_slice(packet[start.end() : start.end() + 1], hevc):
            return packet[: start.start()] + units + packet[start.start() :]
    return packet


def _messages(display: Display, captions: bytes) -> Iterator[tuple[int, bytes]]:
    for start in range(0, len(captions), _CAPTION_BYTES):
        part = captions[start : start + _CAPTION_BYTES]
        # ATSC A/53's cc_data: reserved, process_cc_data_flag, zero_bit, cc_count, reserved.
        head = _packed("0b1, 0b1, 0b0, u5, 0xff", len(part) // 3)
        yield _REGISTERED_USER_DATA, _ATSC + b"GA94\3" + head + part + b"\xff"
    if display.active_format is not None:
        # Its afd_data: zero_bit, active_format_flag, reserved, reserved, active_format.
        afd = _packed("0b0, 0b1, 0b000001, 0b1111, u4", display.active_format)
        yield _REGISTERED_USER_DATA, _ATSC + b"DTG1" + afd
    if values := display.mastering:
        red, green, blue, white = values[0:2], values[2:4], values[4:6], values[6:8]
        yield _MASTERING, _packed("8*u16, 2*u32", *green, *blue, *red, *white, *values[8:])
    if display.light_level:
        yield _LIGHT_LEVEL, _packed("2*u16", *display.light_level)


def _unit(kind: int, payload: bytes, hevc: bool) -> bytes:
    if hevc:  # forbidden_zero_bit, nal_unit_type, nuh_layer_id, nuh_temporal_id_plus1
        header = _packed("0b0, u6, u6, u3", _HEVC_PREFIX_SEI, 0, 1)
    else:  # forbidden_zero_bit, nal_ref_idc, nal_unit_type
        header = _packed("0b0, u2, u5", 0, _H264_SEI)
    body = bytes([kind, len(payload)]) + payload + _TRAILING_BITS
    escaped = re.sub(b"\0\0(?=[\0-\3])", b"\0\0\3", body)  # so that no start code appears in it
    return _START_CODE + header + escaped


def _is_slice(first_byte: bytes, hevc: bool) -> bool:
    import bitstring

    (unit_type,) = bitstring.Bits.from_bytes(first_byte).unpack("pad1, u6" if hevc else "pad3, u5")
    return unit_type in (_HEVC_SLICES if hevc else _H264_SLICES)


def _packed(fields: str, *values: int) -> bytes:
    import bitstring  # it takes 20 ms, and most frames have no notes

    return bitstring.pack(fields, *values).to_bytes()
