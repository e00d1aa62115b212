"""Finds an experiment's clips among the files of a folder."""

from itertools import groupby
from math import log, prod
from pathlib import Path

from ...common.errors import InputError
from ...media.base import Warn
from ...media.opening import open_source
from .clips import Clip, load_clip
from .experiment import Experiment


def find_clips(folder: Path, experiment: Experiment, frames: int, warn: Warn) -> list[Clip]:
    """At most one clip for each word of the experiment's `footage`."""
    files = sorted(path for path in folder.iterdir() if path.is_file())
    clips = []
    for word in experiment.footage:
        named = [path for path in files if word in path.name.lower()]
        files = [path for path in files if path not in named]
        if clip := _best(named, experiment, frames, warn):
            clips.append(clip)
    return clips


def _best(paths: list[Path], experiment: Experiment, frames: int, warn: Warn) -> Clip | None:
    """Of those with the right scan: the nearest to the paper's size, and then the longest."""
    distances = {}
    for path in paths:
        try:
            with open_source(path) as source:
                area = source.format.width * source.format.height
            distances[path] = abs(log(area / prod(experiment.size)))
        except InputError as error:
            warn(f"passing over a file: {error}")
    nearest_first = sorted(distances, key=distances.__getitem__)
    for _, of_one_size in groupby(nearest_first, distances.__getitem__):
        clips = (_load(path, frames, warn) for path in of_one_size)
        fitting = (c for c in clips if c and c.format.interlaced == experiment.interlaced)
        if longest := max(fitting, key=lambda clip: len(clip.frames), default=None):
            return longest
    return None


def _load(path: Path, frames: int, warn: Warn) -> Clip | None:
    try:
        return load_clip(str(path), frames)
    except InputError as error:
        warn(f"passing over a file: {error}")
        return None
