"""A movie's subtitles: copied, or as plain text where the container lacks their codec."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import av

from ....common.tracks.contents import Track
from ....common.tracks.packets import TrackPacket
from ...libav.subtitles import TEXT_CODECS, TextDecoder
from ..streams import blank_stream
from ..target import MuxTarget
from .copying import TrackWriter

_CLOCK = 1000  # ticks per second
_TICK = 1000  # microseconds
_UNTIMED_CUE = 4_000_000  # microseconds at most, for a cue that lasts until the next
_LONGEST_TEXT = 0xFFFF  # bytes in one of MP4's samples
_IN_MATROSKA = ("subrip", "ass", "webvtt", "dvd_subtitle", "dvb_subtitle")
_PLAIN_STYLE = bytes.fromhex(  # a tx3g sample entry: white, centred at the bottom, in Serif
    "00000000 01ff 00000000 0000000000000000 00000000 0001 00 12 ffffffff"
    "00000012 66746162 0001 0001 05 5365726966"
)


def open_subtitles(target: MuxTarget, track: Track) -> TrackWriter | None:
    """None if the container cannot hold them in any form."""
    if track.codec in (_IN_MATROSKA if target.is_matroska else ("mov_text",)):
        stream = blank_stream(target.container, track.codec)
        if track.form.setup:
            stream.codec_context.extradata = track.form.setup
        return TrackWriter(target, stream, track, _CLOCK)
    if track.codec == "hdmv_pgs_subtitle" and target.is_matroska:
        return TrackWriter(target, target.container.add_mux_stream(track.codec), track, _CLOCK)
    if track.codec in TEXT_CODECS:
        target.convert(f"{track} becomes plain text")
        return _SubRip(target, track) if target.is_matroska else _TimedText(target, track)
    return None


def _text_decoder(target: MuxTarget, track: Track) -> TextDecoder:
    notice = f"{track} has text that is not UTF-8, which is read as Windows-1252"
    return TextDecoder(track, on_old_text=lambda: target.convert(notice))


class _SubRip(TrackWriter):
    def __init__(self, target: MuxTarget, track: Track) -> None:
        super().__init__(target, blank_stream(target.container, "subrip"), track, _CLOCK)
        self._decoder = _text_decoder(target, track)

    def write(self, packet: TrackPacket) -> Iterator[av.Packet]:
        return super().write(replace(packet, data=self._decoder.words(packet).encode()))


class _TimedText(TrackWriter):
    """MP4 shows one sample at a time. So each start or end of a cue begins a new sample, which has
    the words of all the cues that are then on screen.
    """

    def __init__(self, target: MuxTarget, track: Track) -> None:
        stream = blank_stream(target.container, "mov_text")
        stream.codec_context.extradata = _PLAIN_STYLE
        super().__init__(target, stream, track, _CLOCK)
        self._decoder = _text_decoder(target, track)
        self._on_screen: list[TrackPacket] = []  # with their words as data
        self._written_to = target.origin

    def write(self, packet: TrackPacket) -> Iterator[av.Packet]:
        yield from self._copied(self._samples_before(packet.time))
        self._on_screen = [cue for cue in self._on_screen if cue.duration]
        self._written_to = max(self._written_to, packet.time)
        if words := self._decoder.words(packet):
            self._on_screen.append(replace(packet, data=words.encode()))

    def finish(self) -> Iterator[av.Packet]:
        return self._copied(self._samples_before(inf))

    def _samples_before(self, limit: float) -> Iterator[TrackPacket]:
        while self._written_to < limit:
            start = self._written_to
            self._on_screen = [cue for cue in self._on_screen if _end_of(cue) > start]
            if not self._on_screen:
                return
            end = int(min(limit, *map(_end_of, self._on_screen)))
            self._written_to = end
            if end - start >= _TICK:
                data = _sample([cue.data for cue in self._on_screen])
                yield replace(self._on_screen[0], time=start, duration=end - start, data=data)


def _end_of(cue: TrackPacket) -> int:
    return cue.time + (cue.duration or _UNTIMED_CUE)


def _sample(texts: list[bytes]) -> bytes:
    """Styled subtitles often draw the same words in several layers; they stand once."""
    text = b"\n".join(dict.fromkeys(texts))
    text = text[:_LONGEST_TEXT].decode(errors="ignore").encode()  # whole characters
    return len(text).to_bytes(2) + text
