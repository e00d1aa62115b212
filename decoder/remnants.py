"""What is left of a damaged lossless frame: each slice that passes its own check is exact."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from ..common.errors import StreamError
from ..common.output.arrays import Planes
from ..common.stream import container
from ..common.stream.container import LONG_PAYLOAD, SYNC, Packet
from ..common.stream.varints import read_varint

_CRC16, _CRC32 = 2, 4  # bytes


class Remnant(NamedTuple):
    planes: Planes
    rows: list[range]  # of luma, that are exact

    def lay_over(self, picture: Planes) -> None:
        height = len(picture[0])
        for target, source in zip(picture, self.planes, strict=True):
            halving = int(len(target) < height)
            for rows in self.rows:
                part = slice(rows.start >> halving, (rows.stop + halving) >> halving)
                target[part] = source[part]


def unchecked_frames(data: bytes, offset: int) -> Iterator[Packet]:
    """The frame packets at the start of some damage, for as long as their lengths fit it.

    `check_packet` cannot serve: it rightly tells nothing of a packet that fails a check, and a
    damaged header check must not cost these slices.
    """
    start = 0
    with suppress(StreamError, IndexError):
        while data[start : start + 1] == bytes([SYNC]):
            length, length_end = read_varint(data, start + 2)
            is_long = length >= LONG_PAYLOAD
            payload_start = length_end + (_CRC16 if is_long else 0)
            end = payload_start + length + (_CRC32 if is_long else _CRC16)
            if end > len(data):
                return
            payload = data[payload_start : payload_start + length]
            packet = Packet(
                type=data[start + 1], payload=payload, offset=offset + start, size=end - start
            )
            if container.is_frame(packet):
                yield packet
            start = end
