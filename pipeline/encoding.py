"""A whole encode: a source in, safe output files out. `svmc encode` and `svmc.encode` share it."""

from __future__ import annotations

import io
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, BinaryIO, Unpack

from ..common.errors import InputError, OutputError, SettingsError
from ..common.video import FieldOrder, Frame, VideoFormat
from ..encoder.analysis.combing import Scan, choose_field_order, read_opening
from ..encoder.inputs import FrameChecker, Options, checked_format, make_settings
from ..encoder.settings import Settings
from ..encoder.stream import FileEncoder, Summary
from ..media.base import (
    Choice,
    ReadOptions,
    SoundOptions,
    Source,
    Warn,
    drained,
    parse_rate,
    parse_wanted,
)
from ..media.files import PathName, output_file
from ..media.sinks import open_sink
from ..media.sources import open_source
from ..media.uncompressed.arrays import ArraySource
from .film import as_film
from .interleaving import Interleaver

if TYPE_CHECKING:
    from ..media.sound.arrays import Sound

Tracks = str | int | Iterable[int | str] | None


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

    def __post_init__(self) -> None:
        is_binary = hasattr(self.output, "flush") and not isinstance(self.output, io.TextIOBase)
        if not (is_binary or isinstance(self.output, str | os.PathLike)):
            raise SettingsError(f"the output must be a path or a binary file, not {self.output!r}")
        if self.frames is not None and not (isinstance(self.frames, int) and self.frames > 0):
            raise SettingsError(f"frames must be a whole number from 1 up, not {self.frames!r}")
        if self.passes not in (1, 2):
            raise SettingsError(f"passes must be 1 or 2, not {self.passes!r}")
        if self.passes == 2 and self.settings.bitrate is None:
            raise SettingsError("two passes serve to hit a bit rate; give one with --bitrate")
        paths = [p for p in (self.output, self.recon) if isinstance(p, str | os.PathLike)]
        if len({os.path.realpath(path) for path in paths}) < len(paths):
            raise OutputError("the stream and --recon cannot both go to the same place")

    def view_of(self, source: Source) -> Source:
        """The frames that are to be coded."""
        return as_film(source) if self.ivtc else source


class Monitor:
    """Follows an encode. This one does nothing; the command line's draws bars and hears Ctrl-C."""

    def starting(self) -> None:
        """The input and outputs are in order, and coding is about to begin."""

    def feed(self, frames: Iterator[Frame], encoder: FileEncoder, title: str) -> Iterator[Frame]:
        """Stands between the source and the encoder in each pass, which it may end early."""
        return frames


def encode_source(source: Source, job: Job, monitor: Monitor | None = None) -> Summary:
    """Unless the source was opened with a field order, its first frames decide that."""
    monitor, warn = monitor or Monitor(), source.options.warn
    if job.passes == 2 and not source.rewindable:
        raise InputError("two passes need a file or a list of frames, not an iterator")
    with ExitStack() as outputs:
        guards: dict[str, Any] = {"overwrite": job.overwrite, "inputs": source.files}
        file = job.output
        if isinstance(file, str | os.PathLike):
            file = outputs.enter_context(output_file(file, precious=True, **guards))
        companions = Interleaver(source, job.sounds)
        format, settings, frames = begin(source, job)
        recon = outputs.enter_context(open_sink(job.recon, format, **guards)) if job.recon else None
        monitor.starting()

        records, title, limit = None, "Encoding", job.frames
        if job.passes == 2:
            with open(os.devnull, "wb") as nowhere:
                first = FileEncoder(nowhere, format, settings, keep_records=True, live=False)
                _run(first, monitor.feed(frames, first, "Pass 1 of 2"))
            records, title = first.records, "Pass 2 of 2"
            limit = len(records) if next(frames, None) else limit  # Ctrl-C cut it short
            frames = source.frames(0, limit)
        encoder = FileEncoder(
            file,
            format,
            settings,
            write_recon=recon,
            first_pass=records,
            companions=companions,
            live=not source.rewindable,
        )
        _run(encoder, monitor.feed(companions.follow(frames, limit), encoder, title))
    return conclude(encoder.summary(), companions, warn)


def conclude(summary: Summary, companions: Interleaver, warn: Warn) -> Summary:
    """Give the closing warnings, and judge the whole recording."""
    companions.report()
    for line in summary.warnings:
        warn(line)
    return replace(summary, exact=summary.exact and companions.exact)


def begin(source: Source, job: Job) -> tuple[VideoFormat, Settings, Iterator[Frame]]:
    format, settings, frames = source.format, job.settings, source.frames(0, job.frames)
    detect = source.options.field_order is None
    head, scan = (
        read_opening(frames, format, settings) if detect else ([*islice(frames, 1)], Scan.UNKNOWN)
    )
    if not head:
        raise InputError(f"{source.name} has no frames")
    if detect:
        settings = replace(settings, flagged_scan=format.field_order)
        format, settings, line = choose_field_order(scan, format, settings)
        if line:
            source.options.warn(f"{source.name} is {line}")
    return format, settings, chain(drained(head), frames)


def _run(encoder: FileEncoder, frames: Iterator[Frame]) -> None:
    with closing(encoder):
        for frame in frames:
            encoder.push(frame)
        encoder.finish()


def parse_field_order(order: str | FieldOrder) -> FieldOrder | None:
    """None for "auto"."""
    try:
        return None if order == "auto" else FieldOrder(order)
    except ValueError:
        raise SettingsError(f"field order {order!r} is not auto, tff, bff or progressive") from None


def track_options(
    audio: str,
    audio_bitrate: int | None,
    program: int | None,
    video_track: int | None,
    audio_tracks: Tracks,
    subtitle_tracks: Tracks,
) -> dict[str, Any]:
    """The fields of `ReadOptions` that these flags set."""
    sound = SoundOptions(audio, audio_bitrate)
    if audio == "none" and parse_wanted(audio_tracks):
        raise SettingsError("--audio none leaves no track for --audio-track to pick")
    choice = Choice(
        programme=program,
        video=video_track,
        audio=() if audio == "none" else parse_wanted(audio_tracks),
        subtitles=parse_wanted(subtitle_tracks),
    )
    return {"sound": sound, "choice": choice}


def encode(
    source: PathName | Iterable[Any],
    output: PathName | BinaryIO,
    *,
    format: VideoFormat | None = None,
    frame_rate: Fraction | float | str | None = None,
    field_order: str | FieldOrder = "auto",
    frames: int | None = None,
    passes: int = 1,
    ivtc: bool = False,
    overwrite: bool = False,
    sound: Sound | Sequence[Sound] = (),
    audio: str = "auto",
    audio_bitrate: int | None = None,
    program: int | None = None,
    video_track: int | None = None,
    audio_tracks: Tracks = None,
    subtitle_tracks: Tracks = None,
    **settings: Unpack[Options],
) -> Summary:
    """Encode a video file, or an iterable of frames, to a path or a binary file.

    A frame is a `Frame`, a tuple of planes (Y, U, V), a 2-D grey array, or a (height, width, 3)
    RGB array. Without `format`, the first frame decides it. `sound` adds tracks. The other
    arguments are the flags of `svmc encode`.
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
    )
    warnings: list[str] = []
    options = ReadOptions(
        frame_rate=None if frame_rate is None else parse_rate(frame_rate),
        field_order=parse_field_order(field_order),
        exact=job.settings.lossless,
        warn=warnings.append,
        **track_options(audio, audio_bitrate, program, video_track, audio_tracks, subtitle_tracks),
    )
    if format is not None:
        format = checked_format(format)
    if not isinstance(source, str | os.PathLike):
        opened = ArraySource(source, format, options, FrameChecker)
    elif format is None:
        opened = open_source(source, options, rewindable=passes == 2)  # pyright: ignore
    else:
        raise SettingsError("format describes arrays; a file describes itself")
    with opened:
        return replace(encode_source(job.view_of(opened), job), warnings=tuple(warnings))
