"""Finds black borders, for `--crop auto`. In doubt it keeps a line: a crop is for ever."""

from collections.abc import Iterable

import numpy as np

from ...common.video import Frame, VideoFormat, with_colours_of
from .framing import NO_CROP, Crop, aligned

# Levels of 8-bit luma above black.
LIT_MEAN = 10  # a tape's blanking is noisy, and often a little raised
BRIGHT = 48
BRIGHT_SHARE = 0.02  # of a line's samples; subtitles in a border have that many
DROPOUT_SHARE = 0.005  # of the frames; a line that is lit no more often holds only dropouts


def black_borders(frames: Iterable[Frame], format: VideoFormat) -> Crop:
    """The margins that are black in these frames; none if all of the picture is."""
    lit_rows = np.zeros(format.height, int)
    lit_columns = np.zeros(format.width, int)
    count = 0
    scale = 1 << format.bit_depth - 8
    for frame in frames:
        black = 0 if with_colours_of(frame, format).full_range else 16
        luma = frame.planes[0]
        is_bright = luma > (black + BRIGHT) * scale
        for lit, axis in ((lit_rows, 1), (lit_columns, 0)):
            is_light = luma.mean(axis) > (black + LIT_MEAN) * scale
            lit += is_light | (is_bright.mean(axis) > BRIGHT_SHARE)
        count += 1
    rows, columns = (np.flatnonzero(lit > DROPOUT_SHARE * count) for lit in (lit_rows, lit_columns))
    if not (len(rows) and len(columns)):
        return NO_CROP
    right = format.width - 1 - int(columns[-1])
    bottom = format.height - 1 - int(rows[-1])
    return aligned((int(columns[0]), right, int(rows[0]), bottom), format)
