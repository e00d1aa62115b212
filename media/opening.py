"""Opening any input: tells the formats apart, and makes pipes behave like files."""

import io
import os
import stat
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import BinaryIO

from ..common.errors import InputError, SettingsError
from ..common.stream import container
from .base import ReadOptions, once
from .files import STANDARD_STREAM, PathName, widen_pipe
from .inputs.playlists import list_format, listed_files
from .inputs.source_bytes import JoinedFiles, Pipe, is_mp4
from .inputs.split_recordings import earlier_part, files_of_recording
from .numbered import NumberedName
from .pixels.layouts import Layout
from .source import Source
from .uncompressed import y4m
from .uncompressed.raw import RawSource, complete_from_name

RAW_SUFFIXES = (".yuv", ".raw", ".rgb", ".nv12", ".uyvy", ".gray", ".bin", "")
_MAX_NAMED = 5  # files of a list

StreamOpener = Callable[[str, str | Pipe, ReadOptions], Source]


def open_source(
    path: PathName,
    options: ReadOptions | None = None,
    *,
    rewindable: bool = False,
    open_stream: StreamOpener | None = None,
) -> Source:
    """Open a video file, numbered images (`%04d.png`), or standard input ("-").

    With `rewindable`, a pipe is first copied to a temporary file, so it can be read again.
    A `.svmc` stream goes to `open_stream`, since only the decoder reads it.
    """
    options = options or ReadOptions()
    options = replace(options, warn=once(options.warn))
    path = os.fspath(path)
    if not os.path.exists(path) and (pattern := NumberedName.parse(path)):
        from .reading.images import ImageSource

        return ImageSource(path, pattern, options)
    name = "standard input" if path == STANDARD_STREAM else path
    with ExitStack() as resources:
        data, head = _open_bytes(path, name, rewindable, resources)
        if head.startswith(container.MAGIC):
            if open_stream is None:
                raise InputError(f"{name} is an SVMC stream already; svmc decode reads it")
            source = open_stream(name, data, options)
        else:
            source = _open_foreign(name, data, head, options, resources)
        source.files.insert(0, path)
        source.pipe = data if isinstance(data, Pipe) else None
        # The source closes first: Windows cannot remove a spooled copy that is still open.
        resources.enter_context(source.resources)
        source.resources = resources.pop_all()
    return source


def _open_bytes(
    path: str, name: str, rewindable: bool, resources: ExitStack
) -> tuple[str | Pipe, bytes]:
    """A file's path or a pipe, and its first bytes."""
    raw = resources.enter_context(_open_raw(path))
    pipe = Pipe(raw)
    head = pipe.peek(len(y4m.MAGIC))
    if not head:
        raise InputError(f"{name} is empty")
    if path != STANDARD_STREAM and stat.S_ISREG(os.fstat(raw.fileno()).st_mode):
        return path, head
    if list_format(head):
        raise InputError(f"{name} is a list of other files, and no video; name its file instead")
    widen_pipe(raw.fileno())
    if rewindable or is_mp4(head):  # an MP4 file may keep its index at its end
        return _spool(pipe, os.path.splitext(path)[1], resources), head
    return pipe, head


def _open_foreign(
    name: str, data: str | Pipe, head: bytes, options: ReadOptions, resources: ExitStack
) -> Source:
    suffix = os.path.splitext(name)[1].lower()
    described = bool(options.size or options.pixel_format)
    is_raw = head != y4m.MAGIC and (suffix == ".yuv" or (described and suffix in RAW_SUFFIXES))
    if described and not is_raw:
        raise SettingsError(f"--size and --pix-fmt describe raw video, which {name} is not")
    if head == y4m.MAGIC:
        return y4m.Y4mSource(name, _buffered(data, resources), options)
    if is_raw:
        options = complete_from_name(name, options)
        if Layout.named(options.pixel_format or ""):
            return RawSource(name, _buffered(data, resources), options)
    return _open_container(name, data, head, options)


def _open_container(name: str, data: str | Pipe, head: bytes, options: ReadOptions) -> Source:
    from .reading.source import LibavSource

    if isinstance(data, Pipe):
        return LibavSource(name, data, options)
    if list_format(head):
        others = listed_files(data)
        options.warn(f"{name} is a list; reading {_names(others)}")
        source = LibavSource(
            name, [data], replace(options, is_list=True), all_files=[data, *others]
        )
    elif earlier := earlier_part(data):
        others = []
        options.warn(f"{name} continues {earlier}; name that file to read the whole recording")
        source = LibavSource(name, [data], options)
    else:
        others = files_of_recording(data)[1:]
        if others:
            options.warn(f"{name} goes on in {_names(others)}; they are read as one recording")
        source = LibavSource(name, [data, *others], options)
    source.files += others
    return source


def _names(paths: list[str]) -> str:
    if len(paths) <= _MAX_NAMED:
        return ", ".join(paths) or "nothing"
    return f"{', '.join(paths[: _MAX_NAMED - 1])}, ... {paths[-1]} ({len(paths):,} files)"


def _open_raw(path: str) -> io.RawIOBase:
    if path == STANDARD_STREAM:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("standard input is a terminal; pipe video in, or name a file")
        return io.FileIO(sys.stdin.fileno(), closefd=False)
    try:
        return io.FileIO(path)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist") from None
    except IsADirectoryError:
        example = os.path.join(path, "%04d.png")
        raise InputError(f"{path} is a folder; name numbered images like {example}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _buffered(data: str | Pipe, resources: ExitStack) -> BinaryIO:
    raw = data if isinstance(data, Pipe) else JoinedFiles([data])
    return resources.enter_context(io.BufferedReader(raw))


def _spool(pipe: Pipe, suffix: str, resources: ExitStack) -> str:
    import shutil
    import tempfile

    folder = resources.enter_context(
        tempfile.TemporaryDirectory("", "svmc-", ignore_cleanup_errors=True)
    )
    path = os.path.join(folder, f"input{suffix.lower()}")
    try:
        with open(path, "wb") as file:
            shutil.copyfileobj(pipe, file)
    except OSError as error:
        raise InputError(f"cannot copy the piped input to {folder}: {error.strerror}") from None
    return path
