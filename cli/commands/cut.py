"""svmc cut"""

from typing import Annotated

from typer import Option

from ..editing import Input, KeyFrames, Output, conclude, progress_bar
from ..messages import prepare_kernels
from ..options import End, Overwrite, Start, Threads


def cut(
    source: Input,
    output: Output,
    start: Start = None,
    end: End = None,
    frames: Annotated[
        str | None, Option(metavar="N|TIME", help="Stop after N frames, or after that long.")
    ] = None,
    key_frames: KeyFrames = False,
    threads: Threads = None,
    overwrite: Overwrite = False,
) -> None:
    """Copy a stretch of a .svmc file, exact to the frame, with all its tracks.

    Only the frames at the borders are coded again: at no visible loss, or exactly if the file is
    lossless.
    """
    from ...pipeline.editing import cutting

    prepare_kernels("decoder" if key_frames else "encoder")
    with progress_bar("Cutting") as progress:
        summary = cutting.cut(
            source,
            output,
            start=start,
            end=end,
            frames=frames,
            key_frames=key_frames,
            overwrite=overwrite,
            threads=threads,
            progress=progress,
        )
    conclude([summary], is_cut=True)
