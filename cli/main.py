"""The svmc command: its list of commands, and the one place where failures become messages.

`--help` imports every command's module, so each imports only typer at its top, and the rest
(numpy above all) inside the command. A command fails by raising SvmcError or typer.Exit.
"""

import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from ..common.errors import SettingsError, SvmcError
from ..jit.errors import KernelError
from .messages import BAD_USAGE, CLOSED_PIPE, FAILED, INTERRUPTED, TERMINATED, say

# Each command's module, in the order of --help. Its function has the command's name.
COMMANDS = {
    "encode": ".commands.encode",
    "decode": ".commands.decode",
    "verify": ".commands.verify",
    "repair": ".commands.repair",
    "cut": ".commands.cut",
    "join": ".commands.join",
    "split": ".commands.split",
    "edit": ".commands.edit",
    "play": ".player.command",
    "info": ".commands.info",
    "report": ".commands.report",
    "build-decoder": ".commands.build_decoder",
    "web": ".commands.web",
    "conformance": ".commands.conformance",
    "reproduce": ".commands.reproduce",
    "bench": ".commands.bench",
    "demo": ".commands.demo",
}
# New objects before garbage is collected. Imports make many of them, and little garbage.
FIRST_GARBAGE = 300_000
USUAL_GARBAGE = 50_000


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("svmc", version("svmc"))
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """SVMC, a video codec with tools for interlaced video. New here? Run: svmc demo"""


def make_app(names: Iterable[str] = COMMANDS) -> typer.Typer:
    # Plain help text: importing rich would double the time that --help takes.
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_options)
    for name in names:
        module = import_module(COMMANDS[name], __package__)
        app.command(name)(getattr(module, name.replace("-", "_")))
    return app


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    named = [word for word in arguments[:1] if word in COMMANDS]
    command = typer.main.get_command(make_app(named or COMMANDS))  # one alone starts sooner
    try:
        try:
            with command.make_context("svmc", list(arguments) or ["--help"]) as context:
                command.invoke(context)
            status = 0
        except typer.Exit as exit:
            status = exit.exit_code
        if sys.stdout:
            sys.stdout.flush()
    except BrokenPipeError:
        return CLOSED_PIPE
    except (KeyboardInterrupt, typer.Abort) as error:
        return _fail(error, "interrupted", INTERRUPTED)
    except SystemExit as error:
        if error.code != TERMINATED:
            raise
        return _fail(error, "terminated", TERMINATED)
    except typer.TyperException as error:
        return _fail(error, error.format_message(), error.exit_code)
    except SettingsError as error:
        return _fail(error, str(error), BAD_USAGE)
    except (SvmcError, KernelError) as error:
        return _fail(error, str(error), FAILED)
    except MemoryError as error:
        return _fail(error, "out of memory", FAILED)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(error, f"{place}{error.strerror or error}", FAILED)
    return status


def _fail(error: BaseException, cause: str, status: int) -> int:
    """An exception's notes tell of work that was kept."""
    notes = getattr(error, "__notes__", [])
    say(f"svmc: error: {'; '.join([cause, *notes])}")
    return status


def _collect_garbage_often(phase: str, _details: dict[str, int]) -> None:
    if phase == "stop":
        gc.set_threshold(USUAL_GARBAGE)


def main() -> NoReturn:
    # Taking Python's modules apart is slow and serves nothing. This runs after all later handlers.
    finished: list[int] = []
    atexit.register(lambda: finished and os._exit(finished[0]))
    # Starting the linear algebra threads slows numpy's import, and we have threads of our own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a Windows pipe has a code page, not UTF-8
        sys.stdout.reconfigure(errors="backslashreplace")
    # As an exception, a request to end still removes half-written outputs.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(TERMINATED))
    gc.set_threshold(FIRST_GARBAGE)
    gc.callbacks.append(_collect_garbage_often)
    status = run(sys.argv[1:])
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError):  # already reported
            stream.flush()
    finished.append(status)
    sys.exit(status)
