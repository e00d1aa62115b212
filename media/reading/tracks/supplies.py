"""Takes a container's packets to the importers of their tracks."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing

from av.error import FFmpegError

from ....common.runtime.spool import Spool
from ....common.times import MAX_TIME
from ....common.tracks.contents import AUDIO
from ....common.tracks.packets import TrackPacket
from ...inputs.ledger import Ledger
from ...inputs.supply import OrderedSupply, TrackSupply
from ..containers.demuxer import Demuxer
from ..containers.packets import InputPacket
from .packets import RawPacket
from .sound import SoundImporter
from .subtitles import SubtitleImporter

Importer = SoundImporter | SubtitleImporter
MAX_SOUND_PASSES = 8  # each costs a demuxer's memory, so further tracks share them


def _imported(importer: Importer, raw: RawPacket | None, ledger: Ledger) -> Iterator[TrackPacket]:
    """None marks the track's end. A track's trouble must not cost the video."""
    try:
        for packet in importer.push(raw) if raw else importer.finish():
            if abs(packet.time) <= MAX_TIME:
                yield packet
            else:
                ledger.left_out(f"packets of {importer.track} that lie over 50 days away")
    except (FFmpegError, ValueError):
        ledger.left_out(f"a part of {importer.track}, which cannot be converted")


class _SharedPass:
    """Packets of its other tracks wait, on disk if there are many."""

    def __init__(self, packets: Iterator[InputPacket], indices: Iterable[int]) -> None:
        self._packets = packets
        self._waiting = {index: Spool[RawPacket]() for index in indices}

    def next_of(self, index: int) -> RawPacket | None:
        while self._waiting[index].peek() is None and (item := next(self._packets, None)):
            self._waiting[item.index].put(RawPacket.of(item))
        return self._waiting[index].take()

    def close(self) -> None:
        for spool in self._waiting.values():
            spool.close()


def file_supply(
    importers: list[Importer], demuxer: Demuxer, ledger: Ledger, stack: ExitStack
) -> TrackSupply:
    """Each sound track has a pass of its own, so that no order of packets needs memory."""

    def packets_of(importer: Importer, shared: _SharedPass) -> Iterator[TrackPacket]:
        while raw := shared.next_of(importer.track.id):
            yield from _imported(importer, raw, ledger)
        yield from _imported(importer, None, ledger)

    sounds = [each for each in importers if each.track.kind == AUDIO]
    groups = [sounds[first::MAX_SOUND_PASSES] for first in range(MAX_SOUND_PASSES)]
    groups.append([each for each in importers if each.track.kind != AUDIO])
    runs = []
    for group in filter(None, groups):
        indices = [importer.track.id for importer in group]
        shared = _SharedPass(demuxer.track_pass(indices, stack), indices)
        stack.enter_context(closing(shared))
        runs += [packets_of(importer, shared) for importer in group]
    return OrderedSupply([*importers], heapq.merge(*runs, key=lambda packet: packet.time))


class PipeSupply(TrackSupply):
    """The pictures' pass leaves the tracks' packets `waiting`. `read_on` takes it to a time."""

    def __init__(
        self,
        importers: list[Importer],
        waiting: Spool[RawPacket],
        read_on: Callable[[int], None],
        ledger: Ledger,
    ) -> None:
        self.tracks = [*importers]
        self._importers = {importer.track.id: importer for importer in importers}
        self._waiting = waiting
        self._read_on = read_on
        self._ledger = ledger

    def until(self, time: int) -> Iterator[TrackPacket]:
        while raw := self._waiting.take():
            if importer := self._importers.get(raw.index):
                yield from _imported(importer, raw, self._ledger)

    def rest(self, end: int | None) -> Iterator[TrackPacket]:
        if end is not None and self._importers:
            self._read_on(end)
        yield from self.until(MAX_TIME)
        for importer in self._importers.values():
            yield from _imported(importer, None, self._ledger)
