"""A video's true frame rate. What containers say of it is often a guess, or a mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from statistics import median

import av
import av.format

from ...base import DEFAULT_RATE
from ...libav.versions import ratio

_COMMON = [Fraction(n * 1000, d) for n in (25, 24, 30, 50, 60, 48, 15, 120) for d in (1000, 1001)]
_FIELD_CODECS = ("h264", "mpeg2video")  # whose packets may be single fields
STEADY_SHARE = 0.6  # of the steps between frames; with fewer alike, the rate really varies


@dataclass(frozen=True)
class Rate:
    frames: Fraction  # per second
    pulldown: bool = False  # film, flagged to be shown for three fields and two in turn


def true_rate(stream: av.VideoStream, packets: Sequence[av.Packet]) -> Rate:
    """`packets` are the stream's first."""
    claimed = _claimed(stream)
    coded = ratio(stream.codec_context.framerate)
    tick = ratio(stream.time_base)
    steps = _steps(packets)
    if not (tick and steps):
        lengths = [packet.duration * tick for packet in packets if packet.duration and tick]
        return Rate(coded if coded and lengths == [1 / coded] else claimed)
    for shown in filter(None, (coded, ratio(stream.guessed_rate))):
        if _is_pulldown([float(step * tick * 2 * shown) for step in steps]):
            return Rate(shown * 4 / 5, pulldown=True)
    usual = median(steps)
    alike = [step for step in steps if abs(step - usual) <= max(usual / 10, usual > 8)]
    if len(alike) < STEADY_SHARE * len(steps):
        return Rate(claimed)
    measured = len(alike) / (sum(alike) * tick)
    tolerance = min(max(0.005, 1 / sum(alike)), 0.05)

    def fits(rate: Fraction | None) -> bool:
        return rate is not None and abs(rate / measured - 1) <= tolerance

    codec = stream.codec_context
    if coded and fits(2 * coded) and codec.name in _FIELD_CODECS and codec.field_order > 1:
        return Rate(coded)
    named = (claimed, ratio(stream.guessed_rate), coded)
    nearest = nearest_common(measured)
    return Rate(next(filter(fits, (*named, nearest)), None) or measured.limit_denominator(1001))


def nearest_common(measured: Fraction) -> Fraction:
    return min(_COMMON, key=lambda rate: abs(rate - measured))


def _claimed(stream: av.VideoStream) -> Fraction:
    """The nominal rate; for a clip well below it, the mean, which keeps the duration."""
    nominal = ratio(stream.guessed_rate)
    mean = ratio(stream.average_rate)
    # A bare stream has no timestamps, and its "mean" is only FFmpeg's default.
    is_bare = stream.container.format.flags & av.format.Flags.no_timestamps.value
    if nominal and (not mean or is_bare or mean > 0.99 * nominal):
        return nominal
    return mean or DEFAULT_RATE


def _steps(packets: Sequence[av.Packet]) -> list[int]:
    """In decoding order, where no frame is still to come between two others."""
    times = [packet.dts for packet in packets]
    return [b - a for a, b in pairwise(times) if a is not None and b is not None and b > a]


def _is_pulldown(fields: list[float]) -> bool:
    """Whether frames that last this many fields are mostly film's three and two."""
    pairs = [sorted(pair) for pair in pairwise(fields)]
    film = sum(abs(short - 2) < 0.15 and abs(long - 3) < 0.15 for short, long in pairs)
    return film >= max(STEADY_SHARE * len(pairs), 3)
