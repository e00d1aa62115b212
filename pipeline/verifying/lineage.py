"""Which parts of an edited stream come from a given source, and from where in it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from ...common.errors import SvmcError
from ...common.tracks.provenance import Changed, Excerpt, Provenance, Reading
from ...decoder.reader import Reader
from ..archives import has_fingerprint
from ..editing.history import between, shifted


@dataclass(frozen=True)
class Lineage:
    excerpts: list[Excerpt]  # counted in the given source
    is_whole: bool  # the stream has all the frames that it was made with, and no others
    reading: Reading
    foreign: tuple[range, ...] = ()  # the stream's frames that other sources gave


def lineage_of(reader: Reader, provenance: Provenance, path: str) -> Lineage:
    """The source may be the stream's first, or another stream that was made from that."""
    ours = provenance.excerpts_of(len(reader), reader.tracks.contents.tracks)
    sources = list(dict.fromkeys(excerpt.source for excerpt in ours))
    theirs = _excerpts_of_stream(path) if provenance.edits else ()
    if shared := {excerpt.source for excerpt in theirs}.intersection(sources):
        overlaps = [each for one in ours for other in theirs for each in _overlap(one, other)]
        foreign = tuple(each.frames for each in ours if each.source not in shared)
        return Lineage(overlaps, False, Reading(), foreign)
    is_split_by_repair = provenance.left_out and provenance.excerpts
    if Changed.FRAMES not in provenance.changed and not is_split_by_repair:
        return Lineage(list(ours), True, provenance.reading)

    known = (source for source in sources if len(sources) > 1 and has_fingerprint(path, source))
    source = next(known, sources[0])
    reading = next(excerpt.reading for excerpt in ours if excerpt.source == source)
    own = [each for each in ours if (each.source, each.reading) == (source, reading)]
    return Lineage(own, False, reading, tuple(each.frames for each in ours if each not in own))


def _excerpts_of_stream(path: str) -> tuple[Excerpt, ...]:
    """None, if it is no stream."""
    with suppress(SvmcError):
        if path.lower().endswith(".svmc"):
            with Reader(path, strict=False) as reader:
                provenance = reader.tracks.provenance() or Provenance()
                return provenance.excerpts_of(len(reader), reader.tracks.contents.tracks)
    return ()


def _overlap(ours: Excerpt, theirs: Excerpt) -> Iterator[Excerpt]:
    """What both have of one source, as an excerpt of their stream."""
    first = max(ours.first_in_source, theirs.first_in_source)
    count = min(ours.source_frames.stop, theirs.source_frames.stop) - first
    if count <= 0 or (ours.source, ours.reading) != (theirs.source, theirs.reading):
        return
    their_tracks = {track.origin: (number, track) for number, track in theirs.tracks.items()}
    tracks = {}
    for number, track in ours.tracks.items():
        if track.origin in their_tracks:
            their_id, their_track = their_tracks[track.origin]
            shift = track.shift - their_track.shift
            moved = shifted(their_track, shift)
            common = between(track, moved.start, moved.end)
            tracks[number] = replace(common, source_id=their_id, shift=shift, is_added=False)
    yield Excerpt(
        source=None,
        reading=Reading(),
        frames=ours.frames[first - ours.first_in_source :][:count],
        first_in_source=theirs.frames[first - theirs.first_in_source],
        shift=ours.shift - theirs.shift,
        tracks=tracks,
        dropped=tuple(theirs.tracks.keys() - {track.source_id for track in tracks.values()}),
    )
