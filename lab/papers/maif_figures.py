"""Figures 2 and 3 of Chono and Miyamoto, drawn from the filters that the streams carry."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from ...common.dsp.interpolation import TAPS, TAPS_BEFORE

FREQUENCIES = np.linspace(0, 1, 65)  # as shares of the highest that the samples hold
DETAIL = 0.5  # the frequency at which a filter's phase is read
QUARTERS = np.linspace(0, 1, 5)


def _response(taps: np.ndarray, frequency: np.ndarray | float) -> np.ndarray:
    """Of a half-sample filter, against the ideal one."""
    distances = np.arange(TAPS) - TAPS_BEFORE - 0.5
    waves = np.exp(1j * np.pi * np.multiply.outer(frequency, distances))
    return waves @ taps / taps.sum()


def gains(taps: np.ndarray) -> np.ndarray:
    """At each of `FREQUENCIES`."""
    return abs(_response(taps, FREQUENCIES))


def bandwidth(taps: np.ndarray) -> float:
    """The mean gain: 1 for the ideal filter, and less for one that cuts high frequencies."""
    return float(gains(taps).mean())


def positions(taps: np.ndarray) -> np.ndarray:
    """Where a half-sample filter puts each of `QUARTERS`. The odd ones are bilinear."""
    half = 0.5 + float(np.angle(_response(taps, DETAIL))) / (np.pi * DETAIL)
    return np.interp(QUARTERS, (0, 0.5, 1), (0, half, 1))


def draw_gains(name: str, filters: Mapping[str, np.ndarray], axes: Axes) -> None:
    for label, taps in filters.items():
        axes.plot(FREQUENCIES, gains(taps), linewidth=1, label=label)
    axes.set(title=name, xlabel="frequency across, share of the highest", ylabel="gain")
    axes.legend(frameon=False)


def draw_positions(name: str, filter_set: np.ndarray, axes: Axes) -> None:
    """`filter_set` is [filter, axis, tap]."""
    labels = ["fixed"]
    axes.plot(QUARTERS, np.zeros(len(QUARTERS)), "o-", color="0.4", linewidth=0.5)
    for axis, direction in enumerate(("across", "down")):
        for index, taps in enumerate(filter_set[:, axis]):
            row = np.full(len(QUARTERS), len(labels))
            axes.plot(positions(taps), row, "o-", color=f"C{index}", linewidth=0.5)
            labels.append(f"{index + 1}, {direction}")
    axes.set_yticks(range(len(labels)), labels)
    axes.set_xticks(np.linspace(0, 1, 9), ["0", "⅛", "¼", "⅜", "½", "⅝", "¾", "⅞", "1"])
    axes.invert_yaxis()
    axes.set(title=name, xlabel="position between two samples", ylabel="filter")
