"""A whole decode: a stream in, one of the output formats out."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from ..common.errors import InputError, StreamError
from ..common.tracks.contents import AUDIO, SUBTITLE, Track
from ..common.video import Frame
from ..decoder.reader import Reader
from ..media.base import Wanted, Warn, chosen_ids, ignore
from ..media.files import PathName, check_output
from ..media.numbered import NumberedName
from ..media.pixels import timing
from ..media.recording import Recording
from ..media.sinks import MOVIES, kind_of, open_sink
from .cuts import Cut
from .spans import CutSpan


@dataclass(frozen=True, kw_only=True)
class Export:
    """All that a decode needs besides its stream."""

    name: str  # the stream's, for messages
    output: PathName
    kind: str | None = None  # None: by the output's name
    span: CutSpan = field(default_factory=CutSpan)
    audio: Wanted = None
    subtitles: Wanted = None
    deinterlace: bool = False
    sdr: bool = False
    even_rate: bool = False
    overwrite: bool = False
    inputs: tuple[PathName, ...] = ()
    warn: Warn = ignore


@dataclass(frozen=True)
class FrameCounts:
    written: int
    read: int  # fewer or more, where the frame rate was changed
    intact: int  # of those read


def chosen_tracks(reader: Reader, name: str, audio: Wanted, subtitles: Wanted) -> list[Track]:
    tracks = reader.tracks.contents.tracks
    ids = []
    for kind, wanted in ((AUDIO, audio), (SUBTITLE, subtitles)):
        languages = {track.id: track.language for track in tracks if track.kind == kind}
        ids += chosen_ids(wanted, languages, kind, name)
    return [track for track in tracks if track.id in ids]


def export_pictures(
    reader: Reader, job: Export, starting: Callable[[], None], progress: Callable[[int], None]
) -> FrameCounts:
    """`starting` is called before any frame is decoded, and `progress` with the number read."""
    kind = kind_of(job.output, job.kind)
    tracks = chosen_tracks(reader, job.name, job.audio, job.subtitles)
    if kind != "png":
        check_output(job.output, overwrite=job.overwrite, inputs=job.inputs)
    cut = Cut(reader, job.span, tracks, pictures_only=kind not in MOVIES)
    census = None
    if job.deinterlace and not reader.format.interlaced and kind not in MOVIES:
        census = reader.tracks.census  # later scenes may be interlaced
    starting()
    description, events = cut.recording()
    if census:
        description = replace(description, census=census)
    description, events = _changed(Recording(description, events), job, kind)

    written = 0
    with open_sink(
        job.output,
        description,
        overwrite=job.overwrite,
        inputs=job.inputs,
        warn=job.warn,
        kind=kind,
    ) as write:
        for event in events:
            write(event)
            if isinstance(event, Frame):
                written += 1
                progress(cut.frames_read)
        faults = reader.faults
        start = job.span.start
        if not cut.frames_intact and (faults or start.value):  # a stream of no frames is valid
            cause = f": {faults[0]}" if faults else f" from frame {start} on"
            raise StreamError(f"{job.name} has no frame that can be decoded{cause}")
        if not written and kind in MOVIES:
            raise InputError(f"{job.name} has no frames, and .{kind} needs one")
    return FrameCounts(written, cut.frames_read, cut.frames_intact)


def _changed(recording: Recording, job: Export, kind: str) -> Recording:
    """As the flags and the output want it. The changes that need PyAV are imported on demand."""
    if job.even_rate:
        recording = timing.at_even_rate(recording)
    elif kind == "mp4":
        recording = timing.without_rounding(recording)
    if job.deinterlace:
        from ..media.libav.deinterlacing import deinterlaced

        is_still = kind == "png" and not NumberedName.parse(os.fspath(job.output))
        recording = deinterlaced(recording, first_fields_only=is_still)
    if job.sdr:
        from ..media.libav.tone_mapping import tone_mapped

        recording = tone_mapped(recording)
    if kind == "mp4":
        from ..media.pixels import viewing

        recording = viewing.without_rgb(recording)
        recording = viewing.cropped(recording)
    return recording
