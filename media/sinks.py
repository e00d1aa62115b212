"""Opening any output for decoded frames, and saying what it cannot hold."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial

from ..common.errors import OutputError
from ..common.video import UNSPECIFIED, Chroma, Frame, Siting, VideoFormat
from . import y4m
from .base import Warn, ignore, once
from .files import PathName, output_file
from .layouts import Layout
from .raw import write_planes

Write = Callable[[Frame], None]
_KINDS = ("y4m", "yuv", "png", "mkv", "mp4")
_TIME_TOLERANCE = 0.002  # seconds; Matroska rounds an even frame rate to milliseconds


def kind_of(path: PathName) -> str:
    """The output format that a name asks for. Pipes and names without a suffix get y4m."""
    kind = os.path.splitext(path)[1][1:].lower() or "y4m"
    if kind not in _KINDS:
        known = ", ".join(f".{kind}" for kind in _KINDS)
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
) -> Iterator[Write]:
    """Give a function that writes one frame. Files appear only if the block ends normally.

    `first_number` numbers the first of a run of PNG files.
    """
    kind, name, warn = kind_of(path), os.fspath(path), once(warn)
    if kind == "png":
        from .libav.images import write_images

        with write_images(name, format, overwrite, list(inputs), first_number) as write:
            _report_losses(kind, format, warn)
            yield _watching_times(write, kind, format, warn)
        return
    with output_file(name, overwrite=overwrite, inputs=inputs) as file:
        _report_losses(kind, format, warn)
        if kind in ("mkv", "mp4"):
            from .libav.movies import write_movie

            with write_movie(name, file, kind, format, warn) as write:
                yield write
            return
        if kind == "y4m":
            y4m.write_header(file, format)
        write = partial(y4m.write_frame if kind == "y4m" else write_planes, file)
        yield _watching_times(write, kind, format, warn)


def _report_losses(kind: str, format: VideoFormat, warn: Warn) -> None:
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
    if lost:
        warn(f".{kind} cannot hold the clip's {', '.join(lost)}; .mkv can")
    if kind == "yuv":
        size, layout = f"{format.width}x{format.height}", Layout.of(format).name
        warn(
            f".yuv has no header; it is --size {size} --pix-fmt {layout} --fps {format.frame_rate}"
        )
    if kind == "png" and format.bit_depth > 8:
        warn(f"the PNG files have 8 bits, and the clip {format.bit_depth}")


def _watching_times(write: Write, kind: str, format: VideoFormat, warn: Warn) -> Write:
    """Add a warning, for a format without timestamps, when frames stray from an even rate."""
    tick, period = float(format.tick), float(1 / format.frame_rate)
    tolerance = min(_TIME_TOLERANCE, period / 2)
    written, origin = 0, 0

    def watch_and_write(frame: Frame) -> None:
        nonlocal written, origin
        origin = origin if written else frame.timestamp
        if abs((frame.timestamp - origin) * tick - written * period) > tolerance:
            warn(f".{kind} cannot hold the clip's variable timestamps; .mkv and .mp4 can")
        written += 1
        write(frame)

    return watch_and_write
