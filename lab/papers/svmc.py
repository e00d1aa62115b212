"""Tables 1, 2, 4, 5 and 6 of Nakajima: the four sets of modes at one bit rate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import log2

import numpy as np
from matplotlib.axes import Axes

from ...encoder.settings import Settings
from .claims import Claim
from .clips import Clip
from .experiment import Experiment, Findings, Progress, ResultTable, beside, published_for
from .plots import Plot
from .runs import Run, at_bitrate, paper_settings, run_codec

BITRATE, SAMPLE_RATE = 4e6, 704 * 480 * 30000 / 1001  # the paper's; scaled to each clip's samples
FIRST_QP, QPS_PER_DOUBLING = 32, 5
SETS = {"frame-field": "Frame/Field", "mpeg2": "MPEG-2", "svmc1": "SVMC(I)", "svmc2": "SVMC(II)"}
# The paper's search, which goes by the prediction error alone and hardly counts bits.
SEARCH = {
    "field_search": 3, "recasts": 1, "full_range": 15, "hadamard": False, "finalists": 1,
    "halves": True, "lambda_scale": 0.005,
}  # fmt: skip
SVMC2_MODES = ("frame", "field", "msmc", "mnmc", "dpmc")

# The paper's figures, by a word of the clip's name.
FRAME_SHARE = {"flower": 68, "mobile": 80, "bus": 40, "carousel": 26}
SEARCHES = {"frame-field": 100, "mpeg2": 103, "svmc2": 110}
BASE_PSNR = {
    "flower": 27.75, "mobile": 25.96, "bicycle": 27.75, "cheer": 28.84, "bus": 30.05,
    "hockey": 38.38,
}  # fmt: skip
BASE_VECTOR_BITS = {"flower": 9409, "mobile": 6204, "bicycle": 22682, "cheer": 17667}
MORE_VECTOR_BITS = {
    "mpeg2": {"flower": 122, "mobile": 359, "bicycle": -1441, "cheer": -326},
    "svmc1": {"flower": -2779, "mobile": -1374, "bicycle": -9596, "cheer": -6504},
}
TABLE_4_GAINS = {
    "mpeg2": {"flower": 1.39, "mobile": 0.69, "bicycle": 0.50, "cheer": 0.29},
    "svmc1": {"flower": 1.16, "mobile": 0.33, "bicycle": 0.56, "cheer": 0.33},
}
TABLE_5_GAINS = {
    "mpeg2": {"flower": 1.38, "mobile": 0.66, "bus": 0.98, "hockey": 0.50},
    "svmc2": {"flower": 1.55, "mobile": 1.05, "bus": 1.29, "hockey": 0.71},
}
SVMC2_SHARES = {
    "flower": (28.5, 8.6, 19.6, 7.8, 35.6),
    "mobile": (41.0, 5.9, 26.7, 5.5, 21.0),
    "bus": (14.3, 19.8, 12.2, 15.7, 38.1),
    "hockey": (10.5, 37.7, 8.3, 19.3, 24.3),
}


def set_settings(modes: str, qp: int) -> Settings:
    return paper_settings(qp, ("field", "svmc"), svmc_modes=modes, keyint=15, **SEARCH)


def bracket(code: Callable[[int], Run], bitrate: float, qp: int) -> dict[int, Run]:
    """Runs by quantiser, two of them on either side of the bit rate if any quantiser reaches it."""
    runs = {qp: code(qp)}
    while True:
        above = [qp for qp, run in runs.items() if run.bitrate > bitrate]
        low, high = max(above, default=-1), min(runs.keys() - above, default=52)
        if high - low <= (2 if low >= 0 and high <= 51 else 1):
            return runs
        step = QPS_PER_DOUBLING * log2(runs[qp].bitrate / bitrate)
        qp = min(max(qp + round(step + np.sign(step) / 2), low + 1), high - 1)
        runs[qp] = code(qp)


@dataclass(frozen=True)
class ClipOutcome:
    """One clip under each set of modes."""

    clip: Clip
    runs: dict[str, list[Run]]
    bitrate: float  # at which the sets are compared

    def _matched(self, modes: str, measure: Callable[[Run], float]) -> float:
        return at_bitrate(self.runs[modes], self.bitrate, [*map(measure, self.runs[modes])])

    def psnr(self, modes: str) -> float:
        return self._matched(modes, lambda run: run.psnr)

    def gain(self, modes: str) -> float:
        return self.psnr(modes) - self.psnr("frame-field")

    def vector_bits(self, modes: str) -> float:
        """Per P picture."""
        return self._matched(modes, lambda r: r.syntax_bits("vectors") / len(r.inter_pictures))

    def vector_change(self, modes: str) -> float:
        return _percent(self.vector_bits(modes), self.vector_bits("frame-field"), 100) - 100

    def searches(self, modes: str) -> float:
        return self._matched(modes, lambda run: run.counters["matches"])

    def share(self, modes: str, mode: str) -> float:
        """Percent of the motion-compensated area."""

        def of(run: Run) -> float:
            areas = run.mode_areas()
            return _percent(areas[mode], sum(areas.values()) - areas["intra"], 0)

        return self._matched(modes, of)


def _percent(part: float, whole: float, of_nothing: float) -> float:
    return 100 * part / whole if whole else of_nothing


def _measure(clip: Clip, progress: Progress) -> ClipOutcome:
    video, runs, qp = clip.format, dict[str, list[Run]](), FIRST_QP
    target = BITRATE * video.width * video.height * float(video.frame_rate) / SAMPLE_RATE
    for modes, title in SETS.items():
        progress(f"{clip.name}: {title}")
        found = bracket(lambda qp, m=modes: run_codec(clip, set_settings(m, qp)), target, qp)
        qp = min(found, key=lambda qp, found=found: abs(found[qp].bitrate - target))
        runs[modes] = sorted(found.values(), key=lambda run: run.bitrate)
    # A clip that no quantiser brings to the target is compared at the nearest rate that all reach.
    lowest = max(curve[0].bitrate for curve in runs.values())
    highest = min(curve[-1].bitrate for curve in runs.values())
    return ClipOutcome(clip, runs, min(max(target, lowest), highest))


# The dict is the paper's.
Column = tuple[str, Callable[[ClipOutcome], float], dict[str, float], str]


def _table(title: str, outcomes: Sequence[ClipOutcome], columns: Sequence[Column]) -> ResultTable:
    rows = [["Clip", *(heading for heading, *_ in columns)]]
    for outcome in outcomes:
        cells = (
            beside(ours(outcome), published_for(outcome.clip, theirs), format)
            for _, ours, theirs, format in columns
        )
        rows.append([outcome.clip.name, *cells])
    means = (f"{np.mean([*map(ours, outcomes)]):{format}}" for _, ours, _, format in columns)
    return ResultTable(title, [*rows, ["Mean", *means]])


def _gain_column(modes: str, published: dict[str, dict[str, float]]) -> Column:
    return f"{SETS[modes]}, dB", lambda outcome: outcome.gain(modes), published[modes], "+.2f"


def _vector_column(modes: str) -> Column:
    theirs = {
        clip: 100 * bits / BASE_VECTOR_BITS[clip] for clip, bits in MORE_VECTOR_BITS[modes].items()
    }
    return f"{SETS[modes]}, %", lambda outcome: outcome.vector_change(modes), theirs, "+.0f"


def _share_column(modes: str, mode: str, theirs: dict[str, float]) -> Column:
    heading = mode.upper() if mode.endswith("mc") else mode.title()
    return heading, lambda outcome: outcome.share(modes, mode), theirs, ".0f"


def _tables(outcomes: Sequence[ClipOutcome]) -> list[ResultTable]:
    rate: Column = "Mbit/s", lambda outcome: outcome.bitrate / 1e6, {}, ".2f"
    base: Column = "Frame/Field, dB", lambda outcome: outcome.psnr("frame-field"), BASE_PSNR, ".2f"
    bits: Column = (
        "Vector bits",
        lambda o: o.vector_bits("frame-field"),
        {**BASE_VECTOR_BITS},
        ".0f",
    )
    counts = {modes: sum(outcome.searches(modes) for outcome in outcomes) for modes in SEARCHES}
    searches = [
        beside(_percent(counts[modes], counts["frame-field"], 100), theirs, ".0f")
        for modes, theirs in SEARCHES.items()
    ]
    table_1 = [
        _share_column("frame-field", "frame", {**FRAME_SHARE}),
        _share_column("frame-field", "field", {c: 100 - share for c, share in FRAME_SHARE.items()}),
    ]
    table_4 = [_gain_column(modes, TABLE_4_GAINS) for modes in TABLE_4_GAINS]
    table_4 += [bits, *map(_vector_column, MORE_VECTOR_BITS)]
    table_5 = [rate, base, *(_gain_column(modes, TABLE_5_GAINS) for modes in TABLE_5_GAINS)]
    table_6 = [
        _share_column("svmc2", mode, {clip: shares[at] for clip, shares in SVMC2_SHARES.items()})
        for at, mode in enumerate(SVMC2_MODES)
    ]
    return [
        _table("Table 1. Shares of the modes of Frame/Field, %", outcomes, table_1),
        ResultTable(
            "Table 2. Samples compared in the motion search",
            [["Clip", *(SETS[modes] for modes in SEARCHES)], ["All", *searches]],
        ),
        _table(
            "Table 4. SVMC(I) against Frame/Field: luma PSNR, and vector bits per P picture",
            outcomes,
            table_4,
        ),
        _table("Table 5. SVMC(II) against Frame/Field: luma PSNR", outcomes, table_5),
        _table("Table 6. Shares of the modes of SVMC(II), %", outcomes, table_6),
    ]


def _draw_curves(outcome: ClipOutcome, axes: Axes) -> None:
    for modes, runs in outcome.runs.items():
        rates = [run.bitrate / 1e6 for run in runs]
        axes.plot(rates, [run.psnr for run in runs], ".-", label=SETS[modes])
    axes.axvline(outcome.bitrate / 1e6, color="0.6", linestyle=":")
    axes.set(title=outcome.clip.name, xlabel="Mbit/s", ylabel="luma PSNR, dB")
    axes.legend(frameon=False)


def _run(clips: Sequence[Clip], progress: Progress) -> Findings:
    outcomes = [_measure(clip, progress) for clip in clips]
    plot = Plot("Rate and distortion", [partial(_draw_curves, outcome) for outcome in outcomes])
    claims = [
        Claim(
            f"{SETS[modes]} gains over Frame/Field, dB",
            float(np.mean([outcome.gain(modes) for outcome in outcomes])),
            float(np.mean(list(gains.values()))),
            "+.2f",
        )
        for modes, gains in (TABLE_4_GAINS | TABLE_5_GAINS).items()
    ]
    return Findings(_tables(outcomes), [plot], claims)


EXPERIMENT = Experiment(
    citation='Nakajima, "Motion Compensation Algorithms SVMC for Interlaced Video Coding"',
    conditions=(
        "frame pictures, IPPP with an I picture every 15, 16×16 blocks, frame or field 8×8 DCT, "
        "half-sample bilinear prediction, 4 Mbit/s for 704×480 at 29.97 frames/s and in proportion"
    ),
    frames=15,
    run=_run,
    footage=("flower", "mobile", "calendar", "bus", "bicycle", "cheer", "hockey", "carousel"),
    size=(704, 480),
    interlaced=True,
)
