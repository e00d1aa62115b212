"""Sound as a caller's numpy array."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from ...common.errors import InputError
from ...common.times import MAX_TIME, SECOND, micros
from ...common.tracks.contents import AUDIO, MAX_CHANNELS, MAX_RATE, SPEAKERS, Form, Track
from ...common.tracks.packets import TrackPacket
from ..base import SoundOptions
from ..inputs.supply import OrderedSupply, TrackAsRead, TrackSupply
from .blocks import SAMPLE_TYPES, SoundBlock, span
from .encoding import SoundEncoder, coding_for
from .layouts import USUAL, mask_of


@dataclass(frozen=True, eq=False)
class Sound:
    """One track's sound."""

    samples: np.ndarray  # [sample, channel]: int16, int32, float32 or float64; 1-D for mono
    rate: int  # samples per second
    channels: Sequence[str] | None = None  # speakers, such as "FL"; None: the usual; (): unknown
    start: float = 0.0  # seconds after the timestamp 0 of the pictures
    language: str | None = None
    title: str | None = None


def _checked(sound: Sound) -> SoundBlock:
    if not isinstance(sound, Sound) or not isinstance(sound.samples, np.ndarray):
        raise InputError("sound must be a Sound that holds a numpy array, or a list of them")
    samples = sound.samples[:, None] if sound.samples.ndim == 1 else sound.samples
    if samples.ndim != 2 or not 0 < samples.shape[1] <= MAX_CHANNELS:
        raise InputError(f"sound must have the shape (samples, channels), not {samples.shape}")
    if samples.dtype not in SAMPLE_TYPES:
        raise InputError(f"sound must be int16, int32, float32 or float64, not {samples.dtype}")
    if not (isinstance(sound.rate, Integral) and 0 < int(sound.rate) <= MAX_RATE):
        raise InputError(f"a sample rate must be from 1 to {MAX_RATE}, not {sound.rate!r}")
    if not (isinstance(sound.start, Real) and abs(float(sound.start)) * SECOND < MAX_TIME):
        raise InputError(f"a sound's start must be a number of seconds, not {sound.start!r}")
    count = samples.shape[1]
    names = list(sound.channels or ())
    mask = USUAL[count - 1] if sound.channels is None and count <= len(USUAL) else 0
    if names:
        if not len(names) == count == len(set(names) & set(SPEAKERS)):
            raise InputError(f"channels must be {count} different names of {', '.join(SPEAKERS)}")
        mask = mask_of(names)
        samples = samples[:, np.argsort([SPEAKERS.index(n) for n in names])]
    return SoundBlock(micros(float(sound.start)), Form(int(sound.rate), count, mask), samples)


class _ArrayTrack(TrackAsRead):
    def __init__(self, sound: Sound, number: int, options: SoundOptions, default: bool) -> None:
        self._whole = block = _checked(sound)
        dtype = block.samples.dtype
        sample = f"{'s' if dtype.kind == 'i' else 'f'}{8 * dtype.itemsize}"
        if sample == "s32" and not (block.samples & 0xFF).any():
            sample = "s24"
        coding = coding_for(options, "pcm_array", sample, block.form.channels)
        assert coding
        tags = {"language": sound.language, "title": sound.title}
        track = Track(
            id=number,
            kind=AUDIO,
            codec=coding.codec,
            form=coding.open(coding.form_for(block.form))[1],
            tags={key: str(value) for key, value in tags.items() if value},
            flags=("default",) if default else (),
        )
        super().__init__(track)
        self.known_by_samples = True
        self._encoder = SoundEncoder(number, coding)

    def encode(self) -> Iterator[TrackPacket]:
        whole = self._whole
        rate = self._whole.form.rate
        for start in range(0, len(whole.samples), rate):
            second = whole.samples[start : start + rate]
            self.samples.add_samples(second)
            time = whole.time + span(start, rate)
            yield from self._encoder.push(SoundBlock(time, whole.form, second))
        yield from self._encoder.finish()
        self.exact = self._encoder.exact


def array_supply(
    sounds: Sequence[Sound], others: Sequence[Track], options: SoundOptions
) -> TrackSupply:
    """Tracks to go beside a source's own."""
    first = max((track.id for track in others), default=0) + 1
    leads = not any(track.kind == AUDIO for track in others)
    tracks = [
        _ArrayTrack(sound, number, options, default=leads and number == first)
        for number, sound in enumerate(sounds, first)
    ]
    runs = (track.encode() for track in tracks)
    return OrderedSupply([*tracks], heapq.merge(*runs, key=lambda packet: packet.time))
