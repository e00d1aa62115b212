"""svmc verify"""

from typing import Annotated

from typer import Argument, Exit, Option

from ...common.errors import InputError
from ...common.text import printable
from ..messages import FAILED, INCOMPLETE, ProgressBar, prepare_kernels, warn
from ..options import Threads

_VERDICTS = {
    "identical": (0, "The file is whole, and holds exactly what the source does."),
    "intact": (0, "The file is whole."),
    "lossy": (0, "The file is whole, and holds every part of the source, some with loss."),
    "missing": (INCOMPLETE, "The file is whole, but lacks parts of the source."),
    "different": (FAILED, "The file does not match the source."),
    "damaged": (FAILED, "The file is damaged."),
}


def verify(
    path: Annotated[str, Argument(metavar="FILE.svmc", help="The file to check.")],
    source: Annotated[
        str | None, Argument(metavar="[SOURCE]", help="What it was made from, to compare with.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    threads: Threads = None,
) -> None:
    """Check every packet and picture, and compare each track with the source.

    The exit status is 0 if all is well, 3 if the source has more than the file, and otherwise 1.
    """
    import json

    from ...decoder.reader import Reader
    from ...lab.inspection.tables import as_text
    from ...pipeline.verifying.findings import Status
    from ...pipeline.verifying.whole import verify

    if path == "-":
        raise InputError("verifying needs a file, not a pipe")
    with Reader(path, threads=threads, strict=False) as reader, ProgressBar() as bar:
        total = len(reader)
        prepare_kernels("decoder")
        findings = verify(reader, source, warn, lambda done: bar.update("Checking", done, total))
    worst = max((finding.status for finding in findings), key=list(Status).index)
    status, verdict = _VERDICTS[worst]
    if as_json:
        items = [
            {"item": f.item, "status": f.status, "detail": f.detail, **f.figures} for f in findings
        ]
        print(json.dumps({"ok": not status, "status": worst, "items": items}, indent=1))
    else:
        rows = [[printable(text) for text in (f.item, f.status, f.detail)] for f in findings]
        print(as_text([["Part", "Result", "Detail"], *rows]), verdict, sep="\n\n")
    if status:
        raise Exit(status)
