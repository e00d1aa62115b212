"""A track's packets as a muxer's, on the output's clock."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import av

from ....common.times import SECOND
from ....common.tracks.contents import Track
from ....common.tracks.packets import TrackPacket
from ...libav.packets import padded_packet, trim_end
from ..labels import label_stream
from ..target import MuxTarget


class TrackWriter:
    """Copies packets to a stream whose clock has `rate` ticks per second."""

    def __init__(self, target: MuxTarget, stream: Any, track: Track, rate: int) -> None:
        self.stream = stream
        self._target = target
        self._tick = Fraction(1, rate)
        self._shift = -target.origin  # microseconds
        self._previous_start: int | None = None
        # The muxer fills the pauses between MP4's cues by itself.
        self._empty = (b"", b"\0\0") if track.codec == "mov_text" else (b"",)
        stream.time_base = self._tick
        label_stream(target, stream, track.tags, track.flags, str(track))

    def delay_by(self, samples: int) -> None:
        """Matroska's codec delay: so many samples are not played, and all times are that late."""
        seconds = samples * self._tick
        self._shift += round(seconds * SECOND)
        self._target.entries[self.stream.index].codec_delay = seconds

    def write(self, packet: TrackPacket) -> Iterator[av.Packet]:
        return self._copied([packet])

    def finish(self) -> Iterator[av.Packet]:
        yield from ()

    def _copied(self, packets: Iterable[TrackPacket]) -> Iterator[av.Packet]:
        in_matroska = self._target.is_matroska
        for packet in packets:
            if packet.data in self._empty:
                continue
            start = self._start_of(packet)
            end = self._ticks(packet.end if in_matroska else packet.played[1])
            copy = padded_packet(packet.data)
            copy.stream = self.stream
            copy.time_base = self._tick
            copy.pts = copy.dts = start
            copy.duration = max(end - start, 0)
            copy.is_keyframe = True
            if packet.trim_end and in_matroska:
                trim_end(copy, packet.trim_end)
            yield copy

    def _start_of(self, packet: TrackPacket) -> int:
        """Matroska's times are not negative and never fall. MP4's always rise."""
        start = self._ticks(packet.time)
        if self._target.is_matroska:
            start = max(start, self._previous_start or 0)
        elif self._previous_start is not None:
            start = max(start, self._previous_start + 1)
        self._previous_start = start
        return start

    def _ticks(self, time: int) -> int:
        return round((time + self._shift) / self._tick / SECOND)
