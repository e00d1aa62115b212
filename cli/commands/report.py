"""svmc report"""

import os
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ...common.errors import InputError
from ..messages import ProgressBar, compiling, prepare_kernels, say, warn
from ..options import Overwrite, Threads
from ..streams import StreamPath, check_frame, open_stream
from .web import COMPILING

if TYPE_CHECKING:
    from ...common.video import VideoFormat
    from ...media.source import Source


def report(
    path: StreamPath,
    output: Annotated[
        str | None, Option("-o", "--output", metavar="OUT.html", help="[default: IN.html]")
    ] = None,
    source: Annotated[
        str | None, Option(metavar="IN", help="The original video, for PSNR and SSIM.")
    ] = None,
    show: Annotated[
        list[int] | None,
        Option(min=0, metavar="FRAME", help="A frame to show with overlays; may be repeated."),
    ] = None,
    no_player: Annotated[
        bool, Option("--no-player", help="Leave out the player, and with it all scripts.")
    ] = False,
    threads: Threads = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a web page of a stream's bits, quality and modes, with a player."""
    from ...media.files import output_file

    output = output or f"{os.path.splitext(path)[0]}.html"
    with open_stream(path, threads) as reader:
        if path == "-" or not reader.seekable:
            raise InputError("a report needs a file, not a pipe")
        for number in show or ():
            check_frame(reader, number)
        with ExitStack() as stack:
            original = (
                stack.enter_context(_open_original(source, reader.format)) if source else None
            )
            inputs = [path, *(original.files if original else ())]
            file = stack.enter_context(output_file(output, overwrite=overwrite, inputs=inputs))
            from ...lab.inspection.report import build_report
            from ...web.embedding import embedded_player

            prepare_kernels("decoder")
            name = os.path.basename(path)
            with compiling(COMPILING) as progress:
                player = None if no_player else embedded_player(reader, name, progress)
            bar = stack.enter_context(ProgressBar())
            page = build_report(
                reader,
                name,
                original.frames() if original else None,
                sorted(set(show or ())),
                lambda done: bar.update("Reading", done, len(reader)),
                player,
            )
            file.write(page.encode(errors="replace"))
        if output != "-":
            say(f"Wrote {output}")


def _open_original(path: str, video: "VideoFormat") -> "Source":
    from ...media.base import ReadOptions
    from ...media.opening import open_source
    from ...media.pixels.layouts import Layout

    raw = path.lower().endswith(".yuv")
    options = ReadOptions(
        size=(video.width, video.height) if raw else None,
        pixel_format=Layout.of(video).name if raw else None,
        frame_rate=video.frame_rate,
        field_order=video.field_order,
        warn=warn,
    )
    source = open_source(path, options)
    theirs, ours = (f"{f.width}x{f.height} {Layout.of(f)}" for f in (source.format, video))
    if theirs != ours:
        source.close()
        raise InputError(f"{source.name} is {theirs}, but the stream is {ours}")
    return source
