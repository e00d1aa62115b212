"""Opens whatever can be encoded, which includes our own streams."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from ...common.errors import SettingsError
from ...common.video import VideoFormat
from ...encoder.inputs import FrameChecker
from ...media.base import ReadOptions
from ...media.files import PathName
from ...media.opening import open_source
from ...media.source import Source

if TYPE_CHECKING:
    from ...media.inputs.source_bytes import Pipe


def open_any_source(path: PathName, options: ReadOptions, *, rewindable: bool = False) -> Source:
    """Like `open_source`, but a `.svmc` stream is a source too."""

    def open_stream(name: str, data: str | Pipe, options: ReadOptions) -> Source:
        from .stream_source import (
            open_stream_source,  # here, since it brings in the decoder
        )

        return open_stream_source(name, data, options)

    return open_source(path, options, rewindable=rewindable, open_stream=open_stream)


def open_given(
    given: Any, format: VideoFormat | None, options: ReadOptions, rewindable: bool
) -> Source:
    """A path, an open `Video`, or an iterable of frames."""
    if isinstance(given, str | os.PathLike):
        if format is not None:
            raise SettingsError("format describes arrays; a file describes itself")
        return open_any_source(given, options, rewindable=rewindable)
    from ...media.guests.adapters import open_frames
    from ..reading.video import Video, reader_of
    from .stream_source import StreamSource

    if isinstance(given, Video):
        return StreamSource("the video", reader_of(given), options, format)
    return open_frames(given, format, options, FrameChecker)
