"""Whether two streams can follow each other in one file."""

from collections.abc import Iterator

from ...common.errors import InputError
from ...common.syntax.headers import SequenceHeader
from ...common.tracks.contents import AUDIO, SUBTITLE, Track
from ...media.pixels.layouts import Layout
from .copying.original import Original


def check_fit(first: Original, other: Original) -> None:
    """Raises InputError with the first reason that they do not."""
    if reason := next(_misfits(first, other), None):
        raise InputError(f"{other.name} does not fit {first.name}: {reason}")


def paired_tracks(first: Original, other: Original) -> Iterator[tuple[Track, Track]]:
    """The tracks of each kind go together in their order."""
    for kind in (AUDIO, SUBTITLE):
        yield from zip(_tracks(first, kind), _tracks(other, kind), strict=True)


def _tracks(original: Original, kind: str) -> list[Track]:
    return [track for track in original.contents.tracks if track.kind == kind]


def _misfits(first: Original, other: Original) -> Iterator[str]:
    wanted = _traits(first.sequence)
    for trait, value in _traits(other.sequence).items():
        if value != wanted[trait]:
            yield f"its {trait} is {value}, not {wanted[trait]}"
    advice = "svmc encode can code it again with the other's settings"
    if first.sequence.sliced != other.sequence.sliced:
        yield f"only one of them is coded in the lossless slices of --format 3; {advice}"
    if tools := sorted(first.sequence.flags ^ other.sequence.flags):
        yield f"only one of them is coded with {', '.join(tools)}; {advice}"
    if first.sequence.profile != other.sequence.profile:
        yield f"they are coded with different settings, such as --tune; {advice}"

    advice = "svmc edit can drop or add tracks"
    for kind in (AUDIO, SUBTITLE):
        count, wanted_count = len(_tracks(other, kind)), len(_tracks(first, kind))
        if count != wanted_count:
            yield f"its number of {kind} tracks is {count}, not {wanted_count}; {advice}"
    for model, track in paired_tracks(first, other):
        languages = {model.language, track.language} - {None, "und"}
        if track.codec != model.codec or len(languages) > 1:
            yield f"its {track} cannot go on from {model}; {advice}"
        if track.kind == SUBTITLE and track.form != model.form:
            yield f"its {track} has other styles or colours; {advice}"


def _traits(sequence: SequenceHeader) -> dict[str, str]:
    """Those that all frames of a stream must share, in words."""
    format = sequence.format
    return {
        "size": f"{format.width}x{format.height}",
        "kind of sample": str(Layout.of(format)),
        "frame rate": str(format.frame_rate),
        "field order": format.field_order.value,
        "range": "full" if format.full_range else "limited",
        "chroma siting": format.siting.value,
        "rotation": f"{format.rotation} degrees{' and mirrored' if format.mirrored else ''}",
        "coding": "lossless" if sequence.lossless else "lossy",
    }
