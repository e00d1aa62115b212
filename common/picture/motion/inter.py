"""Motion-compensated prediction from one hypothesis, or from two."""

from ....jit.language import I16, assign, inline, kernel, local, local_array
from ...dsp.bdof import blend_with_bdof
from ...dsp.blocks import BLOCK, BLOCK_AREA, EVEN, Samples, blend, copy_block
from ...dsp.interpolation import (
    APRON_AREA,
    APRON_STRIDE,
)
from ..state import (
    Mode,
    Motion,
    Node,
    Picture,
    Reference,
    plane_shifts,
    works_by_fields,
)
from .affine import affine_offset, centre, has_affine_terms
from .fetching import Window, fetch_moved, narrow_to_field, open_window
from .single_vector import famc, follow_recipe
from .warp import warp_vector

_AFFINE_TILE_LOG = 3
_GUARD = 32  # before and after a scratch block: BDOF reads, and then ignores, a sample on each side
_GUARDED_AREA = BLOCK_AREA + 2 * _GUARD


@inline
def _tile_vector(
    window: Window, picture: Picture, reference: Reference, x: int, width: int
) -> tuple[int, int]:
    """Clause 6.5. For the tile at column `x` of the window's rows."""
    centre_x = (2 * x + width) << window.shift_x
    centre_y = (2 * window.y + window.height) << window.shift_y
    return warp_vector(picture, reference.warp, centre_x, centre_y)


@inline
def _warp(
    target: Samples, stride: int, window: Window, picture: Picture, reference: Reference
) -> None:
    """Clause 6.5. Each tile of 1 to 8 samples a side moves by the model's vector at its centre.

    Vectors change monotonically along a row, so a run whose ends agree is fetched in one go.
    """
    left, top = window.x, window.y
    width, height = window.width, window.height
    tile = min(1 << picture.tools.warp_tile_log, width)
    window.height = min(1 << picture.tools.warp_tile_log, height)
    tiles = local_array(I16, APRON_AREA)  # narrow tiles write past their right side
    for y in range(0, height, window.height):
        x = 0
        while x < width:
            window.x, window.y = left + x, top + y
            window.width = tile
            u, v = _tile_vector(window, picture, reference, window.x, tile)
            while x + 2 * window.width <= width:
                last = window.x + 2 * window.width - tile
                if _tile_vector(window, picture, reference, last, tile) != (u, v):
                    break
                window.width *= 2
            fetch_moved(tiles + (y * APRON_STRIDE + x), APRON_STRIDE, window, reference, 0, u, v)
            x += window.width
    window.x, window.y = left, top
    window.width, window.height = width, height
    copy_block(target, stride, tiles, APRON_STRIDE, width, height)


@kernel
def predict_tiles(
    target: Samples,
    stride: int,
    picture: Picture,
    node: Node,
    motion: Motion,
    slot: int,
    plane: int,
) -> None:
    """Clause 6.7. Affine motion: each 8×8 of the plane's samples moves by its centre's vector."""
    tile = local(Node)
    moved = local(Motion)
    shift_x, shift_y = plane_shifts(picture, plane)
    tile.log_width = min(node.log_width, _AFFINE_TILE_LOG + shift_x)
    tile.log_height = min(node.log_height, _AFFINE_TILE_LOG + shift_y)
    assign(moved, motion)
    own = motion.hypotheses[slot]
    hypothesis = moved.hypotheses[slot]
    for index in range(4):
        hypothesis.affine_terms[index] = 0
    centre_x, centre_y = centre(node)
    for y in range(0, 1 << node.log_height, 1 << tile.log_height):
        for x in range(0, 1 << node.log_width, 1 << tile.log_width):
            tile.x, tile.y = node.x + x, node.y + y
            tile_x, tile_y = centre(tile)
            u, v = affine_offset(own, tile_x - centre_x, tile_y - centre_y)
            hypothesis.x, hypothesis.y = own.x + u, own.y + v
            at = target + ((y >> shift_y) * stride + (x >> shift_x))
            predict_rigid(at, stride, picture, tile, moved, slot, plane)


@inline
def predict_hypothesis(
    target: Samples,
    stride: int,
    picture: Picture,
    node: Node,
    motion: Motion,
    slot: int,
    plane: int,
) -> None:
    """Clause 6.3."""
    if has_affine_terms(motion.hypotheses[slot]):
        predict_tiles(target, stride, picture, node, motion, slot, plane)
    else:
        predict_rigid(target, stride, picture, node, motion, slot, plane)


@kernel
def predict_rigid(
    target: Samples,
    stride: int,
    picture: Picture,
    node: Node,
    motion: Motion,
    slot: int,
    plane: int,
) -> None:
    """Clause 6.3. One hypothesis, with no regard to affine terms."""
    window = local(Window)
    hypothesis = motion.hypotheses[slot]
    mode = motion.mode
    reference = picture.references[hypothesis.reference]
    open_window(window, picture, node, plane, motion.filter)
    if mode == Mode.FRAME:
        fetch_moved(target, stride, window, reference, 0, hypothesis.x, hypothesis.y)
        return
    fields = 2 if picture.by_fields else 1  # only GMC gets here without fields
    if picture.by_fields:
        narrow_to_field(window)
    for order in range(fields):
        lines = target
        if picture.by_fields:
            window.parity = order ^ picture.first_parity
            lines += window.parity * stride
        if mode == Mode.GMC:
            _warp(lines, fields * stride, window, picture, reference)
        elif mode == Mode.FIELD:
            x, y = (hypothesis.x2, hypothesis.y2) if order else (hypothesis.x, hypothesis.y)
            opposite = (hypothesis.opposite >> order) & 1
            fetch_moved(lines, 2 * stride, window, reference, opposite, x, y)
        elif mode == Mode.FAMC:
            famc(lines, 2 * stride, window, picture, hypothesis, order)
        else:
            follow_recipe(lines, 2 * stride, window, picture, hypothesis, mode, order)


@inline
def uses_bdof(picture: Picture, motion: Motion) -> bool:
    """Clause 6.3. BDOF can correct two predictions that lie on either side in time."""
    first, second = motion.hypotheses[0].reference, motion.hypotheses[1].reference
    sides = picture.references[first].distance * picture.references[second].distance
    return picture.tools.bdof and sides < 0


@kernel
def combine_hypotheses(
    target: Samples,
    stride: int,
    first: Samples,
    second: Samples,
    picture: Picture,
    node: Node,
    motion: Motion,
) -> None:
    """Clause 6.3. The luma of a block with two hypotheses, from their scratch blocks."""
    width, height = 1 << node.log_width, 1 << node.log_height
    depth = picture.tools.depth
    if not uses_bdof(picture, motion):
        blend(target, stride, first, BLOCK, second, width, height, EVEN)
    elif works_by_fields(motion.mode):
        for parity in range(2):
            one, other = first + parity * BLOCK, second + parity * BLOCK
            lines = target + parity * stride
            blend_with_bdof(lines, 2 * stride, one, other, 2 * BLOCK, width, height >> 1, depth)
    else:
        blend_with_bdof(target, stride, first, second, BLOCK, width, height, depth)


@kernel
def predict_inter(
    target: Samples, stride: int, picture: Picture, node: Node, motion: Motion, plane: int
) -> None:
    """Clause 6.3. One plane of a block, from one hypothesis or the mean of two."""
    if motion.hypotheses[1].reference < 0:
        predict_hypothesis(target, stride, picture, node, motion, 0, plane)
        return
    first = local_array(I16, _GUARDED_AREA) + _GUARD
    second = local_array(I16, _GUARDED_AREA) + _GUARD
    predict_hypothesis(first, BLOCK, picture, node, motion, 0, plane)
    predict_hypothesis(second, BLOCK, picture, node, motion, 1, plane)
    if plane == 0:
        combine_hypotheses(target, stride, first, second, picture, node, motion)
    else:
        width, height = 1 << node.log_width, 1 << node.log_height
        blend(
            target,
            stride,
            first,
            BLOCK,
            second,
            width >> picture.tools.shift_x,
            height >> picture.tools.shift_y,
            EVEN,
        )
