"""An encode as the terminal sees it: progress, Ctrl-C and the closing summary."""

import signal
import threading
import time
from math import inf
from typing import Any, Self

from ..encoder.settings import Settings
from ..encoder.stream import FileEncoder, Summary
from ..media.source import Source
from ..pipeline.encoding import Monitor
from .messages import (
    INTERRUPTED,
    ProgressBar,
    on_terminal,
    plural,
    prepare_kernels,
    quantity,
    say,
    warn,
)

_STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


def quality_of(summary: Summary) -> str:
    if min(summary.plane_psnr) < inf:
        planes = zip("YUV", summary.plane_psnr, strict=False)
        return f"PSNR {' '.join(f'{plane} {psnr:.2f}' for plane, psnr in planes)} dB"
    return "exact" if summary.exact else "only the pictures are unchanged"


class TerminalMonitor(Monitor):
    """A first Ctrl-C, or a request to end, stops the reading and leaves a valid shorter file."""

    def __init__(self, source: Source, frame_limit: int | None = None) -> None:
        self.stop_status = 0  # the exit status for the signal that stopped it, if one did
        self._source = source
        self._total = min(filter(None, (source.expected_frames, frame_limit)), default=None)
        self._bar = ProgressBar()
        self._usual_handlers: dict[int, Any] = {}
        self._started = self._pass_started = time.perf_counter()
        self._encoder: FileEncoder | None = None
        self._title = ""
        self._taken = 0  # frames, in this pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()
        self._restore_handlers()

    def starting(self, settings: Settings) -> None:
        prepare_kernels(settings.kernels)
        self._started = time.perf_counter()
        if threading.current_thread() is not threading.main_thread():
            return
        for number in _STOP_SIGNALS:
            # A background job that was told to ignore a signal goes on ignoring it.
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                self._usual_handlers[number] = signal.signal(number, self._on_signal)

    def begin_pass(self, encoder: FileEncoder, title: str) -> None:
        self._pass_started = time.perf_counter()
        self._title = title
        self._taken = 0
        if on_terminal():
            self._encoder = encoder
            encoder.on_frame = self._show

    def took_frame(self) -> None:
        self._taken += 1
        self._show()

    def end_pass(self) -> None:
        self._total = self._taken
        if self._source.is_stopping:
            frames = plural(self._taken, "frame")
            advice = "; Ctrl-C again abandons the file" if self.stop_status == INTERRUPTED else ""
            warn(f"stopping after {frames}{advice}")

    def _show(self) -> None:
        if self._encoder is None:
            return
        done = self._encoder.summary()
        speed = done.frames / (time.perf_counter() - self._pass_started)
        detail = f"{speed:.1f} frames/s, {quantity(done.bitrate, 'bit/s')}"
        if not done.frames:
            detail = f"looking {plural(self._taken, 'frame')} ahead"
        self._bar.update(self._title, done.frames, self._total, detail)

    def _on_signal(self, number: int, _: object) -> None:
        self.stop_status = 128 + number  # as shells report it
        self.was_ended = self.stop_status != INTERRUPTED
        self._restore_handlers()  # a second signal has its usual effect
        self._source.stop()

    def _restore_handlers(self) -> None:
        while self._usual_handlers:
            signal.signal(*self._usual_handlers.popitem())

    def report(self, name: str, summary: Summary) -> None:
        speed = summary.frames / (time.perf_counter() - self._started)
        say(
            f"{'standard output' if name == '-' else name}: {plural(summary.frames, 'frame')}, "
            f"{quantity(summary.size, 'B')}, {quantity(summary.bitrate, 'bit/s')}, "
            f"{quality_of(summary)}, {speed:.1f} frames/s"
        )
