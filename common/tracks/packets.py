"""The packets of a track, and the packet that ends all tracks."""

from dataclasses import dataclass, field, replace

from ..errors import StreamError
from ..stream.varints import Cursor, folded, sized, varints
from ..times import MAX_TIME, SECOND
from .contents import MAX_SETUP, MAX_TRACKS, Form, Track

MAX_TRACK_PACKET = 1 << 24  # bytes
MAX_TRIM = 1 << 30  # samples; more than any packet holds, whatever duration it states
_TRIMMED, _OWN_FORM, _BROKEN = 1, 2, 4
_ROUNDING = 2  # microseconds by which two rounded times of one moment may differ


@dataclass(frozen=True, kw_only=True, slots=True)
class TrackPacket:
    """One packet of a track's codec."""

    track: int
    time: int  # microseconds, of the first sample that it decodes to
    duration: int  # of all that it decodes to
    data: bytes = field(repr=False)
    form: Form
    trim_start: int = 0  # samples that are decoded but not played: the codec's delay, or a cut
    trim_end: int = 0
    broken: bool = False  # the source had it so, and it cannot be decoded
    serial: int = 0  # counts the track's packets, so that a lost one shows
    offset: int = field(default=0, compare=False)  # of its packet, once it has been read

    @property
    def end(self) -> int:
        return self.time + self.duration

    @property
    def played(self) -> tuple[int, int]:
        """Its start and end, less the trims."""
        per_sample = SECOND / self.form.rate if self.form.rate else 0
        start = self.time + round(self.trim_start * per_sample)
        end = self.end - round(self.trim_end * per_sample)
        return start, end if end - start > per_sample / 2 else start

    def within(self, start: int | None, end: int | None) -> "TrackPacket":
        """The packet, with nothing played outside these times."""
        early = max(start - self.time, 0) if start is not None else 0
        late = max(self.end - end, 0) if end is not None else 0
        if not (early or late):
            return self
        if not self.form.rate:
            return replace(self, time=self.time + early, duration=self.duration - early - late)
        count = round(self.duration * self.form.rate / SECOND)
        played = range(self.trim_start, count - self.trim_end)
        first = self._sample_at(early, played) if early else 0
        after = self._sample_at(self.duration - late, played) if late else count
        return replace(
            self,
            trim_start=max(self.trim_start, min(first, count, MAX_TRIM)),
            trim_end=max(self.trim_end, min(count - after, count, MAX_TRIM)),
        )

    def _sample_at(self, offset: int, played: range) -> int:
        """Both sides of a cut count from the packet's start, so that each sample goes to one.

        An earlier cut at the same time has left an edge within half a sample, and that stays.
        """
        place = offset * self.form.rate / SECOND
        reach = 0.5 + _ROUNDING * self.form.rate / SECOND
        edges = (edge for edge in (played.start, played.stop) if abs(place - edge) <= reach)
        return next(edges, round(place))

    def moved(self, shift: int, track: int | None = None) -> "TrackPacket":
        """So many microseconds later, and perhaps in another track."""
        return replace(self, time=self.time + shift, track=self.track if track is None else track)

    def to_bytes(self, track: Track) -> bytes:
        flags = _BROKEN if self.broken else 0
        optional = b""
        if self.trim_start or self.trim_end:
            flags |= _TRIMMED
            optional += varints(self.trim_start, self.trim_end)
        form = self.form
        if form != track.form:
            flags |= _OWN_FORM
            optional += varints(form.rate, form.channels, form.mask) + sized(form.setup)
        head = varints(self.track, self.serial, flags, folded(self.time), self.duration)
        return head + optional + self.data

    @classmethod
    def parse(
        cls, payload: bytes, tracks: dict[int, Track], offset: int = 0
    ) -> "TrackPacket | None":
        """None for a packet of any other track than these."""
        cursor = Cursor(payload, "a track's packet")
        if (track := tracks.get(cursor.number())) is None:
            return None
        serial = cursor.number()
        flags = cursor.number()
        time = cursor.signed(MAX_TIME)
        duration = cursor.number(MAX_TIME)
        form = track.form
        trims = (cursor.number(MAX_TRIM), cursor.number(MAX_TRIM)) if flags & _TRIMMED else (0, 0)
        if flags & _OWN_FORM:
            form = Form(cursor.number(), cursor.number(), cursor.number(), cursor.sized(MAX_SETUP))
            if form.is_sound != track.form.is_sound or (form.rate and not form.is_sound):
                raise StreamError("a track's packet has an impossible rate or channel layout")
        if len(data := cursor.rest()) > MAX_TRACK_PACKET:
            raise StreamError(f"a track's packet is past the limit of {MAX_TRACK_PACKET} bytes")
        return cls(
            track=track.id,
            serial=serial,
            time=time,
            duration=duration,
            data=data,
            form=form,
            trim_start=trims[0],
            trim_end=trims[1],
            broken=bool(flags & _BROKEN),
            offset=offset,
        )


@dataclass(frozen=True)
class Ending:
    last_frame: int = 0  # its length in microseconds; 0: one period of the frame rate
    counts: dict[int, int] = field(default_factory=dict)  # of each track's packets

    def to_bytes(self) -> bytes:
        pairs = (value for pair in self.counts.items() for value in pair)
        return varints(self.last_frame, len(self.counts), *pairs)

    @classmethod
    def parse(cls, payload: bytes) -> "Ending":
        cursor = Cursor(payload, "the tracks' ending")
        last_frame = cursor.number(MAX_TIME)
        tracks = cursor.number(MAX_TRACKS)
        return cls(last_frame, {cursor.number(): cursor.number() for _ in range(tracks)})
