"""A track's packet as the source has it, in a form that can wait on disk."""

import struct
from dataclasses import dataclass

from ...libav.packets import trims_of
from ..containers.packets import InputPacket

_NEW_RATE = 4  # a flag of FFmpeg's "param_change"


@dataclass(frozen=True, slots=True)
class RawPacket:
    index: int  # of its stream
    codec: str
    data: bytes = b""
    time: int | None = None  # microseconds on the source's clock
    duration: int = 0
    skip: int = 0  # samples to drop from here on
    trim_end: int = 0
    hidden: bool = False  # by an edit list
    corrupt: bool = False
    new_rate: int = 0
    new_setup: bytes = b""

    @classmethod
    def of(cls, item: InputPacket) -> "RawPacket":
        packet = item.packet
        side_data = {str(each.data_type): bytes(each) for each in packet.iter_sidedata()}
        change, rate = struct.unpack_from("<II", side_data.get("param_change", b"").ljust(8, b"\0"))
        skip, trim_end = trims_of(packet)
        return cls(
            index=item.index,
            codec=item.codec,
            data=bytes(packet),
            time=item.time,
            duration=item.duration,
            skip=skip,
            trim_end=trim_end,
            hidden=packet.is_discard,
            corrupt=packet.is_corrupt,
            new_rate=rate if change == _NEW_RATE else 0,
            new_setup=side_data.get("new_extradata", b""),
        )
