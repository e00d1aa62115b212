"""Check a whole stream, and describe in the listing's manner what the listing leaves out."""

from collections.abc import Iterator

from .basics.notation import Samples, require
from .container.notes import LAST_LISTED
from .container.packets import SEQUENCE, SPARE_SEQUENCE, packets, read_stream
from .container.tracks import Recording
from .headers.sequence import sequence_header
from .listing import Field, body_fields, line
from .parity.checking import checked_groups
from .process import decode_frames
from .provenance.fields import (
    FRAMES_CHANGED,
    Excerpt,
    Fingerprint,
    Provenance,
    Reading,
    read_provenance,
)
from .provenance.fingerprints import pictures_fingerprint, track_fingerprints
from .provenance.takes import read_takes


def verify(data: bytes) -> str:
    """The description. Raises InvalidStream if any check fails."""
    version, header, frame_packets = read_stream(data)
    seq = sequence_header(header, version)
    check_spare_sequence(data)
    groups = checked_groups(data)
    recording = Recording(data, seq.width, seq.height)
    takes = read_takes(data)
    provenance = read_provenance(data)
    check_edits(provenance, len(frame_packets))
    check_repairs(provenance, len(frame_packets))
    frames = decode_frames(seq, frame_packets)

    lines = [line("group", each.start, each.size, each.block_size, each.places) for each in groups]
    for note in recording.notes:
        if note.kind > LAST_LISTED:
            lines.append(line("note", note.number, note.kind, *body_fields(note)))
    lines += [line("take", *take) for take in takes]
    lines += provenance_lines(provenance)
    lines += fingerprint_lines(provenance, frames, bool(seq.tools.lossless), recording)
    return "".join(lines)


def check_spare_sequence(data: bytes) -> None:
    """Container, "Spare sequence header"."""
    kinds = (SEQUENCE, SPARE_SEQUENCE)
    payloads = {payload.data for _, kind, payload in packets(data) if kind in kinds}
    require(len(payloads) == 1, "the spare sequence header is not the stream's")


def check_edits(provenance: Provenance, frame_count: int) -> None:
    """Provenance and takes, "Edits"."""
    if any(edit.changed & FRAMES_CHANGED for edit in provenance.edits):
        of_whole = (provenance.source, provenance.pictures, provenance.tracks, provenance.reading)
        require(not any(of_whole), "a stream of edited frames has a field of a whole source")
    covered = 0
    for excerpt in provenance.excerpts:
        require(excerpt.first == covered, f"no excerpt starts at frame {covered}")
        covered += excerpt.frame_count
    if provenance.excerpts:
        require(covered == frame_count, f"the excerpts cover {covered} frames, not {frame_count}")


def check_repairs(provenance: Provenance, frame_count: int) -> None:
    """Provenance and takes, "Repairs"."""
    places = [each.before for each in provenance.left_out]
    require(places == sorted(set(places)), "the places of left-out frames do not rise")
    sourced = [excerpt for excerpt in provenance.excerpts if excerpt.source]
    for place in places:
        where = f"frames are left out before frame {place}"
        require(place <= frame_count, f"{where}, in a stream of {frame_count}")
        is_inside = any(0 < place - excerpt.first < excerpt.frame_count for excerpt in sourced)
        require(not is_inside, f"{where}, inside an excerpt that names a source")


def fingerprint_lines(
    provenance: Provenance, frames: list[list[Samples]], lossless: bool, recording: Recording
) -> Iterator[str]:
    """Provenance and takes, "Fingerprints": which of them must agree."""
    if provenance.pictures:
        agrees = pictures_fingerprint(frames) == provenance.pictures
        is_excused = provenance.repaired or not lossless
        require(agrees or is_excused, "the pictures do not give their fingerprint")
        yield line("pictures", *fingerprint_fields(provenance.pictures), int(agrees))
    tracks = {track.id: track for track in recording.contents.tracks}
    for source in provenance.tracks:
        track = tracks.get(source.id)
        stored = track_fingerprints(track, recording.packets_of(track.id)) if track else []
        agrees = source.fingerprint in stored
        is_excused = provenance.repaired or not source.lossless
        require(agrees or is_excused, f"track {source.id} does not give its fingerprint")
        yield line("track", source.id, *fingerprint_fields(source.fingerprint), int(agrees))


def provenance_lines(provenance: Provenance) -> Iterator[str]:
    yield from source_lines(provenance.source, provenance.reading)
    for remark in provenance.remarks:
        yield line("remark", remark.concern, remark.text, *(remark.place or ()))
    for first, count in provenance.stand_ins:
        yield line("stand-ins", first, count)
    for before, count in provenance.left_out:
        yield line("left-out", before, count)
    if provenance.repaired:
        yield line("repaired")
    for edit in provenance.edits:
        yield line("edit", edit.changed, edit.remark.concern, edit.remark.text)
    for excerpt in provenance.excerpts:
        yield from excerpt_lines(excerpt)


def source_lines(source: Fingerprint | None, reading: Reading | None) -> Iterator[str]:
    if source:
        yield line("source", *fingerprint_fields(source))
    if reading:
        flags, field_order, pixel_format, selection = reading
        yield line("reading", flags, field_order, pixel_format, *selection)


def excerpt_lines(excerpt: Excerpt) -> Iterator[str]:
    yield line(
        "excerpt", excerpt.first, excerpt.frame_count, excerpt.first_in_source, excerpt.shift
    )
    yield from source_lines(excerpt.source, excerpt.reading)
    for track in excerpt.tracks:
        cuts = ["" if time is None else time for time in (track.start, track.end)]
        yield line("excerpt-track", track.id, track.source_id, track.shift, *cuts, int(track.added))
    for source_id in excerpt.dropped:
        yield line("dropped", source_id)


def fingerprint_fields(fingerprint: Fingerprint) -> list[Field]:
    return [fingerprint.length, f"{fingerprint.hash:016x}"]
