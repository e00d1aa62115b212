"""Output streams for packets that are coded already."""

import io
from collections.abc import Mapping
from functools import reduce
from operator import or_
from typing import Any

import av
import av.container
from av.stream import Disposition

from ..libav.versions import open_input

_BARE_STREAMS = ("dts", "truehd", "mlp")  # PyAV has no encoder for these, but each is a format too


def blank_stream(container: av.container.OutputContainer, codec: str) -> Any:
    """A stream whose codec context only describes it. Raises ValueError if it cannot be had.

    PyAV opens an encoder for every stream that has a context, unless it came from a template.
    """
    if codec in _BARE_STREAMS:
        with open_input(io.BytesIO(bytes(16)), codec) as bare:
            return container.add_stream_from_template(bare.streams[0], opaque=True)
    with av.open(io.BytesIO(), "w", "null") as scratch:
        return container.add_stream_from_template(scratch.add_stream(codec), opaque=True)  # pyright: ignore


def label(stream: Any, tags: Mapping[str, str], flags: tuple[str, ...]) -> None:
    stream.metadata.update(plain(tags))
    # The others would make a muxer treat the stream as another kind.
    known = (Disposition[flag] for flag in flags if flag in Disposition.__members__)
    usable = ~(Disposition.attached_pic | Disposition.timed_thumbnails)
    stream.disposition = reduce(or_, known, Disposition(0)) & usable


def plain(tags: Mapping[str, str]) -> dict[str, str]:
    return {key.replace("\0", ""): value.replace("\0", "") for key, value in tags.items() if key}
