"""The score map of Tanida et al., "H.264 Inter/Intra Mode Decision Method Using Motion Vector of
The Reference Frames": the samples that the reference's blocks land on if their motion carries on.
"""

import numpy as np

from ...common.picture.motion.timing import scale, to_grid
from ...common.picture.state import CELL_LOG, FRACTION_BITS, Picture
from ...jit.language import U8, Ptr, inline, kernel, pointer

CELL = 1 << CELL_LOG


@inline
def _mark(marks: Ptr[U8], picture: Picture, left: int, top: int, height: int) -> None:
    """A row of `marks` has a bit for each sample, and a spare byte at either end."""
    column = left >> CELL_LOG
    bits = 0xFF << (left & (CELL - 1))
    if -1 <= column < picture.columns:
        for y in range(max(top, 0), min(top + height, picture.rows * CELL)):
            pair = marks + (y * (picture.columns + 2) + column + 1)
            pair[0] |= bits & 0xFF
            pair[1] |= bits >> CELL


@kernel
def project_motion(marks: Ptr[U8], picture: Picture, distance: int) -> None:
    """Move each inter cell of the collocated frame, `distance` fields away, by the paper's PV."""
    field = int(picture.is_field)  # stored motion is the frame's: a cell is half as high
    for row in range(picture.rows << field):
        for column in range(picture.columns):
            stored = picture.collocated[row * picture.columns + column]
            if stored.distance:
                x = to_grid(scale(stored.x, -distance, stored.distance), FRACTION_BITS)
                y = to_grid(scale(stored.y, -distance, stored.distance << field), FRACTION_BITS)
                left = column * CELL + (x >> FRACTION_BITS)
                top = (row * CELL >> field) + (y >> FRACTION_BITS)
                _mark(marks, picture, left, top, CELL >> field)


def intra_scores(picture: Picture, distance: int) -> np.ndarray:
    """For each cell, its marked samples: 0 to 64."""
    marks = np.zeros((picture.rows, CELL, picture.columns + 2), np.uint8)
    project_motion(pointer(marks), picture, distance)
    return np.bitwise_count(marks[:, :, 1:-1]).sum(axis=1, dtype=np.uint8)
