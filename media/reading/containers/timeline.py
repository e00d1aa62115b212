"""One clock for a broadcast or a disc whose own jumps, as where recordings were joined.

Between two jumps lies an epoch, in which all streams move by the same offset and so keep their
relation. The offset is the least that lets no stream overlap its own past.
"""

from collections import deque
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from math import ceil, inf

from .packets import InputPacket

LONGEST_GAP = 10.0  # seconds; a longer one is a jump of the clock
LONGEST_STEP_BACK = 0.15  # a shorter one is jitter
PATIENCE = 1000  # packets that may pass before the last stream reaches a jump
_SLACK = 0.05  # of a frame, for rounded timestamps


@dataclass(eq=False)
class _Epoch:
    opening: float  # seconds on the source's clock, as are all times here but `ends`
    offset: float | None = None  # None while streams are still arriving in it
    starts: dict[int, float] = field(default_factory=dict)  # of each stream in it
    ends: dict[int, float] = field(default_factory=dict)  # of each before it, on our clock


@dataclass
class _Place:
    """Where a stream has got to."""

    epoch: _Epoch
    last: float  # in decoding order
    due: float
    end: float  # of what is shown


class Timeline:
    """`timed` are the streams whose packets come steadily; the first is the video."""

    def __init__(self, timed: Collection[int], frame_period: float) -> None:
        self._timed = list(timed)
        self._period = frame_period
        self._places: dict[int, _Place] = {}
        self._open: _Epoch | None = None
        self._held: deque[tuple[InputPacket, _Epoch | None]] = deque()

    def mend(self, packets: Iterable[InputPacket]) -> Iterator[InputPacket]:
        """The same packets in the same order, with their times moved."""
        for item in packets:
            self._held.append((item, self._epoch_of(item)))
            all_in = self._open and self._open.starts.keys() >= self._places.keys()
            if (all_in and len(self._held) > len(self._places) * 8) or len(self._held) > PATIENCE:
                self._settle()
            if not self._open:
                yield from self._release()
        self._settle()
        yield from self._release()

    def _epoch_of(self, item: InputPacket) -> _Epoch | None:
        packet = item.packet
        index = item.index
        place = self._places.get(index)
        given = packet.pts if packet.dts is None else packet.dts
        if given is None or not packet.time_base:
            return None
        tick = float(packet.time_base)
        time = given * tick
        length = (packet.duration or 0) * tick
        shown = time if packet.pts is None else packet.pts * tick
        if index not in self._timed:  # subtitles go with whichever stream is nearest
            nearest = min(self._places.values(), key=lambda p: abs(p.last - time), default=None)
            return nearest and nearest.epoch
        if place is None or not place.last - LONGEST_STEP_BACK < time < place.due + LONGEST_GAP:
            place = self._places[index] = _Place(self._enter(index, time), time, time, -inf)
        place.last = time
        place.due = time + length
        place.end = max(place.end, shown + length)
        if place.epoch is self._open:
            place.epoch.starts[index] = min(place.epoch.starts.get(index, inf), shown)
        return place.epoch

    def _enter(self, index: int, time: float) -> _Epoch:
        """The epoch for a stream that has just begun, or jumped."""
        before = self._places.get(index)
        if not self._places:
            return _Epoch(time, 0.0)
        if self._open and (
            index in self._open.starts or abs(time - self._open.opening) > LONGEST_GAP
        ):
            self._settle()
        others = [place for place in self._places.values() if place is not before]
        end = before.end + (before.epoch.offset or 0) if before else None
        if not self._open:
            for other in others:  # it may be late for their jump, or back from a stray time
                near = abs(time - other.last) < LONGEST_GAP
                if near and not (before and other.epoch is before.epoch):
                    return other.epoch
            self._open = _Epoch(time)
        if end is not None or not self._open.ends:
            present = max((place.last + (place.epoch.offset or 0) for place in others), default=0)
            self._open.ends[index] = present if end is None else end
        return self._open

    def _settle(self) -> None:
        epoch = self._open
        self._open = None
        if epoch:
            needs = {index: end - epoch.starts[index] for index, end in epoch.ends.items()}
            epoch.offset = max(needs.values())
            if (video := needs.get(self._timed[0])) is not None:  # frames stay on their beat
                frames = ceil((epoch.offset - video) / self._period - _SLACK)
                epoch.offset = video + frames * self._period

    def _release(self) -> Iterator[InputPacket]:
        while self._held:
            item, epoch = self._held.popleft()
            packet = item.packet
            if epoch and epoch.offset and packet.time_base:
                ticks = round(epoch.offset / float(packet.time_base))
                packet.pts = None if packet.pts is None else packet.pts + ticks
                packet.dts = None if packet.dts is None else packet.dts + ticks
            yield item
