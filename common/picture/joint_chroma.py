"""Joint chroma: a pair of chroma units holds its residuals along turned axes.

The errors of Cb and Cr often follow one another. Turned so that the first axis lies along that
line, the Cb unit takes most of both, and the Cr unit is often empty. A turn keeps squared errors as
they are, so the quantiser needs no change.
"""

import numpy as np

from ...jit.language import I16, Table, inline, kernel, local_array
from ...jit.vectors import load, narrow, store, widen
from ..dsp.blocks import BLOCK_AREA, Samples, add_residual, fill
from .intra import unit_samples
from .residual import decode_residual
from .state import Block, Node, Picture
from .tree import UnitLayout, levels_of, unit_of

# From Cb towards Cr, the likeliest first. A quarter turn would be the Cr unit alone.
_ANGLES = np.radians([0, -45, -22.5, -67.5, 45, 22.5, 67.5])
ROTATIONS = len(_ANGLES)
ROTATION_BITS = 8
COSINES = Table(I16, np.rint(np.cos(_ANGLES) * (1 << ROTATION_BITS)))
SINES = Table(I16, np.rint(np.sin(_ANGLES) * (1 << ROTATION_BITS)))
_HALF = 1 << (ROTATION_BITS - 1)
PAIR_AREA = 2 * BLOCK_AREA


@inline
def has_joint_chroma(picture: Picture) -> bool:
    """Clause 4.9."""
    return picture.tools.joint_chroma and not (picture.tools.lossless or picture.palette)


@inline
def rotation_of(block: Block, index: int) -> int:
    """Of a pair of units, in a block whose Cb units are all known. 0 turns nothing."""
    unit = unit_of(block, 1, index)
    return unit.rotation if unit.count else 0


@kernel
def rotate(first: Samples, second: Samples, count: int, cosine: int, sine: int) -> None:
    """Clause 8.5. In place; rounds `count` up to 16. Residuals have at most 14 bits and a sign."""
    for at in range(0, count, 16):
        one, other = widen(load(first + at, 16)), widen(load(second + at, 16))
        store(first + at, narrow((one * cosine - other * sine + _HALF) >> ROTATION_BITS))
        store(second + at, narrow((one * sine + other * cosine + _HALF) >> ROTATION_BITS))


@kernel
def add_rotated_pair(
    picture: Picture, block: Block, layout: UnitLayout, place: Node, parity: int, index: int
) -> None:
    """Clause 8.5. Add the residuals of both planes to their predictions in the picture."""
    residuals = local_array(I16, PAIR_AREA)
    width, height = 1 << place.log_width, 1 << place.log_height
    for plane in range(1, 3):
        layout.plane = plane
        residual = residuals + (plane - 1) * BLOCK_AREA
        unit = unit_of(block, plane, index)
        if unit.count:
            levels = levels_of(block, layout, index)
            decode_residual(residual, picture, block.modes.cell, plane, place, unit, levels)
        else:
            fill(residual, width * height, 0)
    rotation = rotation_of(block, index)
    rotate(residuals, residuals + BLOCK_AREA, width * height, COSINES[rotation], SINES[rotation])
    for plane in range(1, 3):
        at, stride = unit_samples(picture.planes[plane], place.x, place.y, layout.field, parity)
        residual = residuals + (plane - 1) * BLOCK_AREA
        add_residual(at, stride, residual, width, height, picture.tools.peak)
