"""svmc bench"""

import os
from itertools import count
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ...common.errors import SettingsError
from ..messages import ProgressBar, prepare_kernels, say, warn
from ..options import Overwrite, Threads

if TYPE_CHECKING:
    from ...lab.bench.comparison import Plan

RESULTS = "bench.json"


def _list(metavar: str, help: str):
    return Option(metavar=f"{metavar},...", help=help)


def bench(
    paths: Annotated[list[str], Argument(metavar="CLIP...", help="Video files.")],
    folder: Annotated[
        str, Option("-o", "--output", metavar="FOLDER", help="Where the JSON and the plots go.")
    ] = "svmc-bench",
    presets: Annotated[
        str | None, _list("NAME", "Our presets. [default: fast,medium,slow; with --ablate, medium]")
    ] = None,
    peers: Annotated[
        str | None,
        _list(
            "NAME",
            "mpeg2, x264-PRESET, x265-PRESET, svtav1-pN, or none. "
            "[default: six of them; with --ablate, none]",
        ),
    ] = None,
    anchor: Annotated[
        str | None, Option(metavar="NAME", help="What to compare with. [default: x264-medium]")
    ] = None,
    ablate: Annotated[
        bool, Option("--ablate", help="Measure each tool's worth at the first preset.")
    ] = False,
    tools: Annotated[str | None, _list("TOOL", "Like --ablate, for these tools only.")] = None,
    steps: Annotated[int, Option(min=2, max=8, metavar="N", help="Points on each curve.")] = 4,
    frames: Annotated[int, Option(min=2, metavar="N", help="Frames of each clip.")] = 60,
    threads: Threads = None,
    overwrite: Overwrite = False,
) -> None:
    """Compare SVMC with other encoders on your own footage."""
    from ...lab.bench.comparison import LOSSY_TOOLS, Plan
    from ...lab.bench.peers import DEFAULT_PEERS

    switched = _names(tools, LOSSY_TOOLS if ablate else ())
    plan = Plan(
        presets=_names(presets, ("medium",) if switched else ("fast", "medium", "slow")),
        peers=_names(peers, () if switched else DEFAULT_PEERS),
        tools=switched,
        anchor=anchor,
        steps=steps,
        threads=threads,
    )
    _run(plan, _name_clips(paths), frames, folder, overwrite)


def _names(text: str | None, default: tuple[str, ...]) -> tuple[str, ...]:
    if text is None:
        return default
    return tuple(dict.fromkeys(n for n in map(str.strip, text.split(",")) if n not in ("", "none")))


def _name_clips(paths: list[str]) -> dict[str, str]:
    """Paths by names that differ, since each names a plot."""
    clips: dict[str, str] = {}
    for path in paths:
        stem = "input" if path == "-" else os.path.splitext(os.path.basename(path))[0]
        names = (stem + f"-{number}" * (number > 1) for number in count(1))
        clips[next(name for name in names if name not in clips)] = path
    return clips


def _run(plan: "Plan", clips: dict[str, str], frames: int, folder: str, overwrite: bool) -> None:
    import json
    from dataclasses import replace

    from ...lab.bench.comparison import compare
    from ...lab.bench.plots import plot
    from ...lab.bench.summary import clip_tables, mean_tables, summarise
    from ...lab.papers.clips import load_clip
    from ...media.files import check_output, naming_failures, output_file

    if folder in ("", "-"):
        raise SettingsError("the output must be a folder")
    # Whatever can be refused is refused before the long work starts.
    for name in (RESULTS, *(f"{name}.png" for name in clips)):
        check_output(os.path.join(folder, name), overwrite=overwrite, inputs=clips.values())
    for path in clips.values():
        if path != "-" and (os.path.isfile(path) or not os.path.exists(path)):  # not a pipe
            load_clip(path, 2)
    with naming_failures(folder):
        os.makedirs(folder, exist_ok=True)
    prepare_kernels("encoder")
    prepare_kernels("decoder")

    results = []
    summary = {}
    done = count()
    total = len(clips) * (len(plan.contenders) + len(plan.tools))
    for name, path in clips.items():
        with ProgressBar() as bar:
            clip = replace(load_clip(path, frames, warn), name=name)
            results.append(
                compare(
                    clip, plan, lambda step: bar.update("Coding", next(done), total, step), warn
                )
            )
        summary = summarise(plan, results)
        # After each clip, so that a run that is stopped keeps what it has measured.
        with output_file(os.path.join(folder, RESULTS), overwrite=True) as file:
            file.write(json.dumps(summary, indent=1).encode() + b"\n")
        with output_file(os.path.join(folder, f"{name}.png"), overwrite=True) as file:
            plot(results[-1]).savefig(file, format="png", dpi=120)
        for table in clip_tables(plan, summary["clips"][-1]):
            print(table, end="\n\n", flush=True)
    for table in mean_tables(plan, summary):
        print(table, end="\n\n", flush=True)
    say(f"Wrote {os.path.join(folder, RESULTS)} and a plot of each clip beside it")
