"""svmc reproduce"""

import os
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ...common.errors import InputError, SettingsError
from ..messages import ProgressBar, prepare_kernels, say, warn
from ..options import Overwrite

if TYPE_CHECKING:
    from ...lab.papers.clips import Clip
    from ...lab.papers.experiment import Experiment, Findings
    from ...lab.papers.page import Section

PAPERS = ("svmc", "maif", "motion-table", "gmc-cr", "intra-skip")  # each is a module of lab.papers
PLOT_FORMATS = ("png", "svg", "pdf")
GENERATED_FRAMES = 20  # at most, for `all`: a longer generated clip shows nothing new


def reproduce(
    paper: Annotated[str, Argument(metavar="PAPER", help=f"One of {', '.join(PAPERS)}; or all.")],
    paths: Annotated[
        list[str] | None,
        Argument(
            metavar="[CLIP...]",
            help="Video files; for all, one folder of them. [default: generated footage]",
        ),
    ] = None,
    output: Annotated[
        str | None,
        Option(
            "-o",
            "--output",
            metavar="OUT",
            help="The plots, or for all the web page. [default: PAPER.png, papers.html]",
        ),
    ] = None,
    frames: Annotated[
        int | None,
        Option(min=2, metavar="N", help="Frames of each clip. [default: set by the experiment]"),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Repeat a paper's experiment, or all five, and set our figures beside the papers'."""
    if paper == "all":
        output = output or "papers.html"
        _write_page(_folder(paths or []), output, frames, overwrite)
    elif paper in PAPERS:
        output = output or f"{paper}.png"
        _print_paper(paper, paths or [], output, frames, overwrite)
    else:
        raise SettingsError(f"unknown paper {paper!r}; give all, or one of {', '.join(PAPERS)}")
    say(f"Wrote {output}")


def _print_paper(
    paper: str, paths: list[str], output: str, frames: int | None, overwrite: bool
) -> None:
    from ...lab.papers.plots import draw
    from ...media.files import output_file

    plot_format = os.path.splitext(output)[1][1:].lower()
    if plot_format not in PLOT_FORMATS:
        raise SettingsError(f"the plot's name must end in .png, .svg or .pdf, unlike {output}")
    with output_file(output, overwrite=overwrite, inputs=paths) as file:
        experiment = _experiment(paper)
        clips = _clips(experiment, paths, frames or experiment.frames)
        findings = _run(experiment, clips, "Coding")
        print(experiment.citation)
        print(f"Conditions: {experiment.conditions}\nFootage: {_footage(clips)}")
        tables = [*findings.tables, findings.verdicts]
        print("The paper's figures are in brackets.", *tables, sep="\n\n")
        draw(findings.plots).savefig(file, format=plot_format, dpi=120)


def _write_page(folder: Path | None, output: str, frames: int | None, overwrite: bool) -> None:
    from ...lab.papers.page import build_page, overview
    from ...media.files import output_file

    if not output.lower().endswith((".html", ".htm")):
        raise SettingsError(f"the page's name must end in .html, unlike {output}")
    with output_file(output, overwrite=overwrite) as file:
        if folder is None:
            warn("no folder was given, so this runs on generated footage, which is not the papers'")
        sections = [_section(paper, folder, frames) for paper in PAPERS]
        file.write(build_page(sections).encode(errors="replace"))  # a clip's name may be any bytes
    print(overview(sections))


def _section(paper: str, folder: Path | None, frames: int | None) -> "Section":
    from ...lab.papers.clips import generated_clips
    from ...lab.papers.folder import find_clips
    from ...lab.papers.page import make_section

    experiment = _experiment(paper)
    found = find_clips(folder, experiment, frames or experiment.frames, warn) if folder else []
    if folder and not found:
        scan = "interlaced" if experiment.interlaced else "progressive"
        warn(
            f"{paper} runs on generated footage: no {scan} clip in {folder} has one of "
            f"{', '.join(experiment.footage)} in its name"
        )
    clips = found or generated_clips(
        frames or min(experiment.frames, GENERATED_FRAMES), interlaced=experiment.interlaced
    )
    say(f"{paper}: {_footage(clips)}")
    findings = _run(experiment, clips, paper)
    return make_section(paper, experiment, findings, _footage(clips), is_generated=not found)


def _folder(paths: list[str]) -> Path | None:
    if not paths:
        return None
    if len(paths) > 1:
        raise SettingsError(f"reproduce all takes one folder of clips, not {len(paths)} names")
    if not os.path.isdir(paths[0]):
        fault = "is not a folder" if os.path.exists(paths[0]) else "does not exist"
        raise InputError(f"{paths[0]} {fault}")
    return Path(paths[0])


def _experiment(paper: str) -> "Experiment":
    return import_module(f"...lab.papers.{paper.replace('-', '_')}", __package__).EXPERIMENT


def _run(experiment: "Experiment", clips: list["Clip"], title: str) -> "Findings":
    prepare_kernels("encoder")
    prepare_kernels("decoder")
    with ProgressBar() as bar:
        done = count()
        return experiment.run(clips, lambda step: bar.update(title, next(done), None, step))


def _footage(clips: list["Clip"]) -> str:
    return ", ".join(f"{clip.name} ({len(clip.frames)} frames)" for clip in clips)


def _clips(experiment: "Experiment", paths: list[str], frames: int) -> list["Clip"]:
    from ...lab.papers.clips import generated_clips, load_clip

    if not paths:
        warn("no clip was given, so this runs on generated footage, which is not the paper's")
        return generated_clips(frames, interlaced=experiment.interlaced)
    clips = [load_clip(path, frames, warn) for path in paths]
    for path, clip in zip(paths, clips, strict=True):
        if experiment.interlaced and not clip.format.interlaced:
            raise InputError(f"{path} is progressive, and this paper is about interlaced video")
    return clips
