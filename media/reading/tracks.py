"""A source's tracks as lanes of pieces, and all else that goes with its pictures."""

from collections import deque
from collections.abc import Callable, Iterator

import av
from av.error import FFmpegError
from av.stream import Stream

from ...common.times import MAX_TIME
from ...common.tracks.contents import MAX_SETUP, SUBTITLE, Form, Track
from ...common.tracks.packets import MAX_TRACK_PACKET, TrackPacket
from ..base import Lane, SoundOptions, Warn
from ..libav.logs import Listed
from .demuxer import Demuxer, Raw
from .sound import SoundImporter
from .tags import flags_of, tags_of


class SubtitleImporter:
    """Packets of any codec are kept as they are."""

    exact = True

    def __init__(self, stream: Stream, listed: Listed, origin: int, left_out: dict[str, None]):
        setup = stream.codec_context.extradata if stream.codec_context else None
        if listed.codec in ("none", "unknown") or len(setup or b"") > MAX_SETUP:
            raise ValueError(listed.codec)
        self.track = Track(
            id=stream.index,
            kind=SUBTITLE,
            codec=listed.codec,
            tags=tags_of(stream.metadata),
            flags=flags_of(stream),
            form=Form(setup=bytes(setup or b"")),
        )
        self._origin, self._left_out, self._time = origin, left_out, 0

    def push(self, raw: Raw) -> Iterator[TrackPacket]:
        self._time = self._time if raw.time is None else raw.time - self._origin
        if raw.placed:
            self._left_out[f"the cue positions of {self.track}"] = None
        if len(raw.data) > MAX_TRACK_PACKET:
            self._left_out[f"an oversized packet of {self.track}"] = None
        elif not raw.hidden:
            yield TrackPacket(
                track=self.track.id,
                time=self._time,
                duration=min(raw.duration, MAX_TIME),
                data=raw.data,
                form=self.track.form,
            )

    def finish(self) -> Iterator[TrackPacket]:
        yield from ()


Importer = SoundImporter | SubtitleImporter


def importer_for(
    stream: Stream,
    listed: Listed,
    options: SoundOptions,
    origin: int,
    name: str,
    warn: Warn,
    left_out: dict[str, None],
) -> Importer | None:
    """None for a track that cannot be used."""
    try:
        if stream.type == SUBTITLE:
            return SubtitleImporter(stream, listed, origin, left_out)
        if isinstance(stream, av.AudioStream) and stream.codec_context is not None:
            return SoundImporter(stream, options, origin, name, warn)
    except (FFmpegError, ValueError):
        pass
    return None


class DemuxedLane(Lane):
    """A demuxer that `shares` its pass with the pictures is advanced only by them."""

    def __init__(
        self, importer: Importer, demuxer: Demuxer, shares: bool, give_up: Callable[[str], None]
    ) -> None:
        self.track, self._importer, self._give_up = importer.track, importer, give_up
        self._demuxer, self._shares = demuxer, shares
        self._ready: deque[TrackPacket] = deque()
        self._finished = False

    @property
    def exact(self) -> bool:
        return self._importer.exact

    def peek(self, closing: bool = False) -> TrackPacket | None:
        waiting = self._demuxer.waiting[self.track.id]
        while not (self._ready or self._finished):
            if raw := waiting.take():
                self._add(self._importer.push(raw))
            elif self._demuxer.ended or (self._shares and closing):
                self._add(self._importer.finish())
                self._finished = True
            elif self._shares:
                break
            else:
                self._demuxer.advance()
        return self._ready[0] if self._ready else None

    def take(self) -> TrackPacket:
        return self._ready.popleft()

    def _add(self, pieces: Iterator[TrackPacket]) -> None:
        try:
            self._ready += (piece for piece in pieces if abs(piece.time) <= MAX_TIME)
        except (FFmpegError, ValueError):  # a track's trouble must not cost the video
            self._give_up(f"the end of {self.track}, which cannot be converted")
            self._finished = True
