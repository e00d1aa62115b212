"""A stretch of sound as an array, and its way to and from PyAV's frames."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import av
import numpy as np

from ...common.times import SECOND
from ...common.tracks.contents import Form
from .layouts import av_layout, form_of

FORMATS = {"int16": "s16", "int32": "s32", "float32": "flt", "float64": "dbl"}
_TYPES = {name: np.dtype(kind) for kind, name in FORMATS.items()}
_TYPES |= {"u8": np.dtype(np.uint8), "s64": np.dtype(np.int64)}
SAMPLE_TYPES = tuple(map(np.dtype, FORMATS))


@dataclass(frozen=True, eq=False)
class SoundBlock:
    time: int  # microseconds
    form: Form  # with no setup
    samples: np.ndarray  # [sample, channel], of one of SAMPLE_TYPES

    @property
    def end(self) -> int:
        return self.time + span(len(self.samples), self.form.rate)

    def trimmed(self, start: int, end: int) -> "SoundBlock":
        kept = self.samples[start : max(len(self.samples) - end, 0)]
        return SoundBlock(self.time + span(start, self.form.rate), self.form, kept)


def span(samples: int, rate: int) -> int:
    """In microseconds."""
    return (samples * SECOND + rate // 2) // rate


def converted(samples: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """At the same loudness. Integers use their whole range, and floats −1 to 1."""
    if samples.dtype == dtype:
        return samples
    values = np.nan_to_num(samples.astype(np.float64)) * (_full(dtype) / _full(samples.dtype))
    if dtype.kind == "i":
        values = np.rint(values).clip(-_full(dtype), _full(dtype) - 1)
    return values.astype(dtype)


def _full(dtype: np.dtype) -> float:
    return 2.0 ** (8 * dtype.itemsize - 1) if dtype.kind == "i" else 1.0


def from_frames(frames: Sequence[av.AudioFrame], time: int = 0) -> SoundBlock:
    """Frames that follow each other. Any of another form than the last are left out."""
    form, order = form_of(frames[-1].layout, frames[-1].rate)
    parts = [_samples(frame) for frame in frames if frame.layout.nb_channels == form.channels]
    samples = np.concatenate(parts)[:, order]
    if samples.dtype == np.uint8:
        samples = (samples.astype(np.int16) - 128) * 256
    if samples.dtype == np.int64:
        samples = converted(samples, np.dtype(np.float64))
    return SoundBlock(time, form, samples)


def _samples(frame: av.AudioFrame) -> np.ndarray:
    dtype = _TYPES[frame.format.packed.name]
    channels = frame.layout.nb_channels
    if frame.format.is_planar:
        planes = [np.frombuffer(memoryview(p), dtype, frame.samples) for p in frame.planes]
        return np.stack(planes[:channels], axis=1)
    packed = np.frombuffer(memoryview(frame.planes[0]), dtype, frame.samples * channels)
    return packed.reshape(-1, channels)


def to_frame(samples: np.ndarray, form: Form, position: int) -> av.AudioFrame:
    """`position` counts samples."""
    frame = av.AudioFrame(FORMATS[samples.dtype.name], av_layout(form), len(samples))
    _samples(frame)[:] = samples
    frame.rate = form.rate
    frame.time_base = Fraction(1, form.rate)
    frame.pts = position
    return frame
