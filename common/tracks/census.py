"""What a pass over a stream's packets tells, which an output's header must know beforehand."""

from dataclasses import dataclass, field

from ..video import PLAIN, Display, FieldOrder, VideoFormat
from .contents import Form
from .packets import TrackPacket
from .takes import Take

MAX_KINDS = 16  # of forms or displays that are remembered
CONTIGUOUS = 100  # microseconds; times are rounded, so packets this close do touch


@dataclass
class TrackCensus:
    first: TrackPacket
    start: int  # of what is played
    end: int
    forms: list[Form] = field(default_factory=list)
    packets: int = 0
    size: int = 0  # bytes
    delay: int = 0  # microseconds decoded before the first that is played
    has_gaps: bool = False  # or overlaps, or splices
    is_spliced: bool = False  # as by a join: samples in mid-track are decoded and not played

    def add(self, packet: TrackPacket) -> None:
        start, end = packet.played
        if self.end == self.start:  # nothing has been played yet
            self.start = self.end = start
            self.delay += start - packet.time
        elif packet.trim_start:
            self.is_spliced = self.has_gaps = True
        is_played = end > start
        if is_played and abs(start - self.end) > CONTIGUOUS:
            self.has_gaps = True
        if is_played or not packet.form.rate:  # a subtitle may have no length
            self.end = max(self.end, end)
        self.packets += 1
        self.size += len(packet.data)
        if packet.form not in self.forms and len(self.forms) < MAX_KINDS:
            self.forms.append(packet.form)


@dataclass
class Census:
    tracks: dict[int, TrackCensus] = field(default_factory=dict)  # those with any packet
    displays: list[Display] = field(default_factory=list)
    takes: list[Take] = field(default_factory=list)  # in the order of time
    captioned_frames: int = 0
    last_frame: int = 0  # as in `Ending`

    def add_packet(self, packet: TrackPacket) -> None:
        if packet.track not in self.tracks:
            self.tracks[packet.track] = TrackCensus(packet, packet.time, packet.time)
        self.tracks[packet.track].add(packet)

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
