"""Frames as PNG files."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import count

import av
import numpy as np

from ...common.errors import OutputError
from ...common.video import Frame, VideoFormat, with_colours_of
from ..files import PathName, naming_failures, output_file
from ..numbered import NumberedName
from ..pixels.colour import shown, to_rgb
from ..recording import Description


@contextmanager
def write_images(
    name: str, description: Description, overwrite: bool, inputs: list[PathName]
) -> Iterator[Callable[[Frame], None]]:
    """Write upright 8-bit RGB pictures. They all take their names together, at the end."""
    pattern = NumberedName.parse(name)
    if pattern and pattern.folder:
        with naming_failures(name):
            os.makedirs(pattern.folder, exist_ok=True)
    paths = map(pattern.path, count(description.first_number)) if pattern else iter([name])

    def write(frame: Frame) -> None:
        path = next(paths, None)
        if path is None:
            raise OutputError(
                f"{name} holds one frame; add --frames 1, or use a name like %04d.png"
            )
        file = pending.enter_context(output_file(path, overwrite=overwrite, inputs=inputs))
        file.write(_png(frame, description.format))
        file.close()

    with ExitStack() as pending:
        yield write


def _png(frame: Frame, format: VideoFormat) -> bytes:
    format = with_colours_of(frame, format)
    rgb = np.ascontiguousarray(shown(to_rgb(frame, format), frame, format))
    picture = av.VideoFrame.from_ndarray(rgb, "rgb24")
    picture.color_primaries = format.primaries
    picture.color_trc = format.transfer
    encoder = av.CodecContext.create("png", "w")
    assert isinstance(encoder, av.VideoCodecContext)
    encoder.width, encoder.height = picture.width, picture.height
    encoder.pix_fmt = "rgb24"
    encoder.thread_count = 1
    return b"".join(map(bytes, encoder.encode(picture) + encoder.encode(None)))
