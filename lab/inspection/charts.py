"""The report's plots, each as the bytes of a PNG file."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...decoder.analysis import MODE_NAMES
from .overlays import Colour, filter_colour, mode_colour
from .stats import Record

# Inches.
WIDE = (10, 2.6)
HALF = (4.9, 3.2)
DOTS_PER_INCH = 150
LEGEND_ENTRIES_PER_INCH = 1.2
KIND_COLOURS = {"I": mode_colour("intra"), "P": mode_colour("frame"), "B": mode_colour("field")}


def _axes(size: tuple[float, float], x_label: str, y_label: str) -> Axes:
    axes = Figure(size, layout="constrained").subplots()
    axes.set(xlabel=x_label, ylabel=y_label, axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92")
    if x_label == "frame":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.margins(x=0)
    return axes


def _png(axes: Axes) -> bytes:
    figure = axes.get_figure(root=True)
    file = io.BytesIO()
    assert figure is not None
    if axes.get_legend_handles_labels()[0]:
        columns = int(LEGEND_ENTRIES_PER_INCH * figure.get_figwidth())
        figure.legend(
            loc="outside upper center", ncols=columns, frameon=False, fontsize=8, handlelength=1
        )
    figure.savefig(file, format="png", dpi=DOTS_PER_INCH)
    return file.getvalue()


def _unit(colour: Colour) -> tuple[float, ...]:
    return tuple(channel / 255 for channel in colour)


def _edges(pictures: list[Record]) -> np.ndarray:
    """Where each picture's bar starts and ends, in turn; two fields share a frame's width."""
    frames = np.array([picture["frame"] for picture in pictures], float)
    second_fields = np.diff(frames, prepend=-1) == 0
    return np.append(frames + 0.5 * second_fields, frames[-1] + 1).repeat(2)[1:-1] - 0.5


def _bars(
    axes: Axes,
    pictures: list[Record],
    low: np.ndarray,
    high: np.ndarray,
    colour: Colour,
    label: str,
) -> None:
    """One polygon for all of them: `bar` and `stairs` are slow on a long clip."""
    edges = _edges(pictures)
    fill = _unit(colour)
    axes.fill_between(edges, low.repeat(2), high.repeat(2), linewidth=0, color=fill, label=label)


def bits_per_picture(pictures: list[Record]) -> bytes:
    axes = _axes(WIDE, "frame", "bits")
    bits = np.array([sum(picture.get("bits", {}).values()) for picture in pictures])
    for kind, colour in KIND_COLOURS.items():
        chosen = np.array([picture["kind"] == kind for picture in pictures])
        if chosen.any():
            _bars(axes, pictures, 0 * bits, bits * chosen, colour, kind)
    axes.set_yscale("log")
    axes.set_ylim(max(bits.min() / 2, 1), max(2 * bits.max(), 10))
    return _png(axes)


def series(pictures: list[Record], key: str, label: str) -> bytes:
    axes = _axes((WIDE[0], 1.9), "frame", label)
    values = np.array([picture.get(key) for picture in pictures], float)  # None becomes a gap
    axes.plot(_edges(pictures), values.repeat(2), linewidth=1, color=_unit(KIND_COLOURS["P"]))
    return _png(axes)


def mode_shares(pictures: list[Record]) -> bytes:
    axes = _axes(WIDE, "frame", "% of the area")
    below = np.zeros(len(pictures))
    for name in MODE_NAMES:
        shares = np.array([100 * picture.get("modes", {}).get(name, 0) for picture in pictures])
        if shares.any():
            _bars(axes, pictures, below, below + shares, mode_colour(name), name)
            below = below + shares
    axes.set_ylim(0, 100)
    return _png(axes)


def motion_table(rows: np.ndarray) -> bytes:
    axes = _axes(HALF, "x (samples)", "y (samples)")
    points = axes.scatter(rows[:, 0], rows[:, 1], c=np.arange(len(rows)), s=22)
    axes.figure.colorbar(points, label="row of the table", ticks=MaxNLocator(integer=True))
    axes.invert_yaxis()
    return _png(axes)


def filter_responses(filter_set: np.ndarray) -> bytes:
    axes = _axes(HALF, "cycles per sample (dashed: vertical)", "gain at the half sample")
    frequencies = np.linspace(0, 0.5, 129)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(filter_set.shape[-1]), frequencies))
    for index, (horizontal, vertical) in enumerate(np.abs(filter_set @ waves), 1):
        colour = _unit(filter_colour(index))
        axes.plot(frequencies, horizontal, color=colour, label=f"filter {index}")
        axes.plot(frequencies, vertical, "--", color=colour)
    return _png(axes)
