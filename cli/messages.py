"""Messages and progress bars, all on standard error, and exit statuses."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from ..common.text import printable

if TYPE_CHECKING:
    from ..common.runtime.kernels import Side

FAILED = 1
BAD_USAGE = 2
INCOMPLETE = 3
# 128 + the signal, as shells report it.
INTERRUPTED = 130
CLOSED_PIPE = 141
TERMINATED = 143


def say(line: str) -> None:
    """Print one line."""
    text = printable(line)
    if sys.stderr:
        with suppress(OSError):  # losing a message must not lose the work
            print(text, file=sys.stderr, flush=True)


def warn(line: str) -> None:
    say(f"svmc: {line}")


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quantity(amount: float, unit: str) -> str:
    """Such as "1.25 MB"."""
    for prefix in ("", "k", "M"):
        if amount < 999.5:
            return f"{amount:.3g} {prefix}{unit}"
        amount /= 1000
    return f"{amount:.2f} G{unit}"


def on_terminal() -> bool:
    return os.isatty(2)  # not sys.stderr, which rich replaces while a bar is up


class ProgressBar:
    """A bar that appears at its first update, on a terminal only, and vanishes at the end."""

    def __init__(self) -> None:
        self._stack = ExitStack()
        self._update: Callable[..., None] | None = None
        self._title = ""

    def update(self, title: str, done: int, total: int | None, detail: str = "") -> None:
        if not on_terminal():
            return
        if self._update is None or title != self._title:
            self.close()
            self._title = title
            self._update = self._stack.enter_context(_rich_bar(title))
        # A total may be an estimate.
        self._update(completed=done, total=total and max(total, done), detail=detail)

    def close(self) -> None:
        self._stack.close()
        self._update = None

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


@contextmanager
def _rich_bar(title: str) -> Iterator[Callable[..., None]]:
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.SpinnerColumn(),
        "{task.description}",
        progress.BarColumn(bar_width=24),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        "{task.fields[detail]}",
        console=Console(file=sys.stderr, soft_wrap=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task(title, total=None, detail="")
        yield lambda **fields: bar.update(task, **fields)


def _why_compiling(side: str) -> str:
    from ..jit.cache import unsafe_part

    if unsafe := unsafe_part():
        return (
            f"compiling the {side} on every run, because another user can write to {unsafe}; "
            "set SVMC_CACHE to a folder of your own"
        )
    return f"first run: compiling the {side} for this machine; later runs start at once"


@contextmanager
def compiling(why: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function that shows the compiler's progress. Its first call says `why`."""
    quarter_shown = -1

    def show(done: int, total: int) -> None:
        nonlocal quarter_shown
        if quarter_shown < 0:
            warn(why)
        quarter = 4 * done // max(total, 1)
        if 0 <= quarter_shown < quarter and not on_terminal():
            warn(f"compiled {done} of {total} kernels")
        quarter_shown = quarter
        bar.update("Compiling", done, total)

    with ProgressBar() as bar:
        yield show


def prepare_kernels(side: "Side") -> None:
    """Load one side's kernels. On the first run that means compiling them, with progress shown."""
    from ..common.runtime.kernels import prepare

    with compiling(_why_compiling(side)) as show:
        prepare(side, show)
