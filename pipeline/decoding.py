"""A whole decode: a stream in, one of the output formats out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import chain

from ..common.errors import InputError, SettingsError, StreamError
from ..common.times import SECOND
from ..common.tracks.contents import AUDIO, SUBTITLE, Track
from ..common.video import Chroma, FieldOrder, Frame, VideoFormat
from ..decoder.reader import Reader
from ..media.base import Wanted, Warn, chosen_ids, ignore
from ..media.files import PathName, check_output
from ..media.pixels import colour, viewing
from ..media.sinks import MOVIES, kind_of, open_sink
from .cuts import Cut, Span


@dataclass(frozen=True, kw_only=True)
class Export:
    """All that a decode needs besides its stream."""

    name: str  # the stream's, for messages
    output: PathName
    kind: str | None = None  # None: by the output's name
    span: Span = field(default_factory=Span)
    audio: Wanted = None
    subtitles: Wanted = None
    deinterlace: bool = False
    sdr: bool = False
    even_rate: bool = False
    overwrite: bool = False
    inputs: tuple[PathName, ...] = ()
    warn: Warn = ignore


def chosen_tracks(reader: Reader, name: str, audio: Wanted, subtitles: Wanted) -> list[Track]:
    tracks, ids = reader.tracks.contents.tracks, []
    for kind, wanted in ((AUDIO, audio), (SUBTITLE, subtitles)):
        ids += chosen_ids(wanted, {t.id: t.language for t in tracks if t.kind == kind}, kind, name)
    return [track for track in tracks if track.id in ids]


def export_pictures(
    reader: Reader, job: Export, starting: Callable[[], None], progress: Callable[[int], None]
) -> tuple[int, int]:
    """Returns how many frames were read, and how many of those were intact."""
    kind = kind_of(job.output, job.kind)
    tracks = chosen_tracks(reader, job.name, job.audio, job.subtitles)
    if kind != "png":
        check_output(job.output, overwrite=job.overwrite, inputs=job.inputs)
    combed = reader.format.field_order
    if job.deinterlace and not reader.format.interlaced:  # later scenes may be
        combed = reader.tracks.census.combed_scan(reader.format)
    cut, counts = Cut(reader, job.span, tracks, surveyed=kind in MOVIES), [0, 0]

    def read() -> Iterator[Frame]:
        starting()
        for decoded in cut.frames():
            counts[:] = counts[0] + 1, counts[1] + (decoded.fault is None)
            yield decoded.frame
            progress(counts[0])

    frames = read()
    head = [frame for frame in [next(frames, None)] if frame]
    if not head and job.span.start.is_time and not reader.faults:
        raise SettingsError(f"--start {job.span.start} is past the end of the pictures")
    crop = head[0].display.crop if head and kind == "mp4" else (0, 0, 0, 0)
    format, frames = _prepared(chain(head, frames), reader.format, job, cut, kind, crop, combed)
    with open_sink(
        job.output,
        format,
        overwrite=job.overwrite,
        inputs=job.inputs,
        first_number=cut.first,
        warn=job.warn,
        kind=kind,
        recording=cut,
    ) as write:
        for frame in frames:
            write(frame)
        faults, start = reader.faults, job.span.start
        if not counts[1] and (faults or start.value):  # a stream of no frames is valid
            cause = f": {faults[0]}" if faults else f" from frame {start} on"
            raise StreamError(f"{job.name} has no frame that can be decoded{cause}")
        if not counts[0] and kind in MOVIES:
            raise InputError(f"{job.name} has no frames, and .{kind} needs one")
    if kind not in MOVIES and not job.even_rate and cut.end is None and reader.tracks.last_frame:
        job.warn(f".{kind} cannot hold the last frame's own length; --cfr repeats it")
    return counts[0], counts[1]


def _prepared(
    frames: Iterator[Frame],
    format: VideoFormat,
    job: Export,
    cut: Cut,
    kind: str,
    crop: tuple[int, int, int, int],
    combed: FieldOrder,
) -> tuple[VideoFormat, Iterator[Frame]]:
    """The frames as the flags and the output want them."""
    period = 1 / format.frame_rate
    if job.even_rate:
        natural = cut.last_frame
        frames = viewing.at_even_rate(frames, format, lambda: Fraction(natural(), SECOND))
        format, cut.last_frame = viewing.even_format(format), lambda: round(period * SECOND)
    if job.deinterlace and combed is not FieldOrder.PROGRESSIVE:
        from ..media.libav.deinterlacing import deinterlaced, deinterlaced_format

        usual, format, whole = (
            format.field_order,
            replace(format, field_order=combed),
            cut.last_frame,
        )
        frames, format = deinterlaced(frames, format, usual), deinterlaced_format(format)
        plain = (replace(each, field_order=None) for each in cut.census.displays)
        cut.census = replace(cut.census, displays=list(plain))
        first_field = round((period - 1 / format.frame_rate) * SECOND)
        cut.last_frame = lambda: max(whole() - first_field, 0)
    if job.sdr and colour.is_hdr(format):
        from ..media.libav.tone_mapping import sdr_format, tone_mapped

        frames, format = tone_mapped(frames, format), sdr_format(format)
        shown = (replace(each, mastering=None, light_level=None) for each in cut.census.displays)
        cut.census = replace(cut.census, displays=list(shown))
    elif kind == "png" and colour.is_hdr(format):
        job.warn("the pictures are HDR, which 8-bit PNG shows poorly; --sdr tone-maps them")
    if kind == "mp4" and format.matrix == colour.IDENTITY and format.chroma is not Chroma.MONO:
        rgb, format = format, replace(format, matrix=colour.BT709)  # H.264's 4:2:0 has no RGB
        frames = _recoloured(frames, rgb, format)
    if any(crop):
        uncropped, format = format, viewing.cropped_format(format, crop)
        frames = (viewing.cropped(frame, uncropped, crop) for frame in frames)
    return format, frames


def _recoloured(frames: Iterator[Frame], old: VideoFormat, new: VideoFormat) -> Iterator[Frame]:
    for frame in frames:
        yield replace(frame, planes=colour.from_rgb(colour.to_rgb(frame, old), new).planes)
