"""PyAV's packets from our bytes."""

import struct
from typing import Any

import av
from av.packet import PacketSideData

_SKIP_SAMPLES: Any = 11  # its place in FFmpeg's AVPacketSideDataType


def padded_packet(data: bytes) -> av.Packet:
    """A copy with room after it, since decoders read a little past the end."""
    if not data:
        raise ValueError("an empty packet would tell the decoder to finish")
    packet = av.Packet(len(data))
    packet.update(data)
    return packet


def trims_of(packet: av.Packet) -> tuple[int, int]:
    """The samples to drop from here on, and those to drop from this packet's end."""
    if not packet.has_sidedata("skip_samples"):
        return 0, 0
    return struct.unpack_from("<II", bytes(packet.get_sidedata("skip_samples")).ljust(8, b"\0"))


def trim_end(packet: av.Packet, samples: int) -> None:
    side_data = PacketSideData(_SKIP_SAMPLES, 10)  # pyright: ignore[reportCallIssue]
    side_data.update(struct.pack("<II2x", 0, samples))
    packet.set_sidedata(side_data)
