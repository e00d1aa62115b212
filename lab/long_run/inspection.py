"""What PyAV alone finds in a recording that should be the tape."""

import hashlib
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import av

from ...common.errors import StreamError
from .tape import VIDEO


class Summary(NamedTuple):
    frames: int
    last_time: float  # of the last frame, in seconds
    samples: int
    pictures_md5: str
    sound_md5: str


def summary_of(path: Path) -> Summary:
    pictures, sound = hashlib.md5(), hashlib.md5()
    frames = samples = 0
    last_time = 0.0
    with av.open(str(path)) as file:
        for frame in file.decode(video=0, audio=0):
            if isinstance(frame, av.VideoFrame):
                frames += 1
                last_time = frame.time or 0
                pictures.update(frame.to_ndarray().tobytes())
            elif isinstance(frame, av.AudioFrame):
                samples += frame.samples
                sound.update(frame.to_ndarray().tobytes())
    return Summary(frames, last_time, samples, pictures.hexdigest(), sound.hexdigest())


def chapter_starts(path: Path) -> list[int]:
    """As frames' numbers. Each take becomes a chapter."""
    with av.open(str(path)) as file:
        times = (each["start"] * (each["time_base"] or 0) for each in file.chapters())
        return [round(time * VIDEO.frame_rate) for time in times]


def _states(path: Path, kind: str) -> Iterator[tuple[float, bool]]:
    """For each frame, whether it is bright or loud, and from when."""
    with av.open(str(path)) as file:
        for frame in file.decode({kind: 0}):
            if isinstance(frame, av.VideoFrame):
                yield frame.time or 0, frame.to_ndarray()[: VIDEO.height].mean() > 220
            elif isinstance(frame, av.AudioFrame):
                samples = frame.to_ndarray()[0]
                loud = abs(samples) > (0.3 if samples.dtype.kind == "f" else 10000)
                yield (frame.time or 0) + loud.argmax() / frame.rate, loud.any()


def lags(path: Path) -> list[float]:
    """Of each beep behind its flash, in seconds."""
    flashes, beeps = (
        [start for (_, before), (start, on) in pairwise(_states(path, kind)) if on and not before]
        for kind in ("video", "audio")
    )
    if len(flashes) != len(beeps):
        raise StreamError(f"{path.name} has {len(flashes)} flashes and {len(beeps)} beeps")
    return [beep - flash for flash, beep in zip(flashes, beeps, strict=True)]
