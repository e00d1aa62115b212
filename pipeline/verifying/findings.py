"""What a check says of one part of a recording."""

from dataclasses import dataclass, field
from enum import StrEnum
from math import inf, log10
from typing import Any

from ...common.times import SECOND, clock

_QUIET = 1e-6  # a signal counts as at least this strong, or near silence would always be the worst


class Status(StrEnum):
    """From the best to the worst."""

    IDENTICAL = "identical"
    INTACT = "intact"  # with no source to compare it with
    LOSSY = "lossy"
    MISSING = "missing"  # the source has it, or more of it
    DIFFERENT = "different"
    DAMAGED = "damaged"


@dataclass(frozen=True)
class Finding:
    item: str
    status: Status
    detail: str = ""
    figures: dict[str, Any] = field(default_factory=dict)


def decibels(signal: float, noise: float) -> float:
    return inf if not noise else round(10 * log10(max(signal, 1e-30) / noise), 2)


class Meter:
    """Sums signal and noise, over all and for each second, and remembers the worst second."""

    def __init__(self, measure: str) -> None:
        self.measure = measure  # "PSNR" or "SNR"
        self.signal = self.noise = 0.0
        self._second = self._worst = (0, 0.0, 0.0, 0)  # which, its signal, its noise, its weight

    def add(self, time: int, signal: float, noise: float, weight: int = 1) -> None:
        self.signal, self.noise = self.signal + signal, self.noise + noise
        if time // SECOND != self._second[0]:
            self._close()
            self._second = (time // SECOND, 0.0, 0.0, 0)
        second, *sums = self._second
        self._second = (second, sums[0] + signal, sums[1] + noise, int(sums[2]) + weight)

    def _close(self) -> None:
        self._worst = max(
            self._worst,
            self._second,
            key=lambda each: each[2] / (each[1] + _QUIET * max(each[3], 1)),
        )

    def report(self) -> tuple[str, dict[str, Any]]:
        """In words, and as figures. Ask only if there is noise."""
        self._close()
        second, signal, noise, _ = self._worst
        whole, worst, key = (
            decibels(self.signal, self.noise),
            decibels(signal, noise),
            self.measure.lower(),
        )
        words = (
            f"{self.measure} {whole:.1f} dB; worst {worst:.1f} dB, from {clock(second * SECOND)}"
        )
        return words, {key: whole, "worst": {"start": second, "end": second + 1, key: worst}}
