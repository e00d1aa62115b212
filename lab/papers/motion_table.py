"""Asamizu et al.: prediction error against vector bits for each builder, then the whole codec."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from ...common.buffers.frames import padded_plane, plane_record
from ...common.errors import InputError
from ...common.picture.motion.filter_sets import Interpolation
from ...encoder.presets.recipe import TABLE_FRAMES
from ...encoder.settings import Settings
from ...encoder.tools.tables import builders
from ...encoder.tools.tables.costs import SIDE, block_errors, table_bits
from ..metrics import bd_rate
from .clips import Clip
from .experiment import Experiment, Findings, Progress, ResultTable, beside, published_for
from .plots import Plot
from .runs import paper_settings, run_codec

WIDTH, HEIGHT = 352, 240  # larger pictures give their middle
SIZES = builders.SIZES[3:]
RATES = (0.05, 0.065, 0.08)  # bit/pixel
NAMES = ("Regulation", "Narrowed", "Freq", "Est", "Greedy")
PUBLISHED = {"football": {(0.08, "Freq"): 201.6, (0.08, "Est"): 184.5}}
QPS = (26, 32, 38)
TOOL = frozenset({"motion-table"})
AS_PUBLISHED = {"table_builder": "est", "table_size": 64, "table_escape": False}


def _errors(clip: Clip) -> np.ndarray:
    """[block, row] for the first group, each frame predicted from the source frame before it."""
    width, height = (
        min(ours // SIDE * SIDE, theirs)
        for ours, theirs in ((clip.format.width, WIDTH), (clip.format.height, HEIGHT))
    )
    if not width * height:
        raise InputError(
            f"{clip.name} is too small: this experiment needs a block of {SIDE}×{SIDE}"
        )
    left, top = (clip.format.width - width) // 2, (clip.format.height - height) // 2
    lumas = []
    for frame in clip.frames[: TABLE_FRAMES + 1]:
        lumas.append(padded_plane(width, height))
        middle = frame.planes[0][top : top + height, left : left + width]
        lumas[-1][:] = middle >> (clip.format.bit_depth - 8)
    planes = [plane_record(luma) for luma in lumas]
    corners = SIDE * np.indices((height // SIDE, width // SIDE))[::-1].reshape(2, -1).T
    pairs = list(zip(planes[1:], planes, strict=False))
    return block_errors(pairs, [corners] * len(pairs), Interpolation.BILINEAR, 255)


def measure(clip: Clip, progress: Progress) -> tuple[dict[str, np.ndarray], float]:
    """For each builder, [M, (bit/pixel, MSE)]; and the bits of Est's flag column at M = 64."""
    group = builders.BlockGroup(_errors(clip))
    tables: dict[str, list[builders.CandidateTable]] = {}
    for name in NAMES[:-1]:
        progress(f"{clip.name}, {name}")
        tables[name] = [builders.BUILDERS[name.lower()](group, size) for size in SIZES]
    progress(f"{clip.name}, Greedy")
    # At each size a bit is worth the error that it buys along Est's curve.
    error = np.gradient([table.error for table in tables["Est"]])
    bits = np.gradient([table.bits for table in tables["Est"]])
    rd_lambdas = -np.minimum(error, 0) / np.maximum(bits, 1)
    tables["Greedy"] = [
        builders.greedy(replace(group, rd_lambda=rd_lambda), size)
        for size, rd_lambda in zip(SIZES, rd_lambdas, strict=True)
    ]
    pixels = len(group.errors) * SIDE**2
    curves = {n: np.array([(t.bits, t.error) for t in ts]) / pixels for n, ts in tables.items()}
    return curves, table_bits(tables["Est"][SIZES.index(64)].rows, np.empty(0), False)[0]


def _at_rate(curve: np.ndarray, rate: float) -> float:
    """The least error within a rate, along the lines between sizes. NaN below the curve's start."""
    bits, errors = curve[np.argsort(curve[:, 0])].T
    return float(np.interp(rate, bits, np.minimum.accumulate(errors), left=np.nan))


def _rate_rows(clip: Clip, curves: dict[str, np.ndarray]) -> list[list[str]]:
    published, rows = published_for(clip, PUBLISHED) or {}, []
    for rate in RATES:
        errors = {name: _at_rate(curve, rate) for name, curve in curves.items()}
        cells = [beside(error, published.get((rate, n)), ".1f") for n, error in errors.items()]
        changes = [errors[n] / errors["Freq"] - 1 if errors["Freq"] else np.nan for n in NAMES[-2:]]
        cells += [f"{change:+.1%}" for change in changes]
        rows.append([clip.name, str(rate), *("" if "nan" in cell else cell for cell in cells)])
    return rows


def _size_table(clip: Clip, curves: dict[str, np.ndarray], column_bits: float) -> ResultTable:
    rows = [
        [
            str(size),
            *(f"{curves[name][index, 1]:.1f} at {curves[name][index, 0]:.3f}" for name in NAMES),
        ]
        for index, size in enumerate(SIZES)
    ]
    column = f"Est's flag column at M = 64 takes {column_bits:.0f} bits (3969)"
    return ResultTable(f"{clip.name}: MSE at bit/pixel. {column}", [["M", *NAMES], *rows])


def _codec_row(clip: Clip, progress: Progress) -> list[str]:
    def curve(name: str, all_settings: list[Settings]) -> list[tuple[float, float]]:
        progress(f"{clip.name}, {name}")
        return [(run.bits, run.psnr) for run in (run_codec(clip, s) for s in all_settings)]

    def change(anchor: list[tuple[float, float]], test: list[tuple[float, float]]) -> str:
        try:
            return f"{bd_rate(anchor, test):+.1f}"
        except InputError:  # footage so plain that the quantiser does not matter
            return ""

    plain = curve("macroblocks", [paper_settings(qp) for qp in QPS])
    published = curve("Est", [paper_settings(qp, TOOL, **AS_PUBLISHED) for qp in QPS])
    greedy = curve("Greedy", [paper_settings(qp, TOOL) for qp in QPS])
    medium = curve("medium", [Settings(crf=qp, tune="psnr", disable=TOOL) for qp in QPS])
    tabled = curve("medium with tables", [Settings(crf=qp, tune="psnr", enable=TOOL) for qp in QPS])
    return [clip.name, change(plain, published), change(plain, greedy), change(medium, tabled)]


def _draw(clip: Clip, curves: dict[str, np.ndarray], axes: Axes) -> None:
    for name, curve in curves.items():
        axes.plot(*curve.T, "o-", markersize=3, label=name)
    axes.set(title=clip.name, xlabel="vector bit/pixel", ylabel="MSE")
    axes.legend(frameon=False)


def run(clips: Sequence[Clip], progress: Progress) -> Findings:
    panels = []
    tables, rate_rows = [], [["Clip", "bit/pixel", *NAMES, "Est : Freq", "Greedy : Freq"]]
    codec_rows = [["Clip", "Macroblocks, Est, M = 64", "Macroblocks, Greedy", "Medium, Greedy"]]
    for clip in clips:
        curves, column_bits = measure(clip, progress)
        tables.append(_size_table(clip, curves, column_bits))
        rate_rows += _rate_rows(clip, curves)
        codec_rows.append(_codec_row(clip, progress))
        panels.append(partial(_draw, clip, curves))
    tables.append(ResultTable("MSE at equal vector bits", rate_rows))
    tables.append(ResultTable("The whole codec: luma BD-rate in % against no tables", codec_rows))
    return Findings(tables, [Plot("Figure 4. Error against vector bits", panels)], [])


EXPERIMENT = Experiment(
    citation="S. Asamizu, M. Haseyama and H. Kitajima, "
    '"Motion Table Optimization for Video Coding"',
    conditions="luma of the middle 352×240, 8×8 blocks, 8 frames, prediction only; the last table "
    "codes whole clips",
    frames=17,
    run=run,
    footage=("football", "flower", "mobile"),
)
