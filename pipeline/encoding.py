"""A whole encode: a source in, safe output files out. `svmc encode` and `svmc.encode` share it."""

from __future__ import annotations

import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, BinaryIO, Unpack

from ..common.errors import InputError, OutputError, SettingsError
from ..common.times import micros
from ..common.tracks.events import Event
from ..common.tracks.provenance import Provenance
from ..common.video import FieldOrder, Frame, VideoFormat
from ..encoder.analysis.combing import ApparentScan, choose_field_order, read_opening
from ..encoder.inputs import Options, checked_format, make_settings
from ..encoder.settings import Settings
from ..encoder.stream import FileEncoder, Summary
from ..media.base import (
    Progress,
    ReadOptions,
    Tracks,
    checked_progress,
    drained,
    once,
    parse_rate,
)
from ..media.files import Cancelled, PathName, output_file
from ..media.sinks import open_sink
from ..media.source import Labels, Source
from .sources.opening import open_given
from .sources.options import parse_excerpt, parse_field_order, track_options

if TYPE_CHECKING:
    from ..encoder.results import FirstPassFrame
    from ..media.sound.arrays import Sound
    from .labels import Chapters
    from .sources.excerpts import ExcerptRequest
    from .spans import Place


@dataclass(frozen=True, kw_only=True)
class Job:
    """All that an encode needs besides its source."""

    output: PathName | BinaryIO
    settings: Settings
    frames: int | None = None
    passes: int = 1
    ivtc: bool = False
    recon: PathName | None = None
    overwrite: bool = False
    sounds: Sequence[Sound] = ()  # tracks to add to the source's own
    excerpt: ExcerptRequest | None = None
    tags: Mapping[str, str | None] | None = None  # over the source's own
    chapters: Chapters | None = None  # in place of its own

    def __post_init__(self) -> None:
        is_binary = hasattr(self.output, "flush") and not isinstance(self.output, io.TextIOBase)
        if not (is_binary or isinstance(self.output, str | os.PathLike)):
            raise SettingsError(f"the output must be a path or a binary file, not {self.output!r}")
        if self.frames is not None and not (isinstance(self.frames, int) and self.frames > 0):
            raise SettingsError(f"frames must be a whole number from 1 up, not {self.frames!r}")
        if self.frames and self.excerpt and self.excerpt.span.end:
            raise SettingsError("--frames and --end both say where to stop; give one")
        if self.passes not in (1, 2):
            raise SettingsError(f"passes must be 1 or 2, not {self.passes!r}")
        if self.passes == 2 and self.settings.bitrate is None:
            raise SettingsError("two passes serve to hit a bit rate; give one with --bitrate")
        paths = [p for p in (self.output, self.recon) if isinstance(p, str | os.PathLike)]
        if len({os.path.realpath(path) for path in paths}) < len(paths):
            raise OutputError("the stream and --recon cannot both go to the same place")

    @property
    def rewinds(self) -> bool:
        """Whether it reads its source more than once."""
        return self.passes == 2 or bool(self.excerpt and self.excerpt.crop.is_auto)

    def view_of(self, source: Source) -> Source:
        """The frames that are to be coded."""
        if self.excerpt:
            source = self.excerpt.of(source, self.settings)
        if not self.ivtc:
            return source
        from .sources.film import as_film

        return as_film(source)

    def labels_of(self, source: Source) -> Labels:
        """Ask once, before the frames are read."""
        labels = source.labels(self.sounds)
        if self.tags is None and self.chapters is None:
            return labels
        from .labels import relabelled

        frames = min(filter(None, (source.expected_frames, self.frames)), default=0)
        end = micros(frames / source.format.frame_rate)
        contents = relabelled(labels.contents, self.tags, self.chapters, end, source)
        return Labels(contents, labels.attachments)


class Monitor:
    """Follows an encode. This one does nothing; the command line's draws bars and hears Ctrl-C."""

    was_ended = False  # by something other than the user, such as a shutdown

    def starting(self, settings: Settings) -> None:
        """The input and outputs are in order, and coding is about to begin."""

    def begin_pass(self, encoder: FileEncoder, title: str) -> None:
        """Events go into this encoder from now on."""

    def took_frame(self) -> None:
        """One more has gone in."""

    def end_pass(self) -> None:
        """The source has no more, or has been stopped. The encoder has yet to finish."""


class _CallerMonitor(Monitor):
    """Reports the frames that are coded, and is heard from at least once for each that is read."""

    def __init__(self, progress: Progress, source: Source, job: Job) -> None:
        self._progress = progress
        self._passes = job.passes
        self._frames = min(filter(None, (source.expected_frames, job.frames)), default=None)
        self._taken = 0  # in this pass
        self._coded = 0  # in all

    def begin_pass(self, encoder: FileEncoder, title: str) -> None:
        self._taken = 0
        encoder.on_frame = self._coded_frame

    def took_frame(self) -> None:
        self._taken += 1
        self._report()

    def end_pass(self) -> None:
        self._frames = self._taken
        self._report()

    def _coded_frame(self) -> None:
        self._coded += 1
        self._report()

    def _report(self) -> None:
        total = self._frames and max(self._passes * self._frames, self._coded)  # it is an estimate
        try:
            self._progress(self._coded, total)
        except BaseException as error:
            raise Cancelled from error


def encode_source(source: Source, job: Job, monitor: Monitor | None = None) -> Summary:
    """Unless the source was opened with a field order, its first frames decide that."""
    monitor = monitor or Monitor()
    if job.passes == 2 and not source.rewindable:
        raise InputError("two passes need a file or a list of frames, not an iterator")
    with ExitStack() as outputs:
        guards: dict[str, Any] = {"overwrite": job.overwrite, "inputs": source.files}
        file = job.output
        if isinstance(file, str | os.PathLike):
            file = outputs.enter_context(output_file(file, precious=True, **guards))
        labels = job.labels_of(source)
        events = source.events(job.frames) if job.passes == 1 else source.frames(0, job.frames)
        format, settings, events = begin(source, job, events)
        recon = outputs.enter_context(open_sink(job.recon, format, **guards)) if job.recon else None
        monitor.starting(settings)

        records = None
        if job.passes == 2:
            records = _first_pass(source, format, settings, events, monitor)
            limit = len(records) if source.is_stopping else job.frames
            source.is_stopping = False  # the second pass codes all that the first has seen
            events = source.events(limit)
        encoder = FileEncoder(
            file,
            format,
            settings,
            write_recon=recon,
            first_pass=records,
            contents=labels.contents,
            attachments=labels.attachments,
            live=not source.rewindable,
        )
        with closing(encoder):
            _feed(encoder, events, monitor, "Pass 2 of 2" if records else "Encoding")
            provenance = source.provenance()
            encoder.finish(provenance)
        summary = encoder.summary()
        replaces = isinstance(job.output, str | os.PathLike) and os.path.isfile(job.output)
        if replaces and (source.failure or monitor.was_ended):  # the older file may be the whole
            cause = source.failure or "the encode was ended"
            raise InputError(f"{cause}, so the older {job.output} stays")
    if source.failure:
        raise InputError(f"{source.failure}; the output holds the {summary.frames:,} frames before")
    return conclude(summary, source, provenance)


def begin(
    source: Source, job: Job, events: Iterator[Event]
) -> tuple[VideoFormat, Settings, Iterator[Event]]:
    """Looks at the first frames, and then gives the same events from their start."""
    head: list[Event] = []

    def first_frames() -> Iterator[Frame]:
        for event in events:
            head.append(event)
            if isinstance(event, Frame):
                yield event

    format = source.format
    settings = job.settings
    detects = source.options.field_order is None
    if detects:
        opening, scan = read_opening(first_frames(), format, settings)
    else:
        opening = list(islice(first_frames(), 1))
        scan = ApparentScan.UNKNOWN
    if not opening:
        raise InputError(f"{source.name} has no frames")
    if detects:
        settings = replace(settings, flagged_scan=format.field_order)
        format, settings, line = choose_field_order(scan, format, settings)
        if line:
            source.options.warn(f"{source.name} is {line}")
    return format, settings, chain(drained(head), events)


def _first_pass(
    source: Source,
    format: VideoFormat,
    settings: Settings,
    frames: Iterator[Event],
    monitor: Monitor,
) -> list[FirstPassFrame]:
    def until_stopped() -> Iterator[Event]:
        for frame in frames:
            yield frame
            if source.is_stopping:
                return

    with open(os.devnull, "wb") as nowhere:
        encoder = FileEncoder(nowhere, format, settings, keep_records=True, live=False)
        with closing(encoder):
            _feed(encoder, until_stopped(), monitor, "Pass 1 of 2")
            encoder.finish()
    return encoder.records


def _feed(encoder: FileEncoder, events: Iterator[Event], monitor: Monitor, title: str) -> None:
    monitor.begin_pass(encoder, title)
    for event in events:
        encoder.push(event)
        if isinstance(event, Frame):
            monitor.took_frame()
    monitor.end_pass()


def conclude(summary: Summary, source: Source, provenance: Provenance) -> Summary:
    """Gives the closing warnings, and judges the whole recording."""
    source.ledger.report_damage()
    source.ledger.report_left_out(provenance.remarks)
    for line in summary.warnings:
        source.options.warn(line)
    has_exact_tracks = all(track.exact for track in source.tracks)
    return replace(summary, exact=summary.exact and has_exact_tracks and provenance.is_all_there())


def encode(
    source: PathName | Iterable[Any],
    output: PathName | BinaryIO,
    *,
    format: VideoFormat | None = None,
    frame_rate: Fraction | float | str | None = None,
    field_order: str | FieldOrder = "auto",
    start: Place | None = None,
    end: Place | None = None,
    frames: int | None = None,
    crop: str | Sequence[int] | None = None,
    aspect: str | float | Fraction | None = None,
    passes: int = 1,
    ivtc: bool = False,
    overwrite: bool = False,
    sound: Sound | Sequence[Sound] = (),
    tags: Mapping[str, str | None] | None = None,
    chapters: Chapters | None = None,
    audio: str = "auto",
    audio_bitrate: int | None = None,
    program: int | None = None,
    video_track: int | None = None,
    audio_tracks: Tracks = None,
    subtitle_tracks: Tracks = None,
    progress: Progress | None = None,
    **settings: Unpack[Options],
) -> Summary:
    """Encode a video file, an open `Video` or an iterable of frames, to a path or a binary file.

    A frame is a `Frame`, a tuple of planes (Y, U, V), a 2-D grey array, a (height, width, 3) RGB
    array, a PIL image or a PyAV frame; a VapourSynth clip is an iterable too. Without `format`, the
    first frame decides it. `sound` adds tracks, `tags` are set over the source's, and `chapters`
    replace its own. The other arguments are the flags of `svmc encode`.
    What that command would warn of is in the summary's `warnings`.
    """
    job = Job(
        output=output,
        settings=make_settings(settings),
        frames=frames,
        passes=passes,
        ivtc=ivtc,
        overwrite=overwrite,
        sounds=sound if isinstance(sound, list | tuple) else [sound],  # pyright: ignore
        excerpt=parse_excerpt(start, end, crop, aspect),
        tags=tags,
        chapters=chapters,
    )
    report = checked_progress(progress)
    warnings: list[str] = []
    options = ReadOptions(
        frame_rate=None if frame_rate is None else parse_rate(frame_rate),
        field_order=parse_field_order(field_order),
        exact=job.settings.lossless,
        warn=once(warnings.append),
        **track_options(audio, audio_bitrate, program, video_track, audio_tracks, subtitle_tracks),
    )
    if format is not None:
        format = checked_format(format)
    with open_given(source, format, options, rewindable=job.rewinds) as opened:
        viewed = job.view_of(opened)
        try:
            summary = encode_source(viewed, job, _CallerMonitor(report, viewed, job))
        except Cancelled as cancelled:
            cause = cancelled.__cause__ or cancelled
        else:
            return replace(summary, warnings=tuple(warnings))
        raise cause
