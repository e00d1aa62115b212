"""A cut leaves a packet that spans it in both parts. A join of those makes it one again."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import takewhile

from ...common.tracks.census import CONTIGUOUS
from ...common.tracks.packets import TrackPacket
from ...common.video import CodedFrame
from .copying.clip import Clip


class Seams:
    """Clips go by their places in the list, and packets have their new times."""

    def __init__(self, clips: Sequence[Clip]) -> None:
        self._clips = clips
        self._openings: dict[int, list[TrackPacket]] = {}  # those that may go on from before
        self._given: dict[int, list[TrackPacket]] = defaultdict(list)  # as part of an earlier one

    def mended(self, index: int, packet: TrackPacket) -> Iterator[TrackPacket]:
        """The packet with all that later clips have of it; or nothing, if it is such a rest."""
        self._openings.pop(index, None)
        if packet in self._given[index]:
            self._given[index].remove(packet)
            return
        for later in range(index + 1, len(self._clips)):
            opening = self._opening(later)
            rest = next((each for each in opening if _is_rest_of(packet, each)), None)
            if rest is None:
                break
            opening.remove(rest)
            self._given[later].append(rest)
            packet = replace(packet, duration=rest.end - packet.time, trim_end=rest.trim_end)
        yield packet

    def _opening(self, index: int) -> list[TrackPacket]:
        if index not in self._openings:
            with closing(self._clips[index].items()) as items:
                before_frames = takewhile(lambda item: not isinstance(item, CodedFrame), items)
                self._openings[index] = [i for i in before_frames if isinstance(i, TrackPacket)]
        return self._openings[index]


def _is_rest_of(packet: TrackPacket, later: TrackPacket) -> bool:
    meets = packet.time if packet.form.is_sound else packet.end
    if abs(later.time - meets) > CONTIGUOUS:
        return False
    return (packet.track, packet.data, packet.form) == (later.track, later.data, later.form)
