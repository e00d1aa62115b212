"""What a pass over a stream's packets tells, which an output's header must know beforehand."""

from dataclasses import dataclass, field

from ..video import PLAIN, Display, FieldOrder, VideoFormat
from .contents import Form
from .packets import TrackPacket
from .takes import Take

MAX_KINDS = 16  # of forms or displays that are remembered
CONTIGUOUS = 100  # microseconds; times are rounded, so pieces this close do touch


@dataclass
class TrackCensus:
    first: TrackPacket
    start: int  # of what is played
    end: int
    forms: list[Form] = field(default_factory=list)
    pieces: int = 0
    size: int = 0  # bytes
    delay: int = 0  # microseconds decoded before the first that is played
    has_gaps: bool = False  # or overlaps

    def add(self, piece: TrackPacket) -> None:
        start, end = piece.played
        if self.end == self.start:  # nothing has been played yet
            self.start = self.end = start
            self.delay += start - piece.time
        self.has_gaps |= abs(start - self.end) > CONTIGUOUS and end > start
        self.end = max(self.end, end) if end > start or not piece.form.rate else self.end
        self.pieces, self.size = self.pieces + 1, self.size + len(piece.data)
        if piece.form not in self.forms and len(self.forms) < MAX_KINDS:
            self.forms.append(piece.form)


@dataclass
class Census:
    tracks: dict[int, TrackCensus] = field(default_factory=dict)  # those with any piece
    displays: list[Display] = field(default_factory=list)
    takes: list[Take] = field(default_factory=list)  # in the order of time
    captioned_frames: int = 0
    last_frame: int = 0  # as in `Ending`

    def add_packet(self, piece: TrackPacket) -> None:
        if piece.track not in self.tracks:
            self.tracks[piece.track] = TrackCensus(piece, piece.time, piece.time)
        self.tracks[piece.track].add(piece)

    def add_take(self, take: Take) -> None:
        """A stream repeats the current take at each key frame."""
        if not self.takes or take.time > self.takes[-1].time:
            self.takes.append(take)

    def add_frame(self, display: Display = PLAIN, captions: bytes = b"") -> None:
        self.captioned_frames += bool(captions)
        if display not in self.displays and len(self.displays) < MAX_KINDS:
            self.displays.append(display)

    def combed_scan(self, format: VideoFormat) -> FieldOrder:
        """The first interlaced scan among the frames, if there is one."""
        scans = (format.field_order, *(shown.field_order for shown in self.displays))
        combed = (scan for scan in scans if scan not in (None, FieldOrder.PROGRESSIVE))
        return next(combed, None) or FieldOrder.PROGRESSIVE

    def varies(self, *names: str) -> bool:
        """Whether the frames differ in any of these fields of `Display`."""
        return len({tuple(getattr(shown, n) for n in names) for shown in self.displays}) > 1
