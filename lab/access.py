"""Times a random frame and its conversion to RGB, beside H.264 through PyAV.

Both codecs get the same frames, with the same distance between key frames and their default
quality. Each reader stays open, and uses the threads that it does by default.
"""

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from random import Random
from typing import Any

import av

from ..media.libav.pixels import export
from ..media.opening import open_source
from ..media.pixels.layouts import Layout
from ..pipeline.encoding import encode
from ..pipeline.reading.video import open as open_video
from .script import command_line

KEYINT = 16
ROUNDS = 3


def write_h264(clip: str, path: Path, frames: int) -> None:
    with open_source(clip) as source, av.open(str(path), "w") as container:
        format = source.format
        stream: Any = container.add_stream("libx264", format.frame_rate, {"g": str(KEYINT)})
        context = stream.codec_context
        context.width, context.height = format.width, format.height
        context.pix_fmt = Layout.of(format).name
        for number, frame in enumerate(source.frames(0, frames)):
            picture = export(frame, format)
            picture.pts = number
            container.mux(stream.encode(picture))
        container.mux(stream.encode(None))


def h264_frame(container: Any, number: int) -> av.VideoFrame:
    stream = container.streams.video[0]
    time = round(number / stream.average_rate / stream.time_base)
    container.seek(time, stream=stream)
    return next(frame for frame in container.decode(stream) if frame.pts >= time)


def _timed(work: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    started = time.perf_counter()
    return work(*arguments, **keywords), time.perf_counter() - started


def measure(stream: Path, movie: Path) -> dict[str, tuple[float, float]]:
    """Our seconds and PyAV's: the mean over all frames, of each one's best round."""
    with open_video(stream) as video, av.open(str(movie)) as container:
        numbers = list(range(len(video)))
        times: dict[int, list[tuple[float, ...]]] = {number: [] for number in numbers}
        for round_number in range(ROUNDS):
            Random(round_number).shuffle(numbers)
            for number in numbers:
                ours, our_seek = _timed(video.__getitem__, number)
                our_rgb = _timed(ours.to_rgb)[1]
                theirs, their_seek = _timed(h264_frame, container, number)
                their_rgb = _timed(theirs.to_ndarray, format="rgb24")[1]
                times[number].append((our_seek, their_seek, our_rgb, their_rgb))
    best = [map(min, zip(*rounds, strict=True)) for rounds in times.values()]
    means = [statistics.mean(column) for column in zip(*best, strict=True)]
    return {"a random frame": (means[0], means[1]), "to_rgb": (means[2], means[3])}


if __name__ == "__main__":
    with command_line("access", __doc__) as parser, tempfile.TemporaryDirectory() as room:
        parser.add_argument("clips", nargs="+", metavar="CLIP")
        parser.add_argument("--frames", type=int, default=2 * KEYINT)
        given = parser.parse_args()
        stream, movie = Path(room, "clip.svmc"), Path(room, "clip.mp4")
        for clip in given.clips:
            encode(clip, stream, frames=given.frames, keyint=KEYINT, overwrite=True)
            write_h264(clip, movie, given.frames)
            for name, (ours, theirs) in measure(stream, movie).items():
                figures = f"{1000 * ours:.2f} ms, PyAV {1000 * theirs:.2f} ms"
                print(f"{clip}: {name} {figures}: {ours / theirs:.2f} times", flush=True)
