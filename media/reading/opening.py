"""Opens a container so that all its streams are known."""

import io
import os
from contextlib import suppress
from itertools import islice

import av
import av.container
from av.error import FFmpegError

from ...common.errors import InputError, SettingsError
from ..base import ReadOptions
from ..libav.logs import listing
from ..libav.versions import open_input

SCAN_STEP = 5000  # packets between looks at the list of streams
_FOR_EVER = str(1 << 60)


class Opener:
    """A DVD's program stream has no list of streams, and its subtitles may begin after minutes.

    So such a file is scanned once, and then always probed as far as its last new stream.
    """

    def __init__(self, options: ReadOptions) -> None:
        # A playlist may name other files, but reading one never reaches the network.
        self._options, self._format = {"protocol_whitelist": "file"}, None
        self._depth: int | None = None  # bytes to probe; 0: as usual
        if options.size and options.pixel_format:
            try:
                av.VideoFormat(options.pixel_format)
            except ValueError:
                raise SettingsError(f"unknown pixel format {options.pixel_format}") from None
            self._format = "rawvideo"
            self._options["video_size"] = "{}x{}".format(*options.size)
            self._options["pixel_format"] = options.pixel_format

    def __call__(self, file: str | io.RawIOBase, name: str) -> av.container.InputContainer:
        try:
            if isinstance(file, str):
                return self._open_file(f"file:{os.path.abspath(file)}")
            return open_input(file, self._format, self._options)
        except (FFmpegError, UnicodeError):
            raise InputError(f"{name} is not a video file, or is too damaged to open") from None

    def _open_file(self, path: str) -> av.container.InputContainer:
        if not self._depth:
            container = open_input(path, self._format, self._options)
            if self._depth == 0 or container.format.name != "mpeg":
                return container
            with container:
                self._depth = _last_arrival(container)
            return self._open_file(path)
        deep = {"probesize": str(self._depth), "analyzeduration": _FOR_EVER, "fflags": "+nobuffer"}
        container = open_input(path, self._format, self._options | deep)
        container.seek(0, unsupported_byte_offset=True)  # what was probed has not been kept
        return container


def _last_arrival(container: av.container.InputContainer) -> int:
    """A place in the file past the first packet of every stream; 0 if all are known already."""
    known, depth, packets = len(container.streams), 0, container.demux()
    place, more = 0, True
    while more:
        more = False
        with suppress(FFmpegError, IndexError):
            for packet in islice(packets, SCAN_STEP):
                place, more = max(place, packet.pos or 0), True
        if (found := len(listing(container)[0])) > known:
            known, depth = found, 2 * place + (1 << 20)
    return depth
