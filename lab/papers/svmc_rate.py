"""The rate control of MPEG-2's test model, under which Nakajima compares his sets of modes.

Step 1 gives each picture a target, step 2 follows a virtual buffer from macroblock to macroblock,
and step 3 scales each quantiser by the macroblock's activity.
"""

from dataclasses import dataclass

import numpy as np

from ...common.video import VideoFormat
from ...encoder.planning.plan import FramePlan
from ...encoder.sequence import SequenceEncoder
from ...encoder.settings import Settings
from .clips import Clip

MACROBLOCK = 16
MAX_SCALE = 31  # of the quantiser; a step is twice its scale
FIRST_SCALE = 10
FIRST_ACTIVITY = 400.0
FIRST_COMPLEXITIES = {True: 160 / 115, False: 60 / 115}  # of an I and a P picture, per bit/s
LEAST_TARGET = 1 / 8  # of the mean picture's bits


def activities(luma: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """For each macroblock, 1 plus the least variance among its 8×8 frame and field blocks."""
    rows, columns = shape
    margins = [
        (0, MACROBLOCK * count - side) for count, side in zip(shape, luma.shape, strict=True)
    ]
    padded = np.pad(luma, margins, mode="edge")
    frame_blocks = padded.reshape(rows, 2, 8, columns, 2, 8).var(axis=(2, 5))
    field_blocks = padded.reshape(rows, 8, 2, columns, 2, 8).var(axis=(1, 5))
    return 1 + np.minimum(frame_blocks, field_blocks).min(axis=(1, 3))


@dataclass
class _PictureKind:
    """What is remembered of the I pictures, or of the P pictures."""

    complexity: float  # the last one's bits times its mean scale
    fullness: float  # of the virtual buffer, in bits


class VirtualBuffers:
    """Steps 1 and 2, for I and P pictures."""

    def __init__(self, bitrate: float, frame_rate: float) -> None:
        self._mean_bits = bitrate / frame_rate
        self._bits_per_scale = 2 * self._mean_bits / MAX_SCALE
        self._kinds = {
            intra: _PictureKind(share * bitrate, FIRST_SCALE * self._bits_per_scale)
            for intra, share in FIRST_COMPLEXITIES.items()
        }
        self._bits_left = 0.0  # for the group
        self._pictures_left = 0

    def open_group(self, pictures: int) -> None:
        self._bits_left += pictures * self._mean_bits
        self._pictures_left = pictures

    def _target(self, intra: bool) -> float:
        later = self._kinds[False].complexity / self._kinds[intra].complexity
        share = self._bits_left / (1 + (self._pictures_left - 1) * later)
        return max(share, LEAST_TARGET * self._mean_bits)

    def scales(self, intra: bool, macroblocks: int) -> np.ndarray:
        """The next picture's, in raster order.

        Our encoder wants them all before it starts. So within a picture the buffer fills with the
        bits that the complexity predicts, and `close_picture` puts the real ones in their place.
        """
        kind = self._kinds[intra]
        target = self._target(intra)
        fullness = kind.fullness
        scales = []
        for _ in range(macroblocks):
            scales.append(min(max(fullness / self._bits_per_scale, 1), MAX_SCALE))
            fullness += (kind.complexity / scales[-1] - target) / macroblocks
        return np.array(scales)

    def close_picture(self, intra: bool, bits: int, scales: np.ndarray) -> None:
        kind = self._kinds[intra]
        kind.fullness += bits - self._target(intra)
        kind.complexity = bits / float(np.mean(1 / scales))
        self._bits_left -= bits
        self._pictures_left -= 1


class RateControlledEncoder(SequenceEncoder):
    """Codes one clip as I and P pictures with 16×16 superblocks, one picture at a time."""

    def __init__(self, clip: Clip, bitrate: float, format: VideoFormat, settings: Settings) -> None:
        super().__init__(format, settings)
        self._clip = clip
        self._buffers = VirtualBuffers(bitrate, float(format.frame_rate))
        self._mean_activity = FIRST_ACTIVITY

    def _activity_factors(self, plan: FramePlan) -> np.ndarray:
        """Step 3: from a half in flat macroblocks to 2 in busy ones."""
        luma = self._clip.frames[plan.number].planes[0] / 2 ** (self._clip.format.bit_depth - 8)
        activity = activities(luma, plan.pictures[0].estimates.shape)
        mean = self._mean_activity
        self._mean_activity = float(activity.mean())
        return (2 * activity + mean) / (activity + 2 * mean)

    def _submit(self, plan: FramePlan, level: float) -> None:
        if plan.key:
            frames_left = len(self._clip.frames) - plan.number
            self._buffers.open_group(min(self._recipe.settings.key_interval, frames_left))
        factors = self._activity_factors(plan)
        scales = self._buffers.scales(plan.key, factors.size).reshape(factors.shape)
        steps = 2 * np.clip(scales * factors, 1, MAX_SCALE)
        qps = 4 + 6 * np.log2(steps)
        plan.pictures[0].aq_weights = 2 ** ((level - qps) / self._recipe.strategy.propagation)
        super()._submit(plan, level)
        job = self._running[-1]
        self._scheduler.wait(job.done)
        self._buffers.close_picture(plan.key, 8 * len(job.results[0].coded.data), scales)
