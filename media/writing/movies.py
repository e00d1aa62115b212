"""A recording as a file for other players: exact in Matroska, or compressed again in MP4."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from fractions import Fraction
from math import ceil, inf
from typing import Any, BinaryIO, cast

import av
from av.error import FFmpegError

from ...common.errors import OutputError
from ...common.runtime.spool import Spool
from ...common.times import SECOND, micros
from ...common.tracks.census import Census
from ...common.tracks.contents import AUDIO, Track
from ...common.tracks.events import Event, PicturesEnd
from ...common.tracks.packets import TrackPacket
from ...common.tracks.takes import Take
from ...common.video import Frame
from ..base import Warn
from ..libav.callbacks import GuardedFile
from ..recording import Description, time_of
from ..sound.decoding import KNOWN
from . import matroska
from .chapters import add_chapters
from .compression import Compression
from .labels import attach_files, label_movie, label_stream
from .pictures import PictureWriter, exact_coding, shareable_coding
from .target import MuxTarget
from .tracks.copying import TrackWriter
from .tracks.sound import open_sound
from .tracks.subtitles import open_subtitles

_COARSEST_CLOCK = 10_000  # ticks per second, so that rounding never adds to a lapse of sync
_FINEST_CLOCK = 1 << 30
_BUFFER = 1 << 23  # bytes; Matroska's list of tracks must reach the patcher in one write


@contextmanager
def write_movie(
    name: str,
    file: BinaryIO,
    kind: str,
    description: Description,
    warn: Warn,
    compression: Compression | None = None,
) -> Iterator[Callable[[Event], None]]:
    """`kind` is "mkv" or "mp4"."""
    try:
        with (
            _Muxer(file, kind) as muxer,
            closing(_Movie(muxer, description, warn, compression or Compression())) as movie,
        ):
            yield movie.write
            movie.finish()
    except FFmpegError as error:
        raise OutputError(f"cannot write {name}: {error.strerror}") from None


class _ReadBack:
    """A file that FFmpeg also opens by its name, to read what it has written."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def write(self, data: bytes) -> int:
        written = self._file.write(data)
        self._file.flush()
        return written

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)


class _Muxer:
    """PyAV's container. Every call that may reach the file goes through here."""

    def __init__(self, file: BinaryIO, kind: str) -> None:
        self.kind = kind
        self.patcher = matroska.HeaderPatcher(file) if kind == "mkv" else None
        # We interleave, so the muxer must not hold pictures back to wait for a silent track.
        options = {"max_interleave_delta": str(SECOND)}
        if self.patcher:
            options |= matroska.MUXER_OPTIONS
        elif file.seekable() and isinstance(getattr(file, "name", None), str):
            options["movflags"] = "faststart"  # the index moves to the front
            file = cast(BinaryIO, _ReadBack(file))
        else:
            options["movflags"] = "frag_keyframe+empty_moov+delay_moov"
        self._file = GuardedFile(self.patcher or file)
        format = "matroska" if self.patcher else "mp4"
        self.container: Any = av.open(
            self._file, "w", format, container_options=options, buffer_size=_BUFFER
        )

    def mux(self, packets: Iterable[av.Packet]) -> None:
        for packet in packets:
            with self._file:
                self.container.mux(packet)

    def __enter__(self) -> "_Muxer":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None:
            with self._file:
                self.container.close()
            return
        if not isinstance(error, Exception):  # a request to stop
            self._file.abandon()
        # The first failure is the one to report.
        with suppress(FFmpegError, OutputError, OSError), self._file:
            self.container.close()


class _Movie:
    """Interleaves the events. The header is written at the first frame.

    A frame waits for the next, to have a length, and then in the encoder. Track packets wait until
    the pictures before them have come out.
    """

    def __init__(
        self, muxer: _Muxer, description: Description, warn: Warn, compression: Compression
    ) -> None:
        self._muxer = muxer
        self._description = description
        self._warn = warn
        self._target = MuxTarget(
            muxer.container, is_matroska=muxer.kind == "mkv", origin=0, compression=compression
        )
        source_clock = description.format.tick.denominator
        clock = source_clock * ceil(_COARSEST_CLOCK / source_clock)
        self._tick = Fraction(1, min(clock, _FINEST_CLOCK))
        self._origin_ticks = 0
        self._pictures: PictureWriter | None = None
        self._tracks: dict[int, TrackWriter] = {}
        self._held_frame: Frame | None = None
        self._held_time = -1  # in ticks
        self._waiting: Spool[TrackPacket] = Spool()
        self._pictures_ended = False
        self._reported: set[str] = set()
        self._takes_in_header = {take.time for take in description.census.takes}

    def write(self, event: Event) -> None:
        if isinstance(event, Frame):
            self._add_frame(event)
        elif isinstance(event, PicturesEnd):
            self._end_pictures(event)
        elif isinstance(event, Take):
            if event.time not in self._takes_in_header:
                self._target.lose("the takes that begin after a pipe's first second")
        else:
            self._waiting.put(event)
            if self._pictures_ended:
                self._mux_tracks(inf)

    def finish(self) -> None:
        if self._pictures is None:
            return
        self._end_pictures(PicturesEnd())
        for writer in self._tracks.values():
            self._muxer.mux(writer.finish())
        if self._muxer.patcher and not self._muxer.patcher.patched:
            self._target.lose("the pixel aspect, crop, HDR levels, language tags and codec delays")
        self._report_conversions()
        if self._target.lost:
            self._warn(f".{self._muxer.kind} cannot hold {'; '.join(self._target.lost)}")

    def close(self) -> None:
        self._waiting.close()
        if self._pictures:
            self._pictures.close()

    def _add_frame(self, frame: Frame) -> None:
        if self._pictures is None:
            self._pictures = self._start(frame)
        seconds = frame.timestamp * self._description.format.tick
        time = max(round(seconds / self._tick) - self._origin_ticks, self._held_time + 1)
        self._release_frame(time - self._held_time)
        self._held_frame = frame
        self._held_time = time

    def _end_pictures(self, end: PicturesEnd) -> None:
        if self._pictures is None or self._pictures_ended:
            return
        seconds = Fraction(end.last_frame, SECOND) or 1 / self._description.format.frame_rate
        self._release_frame(max(round(seconds / self._tick), 1))
        self._mux_pictures(self._pictures.finish())
        self._pictures_ended = True
        self._mux_tracks(inf)

    def _release_frame(self, length: int) -> None:
        if self._pictures and self._held_frame:
            self._mux_pictures(self._pictures.write(self._held_frame, self._held_time, length))

    def _mux_pictures(self, packets: Iterable[av.Packet]) -> None:
        for packet in packets:
            self._mux_tracks(self._target.origin + micros((packet.dts or 0) * self._tick))
            self._muxer.mux([packet])

    def _mux_tracks(self, before: float) -> None:
        while (packet := self._waiting.peek()) and packet.time < before:
            self._waiting.take()
            if writer := self._tracks.get(packet.track):
                self._muxer.mux(writer.write(packet))

    def _start(self, first: Frame) -> PictureWriter:
        description = self._description
        target = self._target
        format = description.format
        contents = description.contents
        target.origin = self._origin(first)
        self._origin_ticks = round(Fraction(target.origin, SECOND) / self._tick)
        census = description.census
        if not census.displays:  # nothing is known of later frames
            census = Census()
            census.add_frame(first.display, first.captions)
        if target.is_matroska:
            coding = exact_coding(format, census)
        else:
            coding = shareable_coding(format, census, target.compression)
        pictures = PictureWriter(target, coding, self._tick, first, census)
        label_stream(target, pictures.stream, contents.video_tags, ["default"], "the video")
        for track in contents.tracks:
            self._add_track(track)
        label_movie(target, description)
        add_chapters(target, description)
        covers = list(attach_files(target, description.attachments))
        if patcher := self._muxer.patcher:
            tags = pictures.stream.metadata
            entry = target.entries[pictures.stream.index]
            entry.describe_video(format, first.display, pictures.sole_aspect)
            entry.title = tags.get("title", "")
            tags["title"] = patcher.make_room(target.entries, len(self._tracks))
        else:
            self._warn(
                f".mp4 is compressed again with {coding.name(format)}; .mkv and .y4m are exact"
            )
        self._report_conversions()
        self._muxer.mux(covers)
        return pictures

    def _origin(self, first: Frame) -> int:
        """Tracks may start before the pictures, except in a cut."""
        description = self._description
        starts = [time_of(first, description.format)]
        if description.cut_at is None:
            starts += [seen.start for seen in description.census.tracks.values()]
        return min(starts)

    def _add_track(self, track: Track) -> None:
        if track.kind == AUDIO and track.codec in KNOWN:
            self._tracks[track.id] = open_sound(self._target, track, self._description)
        elif writer := open_subtitles(self._target, track):
            self._tracks[track.id] = writer
        else:
            self._target.lose(str(track))

    def _report_conversions(self) -> None:
        """Those that have not been reported yet."""
        converted = self._target.converted
        if news := [line for line in converted if line not in self._reported]:
            self._warn(f"in .{self._muxer.kind}, {'; '.join(news)}")
        self._reported.update(news)
