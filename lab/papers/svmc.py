"""Tables 1, 2, 4, 5 and 6 and figure 6 of Nakajima: the four sets of modes at one bit rate."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from . import svmc_published as paper
from .claims import Claim
from .clips import Clip
from .experiment import Experiment, Findings, Progress, ResultTable, beside, published_for
from .plots import Plot
from .svmc_runs import (
    BASELINE,
    KEYINT,
    SETS,
    ClipOutcome,
    frame_psnrs,
    measure,
    measure_steady,
    percent,
)


class Column(NamedTuple):
    heading: str
    ours: Callable[[ClipOutcome], float]
    theirs: Mapping[str, float]
    format: str

    def mean(self, outcomes: Sequence[ClipOutcome]) -> float:
        return float(np.mean([self.ours(outcome) for outcome in outcomes]))

    @property
    def their_mean(self) -> float:
        return float(np.mean(list(self.theirs.values())))


def _table(title: str, outcomes: Sequence[ClipOutcome], columns: Sequence[Column]) -> ResultTable:
    rows = [["Clip", *(column.heading for column in columns)]]
    for outcome in outcomes:
        cells = (
            beside(column.ours(outcome), published_for(outcome.clip, column.theirs), column.format)
            for column in columns
        )
        rows.append([outcome.clip.name, *cells])
    means = (f"{column.mean(outcomes):{column.format}}" for column in columns)
    return ResultTable(title, [*rows, ["Mean", *means]])


def _gain_column(modes: str, published: Mapping[str, Mapping[str, float]]) -> Column:
    ours = partial(ClipOutcome.gain, modes=modes)
    return Column(f"{SETS[modes]}, dB", ours, published[modes], "+.2f")


def _step_column(modes: str) -> Column:
    ours = partial(ClipOutcome.quantiser_step, modes=modes)
    return Column(SETS[modes], ours, paper.QUANTISER_STEPS[modes], ".1f")


def _vector_column(modes: str) -> Column:
    more = paper.MORE_VECTOR_BITS[modes]
    theirs = {clip: 100 * bits / paper.BASE_VECTOR_BITS[clip] for clip, bits in more.items()}
    ours = partial(ClipOutcome.vector_change, modes=modes)
    return Column(f"{SETS[modes]}, %", ours, theirs, "+.0f")


def _share_column(modes: str, mode: str, theirs: Mapping[str, float]) -> Column:
    heading = mode.upper() if mode.endswith("mc") else mode.title()
    return Column(heading, partial(ClipOutcome.share, modes=modes, mode=mode), theirs, ".0f")


def _searches(outcomes: Sequence[ClipOutcome], modes: str) -> float:
    """Percent of the baseline's."""
    counts = [
        sum(outcome.runs[name].counters["matches"] for outcome in outcomes)
        for name in (modes, BASELINE)
    ]
    return percent(counts[0], counts[1], 100)


def _table_1(outcomes: Sequence[ClipOutcome]) -> ResultTable:
    field_share = {clip: 100 - share for clip, share in paper.FRAME_SHARE.items()}
    columns = [
        _share_column(BASELINE, "frame", paper.FRAME_SHARE),
        _share_column(BASELINE, "field", field_share),
    ]
    return _table("Table 1. Shares of the modes of Frame/Field, %", outcomes, columns)


def _table_2(outcomes: Sequence[ClipOutcome]) -> ResultTable:
    cells = [
        beside(_searches(outcomes, modes), theirs, ".0f")
        for modes, theirs in paper.SEARCHES.items()
    ]
    rows = [["Clip", *(SETS[modes] for modes in paper.SEARCHES)], ["All", *cells]]
    return ResultTable("Table 2. Samples compared in the motion search", rows)


def _table_4(outcomes: Sequence[ClipOutcome]) -> list[ResultTable]:
    gains = [_gain_column(modes, paper.TABLE_4_GAINS) for modes in paper.TABLE_4_GAINS]
    base_bits = partial(ClipOutcome.vector_bits, modes=BASELINE)
    vectors = [Column("Vector bits", base_bits, paper.BASE_VECTOR_BITS, ".0f")]
    vectors += map(_vector_column, paper.MORE_VECTOR_BITS)
    steps = [_step_column(modes) for modes in paper.QUANTISER_STEPS]
    title = "Table 4. SVMC(I) against Frame/Field: luma PSNR, and vector bits per P picture"
    return [
        _table(title, outcomes, gains + vectors),
        _table("Table 4, continued. The mean quantiser step", outcomes, steps),
    ]


def _psnr_columns(published: Mapping[str, Mapping[str, float]]) -> list[Column]:
    base_psnr = partial(ClipOutcome.psnr, modes=BASELINE)
    return [
        Column("Mbit/s", lambda outcome: outcome.runs[BASELINE].bitrate / 1e6, {}, ".2f"),
        Column("Frame/Field, dB", base_psnr, paper.BASE_PSNR, ".2f"),
        *(_gain_column(modes, published) for modes in published),
    ]


def _steady_table(outcomes: Sequence[ClipOutcome]) -> ResultTable:
    title = f"Without rate control: luma PSNR of the first {KEYINT} frames at one quantiser"
    return _table(title, outcomes, _psnr_columns(paper.TABLE_4_GAINS | paper.TABLE_5_GAINS))


def _table_5(outcomes: Sequence[ClipOutcome]) -> ResultTable:
    columns = _psnr_columns(paper.TABLE_5_GAINS)
    return _table("Table 5. SVMC(II) against Frame/Field: luma PSNR", outcomes, columns)


def _table_6(outcomes: Sequence[ClipOutcome]) -> ResultTable:
    columns = [
        _share_column("svmc2", mode, {clip: row[at] for clip, row in paper.SVMC2_SHARES.items()})
        for at, mode in enumerate(paper.SVMC2_MODES)
    ]
    return _table("Table 6. Shares of the modes of SVMC(II), %", outcomes, columns)


def _draw_frames(outcome: ClipOutcome, axes: Axes) -> None:
    for modes in (BASELINE, *paper.TABLE_5_GAINS):
        axes.plot(frame_psnrs(outcome.runs[modes]), linewidth=1, label=SETS[modes])
    axes.set(title=outcome.clip.name, xlabel="frame", ylabel="luma PSNR, dB")
    axes.legend(frameon=False)


def _claims(outcomes: Sequence[ClipOutcome]) -> list[Claim]:
    """Means over our clips, beside means over the paper's."""
    published = paper.TABLE_4_GAINS | paper.TABLE_5_GAINS
    gains = {modes: _gain_column(modes, published) for modes in published}
    ours = {modes: column.mean(outcomes) for modes, column in gains.items()}
    theirs = {modes: column.their_mean for modes, column in gains.items()}
    claims = [
        Claim(f"{SETS[modes]} gains over Frame/Field, dB", ours[modes], theirs[modes], "+.2f")
        for modes in gains
    ]
    our_lead, their_lead = (means["svmc2"] - means["mpeg2"] for means in (ours, theirs))
    vectors = _vector_column("svmc1")
    more_searches = _searches(outcomes, "svmc2") - 100
    published_more = paper.SEARCHES["svmc2"] - 100
    return [
        *claims,
        Claim("SVMC(II) gains over MPEG-2, dB", our_lead, their_lead, "+.2f"),
        Claim("SVMC(I) saves vector bits, %", -vectors.mean(outcomes), -vectors.their_mean, ".0f"),
        Claim("SVMC(II) adds to the search, %", more_searches, published_more, ".0f", is_cost=True),
    ]


def _run(clips: Sequence[Clip], progress: Progress) -> Findings:
    outcomes = [measure(clip, progress) for clip in clips]
    tables = [
        _table_1(outcomes),
        _table_2(outcomes),
        *_table_4(outcomes),
        _table_5(outcomes),
        _table_6(outcomes),
        _steady_table([measure_steady(outcome, progress) for outcome in outcomes]),
    ]
    panels = [partial(_draw_frames, outcome) for outcome in outcomes]
    return Findings(tables, [Plot("Figure 6. Each frame's quality", panels)], _claims(outcomes))


EXPERIMENT = Experiment(
    citation='Nakajima, "Motion Compensation Algorithms SVMC for Interlaced Video Coding"',
    conditions=(
        f"frame pictures, IPPP with an I picture every {KEYINT}, 16×16 blocks, frame or field 8×8 "
        "DCT, half-sample bilinear prediction, the test model's rate control, 4 Mbit/s for 704×480 "
        "at 29.97 frames/s and in proportion"
    ),
    frames=150,
    run=_run,
    footage=("flower", "mobile", "calendar", "bus", "bicycle", "cheer", "hockey", "carousel"),
    size=(704, 480),
    interlaced=True,
)
