"""Blocks with their own times and forms, as one even run of samples."""

from collections.abc import Iterator

import av
import numpy as np

from ...common.times import SECOND
from ...common.tracks.census import CONTIGUOUS
from ...common.tracks.contents import Form
from .blocks import SoundBlock, converted, from_frames, to_frame
from .layouts import moved

# Tracks and notes, "Playing sound". A step up to this is a container's clock, and the samples go
# on unchanged. It is below any step that `SoundClock` keeps.
JITTER = 6500  # microseconds
# A larger step, below this, is two clocks drifting apart. It is spread out: silence would click.
DRIFT = 9000  # microseconds
DRIFT_PACE = 200  # samples for each one that is added or dropped


def _stretched(samples: np.ndarray, step: int) -> np.ndarray:
    """Longer by `step` samples, or shorter, as far as the pace allows."""
    most = max(len(samples) // DRIFT_PACE, 1)
    length = len(samples) + max(-most, min(step, most))
    return samples[np.linspace(0, len(samples) - 1, length).round().astype(int)]


class Renderer:
    """Gaps become silence, overlaps are cut and jitter is ignored.

    Without `start`, the first block sets it.
    """

    def __init__(self, form: Form, dtype: np.dtype | None = None, start: int | None = None):
        self.form = form
        self.dtype = dtype
        self.start = start
        self.position = 0  # samples given so far
        self.evened = 0  # samples that were repeated or dropped to follow a drifting clock
        self._owed = 0  # samples of drift that are yet to be added, or dropped if negative
        self._resampler: av.AudioResampler | None = None
        self._run_rate = self._run_length = 0  # of the resampler's input
        self._run_start = 0  # its place in the output

    def push(self, block: SoundBlock) -> Iterator[np.ndarray]:
        if self.start is None:
            self.start = block.time
        self.dtype = self.dtype or block.samples.dtype
        samples = moved(converted(block.samples, self.dtype), block.form, self.form)
        rate = block.form.rate
        if rate != self._run_rate:
            yield from self.finish()
            self._start_run(rate)
        reached = self._run_start / self.form.rate + self._run_length / rate  # seconds
        late = block.time - self.start - reached * SECOND
        step = self._step(late, rate)
        if self._owed:
            samples = self._evened(samples)
        elif step > 0:
            for done in range(0, step, rate):  # a second at a time
                length = min(step - done, rate)
                yield from self._pass(np.zeros((length, self.form.channels), self.dtype))
        elif step < 0:
            samples = samples[-step:]
        yield from self._pass(samples)

    def finish(self) -> Iterator[np.ndarray]:
        resampler = self._resampler
        self._resampler = None
        if resampler:
            yield from self._given(resampler.resample(None))

    def _step(self, late: float, rate: int) -> int:
        """Samples of a gap, or of an overlap if negative. Drift is none, and becomes owed."""
        step = round(late * rate / SECOND) if abs(late) > CONTIGUOUS else 0
        is_first = not (self.position or self._run_length)
        if is_first:
            return step
        if abs(late - self._owed * SECOND / rate) <= JITTER:
            return 0
        self._owed = step if abs(late) < DRIFT else 0
        return step - self._owed

    def _evened(self, samples: np.ndarray) -> np.ndarray:
        stretched = _stretched(samples, self._owed)
        added = len(stretched) - len(samples)
        self._owed -= added
        self.evened += abs(added)
        return stretched

    def _start_run(self, rate: int) -> None:
        self._owed = 0
        self._run_rate = rate
        self._run_length = 0
        self._run_start = self.position
        if rate != self.form.rate:
            self._resampler = av.AudioResampler(rate=self.form.rate)

    def _pass(self, samples: np.ndarray) -> Iterator[np.ndarray]:
        if not len(samples):
            return
        before = self._run_length
        self._run_length += len(samples)
        if self._resampler:
            frame = to_frame(samples, Form(self._run_rate, self.form.channels), before)
            yield from self._given(self._resampler.resample(frame))
        else:
            self.position += len(samples)
            yield samples

    def _given(self, frames: list[av.AudioFrame]) -> Iterator[np.ndarray]:
        for frame in frames:
            self.position += frame.samples
            yield from_frames([frame]).samples
