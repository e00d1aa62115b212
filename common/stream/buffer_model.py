"""The decoder buffer that `--maxrate` and `--bufsize` promise never to run dry."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

INITIAL_FULLNESS = Fraction(9, 10)


@dataclass(frozen=True)
class BufferCheck:
    levels: tuple[float, ...]  # bits left just after each packet is taken; negative: underflow

    @property
    def underflows(self) -> list[int]:
        """The places in coding order of the packets that had not fully arrived in time."""
        return [place for place, level in enumerate(self.levels) if level < 0]


def check_buffer(
    packet_sizes: Iterable[int], max_rate: int, buffer_size: int, frame_rate: Fraction
) -> BufferCheck:
    """Runs whole frame packets (in bytes, in coding order) through a bucket of `buffer_size` bits.

    Each packet leaves at once; then one frame time of `max_rate` flows in, up to the brim. After
    an underflow the decoder waits for the packet, so the bucket goes on from empty.
    """
    level = INITIAL_FULLNESS * buffer_size
    refill = max_rate / frame_rate
    levels = []
    for size in packet_sizes:
        level -= 8 * size
        levels.append(float(level))
        level = min(max(level, 0) + refill, buffer_size)
    return BufferCheck(tuple(levels))
