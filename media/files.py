"""Output files that are safe to fail: nothing is replaced until the new file is whole."""

import errno
import io
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from ..common.errors import OutputError

PathName = str | os.PathLike[str]
STANDARD_STREAM = "-"
_PIPE_BYTES = 1 << 20  # Linux's default limit; with the usual 64 kB, HD frames crawl through
_WORTH_KEEPING = 1 << 14  # bytes


def check_output(path: PathName, *, overwrite: bool, inputs: Iterable[PathName] = ()) -> None:
    """Raise OutputError if writing to `path` would destroy an input or an unreleased file."""
    name = os.fspath(path)
    if name == STANDARD_STREAM:
        if sys.stdout is None or sys.stdout.isatty():
            raise OutputError("standard output is a terminal; pipe it, or give -o a file name")
        existing = _status(name, sys.stdout)
    else:
        existing = _status(name)
    if existing is None:
        return
    if stat.S_ISDIR(existing.st_mode):
        raise OutputError(f"{name} is a folder; the output needs a file name")
    if not stat.S_ISREG(existing.st_mode):
        return
    for source in inputs:
        status = _status(os.fspath(source), sys.stdin)
        if status and os.path.samestat(status, existing):
            raise OutputError(f"{name} is the input; choose another output")
    if name != STANDARD_STREAM and not overwrite:
        raise OutputError(f"{name} exists; -y (overwrite=True in Python) replaces it")
    if name != STANDARD_STREAM and not os.access(name, os.W_OK):
        raise OutputError(f"{name} is read-only")


@contextmanager
def output_file(
    path: PathName,
    *,
    overwrite: bool = False,
    inputs: Iterable[PathName] = (),
    precious: bool = False,
) -> Iterator[BinaryIO]:
    """Open `path`, or standard output for "-", for writing.

    A regular file is written under another name, and takes its own when the block ends without
    an exception. Failures raise OutputError, except that a closed pipe raises BrokenPipeError.
    A `precious` file is a stream that took long to make, and what was written of it outlasts them.
    """
    name = os.fspath(path)
    check_output(name, overwrite=overwrite, inputs=inputs)
    if name == STANDARD_STREAM:
        widen_pipe(sys.stdout.fileno())
        with _writing(sys.stdout.fileno(), "w", "standard output") as file:
            yield file
    elif os.path.exists(name) and not os.path.isfile(name):
        with _writing(name, "w", name) as file:
            yield file
    else:
        target = Path(os.path.realpath(name))  # through a symbolic link, which stays one
        partial = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.part")
        kept = False
        try:
            with _writing(str(partial), "x", name) as file:
                yield file
                if precious:  # or a power cut could leave an empty file in an older one's place
                    file.flush()
                    with naming_failures(name):
                        os.fsync(file.fileno())
            check_output(name, overwrite=overwrite)  # it may have appeared meanwhile
            with naming_failures(name):
                if target.exists():
                    with suppress(OSError):  # some file systems have no permissions
                        partial.chmod(stat.S_IMODE(target.stat().st_mode))
                partial.replace(target)
        except OutputError as error:
            kept = (
                precious and (status := _status(str(partial))) and status.st_size >= _WORTH_KEEPING
            )
            if kept:
                raise OutputError(f"{error}; svmc repair saves what is in {partial}") from None
            raise
        finally:
            if not kept:
                with suppress(OSError):
                    partial.unlink()


@contextmanager
def naming_failures(name: str) -> Iterator[None]:
    """Turn the system's errors into an OutputError that names the output."""
    try:
        yield
    except BrokenPipeError:
        raise
    except FileNotFoundError:
        raise OutputError(f"cannot write {name}: its folder does not exist") from None
    except OSError as error:
        raise OutputError(f"cannot write {name}: {error.strerror or error}") from None


class _NamedFile(io.FileIO):
    label = ""

    def write(self, data: Any, /) -> int:
        with naming_failures(self.label):
            try:
                return super().write(data)
            except OSError as error:
                if sys.platform == "win32" and error.errno == errno.EINVAL:  # its closed pipe
                    raise BrokenPipeError from None
                raise


@contextmanager
def _writing(target: str | int, mode: str, label: str) -> Iterator[BinaryIO]:
    with naming_failures(label):
        raw = _NamedFile(target, mode, closefd=isinstance(target, str))
    raw.label = label
    file = io.BufferedWriter(raw)
    try:
        yield file
    except BaseException:
        with suppress(OSError, OutputError):  # the first failure is the one to report
            file.close()
        raise
    with naming_failures(label):
        file.close()


def _status(name: str, standard: Any = None) -> os.stat_result | None:
    try:
        return os.fstat(standard.fileno()) if name == STANDARD_STREAM else os.stat(name)
    except (OSError, ValueError, AttributeError):
        return None


def widen_pipe(descriptor: int) -> None:
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):  # not a pipe
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
