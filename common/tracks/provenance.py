"""What a file was made from, and what it lacks of that. See docs/format/provenance.md."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum, IntFlag
from functools import reduce
from operator import or_
from typing import Any

from ..errors import StreamError
from ..stream.varints import Cursor, folded, sized, sized_text, varints
from ..times import MAX_TIME, clock
from .contents import Track
from .origins import (
    Excerpt,
    Fingerprint,
    Reading,
    TrackExcerpt,
    pack_excerpt,
    pack_fingerprint,
    pack_reading,
    parse_excerpt,
    parse_fingerprint,
    parse_reading,
)

__all__ = [
    "Changed",
    "Concern",
    "Edit",
    "Excerpt",
    "Fingerprint",
    "Provenance",
    "Reading",
    "Remark",
    "TrackExcerpt",
    "TrackFingerprint",
]

MAX_PROVENANCE = 1 << 22  # bytes
MAX_REMARK = 1024  # bytes of text


class Concern(IntEnum):
    """How a remark bears on the copy, from the mildest up."""

    ODDITY = 0  # nothing is lost
    CUT_OFF = 1  # a source that states no length ends abruptly
    CHANGED = 2  # kept, but converted with loss
    LEFT_OUT = 3  # readable, but not in the file
    UNREADABLE = 4  # damaged or absent in the source

    @property
    def words(self) -> str:
        return ("noted", "cut off", "changed", "not kept", "lost")[self]


@dataclass(frozen=True)
class Remark:
    concern: Concern
    text: str
    span: tuple[int, int] | None = None  # its first and last microsecond, if it has a place

    def __str__(self) -> str:
        if self.span is None:
            return self.text
        start, end = map(clock, self.span)
        if start == end:
            return f"{self.text} at {start}"
        return f"{self.text}, from {start} to {end}"

    def with_concern(self) -> str:
        is_plain = self.concern in (Concern.ODDITY, Concern.CUT_OFF)  # their text says it all
        return str(self) if is_plain else f"{self.concern.words}: {self}"


@dataclass(frozen=True)
class TrackFingerprint:
    fingerprint: Fingerprint
    exact: bool  # whether the stored track should give the same one


class Changed(IntFlag):
    """What an edit has made unlike the source."""

    NOTHING = 0
    FRAMES = 1  # which ones there are, and with them the length of all tracks
    DISPLAY = 2  # aspect, crop, rotation or colour tags
    TAGS = 4
    CHAPTERS = 8
    TAKES = 16  # or the timecode
    TRACK_LABELS = 32


@dataclass(frozen=True)
class Edit(Remark):
    """One step of a file's history."""

    changed: Changed = Changed.NOTHING

    def __str__(self) -> str:
        return f"edited: {self.text}"


class _Field(IntEnum):
    SOURCE = 1
    PICTURES = 2
    TRACK = 3
    REMARK = 4
    STAND_INS = 5
    READING = 6
    REPAIRED = 7
    EDIT = 8
    EXCERPT = 9
    LEFT_OUT = 10


@dataclass(frozen=True, kw_only=True)
class Provenance:
    source: Fingerprint | None = None  # of its bytes, if all of them were read
    pictures: Fingerprint | None = None
    tracks: dict[int, TrackFingerprint] = field(default_factory=dict)  # by id
    remarks: tuple[Remark, ...] = ()
    stand_ins: tuple[range, ...] = ()  # the frames that a repair made up
    # How many lost frames a repair left out, by the number of the frame that they stood before.
    left_out: dict[int, int] = field(default_factory=dict)
    is_repaired: bool = False  # after damage, so that it may not give its fingerprints
    reading: Reading = field(default_factory=Reading)
    edits: tuple[Edit, ...] = ()  # the earliest first
    excerpts: tuple[Excerpt, ...] = ()  # none until it is edited, or frames are left out

    @property
    def changed(self) -> Changed:
        return reduce(or_, (edit.changed for edit in self.edits), Changed.NOTHING)

    def is_added(self, track: Track) -> bool:
        """By an edit, so that it is no part of the source."""
        own = [each.tracks[track.id] for each in self.excerpts if track.id in each.tracks]
        return bool(own) and all(each.is_added for each in own)

    def excerpts_of(self, frames: int, tracks: Iterable[Track]) -> tuple[Excerpt, ...]:
        """A file that has none is one excerpt, of all its frames and tracks."""
        whole = Excerpt(
            source=None if self.left_out else self.source or self.pictures,
            reading=self.reading,
            frames=range(frames),
            tracks={track.id: TrackExcerpt(track.id) for track in tracks},
        )
        return self.excerpts or (whole,)

    def all_remarks(self) -> tuple[Remark, ...]:
        """With one for the stand-ins, and the edits."""
        if not self.stand_ins:
            return *self.remarks, *self.edits
        names = (
            f"{run.start}-{run.stop - 1}" if len(run) > 1 else str(run.start)
            for run in self.stand_ins
        )
        text = f"these frames were lost, and are stand-ins: {', '.join(names)}"
        return Remark(Concern.UNREADABLE, text), *self.remarks, *self.edits

    def is_all_there(self) -> bool:
        """Whether nothing of the source is unaccounted for. Coding may still have lost detail."""
        are_harmless = all(remark.concern is Concern.ODDITY for remark in self.all_remarks())
        return are_harmless and not self.left_out

    def to_bytes(self) -> bytes:
        return b"".join(varints(kind) + sized(body) for kind, body in self._fields())

    def _fields(self) -> Iterator[tuple[_Field, bytes]]:
        if self.source:
            yield _Field.SOURCE, pack_fingerprint(self.source)
        if self.pictures:
            yield _Field.PICTURES, pack_fingerprint(self.pictures)
        for number, track in self.tracks.items():
            yield _Field.TRACK, varints(number, track.exact) + pack_fingerprint(track.fingerprint)
        for remark in self.remarks:
            yield _Field.REMARK, _pack_remark(remark)
        for frames in self.stand_ins:
            yield _Field.STAND_INS, varints(frames.start, len(frames))
        for number, count in self.left_out.items():
            yield _Field.LEFT_OUT, varints(number, count)
        if self.reading != Reading():
            yield _Field.READING, pack_reading(self.reading)
        if self.is_repaired:
            yield _Field.REPAIRED, b""
        for edit in self.edits:
            yield _Field.EDIT, varints(edit.changed) + _pack_remark(edit)
        for excerpt in self.excerpts:
            yield _Field.EXCERPT, pack_excerpt(excerpt)

    @classmethod
    def parse(cls, payload: bytes) -> "Provenance":
        """Unknown fields are left for later releases."""
        if len(payload) > MAX_PROVENANCE:
            raise StreamError(f"the provenance is past the limit of {MAX_PROVENANCE} bytes")
        single: dict[str, Any] = {}
        tracks: dict[int, TrackFingerprint] = {}
        remarks: list[Remark] = []
        stand_ins: list[range] = []
        left_out: dict[int, int] = {}
        edits: list[Edit] = []
        excerpts: list[Excerpt] = []
        cursor = Cursor(payload, "the provenance")
        while cursor.more:
            kind = cursor.number()
            body = Cursor(cursor.sized(MAX_PROVENANCE), "a field of the provenance")
            if kind == _Field.SOURCE:
                single["source"] = parse_fingerprint(body)
            elif kind == _Field.PICTURES:
                single["pictures"] = parse_fingerprint(body)
            elif kind == _Field.TRACK:
                number = body.number()
                exact = bool(body.number(1))
                tracks[number] = TrackFingerprint(parse_fingerprint(body), exact)
            elif kind == _Field.REMARK:
                remarks.append(_parse_remark(body))
            elif kind == _Field.STAND_INS:
                first = body.number(MAX_TIME)
                stand_ins.append(range(first, first + body.number(MAX_TIME)))
            elif kind == _Field.LEFT_OUT:
                number = body.number(MAX_TIME)
                left_out[number] = body.number(MAX_TIME)
            elif kind == _Field.READING:
                single["reading"] = parse_reading(body)
            elif kind == _Field.REPAIRED:
                single["is_repaired"] = True
            elif kind == _Field.EDIT:
                edits.append(_parse_edit(body))
            elif kind == _Field.EXCERPT:
                excerpts.append(parse_excerpt(body))
        return cls(
            tracks=tracks,
            remarks=tuple(remarks),
            stand_ins=tuple(stand_ins),
            left_out=left_out,
            edits=tuple(edits),
            excerpts=tuple(excerpts),
            **single,
        )


def _pack_remark(remark: Remark) -> bytes:
    times = [folded(max(-MAX_TIME, min(time, MAX_TIME))) for time in remark.span or ()]
    return varints(remark.concern, bool(times), *times) + sized_text(remark.text, MAX_REMARK)


def _parse_remark(body: Cursor) -> Remark:
    # A concern that a later release adds is taken for the worst, so that it never passes as exact.
    concern = Concern(min(body.number(), max(Concern)))
    span = (body.signed(MAX_TIME), body.signed(MAX_TIME)) if body.number(1) else None
    return Remark(concern, body.text(MAX_REMARK), span)


def _parse_edit(body: Cursor) -> Edit:
    changed = Changed(body.number())
    remark = _parse_remark(body)
    return Edit(remark.concern, remark.text, changed=changed)
