"""Hears FFmpeg's log during our own calls, and leaves it as the host program had it."""

import os
import re
import threading
from contextlib import ExitStack
from typing import Any

import av.logging

Log = list[tuple[int, str, str]]  # each line's level, sender and text
_PROBE = "svmc-probe"
_ABOVE_ALL = -8  # FFmpeg's level "quiet": a line of this level passes any threshold
_STDERR = 2


class _Settings:
    """FFmpeg's are global, so the first listener changes them and the last puts them back."""

    def __init__(self) -> None:
        self.host_prints: bool | None = None  # None: not yet known
        self._lock = threading.Lock()
        self._listeners = 0
        self._restore = ExitStack()

    def acquire(self) -> None:
        with self._lock:
            self._listeners += 1
            if self._listeners > 1:
                return
            level = av.logging.get_level()
            self._restore.callback(av.logging.set_skip_repeated, av.logging.get_skip_repeated())
            if level is None:
                if self.host_prints is None:
                    self.host_prints = _prints_log()
                if self.host_prints:
                    self._restore.callback(av.logging.restore_default_callback)
                of_other_threads: Any = av.logging.Capture(local=False)
                self._restore.enter_context(of_other_threads)
            self._restore.callback(av.logging.set_level, level)
            av.logging.set_level(max(level or 0, av.logging.INFO))
            av.logging.set_skip_repeated(False)

    def release(self) -> None:
        with self._lock:
            self._listeners -= 1
            if not self._listeners:
                self._restore.close()


_SETTINGS = _Settings()


class Listening:
    """`with Listening() as log:` gathers what this thread's calls log."""

    def __enter__(self) -> Log:
        _SETTINGS.acquire()
        self._capture = av.logging.Capture()
        return self._capture.__enter__()

    def __exit__(self, *_: object) -> None:
        self._capture.__exit__(None, None, None)
        _SETTINGS.release()


def forget_host() -> None:
    """The host may have changed its mind about the log since the last source."""
    _SETTINGS.host_prints = None


def _prints_log() -> bool:
    """Whether the host has called `restore_default_callback`. Only trying can tell."""
    with ExitStack() as stack:
        try:
            real = os.dup(_STDERR)
            stack.callback(os.close, real)
            reader, writer = os.pipe()
        except OSError:
            return False
        stack.callback(os.close, reader)
        try:
            os.dup2(writer, _STDERR)
            av.logging.log(_ABOVE_ALL, _PROBE, f"{_PROBE}\n")
        finally:
            os.dup2(real, _STDERR)
            os.write(writer, b"\0")  # so that the read cannot wait
            os.close(writer)
        heard = os.read(reader, 1 << 16).replace(b"\0", b"")
        # Whatever another thread printed in that instant goes on its way.
        if others := re.sub(rb".*%b.*\n?(\x1b\[0m)?" % _PROBE.encode(), b"", heard):
            os.write(_STDERR, others)
        return _PROBE.encode() in heard
