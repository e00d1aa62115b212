"""What a video's first packets tell: its rate, and the time at which it starts."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import takewhile

from ....common.times import micros
from ..containers.packets import InputPacket

FILE_PACKETS, PIPE_PACKETS = 120, 8  # that are read ahead
MAX_BYTES = 32 << 20
MAX_UNTIMED = 4000  # packets; Matroska's may lie 32 s before 0, and FFmpeg gives those no time
_REORDERED = 16  # packets by which one may come after a later frame's


def first_packets(
    packets: Iterator[InputPacket], count: int, may_start_untimed: bool
) -> list[InputPacket]:
    """Where times may begin late, on until they have."""
    head: list[InputPacket] = []
    size = 0
    while len(head) < count and size < MAX_BYTES and (item := next(packets, None)):
        head.append(item)
        size += item.packet.size
        if may_start_untimed and _lacks_time(head[0]) and _lacks_time(item):
            count = min(max(count, len(head) + _REORDERED), MAX_UNTIMED)
    return head


def untimed_start(head: Sequence[InputPacket], frame_rate: Fraction, all_lead: bool) -> int:
    """The time of a first picture that has none: those without lead up to the earliest with one.

    Unless `all_lead`, times are merely sparse, and only the packets before the first one do.
    """
    times = [item.time for item in head if item.time is not None and not _lacks_time(item)]
    if not times:
        return 0
    leading = filter(_lacks_time, head) if all_lead else takewhile(_lacks_time, head)
    return min(times) - micros(len(list(leading)) / frame_rate)


def _lacks_time(item: InputPacket) -> bool:
    return item.packet.pts is None
