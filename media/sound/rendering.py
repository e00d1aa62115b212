"""Blocks with their own times and forms, as one even run of samples."""

from collections.abc import Iterator

import av
import numpy as np

from ...common.times import SECOND
from ...common.tracks.census import CONTIGUOUS
from ...common.tracks.contents import Form
from .blocks import SoundBlock, converted, from_frames, to_frame
from .layouts import moved

# A smaller step is two clocks drifting apart. It is spread out, since silence would click.
DRIFT = 9000  # microseconds
DRIFT_PACE = 200  # samples for each one that is added or dropped


class Renderer:
    """Gaps become silence and overlaps are cut. Without `start`, the first block sets it."""

    def __init__(self, form: Form, dtype: np.dtype | None = None, start: int | None = None):
        self.form, self.dtype, self.start = form, dtype, start
        self.position = 0  # samples given so far
        self._resampler: av.AudioResampler | None = None
        self._run_rate = self._run_length = 0  # of the resampler's input
        self._run_start = 0  # its place in the output

    def push(self, block: SoundBlock) -> Iterator[np.ndarray]:
        self.start = block.time if self.start is None else self.start
        self.dtype = self.dtype or block.samples.dtype
        samples, rate = (
            moved(converted(block.samples, self.dtype), block.form, self.form),
            block.form.rate,
        )
        if rate != self._run_rate:
            yield from self.finish()
            self._run_rate, self._run_length, self._run_start = rate, 0, self.position
            if rate != self.form.rate:
                self._resampler = av.AudioResampler(rate=self.form.rate)
        reached = self._run_start / self.form.rate + self._run_length / rate
        late = block.time - self.start - reached * SECOND
        step = round(late * rate / SECOND) if abs(late) > CONTIGUOUS else 0
        if step and abs(late) < DRIFT and self._run_length:
            most = max(len(samples) // DRIFT_PACE, 1)
            length = len(samples) + max(-most, min(step, most))
            samples = samples[np.linspace(0, len(samples) - 1, length).round().astype(int)]
        elif step:
            for done in range(0, step, rate):
                yield from self._pass(
                    np.zeros((min(step - done, rate), self.form.channels), self.dtype)
                )
            samples = samples[max(-step, 0) :]
        yield from self._pass(samples)

    def finish(self) -> Iterator[np.ndarray]:
        resampler, self._resampler = self._resampler, None
        yield from self._given(resampler.resample(None) if resampler else [])

    def _pass(self, samples: np.ndarray) -> Iterator[np.ndarray]:
        before, self._run_length = self._run_length, self._run_length + len(samples)
        if len(samples) and self._resampler:
            frame = to_frame(samples, Form(self._run_rate, self.form.channels), before)
            yield from self._given(self._resampler.resample(frame))
        elif len(samples):
            self.position += len(samples)
            yield samples

    def _given(self, frames: list[av.AudioFrame]) -> Iterator[np.ndarray]:
        for frame in frames:
            self.position += frame.samples
            yield from_frames([frame]).samples
