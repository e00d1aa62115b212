"""svmc reproduce"""

import os
from importlib import import_module
from itertools import count
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ...common.errors import InputError, SettingsError
from ..messages import ProgressBar, prepare_kernels, say, warn
from ..options import Overwrite

if TYPE_CHECKING:
    from ...lab.papers.clips import Clip
    from ...lab.papers.experiment import Experiment

PAPERS = ("svmc", "maif", "motion-table", "gmc-cr", "intra-skip")  # each is a module of lab.papers
PLOT_FORMATS = ("png", "svg", "pdf")


def reproduce(
    paper: Annotated[str, Argument(metavar="PAPER", help=f"One of {', '.join(PAPERS)}.")],
    paths: Annotated[
        list[str] | None,
        Argument(metavar="[CLIP...]", help="Video files. [default: generated footage]"),
    ] = None,
    output: Annotated[
        str | None,
        Option("-o", "--output", metavar="OUT.png", help="The plot. [default: PAPER.png]"),
    ] = None,
    frames: Annotated[
        int | None,
        Option(min=2, metavar="N", help="Frames of each clip. [default: set by the experiment]"),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Repeat a paper's experiment, and print our figures beside its own."""
    from ...lab.papers.plots import draw
    from ...media.files import output_file

    if paper not in PAPERS:
        raise SettingsError(f"unknown paper {paper!r}; the papers are {', '.join(PAPERS)}")
    output = output or f"{paper}.png"
    if (plot_format := os.path.splitext(output)[1][1:].lower()) not in PLOT_FORMATS:
        raise SettingsError(f"the plot's name must end in .png, .svg or .pdf, unlike {output}")
    with output_file(output, overwrite=overwrite, inputs=paths or ()) as file:
        module = import_module(f"...lab.papers.{paper.replace('-', '_')}", __package__)
        experiment: Experiment = module.EXPERIMENT
        clips = _clips(experiment, paths or [], frames or experiment.frames)
        prepare_kernels("encoder")
        prepare_kernels("decoder")
        with ProgressBar() as bar:
            done = count()
            findings = experiment.run(
                clips, lambda step: bar.update("Coding", next(done), None, step)
            )
        footage = ", ".join(f"{clip.name} ({len(clip.frames)} frames)" for clip in clips)
        print(f"{experiment.citation}\nConditions: {experiment.conditions}\nFootage: {footage}")
        print(
            "The paper's figures are in brackets.", *findings.tables, findings.verdicts, sep="\n\n"
        )
        draw(findings.plots).savefig(file, format=plot_format, dpi=120)
    say(f"Wrote {output}")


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
