"""Plots as lists of panels, so that one can be drawn alone or several into one file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

PANEL_INCHES = (4.8, 3.6)
PANELS_ACROSS = 3


@dataclass(frozen=True)
class Plot:
    title: str  # starts with the paper's number, if it has one
    panels: Sequence[Callable[[Axes], None]]  # each draws on the axes that it is given


def draw(plots: Sequence[Plot]) -> Figure:
    """One below the other, each under its title."""
    across = min(max(len(plot.panels) for plot in plots), PANELS_ACROSS)
    rows = [_rows(len(plot.panels)) for plot in plots]
    figure = _figure(across, sum(rows))
    grid = figure.add_gridspec(len(plots), height_ratios=rows)
    for index, plot in enumerate(plots):
        part = figure.add_subfigure(grid[index])
        part.suptitle(plot.title, fontweight="bold", wrap=True)
        for panel, axes in zip(plot.panels, _add_axes(part, len(plot.panels)), strict=True):
            panel(axes)
    return figure


def panels(count: int) -> tuple[Figure, list[Axes]]:
    """A figure of empty panels."""
    figure = _figure(min(count, PANELS_ACROSS), _rows(count))
    return figure, _add_axes(figure, count)


def show_luma(title: str, luma: np.ndarray, peak: float, axes: Axes) -> None:
    axes.imshow(luma, cmap="gray", vmin=0, vmax=peak)
    axes.set_title(title)
    axes.set_axis_off()


def _rows(count: int) -> int:
    return -(-count // PANELS_ACROSS)


def _figure(across: int, down: int) -> Figure:
    return Figure((PANEL_INCHES[0] * across, PANEL_INCHES[1] * down), layout="constrained")


def _add_axes(figure: FigureBase, count: int) -> list[Axes]:
    across = min(count, PANELS_ACROSS)
    all_axes = [figure.add_subplot(_rows(count), across, index + 1) for index in range(count)]
    for axes in all_axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92")
        axes.set_axisbelow(True)
    return all_axes
