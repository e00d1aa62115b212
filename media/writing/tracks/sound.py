"""A movie's sound: copied, or converted where the container or its players need that."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import av

from ....common.times import SECOND
from ....common.tracks.census import TrackCensus
from ....common.tracks.contents import Form, Track
from ....common.tracks.packets import TrackPacket
from ...recording import Description
from ...sound import headers, layouts
from ...sound.decoding import PCM, SoundDecoder
from ...sound.encoding import SoundCoding, SoundEncoder
from ..streams import blank_stream
from ..target import MuxTarget
from . import adts
from .copying import TrackWriter

_SELF_DESCRIBING = ("ac3", "eac3", "mp2", "mp3", "dts", "truehd")  # players follow their changes
_NOT_IN_MATROSKA = ("aac_latm", "mp1", "amr_nb", "amr_wb", "tta")


def open_sound(target: MuxTarget, track: Track, description: Description) -> TrackWriter:
    seen = description.census.tracks.get(track.id)
    forms = seen.forms if seen else [track.form]
    coding = _conversion(target, track, seen, description.is_cut)
    if coding is None:
        codec = track.codec
        form = forms[0]
        writer = _open_copy(target, track, seen)
    else:
        codec = coding.codec
        form = layouts.covering(forms)
        if is_mixed := target.compression.stereo and form.channels > 2:
            form = Form(form.rate, 2, layouts.STEREO)
        form = coding.form_for(form)
        writer = _ConvertedSound(target, track, coding, form, description)
        if codec != track.codec or len(forms) > 1 or is_mixed:
            shape = f"{layouts.layout_name(form)} at {form.rate} Hz"
            target.convert(f"{track} becomes {codec.upper()}, {shape}")
    names_no_layout = target.is_matroska and codec in {"opus", *PCM}
    if names_no_layout and form.mask and form.mask not in layouts.USUAL:
        target.lose(f"the name of the layout of {track}, {layouts.layout_name(form)}")
    return writer


def _adts_header(track: Track, seen: TrackCensus | None) -> adts.Header | None:
    return adts.header_of(seen.first.data) if seen and track.codec == "aac" else None


def _conversion(
    target: MuxTarget, track: Track, seen: TrackCensus | None, is_cut: bool
) -> SoundCoding | None:
    """None: the packets are copied."""
    forms = seen.forms if seen else [track.form]
    header = _adts_header(track, seen)
    needs_framing = header is not None and header.is_complex
    if not target.is_matroska:
        is_even = len(forms) == 1 and not (seen and seen.has_gaps)
        wanted = target.compression
        is_changed = wanted.converts_all_sound or (wanted.stereo and forms[0].channels > 2)
        is_copied = track.codec == "aac" and is_even and not (needs_framing or is_changed)
        return None if is_copied else SoundCoding("aac", bitrate=wanted.sound_bitrate)
    changes = len(forms) > 1 and track.codec not in _SELF_DESCRIBING
    is_recut = is_cut and track.codec in {"flac", *PCM}  # to the sample, whatever the player
    is_spliced = seen is not None and seen.is_spliced
    if changes or is_recut or is_spliced or needs_framing or track.codec in _NOT_IN_MATROSKA:
        channels = max(form.channels for form in forms)
        return SoundCoding.exact(headers.sample_kind(track, seen), channels)
    return None


def _open_copy(target: MuxTarget, track: Track, seen: TrackCensus | None) -> TrackWriter:
    form = seen.forms[0] if seen else track.form
    delay = round(seen.delay * form.rate / SECOND) if seen else 0  # samples
    header = _adts_header(track, seen)
    if header:
        form = replace(form, setup=header.setup())
    if track.codec == "opus":  # Firefox refuses a pre-skip that is not the codec delay
        form = replace(form, setup=headers.with_opus_pre_skip(form.setup, delay))
    stream = _sound_stream(target, track.codec, form, seen.first.data if seen else b"")
    writer = (_UnframedAac if header else TrackWriter)(target, stream, track, form.rate)
    if target.is_matroska:
        writer.delay_by(delay)
    return writer


def _sound_stream(target: MuxTarget, codec: str, form: Form, packet: bytes = b"") -> Any:
    stream = blank_stream(target.container, "libopus" if codec == "opus" else codec)
    context = stream.codec_context
    context.sample_rate = form.rate
    context.layout = layouts.av_layout(form)
    if form.setup:
        context.extradata = form.setup
    if depth := headers.depth_of(codec, form.setup, packet):
        target.entries[stream.index].bit_depth = depth.bits
    return stream


class _UnframedAac(TrackWriter):
    """FFmpeg would unframe it too, but would then write into the header that we have patched."""

    def write(self, packet: TrackPacket) -> Iterator[av.Packet]:
        return super().write(replace(packet, data=adts.unframed(packet.data)))


class _ConvertedSound(TrackWriter):
    def __init__(
        self,
        target: MuxTarget,
        track: Track,
        coding: SoundCoding,
        form: Form,
        description: Description,
    ) -> None:
        _, coded = coding.open(coding.form_for(form))
        super().__init__(target, _sound_stream(target, coding.codec, coded), track, coded.rate)
        self._decoder = SoundDecoder(track, description.report_undecodable)
        self._encoder = SoundEncoder(track.id, coding, form)

    def write(self, packet: TrackPacket) -> Iterator[av.Packet]:
        block = self._decoder.decode(packet)
        return self._copied(self._encoder.push(block) if block else ())

    def finish(self) -> Iterator[av.Packet]:
        return self._copied(self._encoder.finish())
