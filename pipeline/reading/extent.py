"""Where a span lies in a stream: the numbers of its frames, and the times of its two ends."""

from math import inf

from ...common.errors import SettingsError
from ...common.times import micros
from ...decoder.reader import Reader
from ...decoder.stream import DecodedFrame
from ..spans import CutSpan, Mark

TOLERANCE = 500  # microseconds; a time that was typed is rounded to the millisecond


def frames_in(reader: Reader, span: CutSpan) -> range:
    """The numbers of a file's frames that lie in a span. Only an empty file has none."""
    numbers = Extent(reader, span).numbers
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


class Extent:
    """A file's index tells where it lies. In a pipe only the frames do, as they go by."""

    def __init__(self, reader: Reader, span: CutSpan) -> None:
        self._reader = reader
        self._span = span
        self._period = micros(1 / reader.format.frame_rate)
        self.first = 0 if span.start.is_time else span.start.value  # the first frame's number
        self.after: int | None = None  # that of the first that is left out, if known beforehand
        self.start: int | None = None  # the first frame's time, if any is left out before it
        self.end: int | None = None  # the time at which all tracks stop
        self._ends_at_frame = False  # whether `end` is the time of the next frame
        if reader.seekable:
            self._locate()

    @property
    def numbers(self) -> range:
        """Those of its frames, in a file."""
        frames = len(self._reader)
        return range(self.first, frames if self.after is None else min(self.after, frames))

    def _locate(self) -> None:
        reader = self._reader
        start = self._span.start
        if start.value:
            if start.is_time:
                self.first = reader.frame_at(start.value + TOLERANCE)
            elif self.first >= len(reader):
                noun = "frame" if len(reader) == 1 else "frames"
                raise SettingsError(f"--start {start} is past the end of {len(reader):,} {noun}")
            self.start = reader.time_of(self.first) if len(reader) else 0
        stop = self.stop()
        if stop and len(reader):
            self.after = stop.value
            if stop.is_time:
                self.after = reader.frame_at(stop.value - TOLERANCE) + 1

    def stop(self) -> Mark | None:
        """The first place that is left out."""
        start = self._span.start
        length = self._span.length
        if length is None:
            return self._span.end
        if not length.is_time:
            return Mark(self.first + length.value)
        start_time = start.value if start.is_time else self.start or 0
        return Mark(start_time + length.value, is_time=True)

    def find_end(self) -> None:
        reader = self._reader
        if self.after is None:
            return
        if self.after < len(reader):
            self.end_at_frame(reader.time_of(self.after))
        else:
            self.end_with_stream(len(reader), reader.time_of(len(reader) - 1))

    def end_with_stream(self, frames: int, last_time: int) -> None:
        """No frame is left out at the end, but tracks that outlast the pictures may be."""
        stop = self.stop()
        if stop and stop.is_time:
            self.end = stop.value
        elif stop and stop.value == frames:
            self.end = last_time + self._last_frame_of_stream()

    def _last_frame_of_stream(self) -> int:
        return self._reader.tracks.last_frame or self._period

    def expected_end(self) -> float:
        """A pipe's frames are taken to come at the nominal rate."""
        stop = self.stop()
        if self.end is not None:
            return self.end
        if stop is None or self._reader.seekable:
            return inf
        if stop.is_time:
            return stop.value - TOLERANCE
        length = micros((stop.value - self.first) / self._reader.format.frame_rate)
        return (self.start or 0) + length - TOLERANCE

    def end_at_frame(self, time: int) -> None:
        """That of the first frame that is left out."""
        self.end = time
        self._ends_at_frame = True

    def frames_to_decode(self, has_tracks: bool) -> int | None:
        after = self.after
        stop = self.stop()
        counts_frames = stop and not stop.is_time and not self._span.start.is_time
        if stop and counts_frames and not self._reader.seekable and not has_tracks:
            after = stop.value  # so that a live pipe is not kept waiting for one more
        return None if after is None else max(after - self.first, 0)

    def is_before_start(self, decoded: DecodedFrame, time: int) -> bool:
        reader = self._reader
        start = self._span.start
        if not start.is_time:
            return False
        if not reader.seekable:
            return time + self._period <= start.value + TOLERANCE
        is_last = decoded.number == len(reader) - 1
        return is_last and time + self._last_frame_of_stream() <= start.value + TOLERANCE

    def is_past_stop(self, decoded: DecodedFrame, time: int) -> bool:
        stop = self.stop()
        if stop is None:
            return False
        return time + TOLERANCE >= stop.value if stop.is_time else decoded.number >= stop.value

    def length_of_last(self, time: int) -> int:
        """As `PicturesEnd` has it."""
        if self.end is None:
            return self._reader.tracks.last_frame
        length = max(self.end - time, 0)
        if not self._ends_at_frame:
            length = min(length, self._last_frame_of_stream())
        return 0 if abs(length - self._period) <= 1 else length  # both times were rounded

    def pictures_end(self) -> int | None:
        reader = self._reader
        end = self.expected_end()
        if reader.seekable and len(reader) and not self._ends_at_frame:
            end = min(end, reader.time_of(len(reader) - 1) + self._last_frame_of_stream())
        return None if end == inf else int(end)
