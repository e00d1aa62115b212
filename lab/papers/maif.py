"""Table 1 of Chono and Miyamoto: the bits that each kind of interpolation saves."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from ...common.picture.motion.filter_sets import Interpolation
from ...encoder.settings import Settings
from ..metrics import Curve, bd_rate
from .claims import Claim
from .clips import Clip
from .experiment import Experiment, Findings, Progress, ResultTable, beside, published_for
from .plots import Plot
from .runs import H264_CODEC, H264_TOOLS, paper_settings, run_codec

QPS = (22, 27, 32)
AS_PUBLISHED = {"weigh_filters": False, "whole_sample_taps": False}
BASELINE = "Fixed 6-tap"
SCHEMES = {
    BASELINE: {},
    "AIF 6-tap": AS_PUBLISHED | {"filters": 1, "filter_taps": 6},
    "MAIF 6-tap": AS_PUBLISHED | {"filters": 4, "filter_taps": 6},
    "MAIF 8-tap": AS_PUBLISHED | {"filters": 4, "filter_taps": 8},
    "1/8-sample 8-tap": {"precision": 3, "interpolation": Interpolation.EIGHT_TAP},
    "Ours 8-tap": {"filters": 4, "filter_taps": 8},
}
# Percent, for the four schemes after the baseline.
PUBLISHED = {
    "container": (9.2, 10.3, 13.4, 11.5),
    "flower": (4.0, 7.1, 7.5, 9.2),
    "foreman": (6.5, 3.5, 5.3, 0.1),
    "mobile": (6.4, 11.8, 17.9, 18.6),
    "tempete": (2.3, 5.6, 8.7, 8.9),
}
PUBLISHED_MEAN = (5.7, 7.7, 10.6, 9.6)


def scheme_settings(scheme: str, qp: int) -> Settings:
    tools = (*H264_TOOLS, "maif") if "filters" in SCHEMES[scheme] else H264_TOOLS
    return paper_settings(qp, tools, **H264_CODEC | SCHEMES[scheme])


def _curve(clip: Clip, scheme: str, progress: Progress) -> Curve:
    progress(f"{clip.name}: {scheme}")
    runs = (run_codec(clip, scheme_settings(scheme, qp)) for qp in QPS)
    return [(run.bitrate, run.psnr) for run in runs]


def _row(name: str, savings: Sequence[float], published: Sequence[float] | None) -> list[str]:
    theirs = dict(enumerate(published or ()))
    return [name, *(beside(ours, theirs.get(at), ".1f") for at, ours in enumerate(savings))]


def _draw_curves(clip: Clip, curves: dict[str, Curve], axes: Axes) -> None:
    for scheme, curve in curves.items():
        rates, quality = np.transpose(curve)
        axes.plot(rates / 1000, quality, ".-", linewidth=1, label=scheme)
    axes.set(title=clip.name, xlabel="kbit/s", ylabel="luma PSNR, dB")
    axes.legend(frameon=False)


def _run(clips: Sequence[Clip], progress: Progress) -> Findings:
    rows, savings = [["Clip", *list(SCHEMES)[1:]]], []
    panels = []
    for clip in clips:
        curves = {scheme: _curve(clip, scheme, progress) for scheme in SCHEMES}
        savings.append([-bd_rate(curves[BASELINE], curves[scheme]) for scheme in rows[0][1:]])
        rows.append(_row(clip.name, savings[-1], published_for(clip, PUBLISHED)))
        panels.append(partial(_draw_curves, clip, curves))
    same_clips = {published_for(clip, PUBLISHED) for clip in clips} == set(PUBLISHED.values())
    rows.append(_row("Mean", np.mean(savings, axis=0), PUBLISHED_MEAN if same_clips else None))
    title = "Table 1. Bits saved against the fixed 6-tap filter at equal luma PSNR, %"
    claims = [
        Claim(f"{scheme} saves bits, %", ours, theirs)
        for scheme, ours, theirs in zip(
            rows[0][1:], np.mean(savings, axis=0), PUBLISHED_MEAN, strict=False
        )
    ]
    return Findings([ResultTable(title, rows)], [Plot("Rate and distortion", panels)], claims)


EXPERIMENT = Experiment(
    citation='Chono and Miyamoto, "Modified Adaptive Interpolation Filter in Motion Compensation"',
    conditions=f"IPPP, one reference, blocks from 16×16 to 8×8, quarter samples, QP {QPS}",
    frames=60,
    run=_run,
    footage=tuple(PUBLISHED),
)
