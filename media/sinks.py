"""Opening any output for a recording's events, and saying what it cannot hold."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from ..common.errors import OutputError, SettingsError
from ..common.times import SECOND
from ..common.tracks.contents import Contents
from ..common.tracks.events import Event, PicturesEnd
from ..common.tracks.takes import Take
from ..common.video import PLAIN, UNSPECIFIED, Chroma, Frame, Siting, VideoFormat, with_colours_of
from .base import Warn, ignore, once
from .files import PathName, output_file
from .pixels.colour import is_hdr
from .pixels.layouts import Layout
from .recording import Description
from .uncompressed.writing import SITINGS, write_planes, write_y4m_frame, write_y4m_header

if TYPE_CHECKING:
    from .writing.compression import Compression

Write = Callable[[Event], None]
MOVIES = ("mkv", "mp4")
SOUND_FILES = ("wav", "flac")
IMAGES = ("png", "jpg")
KINDS = ("y4m", "yuv", *IMAGES, *MOVIES, *SOUND_FILES)
_TIME_TOLERANCE = 0.002  # seconds; Matroska rounds an even frame rate to milliseconds


def kind_of(path: PathName, given: str | None = None) -> str:
    """The output format that a name asks for. Pipes and names without a suffix get y4m."""
    if given is not None and given not in KINDS:
        raise SettingsError(f"--format {given} is not one of {', '.join(KINDS)}")
    kind = given or os.path.splitext(path)[1][1:].lower() or "y4m"
    kind = "jpg" if kind == "jpeg" else kind
    if kind not in KINDS:
        known = ", ".join(f".{kind}" for kind in KINDS)
        raise OutputError(f"cannot write {os.fspath(path)}: the formats are {known}")
    return kind


@contextmanager
def open_sink(
    path: PathName,
    description: Description | VideoFormat,
    *,
    overwrite: bool = False,
    inputs: Iterable[PathName] = (),
    warn: Warn = ignore,
    kind: str | None = None,
    compression: "Compression | None" = None,
    check_size: Callable[[int], None] | None = None,
) -> Iterator[Write]:
    """Give a function that takes each event. Files appear only if the block ends normally.

    A format is description enough for frames alone, and those need no `PicturesEnd`.
    `check_size` hears the bytes of a finished movie, in time to refuse it by raising.
    """
    kind = kind_of(path, kind)
    name = os.fspath(path)
    warn = once(warn)
    if isinstance(description, VideoFormat):
        description = Description(description)
    if kind in SOUND_FILES:
        raise OutputError(f"cannot write {name}: .{kind} holds no pictures")
    if kind in IMAGES:
        from .writing.images import stored_image, write_images

        def write_frame(frame: Frame) -> None:
            write_file(stored_image(frame, description.format, kind))

        with write_images(name, description.first_number, overwrite, list(inputs)) as write_file:
            yield _BarePictures(write_frame, kind, description, warn).write
        return
    with output_file(name, overwrite=overwrite, inputs=inputs) as file:
        if kind in MOVIES:
            from .writing.movies import write_movie

            with write_movie(name, file, kind, description, warn, compression) as write:
                yield write
            if check_size and file.seekable():
                check_size(file.seek(0, os.SEEK_END))
        elif kind == "y4m":
            write_y4m_header(file, description.format)
            yield _BarePictures(partial(write_y4m_frame, file), kind, description, warn).write
        else:
            yield _BarePictures(partial(write_planes, file), kind, description, warn).write


class _BarePictures:
    """Writes the frames to a format that holds nothing else, and names the rest as it goes by."""

    def __init__(
        self, write_frame: Callable[[Frame], None], kind: str, description: Description, warn: Warn
    ) -> None:
        self._write_frame = write_frame
        self._kind = kind
        self._format = format = description.format
        self._warn = warn
        self._tick = float(format.tick)
        self._period = float(1 / format.frame_rate)
        self._tolerance = min(_TIME_TOLERANCE, self._period / 2)
        self._written = 0
        self._first_timestamp = 0

        if lost := _properties_lost(kind, format) + _contents_lost(description.contents):
            warn(f".{kind} cannot hold the clip's {', '.join(lost)}; .mkv can")
        if kind == "yuv":
            flags = f"--size {format.width}x{format.height} --pix-fmt {Layout.of(format).name}"
            warn(f".yuv has no header; it is {flags} --fps {format.frame_rate}")
        if kind in IMAGES and format.bit_depth > 8:
            warn(f"the {kind.upper()} files have 8 bits, and the clip {format.bit_depth}")

    def write(self, event: Event) -> None:
        if isinstance(event, Frame):
            self._check_time(event)
            self._check_notes(event)
            self._written += 1
            self._write_frame(event)
        elif isinstance(event, Take):
            self._warn(f".{self._kind} cannot hold the takes' dates and timecodes; .mkv can")
        elif isinstance(event, PicturesEnd) and event.last_frame:
            self._check_last_length(event.last_frame / SECOND)

    def _check_time(self, frame: Frame) -> None:
        if not self._written:
            self._first_timestamp = frame.timestamp
        elapsed = (frame.timestamp - self._first_timestamp) * self._tick
        if abs(elapsed - self._written * self._period) > self._tolerance:
            self._warn(
                f".{self._kind} cannot hold the clip's variable timestamps; .mkv and .mp4 can, "
                "and --cfr keeps time by repeating or dropping frames"
            )

    def _check_last_length(self, seconds: float) -> None:
        if seconds > self._period + self._tolerance:
            self._warn(f".{self._kind} cannot hold the last frame's own length; --cfr repeats it")

    def _check_notes(self, frame: Frame) -> None:
        if self._kind in IMAGES and is_hdr(with_colours_of(frame, self._format)):
            self._warn("the pictures are HDR, which 8-bit PNG shows poorly; --sdr tone-maps them")
        if not frame.captions and frame.display == PLAIN:
            return
        if lost := _notes_lost(self._kind, frame, self._format):
            self._warn(f".{self._kind} cannot hold the frames' {', '.join(lost)}; .mkv can")


def _properties_lost(kind: str, format: VideoFormat) -> list[str]:
    has_siting = format.siting is not Siting.UNSPECIFIED and any(format.chroma.shifts)
    if format.chroma is Chroma.YUV420 and format.bit_depth == 8:
        y4m_holds_siting = format.siting in SITINGS.values()
    else:  # no tag for it, and readers assume chroma on the left column
        y4m_holds_siting = format.siting is Siting.LEFT or (
            format.chroma is Chroma.YUV422 and format.siting is Siting.TOP_LEFT
        )
    # Each property: whether the clip has it, and the formats that neither store nor apply it.
    properties = {
        "pixel aspect": (format.pixel_aspect not in (None, 1), "yuv png jpg"),
        "field order": (format.interlaced, "yuv png jpg"),
        "full range": (format.full_range, "yuv"),
        "colour matrix": (format.matrix != UNSPECIFIED, "y4m yuv"),
        "primaries": (format.primaries != UNSPECIFIED, "y4m yuv"),
        "transfer": (format.transfer != UNSPECIFIED, "y4m yuv"),
        "chroma siting": (has_siting, "yuv" if y4m_holds_siting else "y4m yuv"),
        "rotation": (format.rotation, "y4m yuv"),
        "mirroring": (format.mirrored, "y4m yuv"),
    }
    return [name for name, (present, kinds) in properties.items() if present and kind in kinds]


def _contents_lost(contents: Contents) -> list[str]:
    others = {
        "chapters": contents.chapters,
        "tags": contents.tags,
        "timecode": contents.timecode,
        "attached files": contents.attachments,
    }
    return [*map(str, contents.tracks), *(name for name, present in others.items() if present)]


def _notes_lost(kind: str, frame: Frame, format: VideoFormat) -> list[str]:
    shown = frame.display
    notes = {
        "captions": frame.captions,
        "change of pixel aspect": shown.pixel_aspect,
        "crop": any(shown.crop) and kind not in IMAGES,
        "HDR levels": shown.mastering or shown.light_level,
        "change of scan": shown.field_order,
        "change of colour tags": with_colours_of(frame, format) != format and kind not in IMAGES,
        "active format": shown.active_format is not None,
    }
    return [name for name, present in notes.items() if present]
