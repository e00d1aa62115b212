"""Encodes, verifies and decodes long recordings, and reports memory, sync and the time of a seek.

The recording is small generated video with sound. Every few seconds it flashes and beeps at once.
"""

import statistics
import tempfile
import time
from collections.abc import Iterator
from fractions import Fraction
from itertools import cycle, islice, pairwise
from pathlib import Path
from random import Random

import av
import numpy as np

from ..common.errors import StreamError
from ..common.video import VideoFormat
from ..conformance.usage import run_svmc
from ..pipeline.reading.video import open as open_video
from .footage import generate
from .script import command_line

# At these rates a frame lasts no whole number of samples or milliseconds, so rounding could add up.
VIDEO = VideoFormat(width=64, height=48, frame_rate=Fraction(30000, 1001))
SOUND_RATE = 44100
SWING = 100  # frames in which the generated camera comes back
MARK_PERIOD = 301
MARK_FRAMES = 2
SEEKS = 60


def _sound_of(number: int) -> av.AudioFrame:
    first, end = (round(n * SOUND_RATE / VIDEO.frame_rate) for n in (number, number + 1))
    level = 20000 if _is_mark(number) else 500
    samples = (level * np.cos(np.arange(end - first) / 5)).astype(np.int16)
    sound = av.AudioFrame.from_ndarray(samples[None], "s16", "mono")
    sound.rate = SOUND_RATE
    sound.time_base = Fraction(1, SOUND_RATE)
    sound.pts = first
    return sound


def _is_mark(number: int) -> bool:
    return number % MARK_PERIOD >= MARK_PERIOD - MARK_FRAMES


def write_recording(path: Path, frames: int) -> None:
    scene = [
        np.concatenate(frame.planes, axis=None).reshape(-1, VIDEO.width)
        for frame in generate(VIDEO, SWING)
    ]
    with av.open(str(path), "w") as file:
        video = file.add_stream("ffv1", VIDEO.frame_rate, width=VIDEO.width, height=VIDEO.height)
        audio = file.add_stream("pcm_s16le", SOUND_RATE, layout="mono")
        for number, samples in enumerate(islice(cycle(scene), frames)):
            shown = np.full_like(samples, 235) if _is_mark(number) else samples
            picture = av.VideoFrame.from_ndarray(shown, "yuv420p")
            picture.pts = number
            picture.time_base = 1 / VIDEO.frame_rate
            file.mux(video.encode(picture) + audio.encode(_sound_of(number)))
        file.mux(video.encode(None) + audio.encode(None))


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


def seek_times(path: Path) -> list[float]:
    """Each opens the file anew, and reads a frame and the sound beside it."""
    random = Random(0)
    times = list[float]()
    for _ in range(SEEKS + 1):
        began = time.perf_counter()
        with open_video(path) as video:
            frame = video[random.randrange(len(video))]
            video.sound(start=frame.time, end=frame.time + 0.1)
        times.append(time.perf_counter() - began)
    return times[1:]  # the first loads the kernels


def measure(minutes: float, folder: Path) -> dict[str, str]:
    source = folder / "source.mkv"
    stream = folder / "stream.svmc"
    write_recording(source, round(60 * minutes * VIDEO.frame_rate))
    commands = {
        "encode": ("encode", source, "-o", stream, "--preset", "fast"),
        "verify": ("verify", stream, source),
        "decode": ("decode", stream, "-o", folder / "back.mkv"),
    }
    figures = {"Minutes": f"{minutes:g}"}
    for name, arguments in commands.items():
        used = run_svmc(*arguments)
        if used.status:
            raise StreamError(f"svmc {name} ended with status {used.status}")
        figures[f"{name.title()}, MB"] = f"{used.megabytes:.0f}"
    found = lags(folder / "back.mkv")
    seeks = seek_times(stream)
    return figures | {
        "Marks": str(len(found)),
        "Worst sync, ms": f"{1000 * max(map(abs, found), default=0):.1f}",
        "Median seek, ms": f"{1000 * statistics.median(seeks):.0f}",
        "Slowest seek, ms": f"{1000 * max(seeks):.0f}",
    }


if __name__ == "__main__":
    with command_line("endurance", __doc__) as parser:
        parser.add_argument("minutes", type=float, nargs="*", default=[1, 60])
        for length in parser.parse_args().minutes:
            with tempfile.TemporaryDirectory() as room:
                print(*map(": ".join, measure(length, Path(room)).items()), sep="; ", flush=True)
