"""svmc verify"""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from ...common.text import printable
from ..messages import FAILED, INCOMPLETE, ProgressBar, plural, prepare_kernels, warn
from ..options import Threads

if TYPE_CHECKING:
    from ...pipeline.verifying.checking import Verification

_SENTENCES = {
    "identical": "The file is whole, and holds exactly what the source does.",
    "intact": "The file is whole.",
    "cut off": "The file is whole, and holds all that can be read of a source that is cut off.",
    "lossy": "The file is whole, and holds every part of the source, some with loss.",
    "edited": "The file is whole, and differs from the source only by its edits.",
    "missing": "The file is whole, but lacks parts of the source.",
    "mendable": "The file is damaged, but nothing is lost: svmc repair gives back the original.",
    "different": "The file does not match the source.",
    "damaged": "The file is damaged.",
}
_EXIT_STATUSES = {"mendable": FAILED, "different": FAILED, "damaged": FAILED}  # or INCOMPLETE


def verify(
    path: Annotated[
        str, Argument(metavar="FILE.svmc|FOLDER", help="The file to check, or a whole archive.")
    ],
    source: Annotated[
        str | None,
        Argument(metavar="[SOURCE]", help="What it was made from; for an archive, their folder."),
    ] = None,
    exact: Annotated[
        bool, Option("--exact", help="Fail unless all of the source is there, unchanged.")
    ] = False,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    threads: Threads = None,
) -> None:
    """Check every packet and picture, and compare each track with the source.

    The exit status is 0 if all is well, 3 if the source has more than the file, and otherwise 1.
    """
    import json

    from ...pipeline.verifying import checking

    prepare_kernels("decoder")
    with ProgressBar() as bar:
        show = partial(bar.update, "Checking")
        result = checking.verify(path, source, exact=exact, threads=threads, progress=show)
    for line in result.warnings:
        warn(line)
    if as_json:
        print(json.dumps(_report(result), indent=1))
    else:
        print(_archive_text(result) if result.files else _file_text(result, exact))
    if not result.ok:
        raise Exit(_EXIT_STATUSES.get(result.status, INCOMPLETE))


def _report(result: "Verification") -> dict[str, Any]:
    report = {"ok": result.ok, "status": result.status, "exact": result.exact}
    if result.files:
        files = [
            {"file": each.file, "source": each.source, **_report(each)} for each in result.files
        ]
        return report | {"files": files}
    items = [
        {"item": each.item, "status": each.status, "detail": each.detail, **each.figures}
        for each in result.items
    ]
    return report | {"items": items}


def _table(rows: list[list[str]]) -> str:
    from ...lab.inspection.tables import as_text

    return as_text([[printable(cell) for cell in row] for row in rows])


def _file_text(result: "Verification", exact: bool) -> str:
    rows = [[each.item, each.status, each.detail] for each in result.items]
    sentence = _SENTENCES[result.status]
    statuses = {each.status for each in result.items}
    if result.status == "identical" and "noted" in statuses:
        sentence = "The file is whole, and nothing of the source is lost; see what is noted."
    elif result.status == "intact" and result.exact:
        sentence = "The file is whole, and by its fingerprints it is an exact copy of its source."
    elif result.status == "different" and not result.source:
        sentence = "The file does not match the fingerprints of its source."
    elif result.status == "edited" and "lossy" in statuses:
        sentence = "The file is whole, and differs from the source by its edits and by some loss."
    elif result.status == "intact" and any(each.item == "edit" for each in result.items):
        sentence += " It has been edited; give its source to check what it has kept of that."
    elif result.status == "intact" and "noted" in statuses:
        sentence += " See what was noted when it was made."
    if exact and not result.exact:
        sentence += " It is not known to be exact: keep the source."
    return f"{_table([['Part', 'Result', 'Detail'], *rows])}\n\n{sentence}"


def _archive_text(archive: "Verification") -> str:
    rows = [["File", "Source", "Result", "Exact", "Detail"]]
    for each in archive.files:
        is_exact = "yes" if each.exact else "no"
        rows.append([each.file or "", each.source or "", each.status, is_exact, _main_detail(each)])
    failed = sum(not each.ok for each in archive.files)
    exact = sum(each.exact for each in archive.files)
    total = plural(len(archive.files), "recording")
    return f"{_table(rows)}\n\n{total}: {exact:,} known to be exact, and {failed:,} not in order."


def _main_detail(result: "Verification") -> str:
    """The first of the worst rows; for a file that is well, the first note."""
    wanted = "noted" if result.status in ("identical", "intact") else result.status
    for each in result.items:
        if each.status == wanted:
            return ": ".join(filter(None, (each.item, each.detail)))
    return ""
