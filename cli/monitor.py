"""An encode as the terminal sees it: progress, Ctrl-C and the closing summary."""

import signal
import threading
import time
from collections.abc import Iterator
from math import inf
from typing import Self

from ..common.video import Frame
from ..encoder.stream import FileEncoder, Summary
from ..media.base import Source
from ..pipeline.encoding import Monitor
from .messages import ProgressBar, on_terminal, plural, prepare_kernels, quantity, say, warn


class _StopReading(Exception):
    """Breaks into a read from a pipe that may never deliver another frame."""


def quality_of(summary: Summary) -> str:
    if min(summary.plane_psnr) < inf:
        planes = zip("YUV", summary.plane_psnr, strict=False)
        return f"PSNR {' '.join(f'{plane} {psnr:.2f}' for plane, psnr in planes)} dB"
    return "exact" if summary.exact else "only the pictures are unchanged"


class TerminalMonitor(Monitor):
    def __init__(self, source: Source, frame_limit: int | None = None) -> None:
        self.interrupted = False
        self._total = min(filter(None, (source.expected_frames, frame_limit)), default=None)
        self._is_pipe = not source.rewindable
        self._bar = ProgressBar()
        self._stop = self._waiting_for_pipe = False
        self._usual_handler = None
        self._started = time.perf_counter()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()
        if self._usual_handler:
            signal.signal(signal.SIGINT, self._usual_handler)

    def starting(self) -> None:
        prepare_kernels("encoder")
        self._started = time.perf_counter()
        # A background job that was told to ignore Ctrl-C goes on ignoring it.
        listens = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if listens and threading.current_thread() is threading.main_thread():
            self._usual_handler = signal.signal(signal.SIGINT, self._on_interrupt)

    def feed(self, frames: Iterator[Frame], encoder: FileEncoder, title: str) -> Iterator[Frame]:
        """After Ctrl-C in a first pass, the second pass still codes the frames that it saw."""
        self._stop, started, count = False, time.perf_counter(), 0

        def show() -> None:
            done = encoder.summary()
            speed = done.frames / (time.perf_counter() - started)
            detail = f"{speed:.1f} frames/s, {quantity(done.bitrate, 'bit/s')}"
            ahead = f"looking {plural(count, 'frame')} ahead"
            self._bar.update(title, done.frames, self._total, detail if done.frames else ahead)

        if on_terminal():
            encoder.on_frame = show
        while frame := self._read(frames, may_stop=count > 0):
            count += 1
            yield frame
            encoder.on_frame()
        self._total = count
        if self._stop:
            warn(f"stopping after {plural(count, 'frame')}; Ctrl-C again abandons the file")

    def _read(self, frames: Iterator[Frame], may_stop: bool) -> Frame | None:
        try:
            try:
                self._waiting_for_pipe = self._is_pipe and may_stop
                return None if self._stop and may_stop else next(frames, None)
            finally:
                self._waiting_for_pipe = False
        except _StopReading:
            return None

    def _on_interrupt(self, *_: object) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = self._stop = True
        if self._waiting_for_pipe:
            raise _StopReading

    def report(self, name: str, summary: Summary) -> None:
        speed = summary.frames / (time.perf_counter() - self._started)
        say(
            f"{'standard output' if name == '-' else name}: {plural(summary.frames, 'frame')}, "
            f"{quantity(summary.size, 'B')}, {quantity(summary.bitrate, 'bit/s')}, "
            f"{quality_of(summary)}, {speed:.1f} frames/s"
        )
