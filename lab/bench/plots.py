"""Rate-distortion plots."""

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ..papers.plots import panels
from .comparison import BenchResult
from .measure import METRICS

LABELS = {
    "psnr": "PSNR (dB, Y:U:V = 6:1:1)",
    "luma": "Luma PSNR (dB)",
    "ssim": "SSIM (dB)",
    "vmaf": "VMAF (dB)",
}


def plot(result: BenchResult) -> Figure:
    figure, all_axes = panels(len(METRICS))
    for axes, metric in zip(all_axes, METRICS, strict=True):
        for name, curve in result.curves.items():
            style = "o-" if name.startswith("svmc") else ".--"
            rates = [point.bitrate / 1000 for point in curve.points]
            if qualities := curve.qualities(metric):
                axes.plot(rates, qualities, style, label=name, lw=1.2, markersize=4)
        axes.set(xscale="log", xlabel="kb/s", ylabel=LABELS[metric])
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    entries = all_axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside right center", frameon=False)
    figure.suptitle(result.name, parse_math=False)
    return figure
