"""`svmc.export`, which `svmc decode` calls: checks what is asked, and picks the writer."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, BinaryIO

from ...common.errors import SettingsError
from ...common.times import SECOND
from ...common.video import MAX_AREA, MAX_SIDE
from ...decoder.faults import Fault, Mend
from ...decoder.limits import Limits
from ...decoder.reader import Reader
from ...media.base import Progress, Tracks, Warn, checked_progress, once, parse_wanted
from ...media.files import STANDARD_STREAM, PathName
from ...media.numbered import NumberedName
from ...media.sinks import IMAGES, SOUND_FILES
from ..reading.decoding import Export, FrameCounts, export_pictures
from ..reading.extent import frames_in
from ..spans import CutSpan, Place

if TYPE_CHECKING:
    from ..reading.video import Video

# What `phone` stands for.
PHONE_CRF = 23
PHONE_MAXRATE = 3_000_000  # bit/s; a tape's noise would take more
PHONE_SOUND_BITRATE = 128_000
PHONE_SHORTER_SIDE = 720
MOST_TILES = 50  # in a row or a column


@dataclass(frozen=True, kw_only=True)
class Exported:
    """What `export` has written."""

    frames: int = 0
    frames_read: int = 0  # more or fewer than that, where the frame rate was changed
    frames_intact: int = 0  # of those read
    sound_seconds: float = 0.0  # of a file that holds only sound
    warnings: tuple[str, ...] = ()
    faults: tuple[Fault, ...] = ()
    mended: tuple[Mend, ...] = ()


def export(
    source: PathName | BinaryIO | bytes | Video,
    output: PathName,
    *,
    format: str | None = None,
    start: Place | None = None,
    end: Place | None = None,
    frames: Place | None = None,
    audio_tracks: Tracks = None,
    subtitle_tracks: Tracks = None,
    deinterlace: bool = False,
    sdr: bool = False,
    cfr: bool = False,
    crop: str | Sequence[int] | None = None,
    height: int | None = None,
    phone: bool = False,
    crf: float | None = None,
    size: int | None = None,
    stereo: bool = False,
    still: bool = False,
    sheet: str | tuple[int, int] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    warn: Warn | None = None,
    threads: int | None = None,
    strict: bool = True,
    grain: bool = True,
    max_area: int = MAX_AREA,
    conceal_all: bool = False,
) -> Exported:
    """Write a stream, or a part of it, as a movie, as pictures or as sound.

    The arguments are the flags of `svmc decode`. The last five are those of `open`, and an open
    `Video` keeps its own. `warn` hears each of the result's `warnings` as it arises.
    """
    if not isinstance(output, str | os.PathLike):
        raise SettingsError(f"the output must be a path, not {output!r}")
    warnings: list[str] = []

    def note(line: str) -> None:
        warnings.append(line)
        if warn:
            warn(line)

    job = Export(
        name="the video",
        output=output,
        kind=format,
        span=CutSpan.of(start, end, frames),
        audio=parse_wanted(audio_tracks),
        subtitles=parse_wanted(subtitle_tracks),
        deinterlace=deinterlace,
        sdr=sdr,
        even_rate=cfr,
        height=_whole("--height", height, 2, MAX_SIDE),
        size=_whole("--size", size, 1, 10**15),
        still=still,
        sheet=None if sheet is None else _parse_sheet(sheet),
        overwrite=overwrite,
        warn=once(note),
    )
    job = _with_framing(_with_compression(job, phone, crf, stereo), crop, phone)
    report = checked_progress(progress)
    limits = Limits(max_area, conceal_all)
    with _opened(source, threads=threads, strict=strict, grain=grain, limits=limits) as reader:
        job = _with_input(job, reader)
        result = _write(reader, job, report)
        faults, mended = tuple(reader.faults), tuple(reader.mended)
    return replace(result, warnings=tuple(warnings), faults=faults, mended=mended)


def _opened(source: Any, **options: Any) -> AbstractContextManager[Reader]:
    if isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        return Reader(source, **options)
    from ..reading.video import Video, as_file, reader_of

    if isinstance(source, Video):
        return nullcontext(reader_of(source))
    return Reader(as_file(source), **options)


def _with_input(job: Export, reader: Reader) -> Export:
    name = reader.tracks.file.name
    if name == "<stdin>":
        return replace(job, name="standard input", inputs=(STANDARD_STREAM,))
    return replace(job, name=name, inputs=(reader.tracks.file.path or name,))


def _whole(flag: str, value: Any, least: int, most: int) -> int | None:
    if value is not None and not (isinstance(value, Integral) and least <= int(value) <= most):
        raise SettingsError(f"{flag} {value!r} is not a whole number from {least} to {most:,}")
    return None if value is None else int(value)


def _parse_sheet(sheet: str | tuple[int, int]) -> tuple[int, int]:
    text = "x".join(map(str, sheet)) if isinstance(sheet, tuple | list) else str(sheet).lower()
    found = re.fullmatch("([0-9]{1,2})x([0-9]{1,2})", text)
    if not found or not all(1 <= int(count) <= MOST_TILES for count in found.groups()):
        raise SettingsError(f"--sheet {sheet} is not COLUMNSxROWS, each from 1 to {MOST_TILES}")
    return int(found[1]), int(found[2])


def _check_kind(job: Export, kinds: Sequence[str], flags: dict[str, object]) -> None:
    for flag, is_given in flags.items():
        if is_given and job.output_kind not in kinds:
            wanted = " or ".join(f".{kind}" for kind in kinds)
            raise SettingsError(f"{flag} is for {wanted}, and not for .{job.output_kind}")


def _with_compression(job: Export, phone: bool, crf: float | None, stereo: bool) -> Export:
    flags = {"--phone": phone, "--crf": crf is not None, "--size": job.size, "--stereo": stereo}
    _check_kind(job, ["mp4"], flags)
    if not any(flags.values()):
        return job
    if crf is not None and not (isinstance(crf, Real) and 1 <= float(crf) <= 51):
        raise SettingsError(f"--crf {crf!r} is not from 1 to 51")
    if crf is not None and job.size:
        raise SettingsError("--crf and --size both set the quality; give one")
    from ...media.writing.compression import Compression

    if not phone:
        return replace(job, compression=Compression(crf=crf, stereo=stereo))
    compression = Compression(
        crf=crf or PHONE_CRF,
        maxrate=None if crf else PHONE_MAXRATE,
        stereo=True,
        sound_bitrate=PHONE_SOUND_BITRATE,
    )
    return replace(job, compression=compression, sdr=True, shorter_side=PHONE_SHORTER_SIDE)


def _with_framing(job: Export, crop: str | Sequence[int] | None, phone: bool) -> Export:
    _check_kind(job, IMAGES, {"--still": job.still, "--sheet": job.sheet})
    if job.output_kind in SOUND_FILES and (job.height or crop is not None):
        raise SettingsError(f".{job.output_kind} has no pictures to crop or scale")
    if job.sheet and NumberedName.parse(os.fspath(job.output)):
        raise SettingsError("--sheet makes one picture, so its name takes no number")
    if crop is None:
        return replace(job, trims_borders=phone)
    from ...media.pixels.framing import parse_crop

    return replace(job, crop=parse_crop(crop))


def _write(reader: Reader, job: Export, progress: Progress) -> Exported:
    """`progress` first hears of 0 frames, before any is decoded."""
    total = _frames_to_read(reader, job)
    if job.output_kind in SOUND_FILES:
        from ..reading.listening import export_sound

        length = export_sound(reader, job, lambda done: progress(min(done, total or done), total))
        return Exported(sound_seconds=length / SECOND)
    write = _writer_for(job)
    counts = write(reader, job, lambda: progress(0, total), lambda done: progress(done, total))
    return Exported(frames=counts.written, frames_read=counts.read, frames_intact=counts.intact)


def _writer_for(job: Export) -> Callable[..., FrameCounts]:
    if job.size:
        from .sizing import export_at_size

        return export_at_size
    if job.sheet or job.makes_stills:
        from . import stills

        return stills.export_sheet if job.sheet else stills.export_stills
    return export_pictures


def _frames_to_read(reader: Reader, job: Export) -> int | None:
    length = job.span.length
    if job.makes_stills and not (job.sheet or NumberedName.parse(os.fspath(job.output))):
        return 1
    if not reader.seekable:
        return length.value if length and not length.is_time else None
    try:
        count = len(frames_in(reader, job.span))
    except SettingsError:
        if job.output_kind in SOUND_FILES:  # sound may outlast the pictures
            return None
        raise
    if job.sheet:
        return min(count, job.sheet[0] * job.sheet[1])
    return 2 * count if job.size else count
