"""`python -m svmc.lab.scaling CLIP [PRESET [CORES...]]` prints speed-ups against one core.

Start-up is left out. Beside each simulated figure stands a measured one, if this machine has the
cores for it.
"""

import io
import time
from collections.abc import Callable

from ...common.runtime.kernels import prepare
from ...common.runtime.threads import thread_count
from ...decoder.reader import Reader
from ...pipeline.encoding import encode
from ..script import command_line
from .recording import record
from .replay import WorkSlice, replay

CORES = (2, 4, 8, 16, 32)
CRF = 26
Job = Callable[[int], object]  # given the threads


def _shares(pieces: list[WorkSlice]) -> tuple[float, float]:
    """Seconds under the GIL, and in kernels."""
    return sum(sum(p.times[::2]) for p in pieces), sum(sum(p.times[1::2]) for p in pieces)


def _seconds(job: Job, threads: int) -> float:
    start = time.perf_counter()
    job(threads)
    return time.perf_counter() - start


def report(name: str, job: Job, counts: list[int]) -> None:
    """A machine's speed drifts, so each run's own kernel time stands for that of one thread."""
    python, kernels = _shares(record(lambda: job(1)))
    for cores in counts:
        pieces = record(lambda cores=cores: job(cores))
        serial, parallel = _shares(pieces)
        alone = parallel * (1 + python / kernels)
        real = (
            f"{_seconds(job, 1) / _seconds(job, cores):.2f}" if cores <= thread_count(None) else ""
        )
        speed_up = alone / replay(pieces, cores)
        print(f"| {name} | {cores} | {speed_up:.2f} | {real} | {serial / alone:.1%} |", flush=True)


def main(clip: str, preset: str, cores: list[int]) -> None:
    prepare("encoder")
    prepare("decoder")
    stream = io.BytesIO()

    def encoding(threads: int) -> None:
        stream.seek(0)
        encode(clip, stream, preset=preset, crf=CRF, threads=threads)

    def decoding(threads: int) -> None:
        with Reader(io.BytesIO(stream.getvalue()), threads=threads) as reader:
            for _ in reader:
                pass

    print("| Job | Cores | Simulated | Measured | Under the GIL |\n|---|--:|--:|--:|--:|")
    for name, job in (("encode", encoding), ("decode", decoding)):
        report(name, job, cores)


if __name__ == "__main__":
    with command_line("scaling", __doc__) as parser:
        parser.add_argument("clip")
        parser.add_argument("preset", nargs="?", default="medium")
        parser.add_argument("cores", nargs="*", type=int, default=CORES)
        main(**vars(parser.parse_args()))
