"""A whole decode: a stream in, one of the output formats out."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from ...common.errors import InputError, StreamError
from ...common.tracks.contents import AUDIO, SUBTITLE, Track
from ...common.video import PLAIN, Frame
from ...decoder.reader import Reader
from ...media.base import Wanted, Warn, chosen_ids, ignore
from ...media.files import PathName, check_output
from ...media.numbered import NumberedName
from ...media.pixels import timing
from ...media.recording import Recording
from ...media.sinks import MOVIES, kind_of, open_sink
from ..spans import CutSpan
from .cuts import Cut

if TYPE_CHECKING:
    from ...media.pixels.framing import Crop, CropRequest
    from ...media.writing.compression import Compression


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
    crop: CropRequest | None = None
    trims_borders: bool = False  # without a crop: black ones, if it is safe
    height: int | None = None
    shorter_side: int | None = None  # at most, without a height
    compression: Compression | None = None
    size: int | None = None  # bytes, at most
    still: bool = False
    sheet: tuple[int, int] | None = None  # columns and rows
    overwrite: bool = False
    inputs: tuple[PathName, ...] = ()
    warn: Warn = ignore

    @property
    def output_kind(self) -> str:
        return kind_of(self.output, self.kind)

    @property
    def is_resized(self) -> bool:
        return bool(self.height or self.shorter_side)

    @property
    def makes_stills(self) -> bool:
        kind = self.output_kind
        return kind == "jpg" or (kind == "png" and (self.still or self.is_resized))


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
    reader: Reader,
    job: Export,
    starting: Callable[[], None],
    progress: Callable[[int], None],
    check_size: Callable[[int], None] | None = None,
) -> FrameCounts:
    """`starting` is called before any frame is decoded, and `progress` with the number read."""
    kind = job.output_kind
    tracks = chosen_tracks(reader, job.name, job.audio, job.subtitles)
    if kind != "png":
        check_output(job.output, overwrite=job.overwrite, inputs=job.inputs)
    cut = Cut(reader, job.span, tracks, pictures_only=kind not in MOVIES)
    census = None
    if (job.deinterlace or job.is_resized) and not reader.format.interlaced and kind not in MOVIES:
        census = reader.tracks.census  # later scenes may be interlaced
    starting()
    crop = margins_of(reader, job, cut.extent.numbers if reader.seekable else None)
    description, events = cut.recording()
    if census:
        description = replace(description, census=census)
    description, events = _changed(Recording(description, events), job, crop)

    written = 0
    with open_sink(
        job.output,
        description,
        overwrite=job.overwrite,
        inputs=job.inputs,
        warn=job.warn,
        kind=kind,
        compression=job.compression,
        check_size=check_size,
    ) as write:
        for event in events:
            write(event)
            if isinstance(event, Frame):
                written += 1
                progress(cut.frames_read)
        check_decodable(reader, job, cut)
        if not written and kind in MOVIES:
            raise InputError(f"{job.name} has no frames, and .{kind} needs one")
    return FrameCounts(written, cut.frames_read, cut.frames_intact)


def check_decodable(reader: Reader, job: Export, cut: Cut) -> None:
    """Once the cut has been read."""
    faults = reader.faults
    start = job.span.start
    if not cut.frames_intact and (faults or start.value):  # a stream of no frames is valid
        cause = f": {faults[0]}" if faults else f" from frame {start} on"
        raise StreamError(f"{job.name} has no frame that can be decoded{cause}")


def margins_of(reader: Reader, job: Export, frames: range | None) -> Crop:
    """What the job crops. Black borders are looked for in these frames, or in all."""
    format = reader.format
    if job.crop and not job.crop.is_auto:
        return job.crop.within(format, job.warn)
    if not (job.crop or (job.trims_borders and reader.seekable)):
        return PLAIN.crop
    from .sampling import borders_of

    left, right, top, bottom = crop = borders_of(reader, frames)
    width, height = format.width - left - right, format.height - top - bottom
    if not job.crop and 2 * width * height < format.width * format.height:
        return PLAIN.crop  # more likely a title on black, or a night
    if any(crop):
        margins = f"{left},{right},{top},{bottom}"
        job.warn(f"{job.name} has black borders of {margins}, which leave {width}x{height}")
    return crop


def _changed(recording: Recording, job: Export, crop: Crop) -> Recording:
    """As the flags and the output want it. The changes that need PyAV are imported on demand."""
    kind = job.output_kind
    if job.even_rate:
        recording = timing.at_even_rate(recording)
    elif kind == "mp4":
        recording = timing.without_rounding(recording)
    if job.deinterlace or job.is_resized:  # scaling would mix the fields
        from ...media.libav.deinterlacing import deinterlaced

        is_still = kind == "png" and not NumberedName.parse(os.fspath(job.output))
        recording = deinterlaced(recording, first_fields_only=is_still)
    if job.sdr:
        from ...media.libav.tone_mapping import tone_mapped

        recording = tone_mapped(recording)
    if kind == "mp4" or any(crop) or job.is_resized:
        from ...media.pixels import viewing

        recording = viewing.without_rgb(recording) if kind == "mp4" else recording
        recording = viewing.cropped(recording, crop)
    if job.is_resized:
        from ...media.libav.resizing import resized

        recording = resized(recording, job.height, job.shorter_side)
    return recording
