"""svmc join"""

from typing import Annotated

from typer import Argument

from ..editing import Output, conclude, progress_bar
from ..messages import prepare_kernels
from ..options import Overwrite


def join(
    sources: Annotated[list[str], Argument(metavar="IN.svmc...", help="In their new order.")],
    output: Output,
    overwrite: Overwrite = False,
) -> None:
    """Copy .svmc files one after another into one, without coding them again."""
    from ...pipeline.editing import joining

    prepare_kernels("decoder")
    with progress_bar("Joining") as progress:
        summary = joining.join(sources, output, overwrite=overwrite, progress=progress)
    conclude([summary])
