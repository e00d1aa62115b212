"""svmc split"""

from typing import Annotated

from typer import Option

from ..editing import Input, KeyFrames, conclude, progress_bar
from ..messages import prepare_kernels
from ..options import Overwrite, Threads


def split(
    source: Input,
    folder: Annotated[str, Option("-o", "--output", metavar="FOLDER", help="Where the parts go.")],
    by: Annotated[
        str | None,
        Option(metavar="chapters|takes|scenes", help="Start a part at each of these."),
    ] = None,
    at: Annotated[
        list[str] | None, Option(metavar="FRAME|TIME,...", help="Start a part at each place.")
    ] = None,
    key_frames: KeyFrames = False,
    threads: Threads = None,
    overwrite: Overwrite = False,
) -> None:
    """Cut a .svmc file into parts, which svmc join can put together again."""
    from ...pipeline.editing import splitting

    prepare_kernels("decoder" if key_frames else "encoder")
    with progress_bar("Splitting") as progress:
        summaries = splitting.split(
            source,
            folder,
            by=by,
            at=at,
            key_frames=key_frames,
            overwrite=overwrite,
            threads=threads,
            progress=progress,
        )
    conclude(summaries, is_cut=True)
