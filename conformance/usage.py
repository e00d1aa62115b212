"""What one run of the `svmc` command takes. Windows cannot report a finished process this way."""

import json
import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple


class Usage(NamedTuple):
    status: int
    seconds: float
    busy: float  # CPU seconds
    megabytes: float  # the resident peak
    words: str  # the end of its output and messages


class Caps(NamedTuple):
    """The system ends a run that passes these."""

    busy: int  # CPU seconds
    megabytes: int  # that it has allocated, whether it touches them or not


_KEPT_BYTES = 4000


def run_svmc(*arguments: object, caps: Caps | None = None) -> Usage:
    if sys.platform == "win32":
        sys.exit("this measurement needs Linux or macOS")
    # Linux counts the parent's memory in a child's peak, so a small process stands between.
    command = [sys.executable, "-I", __file__, json.dumps(caps), *map(str, arguments)]
    return Usage(*json.loads(subprocess.check_output(command)))


def _impose(caps: Caps) -> None:
    """On this process, and so on its child."""
    assert sys.platform != "win32"
    import resource

    size = caps.megabytes * 10**6
    resource.setrlimit(resource.RLIMIT_CPU, (caps.busy, caps.busy))
    resource.setrlimit(resource.RLIMIT_DATA, (size, size))


def _measure(arguments: list[str]) -> Usage:
    assert sys.platform != "win32"
    command = [sys.executable, "-m", "svmc", *arguments]
    began = time.perf_counter()
    with tempfile.TemporaryFile() as said:
        process = subprocess.Popen(command, stdout=said, stderr=said)
        _, status, used = os.wait4(process.pid, 0)
        said.seek(max(said.seek(0, os.SEEK_END) - _KEPT_BYTES, 0))
        words = said.read().decode(errors="replace")
    process.returncode = os.waitstatus_to_exitcode(status)
    megabytes = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    seconds = time.perf_counter() - began
    return Usage(process.returncode, seconds, used.ru_utime + used.ru_stime, megabytes, words)


if __name__ == "__main__":
    if given := json.loads(sys.argv[1]):
        _impose(Caps(*given))
    print(json.dumps(_measure(sys.argv[2:])))
