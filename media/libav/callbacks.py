"""Files for PyAV whose failures, and a Ctrl-C inside them, reach the caller once and unchanged.

FFmpeg calls a file's methods from C. There PyAV drops KeyboardInterrupt and SystemExit, and with
them the bytes in question. It passes other exceptions on, but prints a traceback from the second.
"""

import os
import signal
import threading
from collections.abc import Callable
from functools import partial
from types import FrameType
from typing import Any, Self, TypeVar

from ...common.errors import OutputError

Result = TypeVar("Result")
Handler = Callable[[int, FrameType | None], Any]


class GuardedFile:
    """Give it to `av.open`, and make each call to PyAV that may use it inside `with file:`.

    The block's end raises the first failure. From that failure on the file is left alone: it seems
    to be at its end, and to take all that is written. Keep the blocks short, and never yield inside
    one, since a signal's exception waits for the end too.
    """

    def __init__(self, file: Any) -> None:
        self.name = getattr(file, "name", "<none>")  # FFmpeg guesses formats by it
        self._file = file
        self._seekable = hasattr(file, "seekable") and file.seekable()
        self._failure: BaseException | None = None
        self._catching = False  # whether an exception raised now would be caught by `_call`
        self._outer_handlers: list[dict[int, Handler]] = []  # for each open block

    def seekable(self) -> bool:
        return self._seekable

    def read(self, size: int) -> bytes:
        return self._call(partial(self._file.read, size), b"")

    def write(self, data: bytes) -> int:
        return self._call(partial(self._file.write, data), len(data))

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._call(partial(self._file.seek, offset, whence), -1)

    def tell(self) -> int:
        return self._call(self._file.tell, -1)

    def abandon(self) -> None:
        """Leave the file alone from here on, so that closing a container cannot wait on a pipe."""
        self._keep(OutputError(f"{self.name} was left unfinished"))

    def __enter__(self) -> Self:
        # Python runs a handler at the next line of Python, which may be a callback's very first.
        # No `try` covers that, so the handlers themselves must hold their exceptions back.
        handlers: dict[int, Handler] = {}
        self._outer_handlers.append(handlers)
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                handler = signal.getsignal(number)
                if callable(handler):
                    handlers[number] = handler
                    signal.signal(number, partial(self._on_signal, handler))
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._outer_handlers.pop().items():
            current = signal.getsignal(number)
            if isinstance(current, partial) and current.func == self._on_signal:
                signal.signal(number, handler)  # unless the handler has put another in its place
        if self._failure is not None:
            raise self._failure from None

    def _on_signal(self, handler: Handler, number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except BaseException as error:
            self._keep(error)
            if self._catching:
                raise  # this ends a read or a write that is waiting

    def _call(self, method: Callable[[], Result], after_failure: Result) -> Result:
        try:
            try:
                self._catching = True
                if self._failure is None:
                    return method()
            finally:
                self._catching = False
        except BaseException as error:
            self._keep(error)
        return after_failure

    def _keep(self, failure: BaseException) -> None:
        if self._failure is None:
            self._failure = failure
