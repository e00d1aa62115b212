"""Frames from all over a stream, for a look at the whole that decodes little of it."""

from ...common.errors import SettingsError
from ...decoder.reader import Reader
from ...media.pixels.borders import black_borders
from ...media.pixels.framing import Crop

BORDER_SAMPLES = 60  # frames


def spread(frames: range, count: int) -> list[int]:
    """The middles of that many equal parts; or all the frames, if there are no more."""
    count = min(count, len(frames))
    return [frames[(2 * part + 1) * len(frames) // (2 * count)] for part in range(count)]


def borders_of(reader: Reader, frames: range | None = None) -> Crop:
    """The black borders of these frames, or of all."""
    if not reader.seekable:
        raise SettingsError("--crop auto looks at the whole stream first, so it needs a file")
    numbers = spread(range(len(reader)) if frames is None else frames, BORDER_SAMPLES)
    return black_borders((reader[number] for number in numbers), reader.format)
