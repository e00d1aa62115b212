"""The error of a coded frame, as a decoder's output would show it."""

import numpy as np

from ...common.buffers.frames import StoredFrame
from ...common.output.arrays import visible_planes
from ...common.picture.state import Plane, sample_at
from ...common.syntax.headers import Structure
from ...jit.language import kernel
from ...jit.vectors import at_most, dot_pairs, lane_numbers, load, splat, total, where, widen
from ..analysis.pulldown import FilmFields


@kernel
def plane_error(source: Plane, coded: Plane, width: int, height: int, shift: int, peak: int) -> int:
    """The squared error after dropping `shift` bits."""
    half = (1 << shift) >> 1
    error = 0
    for y in range(height):
        sums = dot_pairs(splat(0, 32), splat(0, 32))  # a lane gets 512 squares of 1023 at most
        for x in range(0, width, 32):
            shown = at_most((load(sample_at(coded, x, y), 32) + half) >> shift, peak)
            difference = shown - (load(sample_at(source, x, y), 32) >> shift)
            difference = where(lane_numbers(32) < width - x, difference, 0)
            sums += dot_pairs(difference, difference)
        error += total(widen(sums))
    return error


def film_errors(film: FilmFields, coded: StoredFrame) -> tuple[int, ...]:
    """A field counts as often as it is shown."""
    planes = visible_planes(coded)
    errors = [0] * len(planes)
    for parity, true_planes in film.shown_as():
        for index, plane in enumerate(planes):
            difference = plane[parity::2] - true_planes[index][parity::2].astype(np.int64)
            errors[index] += int(np.square(difference).sum())
    return tuple(errors)


def squared_errors(source: StoredFrame, coded: StoredFrame) -> tuple[int, ...]:
    video = source.sequence.format
    shift = source.sequence.profile.depth - video.bit_depth
    peak = (1 << video.bit_depth) - 1
    originals = source.buffer.views[Structure.FRAME]
    results = coded.buffer.views[Structure.FRAME]
    return tuple(
        plane_error(originals[index], results[index], columns, rows, shift, peak)
        for index, (rows, columns) in enumerate(video.plane_shapes)
    )
