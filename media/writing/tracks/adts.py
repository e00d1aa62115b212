"""A broadcast repeats AAC's setup in an ADTS header on each packet. Files have it once.

Both are defined in ISO/IEC 14496-3.
"""

from typing import NamedTuple

_HEADER_BYTES = 7
_CRC_BYTES = 2
_SYNC_WORD = 0xFFF
_FIELDS = "u12, pad1, u2, bool, u2, u4, pad1, u3, pad4, pad13, pad11, u2"


class Header(NamedTuple):
    sync_word: int
    layer: int
    protection_absent: bool
    profile: int
    rate_index: int
    channel_configuration: int  # 0: the packet has a table of its channels
    further_blocks: int

    @property
    def is_complex(self) -> bool:
        """Whether the packet cannot simply be unframed."""
        return self.channel_configuration == 0 or self.further_blocks > 0

    def setup(self) -> bytes:
        """The AudioSpecificConfig."""
        import bitstring

        object_type = self.profile + 1
        fields = object_type, self.rate_index, self.channel_configuration
        return bitstring.pack("u5, u4, u4, pad3", *fields).to_bytes()


def header_of(packet: bytes) -> Header | None:
    """None for a packet that is not framed."""
    if len(packet) <= _HEADER_BYTES + _CRC_BYTES or packet[0] != 0xFF:
        return None
    import bitstring  # it takes 20 ms, which most decodes need not spend

    header = Header._make(bitstring.Bits.from_bytes(packet[:_HEADER_BYTES]).unpack(_FIELDS))
    return header if header.sync_word == _SYNC_WORD and header.layer == 0 else None


def unframed(packet: bytes) -> bytes:
    header = header_of(packet)
    if header is None:
        return packet
    return packet[_HEADER_BYTES if header.protection_absent else _HEADER_BYTES + _CRC_BYTES :]
