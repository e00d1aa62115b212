"""A stream, or a stretch of one, as a recording: one run of events in the order of time."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice
from math import inf

from ..common.errors import SettingsError
from ..common.times import SECOND, micros
from ..common.tracks.census import Census
from ..common.tracks.contents import AUDIO, Chapter, Track
from ..common.tracks.events import Event, PicturesEnd
from ..common.tracks.packets import TrackPacket
from ..common.tracks.takes import Take
from ..common.tracks.timecode import later_timecode, possible_timecode, take_from
from ..common.video import Frame
from ..decoder.reader import Reader
from ..decoder.stream import DecodedFrame
from ..media.base import drained
from ..media.recording import Description, Recording, time_of
from .spans import CutSpan, Mark

LOOK_BACK = 30 * SECOND  # for a subtitle that is still on screen where a cut starts
LONGEST_PACKET = 2 * SECOND  # of sound: FLAC's longest at 32 kHz
OPENING = SECOND // 4  # after a cut's start, by when the sound that spans it has come
TOLERANCE = 500  # microseconds; a time that was typed is rounded to the millisecond
_RUN_IN = {"opus": 80_000, "mp3": 80_000}  # other decoders settle within one packet


def whole_recording(reader: Reader) -> Recording:
    """All frames, tracks and takes. No picture is decoded until the events are read."""
    return Cut(reader, CutSpan(), reader.tracks.contents.tracks).recording()


def frames_in(reader: Reader, span: CutSpan) -> range:
    """The numbers of a file's frames that lie in a span. Only an empty file has none."""
    numbers = Cut(reader, span, (), pictures_only=True).numbers
    start = span.start
    if start.is_time and start.value and frame_on_screen(reader, start.value) is None:
        raise SettingsError(f"--start {start} is past the end of the pictures")
    if len(reader) and not numbers:
        raise SettingsError(f"--end {span.end} is not after --start {start}")
    return numbers


def frame_on_screen(reader: Reader, time: int) -> int | None:
    """In a file; None after its last frame has ended."""
    number = reader.frame_at(time + TOLERANCE)
    is_over = number >= len(reader) - 1 and time + TOLERANCE >= end_of_pictures(reader)
    return None if is_over else number


def end_of_pictures(reader: Reader) -> int:
    """The time at which a file's last frame ends."""
    if not len(reader):
        return 0
    last = len(reader) - 1
    time = reader.time_of(last)
    length = reader.census(time, last).last_frame
    return time + (length or micros(1 / reader.format.frame_rate))


def is_needed_from(start: int, packet: TrackPacket, track: Track) -> bool:
    """Whether it is played from that time on, or settles the decoder for what is."""
    run_in = _RUN_IN.get(track.codec, packet.duration) if track.kind == AUDIO else 0
    return packet.time >= start or packet.end > start - run_in


class Cut:
    """A file's index tells where the cut lies. In a pipe only the frames do, as they go by."""

    def __init__(
        self, reader: Reader, span: CutSpan, tracks: Sequence[Track], pictures_only: bool = False
    ) -> None:
        """`pictures_only` spares the passes that make a census and read the tracks' packets."""
        self.frames_read = 0
        self.frames_intact = 0
        self._reader = reader
        self._span = span
        self._tracks = {track.id: track for track in tracks}
        self._period = micros(1 / reader.format.frame_rate)
        self._first = 0 if span.start.is_time else span.start.value  # the first frame's number
        self._after: int | None = None  # that of the first that is left out, if known beforehand
        self._start: int | None = None  # the first frame's time, if any is left out before it
        self._end: int | None = None  # the time at which all tracks stop
        self._ends_at_frame = False  # whether `_end` is the time of the next frame
        if reader.seekable:
            self._locate()

        self._census = Census()
        self._attachments = ()
        self._feed = None
        if not pictures_only:
            since = None if self._start is None else self._start - LOOK_BACK
            self._census = reader.census(since, self._after)
            self._attachments = tuple(reader.tracks.attachments())
            self._feed = reader.track_feed(tracks, since) if tracks else None
        if reader.seekable:
            self._find_end()
        self._held: deque[TrackPacket] = deque()  # taken from the feed, and not yet given
        self._takes_due: deque[Take] = deque()
        self._takes_known = 0  # how many the reader had met when `_takes_due` was made

    @property
    def numbers(self) -> range:
        """Those of its frames, in a file."""
        frames = len(self._reader)
        return range(self._first, frames if self._after is None else min(self._after, frames))

    def recording(self) -> Recording:
        """Ask once. Unless the cut starts with the stream, this decodes its first frames."""
        frames = self._frames()
        if self._span.start.value:
            first_frame = list(islice(frames, 1))
            frames = chain(drained(first_frame), frames)
        events = self._events(frames)
        census = replace(self._census, takes=self._takes_within(self._census.takes))
        if self._start is not None and self._feed:
            opening = self._read_opening(events, self._start + OPENING)
            census = _with_delays_of(opening, census)
            events = chain(drained(opening), events)
        return Recording(self._describe(census), events)

    # Where it lies.

    def _locate(self) -> None:
        reader = self._reader
        start = self._span.start
        if start.value:
            if start.is_time:
                self._first = reader.frame_at(start.value + TOLERANCE)
            elif self._first >= len(reader):
                noun = "frame" if len(reader) == 1 else "frames"
                raise SettingsError(f"--start {start} is past the end of {len(reader):,} {noun}")
            self._start = reader.time_of(self._first) if len(reader) else 0
        stop = self._stop()
        if stop and len(reader):
            self._after = stop.value
            if stop.is_time:
                self._after = reader.frame_at(stop.value - TOLERANCE) + 1

    def _stop(self) -> Mark | None:
        """The first place that is left out."""
        start = self._span.start
        length = self._span.length
        if length is None:
            return self._span.end
        if not length.is_time:
            return Mark(self._first + length.value)
        start_time = start.value if start.is_time else self._start or 0
        return Mark(start_time + length.value, is_time=True)

    def _find_end(self) -> None:
        reader = self._reader
        if self._after is None:
            return
        if self._after < len(reader):
            self._end = reader.time_of(self._after)
            self._ends_at_frame = True
        else:
            self._end_with_stream(len(reader), reader.time_of(len(reader) - 1))

    def _end_with_stream(self, frames: int, last_time: int) -> None:
        """No frame is left out at the end, but tracks that outlast the pictures may be."""
        stop = self._stop()
        if stop and stop.is_time:
            self._end = stop.value
        elif stop and stop.value == frames:
            self._end = last_time + self._last_frame_of_stream()

    def _last_frame_of_stream(self) -> int:
        return self._reader.tracks.last_frame or self._period

    def _expected_end(self) -> float:
        """A pipe's frames are taken to come at the nominal rate."""
        stop = self._stop()
        if self._end is not None:
            return self._end
        if stop is None or self._reader.seekable:
            return inf
        if stop.is_time:
            return stop.value - TOLERANCE
        length = micros((stop.value - self._first) / self._reader.format.frame_rate)
        return (self._start or 0) + length - TOLERANCE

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
        yield PicturesEnd() if time is None else PicturesEnd(self._length_of_last(time))
        yield from self._packets_up_to(inf)

    def _frames(self) -> Iterator[Frame]:
        reader = self._reader
        start = self._span.start
        last = None
        with closing(reader.decode(self._first, self._frames_to_decode())) as frames:
            for decoded in frames:
                time = time_of(decoded.frame, reader.format)
                if last is None and self._is_before_start(decoded, time):
                    continue
                if last is None and start.value and not reader.seekable:
                    self._first = decoded.number
                    self._start = time
                if not reader.seekable and self._is_past_stop(decoded, time):
                    self._end = time
                    self._ends_at_frame = True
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
            self._end_with_stream(number + 1, time)

    def _frames_to_decode(self) -> int | None:
        after = self._after
        stop = self._stop()
        counts_frames = stop and not stop.is_time and not self._span.start.is_time
        if stop and counts_frames and not self._reader.seekable and not self._feed:
            after = stop.value  # so that a live pipe is not kept waiting for one more
        return None if after is None else max(after - self._first, 0)

    def _is_before_start(self, decoded: DecodedFrame, time: int) -> bool:
        reader = self._reader
        start = self._span.start
        if not start.is_time:
            return False
        if not reader.seekable:
            return time + self._period <= start.value + TOLERANCE
        is_last = decoded.number == len(reader) - 1
        return is_last and time + self._last_frame_of_stream() <= start.value + TOLERANCE

    def _is_past_stop(self, decoded: DecodedFrame, time: int) -> bool:
        stop = self._stop()
        if stop is None:
            return False
        return time + TOLERANCE >= stop.value if stop.is_time else decoded.number >= stop.value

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

    def _length_of_last(self, time: int) -> int:
        """As `PicturesEnd` has it."""
        if self._end is None:
            return self._reader.tracks.last_frame
        length = max(self._end - time, 0)
        if not self._ends_at_frame:
            length = min(length, self._last_frame_of_stream())
        return 0 if abs(length - self._period) <= 1 else length  # both times were rounded

    def _packets_up_to(self, time: float) -> Iterator[TrackPacket]:
        if self._feed is None:
            return
        end_is_unknown = self._end is None and self._stop() and not self._reader.seekable
        limit = min(time + 1, inf if self._end is None else self._end)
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
                yield packet.within(self._start, self._end)

    def _is_needed(self, packet: TrackPacket) -> bool:
        if self._end is not None and packet.time >= self._end:
            return False
        start = self._start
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
        end = self._expected_end()
        takes = [by_time[time] for time in sorted(by_time) if time < end]
        if self._start is None:
            return takes
        earlier = [take for take in takes if take.time <= self._start]
        rate = self._reader.format.frame_rate
        in_force = [take_from(take, self._start, rate) for take in earlier[-1:]]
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
            first_number=self._first,
            cut_at=self._start,
            pictures_end=self._pictures_end() if census.takes else None,
            is_cut=bool(span.start.value or span.length or span.end),
            report_undecodable=reader.report_undecodable,
        )

    def _pictures_end(self) -> int | None:
        reader = self._reader
        end = self._expected_end()
        if reader.seekable and len(reader) and not self._ends_at_frame:
            end = min(end, reader.time_of(len(reader) - 1) + self._last_frame_of_stream())
        return None if end == inf else int(end)

    def _chapters(self) -> Iterator[Chapter]:
        end = self._expected_end()
        for chapter in self._reader.tracks.contents.chapters:
            is_over = self._start is not None and chapter.end <= self._start
            if not is_over and chapter.start < end:
                yield replace(chapter, end=int(min(chapter.end, end)))

    def _timecode(self, takes: list[Take]) -> str:
        """The first frame's."""
        rate = self._reader.format.frame_rate
        if self._start is not None and takes and takes[0].time == self._start and takes[0].timecode:
            return takes[0].timecode
        timecode = possible_timecode(self._reader.tracks.contents.timecode, rate)
        return later_timecode(timecode, round((self._start or 0) * rate / SECOND), rate)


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
