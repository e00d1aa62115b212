"""A recording as a file for other players: exact in Matroska, or compressed again in MP4."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from typing import Any, BinaryIO

import av
import av.container
from av.error import FFmpegError

from ...common.errors import OutputError
from ...common.times import SECOND, micros
from ...common.tracks.census import Census
from ...common.tracks.packets import TrackPacket
from ...common.video import Frame, VideoFormat
from ..base import Warn
from ..pixels.layouts import Layout
from ..recording import Recording
from . import matroska
from .labels import add_files, add_words
from .pictures import PictureWriter, exact_coding, shareable_coding
from .streams import label
from .tracks import TrackWriter, open_track

FINEST_NEEDED = 10_000  # ticks per second, so that rounding never adds to a lapse of sync
CUT_SURVEY = SECOND // 4  # after a cut's start, by when each track's first piece is due
_BUFFER = 1 << 23  # bytes; Matroska's list of tracks must reach the patcher in one piece


@contextmanager
def write_movie(
    name: str, file: BinaryIO, kind: str, format: VideoFormat, recording: Recording, warn: Warn
) -> Iterator[Callable[[Frame], None]]:
    """`kind` is "mkv" or "mp4"."""
    movie = _Movie(file, kind, format, recording, warn)
    try:
        try:
            yield movie.write
            movie.finish()
        except BaseException:
            with suppress(FFmpegError, OutputError, OSError):
                movie.container.close()
            raise
        movie.container.close()
    except FFmpegError as error:
        raise OutputError(f"cannot write {name}: {error.strerror}") from None


class _Movie:
    """The header is written at the first frame. Each frame waits for the next, to have a length."""

    def __init__(
        self, file: BinaryIO, kind: str, format: VideoFormat, recording: Recording, warn: Warn
    ) -> None:
        self._kind, self._format, self._recording, self._warn = kind, format, recording, warn
        self._patcher = matroska.HeaderPatcher(file) if kind == "mkv" else None
        # We interleave, so the muxer must not hold pictures back to wait for a silent track.
        options = {"max_interleave_delta": str(SECOND)}
        if self._patcher:
            options |= matroska.MUXER_OPTIONS
        elif not file.seekable():
            options["movflags"] = "frag_keyframe+empty_moov+delay_moov"
        muxer, target = ("matroska", self._patcher) if self._patcher else ("mp4", file)
        self.container: Any = av.open(
            target, "w", muxer, container_options=options, buffer_size=_BUFFER
        )  # pyright: ignore
        scale = format.tick.denominator
        self._tick = Fraction(1, min(scale * -(-FINEST_NEEDED // scale), 1 << 30))
        self._pictures: PictureWriter | None = None
        self._tracks: dict[int, TrackWriter] = {}
        self._early: list[TrackPacket] = []
        self._held: tuple[Frame, int] | None = None
        self._origin = 0  # microseconds on the recording's clock
        self._lost: list[str] = []

    def write(self, frame: Frame) -> None:
        if self._pictures is None:
            self._pictures = self._start(frame)
        seconds = frame.timestamp * self._format.tick - Fraction(self._origin, SECOND)
        time = max(round(seconds / self._tick), self._held[1] + 1 if self._held else 0)
        if self._held:
            self._mux(self._pictures.write(*self._held, time - self._held[1]))
        self._held = frame, time
        self._check_notes(frame)

    def finish(self) -> None:
        if self._pictures and self._held:
            self._mux_tracks(self._origin + micros(self._held[1] * self._tick))
            seconds = Fraction(self._recording.last_frame(), SECOND) or 1 / self._format.frame_rate
            self._mux(self._pictures.write(*self._held, max(round(seconds / self._tick), 1)))
            self._mux(self._pictures.finish())
            self._mux_tracks(float("inf"))
            for writer in self._tracks.values():
                self.container.mux(list(writer.finish()))
            if self._patcher and not self._patcher.patched:
                self._lost.append("the pixel aspect, crop, HDR levels and codec delays")
        if self._lost:
            self._warn(f".{self._kind} cannot hold {'; '.join(dict.fromkeys(self._lost))}")

    def _mux(self, packets: Iterable[av.Packet]) -> None:
        for packet in packets:
            self._mux_tracks(self._origin + micros((packet.dts or 0) * self._tick))
            self.container.mux(packet)

    def _mux_tracks(self, until: float) -> None:
        early, self._early = self._early, []
        for piece in chain(early, self._recording.pieces(until)):
            for packet in (
                self._tracks[piece.track].write(piece) if piece.track in self._tracks else ()
            ):
                self.container.mux(packet)

    def _start(self, first: Frame) -> PictureWriter:
        recording, format, changes = self._recording, self._format, list[str]()
        census = recording.census
        if not census.displays:  # nothing is known of later frames
            census = Census()
            census.add_frame(first.display, first.captions)
        starts = [] if recording.cut_at is not None else [t.start for t in census.tracks.values()]
        self._origin = min([micros(first.timestamp * format.tick), *starts])
        self._coding = coding = (
            exact_coding(format, census) if self._patcher else shareable_coding(format, census)
        )
        self._first_display = first.display
        self._aspect_varies = varies = census.varies("pixel_aspect")
        self._scan_varies = census.varies("field_order")
        aspect = first.display.pixel_aspect or format.pixel_aspect
        pictures = PictureWriter(self.container, coding, self._tick, first, census)
        label(pictures.stream, recording.contents.video_tags, ("default",))
        self._add_tracks(census, changes)
        add_words(self.container, recording.contents, self._origin, self._lost)
        covers = list(add_files(self.container, recording.attachments, self._lost))
        if self._patcher:
            self._patcher.describe(format, first.display, None if varies else aspect)
            title = pictures.stream.metadata.get("title", "")
            pictures.stream.metadata["title"] = self._patcher.room(title, len(self._tracks))
        else:
            self._warn(self._compression_notice())
        if changes:
            self._warn(f"in .{self._kind}, {'; '.join(changes)}")
        self.container.mux(covers)
        return pictures

    def _compression_notice(self) -> str:
        coding, format = self._coding, self._format
        changes = "" if coding.layout == Layout.of(format) else f", as {coding.layout}"
        if (coding.padded.width, coding.padded.height) != (format.width, format.height):
            changes += f", padded to {coding.padded.width}x{coding.padded.height}"
        codec = "HEVC" if coding.encoder == "libx265" else "H.264"
        return f".mp4 is compressed again with {codec}{changes}; .mkv and .y4m are exact"

    def _add_tracks(self, census: Census, changes: list[str]) -> None:
        recording, opening = self._recording, Census()
        if recording.cut_at is not None:  # a cut gives each track a new delay
            self._early = list(recording.pieces(recording.cut_at + CUT_SURVEY))
            for piece in self._early:
                opening.add_packet(piece)
        for track in recording.contents.tracks:
            seen = census.tracks.get(track.id)
            if seen and track.id in opening.tracks:
                seen = replace(seen, delay=opening.tracks[track.id].delay)
            if writer := open_track(
                self.container,
                track,
                seen,
                self._origin,
                recording.is_cut,
                recording.report,
                changes,
                self._lost,
            ):
                self._tracks[track.id] = writer
                if self._patcher:
                    self._patcher.delays[writer.stream.index] = writer.delay

    def _check_notes(self, frame: Frame) -> None:
        """The header was written for what was known of the frames, which in a pipe is little."""
        shown, first, mute = frame.display, self._first_display, not self._coding.has_notes
        levels = [(each.mastering, each.light_level) for each in (shown, first)]
        lost = {
            "the captions": mute and frame.captions,
            "the active format": mute and shown.active_format is not None,
            "changes of HDR levels": mute and levels[0] != levels[1],
            "changes of scan": not mute
            and not self._scan_varies
            and shown.field_order != first.field_order,
            "changes of crop": shown.crop != first.crop,
            "changes of aspect": shown.pixel_aspect != first.pixel_aspect
            and not self._aspect_varies,
        }
        self._lost += [name for name, is_lost in lost.items() if is_lost and name not in self._lost]
