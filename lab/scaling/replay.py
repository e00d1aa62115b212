"""Replays recorded work on simulated cores that share one GIL."""

import heapq
from dataclasses import dataclass, field

HANDOVER = 10e-6  # seconds to wake a thread that had to wait for the GIL


@dataclass(eq=False)
class WorkSlice:
    """What one thread does without waiting for another task."""

    urgency: tuple[float, int]
    after: list["WorkSlice"]
    times: list[float] = field(default_factory=list)  # under the GIL, in a kernel, under it, ...


def replay(pieces: list[WorkSlice], cores: int) -> float:
    """Seconds until all are done. A free core takes the most urgent piece that is ready."""
    places = {piece: place for place, piece in enumerate(pieces)}
    waiting = [len(piece.after) for piece in pieces]
    dependents: list[list[int]] = [[] for _ in pieces]
    for piece, place in places.items():
        for earlier in piece.after:
            dependents[places[earlier]].append(place)
    ready = sorted((piece.urgency, place) for piece, place in places.items() if not piece.after)
    running: list[tuple[float, int, int]] = []  # when a piece reaches which of its times
    now = gil_free = 0.0
    while ready or running:
        while ready and len(running) < cores:
            heapq.heappush(running, (now, heapq.heappop(ready)[1], 0))
        now, place, index = heapq.heappop(running)
        times = pieces[place].times
        if index < len(times):
            gil_free = (now if now >= gil_free else gil_free + HANDOVER) + times[index]
            heapq.heappush(
                running, (gil_free + sum(times[index + 1 : index + 2]), place, index + 2)
            )
            continue
        for later in dependents[place]:
            waiting[later] -= 1
            if not waiting[later]:
                heapq.heappush(ready, (pieces[later].urgency, later))
    assert not any(waiting)
    return now
