"""`svmc split`: a stream as a folder of files, all of which appear together or not at all."""

import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from ...common.errors import InputError, OutputError, SettingsError
from ...media.files import STANDARD_STREAM, PathName, check_output, naming_failures
from ..reading.extent import TOLERANCE
from ..spans import Mark, Place
from .assembly import EditSummary, Progress, write
from .copying.borders import nearest_key_frame
from .copying.clip import Clip
from .copying.original import Original
from .cutting import assembly_of, frame_of

WAYS = ("chapters", "takes", "scenes")
_LONGEST_LABEL = 100  # bytes, as is the next; together they stay below any file system's limit
_LONGEST_STEM = 120
Starts = dict[int, str]  # each part's first frame, and a label for its file's name


def split(
    source: PathName,
    folder: PathName,
    *,
    by: str | None = None,
    at: Place | Iterable[Place] | None = None,
    key_frames: bool = False,
    overwrite: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> list[EditSummary]:
    """Cut a `.svmc` file into parts: `by` "chapters", "takes" or "scenes", or `at` given places.

    Every frame goes into one part. With `key_frames`, each border moves to the nearest key frame.
    """
    marks = _marks(at)
    if (by is None) == (not marks):
        raise SettingsError("say where to split with one of --by and --at")
    if by is not None and by not in WAYS:
        raise SettingsError(f"--by {by} is not one of {', '.join(WAYS)}")
    progress = progress or (lambda done, total: None)
    with Original(source, threads) as original, _staging(folder) as staging:
        searched = len(original) if by == "scenes" else 0  # that pass counts as progress too
        total = searched + len(original)
        if by == "scenes":
            starts = _scenes(original, lambda done, _: progress(done, total))
        elif by:
            starts = _chapters(original) if by == "chapters" else _takes(original)
        else:
            starts = {frame_of(original, mark, "--at"): "" for mark in marks}
        parts = _parts(original, starts, key_frames)
        for name in parts:
            check_output(Path(folder, name), overwrite=overwrite, inputs=[source])

        summaries = []
        for name, frames in parts.items():
            before = searched + frames.start
            summary = write(
                assembly_of(Clip(original, frames)),
                staging / name,
                overwrite=False,
                progress=lambda done, _, before=before: progress(before + done, total),
            )
            summaries.append(replace(summary, path=os.path.join(folder, name)))
        for name in parts:  # one may have appeared meanwhile
            check_output(Path(folder, name), overwrite=overwrite, inputs=[source])
        for name in parts:
            with naming_failures(name):
                (staging / name).replace(Path(folder, name))
    return summaries


def _marks(at: Place | Iterable[Place] | None) -> list[Mark]:
    if at is None:
        return []
    marks = []
    for given in at if isinstance(at, Iterable) and not isinstance(at, str) else [at]:
        places = [word.strip() for word in given.split(",")] if isinstance(given, str) else [given]
        marks += (Mark.of("--at", place) for place in places)
    return marks


@contextmanager
def _staging(folder: PathName) -> Iterator[Path]:
    """A hidden folder inside the given one. Any that it makes go again if they stay empty."""
    name = os.fspath(folder)
    if name in ("", STANDARD_STREAM) or (os.path.exists(name) and not os.path.isdir(name)):
        raise OutputError(f"{name or 'the output'} is not a folder")
    made = [path for path in (Path(name), *Path(name).parents) if not path.exists()]
    try:
        with naming_failures(name):
            os.makedirs(name, exist_ok=True)
            hidden = tempfile.TemporaryDirectory(prefix=".", suffix=".part", dir=name)
        with hidden:
            yield Path(hidden.name)
    finally:
        for path in made:
            with suppress(OSError):
                path.rmdir()


def _parts(original: Original, starts: Starts, key_frames: bool) -> dict[str, range]:
    """By their files' names."""
    if key_frames:
        starts = {nearest_key_frame(original, first): starts[first] for first in sorted(starts)}
    borders = sorted({0, *starts, len(original)})
    digits = max(len(str(len(borders) - 1)), 2)
    stem = _shortened(Path(original.name).stem, _LONGEST_STEM)
    parts = {}
    for number, (first, after) in enumerate(pairwise(borders), 1):
        words = filter(None, re.split(r"\W+", starts.get(first, "")))
        label = _shortened("".join(f"-{word}" for word in words), _LONGEST_LABEL)
        parts[f"{stem}-{number:0{digits}}{label}.svmc"] = range(first, after)
    return parts


def _shortened(text: str, size: int) -> str:
    while len(os.fsencode(text)) > size:
        text = text[:-1]
    return text


def _starts_at(original: Original, labels: Iterable[tuple[int, str]]) -> Starts:
    """From times."""
    end = original.time_of(len(original)) - TOLERANCE
    return {original.frame_at(time + TOLERANCE): label for time, label in labels if time < end}


def _chapters(original: Original) -> Starts:
    chapters = original.contents.chapters
    if not chapters:
        raise InputError(f"{original.name} has no chapters; svmc edit --chapters gives it some")
    return _starts_at(original, ((each.start, each.tags.get("title", "")) for each in chapters))


def _takes(original: Original) -> Starts:
    with original.refusing_damage():
        takes = original.reader.tracks.census.takes
    if not takes:
        raise InputError(f"{original.name} has no recording dates or takes; try --by scenes")
    return _starts_at(original, ((take.time, take.date) for take in takes))


def _scenes(original: Original, progress: Progress) -> Starts:
    """A key frame does not say whether a cut made it, so this looks at every picture."""
    from ...encoder.analysis.scenes import SceneReader, SceneRole, shrunk, small_level

    scenes = SceneReader[int]()
    factor = 1 << small_level(original.format.plane_shapes[0])
    cuts = []
    with original.refusing_damage(), closing(original.reader.decode()) as frames:
        for decoded in frames:
            small = shrunk(decoded.frame.planes[0], factor)
            roles = scenes.push(decoded.number, small, original.format.bit_depth)
            cuts += (number for number, role in roles if role is SceneRole.CUT)
            progress(decoded.number + 1, None)
    cuts += (number for number, role in scenes.flush() if role is SceneRole.CUT)
    return dict.fromkeys(cuts, "")
