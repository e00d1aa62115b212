"""Tanida et al.: the intra searches that are skipped, and what that costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import expm1, log, nan
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...common.picture.motion.filter_sets import Interpolation
from ...common.picture.state import PHASES, Mode, Picture, TemporalMotion
from ...decoder.analysis import BLOCK_TYPE, PictureAnalysis
from ...encoder.search.effort import IntraBlocks
from ...encoder.settings import Settings
from ...encoder.tools.intra_skip import intra_scores
from ...jit.language import dtype_of, pointer
from .claims import Claim
from .clips import Clip
from .experiment import (
    Experiment,
    Findings,
    Progress,
    ResultTable,
    beside,
    mean_of_measured,
    published_for,
)
from .plots import Plot
from .prediction import CELL, predict
from .runs import H264_CODEC, H264_TOOLS, Run, paper_settings, run_codec

QP, COARSER_QP = 30, 32  # the second only tells what a decibel is worth in bits
THRESHOLD = 200
FRAME_DISTANCE = 2  # fields
# As in the paper's reference encoder, no other short cut spares a macroblock its intra search.
H264_INTRA = {
    "intra_blocks": IntraBlocks.WHOLE, "nine_directions": True, "early_skip": 0,
    "intra_gate": 1e6, "intra_finalists": 4,
}  # fmt: skip
NORMAL, PAPER, GUARDED, NO_INTRA = "Always search", "Th = 200", "With the guard", "No intra"
METHODS = {
    NORMAL: {},
    PAPER: {"intra_guard": 0},
    GUARDED: {},
    NO_INTRA: {"intra_guard": 0, "intra_threshold": -1},
}
# The mean and the variance of the absolute inter error, and the percentage of intra macroblocks.
TABLE_1 = {"foreman": (3.35, 12.8, 5.3)}
# Percent of searches skipped, percent more bits, and the change in dB.
TABLE_2 = {"foreman": {PAPER: (91.6, 0.35, -0.06), NO_INTRA: (100, 2.48, -0.11)}}
HIGH_SCORE_SHARE = 90  # percent of Foreman's macroblocks, in the text to figure 3


def method_settings(method: str, qp: int = QP, **overrides: Any) -> Settings:
    tools = H264_TOOLS if method == NORMAL else (*H264_TOOLS, "intra-skip")
    return paper_settings(qp, tools, **H264_CODEC | H264_INTRA | METHODS[method] | overrides)


def skipped_share(run: Run) -> float:
    """Percent of the intra searches in P pictures."""
    skipped = run.counters["intra_skipped"]
    return 100 * skipped / max(skipped + run.counters["intra_searched"], 1)


def _cells(picture: PictureAnalysis) -> np.ndarray:
    """The block that covers each 8×8, as [row, column]."""
    blocks = picture.blocks
    left, top = blocks["x"] // CELL, blocks["y"] // CELL
    right, bottom = left + blocks["width"] // CELL, top + blocks["height"] // CELL
    cells = np.zeros((bottom.max(), right.max()), BLOCK_TYPE)
    for y in top, bottom - 1:  # no block here is more than two cells across
        for x in left, right - 1:
            cells[y, x] = blocks
    return cells


def _macroblock_sums(values: np.ndarray) -> np.ndarray:
    """From [row, column] of cells. Macroblocks that the picture's edge cuts are left out."""
    rows, columns = (count // 2 for count in values.shape)
    return values[: 2 * rows, : 2 * columns].reshape(rows, 2, columns, 2).sum(axis=(1, 3)).ravel()


def _scores_after(cells: np.ndarray) -> np.ndarray:
    """Each cell's score in the picture after this one, by the encoder's own projection."""
    motion = np.zeros(cells.shape, dtype_of(TemporalMotion))
    motion["x"], motion["y"] = np.moveaxis(PHASES * cells["vector"][:, :, 0], -1, 0)
    motion["distance"] = np.where(cells["mode"] == Mode.INTRA, 0, FRAME_DISTANCE)
    picture = Picture(rows=cells.shape[0], columns=cells.shape[1], collocated=pointer(motion))
    return intra_scores(picture, FRAME_DISTANCE).astype(int)


def scores_and_choices(run: Run) -> tuple[np.ndarray, np.ndarray]:
    """For each macroblock of the P pictures: its score, and whether it was coded as intra."""
    pictures = [_cells(picture) for (picture,) in run.analyses]
    scores = [_macroblock_sums(_scores_after(cells)) for cells in pictures[:-1]]
    intra = [_macroblock_sums(cells["mode"] == Mode.INTRA) > 0 for cells in pictures[1:]]
    return np.concatenate(scores), np.concatenate(intra)


def inter_error(run: Run) -> tuple[float, float]:
    """The mean and the variance of luma's absolute prediction error, in 8-bit steps.

    The run must have kept its frames, and have no intra block in a P picture.
    """
    step = 1 << (run.clip.format.bit_depth - 8)
    moments = []
    for number, (picture,) in enumerate(run.analyses[1:], 1):
        source = run.clip.frames[number].planes[0]
        vectors = _cells(picture)["vector"][:, :, 0]
        predicted = predict(run.decoded[number - 1].planes[0], vectors, Interpolation.SIX_TAP)
        error = abs(source - np.rint(predicted[: source.shape[0], : source.shape[1]])) / step
        moments.append((error.mean(), np.square(error).mean()))
    mean, mean_square = np.mean(moments, axis=0)
    return mean, mean_square - mean**2


@dataclass(frozen=True, kw_only=True, eq=False)
class ClipOutcome:
    clip: Clip
    runs: dict[str, Run]  # by method
    slope: float  # of the logarithm of the bits, for each dB
    inter_error: tuple[float, float]
    scores: np.ndarray  # this and the next are for each macroblock, when intra is always searched
    is_intra: np.ndarray

    def changes(self, method: str) -> tuple[float, float, float]:
        """As in TABLE_2."""
        run, normal = self.runs[method], self.runs[NORMAL]
        return skipped_share(run), 100 * (run.bits / normal.bits - 1), run.psnr - normal.psnr

    def at_equal_psnr(self, changes: tuple[float, float, float]) -> float:
        """Percent more bits. The paper gives no slope, so its figures go by ours too."""
        _, more_bits, more_psnr = changes
        return 100 * expm1(log(1 + more_bits / 100) - self.slope * more_psnr)

    def time_saved(self, method: str) -> float:
        normal = self.runs[NORMAL].seconds
        return 100 * (1 - self.runs[method].seconds / normal) if normal else nan


def measure(clip: Clip, progress: Progress, **overrides: Any) -> ClipOutcome:
    runs = {}
    for method in METHODS:
        progress(f"{clip.name}: {method}")
        settings = method_settings(method, **overrides)
        runs[method] = run_codec(clip, settings, keep_frames=method == NO_INTRA)
    normal = runs[NORMAL]
    coarser = run_codec(clip, method_settings(NORMAL, COARSER_QP, **overrides))
    rise = normal.psnr - coarser.psnr
    scores, is_intra = scores_and_choices(normal)
    return ClipOutcome(
        clip=clip,
        runs=runs,
        slope=log(normal.bits / coarser.bits) / rise if rise > 0 else 0,
        inter_error=inter_error(runs[NO_INTRA]),
        scores=scores,
        is_intra=is_intra,
    )


def _percent_true(flags: np.ndarray) -> float:
    return 100 * float(flags.mean()) if flags.size else nan


def _table_1(outcomes: Sequence[ClipOutcome]) -> ResultTable:
    rows = [["Clip", "Size", "Mean inter error", "Its variance", "Intra, %"]]
    for outcome in outcomes:
        video = outcome.clip.format
        ours = (*outcome.inter_error, _percent_true(outcome.is_intra))
        theirs = published_for(outcome.clip, TABLE_1) or (None, None, None)
        cells = map(beside, ours, theirs, (".2f", ".1f", ".1f"))
        rows.append([outcome.clip.name, f"{video.width}×{video.height}", *cells])
    return ResultTable("Table 1. The clips", rows)


def _table_2(outcomes: Sequence[ClipOutcome]) -> ResultTable:
    headings = ["Skipped, %", "Bits, %", "Luma PSNR, dB", "Bits at equal PSNR, %", "Time saved, %"]
    rows = [["Clip", "Method", *headings]]
    for outcome in outcomes:
        for method in (PAPER, GUARDED, NO_INTRA):
            ours = outcome.changes(method)
            theirs = (published_for(outcome.clip, TABLE_2) or {}).get(method)
            their_cost = outcome.at_equal_psnr(theirs) if theirs else None
            cells = [
                *map(beside, ours, theirs or (None, None, None), (".1f", "+.2f", "+.2f")),
                beside(outcome.at_equal_psnr(ours), their_cost, "+.2f"),
                beside(outcome.time_saved(method), None, ".0f"),
            ]
            rows.append([outcome.clip.name, method, *cells])
    return ResultTable("Table 2. Against always searching intra", rows)


def _draw_scores(outcome: ClipOutcome, axes: Axes) -> None:
    edges = np.arange(0, 257, 16)
    counts, _ = np.histogram(outcome.scores, edges)
    intra, _ = np.histogram(outcome.scores[outcome.is_intra], edges)
    middles = edges[:-1] + 8
    seen = counts > 0
    axes.bar(middles, 100 * counts / max(counts.sum(), 1), 14, label="share of the macroblocks")
    axes.plot(middles[seen], 100 * intra[seen] / counts[seen], "C1.-", label="of those, intra")
    axes.axvline(THRESHOLD, color="0.6", linestyle=":")
    axes.set(title=outcome.clip.name, xlabel="score", ylabel="%")
    axes.legend(frameon=False)


def _claims(outcomes: Sequence[ClipOutcome]) -> list[Claim]:
    """The paper's figures are Foreman's, so ours are too if it is among the clips."""
    outcomes = [each for each in outcomes if published_for(each.clip, TABLE_2)] or outcomes
    published = TABLE_2["foreman"][PAPER]
    scores = np.concatenate([outcome.scores for outcome in outcomes])
    is_intra = np.concatenate([outcome.is_intra for outcome in outcomes])
    high = scores > THRESHOLD
    return [
        Claim("Macroblocks that score above 200, %", _percent_true(high), HIGH_SCORE_SHARE),
        Claim(
            "Intra is chosen more often below that score than above, points",
            _percent_true(is_intra[~high]) - _percent_true(is_intra[high]),
            None,
        ),
        Claim(
            "Intra searches skipped, %",
            mean_of_measured(skipped_share(each.runs[PAPER]) for each in outcomes),
            published[0],
        ),
        Claim(
            "The skip costs few bits at equal PSNR, %",
            mean_of_measured(each.at_equal_psnr(each.changes(PAPER)) for each in outcomes),
            mean_of_measured(each.at_equal_psnr(published) for each in outcomes),
            "+.2f",
            is_cost=True,
        ),
    ]


def run(clips: Sequence[Clip], progress: Progress) -> Findings:
    outcomes = [measure(clip, progress) for clip in clips]
    panels = [partial(_draw_scores, outcome) for outcome in outcomes]
    plot = Plot("Figure 3. Scores, and the choice of intra", panels)
    return Findings([_table_1(outcomes), _table_2(outcomes)], [plot], _claims(outcomes))


EXPERIMENT = Experiment(
    citation=(
        'Tanida et al., "H.264 Inter/Intra Mode Decision Method Using Motion Vector of The '
        'Reference Frames"'
    ),
    conditions=(
        f"IPPP, one reference, blocks from 16×16 to 8×8, quarter samples, QP {QP}; a macroblock "
        "is intra in one piece or not at all, with H.264's nine directions"
    ),
    frames=300,
    run=run,
    footage=("foreman",),
)
