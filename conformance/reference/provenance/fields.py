"""Provenance and takes, "Provenance": the fields of its packet."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..basics.notation import ranged, require
from ..container.packets import ByteReader, complaints_at, packets

PROVENANCE = 0xA5
SOURCE, PICTURES, TRACK, REMARK, STAND_INS = range(1, 6)
READING, REPAIRED, EDIT, EXCERPT, LEFT_OUT = range(6, 11)
FRAMES_CHANGED = 1  # bit 0 of what an edit has changed


class Fingerprint(NamedTuple):
    length: int  # the page's `count`
    hash: int


class TrackSource(NamedTuple):
    id: int
    lossless: bool
    fingerprint: Fingerprint


class Remark(NamedTuple):
    concern: int
    place: tuple[int, int] | None
    text: str


class Reading(NamedTuple):
    flags: int
    field_order: int
    pixel_format: str
    selection: list[int]  # ten numbers, or none


class Edit(NamedTuple):
    changed: int
    remark: Remark


class ExcerptTrack(NamedTuple):
    id: int
    source_id: int
    shift: int
    start: int | None
    end: int | None
    added: bool


class Excerpt(NamedTuple):
    source: Fingerprint | None
    reading: Reading | None
    first: int
    frame_count: int  # the page's `count`
    first_in_source: int
    shift: int
    tracks: list[ExcerptTrack]
    dropped: list[int]


class LeftOut(NamedTuple):
    before: int  # a frame's number, or the count of frames
    frame_count: int


@dataclass
class Provenance:
    source: Fingerprint | None = None
    pictures: Fingerprint | None = None
    tracks: list[TrackSource] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    stand_ins: list[tuple[int, int]] = field(default_factory=list)  # the first, and how many
    reading: Reading | None = None
    repaired: bool = False
    edits: list[Edit] = field(default_factory=list)
    excerpts: list[Excerpt] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)


def read_provenance(data: bytes) -> Provenance:
    """A stream's provenance, which is empty if it has no such packet."""
    provenance = Provenance()
    found = [(offset, payload) for offset, kind, payload in packets(data) if kind == PROVENANCE]
    require(len(found) <= 1, "the stream has more than one provenance packet")
    for offset, payload in found:
        payload.name = "its payload"
        with complaints_at(offset):
            ranged("the size of the provenance", len(payload.data), 0, 4 << 20)
            while not payload.at_end():
                kind = payload.varint()
                body = ByteReader(payload.sized(), f"a field of kind {kind}")
                add_field(provenance, kind, body)
    return provenance


def add_field(provenance: Provenance, kind: int, body: ByteReader) -> None:
    """Unknown kinds, and further bytes in a body, are ignored."""
    if kind == SOURCE:
        provenance.source = read_fingerprint(body)
    elif kind == PICTURES:
        provenance.pictures = read_fingerprint(body)
    elif kind == TRACK:
        provenance.tracks.append(read_track_source(body))
    elif kind == REMARK:
        provenance.remarks.append(read_remark(body))
    elif kind == STAND_INS:
        provenance.stand_ins.append((body.varint(), body.varint()))
    elif kind == READING:
        provenance.reading = read_reading(body)
    elif kind == REPAIRED:
        provenance.repaired = True
    elif kind == EDIT:
        changed = body.varint()
        provenance.edits.append(Edit(changed, read_remark(body)))
    elif kind == EXCERPT:
        provenance.excerpts.append(read_excerpt(body))
    elif kind == LEFT_OUT:
        provenance.left_out.append(LeftOut(body.varint(), body.varint()))


def read_fingerprint(body: ByteReader) -> Fingerprint:
    length = body.varint()
    return Fingerprint(length, int.from_bytes(body.take(8), "big"))


def read_track_source(body: ByteReader) -> TrackSource:
    track_id = body.varint()
    lossless = read_flag(body)
    return TrackSource(track_id, lossless, read_fingerprint(body))


def read_remark(body: ByteReader) -> Remark:
    concern = body.varint()
    place = (body.signed(), body.signed()) if read_flag(body) else None
    return Remark(concern, place, body.text("a remark", 1024))


def read_reading(body: ByteReader) -> Reading:
    flags = body.varint()
    field_order = ranged("a reading's field order", body.varint(), 0, 3)
    pixel_format = body.text("a pixel format", len(body.data))
    selection = [] if body.at_end() else [body.varint() for _ in range(10)]
    return Reading(flags, field_order, pixel_format, selection)


def read_excerpt(body: ByteReader) -> Excerpt:
    """Provenance and takes, "Edits"."""
    source = ByteReader(body.sized(), "an excerpt's source")
    reading = ByteReader(body.sized(), "an excerpt's reading")
    return Excerpt(
        source=read_fingerprint(source) if source.data else None,
        reading=read_reading(reading) if reading.data else None,
        first=body.varint(),
        frame_count=body.varint(),
        first_in_source=body.varint(),
        shift=body.signed(),
        tracks=[read_excerpt_track(body) for _ in range(read_count(body, "track_count"))],
        dropped=[body.varint() for _ in range(read_count(body, "dropped_count"))],
    )


def read_excerpt_track(body: ByteReader) -> ExcerptTrack:
    return ExcerptTrack(
        id=body.varint(),
        source_id=body.varint(),
        shift=body.signed(),
        start=body.signed() if read_flag(body) else None,
        end=body.signed() if read_flag(body) else None,
        added=read_flag(body),
    )


def read_count(body: ByteReader, name: str) -> int:
    return ranged(name, body.varint(), 0, 256)


def read_flag(body: ByteReader) -> bool:
    return bool(ranged(f"a flag in {body.name}", body.varint(), 0, 1))
