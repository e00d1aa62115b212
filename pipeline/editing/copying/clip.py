"""A run of a stream's frames with all that goes with it, moved to its place in another stream."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from fractions import Fraction
from math import inf

from ....common.errors import StreamError
from ....common.stream import container
from ....common.stream.container import PacketType
from ....common.times import SECOND, micros
from ....common.tracks.contents import Chapter, Contents, Tags, Track
from ....common.tracks.packets import TrackPacket
from ....common.tracks.takes import Take
from ....common.tracks.timecode import later_timecode, possible_timecode, take_from
from ....common.video import CodedFrame
from ...cuts import LONGEST_PACKET, LOOK_BACK, TOLERANCE
from .borders import find_borders
from .original import Original
from .trimming import Trimmer

Item = CodedFrame | TrackPacket | Take  # in the order that `StreamWriter` takes them
DATE_TAGS = ("date", "date_recorded", "creation_time")


@dataclass(frozen=True, kw_only=True)
class Position:
    """Of a clip's first frame in the new stream."""

    number: int = 0
    timestamp: int = 0
    tick: Fraction | None = None  # the new stream's, which divides the clip's; None: the same
    track_ids: dict[int, int] = field(default_factory=dict)  # where they are not the clip's own


class Clip:
    """Tracks are cut where frames are left out, and at an end of the stream only if that is asked.

    Times are the original's, but for those of the results.
    """

    def __init__(
        self,
        original: Original,
        frames: range,
        position: Position | None = None,
        *,
        cuts_start: bool = False,
        cuts_end: bool = False,
    ) -> None:
        self.original = original
        self.frames = frames
        self.position = position = position or Position()
        self.start = original.time_of(frames.start) if cuts_start or frames.start else None
        self.end: int | None = None
        self.hidden: dict[Track, int] = {}  # as in `Trimmer`; known after a pass over the items

        tick = position.tick or original.format.tick
        self._scale = int(original.format.tick / tick)
        first_timestamp = 0 if self.start is None else original.timestamp_of(frames.start)
        self._lead = position.timestamp - first_timestamp * self._scale
        self.shift = micros(position.timestamp * tick) - (self.start or 0)  # from old times to new
        self._first_take = self._take_in_force()

        self.borders = find_borders(original, frames)
        last_time = original.time_of(frames.stop - 1)
        last_timestamp = original.timestamp_of(frames.stop - 1) * self._scale + self._lead
        length = original.time_of(frames.stop) - last_time
        if cuts_end or frames.stop < len(original):
            self.end = last_time + length
        self.next_timestamp = last_timestamp + max(round(length / SECOND / tick), 1)
        is_usual = abs(length - micros(1 / original.format.frame_rate)) <= 1  # both were rounded
        self.last_frame = 0 if is_usual else max(length, 0)  # as in `Ending`

    @classmethod
    def whole(cls, original: Original) -> "Clip":
        return cls(original, range(len(original)))

    @property
    def recoded(self) -> int:
        return len(self.borders.head) + len(self.borders.tail)

    @property
    def is_whole(self) -> bool:
        return self.start is None and self.end is None

    def track_id(self, own: int) -> int:
        return self.position.track_ids.get(own, own)

    def contents(self) -> Contents:
        contents = self.original.contents
        if self.start:
            contents = replace(
                contents,
                tags=_with_later_dates(contents.tags, self.start),
                video_tags=_with_later_dates(contents.video_tags, self.start),
                timecode=self._timecode(self.start),
            )
        return replace(contents, chapters=tuple(self._chapters()))

    def items(self, tracks: Iterable[Track] | None = None) -> Generator[Item, None, None]:
        """With the packets of these tracks, or of all. Each call reads the stream afresh."""
        original = self.original
        tracks = original.contents.tracks if tracks is None else tracks
        trimmers = {track: Trimmer(track, self.start, self.end) for track in tracks}
        if self._first_take:
            yield self._moved(self._first_take)
        with original.refusing_damage():
            for item in self._with_new_borders(self._trimmed(trimmers)):
                yield self._moved(item)
        self.hidden = {track: trimmer.hidden for track, trimmer in trimmers.items()}

    def _take_in_force(self) -> Take | None:
        if self.start is None:
            return None
        takes = self.original.gop_of(self.frames.start).takes
        earlier = [take for take in takes if take.time <= self.start + TOLERANCE]
        if not earlier:
            return None
        take = replace(earlier[-1], time=min(earlier[-1].time, self.start))
        return take_from(take, self.start, self.original.format.frame_rate)

    def _timecode(self, start: int) -> str:
        if self._first_take and self._first_take.timecode:
            return self._first_take.timecode
        rate = self.original.format.frame_rate
        timecode = possible_timecode(self.original.contents.timecode, rate)
        return later_timecode(timecode, round(start * rate / SECOND), rate)

    def _chapters(self) -> Iterator[Chapter]:
        """Chapters may start between frames, so a rest shorter than a frame is left out."""
        period = SECOND / self.original.format.frame_rate
        for chapter in self.original.contents.chapters:
            start = chapter.start if self.start is None else max(chapter.start, self.start)
            end = chapter.end if self.end is None else min(chapter.end, self.end)
            is_inside = (start, end) == (chapter.start, chapter.end) and start != self.end
            if is_inside or end - start >= period - TOLERANCE:
                yield replace(chapter, start=start + self.shift, end=end + self.shift)

    def _trimmed(self, trimmers: dict[Track, Trimmer]) -> Iterator[Item]:
        """All that lies between the borders, in the stream's order."""
        by_id = {track.id: trimmer for track, trimmer in trimmers.items()}
        end = inf if self.end is None else self.end - TOLERANCE
        latest_take = -inf if self.start is None else self.start + TOLERANCE
        frames_due = len(self.frames)
        for item in self._stored({track.id: track for track in trimmers}):
            if isinstance(item, TrackPacket):
                yield from by_id[item.track].push(item)
            elif isinstance(item, Take):
                if latest_take < item.time < end:  # each key frame repeats the current one
                    latest_take = item.time
                    yield item
            elif item.number in self.frames:
                if frames_due == len(self.frames):
                    for trimmer in trimmers.values():
                        yield from trimmer.still_on_screen()
                frames_due -= 1
                yield item
            elif not frames_due and self._has_read_enough(item, trimmers.values()):
                break
        if frames_due:
            raise StreamError("some of its frames are missing")

    def _has_read_enough(self, frame: CodedFrame, trimmers: Iterable[Trimmer]) -> bool:
        """Packets may stand late in a stream that was made from a pipe."""
        past_end = micros(frame.timestamp * self.original.format.tick) - (self.end or 0)
        return past_end > (LONGEST_PACKET if all(each.is_done for each in trimmers) else LOOK_BACK)

    def _stored(self, tracks: dict[int, Track]) -> Iterator[Item]:
        """From early enough for every packet that spans the start."""
        first = self.frames.start
        if first and self.start is not None and tracks:
            has_cues = any(not track.form.is_sound for track in tracks.values())
            first = self.original.frame_at(self.start - (LOOK_BACK if has_cues else LONGEST_PACKET))
        notes = (-1, b"")  # the latest, after its frame's number
        for packet in self.original.packets(min(first, self.frames.start)):
            if packet.type == PacketType.TRACK:
                if parsed := TrackPacket.parse(packet.payload, tracks):
                    yield parsed
            elif container.is_frame(packet):
                frame = container.unpack_frame(packet)
                yield replace(frame, notes=notes[1]) if notes[0] == frame.number else frame
            elif packet.type == PacketType.NOTES:
                notes = container.unpack_notes(packet)
            elif packet.type == PacketType.TAKE:
                yield Take.parse(packet.payload)

    def _with_new_borders(self, items: Iterator[Item]) -> Iterator[Item]:
        """New frames follow the other items of their time, which the writer puts among them."""
        head, copied, tail = self.borders
        for item in items:
            if not isinstance(item, CodedFrame):
                yield item
            elif item.number in copied:
                if item.number == copied.start:
                    yield from self._recoded(head)
                yield item
        if not copied:
            yield from self._recoded(head)
        yield from self._recoded(tail)

    def _recoded(self, frames: range) -> Iterator[CodedFrame]:
        if frames:
            from .recoding import recoded  # it brings in the encoder

            yield from recoded(self.original, frames)

    def _moved(self, item: Item) -> Item:
        if isinstance(item, TrackPacket):
            return item.moved(self.shift, self.track_id(item.track))
        if isinstance(item, Take):
            return replace(item, time=item.time + self.shift)
        number = item.number - self.frames.start + self.position.number
        timestamp = item.timestamp * self._scale + self._lead
        return CodedFrame(number, timestamp, item.key, item.data, item.notes)


def _with_later_dates(tags: Tags, elapsed: int) -> Tags:
    """Those that have a time of day tell when the first frame was recorded."""
    moved = dict(tags)
    for key in DATE_TAGS:
        text = tags.get(key, "")
        with suppress(ValueError, OverflowError):
            if ":" in text:
                moment = datetime.fromisoformat(text) + timedelta(microseconds=elapsed)
                precision = "microseconds" if "." in text else "seconds"
                moved[key] = moment.isoformat("T" if "T" in text else " ", precision)
                if text.endswith("Z"):
                    moved[key] = moved[key].replace("+00:00", "Z")
    return moved
