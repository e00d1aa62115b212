"""Opens a source's bytes with FFmpeg, so that all its streams are known and none ends early."""

import errno
import os
from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

import av
import av.container
from av.error import FFmpegError

from ....common.errors import InputError, SettingsError
from ...base import ReadOptions
from ...inputs.playlists import LIST_FORMATS
from ...inputs.source_bytes import JoinedFiles, Pipe, is_mp4
from ...libav.callbacks import GuardedFile
from ...libav.listening import Listening, Log
from ...libav.logs import listing
from ...libav.versions import open_input
from ...transport.packets import LOOK_AHEAD, find_run

SCAN_STEP = 5000  # packets between looks at the list of streams
_FOR_EVER = str(1 << 60)
_UNLISTED = ("mpeg", "dv", "flv")  # formats whose streams simply turn up, maybe after minutes
_HOST_ERRORS = (errno.EMFILE, errno.ENFILE, errno.EACCES)  # which are not the file's fault


@dataclass
class Part:
    """An open container. Only a transport stream whose streams change has more than one."""

    container: av.container.InputContainer
    log: Log  # of its opening, during which FFmpeg reads the first packets
    guard: AbstractContextManager[Any]  # for every call that may read
    offset: int = 0  # among the source's bytes

    @property
    def format(self) -> str:
        return self.container.format.name.partition(",")[0]


class Opener:
    """A file is looked through once, at its first opening."""

    def __init__(self, data: list[str] | Pipe, name: str, options: ReadOptions) -> None:
        self._data = data
        self._name = name
        self._format: str | None = None
        # A list that `playlists` has not checked is not followed, and none reaches the network.
        is_list = isinstance(data, list) and options.is_list
        barred = LIST_FORMATS[2:] if is_list else LIST_FORMATS
        self._options = {
            "protocol_whitelist": "file",
            "format_whitelist": ",".join(sorted(av.formats_available - set(barred))),
        }
        if options.size and options.pixel_format:
            try:
                av.VideoFormat(options.pixel_format)
            except ValueError:
                raise SettingsError(f"unknown pixel format {options.pixel_format}") from None
            self._format = "rawvideo"
            self._options["video_size"] = "{}x{}".format(*options.size)
            self._options["pixel_format"] = options.pixel_format
        self.has_parts = False
        self._is_surveyed = False
        self._patches: dict[int, bytes] = {}
        self._depth = 0  # bytes to probe; 0: as usual

    def parts(self) -> Generator[Part | None]:
        """The caller closes each container. None stands for a part that cannot be opened."""
        with ExitStack() as stack:
            try:
                first, later = self._begin(stack)
            except (FFmpegError, UnicodeError) as error:
                if isinstance(error, FFmpegError) and error.errno in _HOST_ERRORS:
                    raise InputError(f"cannot read {self._name}: {error.strerror}") from None
                problem = "is not a video file, or is too damaged to open"
                raise InputError(f"{self._name} {problem}") from None
            yield first
            yield from later

    def _begin(self, stack: ExitStack) -> tuple[Part, Iterator[Part | None]]:
        if isinstance(self._data, Pipe):
            is_transport = not self._format and find_run(self._data.peek(2 * LOOK_AHEAD))
            return self._split(self._data) if is_transport else (self._open(self._data), iter(()))
        if not self._is_surveyed:
            self._is_surveyed = True
            if part := self._survey(self._data, stack):
                return part, iter(())
        if self.has_parts:
            return self._split(stack.enter_context(JoinedFiles(self._data)))
        return self._open_files(self._data, stack), iter(())

    def _survey(self, paths: list[str], stack: ExitStack) -> Part | None:
        """Returns the opened file, unless it has to be opened in another way."""
        with JoinedFiles(paths) as file:
            if not self._format and is_mp4(file.read_at(0, 8)):
                from ...audit.mp4 import bridges

                self._patches = bridges(file)
            part = self._open_files(paths, stack)
            with ExitStack() as unless_returned:
                unless_returned.enter_context(part.container)
                if part.format in _UNLISTED:
                    self._depth = _last_arrival(part)
                    return None
                if part.format == "mpegts":
                    from ...transport.splitter import TransportSplitter

                    file.seek(0)
                    self.has_parts = TransportSplitter(file).next_part()
                    if self.has_parts:
                        return None
                unless_returned.pop_all()
        return part

    def _open_files(self, paths: list[str], stack: ExitStack) -> Part:
        file: Any = f"file:{os.path.abspath(paths[0])}"
        if len(paths) > 1 or self._patches:
            file = stack.enter_context(JoinedFiles(paths, self._patches))
        if not self._depth:
            return self._open(file)
        part = self._open(
            file, probesize=str(self._depth), analyzeduration=_FOR_EVER, fflags="+nobuffer"
        )
        with part.guard:  # what was probed has not been kept
            part.container.seek(0, unsupported_byte_offset=part.format == "mpeg")
        return part

    def _split(self, file: JoinedFiles | Pipe) -> tuple[Part, Iterator[Part | None]]:
        from ...transport.splitter import TransportSplitter

        splitter = TransportSplitter(file)

        def later() -> Iterator[Part | None]:
            while splitter.next_part():
                try:
                    part = self._open(splitter, "mpegts")
                except FFmpegError:
                    yield None
                else:
                    part.offset = splitter.offset
                    yield part

        return self._open(splitter, "mpegts"), later()

    def _open(self, file: Any, format: str | None = None, **options: str) -> Part:
        guard = nullcontext() if isinstance(file, str) else GuardedFile(file)
        with Listening() as log, guard:
            target = file if isinstance(file, str) else guard
            container = open_input(target, format or self._format, self._options | options)
        return Part(container, log, guard)


def _last_arrival(part: Part) -> int:
    """A place in the file past the first packet of every stream; 0 if all are known already."""
    known = len(part.container.streams)
    packets = part.container.demux()
    depth = place = 0
    has_more = True
    while has_more:
        has_more = False
        with Listening(), part.guard, suppress(FFmpegError, IndexError):
            for packet in islice(packets, SCAN_STEP):
                place = max(place, packet.pos or 0)
                has_more = True
        found = len(listing(part.container)[0])
        if found > known:
            known = found
            depth = 2 * place + (1 << 20)
    return depth
