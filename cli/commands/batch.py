"""svmc encode with several inputs, or a folder."""

import os
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from typer import Exit

from ...common.errors import InputError, SettingsError, SvmcError
from ...common.text import printable
from ..messages import FAILED, INTERRUPTED, plural, quantity, say

if TYPE_CHECKING:
    from ...encoder.stream import Summary
    from ...pipeline.encoding import Job

Outcome = tuple["Summary", bool]  # and whether Ctrl-C cut it short
# What lies beside recordings in a folder, and is none.
_NOT_RECORDINGS = {
    ".svmc", ".txt", ".md", ".nfo", ".log", ".json", ".xml", ".html", ".pdf", ".ini", ".db", ".md5",
    ".srt", ".vtt", ".ass", ".idx", ".sub", ".ifo", ".bup",
    ".jpg", ".jpeg", ".png", ".heic", ".thm",
}  # fmt: skip


def encode_batch(
    given: list[str], folder: str | None, job: "Job", encode_one: Callable[[str, "Job"], Outcome]
) -> None:
    from ...lab.inspection.tables import as_text
    from ...media.files import naming_failures
    from ..monitor import quality_of

    if job.recon or "-" in (*given, folder):
        raise SettingsError("several inputs go with neither --recon nor a pipe")
    if folder and (folder.lower().endswith(".svmc") or os.path.isfile(folder)):
        raise SettingsError(f"with several inputs, -o names a folder, which {folder} is not")
    outputs = _outputs(list(dict.fromkeys(path for each in given for path in _files(each))), folder)
    if folder:
        with naming_failures(folder):
            os.makedirs(folder, exist_ok=True)
    rows, status = [["Input", "Frames", "Size", "Result"]], 0
    for source, output in outputs.items():
        if status == INTERRUPTED:
            rows.append([source, "", "", "not started"])
            continue
        try:
            summary, interrupted = encode_one(source, replace(job, output=output))
        except KeyboardInterrupt:
            rows.append([source, "", "", "abandoned"])
            status = INTERRUPTED
        except (SvmcError, OSError) as error:
            say(f"svmc: error: {error}")
            rows.append([source, "", "", f"failed: {error}"])
            status = FAILED
        else:
            result = f"{output}{', cut short' * interrupted}: {quality_of(summary)}"
            rows.append([source, f"{summary.frames:,}", quantity(summary.size, "B"), result])
            status = INTERRUPTED if interrupted else status
    print(as_text([list(map(printable, row)) for row in rows]))
    if status:
        raise Exit(status)


def _files(path: str) -> list[str]:
    if not os.path.isdir(path):
        return [path]
    entries = [entry for entry in os.scandir(path) if entry.name[0] != "."]
    found = [e.path for e in entries if e.is_file() and _suffix(e.name) not in _NOT_RECORDINGS]
    if not found:
        example = os.path.join(path, "%04d.png")
        raise InputError(
            f"{path} is a folder with no recording; name numbered images like {example}"
        )
    if passed := sum(_suffix(entry.name) != ".svmc" for entry in entries) - len(found):
        say(f"svmc: {path}: passing over {plural(passed, 'item')}: folders, texts or stills")
    return sorted(found)


def _suffix(name: str) -> str:
    return os.path.splitext(name)[1].lower()


def _outputs(sources: list[str], folder: str | None) -> dict[str, str]:
    """Inputs that differ only in their suffix keep it. None may overwrite another's output."""
    places = {s: os.path.join(folder, os.path.basename(s)) if folder else s for s in sources}
    stems = Counter(os.path.splitext(place)[0].casefold() for place in places.values())
    outputs: dict[str, str] = {}
    taken: dict[str, str] = {}
    for source, place in places.items():
        stem = os.path.splitext(place)[0]
        outputs[source] = output = f"{place if stems[stem.casefold()] > 1 else stem}.svmc"
        if (other := taken.setdefault(os.path.abspath(output).casefold(), source)) != source:
            raise SettingsError(f"{other} and {source} would both be written to {output}")
    return outputs
