"""Opening any output for decoded frames, and saying what it cannot hold."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial

from ..common.errors import OutputError, SettingsError
from ..common.video import PLAIN, UNSPECIFIED, Chroma, Frame, Siting, VideoFormat
from .base import Warn, ignore, once
from .files import PathName, output_file
from .pixels.layouts import Layout
from .recording import Recording
from .uncompressed import y4m
from .uncompressed.raw import write_planes

Write = Callable[[Frame], None]
MOVIES, SOUND_FILES = ("mkv", "mp4"), ("wav", "flac")
KINDS = ("y4m", "yuv", "png", *MOVIES, *SOUND_FILES)
_TIME_TOLERANCE = 0.002  # seconds; Matroska rounds an even frame rate to milliseconds


def kind_of(path: PathName, given: str | None = None) -> str:
    """The output format that a name asks for. Pipes and names without a suffix get y4m."""
    if given is not None and given not in KINDS:
        raise SettingsError(f"--format {given} is not one of {', '.join(KINDS)}")
    kind = given or os.path.splitext(path)[1][1:].lower() or "y4m"
    if kind not in KINDS:
        known = ", ".join(f".{kind}" for kind in KINDS)
        raise OutputError(f"cannot write {os.fspath(path)}: the formats are {known}")
    return kind


@contextmanager
def open_sink(
    path: PathName,
    format: VideoFormat,
    *,
    overwrite: bool = False,
    inputs: Iterable[PathName] = (),
    first_number: int = 0,
    warn: Warn = ignore,
    kind: str | None = None,
    recording: Recording | None = None,
) -> Iterator[Write]:
    """Give a function that writes one frame. Files appear only if the block ends normally.

    `first_number` numbers the first of a run of PNG files.
    """
    kind, name, warn = kind_of(path, kind), os.fspath(path), once(warn)
    recording = recording or Recording()
    if kind in SOUND_FILES:
        raise OutputError(f"cannot write {name}: .{kind} holds no pictures")
    if kind == "png":
        from .writing.images import write_images

        with write_images(name, format, overwrite, list(inputs), first_number) as write:
            _report_losses(kind, format, recording, warn)
            yield _watching(write, kind, format, warn)
        return
    with output_file(name, overwrite=overwrite, inputs=inputs) as file:
        if kind in MOVIES:
            from .writing.movies import write_movie

            with write_movie(name, file, kind, format, recording, warn) as write:
                yield write
            return
        _report_losses(kind, format, recording, warn)
        if kind == "y4m":
            y4m.write_header(file, format)
        write = partial(y4m.write_frame if kind == "y4m" else write_planes, file)
        yield _watching(write, kind, format, warn)


def _report_losses(kind: str, format: VideoFormat, recording: Recording, warn: Warn) -> None:
    has_siting = format.siting is not Siting.UNSPECIFIED and any(format.chroma.shifts)
    if format.chroma is Chroma.YUV420 and format.bit_depth == 8:
        y4m_holds_siting = format.siting in y4m.SITINGS.values()
    else:  # no tag for it, and readers assume chroma on the left column
        y4m_holds_siting = format.siting is Siting.LEFT or (
            format.chroma is Chroma.YUV422 and format.siting is Siting.TOP_LEFT
        )
    # Each property: whether the clip has it, and the formats that neither store nor apply it.
    properties = {
        "pixel aspect": (format.pixel_aspect not in (None, 1), "yuv png"),
        "field order": (format.interlaced, "yuv png"),
        "full range": (format.full_range, "yuv"),
        "colour matrix": (format.matrix != UNSPECIFIED, "y4m yuv"),
        "primaries": (format.primaries != UNSPECIFIED, "y4m yuv"),
        "transfer": (format.transfer != UNSPECIFIED, "y4m yuv"),
        "chroma siting": (has_siting, "yuv" if y4m_holds_siting else "y4m yuv"),
        "rotation": (format.rotation, "y4m yuv"),
        "mirroring": (format.mirrored, "y4m yuv"),
    }
    lost = [name for name, (present, kinds) in properties.items() if present and kind in kinds]
    if lost := lost + [part.removeprefix("the ") for part in recording.parts()]:
        warn(f".{kind} cannot hold the clip's {', '.join(lost)}; .mkv can")
    if kind == "yuv":
        size, layout = f"{format.width}x{format.height}", Layout.of(format).name
        warn(
            f".yuv has no header; it is --size {size} --pix-fmt {layout} --fps {format.frame_rate}"
        )
    if kind == "png" and format.bit_depth > 8:
        warn(f"the PNG files have 8 bits, and the clip {format.bit_depth}")


def _notes_lost(frame: Frame, kind: str) -> list[str]:
    shown = frame.display
    notes = {
        "captions": frame.captions,
        "change of pixel aspect": shown.pixel_aspect,
        "crop": any(shown.crop) and kind != "png",
        "HDR levels": shown.mastering or shown.light_level,
        "change of scan": shown.field_order,
        "active format": shown.active_format is not None,
    }
    return [name for name, present in notes.items() if present]


def _watching(write: Write, kind: str, format: VideoFormat, warn: Warn) -> Write:
    """Add warnings for a format of bare pictures, when a frame has notes or is off the beat."""
    tick, period = float(format.tick), float(1 / format.frame_rate)
    tolerance = min(_TIME_TOLERANCE, period / 2)
    written, origin = 0, 0

    def watch_and_write(frame: Frame) -> None:
        nonlocal written, origin
        origin = origin if written else frame.timestamp
        if abs((frame.timestamp - origin) * tick - written * period) > tolerance:
            warn(
                f".{kind} cannot hold the clip's variable timestamps; .mkv and .mp4 can, "
                "and --cfr keeps time by repeating or dropping frames"
            )
        if (frame.captions or frame.display != PLAIN) and (lost := _notes_lost(frame, kind)):
            warn(f".{kind} cannot hold the frames' {', '.join(lost)}; .mkv can")
        written += 1
        write(frame)

    return watch_and_write
