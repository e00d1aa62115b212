"""Fills the kernel cache, with one compiler process per core."""

import contextlib
import os
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed

from . import cache
from .cores import usable_cores
from .errors import KernelError

MAX_COMPILERS = 6  # each takes about 300 MB


class Compiler:
    """A `compiler` process, started when it is first needed. A triple names another platform."""

    def __init__(self, *target: str, program: str = f"{__package__}.compiler") -> None:
        self._command = [sys.executable, "-P", "-m", program, *target]
        self._process: subprocess.Popen[bytes] | None = None
        self._messages = tempfile.TemporaryFile()  # noqa: SIM115 (see close)

    def compile(self, module: str) -> bytes:
        self._process = self._process or subprocess.Popen(
            self._command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._messages
        )
        assert self._process.stdin and self._process.stdout
        with contextlib.suppress(OSError):  # it has ended, and its messages say why
            os.write(self._process.stdin.fileno(), f"{module}\n".encode())
        size = int.from_bytes(self._process.stdout.read(4), "big")
        code = self._process.stdout.read(size)
        if not size or len(code) != size:
            self._process.wait()  # its last words may still be on their way
            self._messages.seek(0)
            report = self._messages.read().decode(errors="replace").strip().splitlines()
            cause = report[-1] if report else "the compiler was ended; is memory short?"
            raise KernelError(f"cannot compile {module}: {cause}")
        return code

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.communicate()
        self._messages.close()


def build(
    keys: dict[str, str],
    progress: Callable[[int, int], None] | None,
    new_compiler: Callable[[], Compiler] = Compiler,
) -> Iterator[tuple[str, bytes]]:
    """Yield each module's object code. `keys` gives the modules' cache keys, longest job first."""
    count = min(usable_cores(), MAX_COMPILERS, len(keys))
    compilers = [new_compiler() for _ in range(count)]
    idle: queue.SimpleQueue[Compiler] = queue.SimpleQueue()
    for compiler in compilers:
        idle.put(compiler)
    stopped = threading.Event()

    def job(module: str) -> tuple[str, bytes]:
        with cache.exclusive(module):
            code = cache.read(keys[module])
            if code is None and not stopped.is_set():
                compiler = idle.get()
                code = compiler.compile(module)
                idle.put(compiler)
                cache.write(keys[module], code)
        return module, code or b""

    report = progress or (lambda done, total: None)
    pool = ThreadPoolExecutor(count)
    try:
        report(0, len(keys))
        for done, future in enumerate(as_completed([pool.submit(job, m) for m in keys]), 1):
            yield future.result()
            report(done, len(keys))
    finally:
        stopped.set()
        for compiler in compilers:
            idle.put(compiler)  # frees any job that waits for one
        pool.shutdown(wait=False, cancel_futures=True)
        for compiler in compilers:
            compiler.close()
