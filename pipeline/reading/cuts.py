"""A stream, or a stretch of one, as a recording: one run of events in the order of time."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice
from math import inf

from ...common.errors import SettingsError
from ...common.times import SECOND
from ...common.tracks.census import Census
from ...common.tracks.contents import AUDIO, Chapter, Track
from ...common.tracks.events import Event, PicturesEnd
from ...common.tracks.packets import TrackPacket
from ...common.tracks.takes import Take
from ...common.tracks.timecode import later_timecode, possible_timecode, take_from
from ...common.video import Frame
from ...decoder.reader import Reader
from ...decoder.stream import DecodedFrame
from ...media.base import drained
from ...media.recording import Description, Recording, time_of
from ..spans import CutSpan
from .extent import Extent

LOOK_BACK = 30 * SECOND  # for a subtitle that is still on screen where a cut starts
LONGEST_PACKET = 2 * SECOND  # of sound: FLAC's longest at 32 kHz
OPENING = SECOND // 4  # after a cut's start, by when the sound that spans it has come
_RUN_IN = {"opus": 80_000, "mp3": 80_000}  # other decoders settle within one packet


def whole_recording(reader: Reader) -> Recording:
    """All frames, tracks and takes. No picture is decoded until the events are read."""
    return Cut(reader, CutSpan(), reader.tracks.contents.tracks).recording()


def is_needed_from(start: int, packet: TrackPacket, track: Track) -> bool:
    """Whether it is played from that time on, or settles the decoder for what is."""
    run_in = _RUN_IN.get(track.codec, packet.duration) if track.kind == AUDIO else 0
    return packet.time >= start or packet.end > start - run_in


class Cut:
    """The frames of a span, with the tracks, takes and chapters that go with them."""

    def __init__(
        self, reader: Reader, span: CutSpan, tracks: Sequence[Track], pictures_only: bool = False
    ) -> None:
        """`pictures_only` spares the passes that make a census and read the tracks' packets."""
        self.frames_read = 0
        self.frames_intact = 0
        self._reader = reader
        self._span = span
        self._tracks = {track.id: track for track in tracks}
        self.extent = Extent(reader, span)

        self._census = Census()
        self._attachments = ()
        self._feed = None
        if not pictures_only:
            since = None if self.extent.start is None else self.extent.start - LOOK_BACK
            self._census = reader.census(since, self.extent.after)
            self._attachments = tuple(reader.tracks.attachments())
            self._feed = reader.track_feed(tracks, since) if tracks else None
        if reader.seekable:
            self.extent.find_end()
        self._held: deque[TrackPacket] = deque()  # taken from the feed, and not yet given
        self._takes_due: deque[Take] = deque()
        self._takes_known = 0  # how many the reader had met when `_takes_due` was made

    def recording(self) -> Recording:
        """Ask once. Unless the cut starts with the stream, this decodes its first frames."""
        frames = self._frames()
        if self._span.start.value:
            first_frame = list(islice(frames, 1))
            frames = chain(drained(first_frame), frames)
        events = self._events(frames)
        census = replace(self._census, takes=self._takes_within(self._census.takes))
        if self.extent.start is not None and self._feed:
            opening = self._read_opening(events, self.extent.start + OPENING)
            census = _with_delays_of(opening, census)
            events = chain(drained(opening), events)
        return Recording(self._describe(census), events)

    # Its events.

    def _events(self, frames: Iterator[Frame]) -> Iterator[Event]:
        time = None
        for frame in frames:
            if time is None:
                self._queue_takes(None)
            elif self._takes_known != len(self._reader.tracks.takes):
                self._queue_takes(time)
            time = time_of(frame, self._reader.format)
            yield from self._packets_up_to(time)
            while self._takes_due and self._takes_due[0].time <= time:
                yield self._takes_due.popleft()
            yield frame
        yield PicturesEnd() if time is None else PicturesEnd(self.extent.length_of_last(time))
        yield from self._packets_up_to(inf)

    def _frames(self) -> Iterator[Frame]:
        reader = self._reader
        start = self._span.start
        last = None
        count = self.extent.frames_to_decode(has_tracks=self._feed is not None)
        with closing(reader.decode(self.extent.first, count)) as frames:
            for decoded in frames:
                time = time_of(decoded.frame, reader.format)
                if last is None and self.extent.is_before_start(decoded, time):
                    continue
                if last is None and start.value and not reader.seekable:
                    self.extent.first = decoded.number
                    self.extent.start = time
                if not reader.seekable and self.extent.is_past_stop(decoded, time):
                    self.extent.end_at_frame(time)
                    self._catch_up(frames, time)
                    return
                last = decoded.number, time
                self.frames_read += 1
                self.frames_intact += decoded.fault is None
                yield decoded.frame
        if last is None and start.is_time and not reader.faults:
            raise SettingsError(f"--start {start} is past the end of the pictures")
        if last is not None and not reader.seekable:
            number, time = last
            self.extent.end_with_stream(number + 1, time)

    def _catch_up(self, frames: Iterator[DecodedFrame], end: int) -> None:
        """Reads on in a pipe for the sound that spans the end, which is stored once it is over."""
        if self._feed is None:
            return
        behind = {track.id for track in self._tracks.values() if track.kind == AUDIO}
        while behind:
            self._held.extend(self._feed.until(end + LONGEST_PACKET))
            behind -= {packet.track for packet in self._held if packet.end >= end}
            decoded = next(frames, None) if behind else None
            if not decoded or time_of(decoded.frame, self._reader.format) > end + LONGEST_PACKET:
                return

    def _packets_up_to(self, time: float) -> Iterator[TrackPacket]:
        if self._feed is None:
            return
        end_is_unknown = (
            self.extent.end is None and self.extent.stop() and not self._reader.seekable
        )
        limit = min(time + 1, inf if self.extent.end is None else self.extent.end)
        for packet in self._feed.until(limit):
            self._held.append(packet)
            yield from self._released(time if end_is_unknown else inf)
        yield from self._released(time if end_is_unknown else inf)

    def _released(self, known_to: float) -> Iterator[TrackPacket]:
        """Sound waits until it is known whether the cut ends inside it."""
        while self._held:
            packet = self._held[0]
            if packet.form.is_sound and packet.end > known_to:
                return
            self._held.popleft()
            if self._is_needed(packet):
                yield packet.within(self.extent.start, self.extent.end)

    def _is_needed(self, packet: TrackPacket) -> bool:
        if self.extent.end is not None and packet.time >= self.extent.end:
            return False
        start = self.extent.start
        return start is None or is_needed_from(start, packet, self._tracks[packet.track])

    def _queue_takes(self, after: int | None) -> None:
        """The pass over the pictures meets each take before its first frame comes out."""
        met = self._reader.tracks.takes
        takes = self._takes_within(list(met.values()))
        self._takes_due = deque(take for take in takes if after is None or take.time > after)
        self._takes_known = len(met)

    def _takes_within(self, takes: list[Take]) -> list[Take]:
        """The one in force at the start is moved there, with its date and its timecode."""
        by_time = self._reader.tracks.takes | {take.time: take for take in takes}
        end = self.extent.expected_end()
        takes = [by_time[time] for time in sorted(by_time) if time < end]
        if self.extent.start is None:
            return takes
        earlier = [take for take in takes if take.time <= self.extent.start]
        rate = self._reader.format.frame_rate
        in_force = [take_from(take, self.extent.start, rate) for take in earlier[-1:]]
        return in_force + takes[len(earlier) :]

    def _read_opening(self, events: Iterator[Event], limit: int) -> list[Event]:
        """The events up to where every sound track is heard."""
        opening = []
        unheard = {track.id for track in self._tracks.values() if track.kind == AUDIO}
        while unheard and (event := next(events, None)):
            opening.append(event)
            if isinstance(event, TrackPacket):
                start, end = event.played
                if end > start:
                    unheard.discard(event.track)
                if event.time > limit:
                    break
            elif isinstance(event, Frame) and time_of(event, self._reader.format) > limit:
                break
        return opening

    # Its description.

    def _describe(self, census: Census) -> Description:
        reader = self._reader
        span = self._span
        contents = replace(
            reader.tracks.contents,
            tracks=tuple(self._tracks.values()),
            chapters=tuple(self._chapters()),
            timecode=self._timecode(census.takes),
        )
        return Description(
            format=reader.format,
            contents=contents,
            attachments=self._attachments,
            census=census,
            first_number=self.extent.first,
            cut_at=self.extent.start,
            pictures_end=self.extent.pictures_end() if census.takes else None,
            is_cut=bool(span.start.value or span.length or span.end),
            report_undecodable=reader.report_undecodable,
        )

    def _chapters(self) -> Iterator[Chapter]:
        end = self.extent.expected_end()
        for chapter in self._reader.tracks.contents.chapters:
            is_over = self.extent.start is not None and chapter.end <= self.extent.start
            if not is_over and chapter.start < end:
                yield replace(chapter, end=int(min(chapter.end, end)))

    def _timecode(self, takes: list[Take]) -> str:
        """The first frame's."""
        rate = self._reader.format.frame_rate
        start = self.extent.start
        if takes and takes[0].time == start and takes[0].timecode:
            return takes[0].timecode
        timecode = possible_timecode(self._reader.tracks.contents.timecode, rate)
        return later_timecode(timecode, round((start or 0) * rate / SECOND), rate)


def _with_delays_of(opening: list[Event], census: Census) -> Census:
    """A cut gives each track a new delay: samples that are decoded before any is played."""
    early = Census()
    for event in opening:
        if isinstance(event, TrackPacket):
            early.add_packet(event)
    tracks = dict(census.tracks)
    for number, seen in early.tracks.items():
        tracks[number] = replace(tracks.get(number, seen), delay=seen.delay)
    return replace(census, tracks=tracks)
