"""svmc decode."""

import os
import sys
import time
from typing import Annotated

from typer import Argument, Option

from ...common.errors import InputError, SettingsError, StreamError
from ..messages import ProgressBar, on_terminal, plural, prepare_kernels, say, warn
from ..options import FrameLimit, Overwrite, Threads

_FAULTS_NAMED = 20


def decode(
    source: Annotated[str, Argument(metavar="IN.svmc", help="A stream, or - for standard input.")],
    output: Annotated[
        str | None,
        Option(
            "-o",
            "--output",
            metavar="OUT",
            help="A .y4m, .yuv, .mkv (lossless) or .mp4 file, pictures named like %04d.png, "
            "or - for y4m on standard output. [default: IN, as .y4m]",
        ),
    ] = None,
    start: Annotated[int, Option(min=0, metavar="FRAME", help="First frame, counted from 0.")] = 0,
    frames: FrameLimit = None,
    strict: Annotated[
        bool, Option("--strict", help="Stop at the first damage, and write no file.")
    ] = False,
    threads: Threads = None,
    overwrite: Overwrite = False,
) -> None:
    """Turn a .svmc file back into frames.

    In a damaged stream, each lost frame repeats the last good one. The damage is named, and the
    exit status is 1.
    """
    from ...decoder.reader import Reader
    from ...media.sinks import open_sink

    if source == "-" and not output:
        raise SettingsError("a piped input has no name to go by; name the output with -o")
    if source == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("standard input is a terminal; pipe a stream in, or name a file")
    output = output or f"{os.path.splitext(source)[0]}.y4m"
    stream, name = (sys.stdin.buffer, "standard input") if source == "-" else (source, source)
    with Reader(stream, threads=threads, strict=strict) as reader, ProgressBar() as bar:
        total = frames
        if reader.seekable and (start or on_terminal()):
            if start and start >= len(reader):
                raise SettingsError(
                    f"--start {start} is past the end of {plural(len(reader), 'frame')}"
                )
            total = min(len(reader) - start, frames or len(reader))
        with open_sink(
            output,
            reader.format,
            overwrite=overwrite,
            inputs=[source],
            first_number=start,
            warn=warn,
        ) as write:
            prepare_kernels("decoder")
            started, count, good = time.perf_counter(), 0, 0
            for decoded in reader.decode(start, frames):
                write(decoded.frame)
                count, good = count + 1, good + (decoded.fault is None)
                if output != "-":  # the program that reads the pipe has the terminal
                    bar.update("Decoding", count, total)
            faults = reader.faults
            if not good and (faults or start):  # a stream of no frames is valid
                cause = f": {faults[0]}" if faults else f" from frame {start} on" if start else ""
                raise StreamError(f"{name} has no frame that can be decoded{cause}")
    for fault in faults[:_FAULTS_NAMED]:
        warn(f"{name}: {fault}")
    if faults:
        raise StreamError(
            f"{name} is damaged in {plural(len(faults), 'place')}; "
            f"{plural(count, 'frame')} written, {good:,} of them intact"
        )
    if output != "-":
        speed = count / (time.perf_counter() - started)
        say(f"{output}: {plural(count, 'frame')}, {speed:.1f} frames/s")
