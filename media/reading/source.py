"""Video in any container that FFmpeg reads, and numbered images."""

import io
from collections.abc import Generator, Iterator
from contextlib import closing, nullcontext
from dataclasses import replace
from fractions import Fraction
from itertools import chain

import av
import av.container
import numpy as np
from av.error import FFmpegError
from av.stream import Disposition

from ...common.errors import InputError
from ...common.times import SECOND, micros
from ...common.tracks.contents import AUDIO, MAX_TRACKS, Contents
from ...common.video import Display, FieldOrder, Frame
from ..base import Extras, Lane, ReadOptions, Source, drained
from ..libav.logs import listing
from ..libav.pixels import Fitter, Importer
from ..libav.versions import ratio
from ..numbered import NumberedName
from .choice import Selection, describe, select
from .clock import stamped
from .demuxer import Demuxer
from .fields import with_fields_woven
from .notes import NoteTaker
from .opening import Opener
from .pictures import InputPicture, salvage
from .properties import describe_video
from .rates import Rate, true_rate
from .tags import attachments_of, chapters_of, tags_of, timecode_of
from .tracks import DemuxedLane, importer_for

RATE_PACKETS = {True: 120, False: 8}  # read to find the rate, from a file and from a pipe
RATE_BYTES = 32 << 20
LAGGING = 2 * SECOND  # how far a pipe's sound may come behind its pictures, at a cut
_NEVER_INTERLACED = ("gif", "apng", "webp")  # their dither would pass for combing


class LibavSource(Source):
    def __init__(self, name: str, file: str | io.RawIOBase, options: ReadOptions) -> None:
        super().__init__(name, options, rewindable=isinstance(file, str))
        self._file, self._open = file, Opener(options)
        self._selection: Selection
        self._demuxer: Demuxer  # of the latest pass
        self._rate: Rate
        self._covers: dict[int, bytes] = {}
        # The first frame describes the clip better than the container does.
        self._opened: Generator[InputPicture] | None = self._decode()
        self.resources.callback(self._opened.close)
        self._first = first = next(self._opened)
        try:
            described = options.override(describe_video(first, self._rate, name, options.warn))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        self._import = Importer(name, first.frame, described, options)
        self.format = self._import.format
        self._fit = Fitter(name, first.frame, self._import, options)
        self._tick = ratio(first.stream.time_base)
        self._origin = micros((first.time or 0) * (self._tick or 0))
        self.expected_frames = _expected_frames(first.stream, self._rate)
        if first.stream.codec_context.name in _NEVER_INTERLACED or self._rate.pulldown:
            self.options = replace(
                options, field_order=options.field_order or FieldOrder.PROGRESSIVE
            )
        if {key.lower(): v for key, v in first.stream.metadata.items()}.get("alpha_mode") == "1":
            options.allow_loss(name, "its transparency is dropped")

    def extras(self) -> Extras:
        selection, options = self._selection, self.options
        self.left_out |= dict.fromkeys(selection.left_out)
        if selection.announcement:
            options.warn(selection.announcement)
        piped = None if self.rewindable else self._demuxer
        container = (piped or self._track_pass([])).container
        video = container.streams[selection.video]
        contents = Contents(
            tags=selection.tags | tags_of(container.metadata),
            video_id=selection.video if len(container.streams.video) > 1 else -1,
            video_tags=tags_of(video.metadata),
            timecode=timecode_of(
                container, video.index, (self._first.fields or [self._first.frame])[0]
            ),
            chapters=tuple(chapters_of(container, self._origin)),
        )
        lanes: list[Lane] = list(self._lanes(container, piped))
        if lanes and options.frame_rate not in (None, self._rate.frames):
            options.warn("--fps changes the pictures' timing only, so the tracks lose their sync")
        return Extras(contents, lanes, list(attachments_of(container, self._covers)))

    def catch_up(self, end: int) -> None:
        limit = (end + self._origin + LAGGING) / SECOND
        if not self.rewindable and self._selection.tracks:
            for packet in self._demuxer.video():
                if (packet.dts or 0) * (self._tick or 0) > limit:
                    break

    def _lanes(
        self, container: av.container.InputContainer, piped: Demuxer | None
    ) -> Iterator[DemuxedLane]:
        """In a file each sound track has a pass of its own, so no order of packets needs memory."""
        selection = self._selection
        subtitles = [i for i in selection.tracks if container.streams[i].type != AUDIO]
        shared = piped or (self._track_pass(subtitles) if subtitles else None)
        for place, index in enumerate(sorted(selection.tracks)):
            demuxer = shared if shared and index in shared.waiting else self._track_pass([index])
            stream, listed = demuxer.container.streams[index], selection.listed[index]
            importer = importer_for(
                stream,
                listed,
                self.options.sound,
                self._origin,
                self.name,
                self.options.warn,
                self.left_out,
            )
            if importer and place < MAX_TRACKS:
                yield DemuxedLane(importer, demuxer, bool(piped), self.left_out.setdefault)
            else:
                demuxer.waiting.pop(index).close()
                self.left_out[f"{describe(stream, listed)}, which cannot be used"] = None

    def _track_pass(self, tracks: list[int]) -> Demuxer:
        container, warn = self._open(self._file, self.name), self.options.warn
        demuxer = Demuxer(container, self._selection, self.name, warn, tracks, video=False)
        return self.resources.enter_context(closing(demuxer))

    def _read(self, start: int) -> Iterator[Frame]:
        pictures, self._opened = self._opened, None
        taken, format = [self._first] if pictures else [], self.format
        steady = self._is_steady() or self._tick != format.tick
        period = max(1 / format.frame_rate / format.tick, Fraction(1))
        with closing(pictures or self._decode()) as pictures:
            scans = self.options.field_order is None and not self._first.fields
            notes = NoteTaker(format, self._crop(), self.left_out, scans)
            timed = (
                ((picture, self._notes(notes, picture)), None if steady else picture.time)
                for picture in chain(taken, pictures)
            )
            length = None
            for number, (entry, time) in enumerate(stamped(timed, period, self._rate.pulldown)):
                picture, (display, captions) = entry
                length = None if steady or self._rate.pulldown else picture.duration
                if number >= start:
                    planes = self._convert(picture.frame, number)
                    yield Frame(planes, time, display=display, captions=captions)
            # A tick of rounding is no length of its own, and nor is a lone field's.
            own = (
                length and abs(length - period) > 1 and not (format.interlaced and length < period)
            )
            self.last_frame = micros(length * format.tick) if length and own else 0

    def _crop(self) -> tuple[int, ...]:
        return self._selection.listed[self._selection.video].crop

    def _notes(self, taker: NoteTaker, picture: InputPicture) -> tuple[Display, bytes]:
        first, *second = picture.fields or [picture.frame]
        display, captions = taker.take(first, picture.stream.codec_context)
        if second and second[0] is not first:
            captions += taker.take(second[0], picture.stream.codec_context)[1]
        return display, captions

    def _is_steady(self) -> bool:
        """Whether to disregard the source's timestamps."""
        return self.options.frame_rate is not None

    def _convert(self, frame: av.VideoFrame, number: int) -> tuple[np.ndarray, ...]:
        try:
            return self._import(self._fit(frame, number), 0).planes
        except FFmpegError as error:
            cause = f"frame {number} cannot be converted from {frame.format.name}"
            raise InputError(f"{self.name}: {cause} ({error.strerror})") from None

    def _decode(self) -> Generator[InputPicture]:
        """Every picture that can be decoded; at least one."""
        yield from self._decode_file(self._file, self.name)

    def _decode_file(self, file: str | io.RawIOBase, name: str) -> Generator[InputPicture]:
        container, warn = self._open(file, name), self.options.warn
        try:
            self._selection = selection = select(container, name, self.options.choice)
        except BaseException:
            container.close()
            raise
        covers = [s.index for s in container.streams if s.disposition & Disposition.attached_pic]
        kept = covers + selection.tracks * (not self.rewindable)
        self._demuxer = demuxer = Demuxer(container, selection, name, warn, kept, video=True)
        if self.rewindable:
            passing = closing(demuxer)
        else:  # its tracks outlast its pictures
            passing = nullcontext(self.resources.enter_context(closing(demuxer)))
        with passing:
            stream, packets = container.streams[selection.video], demuxer.video()
            assert isinstance(stream, av.VideoStream)
            head = _first_packets(packets, RATE_PACKETS[self.rewindable])
            self._rate = true_rate(stream, head)
            self._covers = {i: raw.data for i in covers if (raw := demuxer.waiting[i].take())}
            yield from with_fields_woven(salvage(stream, chain(drained(head), packets), name, warn))
            for index, late in listing(container)[0].items():
                if index not in selection.listed and late.kind in ("video", "audio", "subtitle"):
                    self.left_out[f"{late.kind} track {index}, which starts too late"] = None


class ImageSource(LibavSource):
    """The files that match a name like `%04d.png`, in order, from whichever number is first."""

    def __init__(self, name: str, pattern: NumberedName, options: ReadOptions) -> None:
        numbers = pattern.existing_numbers()
        if not numbers:
            raise InputError(f"no file matches {name}")
        if missing := numbers[-1] - numbers[0] + 1 - len(numbers):
            options.warn(f"{name} lacks {missing} of the numbers {numbers[0]} to {numbers[-1]}")
        self._paths = [pattern.path(number) for number in numbers]
        super().__init__(name, name, options)
        self.files, self.expected_frames = list(self._paths), len(numbers)

    def count_frames(self) -> int:
        return len(self._paths)

    def extras(self) -> Extras:
        return Extras()

    def _is_steady(self) -> bool:
        return True

    def _decode(self) -> Generator[InputPicture]:
        for path in self._paths:
            with closing(self._decode_file(path, path)) as pictures:
                yield next(pictures)


def _first_packets(packets: Iterator[av.Packet], count: int) -> list[av.Packet]:
    head, size = [], 0
    while len(head) < count and size < RATE_BYTES and (packet := next(packets, None)) is not None:
        head.append(packet)
        size += packet.size
    return head


def _expected_frames(stream: av.VideoStream, rate: Rate) -> int | None:
    duration = getattr(stream.container, "duration", None)
    if stream.frames or not duration:
        return stream.frames or None
    return max(1, round(duration * rate.frames / av.time_base))
