"""Cuts one track at a clip's borders."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from math import inf

from ....common.tracks.contents import AUDIO, Track
from ....common.tracks.packets import TrackPacket

# Microseconds of earlier packets that a decoder needs, if that is more than one packet: Opus's
# predicted levels, MP3's bit reservoir, and the way back to TrueHD's last major sync.
_RUN_IN = {"opus": 200_000, "mp3": 200_000, "truehd": 110_000, "mlp": 110_000}
_SELF_CONTAINED = ("flac", "alac", "wavpack", "tta", "pcm_")


class Trimmer:
    """Takes a track's packets in their order. A border of None cuts nothing off."""

    def __init__(self, track: Track, start: int | None, end: int | None) -> None:
        self.is_done = track.kind != AUDIO  # sound is, once it has reached the end
        self.hidden = 0  # microseconds that were met and cut off
        self._track = track
        self._start = start
        self._end = end
        self._inside = (-inf if start is None else start, inf if end is None else end)
        self._is_self_contained = track.codec.startswith(_SELF_CONTAINED)
        self._run_in = _RUN_IN.get(track.codec, 0)
        self._earlier: deque[TrackPacket] = deque()  # before the start, and perhaps needed

    def push(self, packet: TrackPacket) -> Iterator[TrackPacket]:
        start, end = self._inside
        if start <= packet.time and packet.end < end and not self._earlier:
            yield packet
        elif self._track.kind == AUDIO:
            yield from self._sound(packet)
        else:
            yield from self._cue(packet)

    def still_on_screen(self) -> Iterator[TrackPacket]:
        """A cue from before the start that lasts until the next. Ask when the start is passed."""
        if self._track.kind != AUDIO and self._earlier and self._start is not None:
            yield replace(self._earlier.pop(), time=self._start)

    def _cue(self, packet: TrackPacket) -> Iterator[TrackPacket]:
        start, end = self._inside
        if packet.time <= start:
            self._earlier.clear()
        yield from self.still_on_screen()
        if packet.time < start and not packet.duration:
            self._earlier.append(packet)
        elif packet.time < end and (packet.end > start or packet.time == start):
            yield packet.within(self._start, self._end)
        else:
            self.hidden += packet.duration

    def _sound(self, packet: TrackPacket) -> Iterator[TrackPacket]:
        start, end = self._inside
        self.is_done = self.is_done or packet.end >= end
        trimmed = packet.within(self._start, self._end)
        self.hidden += _length(packet) - _length(trimmed)
        if not _length(trimmed) and not start <= packet.time < packet.end <= end:
            if packet.time < start and not self._is_self_contained:
                self._remember(trimmed)
            return
        needed_from = packet.time - self._run_in - packet.duration
        yield from (earlier for earlier in self._earlier if earlier.end > needed_from)
        self._earlier.clear()
        if trimmed != packet and self._is_self_contained:
            from ....media.sound.shortening import shortened  # it brings in PyAV

            trimmed = shortened(trimmed, self._track) or trimmed
        yield trimmed

    def _remember(self, packet: TrackPacket) -> None:
        self._earlier.append(packet)
        while len(self._earlier) > 1 and self._earlier[0].end <= packet.end - self._run_in:
            self._earlier.popleft()


def _length(packet: TrackPacket) -> int:
    start, end = packet.played
    return end - start
