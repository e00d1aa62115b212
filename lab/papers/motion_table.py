"""Asamizu et al.: prediction error against vector bits for each builder, then the whole codec."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest
from math import nan

import numpy as np
from matplotlib.axes import Axes

from ...common.buffers.frames import padded_plane, plane_record
from ...common.errors import InputError
from ...common.picture.motion.filter_sets import Interpolation
from ...common.picture.state import TABLE_ROWS
from ...encoder.presets.recipe import TABLE_FRAMES
from ...encoder.settings import Settings
from ...encoder.tools.tables import builders
from ...encoder.tools.tables.builders import BlockGroup, CandidateTable
from ...encoder.tools.tables.costs import ROW_X, ROW_Y, SIDE, block_errors, table_bits
from ..metrics import bd_rate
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
from .prediction import predict
from .runs import paper_settings, run_codec

WIDTH, HEIGHT = 352, 240  # larger pictures give their middle
SIZES = builders.SIZES[3:]
GENETIC_SIZES = SIZES[:6]  # its time grows with M
SHOWN_SIZE = 64  # the M of figure 3
RATES = (0.05, 0.065, 0.08)  # bit/pixel
PUBLISHED_RATE = 0.08  # that of figure 5, which has the paper's only errors in figures
NAMES = ("Regulation", "Narrowed", "Freq", "Est", "Genetic", "Greedy")
PUBLISHED = {"football": {"Freq": 201.6, "Est": 184.5}}
ROWS_USED = {"football": 1500}
QPS = (26, 32, 38)
TOOL = frozenset({"motion-table"})
AS_PUBLISHED = {"table_builder": "est", "table_size": 64, "table_escape": False}


@dataclass(frozen=True, kw_only=True, eq=False)
class ClipOutcome:
    """Of the first group, each frame predicted from the source frame before it."""

    clip: Clip
    lumas: list[np.ndarray]
    uses: np.ndarray  # of each row of the universal table, in the first pass
    tables: dict[str, list[CandidateTable]]  # by builder, for the first of SIZES
    seconds: dict[str, float]  # of processor time that a builder takes at SHOWN_SIZE
    by_weight: dict[float, CandidateTable]  # Est's, at SHOWN_SIZE

    @property
    def pixels(self) -> int:
        return sum(luma.size for luma in self.lumas[1:])

    def curve(self, name: str) -> np.ndarray:
        """[M, (bit/pixel, MSE)]."""
        return np.array([(table.bits, table.error) for table in self.tables[name]]) / self.pixels

    def error_at(self, name: str, rate: float) -> float:
        """The least MSE within a rate, along the lines between sizes. NaN below the first."""
        curve = self.curve(name)
        bits, errors = curve[np.argsort(curve[:, 0])].T
        return float(np.interp(rate, bits, np.minimum.accumulate(errors), left=nan))

    def lead(self, name: str, over: str, rate: float = PUBLISHED_RATE) -> float:
        """Percent less MSE at a rate."""
        return _percent_less(self.error_at(name, rate), self.error_at(over, rate))

    def shown(self, name: str) -> CandidateTable:
        return self.tables[name][SIZES.index(SHOWN_SIZE)]


def _percent_less(value: float, than: float) -> float:
    return 100 * (1 - value / than) if than else nan


def _lumas(clip: Clip) -> list[np.ndarray]:
    width = min(clip.format.width // SIDE * SIDE, WIDTH)
    height = min(clip.format.height // SIDE * SIDE, HEIGHT)
    if not width * height:
        raise InputError(
            f"{clip.name} is too small: this experiment needs a block of {SIDE}×{SIDE}"
        )
    group = replace(clip, frames=clip.frames[: TABLE_FRAMES + 1])
    lumas = []
    for frame in middle_of(group, width, height).frames:
        lumas.append(padded_plane(width, height))
        lumas[-1][:] = frame.planes[0] >> (clip.format.bit_depth - 8)
    return lumas


def _errors(lumas: Sequence[np.ndarray]) -> np.ndarray:
    """[block, row], each frame against the one before it."""
    height, width = lumas[0].shape
    planes = [plane_record(luma) for luma in lumas]
    corners = SIDE * np.indices((height // SIDE, width // SIDE))[::-1].reshape(2, -1).T
    pairs = list(zip(planes[1:], planes, strict=False))
    return block_errors(pairs, [corners] * len(pairs), Interpolation.BILINEAR, 255)


def _greedy_tables(group: BlockGroup, est: Sequence[CandidateTable]) -> list[CandidateTable]:
    """At each size a bit is worth the error that it buys along Est's curve."""
    error = np.gradient([table.error for table in est])
    bits = np.gradient([table.bits for table in est])
    rd_lambdas = -np.minimum(error, 0) / np.maximum(bits, 1)
    return [
        builders.greedy(replace(group, rd_lambda=rd_lambda), size)
        for size, rd_lambda in zip(SIZES, rd_lambdas, strict=True)
    ]


def measure(clip: Clip, progress: Progress) -> ClipOutcome:
    lumas = _lumas(clip)
    group = BlockGroup(_errors(lumas))
    tables: dict[str, list[CandidateTable]] = {name: [] for name in NAMES}
    seconds = {}
    for name in NAMES[:-1]:
        progress(f"{clip.name}, {name}")
        for size in GENETIC_SIZES if name == "Genetic" else SIZES:
            started = time.process_time()
            tables[name].append(builders.BUILDERS[name.lower()](group, size))
            if size == SHOWN_SIZE:
                seconds[name] = time.process_time() - started
    progress(f"{clip.name}, Greedy")
    tables["Greedy"] = _greedy_tables(group, tables["Est"])
    return ClipOutcome(
        clip=clip,
        lumas=lumas,
        uses=group.uses,
        tables=tables,
        seconds=seconds,
        by_weight=builders.est_by_weight(group, SHOWN_SIZE),
    )


def predicted_frame(outcome: ClipOutcome, table: CandidateTable) -> np.ndarray:
    """The group's last frame, with each block's best row of the table."""
    reference, current = outcome.lumas[-2:]
    rows = table.rows[_errors([reference, current])[:, table.rows].argmin(axis=1)]
    vectors = np.stack([ROW_X[rows], ROW_Y[rows]], axis=1) / 2
    by_place = vectors.reshape(len(current) // SIDE, -1, 2)
    return predict(reference, by_place, Interpolation.BILINEAR)


def _size_table(outcome: ClipOutcome) -> ResultTable:
    columns = ([f"{mse:.1f} at {rate:.3f}" for rate, mse in outcome.curve(n)] for n in NAMES)
    rows = map(list, zip_longest(map(str, SIZES), *columns, fillvalue=""))
    return ResultTable(f"{outcome.clip.name}: MSE at bit/pixel", [["M", *NAMES], *rows])


def _rate_table(outcomes: Sequence[ClipOutcome]) -> ResultTable:
    rows = [["Clip", "bit/pixel", *NAMES, "Est under Freq, %", "Greedy under Freq, %"]]
    for outcome in outcomes:
        for rate in RATES:
            theirs = published_for(outcome.clip, PUBLISHED) if rate == PUBLISHED_RATE else None
            errors = (
                beside(outcome.error_at(n, rate), (theirs or {}).get(n), ".1f") for n in NAMES
            )
            leads = (beside(outcome.lead(n, "Freq", rate), None, ".1f") for n in ("Est", "Greedy"))
            rows.append([outcome.clip.name, str(rate), *errors, *leads])
    return ResultTable("MSE at equal vector bits", rows)


def _effort_table(outcomes: Sequence[ClipOutcome]) -> ResultTable:
    timed = ("Freq", "Est", "Genetic")
    rows = [["Clip", "Rows used", "Est's flag column, bits", *(f"{n}: MSE in ms" for n in timed)]]
    for outcome in outcomes:
        used = beside(
            int(np.count_nonzero(outcome.uses)), published_for(outcome.clip, ROWS_USED), ".0f"
        )
        column, _ = table_bits(outcome.shown("Est").rows, np.empty(0), False)
        results = (
            f"{outcome.shown(n).error / outcome.pixels:.1f} in {1000 * outcome.seconds[n]:.0f}"
            for n in timed
        )
        rows.append([outcome.clip.name, used, beside(column, TABLE_ROWS, ".0f"), *results])
    return ResultTable(f"The first pass, and the builders at M = {SHOWN_SIZE}", rows)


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


def _codec_table(clips: Sequence[Clip], progress: Progress) -> ResultTable:
    rows = [["Clip", "Macroblocks, Est, M = 64", "Macroblocks, Greedy", "Medium, Greedy"]]
    rows += [_codec_row(clip, progress) for clip in clips]
    return ResultTable("The whole codec: luma BD-rate in % against no tables", rows)


def _draw_uses(outcome: ClipOutcome, axes: Axes) -> None:
    """On a logarithmic scale, which does the work of the paper's enlarged copy."""
    rows = np.flatnonzero(outcome.uses)
    axes.plot(rows, outcome.uses[rows], ".", markersize=3)
    axes.set(title=f"{outcome.clip.name}: {len(rows)} rows used", xlim=(0, TABLE_ROWS))
    axes.set(xlabel="row of the universal table", ylabel="blocks", yscale="log")


def _draw_weights(outcome: ClipOutcome, axes: Axes) -> None:
    weights = sorted(outcome.by_weight)
    errors = [outcome.by_weight[weight].error / outcome.pixels for weight in weights]
    of_mse = SIDE**2 * np.array(weights)
    axes.plot(of_mse, errors, ".-", label="Est")
    axes.plot(0, errors[weights.index(0)], "o", label="Freq")
    axes.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(of_mse[of_mse > 0].min())))
    axes.set(title=outcome.clip.name, xlabel="W", ylabel="MSE")
    axes.legend(frameon=False)


def _draw_curves(outcome: ClipOutcome, axes: Axes) -> None:
    for name in NAMES:
        axes.plot(*outcome.curve(name).T, "o-", markersize=3, label=name)
    axes.set(title=outcome.clip.name, xlabel="vector bit/pixel", ylabel="MSE")
    axes.legend(frameon=False)


def _draw_prediction(outcome: ClipOutcome, name: str, axes: Axes) -> None:
    curve = outcome.curve(name)
    nearest = np.argmin(abs(curve[:, 0] - PUBLISHED_RATE))
    rate, error = curve[nearest]
    title = f"{name}: {rate:.3f} bit/pixel, MSE {error:.1f}"
    show_luma(title, predicted_frame(outcome, outcome.tables[name][nearest]), 255, axes)


def _plots(outcomes: Sequence[ClipOutcome]) -> list[Plot]:
    drawings = {
        "Figure 2. How often each vector is used": _draw_uses,
        f"Figure 3. The error against the weight, at M = {SHOWN_SIZE}": _draw_weights,
        "Figure 4. The error against the vector bits": _draw_curves,
    }
    plots = [
        Plot(title, [partial(draw, outcome) for outcome in outcomes])
        for title, draw in drawings.items()
    ]
    pictured = _like_football(outcomes)[0]
    pictures = [
        partial(show_luma, pictured.clip.name, pictured.lumas[-1], 255),
        partial(_draw_prediction, pictured, "Freq"),
        partial(_draw_prediction, pictured, "Est"),
    ]
    return [*plots, Plot("Figure 5. A frame and its predictions", pictures)]


def _like_football(outcomes: Sequence[ClipOutcome]) -> Sequence[ClipOutcome]:
    """The paper's figures are Football's, so ours are too if it is among the clips."""
    return [outcome for outcome in outcomes if published_for(outcome.clip, PUBLISHED)] or outcomes


def _claims(outcomes: Sequence[ClipOutcome]) -> list[Claim]:
    def least_lead(name: str, over: str) -> Claim:
        leads = [outcome.lead(name, over) for outcome in outcomes]
        text = f"{name} leads {over} on every clip at {PUBLISHED_RATE} bit/pixel: the least lead, %"
        return Claim(text, float(np.fmin.reduce(leads)), None)

    def gain_over_freq(name: str) -> float:
        return sum(each.shown("Freq").error - each.shown(name).error for each in outcomes)

    def seconds(name: str) -> float:
        return sum(outcome.seconds[name] for outcome in outcomes)

    published = PUBLISHED["football"]
    genetic_gain = gain_over_freq("Genetic")
    return [
        least_lead("Freq", "Regulation"),
        least_lead("Freq", "Narrowed"),
        least_lead("Est", "Narrowed"),
        least_lead("Est", "Freq"),
        Claim(
            f"Est has less error than Freq at {PUBLISHED_RATE} bit/pixel, %",
            mean_of_measured(each.lead("Est", "Freq") for each in _like_football(outcomes)),
            _percent_less(published["Est"], published["Freq"]),
        ),
        Claim(
            "Est is about as good as Genetic: its share of that one's gain over Freq, %",
            100 * gain_over_freq("Est") / genetic_gain if genetic_gain > 0 else nan,
            100,
            ".0f",
        ),
        Claim(
            "Est takes less time than Genetic, %",
            _percent_less(seconds("Est"), seconds("Genetic")),
            None,
            ".0f",
        ),
    ]


def run(clips: Sequence[Clip], progress: Progress) -> Findings:
    outcomes = [measure(clip, progress) for clip in clips]
    tables = [
        *map(_size_table, outcomes),
        _rate_table(outcomes),
        _effort_table(outcomes),
        _codec_table(clips, progress),
    ]
    return Findings(tables, _plots(outcomes), _claims(outcomes))


EXPERIMENT = Experiment(
    citation="S. Asamizu, M. Haseyama and H. Kitajima, "
    '"Motion Table Optimization for Video Coding"',
    conditions="luma of the middle 352×240, 8×8 blocks, 8 frames, prediction only; the last table "
    "codes whole clips",
    frames=17,
    run=run,
    footage=("football", "flower", "mobile"),
    size=(WIDTH, HEIGHT),
)
