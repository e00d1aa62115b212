"""What an experiment is given and what it returns. Each paper's module defines an `EXPERIMENT`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import isnan, nan
from statistics import fmean
from typing import TypeVar

from .claims import Claim
from .clips import Clip
from .plots import Plot

Progress = Callable[[str], None]  # told what is about to be run
Published = TypeVar("Published")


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
    plots: list[Plot]
    claims: list[Claim]

    @property
    def measured_claims(self) -> list[Claim]:
        return [claim for claim in self.claims if not isnan(claim.ours)]

    @property
    def verdicts(self) -> ResultTable:
        rows = [claim.cells() for claim in self.measured_claims]
        return ResultTable("The paper's claims", [["Claim", "Ours", "Paper", "Verdict"], *rows])


@dataclass(frozen=True, kw_only=True)
class Experiment:
    citation: str
    conditions: str
    frames: int  # of each clip, unless the user says otherwise
    run: Callable[[Sequence[Clip], Progress], Findings]
    # Words in the names of the clips that `reproduce all` takes from a folder: one clip for each.
    footage: tuple[str, ...]
    size: tuple[int, int] = (352, 288)  # the paper's; of several clips, the nearest is taken
    interlaced: bool = False  # it needs interlaced clips


def published_for(clip: Clip, figures: Mapping[str, Published]) -> Published | None:
    """The paper's entry whose key, in lower case, is part of the clip's name."""
    return next((entry for key, entry in figures.items() if key in clip.name.lower()), None)


def mean_of_measured(values: Iterable[float]) -> float:
    """Of those that are not NaN; NaN if there is none."""
    measured = [value for value in values if not isnan(value)]
    return fmean(measured) if measured else nan


def beside(ours: float, theirs: float | None, format: str) -> str:
    """Our figure, and the paper's in brackets if it has one. Blank if ours is NaN."""
    if isnan(ours):
        return ""
    return f"{ours:{format}}" + ("" if theirs is None else f" ({theirs:{format}})")
