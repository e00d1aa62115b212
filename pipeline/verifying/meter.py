"""The ratio of signal to noise, over all and for the worst second."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, log10
from typing import Any

import numpy as np

from ...common.times import SECOND, clock
from .psnr import plane_psnr, psnr

_QUIET = 1e-6  # a sample counts as at least this strong, or near silence would always be the worst


@dataclass
class _Sums:
    second: int = 0
    signal: float = 0.0
    noise: float = 0.0
    samples: int = 0

    def add(self, signal: float, noise: float, samples: int) -> None:
        self.signal += signal
        self.noise += noise
        self.samples += samples

    @property
    def decibels(self) -> float:
        return round(10 * log10(max(self.signal, 1e-30) / self.noise), 2) if self.noise else inf

    def badness(self) -> float:
        return self.noise / (self.signal + _QUIET * max(self.samples, 1))


class SoundMeter:
    def __init__(self) -> None:
        self.total = _Sums()
        self._present = _Sums()
        self._worst = _Sums()

    def add(self, time: int, signal: float, noise: float, samples: int) -> None:
        if time // SECOND != self._present.second:
            self._worst = max(self._worst, self._present, key=_Sums.badness)
            self._present = _Sums(time // SECOND)
        self._present.add(signal, noise, samples)
        self.total.add(signal, noise, samples)

    def report(self) -> tuple[str, dict[str, Any]]:
        """In words, and as figures. Ask only if there is noise."""
        worst = max(self._worst, self._present, key=_Sums.badness)
        return _report("SNR", self.total.decibels, worst.decibels, worst.second)


class PictureMeter:
    def __init__(self, bit_depth: int) -> None:
        self._bit_depth = bit_depth
        self._seconds: dict[int, np.ndarray] = {}  # each one's frames, then each plane's errors

    @property
    def has_noise(self) -> bool:
        return any(sums[1:].any() for sums in self._seconds.values())

    def add(self, time: int, mean_squared_errors: Sequence[float]) -> None:
        second = time // SECOND
        self._seconds[second] = self._seconds.get(second, 0) + np.array([1, *mean_squared_errors])

    def report(self) -> tuple[str, dict[str, Any]]:
        """In words, and as figures. Ask only if there is noise."""
        depth = self._bit_depth
        total = np.sum(list(self._seconds.values()), axis=0)
        errors = total[1:] / total[0]
        worst, second = min((psnr(s[1:] / s[0], depth), n) for n, s in self._seconds.items())
        planes = {n: round(plane_psnr(e, depth), 2) for n, e in zip("YUV", errors, strict=False)}
        detail = " (" + ", ".join(f"{name} {value:.2f}" for name, value in planes.items()) + ")"
        words, figures = _report("PSNR", psnr(errors, depth), worst, second, detail)
        return words, figures | {"plane_psnr": list(planes.values())}


def _report(
    measure: str, total: float, worst: float, second: int, detail: str = ""
) -> tuple[str, dict[str, Any]]:
    since = clock(second * SECOND)
    words = f"{measure} {total:.2f} dB{detail}; worst {worst:.2f} dB, from {since}"
    key = measure.lower()
    stretch = {"start": second, "end": second + 1, key: round(worst, 2)}
    return words, {key: round(total, 2), "worst": stretch}
