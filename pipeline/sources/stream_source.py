"""A `.svmc` stream as a source for the encoder, with its tracks."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from itertools import islice
from math import inf
from typing import TYPE_CHECKING, Any

from ...common.errors import StreamError
from ...common.runtime.spool import Spool
from ...common.times import SECOND, micros
from ...common.tracks.contents import AUDIO, Track
from ...common.tracks.packets import TrackPacket
from ...common.video import Frame, VideoFormat
from ...decoder.reader import Reader
from ...decoder.stream import DecodedFrame
from ...decoder.tracks import TrackFeed
from ...encoder.inputs import FrameChecker
from ...media.audit.audit import Audit
from ...media.base import ReadOptions, SoundOptions
from ...media.inputs.ledger import RETIMED
from ...media.inputs.source_bytes import JoinedFiles, Pipe
from ...media.inputs.supply import TrackAsRead, TrackSupply
from ...media.source import Labels, Source
from ..reading.decoding import chosen_tracks

if TYPE_CHECKING:
    from ...media.sound.encoding import SoundCoding

LAGGING = SECOND  # how far a pipe's sound may come behind its pictures, at a stop


def open_stream_source(name: str, data: str | Pipe, options: ReadOptions) -> Source:
    """It reads on past damage, which its ledger then names."""
    with ExitStack() as stack:
        # A pipe's first bytes go by while the reader opens.
        head: list[bytes] = []
        if isinstance(data, Pipe):
            data.on_read = head.append
        stream: Any = data
        reader = stack.enter_context(Reader(stream, strict=False))
        source = StreamSource(name, reader, options)
        if isinstance(data, Pipe):
            source.audit = Audit(data, source.ledger)
            source.audit.start()
            data.on_read(b"".join(head))
        source.resources.push(stack.pop_all())
    return source


class StreamSource(Source):
    """The reader stays the caller's. `format` replaces what the stream says of its frames."""

    def __init__(
        self, name: str, reader: Reader, options: ReadOptions, format: VideoFormat | None = None
    ) -> None:
        super().__init__(name, options, rewindable=reader.seekable)
        self._reader = reader
        self._pass = _PicturePass(reader)
        self.format = self._adopt(format or reader.format)
        self.expected_frames = len(reader) if reader.seekable else None
        if options.frame_rate not in (None, reader.format.frame_rate):
            self.ledger.changed(RETIMED)
        file = reader.tracks.file
        if os.path.isfile(file.path or file.name):  # an open file has a name too
            self.files.append(file.path or file.name)
        if file.path:
            self.audit = Audit(self.resources.enter_context(JoinedFiles([file.path])), self.ledger)
            self.audit.start()

    def _open_tracks(self) -> Labels:
        reader = self._reader
        choice = self.options.choice
        contents = reader.tracks.contents
        tracks = chosen_tracks(reader, self.name, choice.audio, choice.subtitles)
        for track in contents.tracks:
            if track not in tracks:
                self.ledger.left_out(str(track))
        attachments = list(reader.tracks.attachments())
        feed = reader.track_feed(tracks)
        if tracks and not reader.seekable:
            feed = self.resources.enter_context(closing(_PacedFeed(feed, self._pass)))
        self.supplies.append(_StoredTracks(reader, feed, tracks, self.options.sound))
        return Labels(replace(contents, video_id=-1), attachments)

    def _read(self, start: int) -> Iterator[Frame]:
        return islice(self._frames(), start, None)

    def _frames(self) -> Iterator[Frame]:
        reader = self._reader
        check = FrameChecker(self.format)
        given_takes = 0
        for frame in self._pass.frames():
            takes = reader.tracks.takes
            if len(takes) > given_takes:
                self.takes += (takes[time] for time in sorted(takes)[given_takes:])
                given_takes = len(takes)
            if self.options.field_order:
                frame = replace(frame, display=replace(frame.display, field_order=None))
            if self.options.frame_rate:
                frame = replace(frame, timestamp=0)
            yield frame if self.format == reader.format else check(frame)
        if not self.options.frame_rate:
            self.last_length = reader.tracks.last_frame
        if self.audit:
            self.audit.finish()

    def _close_account(self) -> None:
        for mend in self._reader.mended:
            self.options.warn(f"{self.name}: {mend}")
        for fault in self._reader.faults:
            self.ledger.unreadable(str(fault))
        if earlier := self._reader.tracks.provenance():
            for remark in earlier.all_remarks():
                self.ledger.inherit(remark)


class RecodedTrack(TrackAsRead):
    """Its packets are copied, unless it has a new coding. `report` hears of undecodable ones."""

    def __init__(
        self,
        stored: Track,
        coding: SoundCoding | None,
        report: Callable[[TrackPacket], None] = lambda packet: None,
    ) -> None:
        super().__init__(stored)
        self._decoder = self._encoder = None
        if coding:
            from ...media.sound.decoding import SoundDecoder
            from ...media.sound.encoding import SoundEncoder

            form = coding.open(coding.form_for(stored.form))[1]
            self.track = replace(stored, codec=coding.codec, form=form)
            self._decoder = SoundDecoder(stored, report)
            self._encoder = SoundEncoder(stored.id, coding)

    def push(self, packet: TrackPacket) -> Iterator[TrackPacket]:
        self.packets.add_packet(packet.data)
        if not (self._decoder and self._encoder):
            yield packet
        elif block := self._decoder.decode(packet):
            self.samples.add_samples(block.samples)
            yield from self._encoder.push(block)

    def finish(self) -> Iterator[TrackPacket]:
        if self._encoder:
            yield from self._encoder.finish()
            self.exact = self.known_by_samples = self._encoder.exact


def _new_coding(track: Track, reader: Reader, options: SoundOptions) -> SoundCoding | None:
    if track.kind != AUDIO or options.mode not in ("flac", "opus"):
        return None
    from ...media.sound.decoding import KNOWN
    from ...media.sound.encoding import coding_for
    from ...media.sound.headers import sample_kind

    if track.codec not in KNOWN:
        return None
    sample = sample_kind(track, reader.tracks.census.tracks.get(track.id))
    return coding_for(options, track.codec, sample, track.form.channels)


class _PicturePass:
    """Knows how far into the stream the frames that it has given lie."""

    def __init__(self, reader: Reader) -> None:
        self.offset: float = 0  # of the furthest; infinite after the last
        self._reader = reader
        self._unread: Iterator[Frame] = iter(())

    def frames(self) -> Iterator[Frame]:
        frames = self._followed(self._reader.decode())
        if not self._reader.seekable:
            self._unread = frames
        return frames

    def read_on(self, time: float) -> None:
        """Passes over a pipe's frames up to a time. They are not kept, so damage is no matter."""
        with suppress(StreamError):
            for frame in self._unread:
                if micros(frame.timestamp * self._reader.format.tick) >= time:
                    return

    def _followed(self, frames: Iterator[DecodedFrame]) -> Iterator[Frame]:
        for decoded in frames:
            self.offset = max(self.offset, decoded.offset)
            yield decoded.frame
        self.offset = inf


class _PacedFeed:
    """A pipe's packets, but not those that the decoder met by reading ahead.

    How far it does so depends on its threads, and the order of the tracks must not.
    """

    def __init__(self, feed: TrackFeed, pictures: _PicturePass) -> None:
        self._feed = feed
        self._pictures = pictures
        self._ahead = Spool[TrackPacket]()

    def until(self, time: float) -> Iterator[TrackPacket]:
        for packet in self._feed.until(time):
            self._ahead.put(packet)
        while (packet := self._ahead.peek()) and packet.offset < self._pictures.offset:
            self._ahead.take()
            yield packet

    def read_on(self, end: float) -> None:
        """Until the tracks have reached the time at which the pictures stop."""
        self._pictures.read_on(end + LAGGING)

    def close(self) -> None:
        self._ahead.close()


class _StoredTracks(TrackSupply):
    def __init__(
        self,
        reader: Reader,
        feed: TrackFeed | _PacedFeed,
        tracks: list[Track],
        options: SoundOptions,
    ) -> None:
        self._by_id = {
            track.id: RecodedTrack(
                track, _new_coding(track, reader, options), reader.report_undecodable
            )
            for track in tracks
        }
        self.tracks = [*self._by_id.values()]
        self._feed = feed

    def until(self, time: float) -> Iterator[TrackPacket]:
        for packet in self._feed.until(time + 1) if self._by_id else ():
            yield from self._by_id[packet.track].push(packet)

    def rest(self, end: int | None) -> Iterator[TrackPacket]:
        if end is not None and isinstance(self._feed, _PacedFeed):
            self._feed.read_on(end)
        yield from self.until(inf if end is None else end)
        for track in self._by_id.values():
            yield from track.finish()
