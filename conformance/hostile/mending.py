"""Holds parity to its promise: a burst within the margin costs nothing, wherever it falls."""

import io
from collections import Counter
from random import Random

from ...decoder.stream_file import StreamFile
from ...pipeline.repair import repair
from .parents import Parent


def run_mending(parent: Parent, rng: Random) -> Counter[str]:
    whole = parent.stream
    margin = StreamFile(io.BytesIO(whole)).margin().burst
    size = rng.choice((1, margin, rng.randint(1, margin)))
    start = rng.randrange(len(whole) - size + 1)
    wrong = rng.choice((b"", bytes(size), rng.randbytes(size)))
    repaired = io.BytesIO()
    done = repair(io.BytesIO(whole[:start] + wrong + whole[start + size :]), repaired, threads=1)
    if not done.exact or repaired.getvalue() != whole:
        raise AssertionError(f"{size} bytes at {start} are within the margin, and are not mended")
    return Counter(["bursts mended exactly"])
