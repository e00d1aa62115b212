"""A broadcast repeats AAC's setup in an ADTS header on each packet. Files have it once."""


def is_framed(packet: bytes) -> bool:
    return len(packet) > 9 and packet[0] == 0xFF and packet[1] & 0xF6 == 0xF0


def is_complex(packet: bytes) -> bool:
    """Whether it has a table of channels, or several blocks, and so cannot simply be unframed."""
    return is_framed(packet) and (_channels(packet) == 0 or packet[6] & 3 > 0)


def setup(packet: bytes) -> bytes:
    """The AudioSpecificConfig of ISO/IEC 14496-3."""
    kind, rate = (packet[2] >> 6) + 1, packet[2] >> 2 & 15
    return (kind << 11 | rate << 7 | _channels(packet) << 3).to_bytes(2)


def unframed(packet: bytes) -> bytes:
    return packet[7 if packet[1] & 1 else 9 :] if is_framed(packet) else packet  # 9 with a CRC


def _channels(packet: bytes) -> int:
    return (packet[2] & 1) << 2 | packet[3] >> 6
