"""The packets of tracks that wait for the pictures to reach their time."""

import heapq
from collections import defaultdict
from collections.abc import Iterator

from ...common.runtime.spool import Spool
from ...common.tracks.packets import TrackPacket


class WaitingPackets:
    """Takes each track's packets in their order, and gives those of all tracks by time."""

    def __init__(self) -> None:
        self._queues: defaultdict[int, Spool[TrackPacket]] = defaultdict(Spool)
        self._heads: list[tuple[int, int]] = []  # a heap of each waiting track's time and id

    def put(self, packet: TrackPacket) -> None:
        queue = self._queues[packet.track]
        if queue.peek() is None:
            heapq.heappush(self._heads, (packet.time, packet.track))
        queue.put(packet)

    def due(self, time: int) -> Iterator[TrackPacket]:
        """Sound is due once it has ended, so that none is given that a stop would shorten."""
        while packet := self._earliest():
            is_sound = packet.form.rate > 0
            if (packet.end if is_sound else packet.time) > time:
                return
            yield self._take(packet)

    def rest(self, end: int | None) -> Iterator[TrackPacket]:
        """All that are left, or those before `end`, cut to it."""
        while packet := self._earliest():
            if end is not None and packet.time >= end:
                return
            yield self._take(packet).within(None, end)

    def close(self) -> None:
        for queue in self._queues.values():
            queue.close()

    def _earliest(self) -> TrackPacket | None:
        return self._queues[self._heads[0][1]].peek() if self._heads else None

    def _take(self, earliest: TrackPacket) -> TrackPacket:
        queue = self._queues[earliest.track]
        queue.take()
        heapq.heappop(self._heads)
        if following := queue.peek():
            heapq.heappush(self._heads, (following.time, following.track))
        return earliest
