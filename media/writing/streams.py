"""Output streams for packets that are coded already."""

import io
from typing import Any

import av
import av.container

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
        template: Any = scratch.add_stream(codec)
        return container.add_stream_from_template(template, opaque=True)
