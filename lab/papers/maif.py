"""Chono and Miyamoto's experiment: the bits that each kind of interpolation saves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from ...common.picture.motion.filter_sets import Interpolation, fixed_taps
from ...common.picture.state import PHASES
from ...common.video import Frame
from ...encoder.settings import Settings
from ..metrics import Curve, bd_rate
from .claims import Claim
from .clips import Clip
from .experiment import Experiment, Findings, Progress, ResultTable, beside, published_for
from .maif_figures import bandwidth, draw_gains, draw_positions
from .plots import Plot
from .runs import H264_CODEC, H264_TOOLS, Run, paper_settings, run_codec

QPS = (22, 27, 32)
# H.264's test model: its fractional search, which is also step 2, its lambda and its dead zone.
SEARCH = {"full_fractions": True, "lambda_scale": 0.134, "rounding": 1 / 6, "chroma_weight": 1.0}
AS_PUBLISHED = {"weigh_filters": False, "whole_sample_taps": False, "filter_rounds": 1}
BASELINE, AIF, MAIF = "Fixed 6-tap", "AIF 6-tap", "MAIF 8-tap"
SCHEMES = {  # the tools, and the other settings
    BASELINE: ((), {}),
    AIF: (("maif",), AS_PUBLISHED | {"filters": 1, "filter_taps": 6}),
    "MAIF 6-tap": (("maif",), AS_PUBLISHED | {"filters": 4, "filter_taps": 6}),
    MAIF: (("maif",), AS_PUBLISHED | {"filters": 4, "filter_taps": 8}),
    "1/8-sample 8-tap": (("soft-taps",), {"precision": 3}),
}
COMPARED = tuple(SCHEMES)[1:]
# Percent, for each of those.
PUBLISHED = {
    "container": (9.2, 10.3, 13.4, 11.5),
    "flower": (4.0, 7.1, 7.5, 9.2),
    "foreman": (6.5, 3.5, 5.3, 0.1),
    "mobile": (6.4, 11.8, 17.9, 18.6),
    "tempete": (2.3, 5.6, 8.7, 8.9),
}
PUBLISHED_MEAN = (5.7, 7.7, 10.6, 9.6)
SUMMARIES = {
    "Mean": (np.mean, PUBLISHED_MEAN),
    "Most": (np.max, (9.2, 11.8, 17.9, 18.6)),
    "Least": (np.min, (2.3, 3.5, 5.3, 0.1)),
}
FIXED_FILTER = fixed_taps(Interpolation.SIX_TAP)[PHASES // 2]
NOISE = 6.0  # in 8-bit steps; added for figure 2, and strong enough to outlast the finest quantiser
NOISY_FRAMES = 6


def scheme_settings(scheme: str, qp: int) -> Settings:
    tools, overrides = SCHEMES[scheme]
    return paper_settings(qp, (*H264_TOOLS, *tools), **H264_CODEC | SEARCH | overrides)


@dataclass(frozen=True, eq=False)
class ClipOutcome:
    clip: Clip
    curves: dict[str, Curve]
    clean_filter: np.ndarray  # AIF's taps across
    noisy_filter: np.ndarray
    filter_set: np.ndarray  # MAIF's, in the last picture

    @property
    def savings(self) -> list[float]:
        return [-bd_rate(self.curves[BASELINE], self.curves[scheme]) for scheme in COMPARED]


def _with_noise(clip: Clip) -> Clip:
    """Its first frames."""
    rng = np.random.default_rng(0)
    depth = clip.format.bit_depth
    frames = []
    for frame in clip.frames[:NOISY_FRAMES]:
        luma, *chroma = frame.planes
        noisy = np.rint(rng.normal(luma, NOISE * 2 ** (depth - 8))).clip(0, 2**depth - 1)
        frames.append(Frame((noisy.astype(luma.dtype), *chroma), frame.timestamp))
    return replace(clip, frames=frames)


def _opening_filter(run: Run) -> np.ndarray:
    """The mean taps across, in the first pictures."""
    pictures = run.inter_pictures[: NOISY_FRAMES - 1]
    taps = [picture.filter_set[0, 0] for picture in pictures]
    return np.mean(taps, axis=0) if taps else FIXED_FILTER


def _measure(clip: Clip, progress: Progress) -> ClipOutcome:
    curves = dict[str, Curve]()
    finest = dict[str, Run]()
    for scheme in SCHEMES:
        progress(f"{clip.name}: {scheme}")
        runs = [run_codec(clip, scheme_settings(scheme, qp)) for qp in QPS]
        curves[scheme] = [(run.bitrate, run.psnr) for run in runs]
        finest[scheme] = runs[0]
    noisy = run_codec(_with_noise(clip), scheme_settings(AIF, QPS[0]))
    last_set = finest[MAIF].inter_pictures[-1].filter_set
    return ClipOutcome(clip, curves, _opening_filter(finest[AIF]), _opening_filter(noisy), last_set)


def _row(name: str, savings: Sequence[float], published: Sequence[float] | None) -> list[str]:
    theirs = dict(enumerate(published or ()))
    return [name, *(beside(ours, theirs.get(at), ".1f") for at, ours in enumerate(savings))]


def _table(outcomes: Sequence[ClipOutcome]) -> ResultTable:
    published = [published_for(outcome.clip, PUBLISHED) for outcome in outcomes]
    rows = [["Clip", *COMPARED]]
    for outcome, theirs in zip(outcomes, published, strict=True):
        rows.append(_row(outcome.clip.name, outcome.savings, theirs))
    same_clips = set(published) == set(PUBLISHED.values())
    for name, (summary, theirs) in SUMMARIES.items():
        ours = summary([outcome.savings for outcome in outcomes], axis=0).tolist()
        rows.append(_row(name, ours, theirs if same_clips else None))
    return ResultTable("Table 1. Bits saved against the fixed 6-tap filter at equal PSNR, %", rows)


def _draw_curves(outcome: ClipOutcome, axes: Axes) -> None:
    for scheme, curve in outcome.curves.items():
        rates, quality = np.transpose(curve)
        axes.plot(rates / 1000, quality, ".-", linewidth=1, label=scheme)
    axes.set(title=outcome.clip.name, xlabel="kbit/s", ylabel="luma PSNR, dB")
    axes.legend(frameon=False)


def _draw_gains(outcome: ClipOutcome, axes: Axes) -> None:
    filters = {
        "fixed": FIXED_FILTER,
        "adaptive": outcome.clean_filter,
        "adaptive, with noise added": outcome.noisy_filter,
    }
    draw_gains(outcome.clip.name, filters, axes)


def _plots(outcomes: Sequence[ClipOutcome]) -> list[Plot]:
    gains = [partial(_draw_gains, outcome) for outcome in outcomes]
    positions = [partial(draw_positions, each.clip.name, each.filter_set) for each in outcomes]
    return [
        Plot("Figure 2. The adaptive filter's gain", gains),
        Plot("Figure 3. Where a set's filters put the quarter samples", positions),
        Plot("Rate and distortion", [partial(_draw_curves, outcome) for outcome in outcomes]),
    ]


def _claims(outcomes: Sequence[ClipOutcome]) -> list[Claim]:
    means = np.mean([outcome.savings for outcome in outcomes], axis=0).tolist()
    ours = dict(zip(COMPARED, means, strict=True))
    theirs = dict(zip(COMPARED, PUBLISHED_MEAN, strict=True))
    claims = [Claim(f"{name} saves bits, %", ours[name], theirs[name]) for name in COMPARED]
    leads = [savings["MAIF 6-tap"] - savings[AIF] for savings in (ours, theirs)]
    kept = [bandwidth(each.noisy_filter) / bandwidth(each.clean_filter) for each in outcomes]
    return [
        *claims,
        Claim("A set saves more than one filter, points", leads[0], leads[1]),
        Claim("Noise narrows the adaptive filter, %", 100 * (1 - float(np.mean(kept))), None),
    ]


def _run(clips: Sequence[Clip], progress: Progress) -> Findings:
    outcomes = [_measure(clip, progress) for clip in clips]
    return Findings([_table(outcomes)], _plots(outcomes), _claims(outcomes))


EXPERIMENT = Experiment(
    citation='Chono and Miyamoto, "Modified Adaptive Interpolation Filter in Motion Compensation"',
    conditions=f"IPPP, one reference, blocks from 16×16 to 8×8, quarter samples, QP {QPS}",
    frames=60,
    run=_run,
    footage=tuple(PUBLISHED),
)
