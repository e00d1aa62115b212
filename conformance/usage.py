"""What one run of the `svmc` command takes. Windows cannot report a finished process this way."""

import json
import os
import subprocess
import sys
import time
from typing import NamedTuple


class Usage(NamedTuple):
    status: int
    seconds: float
    busy: float  # CPU seconds
    megabytes: float  # the resident peak


def run_svmc(*arguments: object) -> Usage:
    """Its output and messages are dropped."""
    if sys.platform == "win32":
        sys.exit("this measurement needs Linux or macOS")
    # Linux counts the parent's memory in a child's peak, so a small process stands between.
    command = [sys.executable, "-I", __file__, *map(str, arguments)]
    return Usage(*json.loads(subprocess.check_output(command)))


def _measure(arguments: list[str]) -> Usage:
    assert sys.platform != "win32"
    command = [sys.executable, "-m", "svmc", *arguments]
    began = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, used = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    megabytes = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    seconds = time.perf_counter() - began
    return Usage(process.returncode, seconds, used.ru_utime + used.ru_stime, megabytes)


if __name__ == "__main__":
    print(json.dumps(_measure(sys.argv[1:])))
