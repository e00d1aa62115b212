"""A track's packets as blocks of sound."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import av
from av.error import FFmpegError

from ...common.tracks.contents import Form, Track
from ...common.tracks.packets import TrackPacket
from ..libav.packets import padded_packet
from .blocks import SoundBlock, from_frames
from .layouts import av_layout

# Codecs whose decoders need nothing but a `Form`, so that their packets can be stored as they are.
LOSSLESS = {"flac", "alac", "truehd", "mlp", "tta", "wavpack"}
LOSSY = {"aac", "aac_latm", "ac3", "eac3", "dts", "mp1", "mp2", "mp3", "opus", "vorbis"}
LOSSY |= {"amr_nb", "amr_wb"}
PCM = {"pcm_s16le", "pcm_s24le", "pcm_s32le", "pcm_f32le", "pcm_f64le"}
KNOWN = LOSSLESS | LOSSY | PCM
RUN_IN = 250_000  # microseconds; decoding from this much earlier settles any of them

_NO_TRIMMING = {"flags2": "+skip_manual"}  # each packet says what to trim
_OPTIONS = {name: {"err_detect": "crccheck+explode"} for name in ("ac3", "eac3", "flac")}
_OPTIONS["opus"] = {"request_sample_fmt": "flt"}


def untrimmed(context: av.AudioCodecContext) -> av.AudioCodecContext:
    context.options = _NO_TRIMMING | _OPTIONS.get(context.codec.canonical_name, {})
    context.thread_count = 1
    return context


def open_decoder(codec: str, form: Form) -> av.AudioCodecContext:
    # FFmpeg's own Opus decoder holds samples back, so its packets seem to vary in length. The
    # other shuffles unnamed channels, which byte 18 of the setup tells of.
    by_libopus = codec == "opus" and form.setup[18:19] != b"\xff"
    context = av.CodecContext.create("libopus" if by_libopus else codec, "r")
    assert isinstance(context, av.AudioCodecContext)
    context.sample_rate = form.rate
    context.layout = av_layout(form)
    if form.setup:
        context.extradata = form.setup
    return untrimmed(context)


class SoundDecoder:
    """An undecodable packet gives nothing, and is reported unless the source had it so."""

    def __init__(
        self, track: Track, report: Callable[[TrackPacket], None] = lambda packet: None
    ) -> None:
        self._codec = track.codec
        self._report = report
        self._form: Form | None = None
        self._context: av.AudioCodecContext | None = None

    def decode(self, packet: TrackPacket) -> SoundBlock | None:
        try:
            frames = self._decoder(packet.form).decode(padded_packet(packet.data))
        except (FFmpegError, ValueError):
            frames = None
        if frames is None or (frames and frames[-1].layout.nb_channels != packet.form.channels):
            if not packet.broken:
                self._report(packet)
            return None
        if not frames:
            return None
        block = SoundBlock(
            packet.time, replace(packet.form, setup=b""), from_frames(frames).samples
        )
        block = block.trimmed(packet.trim_start, packet.trim_end)
        return block if len(block.samples) else None

    def blocks(self, packets: Iterable[TrackPacket]) -> Iterator[SoundBlock]:
        return filter(None, map(self.decode, packets))

    def _decoder(self, form: Form) -> av.AudioCodecContext:
        if self._codec not in KNOWN:  # a file does not get to choose among all of FFmpeg's
            raise ValueError(self._codec)
        # Lossy decoders follow a change by themselves, and a new one would lose their overlap.
        known = self._form
        follows = known and self._codec in LOSSY and known.setup == form.setup
        if self._context is None or not (follows or known == form):
            self._context = open_decoder(self._codec, form)
        self._form = form
        return self._context
