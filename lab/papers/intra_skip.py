"""Table 2 of Tanida et al.: the intra searches that are skipped, and what that costs."""

from collections.abc import Sequence
from functools import partial
from math import expm1, log

import numpy as np
from matplotlib.axes import Axes

from ...encoder.settings import Settings
from .clips import Clip
from .experiment import Experiment, Findings, Progress, ResultTable, beside, published_for
from .plots import Plot
from .runs import H264_CODEC, H264_TOOLS, Run, paper_settings, run_codec

QP, COARSER_QP = 30, 32  # the second only tells what a decibel is worth in bits
# As in the paper's reference encoder, no other short cut spares a block its intra search.
THOROUGH = {"early_skip": 0, "intra_gate": 1e6, "intra_step": 4, "intra_finalists": 4}
NORMAL, PAPER, GUARDED, NO_INTRA = "Always search", "Th = 200", "With the guard", "No intra"
METHODS = {
    NORMAL: {},
    PAPER: {"intra_guard": 0},
    GUARDED: {},
    NO_INTRA: {"intra_guard": 0, "intra_threshold": -1},
}
HEADINGS = (
    "Clip",
    "Method",
    "Skipped, %",
    "Bits, %",
    "Luma PSNR, dB",
    "Bits at equal PSNR, %",
    "Time saved, %",
)
# Percent of searches skipped, percent more bits, and the change in dB.
PUBLISHED = {"foreman": {PAPER: (91.6, 0.35, -0.06), NO_INTRA: (100, 2.48, -0.11)}}


def method_settings(method: str, qp: int = QP) -> Settings:
    tools = H264_TOOLS if method == NORMAL else (*H264_TOOLS, "intra-skip")
    return paper_settings(qp, tools, **H264_CODEC | THOROUGH | METHODS[method])


def skipped_share(run: Run) -> float:
    """Percent of the intra searches in P pictures, each counted by its area."""
    skipped = run.counters["intra_skipped"]
    return 100 * skipped / max(skipped + run.counters["intra_searched"], 1)


def bits_at_equal_psnr(run: Run, normal: Run, coarser: Run) -> float:
    """Percent more than `normal`, along the line from `coarser` to it."""
    rise = normal.psnr - coarser.psnr
    slope = log(normal.bits / coarser.bits) / rise if rise > 0 else 0
    return 100 * expm1(log(run.bits / normal.bits) - slope * (run.psnr - normal.psnr))


def _row(method: str, run: Run, normal: Run, coarser: Run) -> list[str]:
    theirs = (published_for(run.clip, PUBLISHED) or {}).get(method, (None, None, None))
    ours = skipped_share(run), 100 * (run.bits / normal.bits - 1), run.psnr - normal.psnr
    saved = 100 * (1 - run.seconds / normal.seconds) if normal.seconds else 0
    cells = map(beside, ours, theirs, (".1f", "+.2f", "+.2f"))
    return [
        run.clip.name,
        method,
        *cells,
        f"{bits_at_equal_psnr(run, normal, coarser):+.2f}",
        f"{saved:.0f}",
    ]


def _draw(clip: Clip, extra: dict[str, np.ndarray], axes: Axes) -> None:
    for method, shares in extra.items():
        axes.plot(100 * np.cumsum(shares), label=method)
    axes.set(title=clip.name, xlabel="frame", ylabel="extra bits so far, % of the clip's")
    axes.legend(frameon=False)


def _run(clips: Sequence[Clip], progress: Progress) -> Findings:
    rows = [[*HEADINGS]]
    panels = []
    for clip in clips:
        extra = {}
        progress(f"{clip.name}: {NORMAL}")
        normal = run_codec(clip, method_settings(NORMAL))
        coarser = run_codec(clip, method_settings(NORMAL, COARSER_QP))
        for method in (PAPER, GUARDED, NO_INTRA):
            progress(f"{clip.name}: {method}")
            run = run_codec(clip, method_settings(method))
            rows.append(_row(method, run, normal, coarser))
            extra[method] = np.subtract(run.frame_bits, normal.frame_bits) / normal.bits
        panels.append(partial(_draw, clip, extra))
    return Findings(
        [ResultTable("Table 2. Against always searching intra", rows)],
        [Plot("Extra bits", panels)],
        [],
    )


EXPERIMENT = Experiment(
    citation=(
        'Tanida et al., "H.264 Inter/Intra Mode Decision Method Using Motion Vector of The '
        'Reference Frames"'
    ),
    conditions=f"IPPP, one reference, blocks from 16×16 to 8×8, quarter samples, QP {QP}",
    frames=300,
    run=_run,
    footage=("foreman",),
)
