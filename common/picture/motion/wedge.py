"""Wedges (GPM): beyond a line through the block, a merge candidate's prediction takes over.

Lines are laid out in a square, which is stretched to the block's shape. The first two wedges have
no line, and mix in a quarter or a half everywhere.
"""

import numpy as np

from ....jit.language import I16, Ptr, Table, inline, kernel, local_array
from ...dsp.blocks import BLOCK, BLOCK_AREA
from ...dsp.masks import FULL_MASK, RAMP_BITS, mix_by_mask
from ..state import Modes, Node, Picture, Plane, plane_shifts
from .inter import predict_inter

FIRST_LINE = 3  # wedge 0 is none, and 1 and 2 have no line
OFFSETS = 4  # distances of the line from the centre
SIDE_BITS = 4
SIDES = 1 << SIDE_BITS  # that the wedge can lie on
WEDGES = FIRST_LINE + SIDES * OFFSETS
_QUARTER = FULL_MASK << RAMP_BITS >> 2


def wedge_lines() -> np.ndarray:
    """For each wedge: its normal's x and y, and its distance from the centre, in 64ths."""
    offset, side = np.divmod(np.arange(SIDES * OFFSETS), SIDES)
    x, y = np.cos(2 * np.pi * side / SIDES), np.sin(2 * np.pi * side / SIDES)
    lines = np.stack([x, y, (abs(x) + abs(y)) * offset / (OFFSETS + 0.5)], axis=1)
    return np.rint(64 * np.vstack([np.zeros((FIRST_LINE, 3)), lines]))


_LINES = Table(I16, wedge_lines)


@inline
def _ramp(terms: Ptr[I16], log_size: int, slope: int, middle: int) -> None:
    """Clause 6.8. From `middle - slope` at one edge to `middle + slope` at the other."""
    for at in range(1 << log_size):
        terms[at] = middle + (slope * (2 * at + 1 - (1 << log_size)) >> log_size)


@kernel
def add_wedge(targets: Ptr[Plane], picture: Picture, node: Node, modes: Modes) -> None:
    """Clause 6.8. Mix the partner's prediction into the block's own."""
    other = local_array(I16, BLOCK_AREA)
    line = _LINES + 3 * modes.wedge
    normal_x, normal_y = line[0], line[1]
    distance = line[2]
    across, down = local_array(I16, BLOCK), local_array(I16, BLOCK)
    steepness = 3 * (node.log_width + node.log_height - 2)  # at most 30: terms sum to under 2^13
    middle = min(modes.wedge, 2) * _QUARTER - steepness * distance + (1 << RAMP_BITS >> 1)
    for plane in range(picture.tools.plane_count):
        target = targets[plane]
        shift_x, shift_y = plane_shifts(picture, plane)
        log_width, log_height = node.log_width - shift_x, node.log_height - shift_y
        _ramp(across, log_width, steepness * normal_x, middle)
        _ramp(down, log_height, steepness * normal_y, 0)
        predict_inter(other, BLOCK, picture, node, modes.wedge_motion, plane)
        mix_by_mask(
            target.samples, target.stride, other, 1 << log_width, 1 << log_height, across, down
        )
