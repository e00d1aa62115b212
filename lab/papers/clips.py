"""The footage of an experiment: the user's files, or generated scenes."""

import os
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ...common.errors import InputError
from ...common.video import FieldOrder, Frame, VideoFormat
from ...encoder.analysis.combing import choose_field_order, read_opening
from ...encoder.settings import Settings
from ...media.base import ReadOptions, Warn, ignore
from ...media.opening import open_source

CIF = VideoFormat(width=352, height=288, frame_rate=Fraction(30))
SENSOR_NOISE = 1.0  # of generated footage, in 8-bit steps


@dataclass(frozen=True, eq=False)
class Clip:
    name: str
    format: VideoFormat
    frames: list[Frame]


def load_clip(path: str, frames: int, warn: Warn = ignore) -> Clip:
    """The first frames of a file, in the field order that its pictures show."""
    with open_source(path, ReadOptions(warn=warn)) as source:
        read = list(source.frames(0, frames))
        if len(read) < 2:
            raise InputError(f"{source.name} is too short: an experiment needs two frames or more")
        _, scan = read_opening(iter(read), source.format, Settings())
        format, _, line = choose_field_order(scan, source.format, Settings())
        if format != source.format:
            warn(f"{source.name} is {line}")
    return Clip(os.path.splitext(os.path.basename(source.name))[0], format, read)


def middle_of(clip: Clip, width: int, height: int) -> Clip:
    """Cut down to at most this size, on a grid that keeps the chroma and the fields in place."""
    whole = clip.format
    format = replace(whole, width=min(width, whole.width), height=min(height, whole.height))
    left = (whole.width - format.width) // 8 * 4
    top = (whole.height - format.height) // 8 * 4

    def cut(plane: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
        y = top * plane.shape[0] // whole.height
        x = left * plane.shape[1] // whole.width
        return np.ascontiguousarray(plane[y : y + shape[0], x : x + shape[1]])

    frames = [
        Frame(tuple(map(cut, frame.planes, format.plane_shapes)), frame.timestamp)
        for frame in clip.frames
    ]
    return Clip(clip.name, format, frames)


def generated_clips(frames: int, *, interlaced: bool = False) -> list[Clip]:
    from ..footage import SCENES, generate

    format = replace(CIF, field_order=FieldOrder.TOP_FIRST) if interlaced else CIF
    return [
        Clip(
            f"generated {scene}", format, list(generate(format, frames, scene, noise=SENSOR_NOISE))
        )
        for scene in SCENES
    ]
