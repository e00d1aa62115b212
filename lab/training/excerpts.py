"""Random excerpts of footage and of stills, so that a few clips teach as much as they can.

Each is cropped anywhere, which also moves an earlier codec's blocks off our grid. Progressive ones
are shrunk, mirrored, sped up or woven into fields as well.
"""

import argparse
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.error import FFmpegError
from av.video.frame import VideoFrame

from ...common.errors import InputError
from ...common.video import FieldOrder, Frame, VideoFormat

WIDTH, HEIGHT = 384, 288  # or less, if the footage is smaller
MOST_FRAMES = 240  # that are read of a clip
SMALLEST_SCALE = 0.4
WOVEN_SHARE = 0.15
STILL_WEIGHT = 0.35  # how often a still is drawn, against a clip


@dataclass(frozen=True)
class Footage:
    pictures: list[VideoFrame]
    order: FieldOrder


@dataclass(frozen=True)
class Excerpt:
    format: VideoFormat
    frames: list[Frame]


def add_footage_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("clips", type=Path, nargs="+", metavar="CLIP", help="progressive, or still")
    for order in ("tff", "bff"):
        parser.add_argument(f"--{order}", type=Path, nargs="+", default=[], metavar="CLIP")
    parser.add_argument("--excerpts", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)


def _read(path: Path, order: FieldOrder) -> Footage:
    try:
        with av.open(str(path)) as container:
            return Footage(list(itertools.islice(container.decode(video=0), MOST_FRAMES)), order)
    except (FFmpegError, IndexError) as error:
        raise InputError(f"cannot read {path}: {error}") from None


def read_footage(options: argparse.Namespace) -> list[Footage]:
    lists = {
        FieldOrder.PROGRESSIVE: options.clips,
        FieldOrder.TOP_FIRST: options.tff,
        FieldOrder.BOTTOM_FIRST: options.bff,
    }
    return [_read(path, order) for order, paths in lists.items() for path in paths]


def _planes(picture: VideoFrame, width: int, height: int) -> list[np.ndarray]:
    resized = picture.reformat(width, height, "yuv420p", interpolation="LANCZOS")
    return [
        np.frombuffer(bytes(plane), np.uint8).reshape(plane.height, -1)[:, : plane.width]
        for plane in resized.planes
    ]


def _weave(top: list[np.ndarray], bottom: list[np.ndarray]) -> list[np.ndarray]:
    woven = [plane.copy() for plane in top]
    for plane, later in zip(woven, bottom, strict=True):
        plane[1::2] = later[1::2]
    return woven


def _draw(footage: Footage, length: int, random: np.random.Generator) -> Excerpt:
    first = footage.pictures[0]
    order = footage.order
    is_progressive = order is FieldOrder.PROGRESSIVE
    weaves = (
        is_progressive and len(footage.pictures) >= 2 * length and random.random() < WOVEN_SHARE
    )
    least = min(max(WIDTH / first.width, HEIGHT / first.height, SMALLEST_SCALE), 1)
    scale = min(random.uniform(least, 1.4), 1) if is_progressive else 1
    full_width, full_height = int(first.width * scale) & -2, int(first.height * scale) & -2
    width, height = min(WIDTH, full_width - 8 & -8), min(HEIGHT, full_height - 8 & -8)
    left = 2 * int(random.integers(1, (full_width - width) // 2 + 1))
    top = 4 * int(random.integers(1, (full_height - height) // 4 + 1))
    mirror = int(random.choice((1, -1)))

    count = 2 * length if weaves else length
    can_hurry = is_progressive and len(footage.pictures) >= 2 * count
    stride = int(random.choice((1, 1, 2))) if can_hurry else 1
    start = int(random.integers(max(len(footage.pictures) - count * stride, 0) + 1))
    crops = []
    for picture in footage.pictures[start::stride][:count]:
        planes = _planes(picture, full_width, full_height)
        crop = [
            plane[top >> shift :, left >> shift :][: height >> shift, : width >> shift]
            for plane, shift in zip(planes, (0, 1, 1), strict=True)
        ]
        crops.append([np.ascontiguousarray(plane[:, ::mirror]) for plane in crop])
    if weaves:
        crops = list(map(_weave, crops[::2], crops[1::2]))
        order = FieldOrder.TOP_FIRST
    video = VideoFormat(width=width, height=height, frame_rate=Fraction(30), field_order=order)
    return Excerpt(video, [Frame(tuple(planes), time) for time, planes in enumerate(crops)])


def excerpts(footage: list[Footage], length: int, random: np.random.Generator) -> Iterator[Excerpt]:
    """Without end, and of at most `length` frames."""
    weights = np.array([1 if len(each.pictures) > 1 else STILL_WEIGHT for each in footage])
    while True:
        yield _draw(footage[random.choice(len(footage), p=weights / weights.sum())], length, random)
