"""Opening a `.svmc` argument, and reporting its damage, for the commands that look at one."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from ..common.errors import InputError, SettingsError
from .messages import plural, warn

if TYPE_CHECKING:
    from ..decoder.reader import Reader
    from ..pipeline.exports.export import Exported

StreamPath = Annotated[str, typer.Argument(metavar="IN.svmc", help="The stream to read.")]
MAX_FAULTS_LISTED = 20


@contextmanager
def open_stream(path: str, threads: int | None, grain: bool = True) -> Iterator["Reader"]:
    """Reads on past damage. At the end it names each fault, and fails if there was one."""
    from ..decoder.reader import Reader

    if path == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("standard input is a terminal; pipe a stream in, or name a file")
    # Unbuffered, so that a thread left waiting on the pipe holds no lock when Python ends.
    source = open(sys.stdin.fileno(), "rb", 0, closefd=False) if path == "-" else path  # noqa: SIM115
    with Reader(source, threads=threads, strict=False, grain=grain) as reader:
        try:
            yield reader
        finally:
            report_mends("standard input" if path == "-" else path, reader)
            faults = reader.faults
            for fault in faults[:MAX_FAULTS_LISTED]:
                warn(f"damage at {fault}")
            if len(faults) > MAX_FAULTS_LISTED:
                warn(f"and {plural(len(faults) - MAX_FAULTS_LISTED, 'more fault')}")
    if faults:
        raise typer.Exit(1)


def report_mends(name: str, reader: "Reader | Exported") -> None:
    """They cost nothing, but the file should be replaced before it gets worse."""
    mends = reader.mended
    for mend in mends[:MAX_FAULTS_LISTED]:
        warn(f"{name}: {mend}")
    if mends and not reader.faults:
        places = plural(len(mends), "place")
        warn(f"{name} is damaged in {places}, with nothing lost; svmc repair writes a whole copy")


def check_frame(reader: "Reader", number: int) -> None:
    if reader.seekable and not 0 <= number < len(reader):
        raise SettingsError(f"there is no frame {number} in {plural(len(reader), 'frame')}")
