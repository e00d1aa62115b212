"""A stretch of a recording, with all its tracks cut together."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ..common.errors import SettingsError
from ..common.times import SECOND, clock, micros
from ..common.tracks.contents import AUDIO, Contents, Track
from ..common.tracks.packets import TrackPacket
from ..decoder.reader import Reader
from ..decoder.stream import DecodedFrame
from ..media.recording import Recording

LOOK_BACK = 30 * SECOND  # for a subtitle that is still on screen where a cut starts
TOLERANCE = 500  # microseconds; a time that was typed is rounded to the millisecond
_RUN_IN = {"opus": 80_000, "mp3": 80_000}  # other decoders settle within one packet


@dataclass(frozen=True)
class Mark:
    """A place or a length: a number of frames, or microseconds."""

    value: int
    is_time: bool = False

    @classmethod
    def parse(cls, flag: str, text: str) -> "Mark":
        if re.fullmatch(r"\+?[0-9]{1,18}", text.strip()):
            return cls(int(text))
        found = re.fullmatch(
            r"(?:(?:(\d{1,4}):)?(\d{1,6}):)?(\d{1,7}(?:\.\d{0,9})?|\.\d{1,9})s?", text
        )
        if (
            not found
            or (found[2] and Fraction(found[3]) >= 60)
            or (found[1] and int(found[2]) >= 60)
        ):
            raise SettingsError(
                f"{flag} {text} is neither a number of frames nor a time like 1:23.5"
            )
        minutes = 60 * int(found[1] or 0) + int(found[2] or 0)
        return cls(micros(60 * minutes + Fraction(found[3])), True)

    def __str__(self) -> str:
        return clock(self.value) if self.is_time else str(self.value)


@dataclass(frozen=True)
class Span:
    start: Mark = Mark(0)
    length: Mark | None = None
    end: Mark | None = None  # the first place that is left out

    def __post_init__(self) -> None:
        if self.length and self.end:
            raise SettingsError("--frames and --end both say where to stop; give one")
        if self.length and not self.length.value:
            raise SettingsError("--frames must be more than 0")
        if (
            self.end
            and self.end.is_time == self.start.is_time
            and self.end.value <= self.start.value
        ):
            raise SettingsError(f"--end {self.end} is not after --start {self.start}")


class Cut(Recording):
    """Read `frames` first: in a pipe, only they tell where in time the cut lies."""

    def __init__(self, reader: Reader, span: Span, tracks: Sequence[Track], surveyed: bool) -> None:
        """`surveyed` is for an output that takes tracks, and needs a census of them."""
        super().__init__()
        self._reader, self._span, self._tracks = reader, span, {t.id: t for t in tracks}
        self._whole = self.contents = replace(reader.tracks.contents, tracks=tuple(tracks))
        self.is_cut = bool(span.start.value or span.length or span.end)
        self.first = 0 if span.start.is_time else span.start.value  # the first frame's number
        self.end: int | None = None  # the time at which tracks stop
        self._last_time = 0
        if reader.seekable and span.start.value:
            self._seek()
        since, after = self.cut_at and self.cut_at - LOOK_BACK, self._frame_after()
        if surveyed:
            self.census = reader.census(since, after)
            self.attachments = list(reader.tracks.attachments())
        self._feed = reader.track_feed(tracks, since) if surveyed else None
        self._settle_end(after)

    def _seek(self) -> None:
        reader, start = self._reader, self._span.start
        if start.is_time:
            self.first = reader.frame_at(start.value + TOLERANCE)
        elif self.first >= len(reader):
            frames = f"{len(reader):,} frame{'s' * (len(reader) != 1)}"
            raise SettingsError(f"--start {start} is past the end of {frames}")
        self.cut_at = reader.time_of(self.first) if len(reader) else 0

    @property
    def stop(self) -> Mark | None:
        """The first place that is left out."""
        span = self._span
        if span.length is None:
            return span.end
        start = span.start.value if span.start.is_time else self.cut_at or 0
        return Mark(
            span.length.value + (start if span.length.is_time else self.first), span.length.is_time
        )

    def _frame_after(self) -> int | None:
        """The number of the first frame that is left out, if that can be known beforehand."""
        reader, stop = self._reader, self.stop
        if not (stop and reader.seekable and len(reader)):
            return None
        return reader.frame_at(stop.value - TOLERANCE) + 1 if stop.is_time else stop.value

    def _settle_end(self, after: int | None) -> None:
        reader, stop = self._reader, self.stop
        if stop and after is not None:
            if after < len(reader):
                self.end = reader.time_of(after)
            elif stop.is_time or after == len(reader):
                self.end = stop.value if stop.is_time else self._end_of(reader.time_of(after - 1))
        self._relabel()

    def _end_of(self, last_time: int) -> int:
        return last_time + (self.census.last_frame or micros(1 / self._reader.format.frame_rate))

    def frames(self) -> Iterator[DecodedFrame]:
        reader, start, tick = self._reader, self._span.start, self._reader.format.tick
        stop, started = self.stop, False
        counted = stop and not stop.is_time and (reader.seekable or not start.is_time)
        count = max(stop.value - self.first, 0) if stop and counted else None
        for decoded in reader.decode(self.first, count):
            time = micros(decoded.frame.timestamp * tick)
            if start.is_time and not started:
                is_last = reader.seekable and decoded.number == len(reader) - 1
                if (is_last or not reader.seekable) and self._end_of(
                    time
                ) <= start.value + TOLERANCE:
                    continue
            if not started and start.value and not reader.seekable:
                self.first, self.cut_at = decoded.number, time
                self._relabel()
                stop = self.stop
            if stop and (time + TOLERANCE if stop.is_time else decoded.number) >= stop.value:
                self.end = time
                return
            started, self._last_time = True, time
            if stop and not stop.is_time and decoded.number + 1 == stop.value and self.end is None:
                self.end = self._end_of(time)
            yield decoded

    def pieces(self, until: float) -> Iterator[TrackPacket]:
        start, end = self.cut_at, self.end
        for piece in (
            self._feed.until(until if end is None else min(until, end)) if self._feed else ()
        ):
            track = self._tracks[piece.track]
            run_in = _RUN_IN.get(track.codec, piece.duration) if track.kind == AUDIO else 0
            if start is None or piece.end > start - run_in or piece.time >= start:
                yield piece.within(start, end)

    def last_frame(self) -> int:
        if self.end is not None:
            return max(min(self.end, self._natural_end()) - self._last_time, 0)
        return self._natural_end() - self._last_time

    def _natural_end(self) -> int:
        """Of the last frame given, if no other were to follow."""
        reader = self._reader
        if self.end is not None and reader.seekable and self.end <= reader.time_of(len(reader) - 1):
            return self.end
        own = reader.tracks.last_frame
        return self._last_time + (own or micros(1 / reader.format.frame_rate))

    def report(self, piece: TrackPacket) -> None:
        self._reader.report_undecodable(piece)

    def _relabel(self) -> None:
        """The chapters and the timecode of the cut."""
        start, end = self.cut_at, self.end
        chapters = [
            replace(each, end=each.end if end is None else min(each.end, end))
            for each in self._whole.chapters
            if (start is None or each.end > start) and (end is None or each.start < end)
        ]
        frames = round((start or 0) * self._reader.format.frame_rate / SECOND)
        timecode = later_timecode(self._whole.timecode, frames, self._reader.format.frame_rate)
        self.contents: Contents = replace(self._whole, chapters=tuple(chapters), timecode=timecode)


def later_timecode(timecode: str, frames: int, rate: Fraction) -> str:
    """A semicolon means drop-frame: nine minutes in ten skip their first 2 frames in 30."""
    found = re.fullmatch(r"(\d\d):(\d\d):(\d\d)([:;.])(\d{2,3})", timecode)
    if not (found and frames):
        return timecode
    hours, minutes, seconds, frame = (int(found[group]) for group in (1, 2, 3, 5))
    per_second = max(round(rate), 1)
    dropped = per_second // 15 if found[4] != ":" and per_second % 30 == 0 else 0
    minutes += 60 * hours
    frames += (60 * minutes + seconds) * per_second + frame - dropped * (minutes - minutes // 10)
    tens, rest = divmod(frames, 600 * per_second - 9 * dropped)
    frames += dropped * (9 * tens + max(rest - dropped, 0) // (60 * per_second - dropped))
    seconds, frame = divmod(frames, per_second)
    return (
        f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{found[4]}{frame:02}"
    )
