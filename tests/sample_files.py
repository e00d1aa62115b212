"""Other people's files, made with PyAV, and ways to run the command."""

import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from svmc.common.video import Frame
from svmc.media.base import ReadOptions
from svmc.media.opening import open_source
from svmc.media.sinks import open_sink

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
SVMC = [sys.executable, "-m", "svmc"]
needs_footage = pytest.mark.skipif(not (SHARED / "odd").is_dir(), reason="needs ../shared")


def noise_frames(format, count, seed=0):
    rng = np.random.default_rng(seed)
    top = 1 << format.bit_depth
    return [
        Frame(tuple(rng.integers(0, top, s, format.dtype) for s in format.plane_shapes), number)
        for number in range(count)
    ]


def equal_pictures(some, others):
    pairs = zip(some, others, strict=True)
    return all(
        np.array_equal(p, q) for a, b in pairs for p, q in zip(a.planes, b.planes, strict=True)
    )


def write_clip(path, format, frames, **options):
    """Returns the warnings."""
    warnings = []
    with open_sink(path, format, warn=warnings.append, **options) as write:
        for frame in frames:
            write(frame)
    return warnings


def read_clip(path, count=None, **options):
    """Returns the format, the frames and the warnings."""
    warnings = []
    with open_source(path, ReadOptions(warn=warnings.append, **options)) as source:
        return source.format, list(source.frames(0, count)), warnings


def ramp(width, height, time):
    y, x = np.mgrid[:height, :width]
    channels = [128 + 100 * np.sin((x + 3 * time) / period + y / 9) for period in (5, 11, 17)]
    return np.dstack(channels).astype(np.uint8)


def make_movie(
    path, codec, pix_fmt, count=6, size=(64, 48), *, rate=25, times=None, audio=False, **options
):
    """`times` are in milliseconds. Other options go to the encoder."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate, options)
        context = stream.codec_context
        (context.width, context.height), context.pix_fmt = size, pix_fmt
        if times:
            stream.time_base = stream.codec_context.time_base = Fraction(1, 1000)
        if audio:
            sound = container.add_stream("pcm_s16le", 8000, layout="mono")
            silence = av.AudioFrame.from_ndarray(np.zeros((1, 800), np.int16), "s16", "mono")
            silence.sample_rate = 8000
            container.mux(sound.encode(silence))
        for number in range(count):
            frame = av.VideoFrame.from_ndarray(ramp(*size, number), "rgb24")
            frame.pts = times[number] if times else number
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def svmc_process(*arguments, **options):
    return subprocess.run(
        [*SVMC, *map(str, arguments)], capture_output=True, timeout=600, **options
    )
