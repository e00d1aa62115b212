"""A packet as a container gives it."""

from dataclasses import dataclass
from typing import Any

import av
from av.stream import Stream

from ....common.times import SECOND


@dataclass(frozen=True, slots=True)
class InputPacket:
    index: int  # of its stream in the catalogue
    codec: str
    packet: av.Packet
    stream: Stream  # usable only while its part is open
    decoder: Any  # that stream's codec context, which outlasts the part; None if there is none
    offset: int | None  # among the source's bytes

    @property
    def time(self) -> int | None:
        """Microseconds on the source's clock."""
        packet = self.packet
        return self.micros(packet.dts if packet.pts is None else packet.pts)

    @property
    def duration(self) -> int:
        return self.micros(max(self.packet.duration or 0, 0)) or 0

    def micros(self, ticks: int | None) -> int | None:
        tick = self.packet.time_base
        if ticks is None or not tick:
            return None
        return (2 * ticks * tick.numerator * SECOND + tick.denominator) // (2 * tick.denominator)
