"""svmc repair"""

from typing import Annotated

from typer import Argument, Option

from ..messages import ProgressBar, plural, prepare_kernels, say, warn
from ..options import Overwrite, Threads


def repair(
    path: Annotated[str, Argument(metavar="IN", help="A cut or damaged file, or a .part file.")],
    output: Annotated[str, Option("-o", "--output", metavar="OUT.svmc", help="Where to write.")],
    threads: Threads = None,
    overwrite: Overwrite = False,
) -> None:
    """Mend a file from its parity. Past that, keep all that is left, and list what is missing."""
    from ...pipeline import repair as repairing

    with ProgressBar() as bar:

        def show(steps: int, total: int | None) -> None:
            if not steps:
                prepare_kernels("decoder")
            bar.update("Repairing", steps // 2, total and total // 2)  # two for each frame

        done = repairing.repair(path, output, threads=threads, overwrite=overwrite, progress=show)
    for damage in (*done.mended, *done.faults):
        warn(f"{path}: {damage}")
    if done.exact:
        places = f", mended in {plural(len(done.mended), 'place')}" if done.mended else ""
        say(f"{output}: the original file, byte for byte{places}")
        return
    if done.after_end:
        warn(
            f"{path} goes on after its end with {plural(done.after_end, 'frame')}, "
            "as when two files are joined; keep it, since those are left out"
        )
    say(
        f"{output}: {plural(done.kept, 'frame')} kept; of those lost, {done.repeated:,} repeat "
        f"a good one and {done.left_out:,} are left out"
    )
