"""Video in any container that FFmpeg reads."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from fractions import Fraction
from itertools import chain

import av
import numpy as np
from av.error import FFmpegError

from ...common.errors import InputError
from ...common.runtime.spool import Spool
from ...common.times import SECOND, micros
from ...common.tracks.contents import AUDIO, MAX_TRACKS, Contents
from ...common.video import FieldOrder, Frame
from ..audit.audit import Audit, audit_file
from ..base import ReadOptions, SoundOptions, drained
from ..inputs.ledger import RETIMED
from ..inputs.source_bytes import JoinedFiles, Pipe
from ..libav.listening import forget_host
from ..libav.pixels import Fitter, Importer
from ..libav.versions import ratio
from ..source import Labels, Source
from .containers.catalogue import InputStream
from .containers.demuxer import Demuxer
from .containers.packets import InputPacket
from .containers.tags import attachments_of, chapters_of, tags_of, timecode_of
from .tracks.packets import RawPacket
from .tracks.sound import SoundImporter
from .tracks.subtitles import SubtitleImporter
from .tracks.supplies import PipeSupply, file_supply
from .video.clock import with_rising_times
from .video.decoding import InputPicture, PictureDecoder
from .video.fields import with_fields_woven
from .video.first_packets import FILE_PACKETS, PIPE_PACKETS, first_packets, untimed_start
from .video.notes import NoteReader, Notes
from .video.properties import describe_video
from .video.rates import true_rate
from .video.takes import TakeFinder

LAGGING = 2 * SECOND  # how far a pipe's sound may come behind its pictures, at a stop
NOTICEABLE = 2000  # microseconds by which --fps may move a frame without changing anything
MAX_FLAC_TRACKS = 24  # each encoder takes 7 MB, so the PCM of further tracks stays as it is
_NEVER_INTERLACED = ("gif", "apng", "webp")  # their dither would pass for combing


class LibavSource(Source):
    """`data` is a pipe, or files that follow each other.

    A playlist or a run of images is more than the file that is opened. `all_files` then names every
    file that goes into its fingerprint, the opened one first.
    """

    def __init__(
        self,
        name: str,
        data: list[str] | Pipe,
        options: ReadOptions,
        all_files: list[str] | None = None,
    ) -> None:
        super().__init__(name, options, rewindable=isinstance(data, list))
        self._listed = all_files[1:] if all_files and options.is_list else []
        forget_host()
        try:
            audited = data
            if isinstance(audited, list):
                audited = self.resources.enter_context(JoinedFiles(all_files or audited))
            self.audit = self._audit = Audit(audited, self.ledger)
            if all_files:
                self._audit.start()
            self._demuxer = self._open(data, name, self.resources)
            self._piped_packets = self.resources.enter_context(closing(Spool[RawPacket]()))
            self._covers: dict[int, bytes] = {}
            self._describe()
        except BaseException:
            self.close()
            raise

    def _close_account(self) -> None:
        for path in self._listed if self._audit.fingerprint else ():
            audit_file(path, self.ledger)

    def _open(self, data: list[str] | Pipe, name: str, stack: ExitStack) -> Demuxer:
        demuxer = Demuxer(data, name, self.options, self._audit, self.ledger)
        return stack.enter_context(closing(demuxer))

    def _describe(self) -> None:
        """The first picture describes the clip better than the container does."""
        self._opened: Generator[InputPicture] | None = self._decode()
        self.resources.callback(self._opened.close)
        self._first = first = next(self._opened)
        stream = self._stream
        options = self.options
        is_timed = first.time is not None or self._demuxer.may_start_untimed
        try:
            own = describe_video(stream, first, self._rate, is_timed, self.ledger)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        self._import = Importer(self.name, first.frame, self._adopt(own), options)
        self.format = self._import.format
        self._fit = Fitter(self.name, first.frame, self._import, options)
        self._tick = ratio(stream.time_base) or Fraction(0)
        self.ledger.origin = self._untimed_start
        if first.time is not None:
            self.ledger.origin = micros(first.time * self._tick)
        self.expected_frames = _expected_frames(stream, self._rate.frames)
        if first.decoder.name in _NEVER_INTERLACED or self._rate.pulldown:
            order = options.field_order or FieldOrder.PROGRESSIVE
            self.options = replace(options, field_order=order)
        if {key.lower(): value for key, value in stream.metadata.items()}.get("alpha_mode") == "1":
            options.allow_loss(self.name, "its transparency is dropped")

    def _open_tracks(self) -> Labels:
        selection = self._demuxer.selection
        for part in selection.left_out:
            self.ledger.left_out(part)
        if selection.announcement:
            self.options.warn(selection.announcement)
        if self.options.exact and _is_lossy(self._stream.codec_context):
            self.options.warn(
                f"{self.name} is compressed already ({selection.video.codec}), so the original is "
                "the smaller copy that loses nothing; --lossless will make a larger one"
            )
        importers = list(self._importers(selection.tracks))
        if self.rewindable:
            supply = file_supply(importers, self._demuxer, self.ledger, self.resources)
        else:
            supply = PipeSupply(importers, self._piped_packets, self._read_on, self.ledger)
        self.supplies.append(supply)
        if importers and self.options.frame_rate not in (None, self.own_format.frame_rate):
            self.options.warn(
                "--fps changes the pictures' timing only, so the tracks lose their sync"
            )
        return self._container_labels()

    def _importers(self, streams: list[InputStream]) -> Iterator[SoundImporter | SubtitleImporter]:
        for stream in streams[MAX_TRACKS:]:
            self.ledger.left_out(f"{stream}, which is past the limit of {MAX_TRACKS} tracks")
        options = self.options
        for place, stream in enumerate(streams[:MAX_TRACKS]):
            if place == MAX_FLAC_TRACKS and options.sound.mode == "auto":
                options = replace(options, sound=SoundOptions("copy"))
            if language := self._audit.window.facts.languages.get(stream.index):
                stream = replace(stream, tags=stream.tags | {"language": language})
            try:
                if stream.kind == AUDIO:
                    open_ended = self._demuxer.is_open_ended
                    yield SoundImporter(stream, self.name, options, self.ledger, open_ended)
                else:
                    yield SubtitleImporter(stream, self.ledger)
            except (FFmpegError, ValueError):
                self.ledger.left_out(f"{stream}, which cannot be used")

    def _container_labels(self) -> Labels:
        container = self._demuxer.first.container
        catalogue = self._demuxer.catalogue
        selection = self._demuxer.selection
        video = selection.video
        first = self._first.fields[0] if self._first.fields else self._first.frame
        timecode = timecode_of(container, self._stream, first)
        language = self._audit.window.facts.languages.get(video.index)
        programme_tags = catalogue.programme_tags.get(selection.programme or -1, {})
        has_several = sum(stream.kind == "video" for stream in catalogue.streams) > 1
        contents = Contents(
            tags=programme_tags | tags_of(container.metadata),
            video_id=video.index if has_several else -1,
            video_tags=video.tags | {"language": language} if language else video.tags,
            timecode=timecode or (self._first.stamp.timecode if self._first.stamp else ""),
            chapters=tuple(chapters_of(container, self.ledger.origin)),
        )
        return Labels(contents, list(attachments_of(container, self._covers, self.ledger)))

    def _read_on(self, end: int) -> None:
        """Until a pipe's tracks have reached the time at which the pictures stop."""
        for item in self._video_packets:
            if (item.time or 0) > self.ledger.origin + end + LAGGING:
                break

    def _read(self, start: int) -> Iterator[Frame]:
        format = self.format
        held = [self._first] if self._opened else []
        pictures = self._opened or self._decode()
        self._opened = None
        is_steady = self._is_steady() or self._tick != format.tick
        period = max(1 / format.frame_rate / format.tick, Fraction(1))
        scans = self.options.field_order is None and not self._first.fields
        note_reader = NoteReader(format, self._demuxer.selection.video.crop, self.ledger, scans)
        take_finder = TakeFinder(self.own_format.frame_rate, format.frame_rate)

        def noted() -> Iterator[tuple[tuple[InputPicture, Notes], int | None]]:
            for picture in chain(drained(held), pictures):
                notes = note_reader.read(picture)
                time = None if is_steady else picture.time
                yield (picture, notes), time

        length = None
        with closing(pictures):
            timed = with_rising_times(noted(), period, self._rate.pulldown)
            for number, ((picture, notes), time) in enumerate(timed):
                if not (is_steady or self._rate.pulldown):
                    length = picture.duration
                if self.options.frame_rate:
                    self._note_retiming(picture, number)
                if notes.stamp:
                    self.takes += take_finder.push(micros(time * format.tick), notes.stamp)
                if number >= start:
                    planes = self._convert(picture.frame, number)
                    yield Frame(planes, time, display=notes.display, captions=notes.captions)
        # A tick of rounding is no length of its own, and nor is a lone field's.
        if length and abs(length - period) > 1 and not (format.interlaced and length < period):
            self.last_length = micros(length * format.tick)

    def _is_steady(self) -> bool:
        """Whether to disregard the source's timestamps."""
        return self.options.frame_rate is not None

    def _note_retiming(self, picture: InputPicture, number: int) -> None:
        if self.options.size:  # raw video has no times of its own
            return
        own = micros(number / self.own_format.frame_rate)
        if picture.time is not None:
            own = micros(picture.time * self._tick) - self.ledger.origin
        if abs(own - micros(number / self.format.frame_rate)) > NOTICEABLE:
            self.ledger.changed(RETIMED)

    def _convert(self, frame: av.VideoFrame, number: int) -> tuple[np.ndarray, ...]:
        try:
            return self._import(self._fit(frame, number), 0).planes
        except FFmpegError as error:
            cause = f"frame {number} cannot be converted from {frame.format.name}"
            raise InputError(f"{self.name}: {cause} ({error.strerror})") from None

    def _decode(self) -> Generator[InputPicture]:
        """Every picture that can be decoded; at least one."""
        with ExitStack() as stack:
            # A pipe's tracks outlast its pictures.
            owner = stack if self.rewindable else self.resources
            yield from self._pictures_of(self._demuxer, self.name, owner)

    def _pictures_of(self, demuxer: Demuxer, name: str, stack: ExitStack) -> Iterator[InputPicture]:
        self._video_packets = self._sort_packets(demuxer, stack)
        count = FILE_PACKETS if self.rewindable else PIPE_PACKETS
        head = first_packets(self._video_packets, count, demuxer.may_start_untimed)
        if not head:
            raise InputError(f"{name} has no picture that can be decoded")
        stream = head[0].stream
        assert isinstance(stream, av.VideoStream)
        self._stream = stream
        self._rate = true_rate(stream, [item.packet for item in head])
        self._untimed_start = untimed_start(head, self._rate.frames, demuxer.may_start_untimed)
        decoder = PictureDecoder(stream, name, self.ledger, demuxer.is_open_ended)
        return with_fields_woven(decoder.pictures(chain(drained(head), self._video_packets)))

    def _sort_packets(self, demuxer: Demuxer, stack: ExitStack) -> Iterator[InputPacket]:
        """Gives the video's, and keeps cover art and a pipe's tracks."""
        selection = demuxer.selection
        covers = [each.index for each in demuxer.catalogue.streams if "attached_pic" in each.flags]
        tracks = [] if self.rewindable else [each.index for each in selection.tracks]
        for item in demuxer.main_pass(covers + tracks, stack):
            if item.index == selection.video.index:
                yield item
            elif item.index in covers:
                self._covers.setdefault(item.index, bytes(item.packet))
            else:
                self._piped_packets.put(RawPacket.of(item))


def _is_lossy(decoder: av.VideoCodecContext) -> bool:
    """H.264 and its like can be lossless too, but only in a profile for 4:4:4."""
    return decoder.codec.lossy and not (decoder.codec.lossless and "4:4:4" in str(decoder.profile))


def _expected_frames(stream: av.VideoStream, frame_rate: Fraction) -> int | None:
    duration = getattr(stream.container, "duration", None)
    if stream.frames or not duration:
        return stream.frames or None
    return max(1, round(duration * frame_rate / av.time_base))
