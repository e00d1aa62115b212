"""`svmc edit`: a stream with other labels or tracks. No frame is coded again."""

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ...common.parity.protection import check_protection
from ...common.tracks.provenance import Edit
from ...media.base import once
from ...media.files import PathName, check_output
from ..labels import Chapters
from ..spans import Place
from .assembly import EditSummary, Progress, write
from .changes.labels import change_chapters, change_date, change_tags
from .changes.showing import Showing, change_showing
from .changes.tracks import TrackList, TrackName
from .copying.clip import Clip
from .copying.original import Original
from .cutting import assembly_of
from .history import with_edits


def edit(
    source: PathName,
    output: PathName,
    *,
    title: str | None = None,
    tags: Mapping[str, str | None] | None = None,
    date: str | datetime.date | None = None,
    chapters: Chapters | None = None,
    aspect: str | float | Fraction | None = None,
    crop: str | Sequence[int] | None = None,
    rotate: int | None = None,
    mirror: bool | None = None,
    matrix: str | int | None = None,
    primaries: str | int | None = None,
    transfer: str | int | None = None,
    range: str | None = None,
    drop: TrackName | Iterable[TrackName] = (),
    add: PathName | Iterable[PathName] = (),
    subtitles: PathName | Iterable[PathName] = (),
    language: str | Mapping[TrackName, str] | None = None,
    default: TrackName | Iterable[TrackName] = (),
    shift: Place | Mapping[TrackName, Place] | None = None,
    encoding: str | None = None,
    protect: float | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> EditSummary:
    """Copy a `.svmc` file with other labels or tracks. The arguments are the flags of `svmc edit`.

    A track is named by its number, its language, or the path that it is added from.
    """
    showing = Showing(
        crop=crop,
        aspect=aspect,
        rotate=rotate,
        mirror=mirror,
        matrix=matrix,
        primaries=primaries,
        transfer=transfer,
        range=range,
    )
    if protect is not None:
        check_protection(protect)
    add, subtitles = _listed(add), _listed(subtitles)
    other_inputs = [
        *add,
        *subtitles,
        *([chapters] if isinstance(chapters, str | os.PathLike) else []),
    ]
    check_output(output, overwrite=overwrite, inputs=[source, *other_inputs])
    with Original(source) as original, ExitStack() as resources:
        clip = Clip.whole(original)
        assembly = assembly_of(clip)
        assembly.protection = protect
        tracks = TrackList(original, resources, once(assembly.warnings.append))
        assembly.items = tracks.items(clip)

        edits: list[Edit] = [*tracks.drop(_listed(drop))]
        for path in add:
            edits += tracks.add(path, encoding, as_subtitles=False)
        for path in subtitles:
            edits += tracks.add(path, encoding, as_subtitles=True)
        for name, code in _by_track(language).items():
            edits += tracks.set_language(name, code)
        for name in _listed(default):
            edits += tracks.set_default(name)
        for name, amount in _by_track(shift).items():
            edits += tracks.shift(name, amount)
        assembly.contents = replace(assembly.contents, tracks=tracks.tracks)

        edits += change_tags(assembly, tags, title)
        if date is not None:
            edits += change_date(assembly, original, date)
        if chapters is not None:
            edits += change_chapters(assembly, original, chapters, encoding)
        edits += change_showing(assembly, original, showing)
        if edits:
            assembly.provenance = lambda: with_edits(tracks.provenance(), *edits)
        return write(
            assembly, output, overwrite=overwrite, progress=progress, other_inputs=other_inputs
        )


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _by_track(given: Any) -> Mapping[TrackName, Any]:
    if given is None:
        return {}
    return given if isinstance(given, Mapping) else {"": given}
