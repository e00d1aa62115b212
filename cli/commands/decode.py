"""svmc decode."""

import os
import sys
import time
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ...common.errors import InputError, SettingsError, StreamError
from ..messages import ProgressBar, on_terminal, plural, prepare_kernels, say, warn
from ..options import AudioTracks, NoGrain, Overwrite, SubtitleTracks, Threads

if TYPE_CHECKING:
    from ...decoder.reader import Reader
    from ...pipeline.decoding import Export

_FAULTS_NAMED = 20


def decode(
    source: Annotated[str, Argument(metavar="IN.svmc", help="A stream, or - for standard input.")],
    output: Annotated[
        str | None,
        Option(
            "-o",
            "--output",
            metavar="OUT",
            help="A .mkv (exact), .mp4, .y4m, .yuv, .wav or .flac file, pictures named like "
            "%04d.png, or - for y4m on standard output. [default: IN, as .y4m]",
        ),
    ] = None,
    kind: Annotated[
        str | None,
        Option("-f", "--format", metavar="KIND", help="Such as mkv, whatever OUT is: -f mkv -o -"),
    ] = None,
    start: Annotated[
        str, Option(metavar="FRAME|TIME", help="First frame, counted from 0, or such as 1:23.5.")
    ] = "0",
    frames: Annotated[
        str | None, Option(metavar="N|TIME", help="Stop after N frames, or after that long.")
    ] = None,
    end: Annotated[str | None, Option(metavar="FRAME|TIME", help="Stop before this place.")] = None,
    audio_tracks: AudioTracks = None,
    subtitle_tracks: SubtitleTracks = None,
    deinterlace: Annotated[
        bool, Option("--deinterlace", help="Make a progressive frame of each field.")
    ] = False,
    sdr: Annotated[bool, Option("--sdr", help="Tone-map HDR for ordinary screens.")] = False,
    cfr: Annotated[
        bool, Option("--cfr", help="Keep time at an even rate, by repeating or dropping frames.")
    ] = False,
    no_grain: NoGrain = False,
    strict: Annotated[
        bool, Option("--strict", help="Stop at the first damage, and write no file.")
    ] = False,
    max_area: Annotated[
        int | None, Option(min=1, metavar="N", help="Refuse pictures of more luma samples.")
    ] = None,
    conceal_all: Annotated[
        bool, Option("--conceal-all", help="Make up for lost frames, however many there are.")
    ] = False,
    threads: Threads = None,
    overwrite: Overwrite = False,
) -> None:
    """Turn a .svmc file back into a recording, or into frames or sound.

    In a damaged stream, each lost frame repeats the last good one. The damage is named, and the
    exit status is 1.
    """
    from ...decoder.limits import Limits
    from ...decoder.reader import Reader
    from ...media.base import once, parse_wanted
    from ...media.sinks import SOUND_FILES, kind_of
    from ...pipeline.decoding import Export
    from ...pipeline.spans import CutSpan, Mark

    if source == "-" and not output:
        raise SettingsError("a piped input has no name to go by; name the output with -o")
    if source == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("standard input is a terminal; pipe a stream in, or name a file")
    output = output or f"{os.path.splitext(source)[0]}.{kind or 'y4m'}"
    stream = sys.stdin.buffer if source == "-" else source
    name = "standard input" if source == "-" else source
    span = CutSpan(
        start=Mark.parse("--start", start),
        length=None if frames is None else Mark.parse("--frames", frames),
        end=None if end is None else Mark.parse("--end", end),
    )
    job = Export(
        name=name,
        output=output,
        kind=kind,
        span=span,
        audio=parse_wanted(audio_tracks or None),
        subtitles=parse_wanted(subtitle_tracks or None),
        deinterlace=deinterlace,
        sdr=sdr,
        even_rate=cfr,
        overwrite=overwrite,
        inputs=(source,),
        warn=once(warn),
    )
    limits = Limits(max_area or Limits.max_area, conceal_all)
    with Reader(
        stream, threads=threads, strict=strict, grain=not no_grain, limits=limits
    ) as reader:
        write = _write_sound if kind_of(output, kind) in SOUND_FILES else _write_pictures
        written, intact = write(reader, job)
        faults = reader.faults
    for fault in faults[:_FAULTS_NAMED]:
        warn(f"{name}: {fault}")
    if faults:
        raise StreamError(f"{name} is damaged in {plural(len(faults), 'place')}; {intact}")
    if output != "-":
        say(f"{output}: {written}")


def _write_pictures(reader: "Reader", job: "Export") -> tuple[str, str]:
    """Returns the closing words for a sound stream, and those for a damaged one."""
    from ...pipeline.decoding import export_pictures

    span = job.span
    started = time.perf_counter()
    total = span.length.value if span.length and not span.length.is_time else None
    if reader.seekable and on_terminal() and not (span.start.is_time or span.end or span.length):
        total = len(reader) - span.start.value

    def starting() -> None:
        nonlocal started
        prepare_kernels("decoder")
        started = time.perf_counter()

    def show(count: int) -> None:
        if job.output != "-":  # the program that reads the pipe has the terminal
            bar.update("Decoding", count, total)

    with ProgressBar() as bar:
        counts = export_pictures(reader, job, starting, show)
    frames = plural(counts.written, "frame")
    speed = counts.written / (time.perf_counter() - started)
    of_which = "them" if counts.read == counts.written else f"the {counts.read:,} decoded"
    return (
        f"{frames}, {speed:.1f} frames/s",
        f"{frames} written, {counts.intact:,} of {of_which} intact",
    )


def _write_sound(reader: "Reader", job: "Export") -> tuple[str, str]:
    from ...common.times import clock
    from ...pipeline.listening import export_sound

    length = f"{clock(export_sound(reader, job))} of sound"
    return length, f"{length} written"
