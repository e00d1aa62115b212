"""The results as JSON, and the tables that are printed from that."""

import os
import platform
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from importlib.metadata import version
from statistics import fmean, geometric_mean
from typing import Any

from ...encoder.settings import Settings
from ...media.pixels.layouts import Layout
from ..papers.experiment import ResultTable
from .comparison import BenchResult, Plan, ToolTrial, contender
from .measure import METRICS, Curve

Record = dict[str, Any]


def summarise(plan: Plan, results: Sequence[BenchResult]) -> Record:
    clips = [_clip(result) for result in results]
    return {
        "versions": {name: version(name) for name in ("svmc", "av")},
        "machine": {"platform": platform.platform(), "cores": os.cpu_count()},
        "threads": Settings(threads=plan.threads).thread_count,
        "anchor": plan.reference,
        "clips": clips,
        "mean": {
            "encoders": _means([clip["encoders"] for clip in clips], _mean_encoder),
            "tools": _means([clip["tools"] for clip in clips], _mean_tool),
        },
    }


def _bd_rates(curve: Curve, anchor: Curve) -> Record:
    return {metric: curve.against(anchor, metric) for metric in METRICS}


def _clip(result: BenchResult) -> Record:
    video = result.format
    curves = result.curves
    return {
        "name": result.name,
        "width": video.width,
        "height": video.height,
        "pixel_format": Layout.of(video).name,
        "field_order": video.field_order.value,
        "frames": result.frames,
        "encoders": {
            name: {
                "coding": curve.coding,
                "encode_fps": curve.encode_speed,
                "decode_fps": curve.decode_speed,
                "bd_rate": {other: _bd_rates(curve, anchor) for other, anchor in curves.items()},
                "points": list(map(asdict, curve.points)),
            }
            for name, curve in curves.items()
        },
        "skipped": result.skipped,
        "tools": {tool: _tool(trial) for tool, trial in result.trials.items()},
    }


def _tool(trial: ToolTrial) -> Record:
    return {
        "in_preset": trial.in_preset,
        "bd_rate": _bd_rates(trial.on, trial.off),
        "encode_time": trial.off.encode_speed / trial.on.encode_speed,
        "decode_time": trial.off.decode_speed / trial.on.decode_speed,
        "points": list(map(asdict, (trial.off if trial.in_preset else trial.on).points)),
    }


def _means(tables: list[Record], mean: Any) -> Record:
    """For each name, the mean of its entries in the tables that have one."""
    names = dict.fromkeys(name for table in tables for name in table)
    return {name: mean([table[name] for table in tables if name in table]) for name in names}


def _mean_rates(entries: list[Record]) -> Record:
    known = {metric: [e[metric] for e in entries if e[metric] is not None] for metric in METRICS}
    means = {metric: fmean(values) if values else None for metric, values in known.items()}
    return means | {"clips": len(known["psnr"])}


def _mean_encoder(entries: list[Record]) -> Record:
    speeds = {key: geometric_mean(e[key] for e in entries) for key in ("encode_fps", "decode_fps")}
    return speeds | {"bd_rate": _means([entry["bd_rate"] for entry in entries], _mean_rates)}


def _mean_tool(entries: list[Record]) -> Record:
    times = {key: geometric_mean(e[key] for e in entries) for key in ("encode_time", "decode_time")}
    rates = _mean_rates([entry["bd_rate"] for entry in entries])
    return times | {"in_preset": any(entry["in_preset"] for entry in entries), "bd_rate": rates}


def clip_tables(plan: Plan, clip: Record) -> Iterator[ResultTable]:
    shape = "{width}x{height} {pixel_format} {field_order}, {frames} frames".format(**clip)
    return _tables(plan, f"{clip['name']} ({shape})", clip, 1)


def mean_tables(plan: Plan, summary: Record) -> Iterator[ResultTable]:
    """What `clip_tables` has not said already."""
    count = len(summary["clips"])
    if count > 1:
        yield from _tables(plan, f"Mean of {count} clips", summary["mean"], count)
    if len(plan.peers) > 1:
        rows = [["BD-rate in PSNR against", *map(contender, plan.presets)]]
        ours = [summary["mean"]["encoders"][name]["bd_rate"] for name in rows[0][1:]]
        for peer in plan.peers:
            rows.append([peer, *(_percent(rates.get(peer), "psnr", count) for rates in ours)])
        yield ResultTable("Our presets beside each peer", rows)


def _tables(plan: Plan, title: str, record: Record, count: int) -> Iterator[ResultTable]:
    rows = [["Encoder", *METRICS.values(), "Encode fps", "Decode fps"]]
    for name, entry in record["encoders"].items():
        coding = entry.get("coding", "frames")
        rates = [_percent(entry["bd_rate"].get(plan.reference), m, count) for m in METRICS]
        speeds = [f"{entry[key]:.1f}" for key in ("encode_fps", "decode_fps")]
        rows.append([name if coding == "frames" else f"{name} ({coding})", *rates, *speeds])
    yield ResultTable(f"{title}: BD-rate against {plan.reference}", rows)
    if plan.tools:
        rows = [["Tool", "In preset", *METRICS.values(), "Encode time", "Decode time"]]
        for tool in plan.tools:
            if entry := record["tools"].get(tool):
                rates = [_percent(entry["bd_rate"], metric, count) for metric in METRICS]
                times = [f"{entry[key]:.2f}x" for key in ("encode_time", "decode_time")]
                rows.append([tool, "yes" if entry["in_preset"] else "no", *rates, *times])
            else:
                rows.append([tool, "does not apply", *[""] * (len(METRICS) + 2)])
        yield ResultTable(f"{title}: each tool on against off, at preset {plan.presets[0]}", rows)


def _percent(rates: Record | None, metric: str, count: int) -> str:
    """A mean says so if it covers fewer than `count` clips."""
    if rates is None or rates[metric] is None:
        return "n/a"
    covered = rates.get("clips", count)
    text = f"{round(rates[metric], 1) + 0:+.1f}%"  # adding 0 turns -0.0 into 0.0
    return f"{text} ({covered} of {count})" if covered < count else text
