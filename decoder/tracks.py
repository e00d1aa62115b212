"""Reads what goes with the pictures: the list of contents, and the tracks' pieces."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

from ..common.errors import StreamError
from ..common.runtime.spool import Spool
from ..common.stream import container
from ..common.stream.container import Damage, Packet, PacketType
from ..common.times import SECOND, clock, micros
from ..common.tracks.census import Census
from ..common.tracks.contents import AUDIO, SUBTITLE, Attachment, Contents, Track
from ..common.tracks.notes import unpack_notes
from ..common.tracks.packets import Ending, TrackPacket
from ..common.tracks.takes import Take
from ..common.video import VideoFormat
from .faults import Fault
from .stream_file import StreamFile

Parsed = TypeVar("Parsed")
PIPE_SURVEY = SECOND  # how much of a pipe is looked at before anything is said of its tracks
PIPE_SURVEY_BYTES = 1 << 27


class TrackReader:
    """A file's pieces are read in passes of their own. A pipe's come from the pictures' pass."""

    def __init__(self, source: StreamFile, format: VideoFormat, report: Callable[[Fault], None]):
        self._source, self._format, self._report = source, format, report
        self._piped: Spool[Packet] | None = None
        self.takes: dict[int, Take] = {}  # by time: those that passes over the pictures have met
        self.last_frame = 0  # as in `Ending`; known after the census, or a pass to the end

    def overhear(self, packet: Packet) -> None:
        """Takes each optional packet that a pass over the pictures meets."""
        if packet.type == PacketType.ENDING:
            self.last_frame = Ending.parse(packet.payload).last_frame
        elif packet.type == PacketType.TAKE:
            take = Take.parse(packet.payload)
            self.takes[take.time] = take
        if self._piped:
            self._piped.put(packet)

    @cached_property
    def contents(self) -> Contents:
        damaged = False
        for item in self._source.packets(keep=True):
            if isinstance(item, Damage):
                damaged = True
            elif item.type == PacketType.CONTENTS:
                if contents := self._parsed(item, Contents.parse):
                    known = (t for t in contents.tracks if t.kind in (AUDIO, SUBTITLE))
                    return replace(contents, tracks=tuple(known))
                damaged = True
            elif container.is_frame(item) and not (damaged and self._source.seekable):
                break  # only a file whose first list may be lost is searched for the second
        return Contents()

    def attachments(self) -> Iterator[Attachment]:
        found = offset = 0
        for item in self._source.packets(keep=True) if self.contents.attachments else ():
            offset = item.offset
            if isinstance(item, Packet) and container.is_frame(item):
                break
            if isinstance(item, Damage) or item.type != PacketType.ATTACHMENT:
                continue
            if attachment := self._parsed(item, Attachment.parse):
                found += 1
                yield attachment
        if found < self.contents.attachments:
            lost = f"{self.contents.attachments - found} of {self.contents.attachments}"
            self._report(Fault(offset, f"{lost} attached files are lost"))

    @cached_property
    def census(self) -> Census:
        """Of a whole file, or of a pipe's start."""
        return self.survey()

    def survey(self, offset: int = 0, end: float = float("inf")) -> Census:
        """Of the packets from a key point's offset up to another's."""
        census, tracks = Census(), {track.id: track for track in self.contents.tracks}
        noted = 0
        for item in self._source.packets(offset, keep=True):
            if item.offset >= end:
                break
            if isinstance(item, Damage):
                continue
            with suppress(StreamError):  # the pass that needs the packet reports it
                if item.type == PacketType.TRACK and (
                    piece := TrackPacket.parse(item.payload, tracks)
                ):
                    census.add_packet(piece)
                elif item.type == PacketType.TAKE:
                    census.add_take(Take.parse(item.payload))
                elif item.type == PacketType.NOTES:
                    census.add_frame(*unpack_notes(container.unpack_notes(item)[1], self._format))
                    noted = 1
                elif container.is_frame(item):
                    time = micros(container.unpack_frame(item).timestamp * self._format.tick)
                    if not noted:
                        census.add_frame()
                    noted = 0
                    enough = time > PIPE_SURVEY or item.offset > PIPE_SURVEY_BYTES
                    if enough and not self._source.seekable:
                        break
                elif item.type == PacketType.ENDING:
                    self.last_frame = census.last_frame = Ending.parse(item.payload).last_frame
        return census

    def feed(self, tracks: Iterable[Track], offset: int = 0) -> "TrackFeed":
        """From a key point's offset on. For a pipe, ask before its pictures are read."""
        if self._source.seekable:
            items = self._source.packets(offset)
            packets = (item for item in items if isinstance(item, Packet))
            return TrackFeed(lambda: next(packets, None), tracks, self._report, offset == 0)
        self._piped = Spool()
        return TrackFeed(self._piped.take, tracks, self._report, True)

    def close(self) -> None:
        if self._piped:
            self._piped.close()

    def _parsed(self, packet: Packet, parse: Callable[[bytes], Parsed]) -> Parsed | None:
        try:
            return parse(packet.payload)
        except StreamError as error:
            self._report(Fault(packet.offset, str(error)))
            return None


class TrackFeed:
    """Some tracks' pieces in the stream's order. It reports those that are missing."""

    def __init__(
        self,
        next_packet: Callable[[], Packet | None],
        tracks: Iterable[Track],
        report: Callable[[Fault], None],
        from_start: bool,
    ) -> None:
        self._next_packet, self._report = next_packet, report
        self._tracks = {track.id: track for track in tracks}
        # The serial that each track should have next, and the time at which it should start.
        self._due: dict[int, tuple[int, int | None]] = {}
        if from_start:
            self._due = dict.fromkeys(self._tracks, (0, None))
        self._head: TrackPacket | None = None

    @property
    def has_more(self) -> bool:
        """Whether `until` last stopped before a piece."""
        return self._head is not None

    def until(self, time: float = float("inf")) -> Iterator[TrackPacket]:
        """Those that start before a time. A pipe may have more of them later."""
        while (piece := self._head or self._read()) and piece.time < time:
            self._head = None
            yield piece
        self._head = piece

    def _read(self) -> TrackPacket | None:
        while packet := self._next_packet():
            try:
                if packet.type == PacketType.ENDING:
                    self._end(Ending.parse(packet.payload), packet.offset)
                elif packet.type == PacketType.TRACK:
                    piece = TrackPacket.parse(packet.payload, self._tracks, packet.offset)
                    if piece and self._follows(piece, packet.offset):
                        return piece
            except StreamError as error:
                self._report(Fault(packet.offset, str(error)))
        return None

    def _follows(self, piece: TrackPacket, offset: int) -> bool:
        serial, start = self._due.get(piece.track, (piece.serial, None))
        if piece.serial < serial:
            self._report(Fault(offset, f"{self._tracks[piece.track]} repeats a packet"))
            return False
        if piece.serial > serial:
            since = "" if start is None else f"from {clock(start)} "
            self._lost(
                piece.track, piece.serial - serial, f"{since}up to {clock(piece.time)}", offset
            )
        self._due[piece.track] = piece.serial + 1, piece.end
        return True

    def _end(self, ending: Ending, offset: int) -> None:
        for track, (serial, start) in self._due.items():
            if (lost := ending.counts.get(track, 0) - serial) > 0:
                self._lost(track, lost, f"from {clock(start or 0)} to its end", offset)

    def _lost(self, track: int, count: int, when: str, offset: int) -> None:
        packets = "a packet" if count == 1 else f"{count} packets"
        self._report(Fault(offset, f"{self._tracks[track]} has lost {packets} {when}"))
