"""Opening any input: tells the formats apart, and makes pipes behave like files."""

import io
import os
import stat
import sys
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, BinaryIO

from ..common.errors import InputError, SettingsError
from ..common.stream import container
from ..common.video import VideoFormat
from .base import ReadOptions, Source, once
from .files import STANDARD_STREAM, PathName, widen_pipe
from .numbered import NumberedName
from .pixels.layouts import Layout
from .uncompressed import y4m
from .uncompressed.raw import RawSource, complete_from_name

_RAW_SUFFIXES = (".yuv", ".raw", ".rgb", ".nv12", ".uyvy", ".gray", ".bin", "")
_MP4_BOXES = (b"ftyp", b"moov", b"mdat", b"wide", b"free")


def open_source(
    path: PathName, options: ReadOptions | None = None, *, rewindable: bool = False
) -> Source:
    """Open a video file, numbered images (`%04d.png`), or standard input ("-").

    With `rewindable`, a pipe is first copied to a temporary file, so it can be read again.
    """
    options = options or ReadOptions()
    options = replace(options, warn=once(options.warn))
    path = os.fspath(path)
    if not os.path.exists(path) and (pattern := NumberedName.parse(path)):
        from .reading.source import ImageSource

        return ImageSource(path, pattern, options)
    with ExitStack() as resources:
        source = _open_file(path, options, rewindable, resources)
        source.files.append(path)
        # The source closes first: Windows cannot remove a spooled copy that is still open.
        resources.enter_context(source.resources)
        source.resources = resources.pop_all()
    return source


def _open_file(path: str, options: ReadOptions, rewindable: bool, resources: ExitStack) -> Source:
    name = "standard input" if path == STANDARD_STREAM else path
    raw = resources.enter_context(_open_raw(path))
    is_pipe = path == STANDARD_STREAM or not stat.S_ISREG(os.fstat(raw.fileno()).st_mode)
    head = b""
    while len(head) < len(y4m.MAGIC) and (more := raw.read(len(y4m.MAGIC) - len(head))):
        head += more
    if not head:
        raise InputError(f"{name} is empty")
    if head.startswith(container.MAGIC):
        raise InputError(f"{name} is an SVMC stream already; svmc decode reads it")

    suffix = os.path.splitext(path)[1].lower()
    described = bool(options.size or options.pixel_format)
    is_raw = head != y4m.MAGIC and (suffix == ".yuv" or (described and suffix in _RAW_SUFFIXES))
    if described and not is_raw:
        raise SettingsError(f"--size and --pix-fmt describe raw video, which {name} is not")

    if is_pipe:
        widen_pipe(raw.fileno())
        raw = _Replay(head, raw)
        if rewindable or head[4:8] in _MP4_BOXES:  # an MP4 file may keep its index at its end
            path, is_pipe = _spool(raw, suffix, resources), False
            raw = resources.enter_context(_open_raw(path))
    else:
        raw.seek(0)

    if head == y4m.MAGIC:
        return y4m.Y4mSource(name, io.BufferedReader(raw), options)
    if is_raw:
        options = complete_from_name(name, options)
        if layout := Layout.named(options.pixel_format or ""):
            return _open_planar(name, io.BufferedReader(raw), layout, options)
    from .reading.source import LibavSource

    return LibavSource(name, raw if is_pipe else path, options)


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


def _open_planar(name: str, file: BinaryIO, layout: Layout, options: ReadOptions) -> Source:
    assert options.size and options.pixel_format
    format = VideoFormat(
        width=options.size[0],
        height=options.size[1],
        chroma=layout.coded_chroma,
        bit_depth=layout.coded_depth,
        full_range=options.pixel_format.startswith("yuvj"),
    )
    return RawSource(name, file, layout, format, options)


def _spool(pipe: io.RawIOBase, suffix: str, resources: ExitStack) -> str:
    import shutil
    import tempfile

    folder = resources.enter_context(
        tempfile.TemporaryDirectory("", "svmc-", ignore_cleanup_errors=True)
    )
    path = os.path.join(folder, f"input{suffix}")
    try:
        with open(path, "wb") as file:
            shutil.copyfileobj(pipe, file)
    except OSError as error:
        raise InputError(f"cannot copy the piped input to {folder}: {error.strerror}") from None
    return path


class _Replay(io.RawIOBase):
    """A pipe, with the bytes that were read to identify it put back in front."""

    def __init__(self, head: bytes, pipe: io.RawIOBase) -> None:
        self._head, self._pipe = io.BytesIO(head), pipe

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any, /) -> int | None:
        return self._head.readinto(buffer) or self._pipe.readinto(buffer)
