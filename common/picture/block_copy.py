"""Block copy: an intra block predicted from an earlier part of its own picture."""

from ...jit.language import inline
from ..dsp.blocks import BLOCK, Samples, copy_block, fill
from .state import Modes, Node, Picture, plane_shifts
from .tree import UnitLayout


@inline
def is_copy(modes: Modes) -> bool:
    return modes.copy_x | modes.copy_y != 0


@inline
def can_copy(picture: Picture, node: Node, x: int, y: int) -> bool:
    """Whether the block, moved by so many samples, lies where all is reconstructed in any tree."""
    width, height, log = 1 << node.log_width, 1 << node.log_height, picture.tools.max_block_log
    inside = min(node.x + x, node.y + y) >= 0 and node.x + x + width <= picture.planes[0].width
    in_rows_above = node.y + y + height <= node.y >> log << log
    return inside and (in_rows_above or (max(x, y) <= 0 and (x <= -width or y <= -height)))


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
    """One unit, into a scratch block. A vector that points anywhere else gives grey."""
    plane, (shift_x, shift_y) = picture.planes[layout.plane], plane_shifts(picture, layout.plane)
    if not can_copy(picture, node, modes.copy_x, modes.copy_y):
        fill(target, BLOCK << place.log_height, (picture.tools.peak + 1) >> 1)
        return
    row = (place.y << layout.field) + parity + (modes.copy_y >> shift_y)
    source = plane.samples + (row * plane.stride + place.x + (modes.copy_x >> shift_x))
    copy_block(
        target,
        BLOCK,
        source,
        plane.stride << layout.field,
        1 << place.log_width,
        1 << place.log_height,
    )
