"""svmc encode with several inputs, or a folder."""

import os
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from typer import Exit

from ...common.errors import InputError, SettingsError, SvmcError
from ...common.text import printable
from ..messages import FAILED, INTERRUPTED, plural, quantity, say, warn

if TYPE_CHECKING:
    from ...encoder.stream import Summary
    from ...pipeline.encoding import Job


class Outcome(NamedTuple):
    summary: "Summary"
    stop_status: int = 0  # the exit status for the signal that cut it short, if one did


@dataclass(frozen=True)
class BatchInput:
    path: str
    place: str  # its name below the output folder


def find_inputs(given: list[str], recursive: bool) -> list[BatchInput]:
    """Each recording once. A file that continues another of them belongs to that one."""
    from ...media.inputs.split_recordings import files_of_recording

    inputs: dict[str, BatchInput] = {}
    for path in given:
        found = _in_folder(path, recursive) if os.path.isdir(path) else None
        for each in found or [BatchInput(path, os.path.basename(path))]:
            inputs.setdefault(os.path.abspath(each.path), each)
    later_parts = {part for path in inputs for part in files_of_recording(path)[1:]}
    return [each for path, each in inputs.items() if path not in later_parts]


def _in_folder(path: str, recursive: bool) -> list[BatchInput]:
    from ...media.inputs.folders import read_folder

    folder = read_folder(path, recursive=recursive)
    if not folder.recordings:
        example = os.path.join(path, "%04d.png")
        advice = f"name numbered images like {example}"
        if not recursive and read_folder(path, recursive=True).recordings:
            advice = "--recursive looks in its sub-folders"
        raise InputError(f"{path} is a folder with no recording; {advice}")
    if folder.passed_over:
        kinds = "texts or stills" if recursive else "folders (see --recursive), texts or stills"
        warn(f"{path}: passing over {plural(folder.passed_over, 'item')}: {kinds}")
    return [BatchInput(each, os.path.relpath(each, path)) for each in folder.recordings]


def encode_batch(
    inputs: list[BatchInput],
    folder: str | None,
    job: "Job",
    skip_done: bool,
    encode_one: Callable[[str, "Job"], Outcome],
) -> None:
    from ...lab.inspection.tables import as_text
    from ...media.files import naming_failures
    from ...pipeline.archives import is_done
    from ..monitor import quality_of

    if job.recon or "-" in (folder, *(each.path for each in inputs)):
        raise SettingsError("several inputs go with neither --recon nor a pipe")
    if folder and (folder.lower().endswith(".svmc") or os.path.isfile(folder)):
        raise SettingsError(f"with several inputs, -o names a folder, which {folder} is not")
    outputs = _outputs(inputs, folder)
    rows = [["Input", "Frames", "Size", "Result"]]
    failure_status = stop_status = 0
    for source, output in outputs.items():
        if stop_status:
            rows.append([source, "", "", "not started"])
            continue
        try:
            if skip_done and is_done(source, output):
                size = quantity(os.path.getsize(output), "B")
                rows.append([source, "", size, f"{output}: done already"])
                continue
            if os.path.abspath(output) in map(os.path.abspath, outputs):
                raise InputError(f"{output} is an input; choose another folder with -o")
            with naming_failures(output):
                os.makedirs(os.path.dirname(output) or os.curdir, exist_ok=True)
            summary, stop_status = encode_one(source, replace(job, output=output))
        except KeyboardInterrupt:
            rows.append([source, "", "", "abandoned"])
            stop_status = INTERRUPTED
        except (SvmcError, OSError) as error:
            say(f"svmc: error: {error}")
            rows.append([source, "", "", f"failed: {error}"])
            failure_status = FAILED
        else:
            result = f"{output}{', cut short' if stop_status else ''}: {quality_of(summary)}"
            rows.append([source, f"{summary.frames:,}", quantity(summary.size, "B"), result])
    print(as_text([list(map(printable, row)) for row in rows]))
    if stop_status or failure_status:
        raise Exit(stop_status or failure_status)


def _outputs(inputs: list[BatchInput], folder: str | None) -> dict[str, str]:
    """Inputs that differ only in their suffix keep it. None may overwrite another's output."""
    places = {
        each.path: os.path.join(folder, each.place) if folder else each.path for each in inputs
    }
    stems = Counter(os.path.splitext(place)[0].casefold() for place in places.values())
    outputs: dict[str, str] = {}
    taken: dict[str, str] = {}
    for source, place in places.items():
        stem = os.path.splitext(place)[0]
        output = f"{place if stems[stem.casefold()] > 1 else stem}.svmc"
        other = taken.setdefault(os.path.abspath(output).casefold(), source)
        if other != source:
            raise SettingsError(f"{other} and {source} would both be written to {output}")
        outputs[source] = output
    return outputs
