"""The sound and subtitles of a movie: copied where the container and its players take them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import av
import av.container

from ...common.times import SECOND
from ...common.tracks.census import TrackCensus
from ...common.tracks.contents import AUDIO, Form, Track
from ...common.tracks.packets import TrackPacket
from ..libav.packets import padded_packet, trim_end
from ..libav.subtitles import TEXT_CODECS, TextDecoder
from ..sound import layouts
from ..sound.decoding import KNOWN, PCM, SoundDecoder
from ..sound.encoding import SoundCoding, SoundEncoder, sample_of
from . import adts
from .streams import blank_stream, label

_SELF_DESCRIBING = ("ac3", "eac3", "mp2", "mp3", "dts", "truehd")  # players follow their changes
_NOT_IN_MATROSKA = ("aac_latm", "mp1", "amr_nb", "amr_wb", "tta")
_MATROSKA_SUBTITLES = ("subrip", "ass", "webvtt", "dvd_subtitle", "dvb_subtitle")
_PLAIN_TEXT = bytes.fromhex(  # a tx3g sample entry: white, centred at the bottom, in Serif
    "00000000 01ff 00000000 0000000000000000 00000000 0001 00 12 ffffffff"
    "00000012 66746162 0001 0001 05 5365726966"
)


class TrackWriter:
    """Copies pieces to a stream. The output's time 0 is `origin`; `delay` is Matroska's."""

    def __init__(self, stream: Any, track: Track, origin: int, rate: int) -> None:
        self.stream, self.delay = stream, 0
        self._origin, self._tick = origin, Fraction(1, rate)
        self._last: int | None = None
        self._in_matroska = stream.container.format.name == "matroska"
        # The muxer fills the pauses between MP4's cues by itself.
        self._empty = (b"", b"\0\0") if track.codec == "mov_text" else (b"",)
        stream.time_base = self._tick
        label(stream, track.tags, track.flags)

    def write(self, piece: TrackPacket) -> Iterator[av.Packet]:
        return self._packets([piece])

    def finish(self) -> Iterator[av.Packet]:
        yield from ()

    def _packets(self, pieces: Iterable[TrackPacket]) -> Iterator[av.Packet]:
        for piece in filter(lambda piece: piece.data not in self._empty, pieces):
            packet, shift = padded_packet(piece.data), self.delay - self._origin
            end = piece.end if self._in_matroska else piece.played[1]
            start, end = (round((time + shift) / self._tick / SECOND) for time in (piece.time, end))
            if self._last is not None:
                start = max(start, self._last + (not self._in_matroska))
            self._last = start = max(start, 0) if self._in_matroska else start
            packet.pts, packet.dts, packet.duration = start, start, max(end - start, 0)
            packet.stream, packet.time_base, packet.is_keyframe = self.stream, self._tick, True
            if piece.trim_end and self._in_matroska:
                trim_end(packet, piece.trim_end)
            yield packet


class _UnframedAac(TrackWriter):
    """FFmpeg would unframe it too, but would then write into the header that we have patched."""

    def write(self, piece: TrackPacket) -> Iterator[av.Packet]:
        return super().write(replace(piece, data=adts.unframed(piece.data)))


class _ConvertedSound(TrackWriter):
    def __init__(
        self,
        container: av.container.OutputContainer,
        track: Track,
        origin: int,
        coding: SoundCoding,
        form: Form,
        report: Callable[[TrackPacket], None],
    ) -> None:
        coded = coding.open(coding.form_for(form))[1]
        super().__init__(_sound_stream(container, coding.codec, coded), track, origin, coded.rate)
        self._decoder, self._encoder = SoundDecoder(track, report), SoundEncoder(0, coding, form)

    def write(self, piece: TrackPacket) -> Iterator[av.Packet]:
        block = self._decoder.decode(piece)
        return self._packets(self._encoder.push(block) if block else ())

    def finish(self) -> Iterator[av.Packet]:
        return self._packets(self._encoder.finish())


class _PlainText(TrackWriter):
    """Cues that start together become one, since MP4 shows only one at a time."""

    def __init__(self, container: av.container.OutputContainer, track: Track, origin: int) -> None:
        self._counted = container.format.name != "matroska"
        stream = blank_stream(container, "mov_text" if self._counted else "subrip")
        if self._counted:
            stream.codec_context.extradata = _PLAIN_TEXT
        super().__init__(stream, track, origin, 1000)
        self._words, self._held = TextDecoder(track), list[TrackPacket]()

    def write(self, piece: TrackPacket) -> Iterator[av.Packet]:
        if self._held and (piece.time > self._held[0].time or not self._counted):
            yield from self.finish()
        if words := self._words(piece):
            self._held.append(replace(piece, data=words.encode()))

    def finish(self) -> Iterator[av.Packet]:
        held, self._held = self._held, []
        if held:
            text = b"\n".join(piece.data for piece in held)[:0xFFFF]
            data = len(text).to_bytes(2) * self._counted + text
            yield from self._packets([replace(max(held, key=lambda p: p.end), data=data)])


def _sound_stream(container: av.container.OutputContainer, codec: str, form: Form) -> Any:
    stream = blank_stream(container, "libopus" if codec == "opus" else codec)
    context = stream.codec_context
    context.sample_rate, context.layout = form.rate, layouts.av_layout(form)
    if form.setup:
        context.extradata = form.setup
    return stream


def _conversion(track: Track, seen: TrackCensus | None, mp4: bool, cut: bool) -> SoundCoding | None:
    forms = seen.forms if seen else [track.form]
    plain = not (seen and track.codec == "aac" and adts.is_complex(seen.first.data))
    if mp4:
        even = len(forms) == 1 and not (seen and seen.has_gaps)
        return None if track.codec == "aac" and even and plain else SoundCoding("aac")
    changes = len(forms) > 1 and track.codec not in _SELF_DESCRIBING
    recut = cut and track.codec in {"flac", *PCM}  # to the sample, whatever the player
    if changes or recut or not plain or track.codec in _NOT_IN_MATROSKA:
        return SoundCoding.exact(sample_of(track), max(form.channels for form in forms))
    return None


def open_track(
    container: av.container.OutputContainer,
    track: Track,
    seen: TrackCensus | None,
    origin: int,
    cut: bool,
    report: Callable[[TrackPacket], None],
    changes: list[str],
    lost: list[str],
) -> TrackWriter | None:
    """What is converted is named in `changes`, and what the container cannot hold in `lost`."""
    mp4 = container.format.name != "matroska"
    if track.kind == AUDIO and track.codec in KNOWN:
        forms = seen.forms if seen else [track.form]
        if coding := _conversion(track, seen, mp4, cut):
            form = coding.form_for(layouts.covering(forms))
            if coding.codec != track.codec or len(forms) > 1:
                shape = f"{layouts.layout_name(form)} at {form.rate} Hz"
                changes.append(f"{track} becomes {coding.codec.upper()}, {shape}")
            writer = _ConvertedSound(container, track, origin, coding, form, report)
        else:
            framed = bool(seen and track.codec == "aac" and adts.is_framed(seen.first.data))
            form = (
                replace(forms[0], setup=adts.setup(seen.first.data))
                if seen and framed
                else forms[0]
            )
            stream = _sound_stream(container, track.codec, form)
            writer = (_UnframedAac if framed else TrackWriter)(stream, track, origin, form.rate)
            writer.delay = seen.delay if seen and not mp4 else 0
        nameless = not mp4 and (coding.codec if coding else track.codec) in {"opus", *PCM}
        if nameless and form.mask and form.mask not in layouts.USUAL:
            lost.append(f"the name of the layout of {track}, {layouts.layout_name(form)}")
        return writer
    if track.codec in (("mov_text",) if mp4 else _MATROSKA_SUBTITLES):
        stream = blank_stream(container, track.codec)
        if track.form.setup:
            stream.codec_context.extradata = track.form.setup
        return TrackWriter(stream, track, origin, 1000)
    if track.codec == "hdmv_pgs_subtitle" and not mp4:
        return TrackWriter(container.add_mux_stream(track.codec), track, origin, 1000)
    if track.codec in TEXT_CODECS:
        changes.append(f"{track} becomes plain text")
        return _PlainText(container, track, origin)
    lost.append(str(track))
    return None
