"""Names a source, how it was read, and which part of it a file holds: fields of the provenance."""

from dataclasses import dataclass, field, replace
from fractions import Fraction

from ..errors import StreamError
from ..stream.varints import Cursor, folded, sized, sized_text, varints
from ..times import MAX_TIME
from ..video import FieldOrder
from .contents import MAX_NAME, MAX_TRACKS

DIGEST_SIZE = 8
_MAX_PART = 1 << 16  # bytes of an excerpt's fingerprint or reading
_RETIMED, _IVTC = 1, 2
_FIELD_ORDERS = (None, *FieldOrder)


@dataclass(frozen=True)
class Fingerprint:
    count: int  # of the bytes, frames, packets or samples that went in
    digest: bytes

    def __str__(self) -> str:
        return self.digest.hex()


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The user's say in how the source was read. A check must read it in the same way."""

    retimed: bool = False  # by --fps
    ivtc: bool = False
    field_order: FieldOrder | None = None
    pixel_format: str = ""  # of raw video
    # Each a frame's number; or microseconds, if its flag is set.
    start: tuple[int, bool] = (0, False)
    end: tuple[int, bool] | None = None
    crop: tuple[int, int, int, int] = (0, 0, 0, 0)  # as in `Display`, but the samples are gone
    pixel_aspect: Fraction | None = None  # by --aspect

    @property
    def is_excerpt(self) -> bool:
        return bool(self.start[0] or self.end or any(self.crop) or self.pixel_aspect)


@dataclass(frozen=True)
class TrackExcerpt:
    """Between two of this file's times, a track is one of the source's."""

    source_id: int
    shift: int = 0  # this file's time less the source's
    start: int | None = None  # None: nothing is cut off
    end: int | None = None
    is_added: bool = False  # by an edit, which gave it `source_id`; the source has no such track

    @property
    def origin(self) -> tuple[int, bool]:
        return self.source_id, self.is_added


@dataclass(frozen=True, kw_only=True)
class Excerpt:
    """A run of an edited file's frames, and where in a source it comes from."""

    source: Fingerprint | None  # names the source: that of its bytes, or else of its pictures
    reading: Reading
    frames: range  # in this file
    first_in_source: int = 0
    shift: int = 0  # this file's time less the source's
    tracks: dict[int, TrackExcerpt] = field(default_factory=dict)  # by their ids in this file
    dropped: tuple[int, ...] = ()  # the source's tracks that an edit took out

    @property
    def source_frames(self) -> range:
        return range(self.first_in_source, self.first_in_source + len(self.frames))


def pack_fingerprint(fingerprint: Fingerprint) -> bytes:
    return varints(fingerprint.count) + fingerprint.digest


def parse_fingerprint(body: Cursor) -> Fingerprint:
    count = body.number()
    digest = body.rest()[:DIGEST_SIZE]
    if len(digest) < DIGEST_SIZE:
        raise StreamError("a fingerprint is too short")
    return Fingerprint(count, digest)


def pack_reading(reading: Reading) -> bytes:
    flags = (_RETIMED if reading.retimed else 0) | (_IVTC if reading.ivtc else 0)
    order = _FIELD_ORDERS.index(reading.field_order)
    packed = varints(flags, order) + sized_text(reading.pixel_format, MAX_NAME)
    if not reading.is_excerpt:
        return packed
    end = reading.end or (0, False)
    aspect = reading.pixel_aspect.as_integer_ratio() if reading.pixel_aspect else (0, 0)
    return packed + varints(*reading.start, *end, *reading.crop, *aspect)


def parse_reading(body: Cursor) -> Reading:
    flags = body.number()
    reading = Reading(
        retimed=bool(flags & _RETIMED),
        ivtc=bool(flags & _IVTC),
        field_order=_FIELD_ORDERS[body.number(len(_FIELD_ORDERS) - 1)],
        pixel_format=body.text(MAX_NAME),
    )
    if not body.more:
        return reading
    start, end = ((body.number(), bool(body.number(1))) for _ in range(2))
    left, right, top, bottom = (body.number() for _ in range(4))
    width, height = body.number(), body.number()
    return replace(
        reading,
        start=start,
        end=end if end[0] else None,
        crop=(left, right, top, bottom),
        pixel_aspect=Fraction(width, height) if width and height else None,
    )


def pack_excerpt(excerpt: Excerpt) -> bytes:
    frames = excerpt.frames
    packed = sized(pack_fingerprint(excerpt.source) if excerpt.source else b"")
    packed += sized(pack_reading(excerpt.reading))
    packed += varints(frames.start, len(frames), excerpt.first_in_source, folded(excerpt.shift))
    packed += varints(len(excerpt.tracks))
    for number, track in excerpt.tracks.items():
        packed += varints(number, track.source_id, folded(track.shift))
        for border in (track.start, track.end):
            packed += varints(0) if border is None else varints(1, folded(border))
        packed += varints(track.is_added)
    return packed + varints(len(excerpt.dropped), *excerpt.dropped)


def parse_excerpt(body: Cursor) -> Excerpt:
    def inner() -> Cursor:
        return Cursor(body.sized(_MAX_PART), "an excerpt")

    def border() -> int | None:
        return body.signed() if body.number(1) else None

    def track() -> TrackExcerpt:
        return TrackExcerpt(body.number(), body.signed(), border(), border(), bool(body.number(1)))

    source = inner()
    reading = parse_reading(inner())
    first = body.number(MAX_TIME)
    frames = range(first, first + body.number(MAX_TIME))
    first_in_source = body.number(MAX_TIME)
    shift = body.signed()
    tracks = {body.number(): track() for _ in range(body.number(MAX_TRACKS))}
    return Excerpt(
        source=parse_fingerprint(source) if source.more else None,
        reading=reading,
        frames=frames,
        first_in_source=first_in_source,
        shift=shift,
        tracks=tracks,
        dropped=tuple(body.number() for _ in range(body.number(MAX_TRACKS))),
    )
