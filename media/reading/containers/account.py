"""Sets what the demuxer gave against what the container says that it holds."""

import re

import av
import av.logging

from ....common.times import SECOND, clock
from ...audit.audit import Audit
from ...inputs.ledger import Ledger
from ...libav.listening import Log
from ...libav.logs import listing
from .catalogue import InputStream
from .opening import Part
from .packets import InputPacket

# How far the packets may end before the stated length. Walkers find the first two's cuts exactly.
_LENGTH_TOLERANCES = {"matroska": SECOND, "avi": SECOND}
_LENGTH_TOLERANCES |= dict.fromkeys(("flv", "asf", "mxf", "ivf"), SECOND // 4)
_PADDING, _PADDING_SHARE = 4096, 0.01  # that muxers leave between packets
_LONGEST_NUT_HEADERS = 1024  # bytes between two packets; NUT has no walker
_ENDS_APART = 150_000  # microseconds; a whole broadcast's or disc's sound ends nearer its pictures
_HARMLESS = re.compile(r"unable to compute the size of the last packet|[Ii]nvalid timestamps")
# Side data of packets that we use, that decoders pass on to frames, or that says nothing of note.
_ACCOUNTED_FOR = {
    "palette", "new_extradata", "param_change", "skip_samples", "mpegts_stream_id", "a53_cc", "afd",
    "quality_stats", "cpb_properties", "strings_metadata", "display_matrix", "stereo_3d", "prft",
    "mastering_display_metadata", "content_light_level", "spherical", "icc_profile",
    "dynamic_hdr10_plus", "s12m_timecode",
}  # fmt: skip
_SIDE_DATA_WORDS = {
    "webvtt_settings": "cue positions",
    "webvtt_identifier": "cue names",
    "subtitle_position": "cue positions",
    "matroska_block_additional": "block additions",
}


class Account:
    """Of one pass that sees the packets of all streams."""

    def __init__(
        self, video: InputStream, used: list[InputStream], audit: Audit, ledger: Ledger
    ) -> None:
        self._video = video
        self._used = {stream.index: stream for stream in used}
        self._audit = audit
        self._ledger = ledger
        self._bytes = 0
        self._packets = 0
        self._video_packets = 0
        self._format = ""
        self._ends: dict[int, int] = {}  # of each stream in this part, on the source's clock
        self._byte_end: int | None = None  # of the last packet
        self._errors: list[str] = []  # that were logged since the last packet
        self._time: int | None = None  # of the last video packet, on the mended clock

    def begin_part(self, part: Part) -> None:
        self._audit.stream_ids = {each for stream in self._used.values() for each in stream.ids}
        self._audit.start(part.format)
        self._format = part.format
        self._ends.clear()
        for text in _errors_in(part.log, part):  # they may lie anywhere in what was probed
            self._ledger.unreadable(text)

    def hear(self, log: Log, part: Part) -> None:
        self._errors += _errors_in(log, part)

    def fail(self, cause: str) -> None:
        self._errors.append(cause)

    def count(self, item: InputPacket) -> None:
        self._bytes += item.packet.size
        self._packets += 1
        if item.time is not None:
            self._note_end(item.index, item.time + item.duration)
        if self._format == "nut" and item.offset is not None:
            if item.offset - (self._byte_end or item.offset) > _LONGEST_NUT_HEADERS:
                self.fail(f"bytes before byte {item.offset:,} cannot be read")
            self._byte_end = item.offset + item.packet.size
        self._video_packets += item.index == self._video.index
        if stream := self._used.get(item.index):
            for side_data in item.packet.iter_sidedata():
                kind = str(side_data.data_type)
                if kind not in _ACCOUNTED_FOR:
                    what = _SIDE_DATA_WORDS.get(kind, f"side data '{kind}'")
                    self._ledger.left_out(f"the {what} of {stream}")

    def place(self, item: InputPacket) -> None:
        """Takes each video packet once its time is mended."""
        time = self._time if item.time is None else item.time
        if item.offset is not None:
            self._audit.reach(item.offset, time)
        self._enter_errors(time)
        self._time = time

    def end_part(self, part: Part) -> None:
        known = len(part.container.streams)
        for index, late in listing(part.container)[0].items():
            if index >= known and late.kind in ("video", "audio", "subtitle"):
                self._ledger.left_out(f"{late.kind} track {index}, which starts too late")
        stated = part.container.duration or 0  # in microseconds too
        end = max(self._ends.values(), default=0)
        if stated - end > _LENGTH_TOLERANCES.get(part.format, stated):
            text = f"it ends before its stated length of {clock(stated)}"
            self._ledger.unreadable(text, end, stated)
        unread = self._video.frames - self._video_packets
        if part.format == "mov" and unread > 0:  # they are cut off, or outside its edit list
            self._ledger.left_out(f"{unread:,} further frames that its index lists")

    def finish(self) -> None:
        self._enter_errors(self._time)
        self._audit.finish()
        if self._format in ("mpegts", "mpeg") and self._ends_apart():
            self._ledger.cut_off()
        facts = self._audit.window.facts
        if facts.least_packets > self._packets and not self._ledger.has_damage:
            self._ledger.unreadable(f"FFmpeg skips {facts.least_packets - self._packets:,} packets")
        media_bytes = facts.media_bytes
        unused = media_bytes - self._bytes
        if unused > _PADDING + _PADDING_SHARE * media_bytes:
            self._ledger.left_out(f"{unused:,} bytes of media that no track plays")

    def _note_end(self, index: int, end: int) -> None:
        """Frames come out of order, so the latest end counts, unless the clock has gone back."""
        known = self._ends.get(index, end)
        self._ends[index] = known if 0 < known - end < SECOND else end

    def _ends_apart(self) -> bool:
        """Sound lies some way from its pictures in a multiplex, so a cut leaves them unequal."""
        video = self._ends.get(self._video.index)
        sounds = [index for index, stream in self._used.items() if stream.kind == "audio"]
        ends = [self._ends[index] for index in sounds if index in self._ends]
        return bool(video and ends and min(abs(video - end) for end in ends) > _ENDS_APART)

    def _enter_errors(self, time: int | None) -> None:
        for text in self._errors:
            self._ledger.unreadable(text, time if self._time is None else self._time, time)
        self._errors.clear()


def _errors_in(log: Log, part: Part) -> list[str]:
    """The demuxer's own. Those of its parsers are met again in decoding."""
    return [
        f'FFmpeg says "{_without_paths(message)}"'
        for level, sender, message in log
        if level <= av.logging.ERROR
        and sender == part.container.format.name
        and not _HARMLESS.search(message)
    ]


def _without_paths(message: str) -> str:
    return re.sub(r"'[^']*[/\\][^']*'|\S*[/\\]\S*\.\w+", "...", message).strip().rstrip(".")
