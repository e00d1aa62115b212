"""VMAF, by the libvmaf that PyAV ships. The NEG model gives nothing for sharpening."""

import gc
import json
import math
import tempfile
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path

import av
import av.filter
import numpy as np

from ..common.video import Frame, VideoFormat

LEAST_SIDE = 32  # of a picture; libvmaf halves it four times
CEILING = 102  # above any score, so that the scale in dB has no pole


def vmaf(
    sources: Iterable[Frame], decoded: Iterable[Frame], video: VideoFormat, stride: int = 1
) -> float | None:
    """The mean over every `stride`th picture, or field. None where it cannot be measured."""
    height = video.height >> video.interlaced
    if min(video.width, height) < LEAST_SIDE or "libvmaf" not in av.filter.filters_available:
        return None
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.json")
        _compare(
            zip(_pictures(decoded, video), _pictures(sources, video), strict=True), log, stride
        )
        gc.collect()  # the filter writes its log when it is freed
        return json.loads(log.read_bytes())["pooled_metrics"]["vmaf"]["mean"]


def vmaf_db(score: float) -> float:
    """VMAF on a scale that suits `bd_rate`."""
    return -10 * math.log10(1 - score / CEILING)


def _pictures(frames: Iterable[Frame], video: VideoFormat) -> Iterator[av.VideoFrame]:
    """The model reads luma alone, which stands in for the other planes too."""
    step = 1 + video.interlaced
    name = "yuv444p" if video.bit_depth == 8 else "yuv444p10le"
    for frame in frames:
        for parity in range(step):
            luma = frame.planes[0][parity::step][: video.height // step]
            picture = av.VideoFrame(video.width, len(luma), name)
            for plane in picture.planes:
                rows = np.frombuffer(plane, video.dtype).reshape(len(luma), -1)  # pyright: ignore[reportCallIssue, reportArgumentType]
                rows[:, : video.width] = luma
            yield picture


def _compare(pairs: Iterable[tuple[av.VideoFrame, av.VideoFrame]], log: Path, stride: int) -> None:
    graph = av.filter.Graph()
    inputs = []
    measure = graph.add(
        "libvmaf",
        model="version=vmaf_v0.6.1neg",
        n_subsample=str(stride),
        log_fmt="json",
        log_path=str(log),
    )
    sink = graph.add("buffersink")
    measure.link_to(sink)
    for number, pair in enumerate(pairs):
        if not inputs:
            size = f"{pair[0].width}x{pair[0].height}"
            name = pair[0].format.name
            inputs = [
                graph.add("buffer", video_size=size, pix_fmt=name, time_base="1") for _ in pair
            ]
            for pad, buffer in enumerate(inputs):
                buffer.link_to(measure, 0, pad)
            graph.configure()
        for buffer, picture in zip(inputs, pair, strict=True):
            picture.pts = number
            picture.time_base = Fraction(1)
            buffer.push(picture)
        if number:  # the filter holds a pair back until it has seen the next
            sink.pull()
    for buffer in inputs:
        buffer.push(None)
    sink.pull()
