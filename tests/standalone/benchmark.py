"""Times the decoder's builds on one thread, and ogv.js's AV1 decoder at the same PSNR.

make bench-standalone ARGS="clip.mkv other.y4m"
"""

import argparse
import io
import os
import subprocess
import tempfile
import time
from collections import defaultdict, deque
from contextlib import closing
from functools import partial
from pathlib import Path

import av
import numpy as np
from sample_files import ROOT
from svmc.common.video import Frame
from svmc.decoder.core.driver import Event
from svmc.decoder.reader import Reader
from svmc.decoder.standalone.builds import wasm_module
from svmc.encoder.settings import Settings
from svmc.encoder.stream import FileEncoder
from svmc.jit.standalone.program import native_target
from svmc.lab import metrics
from svmc.lab.papers.clips import load_clip
from svmc.media.libav.pixels import export

from .native import NativeDecoder, load_library

ROUNDS = 3  # the decoders take turns, since a machine's speed drifts
RUNS = 4  # in each round, of which the best counts
KERNELS = "svmc, one thread"
OGV = "dist/ogv-decoder-video-av1-simd-wasm.js"


def psnr(clip, frames):
    errors = [metrics.mean_squared_errors(*pair) for pair in zip(clip.frames, frames, strict=True)]
    return metrics.psnr(np.mean(errors, axis=0))


def encode_ours(clip, path, preset, crf):
    """Returns the PSNR."""
    settings = Settings(preset=preset, crf=crf, tune="psnr")
    with path.open("wb") as file, closing(FileEncoder(file, clip.format, settings)) as encoder:
        for frame in clip.frames:
            encoder.push(frame)
        encoder.finish()
    with path.open("rb") as file, Reader(file) as reader:
        return psnr(clip, reader)


def encode_av1(clip, path, crf):
    """Returns the PSNR."""
    os.environ.setdefault("SVT_LOG", "0")
    with av.open(str(path), "w") as output:
        options = {"preset": "8", "crf": str(crf), "svtav1-params": "tune=1", "g": "250"}
        stream = output.add_stream("libsvtav1", 25, options)
        stream.width, stream.height = clip.format.width, clip.format.height
        for number, frame in enumerate(clip.frames):
            picture = export(frame, clip.format)
            picture.pts = number
            output.mux(stream.encode(picture))
        output.mux(stream.encode())
    with av.open(str(path)) as coded:
        return psnr(clip, map(frame_of, coded.decode(video=0)))


def frame_of(picture):
    rows = (np.frombuffer(p, np.uint8).reshape(p.height, -1)[:, : p.width] for p in picture.planes)
    return Frame(tuple(rows))


def match_av1(clip, path, wanted):
    """Leaves the coarsest stream that reaches the PSNR, and returns its own."""
    fine, coarse = 1, 64
    while coarse - fine > 1:
        middle = (fine + coarse) // 2
        fine, coarse = (
            (middle, coarse) if encode_av1(clip, path, middle) >= wanted else (fine, middle)
        )
    return encode_av1(clip, path, fine)


def time_here(decode, frames):
    """As timing.js does."""
    times = []
    for _ in range(RUNS):
        start = time.process_time()
        decode()
        times.append(1000 * (time.process_time() - start) / frames)
    return min(times)


def time_in_node(*arguments):
    command = ["node", ROOT / "web/js/node/timing.js", *arguments, str(RUNS + 1)]  # it warms up
    return float(subprocess.check_output(command))


def run_kernels(stream):
    with Reader(io.BytesIO(stream), threads=1) as reader:
        deque(reader, maxlen=0)


def run_library(decoder, stream):
    decoder.call("reset", 0, 0)
    assert list(decoder.events(stream))[-1] == Event.END


def compare(clip, folder, libraries, options):
    ours, theirs = folder / "clip.svmc", folder / "clip.ivf"
    quality = encode_ours(clip, ours, options.preset, options.crf)
    stream, frames = ours.read_bytes(), len(clip.frames)
    print(f"{clip.name}: {len(stream):,} bytes, {quality:.2f} dB")
    timers = {KERNELS: partial(time_here, partial(run_kernels, stream), frames)}
    decoders = {cpu: NativeDecoder(library) for cpu, library in libraries.items()}
    for cpu, decoder in decoders.items():
        run = partial(run_library, decoder, stream)
        timers[f"library, --cpu {cpu}"] = partial(time_here, run, frames)
    timers["WebAssembly in Node"] = partial(time_in_node, "svmc", folder / "svmc.wasm", ours)
    if options.ogv:
        quality = match_av1(clip, theirs, quality)
        print(f"  as AV1: {theirs.stat().st_size:,} bytes, {quality:.2f} dB")
        timers["ogv.js, AV1"] = partial(time_in_node, "av1", options.ogv.resolve() / OGV, theirs)
    times = defaultdict(list)
    for name, timer in [*timers.items()] * ROUNDS:
        times[name].append(timer())
    for name, found in times.items():
        print(f"  {name:22}{min(found):6.2f} ms a frame{min(found) / min(times[KERNELS]):6.2f}×")
    for decoder in decoders.values():
        decoder.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("clips", nargs="+", help="with --ogv, of 8 bits and 4:2:0")
    parser.add_argument("--frames", type=int, default=33)
    parser.add_argument("--preset", default="fast")
    parser.add_argument("--crf", type=float, default=26)
    parser.add_argument("--ogv", type=Path, help="the folder of the npm package ogv@1.9.0")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "svmc.wasm").write_bytes(wasm_module())
        cpus = [cpu for cpu in ("avx2", "any") if native_target(cpu)]
        libraries = {cpu: load_library(folder, cpu) for cpu in cpus}
        for path in options.clips:
            compare(load_clip(path, options.frames), folder, libraries, options)


if __name__ == "__main__":
    main()
