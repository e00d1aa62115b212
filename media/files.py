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

from ..common.errors import OutputError, SvmcError
from ..common.stream.container import Packet, PacketParser, is_frame

PathName = str | os.PathLike[str]
STANDARD_STREAM = "-"
_PIPE_BYTES = 1 << 20  # Linux's default limit; with the usual 64 kB, HD frames crawl through


class Cancelled(BaseException):
    """Carries a caller's own exception, its cause, past all that would keep a part of the work."""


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
    A `precious` file is a stream that took long to make. Its frames outlast any failure but a
    KeyboardInterrupt or `Cancelled`, and the exception names the file that has them.
    """
    name = os.fspath(path)
    check_output(name, overwrite=overwrite, inputs=inputs)
    if name == STANDARD_STREAM:
        widen_pipe(sys.stdout.fileno())
        opened = _writing(sys.stdout.fileno(), "w", "standard output")
    elif os.path.exists(name) and not os.path.isfile(name):
        opened = _writing(name, "w", name)
    else:
        opened = _replacing(name, overwrite, precious)
    with opened as file:
        yield file


@contextmanager
def _replacing(name: str, overwrite: bool, precious: bool) -> Iterator[BinaryIO]:
    target = Path(os.path.realpath(name))  # through a symbolic link, which stays one
    partial = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.part")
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
    except BaseException as error:
        if (
            precious
            and not isinstance(error, KeyboardInterrupt | Cancelled)
            and _may_hold_frames(partial)
        ):
            _add_advice(error, f"svmc repair saves what is in {partial}")
        else:
            with suppress(OSError):
                partial.unlink()
        raise


def _may_hold_frames(path: Path) -> bool:
    parser = PacketParser()
    try:
        with path.open("rb") as file:
            while data := file.read(_PIPE_BYTES):
                parser.push(data)
                if any(isinstance(p, Packet) and is_frame(p) for p in iter(parser.pull, None)):
                    return True
    except (OSError, MemoryError, SvmcError):  # what stopped the work may stop this look too
        return os.path.exists(path)
    return False


def _add_advice(error: BaseException, advice: str) -> None:
    if isinstance(error, SvmcError):
        error.args = (f"{error}; {advice}",)
    else:
        error.add_note(advice)


def can_seek(file: Any) -> bool:
    """Whether it is a file on disk. On Windows, `seekable()` is true of pipes too."""
    try:
        mode = os.fstat(file.fileno()).st_mode
    except (OSError, AttributeError):  # it is Python's own, such as a BytesIO
        return hasattr(file, "seekable") and file.seekable()
    return stat.S_ISREG(mode) or stat.S_ISBLK(mode)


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
    """Its errors name it, and it is seekable only if a muxer can really go back to its header."""

    def __init__(self, target: str | int, mode: str, label: str) -> None:
        is_inherited = isinstance(target, int)
        super().__init__(target, mode, closefd=not is_inherited)
        self.label = label
        self._seekable = can_seek(self)
        if self._seekable and is_inherited:
            self._seekable = self.tell() == 0 and not _may_append(self.fileno())

    def seekable(self) -> bool:
        return self._seekable

    def write(self, data: Any, /) -> int:
        with naming_failures(self.label):
            try:
                return super().write(data)
            except OSError as error:
                if sys.platform == "win32" and error.errno == errno.EINVAL:  # its closed pipe
                    raise BrokenPipeError from None
                raise


def _may_append(descriptor: int) -> bool:
    """After a shell's `>>`, every write goes to the end, wherever it was aimed."""
    if sys.platform == "win32":
        return True  # there is no asking
    import fcntl

    return bool(fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_APPEND)


@contextmanager
def _writing(target: str | int, mode: str, label: str) -> Iterator[BinaryIO]:
    with naming_failures(label):
        raw = _NamedFile(target, mode, label)
    file = io.BufferedWriter(raw)
    try:
        yield file
    except BaseException as error:
        with suppress(OSError, OutputError):  # the first failure is the one to report
            if not isinstance(error, Exception) and not can_seek(raw):
                raw.close()  # drops the buffer: a request to stop must not wait for a slow reader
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
