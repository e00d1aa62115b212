"""Runs the `svmc` command on a stream past each stated limit, under caps on memory and time.

`python -m svmc.conformance.limits` fails unless each is refused or reported, and by name.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .hostile.excesses import LIMITS
from .hostile.refusals import oversteps
from .usage import Caps, Usage, run_svmc

_BUSY_SECONDS = 5
_BASE_MEGABYTES = 300  # less than two frames of the largest size
_MEGABYTES_PER_MEGABYTE = 8  # of the stream, since a packet is read whole before it is judged
_FAILED = 1  # the command's exit status


class _Trial(NamedTuple):
    name: str
    stream: bytes
    words: str
    is_refused: bool


def _trials() -> Iterator[_Trial]:
    for name, (stream, words) in oversteps().items():
        yield _Trial(name, stream, words, is_refused=True)
    for name, limit in LIMITS.items():
        yield _Trial(name, limit.stream(limit.most + 1), limit.words, is_refused=False)


def _run(trial: _Trial, *, is_capped: bool = True) -> Usage:
    megabytes = _BASE_MEGABYTES + _MEGABYTES_PER_MEGABYTE * len(trial.stream) // 10**6
    caps = Caps(_BUSY_SECONDS, megabytes) if is_capped else None
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "in.svmc")
        source.write_bytes(trial.stream)
        if trial.is_refused:
            return run_svmc("decode", source, "-o", Path(folder, "out.y4m"), caps=caps)
        return run_svmc("verify", source, caps=caps)


def main() -> None:
    _run(_Trial("to compile the kernels", LIMITS["note"].stream(0), "", False), is_capped=False)
    print(f"{'past the limit on':20}{'outcome':9}seconds  CPU seconds  peak MB")
    failures = 0
    for trial in _trials():
        used = _run(trial)
        outcome = "refused" if trial.is_refused else "reported"
        if used.status != _FAILED or trial.words not in used.words or "Traceback" in used.words:
            outcome = "WRONG"
            failures += 1
            print(f"status {used.status}: {used.words}", file=sys.stderr)
        figures = f"{used.seconds:7.2f}{used.busy:13.2f}{used.megabytes:9.0f}"
        print(f"{trial.name:20}{outcome:9}{figures}", flush=True)
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()
