"""Blocks of sound as a track's packets."""

import functools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import av
import numpy as np
from av.codec.context import Flags
from av.error import FFmpegError

from ...common.tracks.census import CONTIGUOUS
from ...common.tracks.contents import Form
from ...common.tracks.packets import TrackPacket
from ..base import SoundOptions
from . import layouts
from .blocks import FORMATS, SoundBlock, converted, span, to_frame
from .decoding import LOSSLESS, LOSSY
from .rendering import Renderer

FLAC_CHANNELS = 8  # the most that it holds
PCM_PACKET = 4096  # samples
_AAC_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
_PER_CHANNEL = {"opus": 64_000, "aac": 96_000}  # bit/s by default; each is transparent to most
_MOST_PER_CHANNEL = 256_000
_PCM_TYPES = {"s16": np.int16, "s24": np.int32, "s32": np.int32, "f32": np.float32, "f64": float}


@dataclass(frozen=True)
class SoundCoding:
    codec: str  # "flac", "opus", "aac", or one of `decoding.PCM`
    bits: int = 16  # for FLAC: 16 or 24
    bitrate: int | None = None

    @classmethod
    def exact(cls, sample: str, channels: int) -> "SoundCoding":
        """The smallest that changes no sample of a kind: "s16", "s24", "s32", "f32" or "f64"."""
        if sample in ("s16", "s24") and channels <= FLAC_CHANNELS:
            return cls("flac", int(sample[1:]))
        return cls(f"pcm_{sample}le")

    @property
    def lossy(self) -> bool:
        return self.codec in _PER_CHANNEL

    @property
    def dtype(self) -> np.dtype:
        if self.lossy:
            return np.dtype(np.float32)
        sample = f"s{self.bits}" if self.codec == "flac" else self.codec[4:7]
        return np.dtype(_PCM_TYPES[sample])

    def form_for(self, form: Form) -> Form:
        """The nearest that the codec has. If it has no such layout, the channels go unnamed."""
        if self.codec == "opus":
            return replace(layouts.fitted(form, layouts.USUAL) or form, rate=48000, setup=b"")
        if self.codec == "aac":
            rate = next((rate for rate in _AAC_RATES if rate >= form.rate), 48000)
            return replace(_aac_layout(Form(48000, form.channels, form.mask)), rate=rate)
        return replace(form, setup=b"")

    def open(self, form: Form) -> tuple[av.AudioCodecContext, Form]:
        """An encoder for a result of `form_for`, and that form with the encoder's setup."""
        context = av.CodecContext.create("libopus" if self.codec == "opus" else self.codec, "w")
        assert isinstance(context, av.AudioCodecContext)
        context.sample_rate = form.rate
        context.layout = layouts.av_layout(form)
        context.flags |= Flags.global_header.value | Flags.bitexact.value
        context.format = "fltp" if self.codec == "aac" else FORMATS[self.dtype.name]
        if self.lossy:
            heard = form.channels - form.speakers.count("LFE")
            wanted = self.bitrate or _PER_CHANNEL[self.codec] * max(heard, 1)
            context.bit_rate = min(wanted, _MOST_PER_CHANNEL * form.channels)
        if self.codec == "opus" and form.mask not in layouts.USUAL:
            context.layout = layouts.av_layout(replace(form, mask=0))
            context.options = {"mapping_family": "255"}
        elif self.codec == "opus" and form.channels in (5, 7):
            context.options = {"mapping_family": "1"}  # FFmpeg's default shuffles these channels
        context.open()
        return context, replace(form, setup=bytes(context.extradata or b""))


@functools.cache
def _aac_layout(form: Form) -> Form:
    named = layouts.guessed(form)
    candidates = layouts.fitted(named, layouts.AAC), named, layouts.fitted(named, layouts.USUAL)
    for candidate in candidates:
        with suppress(FFmpegError):  # which layouts it has a table for depends on the release
            if candidate and candidate.mask and SoundCoding("aac").open(candidate):
                return candidate
    return Form(form.rate, 2, layouts.STEREO)


def coding_for(options: SoundOptions, codec: str, sample: str, channels: int) -> SoundCoding | None:
    """None: the packets are copied."""
    if options.mode == "opus":
        return SoundCoding("opus", bitrate=options.bitrate)
    if options.mode == "flac" and codec != "flac":
        return SoundCoding.exact("s16" if sample == "s16" else "s24", channels)
    if codec in LOSSLESS | LOSSY:
        return None
    plain = options.mode == "copy" and codec.startswith("pcm_")
    return SoundCoding(f"pcm_{sample}le") if plain else SoundCoding.exact(sample, channels)


class SoundEncoder:
    """With `form`, all is converted to that. Otherwise each change of form starts the codec anew.

    A lossless codec starts anew at each gap too, so that it neither adds nor drops a sample.
    """

    def __init__(self, track: int, coding: SoundCoding, form: Form | None = None) -> None:
        self.exact = not coding.lossy  # so far
        self._track = track
        self._coding = coding
        self._form = form
        self._run: _Run | None = None
        self._reached = 0

    def push(self, block: SoundBlock) -> Iterator[TrackPacket]:
        coding = self._coding
        form = coding.form_for(self._form or block.form)
        broken = not coding.lossy and abs(block.time - self._reached) > CONTIGUOUS
        if self._run and (broken or self._run.renderer.form != form):
            yield from self.finish()
        self._run = self._run or _Run(self._track, coding, form)
        self._reached = block.end
        self.exact = self.exact and _holds(coding, block.samples)
        yield from self._run.encode(self._run.renderer.push(block))

    def finish(self) -> Iterator[TrackPacket]:
        run = self._run
        self._run = None
        if run:
            yield from run.finish()


def _holds(coding: SoundCoding, samples: np.ndarray) -> bool:
    stored = converted(samples, coding.dtype)
    if coding.codec == "pcm_s24le" or (coding.codec, coding.bits) == ("flac", 24):
        stored = stored & ~0xFF  # the 24 bits lie at the top of 32
    return stored is samples or np.array_equal(converted(stored, samples.dtype), samples)


class _Run:
    """One encoder, from its first sample to its last."""

    def __init__(self, track: int, coding: SoundCoding, form: Form) -> None:
        self.renderer = Renderer(form, coding.dtype)
        self._track = track
        self._lossy = coding.lossy
        self._context, self._form = coding.open(form)
        self._length = 0

    def encode(self, runs: Iterator[np.ndarray]) -> Iterator[TrackPacket]:
        as_coded = layouts.form_of(self._context.layout, self._form.rate)[0]
        for samples in runs:
            for start in range(0, len(samples), PCM_PACKET):
                frame = to_frame(samples[start : start + PCM_PACKET], as_coded, self._length)
                self._length += frame.samples
                yield from self._track_packets(self._context.encode(frame))

    def finish(self) -> Iterator[TrackPacket]:
        yield from self.encode(self.renderer.finish())
        yield from self._track_packets(self._context.encode(None) if self._length else [])

    def _track_packets(self, packets: list[av.Packet]) -> Iterator[TrackPacket]:
        origin = self.renderer.start or 0
        rate = self._form.rate
        for packet in packets:
            if not packet.size:
                continue
            first = packet.pts or 0  # negative while the codec's delay lasts
            count = self._context.frame_size if self._lossy else packet.duration or 0
            start = origin + span(first, rate)
            end = origin + span(first + count, rate)
            yield TrackPacket(
                track=self._track,
                time=start,
                duration=end - start,
                data=bytes(packet),
                form=self._form,
                trim_start=min(max(-first, 0), count),
                trim_end=min(max(first + count - self._length, 0), count),
            )
