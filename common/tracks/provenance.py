"""What a file was made from, and what it lacks of that. See docs/format/provenance.md."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from ..errors import StreamError
from ..stream.varints import Cursor, folded, sized, varints
from ..times import MAX_TIME, clock
from ..video import FieldOrder

MAX_PROVENANCE = 1 << 22  # bytes
MAX_REMARK = 1024  # bytes of text
DIGEST_SIZE = 8


@dataclass(frozen=True)
class Fingerprint:
    count: int  # of the bytes, frames, packets or samples that went in
    digest: bytes

    def __str__(self) -> str:
        return self.digest.hex()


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


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The user's say in how the source was read. A check must read it in the same way."""

    retimed: bool = False  # by --fps
    ivtc: bool = False
    field_order: FieldOrder | None = None
    pixel_format: str = ""  # of raw video


class _Field(IntEnum):
    SOURCE = 1
    PICTURES = 2
    TRACK = 3
    REMARK = 4
    STAND_INS = 5
    READING = 6
    REPAIRED = 7


_RETIMED, _IVTC = 1, 2
_FIELD_ORDERS = (None, *FieldOrder)


@dataclass(frozen=True, kw_only=True)
class Provenance:
    source: Fingerprint | None = None  # of its bytes, if all of them were read
    pictures: Fingerprint | None = None
    tracks: dict[int, TrackFingerprint] = field(default_factory=dict)  # by id
    remarks: tuple[Remark, ...] = ()
    stand_ins: tuple[range, ...] = ()  # the frames that a repair made up
    is_repaired: bool = False  # after damage, so that it may not give its fingerprints
    reading: Reading = Reading()

    def all_remarks(self) -> tuple[Remark, ...]:
        """With one for the stand-ins."""
        if not self.stand_ins:
            return self.remarks
        names = (
            f"{run.start}-{run.stop - 1}" if len(run) > 1 else str(run.start)
            for run in self.stand_ins
        )
        text = f"these frames were lost, and are stand-ins: {', '.join(names)}"
        return Remark(Concern.UNREADABLE, text), *self.remarks

    def is_all_there(self) -> bool:
        """Whether nothing of the source is unaccounted for. Coding may still have lost detail."""
        return all(remark.concern is Concern.ODDITY for remark in self.all_remarks())

    def to_bytes(self) -> bytes:
        return b"".join(varints(kind) + sized(body) for kind, body in self._fields())

    def _fields(self) -> Iterator[tuple[_Field, bytes]]:
        if self.source:
            yield _Field.SOURCE, _pack_fingerprint(self.source)
        if self.pictures:
            yield _Field.PICTURES, _pack_fingerprint(self.pictures)
        for number, track in self.tracks.items():
            yield _Field.TRACK, varints(number, track.exact) + _pack_fingerprint(track.fingerprint)
        for remark in self.remarks:
            yield _Field.REMARK, _pack_remark(remark)
        for frames in self.stand_ins:
            yield _Field.STAND_INS, varints(frames.start, len(frames))
        if self.reading != Reading():
            yield _Field.READING, _pack_reading(self.reading)
        if self.is_repaired:
            yield _Field.REPAIRED, b""

    @classmethod
    def parse(cls, payload: bytes) -> "Provenance":
        """Unknown fields are left for later releases."""
        if len(payload) > MAX_PROVENANCE:
            raise StreamError(f"the provenance is past the limit of {MAX_PROVENANCE} bytes")
        single: dict[str, Any] = {}
        tracks: dict[int, TrackFingerprint] = {}
        remarks: list[Remark] = []
        stand_ins: list[range] = []
        cursor = Cursor(payload, "the provenance")
        while cursor.more:
            kind = cursor.number()
            body = Cursor(cursor.sized(MAX_PROVENANCE), "a field of the provenance")
            if kind == _Field.SOURCE:
                single["source"] = _parse_fingerprint(body)
            elif kind == _Field.PICTURES:
                single["pictures"] = _parse_fingerprint(body)
            elif kind == _Field.TRACK:
                number = body.number()
                exact = bool(body.number(1))
                tracks[number] = TrackFingerprint(_parse_fingerprint(body), exact)
            elif kind == _Field.REMARK:
                remarks.append(_parse_remark(body))
            elif kind == _Field.STAND_INS:
                first = body.number(MAX_TIME)
                stand_ins.append(range(first, first + body.number(MAX_TIME)))
            elif kind == _Field.READING:
                single["reading"] = _parse_reading(body)
            elif kind == _Field.REPAIRED:
                single["is_repaired"] = True
        return cls(tracks=tracks, remarks=tuple(remarks), stand_ins=tuple(stand_ins), **single)


def _pack_fingerprint(fingerprint: Fingerprint) -> bytes:
    return varints(fingerprint.count) + fingerprint.digest


def _parse_fingerprint(body: Cursor) -> Fingerprint:
    count = body.number()
    digest = body.rest()[:DIGEST_SIZE]
    if len(digest) < DIGEST_SIZE:
        raise StreamError("a fingerprint is too short")
    return Fingerprint(count, digest)


def _pack_remark(remark: Remark) -> bytes:
    times = [folded(max(-MAX_TIME, min(time, MAX_TIME))) for time in remark.span or ()]
    text = remark.text.encode(errors="replace")[:MAX_REMARK]
    return varints(remark.concern, bool(times), *times) + sized(text)


def _parse_remark(body: Cursor) -> Remark:
    # A concern that a later release adds is taken for the worst, so that it never passes as exact.
    concern = Concern(min(body.number(), max(Concern)))
    span = (body.signed(MAX_TIME), body.signed(MAX_TIME)) if body.number(1) else None
    return Remark(concern, body.sized(MAX_REMARK).decode(errors="replace"), span)


def _pack_reading(reading: Reading) -> bytes:
    flags = (_RETIMED if reading.retimed else 0) | (_IVTC if reading.ivtc else 0)
    order = _FIELD_ORDERS.index(reading.field_order)
    return varints(flags, order) + sized(reading.pixel_format.encode())


def _parse_reading(body: Cursor) -> Reading:
    flags = body.number()
    return Reading(
        retimed=bool(flags & _RETIMED),
        ivtc=bool(flags & _IVTC),
        field_order=_FIELD_ORDERS[body.number(len(_FIELD_ORDERS) - 1)],
        pixel_format=body.sized(MAX_REMARK).decode(errors="replace"),
    )
