"""svmc verify"""

import os
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from ...common.errors import InputError, SettingsError, SvmcError
from ...common.text import printable
from ..messages import FAILED, INCOMPLETE, ProgressBar, plural, prepare_kernels, warn
from ..options import Threads

if TYPE_CHECKING:
    from ...pipeline.verifying.findings import Assessment

Report = dict[str, Any]  # as --json prints it
_SENTENCES = {
    "identical": "The file is whole, and holds exactly what the source does.",
    "intact": "The file is whole.",
    "cut off": "The file is whole, and holds all that can be read of a source that is cut off.",
    "lossy": "The file is whole, and holds every part of the source, some with loss.",
    "missing": "The file is whole, but lacks parts of the source.",
    "different": "The file does not match the source.",
    "damaged": "The file is damaged.",
}
_EXIT_STATUSES = {"missing": INCOMPLETE, "different": FAILED, "damaged": FAILED}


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

    if path == "-":
        raise InputError("verifying needs a file, not a pipe")
    if source == "":
        raise SettingsError("the source's name is empty; leave it out to check the file alone")
    if os.path.isdir(path):
        report = _check_archive(path, source, exact, threads)
        text = _archive_text(report)
    else:
        if source and os.path.isdir(source):
            source = _source_in(source, path)
        report = _report(_check(path, source, threads), exact)
        text = _file_text(report, has_source=source is not None, exact=exact)
    print(json.dumps(report, indent=1) if as_json else text)
    if not report["ok"]:
        raise Exit(_EXIT_STATUSES.get(report["status"], INCOMPLETE))


def _check(path: str, source: str | None, threads: int | None) -> "Assessment":
    from ...decoder.reader import Reader
    from ...pipeline.verifying.against import verify_against
    from ...pipeline.verifying.alone import verify_alone

    with Reader(path, threads=threads, strict=False) as reader, ProgressBar() as bar:
        if source and os.path.exists(source) and os.path.samefile(path, source):
            raise SettingsError(f"{source} is the file itself; name what it was made from")
        total = len(reader)
        prepare_kernels("decoder")

        def show(done: int) -> None:
            bar.update(f"Checking {printable(os.path.basename(path))}", done, total)

        return verify_against(reader, source, warn, show) if source else verify_alone(reader, show)


def _source_in(folder: str, path: str) -> str:
    from ...media.inputs.folders import read_folder
    from ...pipeline.archives import find_source

    sources = read_folder(folder, recursive=True).recordings
    if len(sources) == 1:
        return sources[0]
    if found := find_source(path, os.path.join(folder, os.path.basename(path)), sources):
        return found
    raise InputError(f"{folder} holds no recording that {path} was made from")


def _report(assessment: "Assessment", exact: bool) -> Report:
    is_well = assessment.status not in _EXIT_STATUSES
    return {
        "ok": is_well and (assessment.exact or not exact),
        "status": assessment.status,
        "exact": assessment.exact,
        "items": [
            {"item": each.item, "status": each.status, "detail": each.detail, **each.figures}
            for each in assessment.findings
        ],
    }


def _failure(status: str, item: str, detail: str) -> Report:
    items = [{"item": item, "status": status, "detail": detail}]
    return {"ok": False, "status": status, "exact": False, "items": items}


def _check_archive(
    folder: str, source_folder: str | None, exact: bool, threads: int | None
) -> Report:
    from ...media.inputs.folders import read_folder
    from ...pipeline.archives import find_source
    from ...pipeline.verifying.findings import Grade

    if source_folder and not os.path.isdir(source_folder):
        raise SettingsError(
            f"the sources of a folder are a folder too, which {source_folder} is not"
        )
    streams = read_folder(folder, recursive=True).streams
    if not streams:
        raise InputError(f"{folder} holds no .svmc file")
    sources = read_folder(source_folder, recursive=True).recordings if source_folder else []
    files = []
    for path in streams:
        source = None
        try:
            if source_folder:
                place = os.path.join(source_folder, os.path.relpath(path, folder))
                source = find_source(path, place, sources)
            report = _report(_check(path, source, threads), exact)
        except (SvmcError, OSError) as error:
            report = _failure(Grade.DAMAGED, "file", str(error))
        files.append({"file": path, "source": source, **report})
    # These matter most to someone who is about to delete the sources.
    used = {each["source"] for each in files}
    for source in sources:
        if source not in used:
            report = _failure(Grade.MISSING, "recording", "it has no copy in the archive")
            files.append({"file": None, "source": source, **report})
    return {
        "ok": all(each["ok"] for each in files),
        "status": Grade.worst([each["status"] for each in files]),
        "exact": all(each["exact"] for each in files),
        "files": files,
    }


def _table(rows: list[list[str]]) -> str:
    from ...lab.inspection.tables import as_text

    return as_text([[printable(cell) for cell in row] for row in rows])


def _file_text(report: Report, has_source: bool, exact: bool) -> str:
    rows = [[each["item"], each["status"], each["detail"]] for each in report["items"]]
    sentence = _SENTENCES[report["status"]]
    has_notes = any(each["status"] == "noted" for each in report["items"])
    if report["status"] == "identical" and has_notes:
        sentence = "The file is whole, and nothing of the source is lost; see what is noted."
    elif report["status"] == "intact" and report["exact"]:
        sentence = "The file is whole, and by its fingerprints it is an exact copy of its source."
    elif report["status"] == "different" and not has_source:
        sentence = "The file does not match the fingerprints of its source."
    elif report["status"] == "intact" and has_notes:
        sentence += " See what was noted when it was made."
    if exact and not report["exact"]:
        sentence += " It is not known to be exact: keep the source."
    return f"{_table([['Part', 'Result', 'Detail'], *rows])}\n\n{sentence}"


def _archive_text(report: Report) -> str:
    rows = [["File", "Source", "Result", "Exact", "Detail"]]
    for file in report["files"]:
        rows.append(
            [
                file["file"] or "",
                file["source"] or "",
                file["status"],
                "yes" if file["exact"] else "no",
                _main_detail(file),
            ]
        )
    failed = sum(not file["ok"] for file in report["files"])
    exact = sum(file["exact"] for file in report["files"])
    total = plural(len(report["files"]), "recording")
    return f"{_table(rows)}\n\n{total}: {exact:,} known to be exact, and {failed:,} not in order."


def _main_detail(report: Report) -> str:
    """The first of the worst rows; for a file that is well, the first note."""
    wanted = "noted" if report["status"] in ("identical", "intact") else report["status"]
    for each in report["items"]:
        if each["status"] == wanted:
            return ": ".join(filter(None, (each["item"], each["detail"])))
    return ""
