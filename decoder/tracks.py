"""Reads what goes with the pictures: the list of contents, and the tracks' packets."""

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
from ..common.tracks.provenance import Provenance
from ..common.tracks.takes import Take
from ..common.video import VideoFormat
from .faults import Fault
from .stream_file import StreamFile

Parsed = TypeVar("Parsed")
PIPE_SURVEY = SECOND  # how much of a pipe is looked at before anything is said of its tracks
PIPE_SURVEY_BYTES = 1 << 27


class TrackReader:
    """A file's packets are read in passes of their own. A pipe's come from the pictures' pass."""

    def __init__(self, source: StreamFile, format: VideoFormat, report: Callable[[Fault], None]):
        self.file = source
        self._format = format
        self._report = report
        self._provenance: Provenance | None = None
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
        elif packet.type == PacketType.PROVENANCE:
            self._provenance = Provenance.parse(packet.payload)
        if self._piped:
            self._piped.put(packet)

    def provenance(self) -> Provenance | None:
        """It stands at the end, so a pipe's is known only after a pass over the pictures."""
        if self._provenance is None and self.file.seekable:
            keys = self.file.index().keys
            for packet in self._packets(keys[-1].offset if keys else 0):
                if packet.type == PacketType.PROVENANCE:
                    self._provenance = self._parsed(packet, Provenance.parse)
        return self._provenance

    @cached_property
    def contents(self) -> Contents:
        damaged = False
        orphan = None  # the first packet of any track
        for item in self.file.packets(keep=True):
            if isinstance(item, Damage):
                damaged = True
            elif item.type == PacketType.CONTENTS:
                if contents := self._parsed(item, Contents.parse):
                    known = (t for t in contents.tracks if t.kind in (AUDIO, SUBTITLE))
                    return replace(contents, tracks=tuple(known))
                damaged = True
            elif item.type == PacketType.TRACK:
                orphan = orphan or item
            elif container.is_frame(item) and not (damaged and self.file.seekable):
                break  # only a file whose first list may be lost is searched for the second
        if damaged and orphan:
            reason = "the list of tracks is lost, and with it all sound and subtitles"
            self._report(Fault(orphan.offset, reason))
        return Contents()

    def attachments(self) -> Iterator[Attachment]:
        found = offset = 0
        for item in self.file.packets(keep=True) if self.contents.attachments else ():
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
        census = Census()
        tracks = {track.id: track for track in self.contents.tracks}
        has_notes = False  # the next frame
        for packet in self._packets(offset, keep=True):
            if packet.offset >= end:
                break
            with suppress(StreamError):  # the pass that needs the packet reports it
                if packet.type == PacketType.TRACK:
                    if parsed := TrackPacket.parse(packet.payload, tracks):
                        census.add_packet(parsed)
                elif packet.type == PacketType.TAKE:
                    census.add_take(Take.parse(packet.payload))
                elif packet.type == PacketType.NOTES:
                    _, notes = container.unpack_notes(packet)
                    census.add_frame(*unpack_notes(notes, self._format))
                    has_notes = True
                elif container.is_frame(packet):
                    if not has_notes:
                        census.add_frame()
                    has_notes = False
                    if not self.file.seekable and self._is_past_pipe_survey(packet):
                        break
                elif packet.type == PacketType.ENDING:
                    self.last_frame = census.last_frame = Ending.parse(packet.payload).last_frame
        return census

    def _is_past_pipe_survey(self, frame: Packet) -> bool:
        time = micros(container.unpack_frame(frame).timestamp * self._format.tick)
        return time > PIPE_SURVEY or frame.offset > PIPE_SURVEY_BYTES

    def _packets(self, offset: int, *, keep: bool = False) -> Iterator[Packet]:
        """Up to the end packet: what follows that is another stream's, if it is anything."""
        for item in self.file.packets(offset, keep=keep):
            if isinstance(item, Packet):
                if item.type == PacketType.END:
                    return
                yield item

    def feed(self, tracks: Iterable[Track], offset: int = 0) -> "TrackFeed":
        """From a key point's offset on. For a pipe, ask before its pictures are read."""
        if self.file.seekable:
            packets = self._packets(offset)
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
    """Some tracks' packets in the stream's order. It reports those that are missing."""

    def __init__(
        self,
        next_packet: Callable[[], Packet | None],
        tracks: Iterable[Track],
        report: Callable[[Fault], None],
        from_start: bool,
    ) -> None:
        self._next_packet = next_packet
        self._report = report
        self._tracks = {track.id: track for track in tracks}
        # The serial that each track should have next, and the time at which it should start.
        self._due: dict[int, tuple[int, int | None]] = {}
        if from_start:
            self._due = dict.fromkeys(self._tracks, (0, None))
        self._head: TrackPacket | None = None

    @property
    def has_more(self) -> bool:
        """Whether `until` last stopped before a packet."""
        return self._head is not None

    def until(self, time: float = float("inf")) -> Iterator[TrackPacket]:
        """Those that start before a time. A pipe may have more of them later."""
        while (packet := self._head or self._read()) and packet.time < time:
            self._head = None
            yield packet
        self._head = packet

    def _read(self) -> TrackPacket | None:
        while framed := self._next_packet():
            try:
                if framed.type == PacketType.ENDING:
                    self._end(Ending.parse(framed.payload), framed.offset)
                elif framed.type == PacketType.TRACK:
                    packet = TrackPacket.parse(framed.payload, self._tracks, framed.offset)
                    if packet and self._follows(packet, framed.offset):
                        return packet
            except StreamError as error:
                self._report(Fault(framed.offset, str(error)))
        return None

    def _follows(self, packet: TrackPacket, offset: int) -> bool:
        serial, start = self._due.get(packet.track, (packet.serial, None))
        if packet.serial < serial:
            self._report(Fault(offset, f"{self._tracks[packet.track]} repeats a packet"))
            return False
        if packet.serial > serial:
            since = "" if start is None else f"from {clock(start)} "
            self._lost(
                packet.track, packet.serial - serial, f"{since}up to {clock(packet.time)}", offset
            )
        self._due[packet.track] = packet.serial + 1, packet.end
        return True

    def _end(self, ending: Ending, offset: int) -> None:
        for track, (serial, start) in self._due.items():
            if (lost := ending.counts.get(track, 0) - serial) > 0:
                self._lost(track, lost, f"from {clock(start or 0)} to its end", offset)

    def _lost(self, track: int, count: int, when: str, offset: int) -> None:
        packets = "a packet" if count == 1 else f"{count} packets"
        self._report(Fault(offset, f"{self._tracks[track]} has lost {packets} {when}"))
