"""The stretch of a source between `--start` and `--end`, with its tracks, from time 0."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import astuple, replace
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

from ...common.errors import SettingsError
from ...common.times import MAX_TIME, SECOND, micros
from ...common.tracks.contents import AUDIO, Chapter, Track
from ...common.tracks.packets import TrackPacket
from ...common.tracks.takes import Take
from ...common.tracks.timecode import later_timecode, take_from
from ...common.video import Frame
from ...media.base import SoundOptions
from ...media.inputs.supply import TrackAsRead, TrackSupply
from ...media.inputs.waiting import WaitingPackets
from ...media.recording import time_of
from ...media.sound.decoding import KNOWN
from ...media.sound.encoding import SoundCoding, coding_for
from ...media.sound.headers import sample_kind
from ...media.source import Labels, Source
from ...media.view import SourceView
from ..reading.cuts import is_needed_from
from ..reading.extent import TOLERANCE
from ..spans import CutSpan
from .stream_source import RecodedTrack


class _Start(NamedTuple):
    number: int
    timestamp: int
    time: int  # microseconds
    take: Take | None  # the rest of the one in force, on the whole source's clock


class TrimmedSource(SourceView):
    """The frames before the start are decoded too, since only that is exact in every format."""

    def __init__(self, video: Source, span: CutSpan) -> None:
        super().__init__(video)
        self._span = span
        self._period = micros(1 / self.format.frame_rate)
        self._opened: Iterator[Frame] | None = None
        self.end_time: int | None = None  # on the whole source's clock, once the end is reached
        end = astuple(span.end) if span.end else None
        self.reading = replace(video.reading, start=astuple(span.start), end=end)
        rate = self.format.frame_rate
        ends = [video.expected_frames, span.end and span.end.frames_at(rate)]
        if after := min(filter(None, ends), default=None):
            self.expected_frames = max(after - span.start.frames_at(rate), 1)

    @cached_property
    def start(self) -> _Start:
        """Reads up to it."""
        start, self._opened = self._skip_to_start()
        return start

    def expected_end(self) -> int | None:
        """On the whole source's clock, if the frames come at their nominal rate."""
        end = self._span.end
        if end is None or end.is_time:
            return end and end.value
        return self.start.time + micros((end.value - self.start.number) / self.format.frame_rate)

    def _open_tracks(self) -> Labels:
        video = self.video
        # Sound is cut first, and converted after that.
        video.options = replace(video.options, sound=SoundOptions("copy"))
        labels = video.labels()
        for supply in video.supplies:
            trimmed = _TrimmedTracks(supply, self, self.options.sound)
            self.supplies.append(self.resources.enter_context(closing(trimmed)))
        start = self.start
        rate = self.format.frame_rate
        timecode = later_timecode(labels.contents.timecode, round(start.time * rate / SECOND), rate)
        if start.take and start.take.timecode:
            timecode = start.take.timecode
        chapters = tuple(self._chapters(labels.contents.chapters))
        contents = replace(labels.contents, timecode=timecode, chapters=chapters)
        return Labels(contents, labels.attachments)

    def _chapters(self, chapters: tuple[Chapter, ...]) -> Iterator[Chapter]:
        first = self.start.time
        end = self.expected_end() or MAX_TIME
        for chapter in chapters:
            is_over = chapter.start < first and chapter.end <= first + TOLERANCE
            if not is_over and chapter.start < end - TOLERANCE:
                start = max(chapter.start - first, 0)
                yield replace(chapter, start=start, end=min(chapter.end, end) - first)

    def _skip_to_start(self) -> tuple[_Start, Iterator[Frame]]:
        """Also gives the frames from there on."""
        video = self.video
        mark = self._span.start
        video.takes.clear()
        frames = video.frames()
        number = -1
        for number, (frame, following) in enumerate(pairwise(chain(frames, [None]))):
            assert frame
            time = time_of(frame, self.format)
            end = time + (video.last_length or self._period)
            end = time_of(following, self.format) if following else end
            if end > mark.value + TOLERANCE if mark.is_time else number == mark.value:
                if self._is_past_end(number, time):
                    raise SettingsError(f"--end {self._span.end} is not after --start {mark}")
                if number:
                    self.ledger.left_out(f"whatever precedes frame {number:,}")
                start = _Start(number, frame.timestamp, time, self._take_at(time))
                return start, chain(filter(None, (frame, following)), frames)
        noun = "frame" if number == 0 else "frames"
        raise SettingsError(f"--start {mark} is past the end of {number + 1:,} {noun}")

    def _take_at(self, time: int) -> Take | None:
        takes = self.video.takes
        take = None
        while takes and takes[0].time <= time:
            take = takes.popleft()
        return take and take_from(take, time, self.format.frame_rate)

    def _is_past_end(self, number: int, time: int) -> bool:
        end = self._span.end
        if end is None:
            return False
        return time + TOLERANCE >= end.value if end.is_time else number >= end.value

    def _frames(self) -> Iterator[Frame]:
        video = self.video
        start = self.start
        frames = self._opened or self._skip_to_start()[1]
        self._opened = None
        if start.take:
            self.takes.append(replace(start.take, time=0))
        last_time = start.time
        for number, frame in enumerate(frames, start.number):
            time = time_of(frame, self.format)
            if self._is_past_end(number, time):
                self._end_before(number, time, time - last_time)
                return
            last_time = time
            timestamp = frame.timestamp - start.timestamp
            new_time = micros(timestamp * self.format.tick)
            while video.takes and video.takes[0].time <= time:
                self.takes.append(replace(video.takes.popleft(), time=new_time))
            yield replace(frame, timestamp=timestamp)
        self.last_length = video.last_length

    def _end_before(self, number: int, time: int, last_length: int) -> None:
        self.end_time = time
        self.ledger.left_out(f"whatever follows frame {number - 1:,}")
        # A tick of a fine clock is rounding, and no length of the frame's own.
        rounding = min(micros(self.format.tick), self._period // 4) + 1
        self.last_length = last_length if abs(last_length - self._period) > rounding else 0


def _coding_of(track: Track, options: SoundOptions) -> SoundCoding | None:
    """PCM and FLAC are packed anew, which cuts them to the sample for any player."""
    if track.kind != AUDIO or track.codec not in KNOWN:
        return None
    sample = sample_kind(track, None)
    if track.codec == "flac" and options.mode in ("auto", "flac"):
        return SoundCoding.exact(sample, track.form.channels)
    return coding_for(options, track.codec, sample, track.form.channels)


class _TrimmedTracks(TrackSupply):
    def __init__(self, whole: TrackSupply, source: TrimmedSource, options: SoundOptions) -> None:
        self._whole = whole
        self._source = source
        self._originals = {each.track.id: each.track for each in whole.tracks}
        self._by_id = {
            number: RecodedTrack(track, _coding_of(track, options))
            for number, track in self._originals.items()
        }
        self.tracks: list[TrackAsRead] = [*self._by_id.values()]
        self._waiting = WaitingPackets()  # until it is known that the end does not cut them

    def until(self, time: int) -> Iterator[TrackPacket]:
        time += self._source.start.time
        for packet in self._whole.until(time):
            self._hold(packet)
        for packet in self._waiting.due(time):
            yield from self._moved(packet)

    def rest(self, end: int | None) -> Iterator[TrackPacket]:
        end = self._source.end_time if end is None else end + self._source.start.time
        for packet in self._whole.rest(end):
            self._hold(packet)
        for packet in self._waiting.rest(end):
            yield from self._moved(packet)
        for original in self._whole.tracks:
            track = self._by_id[original.track.id]
            yield from track.finish()
            track.exact = track.exact and original.exact

    def close(self) -> None:
        self._waiting.close()

    def _hold(self, packet: TrackPacket) -> None:
        start = self._source.start
        if not start.number:  # tracks may begin before the pictures
            self._waiting.put(packet)
        elif is_needed_from(start.time, packet, self._originals[packet.track]):
            self._waiting.put(packet.within(start.time, None))

    def _moved(self, packet: TrackPacket) -> Iterator[TrackPacket]:
        end = self._source.expected_end()
        if not packet.form.rate and end is not None and packet.time < end:
            packet = packet.within(None, end)  # a subtitle is due before it has ended
        moved = replace(packet, time=packet.time - self._source.start.time)
        return self._by_id[packet.track].push(moved)
