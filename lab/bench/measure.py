"""One encoder's rate-distortion curve on one clip, measured on what its decoder gives back."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...common.errors import InputError
from ...common.video import Frame
from .. import metrics
from ..papers.clips import Clip
from ..vmaf import vmaf, vmaf_db

# SSIM and VMAF take longer than a fast encode. No encoder here has a group that 5 divides.
STRIDE = 5
METRICS = {"psnr": "PSNR", "luma": "Luma", "ssim": "SSIM", "vmaf": "VMAF"}
_TO_DECIBELS = {"ssim": metrics.ssim_db, "vmaf": vmaf_db}


class Coded(Protocol):
    @property
    def size(self) -> int:
        """Bytes."""
        ...

    def decode(self) -> Iterable[object]:
        """Only runs the decoder, so that it can be timed."""
        ...

    def frames(self) -> Iterable[Frame]: ...


@dataclass(frozen=True)
class RatePoint:
    setting: int  # the encoder's own measure of quality
    size: int  # bytes
    bitrate: float  # bits per second
    psnr: float
    luma: float
    ssim: float
    vmaf: float | None
    encode_seconds: float
    decode_seconds: float


@dataclass(frozen=True)
class Curve:
    points: tuple[RatePoint, ...]
    frames: int
    coding: str = "frames"  # for a peer on interlaced video, also "fields" or "interlaced"

    def qualities(self, metric: str) -> list[float]:
        """In dB. None at all if the metric could not be measured."""
        scores = [getattr(point, metric) for point in self.points]
        return [] if None in scores else list(map(_TO_DECIBELS.get(metric, float), scores))

    @property
    def encode_speed(self) -> float:
        """Frames per second, over all points."""
        return self.frames * len(self.points) / sum(p.encode_seconds for p in self.points)

    @property
    def decode_speed(self) -> float:
        return self.frames * len(self.points) / sum(p.decode_seconds for p in self.points)

    def against(self, anchor: "Curve", metric: str = "psnr") -> float | None:
        """The BD-rate in percent; None if the curves have no range of quality in common."""
        try:
            return metrics.bd_rate(anchor._frontier(metric), self._frontier(metric))
        except InputError:
            return None

    def _frontier(self, metric: str) -> metrics.Curve:
        """The points that no smaller one equals in quality."""
        kept: list[tuple[float, float]] = []
        sizes = [point.size for point in self.points]
        for size, quality in sorted(zip(sizes, self.qualities(metric), strict=False)):
            if not kept or (size > kept[-1][0] and quality > kept[-1][1]):
                kept.append((size, quality))
        return kept


def measure(
    clip: Clip, encode: Callable[[int], Coded], settings: Sequence[int], coding: str = "frames"
) -> Curve:
    return Curve(tuple(_point(clip, encode, each) for each in settings), len(clip.frames), coding)


def _point(clip: Clip, encode: Callable[[int], Coded], setting: int) -> RatePoint:
    started = time.perf_counter()
    coded = encode(setting)
    encoded = time.perf_counter()
    deque(coded.decode(), maxlen=0)
    decoded = time.perf_counter()

    depth = clip.format.bit_depth
    errors = []
    similarities = []
    for number, (source, frame) in enumerate(zip(clip.frames, coded.frames(), strict=True)):
        errors.append(metrics.mean_squared_errors(source, frame))
        if number % STRIDE == 0:
            similarities.append(metrics.ssim(source, frame, depth))
    return RatePoint(
        setting=setting,
        size=coded.size,
        bitrate=float(8 * coded.size * clip.format.frame_rate / len(clip.frames)),
        psnr=metrics.psnr(np.mean(errors, axis=0), depth),
        luma=metrics.psnr(np.mean(errors, axis=0)[:1], depth),
        ssim=float(np.mean(similarities)),
        vmaf=vmaf(clip.frames, coded.frames(), clip.format, STRIDE),
        encode_seconds=encoded - started,
        decode_seconds=decoded - encoded,
    )
