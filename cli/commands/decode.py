"""svmc decode."""

import os
import sys
import time
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ...common.errors import InputError, SettingsError, StreamError
from ..messages import ProgressBar, plural, prepare_kernels, say, warn
from ..options import (
    AudioTracks,
    End,
    NoGrain,
    Overwrite,
    Start,
    SubtitleTracks,
    Threads,
    parse_amount,
)
from ..streams import report_mends

if TYPE_CHECKING:
    from ...pipeline.exports.export import Exported

_FAULTS_NAMED = 20


def decode(
    source: Annotated[str, Argument(metavar="IN.svmc", help="A stream, or - for standard input.")],
    output: Annotated[
        str | None,
        Option(
            "-o",
            "--output",
            metavar="OUT",
            help="A .mkv (exact), .mp4, .y4m, .yuv, .wav, .flac, .jpg or .png file, pictures "
            "named like %04d.png, or - for y4m on standard output. [default: IN, as .y4m]",
        ),
    ] = None,
    kind: Annotated[
        str | None,
        Option("-f", "--format", metavar="KIND", help="Such as mkv, whatever OUT is: -f mkv -o -"),
    ] = None,
    start: Start = None,
    frames: Annotated[
        str | None, Option(metavar="N|TIME", help="Stop after N frames, or after that long.")
    ] = None,
    end: End = None,
    audio_tracks: AudioTracks = None,
    subtitle_tracks: SubtitleTracks = None,
    deinterlace: Annotated[
        bool, Option("--deinterlace", help="Make a progressive frame of each field.")
    ] = False,
    sdr: Annotated[bool, Option("--sdr", help="Tone-map HDR for ordinary screens.")] = False,
    cfr: Annotated[
        bool, Option("--cfr", help="Keep time at an even rate, by repeating or dropping frames.")
    ] = False,
    crop: Annotated[
        str | None,
        Option(
            metavar="L,R,T,B|WxH[+X+Y]|auto|none",
            help="Samples to cut off each side, or those to keep; auto cuts black borders, "
            "and none keeps them even with --phone.",
        ),
    ] = None,
    height: Annotated[
        int | None, Option(metavar="N", help="Scale to N lines, deinterlaced, with square pixels.")
    ] = None,
    phone: Annotated[
        bool, Option("--phone", help="A small .mp4 that plays anywhere. Other flags adjust it.")
    ] = False,
    crf: Annotated[
        float | None,
        Option(metavar="N", help="Quality of .mp4; lower is better. [default: 16; 18 for HDR]"),
    ] = None,
    size: Annotated[
        str | None, Option(metavar="BYTES", help="Make the .mp4 just fit, such as 25M.")
    ] = None,
    stereo: Annotated[bool, Option("--stereo", help="Mix the sound of .mp4 down.")] = False,
    still: Annotated[
        bool, Option("--still", help="Make .png as .jpg is made: for the eye, and not as stored.")
    ] = False,
    sheet: Annotated[
        str | None, Option(metavar="COLUMNSxROWS", help="A contact sheet, such as 4x4.")
    ] = None,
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
    from ...common.video import MAX_AREA
    from ...media.sinks import SOUND_FILES, kind_of
    from ...pipeline.exports.export import export

    if source == "-" and not output:
        raise SettingsError("a piped input has no name to go by; name the output with -o")
    if source == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("standard input is a terminal; pipe a stream in, or name a file")
    if not output:
        is_movie = phone or stereo or size or crf is not None
        usual = "mp4" if is_movie else "jpg" if still or sheet else "y4m"
        output = f"{os.path.splitext(source)[0]}.{kind or usual}"
    is_sound = kind_of(output, kind) in SOUND_FILES
    started = time.perf_counter()

    def show(done: int, total: int | None) -> None:
        nonlocal started
        if not (done or is_sound):
            prepare_kernels("decoder")
            started = time.perf_counter()
        elif output != "-":  # the program that reads the pipe has the terminal
            bar.update("Decoding", done, total)

    with ProgressBar() as bar:
        result = export(
            sys.stdin.buffer if source == "-" else source,
            output,
            format=kind,
            start=start,
            end=end,
            frames=frames,
            audio_tracks=audio_tracks or None,
            subtitle_tracks=subtitle_tracks or None,
            deinterlace=deinterlace,
            sdr=sdr,
            cfr=cfr,
            crop=crop,
            height=height,
            phone=phone,
            crf=crf,
            size=parse_amount("--size", size and size.lower().removesuffix("b")),
            stereo=stereo,
            still=still,
            sheet=sheet,
            overwrite=overwrite,
            progress=show,
            warn=warn,
            threads=threads,
            strict=strict,
            grain=not no_grain,
            max_area=max_area or MAX_AREA,
            conceal_all=conceal_all,
        )
    name = "standard input" if source == "-" else source
    written, intact = _sound_words(result) if is_sound else _picture_words(result, started)
    report_mends(name, result)
    for fault in result.faults[:_FAULTS_NAMED]:
        warn(f"{name}: {fault}")
    if result.faults:
        raise StreamError(f"{name} is damaged in {plural(len(result.faults), 'place')}; {intact}")
    if output != "-":
        say(f"{output}: {written}")


def _picture_words(result: "Exported", started: float) -> tuple[str, str]:
    """The closing words for a sound stream, and those for a damaged one."""
    frames = plural(result.frames, "frame")
    speed = result.frames / (time.perf_counter() - started)
    read = result.frames_read
    of_which = "them" if read == result.frames else f"the {read:,} decoded"
    return (
        f"{frames}, {speed:.1f} frames/s",
        f"{frames} written, {result.frames_intact:,} of {of_which} intact",
    )


def _sound_words(result: "Exported") -> tuple[str, str]:
    from ...common.times import clock, micros

    length = f"{clock(micros(result.sound_seconds))} of sound"
    return length, f"{length} written"
