"""Jinzenji et al.: no GMC, GMC and GMC+CR at equal bit rates."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import repeat
from math import log, log2, nan
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...decoder.analysis import MODE_NAMES
from ..metrics import plane_psnr
from .claims import Claim
from .clips import Clip, middle_of
from .experiment import (
    Experiment,
    Findings,
    Progress,
    ResultTable,
    beside,
    mean_of_measured,
    published_for,
)
from .plots import Plot, show_luma
from .runs import Run, paper_settings, run_codec

WIDTH, HEIGHT = 352, 240  # larger pictures give their middle
# By frames/s, the kbit/s of the four tables of figure 4. Our copy has lost their labels. This
# reading is the one under which Mobile's PSNR rises evenly with the bits of a frame.
RATES = {10: (128, 384), 15: (384, 512)}
CONDITIONS = [(frame_rate, rate) for frame_rate, rates in RATES.items() for rate in rates]
PICTURED = (15, 384)  # the paper names no condition for its figures 3 and 6
FIRST_QP, LAST_QP, QPS_PER_DOUBLING = 34, 51, 5
QP_GAP = 3  # the most between the two runs that a figure is interpolated from
BLOCK = 16
PER_SAMPLE: dict[str, Any] = {"warp_tile_log": 0}  # the presets warp each 8×8 as one
PLAIN, GMC, CR, BOUNDED = "no GMC", "GMC", "GMC+CR", "GMC+CR, bounded"
METHODS = {PLAIN: (), GMC: ("gmc",), CR: ("gmc", "cr"), BOUNDED: ("gmc", "cr")}
CLASSES = ("LMC", "GMC", "CR")  # LMC takes in the few intra blocks
COLUMNS = ("Picture", *CLASSES, "Foreground")
# For each of CONDITIONS, the PSNR of the first of COLUMNS.
FIGURE_4 = {
    "mobile": {
        PLAIN: ((21.28, 21.3), (24.47, 24.5), (23.01, 23), (24.13, 24.2)),
        GMC: ((21.22, 21, 21.5), (24.74, 24.4, 25.3), (23.25, 23, 23.5), (24.34, 24.1, 24.7)),
        CR: ((18.43, 22.4, 24.5, 17.2), (18.72, 28.8, 30.3, 17.1),
             (17.94, 27.3, 28.6, 16.5), (17.99, 29.2, 30.5, 16.5)),
    },
    "horse": {
        PLAIN: ((27.13, 27.1), (32.6, 32.5), (31.2, 31.2), (32.71, 32.7)),
        GMC: ((27.68, 27.1, 28.2), (32.74, 32.3, 33.5), (31.58, 31, 32.3), (33.05, 32.6, 33.8)),
        CR: ((27.52, 27.6, 28.5, 26.1), (30.62, 33.9, 33.9, 27.5),
             (29.85, 32.4, 33.3, 28.5), (30.45, 34.2, 35.3, 28.8)),
    },
    "skate": {
        PLAIN: ((24.71, 24.7), (28.85, 28.8), (27.54, 27.6), (28.94, 28.9)),
        GMC: ((24.77, 24.1, 25.8), (28.88, 28.3, 30.3), (27.62, 27.1, 28.7), (29.01, 28.4, 30.1)),
        CR: ((23.69, 24.8, 26.2, 23.3), (25.66, 30.5, 32, 24),
             (24.77, 29.3, 30.7, 23.5), (25.25, 31.1, 32.5, 23.7)),
    },
}  # fmt: skip
# By frames/s, the percentage of each of CLASSES.
FIGURE_5 = {
    "mobile": {10: (26, 7, 67), 15: (22, 8, 70)},
    "horse": {10: (41, 9, 50), 15: (35, 9, 56)},
    "skate": {10: (41, 3, 56), 15: (35, 3, 62)},
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Point:
    """One run. `errors` and `classes` are [P frame, row, column] of macroblocks."""

    rate: float  # kbit/s
    errors: np.ndarray  # mean squared
    classes: np.ndarray  # indexes CLASSES
    last_luma: np.ndarray  # decoded

    def figures(self, foreground: np.ndarray, depth: int) -> list[float]:
        """PSNR for each of COLUMNS, then each class's share in percent."""
        members = [self.classes == index for index in range(len(CLASSES))]
        psnr = [
            plane_psnr(float(self.errors[chosen].mean()), depth) if chosen.any() else nan
            for chosen in (np.ones_like(foreground), *members, foreground)
        ]
        return psnr + [100 * float(chosen.mean()) for chosen in members]


@dataclass(frozen=True, eq=False)
class Curves:
    """One clip at one frame rate, under each method."""

    clip: Clip
    points: dict[str, list[Point]]  # by rising rate

    @property
    def foreground(self) -> np.ndarray:
        """The blocks that GMC+CR does not skip. The source decides, so any quantiser will do."""
        return self.points[CR][0].classes != CLASSES.index("CR")

    def at(self, method: str, rate: float) -> dict[str, float]:
        """By COLUMNS and "CLASS %", linear in the log of the rate. NaN if no run reaches it."""
        points = self.points[method]
        rates = np.log([point.rate for point in points])
        figures = [point.figures(self.foreground, self.clip.format.bit_depth) for point in points]
        names = (*COLUMNS, *(f"{name} %" for name in CLASSES))
        return {
            name: float(np.interp(log(rate), rates, values, nan, nan))
            for name, values in zip(names, np.transpose(figures), strict=True)
        }


ClipOutcome = dict[int, Curves]  # by frames/s


def _thinned(clip: Clip, frame_rate: int) -> Clip:
    """With frames dropped to come near this rate."""
    step = max(min(round(clip.format.frame_rate / frame_rate), len(clip.frames) - 1), 1)
    format = replace(clip.format, frame_rate=clip.format.frame_rate / step)
    return Clip(clip.name, format, clip.frames[::step])


def _point(run: Run) -> Point:
    width, height = run.clip.format.width, run.clip.format.height
    rows, columns = np.arange(0, height, BLOCK), np.arange(0, width, BLOCK)
    areas = np.outer(np.diff(rows, append=height), np.diff(columns, append=width))
    errors, classes = [], []
    for source, decoded, (picture,) in list(
        zip(run.clip.frames, run.decoded, run.analyses, strict=True)
    )[1:]:
        squares = (source.planes[0].astype(float) - decoded.planes[0]) ** 2
        errors.append(np.add.reduceat(np.add.reduceat(squares, rows, 0), columns, 1) / areas)
        blocks, grid = picture.blocks, np.zeros(areas.shape, int)
        kinds = sum(n * (blocks["mode"] == MODE_NAMES.index(CLASSES[n].lower())) for n in (1, 2))
        grid[blocks["y"] // BLOCK, blocks["x"] // BLOCK] = kinds
        classes.append(grid)
    return Point(
        rate=run.bitrate / 1000,
        errors=np.array(errors),
        classes=np.array(classes),
        last_luma=run.decoded[-1].planes[0],
    )


def _next_qp(points: dict[int, Point], rate: float) -> int | None:
    """None once two close runs enclose the rate, or if no quantiser reaches it."""
    finer = max((qp for qp, point in points.items() if point.rate > rate), default=-1)
    coarser = min((qp for qp in points if qp > finer), default=LAST_QP + 1)
    enclosed = finer in points and coarser in points
    if coarser - finer <= (QP_GAP if enclosed else 1):
        return None
    nearest = min(points, key=lambda qp: abs(log(points[qp].rate / rate)))
    step = QPS_PER_DOUBLING * log2(points[nearest].rate / rate)
    return min(max(nearest + round(step + np.sign(step)), finer + 1), coarser - 1)


def _enclose(
    clip: Clip, method: str, rates: Sequence[float], progress: Progress, **overrides: Any
) -> list[Point]:
    def point(qp: int) -> Point:
        progress(f"{clip.name}, {method}, qp {qp}")
        settings = paper_settings(qp, METHODS[method], **PER_SAMPLE | overrides)
        settings = replace(settings, cr_drift="bounded" if method == BOUNDED else "unbounded")
        return _point(run_codec(clip, settings, keep_frames=True))

    points = {FIRST_QP: point(FIRST_QP)}
    for rate in rates:
        while (qp := _next_qp(points, rate)) is not None:
            points[qp] = point(qp)
    return sorted(points.values(), key=lambda point: point.rate)


def measure(clip: Clip, frame_rate: int, progress: Progress, **overrides: Any) -> Curves:
    clip = middle_of(_thinned(clip, frame_rate), WIDTH, HEIGHT)
    rates = RATES[frame_rate]
    return Curves(clip, {m: _enclose(clip, m, rates, progress, **overrides) for m in METHODS})


def _psnr_table(clip: Clip, outcome: ClipOutcome) -> ResultTable:
    published = published_for(clip, FIGURE_4) or {}
    rows = [["Method", "Frames/s", "kbit/s", *COLUMNS]]
    for index, (frame_rate, rate) in enumerate(CONDITIONS):
        for method in METHODS:
            ours = outcome[frame_rate].at(method, rate)
            theirs = published[method][index] if method in published else ()
            by_name = dict(zip(COLUMNS, theirs, strict=False))
            cells = (beside(ours[name], by_name.get(name), ".1f") for name in COLUMNS)
            rows.append([method, str(frame_rate), str(rate), *cells])
    return ResultTable(f"Figure 4. {clip.name}: luma PSNR of the P pictures, dB", rows)


def _share(outcome: ClipOutcome, frame_rate: int, name: str) -> float:
    """Percent of the blocks under GMC+CR."""
    curves = outcome[frame_rate]
    return mean_of_measured(curves.at(CR, rate)[f"{name} %"] for rate in RATES[frame_rate])


def _share_table(outcomes: dict[Clip, ClipOutcome]) -> ResultTable:
    rows = [["Clip", "Frames/s", *CLASSES]]
    for clip, outcome in outcomes.items():
        for frame_rate in RATES:
            theirs = (published_for(clip, FIGURE_5) or {}).get(frame_rate, (None, None, None))
            ours = (_share(outcome, frame_rate, name) for name in CLASSES)
            rows.append([clip.name, str(frame_rate), *map(beside, ours, theirs, repeat(".0f"))])
    return ResultTable("Figure 5. Shares of the blocks under GMC+CR, %", rows)


def _gain(outcomes: Iterable[ClipOutcome], method: str, over: str, column: str) -> float:
    """dB, in the mean over the clips and the conditions that were reached."""
    return mean_of_measured(
        outcome[frame_rate].at(method, rate)[column] - outcome[frame_rate].at(over, rate)[column]
        for outcome in outcomes
        for frame_rate, rate in CONDITIONS
    )


def _published_gain(method: str, over: str, column: str) -> float:
    """The same of figure 4."""
    place = COLUMNS.index(column)
    return fmean(
        with_method[place] - without[place]
        for figures in FIGURE_4.values()
        for with_method, without in zip(figures[method], figures[over], strict=True)
    )


def _summary(outcomes: dict[Clip, ClipOutcome]) -> ResultTable:
    def row(name: str, among: Collection[ClipOutcome]) -> list[str]:
        gains = (_gain(among, m, GMC, c) for m in (CR, BOUNDED) for c in ("Foreground", "Picture"))
        return [name, *(beside(gain, None, "+.2f") for gain in gains)]

    rows = [["Clip", "CR foreground", "CR picture", "Bounded foreground", "Bounded picture"]]
    rows += [row(clip.name, [outcome]) for clip, outcome in outcomes.items()]
    rows.append(row("Mean", outcomes.values()))
    return ResultTable("dB against GMC alone, over the conditions reached", rows)


def _draw_mask(curves: Curves, axes: Axes) -> None:
    middle = len(curves.foreground) // 2
    luma = curves.clip.frames[1 + middle].planes[0] / ((1 << curves.clip.format.bit_depth) - 1)
    blocks = np.kron(curves.foreground[middle], np.ones((BLOCK, BLOCK), bool))
    mask = blocks[: luma.shape[0], : luma.shape[1]]
    show_luma(curves.clip.name, np.where(mask, luma, 0.8 + 0.2 * luma), 1, axes)


def _draw_decoded(curves: Curves, method: str, rate: float, axes: Axes) -> None:
    point = min(curves.points[method], key=lambda point: abs(log(point.rate / rate)))
    peak = (1 << curves.clip.format.bit_depth) - 1
    show_luma(f"{method}, {point.rate:.0f} kbit/s", point.last_luma, peak, axes)


def _plots(outcomes: Iterable[ClipOutcome]) -> list[Plot]:
    frame_rate, rate = PICTURED
    all_curves = [outcome[frame_rate] for outcome in outcomes]
    masks = [partial(_draw_mask, curves) for curves in all_curves]
    decoded = [
        partial(_draw_decoded, curves, method, rate)
        for curves in all_curves
        for method in (CR, GMC, BOUNDED)
    ]
    return [
        Plot("Figure 3. The separation: background is pale", masks),
        Plot(f"Figure 6. The last decoded picture, at {frame_rate} frames/s", decoded),
    ]


def _claims(outcomes: Collection[ClipOutcome]) -> list[Claim]:
    """The paper's figures are the means over its three clips, as ours are over ours."""

    def gain(text: str, method: str, over: str, column: str) -> Claim:
        ours = _gain(outcomes, method, over, column)
        return Claim(text, ours, _published_gain(method, over, column), "+.2f")

    def skipped(frame_rate: int) -> Claim:
        return Claim(
            f"Blocks that take the CR skip at {frame_rate} frames/s, %",
            mean_of_measured(_share(outcome, frame_rate, "CR") for outcome in outcomes),
            fmean(shares[frame_rate][-1] for shares in FIGURE_5.values()),
            ".0f",
        )

    return [
        gain("GMC gains over no GMC, dB", GMC, PLAIN, "Picture"),
        gain("With CR, the blocks with local motion gain, dB", CR, GMC, "LMC"),
        gain("The weakness: with CR the whole picture loses, dB", CR, GMC, "Picture"),
        *map(skipped, RATES),
    ]


def run(clips: Sequence[Clip], progress: Progress) -> Findings:
    outcomes = {
        clip: {frame_rate: measure(clip, frame_rate, progress) for frame_rate in RATES}
        for clip in clips
    }
    tables = [_psnr_table(clip, outcome) for clip, outcome in outcomes.items()]
    tables += [_share_table(outcomes), _summary(outcomes)]
    return Findings(tables, _plots(outcomes.values()), _claims(outcomes.values()))


EXPERIMENT = Experiment(
    citation='K. Jinzenji, T. Sakatani, Y. Yashima and N. Kobayashi, "Conditional Replenishment '
    'for Global Motion Compensation"',
    conditions="the middle 352×240, macroblocks, half-sample bilinear prediction, a warp sample by "
    "sample, one I picture then P at about 10 and 15 frames/s; interpolated between fixed "
    "quantisers (blank: out of their reach)",
    frames=150,
    run=run,
    footage=("mobile", "horse", "skate", "stefan", "coastguard"),
    size=(WIDTH, HEIGHT),
)
