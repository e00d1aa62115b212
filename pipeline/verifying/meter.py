"""The ratio of signal to noise, over all and for the worst second."""

from dataclasses import dataclass
from math import inf, log10
from typing import Any

from ...common.times import SECOND, clock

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


class Meter:
    def __init__(self, measure: str) -> None:
        self.total = _Sums()
        self._measure = measure  # "PSNR" or "SNR"
        self._present = _Sums()
        self._worst = _Sums()

    def add(self, time: int, signal: float, noise: float, samples: int = 1) -> None:
        if time // SECOND != self._present.second:
            self._worst = max(self._worst, self._present, key=_Sums.badness)
            self._present = _Sums(time // SECOND)
        self._present.add(signal, noise, samples)
        self.total.add(signal, noise, samples)

    def report(self) -> tuple[str, dict[str, Any]]:
        """In words, and as figures. Ask only if there is noise."""
        worst = max(self._worst, self._present, key=_Sums.badness)
        words = (
            f"{self._measure} {self.total.decibels:.1f} dB; "
            f"worst {worst.decibels:.1f} dB, from {clock(worst.second * SECOND)}"
        )
        key = self._measure.lower()
        stretch = {"start": worst.second, "end": worst.second + 1, key: worst.decibels}
        return words, {key: self.total.decibels, "worst": stretch}
