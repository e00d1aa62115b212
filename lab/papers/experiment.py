"""What an experiment is given and what it returns. Each paper's module defines an `EXPERIMENT`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .clips import Clip

Progress = Callable[[str], None]  # told what is about to be run
Published = TypeVar("Published")
PANEL_INCHES = (4.8, 3.6)
PANELS_ACROSS = 3


@dataclass(frozen=True)
class ResultTable:
    title: str
    rows: list[list[str]]  # the first holds the headings

    def __str__(self) -> str:
        """In Markdown, padded so that it reads on a terminal too."""
        widths = [max(map(len, column)) for column in zip(*self.rows, strict=True)]
        cells = [
            [row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in self.rows
        ]
        cells.insert(1, ["-" * widths[0], *(":".rjust(width, "-") for width in widths[1:])])
        return "\n".join([self.title, "", *(f"| {' | '.join(row)} |" for row in cells)])


@dataclass(frozen=True)
class Findings:
    tables: list[ResultTable]
    figure: Figure


@dataclass(frozen=True, kw_only=True)
class Experiment:
    citation: str
    conditions: str
    frames: int  # of each clip, unless the user says otherwise
    run: Callable[[Sequence[Clip], Progress], Findings]
    interlaced: bool = False  # it needs interlaced clips


def published_for(clip: Clip, figures: Mapping[str, Published]) -> Published | None:
    """The paper's entry whose key, in lower case, is part of the clip's name."""
    return next((entry for key, entry in figures.items() if key in clip.name.lower()), None)


def beside(ours: float, theirs: float | None, format: str) -> str:
    """Our figure, and the paper's in brackets if it has one."""
    return f"{ours:{format}}" + ("" if theirs is None else f" ({theirs:{format}})")


def panels(count: int) -> tuple[Figure, list[Axes]]:
    across = min(count, PANELS_ACROSS)
    down = -(-count // across)
    figure = Figure((PANEL_INCHES[0] * across, PANEL_INCHES[1] * down), layout="constrained")
    all_axes = [figure.add_subplot(down, across, index + 1) for index in range(count)]
    for axes in all_axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92")
        axes.set_axisbelow(True)
    return figure, all_axes
