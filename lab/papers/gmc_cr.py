"""Jinzenji et al.: no GMC, GMC and GMC+CR at equal bit rates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from ...decoder.analysis import MODE_NAMES
from ..metrics import plane_psnr
from .clips import Clip
from .experiment import Experiment, Findings, Progress, ResultTable, beside, published_for
from .plots import Plot
from .runs import Run, paper_settings, run_codec

RATES = (128_000, 384_000, 512_000)
FRAME_RATE = 10  # frames are dropped to come near it
QP_STRIDE, FIRST_QP, QP_RANGE = 5, 34, (4, 49)
BLOCK = 16
PLAIN, GMC, CR, BOUNDED = "no GMC", "GMC", "GMC+CR", "GMC+CR, bounded"
METHODS = {PLAIN: (), GMC: ("gmc",), CR: ("gmc", "cr"), BOUNDED: ("gmc", "cr")}
CLASSES = ("LMC", "GMC", "CR")  # LMC takes in the few intra blocks
COLUMNS = ("Picture", "Foreground", *CLASSES)
# Figure 4 has lost its rates in our copy. Its two tables at 10 frames/s are taken in rising order.
PUBLISHED: dict[str, dict[tuple[int, str], dict[str, float]]] = {
    "mobile": {
        (128_000, PLAIN): {"Picture": 21.28, "LMC": 21.3},
        (128_000, GMC): {"Picture": 21.22, "LMC": 21.0, "GMC": 21.5},
        (128_000, CR): {"Picture": 18.43, "LMC": 22.4, "GMC": 24.5, "CR": 17.2},
        (384_000, PLAIN): {"Picture": 24.47, "LMC": 24.5},
        (384_000, GMC): {"Picture": 24.74, "LMC": 24.4, "GMC": 25.3},
        (384_000, CR): {"Picture": 18.72, "LMC": 28.8, "GMC": 30.3, "CR": 17.1},
    }
}
PUBLISHED_SHARES = {"mobile": {"LMC": 26.0, "GMC": 7.0, "CR": 67.0}}


@dataclass(frozen=True, eq=False)
class Point:
    """One run. The arrays are [P frame, row, column] of macroblocks."""

    bitrate: float
    errors: np.ndarray  # mean squared
    classes: np.ndarray  # indexes CLASSES

    def figures(self, foreground: np.ndarray, depth: int) -> list[float]:
        """PSNR for each of COLUMNS, then each class's share in percent."""
        members = [self.classes == index for index in range(len(CLASSES))]
        psnr = [
            plane_psnr(float(self.errors[chosen].mean()), depth) if chosen.any() else np.nan
            for chosen in (np.ones_like(foreground), foreground, *members)
        ]
        return psnr + [100 * float(chosen.mean()) for chosen in members]


def _thinned(clip: Clip) -> Clip:
    step = max(min(round(clip.format.frame_rate / FRAME_RATE), len(clip.frames) - 1), 1)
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
    return Point(run.bitrate, np.array(errors), np.array(classes))


def _curve(clip: Clip, method: str, progress: Progress, warp_tile_log: int) -> list[Point]:
    """By rising bit rate: enough runs to enclose the rates, if the quantiser's range allows."""

    def point(qp: int) -> Point:
        progress(f"{clip.name}, {method}, qp {qp}")
        settings = paper_settings(qp, METHODS[method], warp_tile_log=warp_tile_log)
        settings = replace(settings, cr_drift="bounded" if method == BOUNDED else "unbounded")
        return _point(run_codec(clip, settings, keep_frames=True))

    points, finest, coarsest = [point(FIRST_QP)], FIRST_QP, FIRST_QP
    while points[-1].bitrate < max(RATES) and finest > QP_RANGE[0]:
        finest -= QP_STRIDE
        points.append(point(finest))
    while points[0].bitrate > min(RATES) and coarsest < QP_RANGE[1]:
        coarsest += QP_STRIDE
        points.insert(0, point(coarsest))
    return sorted(points, key=lambda point: point.bitrate)


def _at_rates(curve: list[Point], foreground: np.ndarray, depth: int) -> np.ndarray:
    """[rate, figure], linear in the logarithm of the rate. NaN where no quantiser reaches it."""
    rates = np.log([point.bitrate for point in curve])
    figures = np.array([point.figures(foreground, depth) for point in curve])
    return np.array([np.interp(np.log(RATES), rates, f, np.nan, np.nan) for f in figures.T]).T


def _cell(value: float, format: str, theirs: float | None = None) -> str:
    return "" if np.isnan(value) else beside(value, theirs, format)


def _clip_table(clip: Clip, results: dict[str, np.ndarray]) -> ResultTable:
    published = published_for(clip, PUBLISHED) or {}
    rows = [["Method", "kbit/s", *COLUMNS, *(f"{name} %" for name in CLASSES)]]
    for index, rate in enumerate(RATES):
        for method, figures in results.items():
            theirs = published.get((rate, method), {})
            shares = (published_for(clip, PUBLISHED_SHARES) if method == CR else None) or {}
            psnr, percent = np.split(figures[index], [len(COLUMNS)])
            rows.append(
                [
                    method,
                    str(rate // 1000),
                    *(_cell(v, ".1f", theirs.get(n)) for n, v in zip(COLUMNS, psnr, strict=True)),
                    *(
                        _cell(v, ".0f", shares.get(n))
                        for n, v in zip(CLASSES, percent, strict=True)
                    ),
                ]
            )
    return ResultTable(
        f"{clip.name}: luma PSNR of the P pictures in dB, and shares of blocks", rows
    )


def _summary(all_results: list[tuple[str, dict[str, np.ndarray]]]) -> ResultTable:
    def row(name: str, results: list[dict[str, np.ndarray]]) -> list[str]:
        changes = np.concatenate(
            [np.hstack([(r[m] - r[GMC])[:, 1::-1] for m in (CR, BOUNDED)]) for r in results]
        )
        reached = changes[~np.isnan(changes).any(axis=1)]
        means = reached.mean(axis=0) if len(reached) else np.full(4, np.nan)
        return [name, *(_cell(mean, "+.2f") for mean in means)]

    rows = [["Clip", "CR foreground", "CR picture", "Bounded foreground", "Bounded picture"]]
    rows += [row(name, [results]) for name, results in all_results]
    rows.append(row("Mean", [results for _, results in all_results]))
    return ResultTable("dB against GMC alone, over the rates reached (foreground: 0 to +5)", rows)


def _draw_psnr(clip: Clip, results: dict[str, np.ndarray], column: int, axes: Axes) -> None:
    for method, figures in results.items():
        axes.plot(np.array(RATES) / 1000, figures[:, column], "o-", label=method)
    axes.set(title=f"{clip.name}: {COLUMNS[column].lower()}", xlabel="kbit/s", ylabel="dB")
    axes.legend(frameon=False)


def _draw_mask(clip: Clip, foreground: np.ndarray, axes: Axes) -> None:
    middle = len(foreground) // 2
    luma = clip.frames[1 + middle].planes[0] / ((1 << clip.format.bit_depth) - 1)
    mask = np.kron(foreground[middle], np.ones((BLOCK, BLOCK), bool))[: len(luma), : luma.shape[1]]
    axes.imshow(np.where(mask, luma, 0.8 + 0.2 * luma), cmap="gray", vmin=0, vmax=1)
    axes.set_title("the mask: background is pale")
    axes.set_axis_off()


def measure(
    clip: Clip, progress: Progress, warp_tile_log: int = 0
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each method's figures at RATES, and the foreground: the blocks that GMC+CR does not skip.

    The mask comes from the source frames, so it is the same at every quantiser.
    """
    curves = {method: _curve(clip, method, progress, warp_tile_log) for method in METHODS}
    foreground = curves[CR][0].classes != CLASSES.index("CR")
    depth = clip.format.bit_depth
    return {m: _at_rates(curve, foreground, depth) for m, curve in curves.items()}, foreground


def run(clips: Sequence[Clip], progress: Progress) -> Findings:
    panels = []
    tables, all_results = [], []
    for clip in map(_thinned, clips):
        results, foreground = measure(clip, progress)
        tables.append(_clip_table(clip, results))
        all_results.append((clip.name, results))
        panels += [partial(_draw_psnr, clip, results, column) for column in (1, 0)]
        panels.append(partial(_draw_mask, clip, foreground))
    return Findings([*tables, _summary(all_results)], [Plot("PSNR and the mask", panels)], [])


EXPERIMENT = Experiment(
    citation='K. Jinzenji, T. Sakatani, Y. Yashima and N. Kobayashi, "Conditional Replenishment '
    'for Global Motion Compensation"',
    conditions="macroblocks, half-sample bilinear prediction, a warp sample by sample, "
    "one I picture then P at about 10 frames/s; interpolated between fixed quantisers "
    "(blank: out of their reach)",
    frames=150,
    run=run,
    footage=("mobile", "stefan", "coastguard"),
)
