"""A run of a stream's frames with all that goes with it, moved to its place in another stream."""

from collections.abc import Collection, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import takewhile
from math import inf
from threading import Event

from ....common.errors import StreamError
from ....common.stream import container
from ....common.stream.container import PacketType
from ....common.times import MAX_TIME, SECOND, micros
from ....common.tracks.contents import Chapter, Contents, Tags, Track
from ....common.tracks.packets import TrackPacket
from ....common.tracks.takes import Take
from ....common.tracks.timecode import later_timecode, possible_timecode, take_from
from ....common.video import CodedFrame
from ...reading.cuts import LONGEST_PACKET, LOOK_BACK
from ...reading.extent import TOLERANCE
from .borders import find_borders
from .original import Original
from .restamping import Stamps
from .shortcut import Pass, Shortcut
from .trimming import Trimmer

Item = CodedFrame | TrackPacket | Take | Shortcut  # in the order that `StreamWriter` takes them
DATE_TAGS = ("date", "date_recorded", "creation_time")
_NEAR_A_BORDER = SECOND // 2  # such packets may be cut, or joined again, so they take no shortcut
_FAR = 1 << 60  # a timestamp that a kernel's 64 bits still hold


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
        first_time = original.time_of(frames.start)
        self.start = first_time if cuts_start or frames.start else None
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
        self.duration = last_time + length - first_time  # of the pictures
        self.next_timestamp = last_timestamp + max(round(length / SECOND / tick), 1)
        is_usual = abs(length - micros(1 / original.format.frame_rate)) <= 1  # both were rounded
        self.last_frame = 0 if is_usual else max(length, 0)  # as in `Ending`
        if frames.stop == len(original):
            self.last_frame = original.last_frame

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
        items = self._with_new_borders(self._trimmed(trimmers))
        with original.refusing_damage(), closing(items):
            yield from map(self._moved, items)
        self.hidden = {track: trimmer.hidden for track, trimmer in trimmers.items()}

    def _take_in_force(self) -> Take | None:
        if self.start is None:
            return None
        takes = self.original.gop_of(self.frames.start).takes()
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
        tracks = {track.id: track for track in trimmers}
        by_id = {track.id: trimmer for track, trimmer in trimmers.items()}
        end = inf if self.end is None else self.end - TOLERANCE
        latest_take = -inf if self.start is None else self.start + TOLERANCE
        source = Pass(self.original, self._first_to_read(tracks.values()))
        shortcut = self._shortcut(source, tracks)
        given = 0  # frames
        for item in _items_in(source, tracks):
            if isinstance(item, TrackPacket):
                yield from by_id[item.track].push(item)
            elif isinstance(item, Take):
                if latest_take < item.time < end:  # each key frame repeats the current one
                    latest_take = item.time
                    yield item
            elif item.number in self.frames:
                for trimmer in () if given else trimmers.values():
                    yield from trimmer.still_on_screen()
                given += 1
                yield item
                if shortcut and item.number in self.borders.copied:
                    yield shortcut
            elif given + source.frames_copied == len(self.frames) and self._has_read_enough(
                item, trimmers.values()
            ):
                return
            if isinstance(item, CodedFrame) and item.number >= self.borders.copied.stop:
                shortcut = None  # packets may now stand ahead of the frames that are kept
        if given + source.frames_copied != len(self.frames):
            raise StreamError("some of its frames are missing")

    def _first_to_read(self, tracks: Collection[Track]) -> int:
        """A frame that is early enough for every packet that spans the start."""
        if not (self.frames.start and self.start is not None and tracks):
            return self.frames.start
        has_cues = any(not track.form.is_sound for track in tracks)
        since = self.start - (LOOK_BACK if has_cues else LONGEST_PACKET)
        return min(self.original.gop_at(since).frames.start, self.frames.start)

    def _has_read_enough(self, frame: CodedFrame, trimmers: Iterable[Trimmer]) -> bool:
        """Packets may stand late in a stream that was made from a pipe."""
        past_end = micros(frame.timestamp * self.original.format.tick) - (self.end or 0)
        return past_end > (LONGEST_PACKET if all(each.is_done for each in trimmers) else LOOK_BACK)

    def _shortcut(self, source: Pass, tracks: Iterable[int]) -> Shortcut | None:
        stamps = Stamps(
            number_step=self.position.number - self.frames.start,
            stop_number=self.borders.copied.stop,
            scale=self._scale,
            lead=self._lead,
            stop_timestamp=_FAR,
            shift=self.shift,
            earliest=-MAX_TIME if self.start is None else self.start + _NEAR_A_BORDER,
            latest=MAX_TIME if self.end is None else self.end - _NEAR_A_BORDER,
        )
        if max(self.next_timestamp, abs(self._lead), self._scale) >= _FAR:
            return None
        return Shortcut(source, stamps, {own: self.track_id(own) for own in tracks})

    def _with_new_borders(self, items: Iterator[Item]) -> Generator[Item, None, None]:
        """New frames follow the other items of their time, which the writer puts among them."""
        head, copied, tail = self.borders
        with _made_meanwhile(self._recoded(tail)) as new_tail:
            for item in items:
                if not isinstance(item, CodedFrame):
                    yield item
                elif item.number in copied:
                    if item.number == copied.start:
                        yield from self._recoded(head)
                    yield item
            if not copied:
                yield from self._recoded(head)
            yield from new_tail.result()

    def _recoded(self, frames: range) -> Generator[CodedFrame, None, None]:
        if frames:
            from .recoding import recoded  # it brings in the encoder

            yield from recoded(self.original, frames)

    def _moved(self, item: Item) -> Item:
        if isinstance(item, Shortcut):
            return item
        if isinstance(item, TrackPacket):
            return item.moved(self.shift, self.track_id(item.track))
        if isinstance(item, Take):
            return replace(item, time=item.time + self.shift)
        number = item.number - self.frames.start + self.position.number
        timestamp = item.timestamp * self._scale + self._lead
        return CodedFrame(number, timestamp, item.key, item.data, item.notes)


@contextmanager
def _made_meanwhile(
    frames: Generator[CodedFrame, None, None],
) -> Iterator[Future[list[CodedFrame]]]:
    """On a thread of its own, which gives up when the block is left. A tail has few frames."""
    is_left = Event()
    with closing(frames), ThreadPoolExecutor(1) as pool:
        try:
            yield pool.submit(list, takewhile(lambda _: not is_left.is_set(), frames))
        finally:
            is_left.set()


def _items_in(source: Pass, tracks: dict[int, Track]) -> Iterator[CodedFrame | TrackPacket | Take]:
    notes = (-1, b"")  # the latest, after its frame's number
    for packet in source:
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
