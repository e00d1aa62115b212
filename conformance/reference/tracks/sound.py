"""Tracks and notes, "Codecs" and "Playing sound": the samples of PCM and FLAC."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..basics.notation import InvalidStream, require
from ..container.tracks import TrackPacket
from .flac import decode_flac_frame

INTEGER_DEPTHS = {"pcm_s16le": 16, "pcm_s24le": 24, "pcm_s32le": 32}
FLOAT_DEPTHS = {"pcm_f32le": 32, "pcm_f64le": 64}
PCM_DEPTHS = INTEGER_DEPTHS | FLOAT_DEPTHS
DECODABLE = {"flac", *PCM_DEPTHS}


@dataclass
class Sound:
    samples: NDArray[Any]  # [time, channel]
    depth: int

    @property
    def is_float(self) -> bool:
        return self.samples.dtype.kind == "f"

    def doubles(self) -> NDArray[np.float64]:
        full_scale = 1 if self.is_float else 1 << (self.depth - 1)
        return (self.samples.astype(np.float64) / full_scale).astype("<f8")


def played_samples(codec: str, packet: TrackPacket) -> Sound:
    """What a packet decodes to, less its trims."""
    try:
        sound = decode_packet(codec, packet)
    except InvalidStream as error:
        if packet.undecodable:
            return Sound(np.zeros((0, packet.form.channels), np.int64), 16)
        raise InvalidStream(f"packet {packet.serial} of track {packet.track}: {error}") from None
    end = max(len(sound.samples) - packet.trim_end, 0)
    return replace(sound, samples=sound.samples[packet.trim_start : end])


def decode_packet(codec: str, packet: TrackPacket) -> Sound:
    form = packet.form
    require(form.rate and form.channels, "its sound has no rate, or no channels")
    if codec != "flac":
        return decode_pcm(codec, packet.data, form.channels)
    samples, depth = decode_flac_frame(packet.data, form.setup)
    require(samples.shape[1] == form.channels, "its channels are not those of its form")
    return Sound(samples, depth)


def decode_pcm(codec: str, data: bytes, channels: int) -> Sound:
    depth = PCM_DEPTHS[codec]
    width = depth // 8
    require(len(data) % (width * channels) == 0, "it ends inside a sample")
    if codec in FLOAT_DEPTHS:
        samples = np.frombuffer(data, f"<f{width}")
    else:
        # At the top of 32 bits, so that the shift down keeps the sign.
        sample_bytes = np.frombuffer(data, np.uint8).reshape(-1, width)
        widened = np.pad(sample_bytes, ((0, 0), (4 - width, 0)))
        samples = widened.view("<i4").astype(np.int64) >> (32 - depth)
    return Sound(samples.reshape(-1, channels), depth)
