"""Intra block copy (IBC): an intra block predicted from an earlier part of its own picture."""

from ...jit.language import inline
from ..dsp.blocks import BLOCK, Samples, copy_block, fill
from .state import Modes, Node, Picture, plane_shifts
from .tree import UnitLayout


@inline
def is_copy(modes: Modes) -> bool:
    return modes.copy_x | modes.copy_y != 0


@inline
def can_copy(picture: Picture, node: Node, x: int, y: int) -> bool:
    """Clause 7.5. Whether the block, moved by x and y, is reconstructed in any tree."""
    width, height = 1 << node.log_width, 1 << node.log_height
    left, top = node.x + x, node.y + y
    inside = min(left, top) >= 0 and left + width <= picture.planes[0].width
    superblock_top = node.y >> picture.tools.max_block_log << picture.tools.max_block_log
    in_rows_above = top + height <= superblock_top
    before = max(x, y) <= 0 and (x <= -width or y <= -height)
    return inside and (in_rows_above or before)


@inline
def predict_copy(
    target: Samples,
    picture: Picture,
    node: Node,
    modes: Modes,
    layout: UnitLayout,
    place: Node,
    parity: int,
) -> None:
    """Clause 7.5. One unit, into a scratch block. A vector that points anywhere else gives grey."""
    plane = picture.planes[layout.plane]
    shift_x, shift_y = plane_shifts(picture, layout.plane)
    if not can_copy(picture, node, modes.copy_x, modes.copy_y):
        fill(target, BLOCK << place.log_height, (picture.tools.peak + 1) >> 1)
        return
    row = (place.y << layout.field) + parity + (modes.copy_y >> shift_y)
    source = plane.samples + (row * plane.stride + place.x + (modes.copy_x >> shift_x))
    width, height = 1 << place.log_width, 1 << place.log_height
    copy_block(target, BLOCK, source, plane.stride << layout.field, width, height)
