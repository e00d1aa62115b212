"""svmc repair"""

from typing import Annotated

from typer import Argument, Option

from ...common.errors import InputError, StreamError
from ..messages import ProgressBar, plural, prepare_kernels, say, warn
from ..options import Overwrite, Threads


def repair(
    path: Annotated[str, Argument(metavar="IN", help="A cut or damaged file, or a .part file.")],
    output: Annotated[str, Option("-o", "--output", metavar="OUT.svmc", help="Where to write.")],
    threads: Threads = None,
    overwrite: Overwrite = False,
) -> None:
    """Make a valid file of all that is left, without coding it again, and list what is missing."""
    from ...decoder.reader import Reader
    from ...media.files import output_file
    from ...pipeline import repair as repairing

    with Reader(path, threads=threads, strict=False, grain=False) as reader:
        if not reader.seekable:
            raise InputError("repairing needs a file, not a pipe")
        with output_file(output, overwrite=overwrite, inputs=[path]) as file, ProgressBar() as bar:
            prepare_kernels("decoder")
            total = len(reader)
            done = repairing.repair(path, reader, file, lambda n: bar.update("Checking", n, total))
            if reader.faults and not done.kept:
                raise StreamError(f"{path} has no frame that can be decoded: {reader.faults[0]}")
        for fault in reader.faults:
            warn(f"{path}: {fault}")
    if done.after_end:
        warn(
            f"{path} goes on after its end with {plural(done.after_end, 'frame')}, "
            "as when two files are joined; keep it, since those are left out"
        )
    say(
        f"{output}: {plural(done.kept, 'frame')} kept; of those lost, {done.repeated:,} repeat "
        f"a good one and {done.left_out:,} are left out"
    )
