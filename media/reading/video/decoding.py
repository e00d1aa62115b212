"""Decodes a video stream as far as it can be decoded, and accounts for each of its packets."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import av
import av.logging
from av.error import FFmpegError

from ....common.errors import InputError
from ...inputs.ledger import Ledger
from ...libav.listening import Listening
from ..containers.packets import InputPacket
from ..damage import DamageTracker
from .dv import DV_CODEC, read_dv_packs
from .takes import Stamp

# These store only the order of decoding, and FFmpeg's guess at the rest stalls at both ends.
_UNTIMED_CONTAINERS = ("avi", "asf")
_TAIL = 3  # packets: a capture may end in a frame's first field, and inside its transport packet
_LONGEST_DELAY = 64  # packets between one and its frame
_LONGEST_GROUP = 600  # packets; a start that takes longer to give a picture is broken
_NO_PICTURE = 16  # bytes; so small a packet may only end a sequence, or repeat a frame
_MPEG_CODECS = ("mpeg1video", "mpeg2video")
# In other codecs a packet may be meant to give no frame.
_FRAME_FOR_EACH_PACKET = (*_MPEG_CODECS, "h264", "hevc", "vvc")
# Errors that FFmpeg's decoders log of sound streams, whose pictures are right all the same.
_HARMLESS = re.compile(r"mmco|co located POCs|number of reference frames|APP fields|\bSEI\b")
_SEQUENCE_HEADER = re.compile(rb"\0\0\x01\xb3(...)", re.DOTALL)  # MPEG-2's, and the size
_SEQUENCE_EXTENSION = re.compile(rb"\0\0\x01\xb5[\x10-\x1f](.)", re.DOTALL)
_SCAN_AND_CHROMA = 0x0E  # the bits of that byte
_HEADERS_SIZE = 256  # bytes that hold both, with their matrices


@dataclass(frozen=True)
class InputPicture:
    decoder: av.VideoCodecContext
    frame: av.VideoFrame
    time: int | None  # in the stream's ticks
    duration: int | None
    stamp: Stamp | None = None  # if its packet had one
    fields: tuple[av.VideoFrame, ...] = ()  # if it was woven from two


@dataclass(frozen=True, slots=True)
class _Sent:
    """A packet that has yet to give its frame."""

    time: int | None  # microseconds
    must_show: bool
    stamp: Stamp | None


def _mpeg_shape(packet: Any) -> tuple[bytes, int] | None:
    """What FFmpeg starts its decoder afresh for, if the packet has a sequence header."""
    head = bytes(memoryview(packet)[:_HEADERS_SIZE])
    header = _SEQUENCE_HEADER.search(head)
    extension = _SEQUENCE_EXTENSION.search(head)
    return header and (header[1], extension[1][0] & _SCAN_AND_CHROMA if extension else 0)


class PictureDecoder:
    """One pass. `stream` is that of the first packet."""

    def __init__(self, stream: av.VideoStream, name: str, ledger: Ledger, open_ended: bool):
        self._name = name
        self._ledger = ledger
        self._damage = DamageTracker(
            "the video has a damaged packet", ledger, _TAIL if open_ended else 0
        )
        format = stream.container.format.name
        self._is_timed_by_order = format in _UNTIMED_CONTAINERS
        self._trusts_flags = format != "mpegts"  # FFmpeg calls a packet corrupt at any join
        self._decoder: Any = None
        self._codec = ""
        self._shape: tuple[bytes, int] | None = None
        self._starts_with_key = False
        self._sent: dict[int, _Sent] = {}  # by the packets' numbers
        self._interlaced: deque[int] = deque(maxlen=2 * _LONGEST_DELAY)  # packets that gave such
        self._opening: list[int] = []  # the first two packets that gave frames
        self._start: int | None = None  # the first picture's time
        self._time: int | None = None  # the latest packet's
        self._slots: deque[int | None] = deque()
        self._delay = 0

    def pictures(self, packets: Iterable[InputPacket]) -> Iterator[InputPicture]:
        """At least one."""
        for number, item in enumerate(packets):
            if not number:
                self._starts_with_key = item.packet.is_keyframe
            yield from self._prepare_for(item)
            self._send(number, item)
            yield from self._decode(item.packet)
            self._settle(number - _LONGEST_DELAY)
            self._damage.count_packet()
        yield from self._decode(None)
        if not self._opening:
            raise InputError(f"{self._name} has no picture that can be decoded")
        self._settle(float("inf"))
        self._damage.finish()

    def _prepare_for(self, item: InputPacket) -> Iterator[InputPicture]:
        """Gives the pictures that the decoder would drop at a change of codec or shape."""
        if item.codec != self._codec:
            yield from self._decode(None)
            self._codec = item.codec
            self._decoder = item.decoder
            if self._decoder:
                # With more threads, what FFmpeg makes of a damaged picture differs from run to run.
                self._decoder.thread_count = 1
                self._decoder.copy_opaque = True
        if item.codec in _MPEG_CODECS and (shape := _mpeg_shape(item.packet)):
            if self._shape not in (None, shape):
                yield from self._decode(None)
                self._decoder.flush_buffers()
            self._shape = shape

    def _send(self, number: int, item: InputPacket) -> None:
        packet = item.packet
        packet.opaque = number
        self._time = self._time if item.time is None else item.time
        is_owed = item.codec in _FRAME_FOR_EACH_PACKET or not self._decoder
        is_owed = is_owed or self._decoder.codec.intra_only
        must_show = is_owed and packet.size > _NO_PICTURE and not packet.is_discard
        stamp = read_dv_packs(packet) if item.codec == DV_CODEC else None
        self._sent[number] = _Sent(item.time, must_show, stamp)
        if packet.is_discard:
            self._ledger.oddity("has frames that its edit list hides, and they are left out")
        if packet.is_corrupt and self._trusts_flags:
            self._note_damage(self._time)
        self._slots.append(packet.dts)
        depth = self._decoder.reorder_depth if self._decoder else 0
        while len(self._slots) > depth + 1 and (self._opening or not self._starts_with_key):
            self._slots.popleft()  # its packet gave no frame

    def _decode(self, packet: av.Packet | None) -> Iterator[InputPicture]:
        """None drains the decoder."""
        if not self._decoder:
            return
        with Listening() as log:
            try:
                frames = self._decoder.decode(packet)
            except FFmpegError:
                frames = []
                self._note_damage(self._time)
        errors = (message for level, _, message in log if level <= av.logging.ERROR)
        if not all(map(_HARMLESS.search, errors)):
            self._note_damage(self._time)
        for frame in frames:
            yield self._picture_of(frame)

    def _picture_of(self, frame: av.VideoFrame) -> InputPicture:
        is_first = not self._opening
        number = frame.opaque if isinstance(frame.opaque, int) else min(self._sent, default=0)
        sent = self._sent.pop(number, None) or _Sent(self._time, False, None)
        self._opening = sorted({*self._opening, number})[:2]
        if frame.interlaced_frame:
            self._interlaced.append(number)
        if is_first:
            self._start = sent.time
            if not self._starts_with_key:
                self._note_late_start()
        if frame.is_corrupt:
            self._note_damage(sent.time)
        time = self._time_of(frame, is_first)
        return InputPicture(self._decoder, frame, time, frame.duration, sent.stamp)

    def _time_of(self, frame: av.VideoFrame, is_first: bool) -> int | None:
        slot = self._slots.popleft() if self._slots else None
        if not self._is_timed_by_order:
            return frame.best_effort_timestamp
        if slot is None:
            return None
        if is_first and frame.dts:  # players show each frame as late as the decoder gives the first
            self._delay = frame.dts - slot
        return slot + self._delay

    def _settle(self, before: float) -> None:
        """Judges the packets that have had their time, and gave no frame."""
        while self._sent and (number := next(iter(self._sent))) < before:
            sent = self._sent.pop(number)
            is_second_field = number - 1 in self._interlaced
            if not sent.must_show or is_second_field:
                continue
            if self._leads(number, sent):
                self._note_late_start()
            else:
                self._ledger.unreadable("video packets give no picture", sent.time)

    def _leads(self, number: int, sent: _Sent) -> bool:
        """Whether a packet needs pictures from before the capture began."""
        if not self._opening or number < self._opening[0]:
            return number < _LONGEST_GROUP
        if sent.time is not None and self._start is not None:
            return sent.time < self._start
        return number < self._opening[-1]

    def _note_late_start(self) -> None:
        self._ledger.oddity(
            "starts in mid-group; it is read from the first picture that can be decoded"
        )

    def _note_damage(self, time: int | None) -> None:
        if self._opening or self._starts_with_key:
            self._damage.add(time)
