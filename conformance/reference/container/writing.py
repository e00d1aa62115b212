"""Container, "Basic types" and "Packet", for the packets that mending makes again."""

import binascii


def varints(*values: int) -> bytes:
    """Each as short as it can be."""
    result = bytearray()
    for value in values:
        while value >= 128:
            result.append(value & 127 | 128)
            value >>= 7
        result.append(value)
    return bytes(result)


def packet(kind: int, payload: bytes) -> bytes:
    header = bytes([0xB7, kind]) + varints(len(payload))
    if len(payload) < 4096:
        return with_crc16(header + payload)
    covered = with_crc16(header) + payload
    return covered + binascii.crc32(covered).to_bytes(4, "big")


def with_crc16(data: bytes) -> bytes:
    return data + binascii.crc_hqx(data, 0xFFFF).to_bytes(2, "big")
