"""What the commands that edit a stream share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from .messages import ProgressBar, plural, quantity, say, warn

if TYPE_CHECKING:
    from ..pipeline.editing.assembly import EditSummary

Input = Annotated[str, Argument(metavar="IN.svmc", help="It is only read.")]
Output = Annotated[str, Option("-o", "--output", metavar="OUT.svmc", help="The new file.")]
KeyFrames = Annotated[
    bool, Option("--key-frames", help="Move the borders to key frames, and code no frame again.")
]


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int | None], None]]:
    with ProgressBar() as bar:
        yield lambda done, total: bar.update(title, done, total)


def conclude(summaries: Sequence["EditSummary"], is_cut: bool = False) -> None:
    """The warnings, and a line for each file."""
    from ..common.times import clock, micros

    for line in dict.fromkeys(line for summary in summaries for line in summary.warnings):
        warn(line)
    for summary in summaries:
        frames = plural(summary.frames, "frame")
        if is_cut:
            frames += f" from frame {summary.first_frame:,}"
        length = clock(micros(summary.duration))
        recoded = f"{summary.recoded:,}" if summary.recoded else "none"
        size = quantity(summary.size, "B")
        say(f"{summary.path}: {frames}, {length}, {size}; {recoded} coded again")
