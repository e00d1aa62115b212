"""The sound and subtitles of any file that FFmpeg reads, with or without pictures."""

import os
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager

from av.error import FFmpegError

from ...common.errors import InputError
from ...common.times import micros
from ...common.tracks.contents import AUDIO, SUBTITLE, Track
from ...common.tracks.packets import TrackPacket
from ...common.tracks.provenance import Concern
from ..base import ReadOptions, Warn
from ..files import PathName
from ..inputs.ledger import Ledger
from ..libav.listening import Listening
from ..libav.versions import ratio
from ..reading.containers.catalogue import Catalogue, InputStream
from ..reading.containers.opening import Opener, Part
from ..reading.containers.packets import InputPacket
from ..reading.tracks.packets import RawPacket
from ..reading.tracks.sound import SoundImporter
from ..reading.tracks.subtitles import SubtitleImporter

_OPEN_ENDED = ("mpegts", "mpeg")  # formats that may start and end inside a packet


class TrackFile:
    """Its tracks are stored as `svmc encode` stores them. Time 0 is its first picture or sound."""

    def __init__(self, path: PathName, warn: Warn) -> None:
        self._name = os.fspath(path)
        self._options = ReadOptions(warn=warn)
        with self._opened() as (part, streams, ledger):
            wanted = [stream for stream in streams if stream.kind in (AUDIO, SUBTITLE)]
            self.tracks = [self._importer(part, stream, ledger).track for stream in wanted]

    def packets(self, track: Track) -> Generator[TrackPacket, None, None]:
        """Raises InputError, after the last, if any is damaged."""
        with self._opened() as (part, streams, ledger):
            stream = streams[track.id]
            importer = self._importer(part, stream, ledger)
            packets = part.container.demux(track.id)
            while True:
                with Listening(), part.guard:
                    packet = next(packets, None)
                if packet is None:
                    break
                if packet.size:
                    item = InputPacket(track.id, stream.codec, packet, packet.stream, None, None)
                    yield from importer.push(RawPacket.of(item))
            yield from importer.finish()
        for remark in ledger.remarks():
            if remark.concern is Concern.UNREADABLE:
                raise InputError(f"{self._name} is damaged: {remark}")
        ledger.report_left_out(ledger.remarks())

    @contextmanager
    def _opened(self) -> Iterator[tuple[Part, list[InputStream], Ledger]]:
        opener = Opener([self._name], self._name, self._options)
        with closing(opener.parts()) as parts:
            part = next(parts)
            assert part
            with part.container:
                if opener.has_parts:
                    raise InputError(f"{self._name} changes its streams; encode it first")
                ledger = Ledger(self._name, self._options.warn)
                ledger.origin = _origin(part)
                streams = [stream for stream, _ in Catalogue().of_part(0, part.container)]
                try:
                    yield part, streams, ledger
                except FFmpegError as error:
                    raise InputError(f"{self._name} is damaged: {error.strerror}") from None

    def _importer(
        self, part: Part, stream: InputStream, ledger: Ledger
    ) -> SoundImporter | SubtitleImporter:
        try:
            if stream.kind == SUBTITLE:
                return SubtitleImporter(stream, ledger)
            is_open_ended = part.format in _OPEN_ENDED
            return SoundImporter(stream, self._name, self._options, ledger, is_open_ended)
        except (ValueError, FFmpegError):
            raise InputError(f"{self._name}: its {stream} cannot be read") from None


def _origin(part: Part) -> int:
    streams = part.container.streams
    for stream in (*streams.video, *streams.audio):
        tick = ratio(stream.time_base)
        if stream.start_time is not None and tick:
            return micros(stream.start_time * tick)
    return 0
