"""The syntax of the block tree and of one block, in stream order."""

from ...jit.language import U8, Ptr, clamp, clear, inline, kernel, local, local_array
from ..dsp.blocks import Samples
from ..dsp.intra import DC, DIRECTIONS, FIRST_ANGLE, HORIZONTAL, PLANAR, VERTICAL
from ..picture.intra import ChromaMode
from ..picture.motion.candidates import Neighbourhood
from ..picture.motion.warp import global_motion
from ..picture.residual import GUESSES, KINDS, PALETTE, TransformKind, has_choice
from ..picture.state import (
    MAX_QP,
    Block,
    Cell,
    Mode,
    Modes,
    Node,
    Picture,
    Split,
    Unit,
    allows,
    works_by_fields,
)
from ..picture.tree import (
    UnitLayout,
    can_split,
    forced_split,
    lay_out,
    levels_of,
    place_unit,
    unit_of,
)
from .block_copy import code_copy
from .coder import (
    Context,
    Element,
    code_bit,
    code_flag,
    code_signed,
    code_unary,
    code_uniform,
    noted,
)
from .coding import Coding
from .levels import Shape, code_levels, describe
from .motion import code_motion, size_class
from .palette import can_be_palette, code_palette, code_palette_flag

LIKELY_DIRECTIONS = 5
_ANGLES = DIRECTIONS - FIRST_ANGLE


@kernel
def code_split(coding: Coding, node: Node, around: Neighbourhood, split: int) -> int:
    coder, contexts, picture = coding.coder, coding.contexts, coding.picture
    if forced_split(picture, node):
        return forced_split(picture, node)
    quad = can_split(picture, node, Split.QUAD)
    tall = can_split(picture, node, Split.HORIZONTAL)
    wide = can_split(picture, node, Split.VERTICAL)
    if not (quad or tall or wide):
        return Split.NONE
    shorter = around.left.log_height < node.log_height
    narrower = around.above.log_width < node.log_width
    situation = 3 * (node.log_width + node.log_height - 6) + shorter + narrower
    if not code_bit(coder, contexts.split[situation], split != Split.NONE):
        split = Split.NONE
    elif quad and (not tall or code_bit(coder, contexts.quad[situation], split == Split.QUAD)):
        split = Split.QUAD
    elif tall and wide:
        shape = clamp(node.log_width - node.log_height, -1, 1) + 1
        context = contexts.vertical[3 * shape + 1 + narrower - shorter]
        split = Split.HORIZONTAL + code_bit(coder, context, split == Split.VERTICAL)
    else:
        split = Split.HORIZONTAL if tall else Split.VERTICAL
    return noted(coder, Element.SPLIT, split)


@inline
def _listed(likely: Ptr[U8], count: int, direction: int) -> int:
    """The direction's place in the list, or `count`."""
    place = 0
    while place < count and likely[place] != direction:
        place += 1
    return place


@kernel
def list_likely_directions(likely: Ptr[U8], around: Neighbourhood) -> None:
    """The neighbours' directions, those beside them, DC, and then the axes. Never planar."""
    left, above, count = around.left.direction, around.above.direction, 0
    for attempt in range(11):
        direction = above if attempt & 1 else left
        if attempt >= 6:
            direction = (DC, VERTICAL, HORIZONTAL, VERTICAL - 4, VERTICAL + 4)[attempt - 6]
        elif attempt >= 2:
            turned = (direction - FIRST_ANGLE + (1 if attempt >= 4 else _ANGLES - 1)) % _ANGLES
            direction = FIRST_ANGLE + turned if direction >= FIRST_ANGLE else PLANAR
        if (
            direction != PLANAR
            and count < LIKELY_DIRECTIONS
            and _listed(likely, count, direction) == count
        ):
            likely[count] = direction
            count += 1


@kernel
def code_direction(coding: Coding, around: Neighbourhood, likely: Ptr[U8], direction: int) -> int:
    coder = coding.coder
    contexts = coding.contexts
    left = around.left.direction
    above = around.above.direction
    if not coding.picture.tools.angular:
        return DC
    if code_bit(coder, contexts.planar[(left == PLANAR) + (above == PLANAR)], direction == PLANAR):
        return PLANAR
    place = _listed(likely, LIKELY_DIRECTIONS, direction)
    context = contexts.likely_direction[int(max(left, above) >= FIRST_ANGLE)]
    if code_bit(coder, context, place < LIKELY_DIRECTIONS):
        return likely[code_unary(coder, contexts.direction_index, place, LIKELY_DIRECTIONS)]
    rank = direction - 1
    for index in range(LIKELY_DIRECTIONS):
        rank -= likely[index] < direction
    rank = code_uniform(coder, rank, DIRECTIONS - 1 - LIKELY_DIRECTIONS)
    direction = rank + 1
    for _ in range(LIKELY_DIRECTIONS):  # each round steps over the likely ones passed so far
        passed = 0
        for index in range(LIKELY_DIRECTIONS):
            passed += likely[index] <= direction
        direction = rank + 1 + passed
    return direction


@inline
def _code_intra(coding: Coding, node: Node, modes: Modes, around: Neighbourhood) -> None:
    coder, tools, cell, likely = coding.coder, coding.picture.tools, modes.cell, local_array(U8, 8)
    clear(cell.motion)
    cell.motion.hypotheses[0].reference = cell.motion.hypotheses[1].reference = -1
    size, contexts = size_class(node), coding.contexts
    if coding.picture.block_copy and code_copy(coding, modes, contexts.block_copy[size]):
        cell.direction = PLANAR
        modes.residual = code_flag(
            coder, Element.RESIDUAL, contexts.copy_residual[size], modes.residual
        )
        return
    modes.residual = True
    list_likely_directions(likely, around)
    cell.direction = noted(
        coder, Element.DIRECTION, code_direction(coding, around, likely, cell.direction)
    )
    if tools.plane_count > 1 and tools.angular:
        wanted, mode = modes.chroma_mode, ChromaMode.AS_LUMA
        if tools.cfl and code_bit(coder, contexts.chroma_mode[0], wanted == ChromaMode.FROM_LUMA):
            mode = ChromaMode.FROM_LUMA
        elif cell.direction != PLANAR and code_bit(
            coder, contexts.chroma_mode[1], wanted == ChromaMode.PLANAR
        ):
            mode = ChromaMode.PLANAR
        modes.chroma_mode = noted(coder, Element.CHROMA_MODE, mode)


@inline
def _is_warped_skip(cell: Cell) -> bool:
    return cell.skip and cell.motion.mode == Mode.GMC


@inline
def can_split_transform(picture: Picture, node: Node) -> bool:
    log_size = min(node.log_width, node.log_height)
    return picture.tools.transform_split and log_size <= picture.tools.max_transform_log


@inline
def _code_prediction(coding: Coding, node: Node, modes: Modes, around: Neighbourhood) -> None:
    coder, contexts, picture, cell = coding.coder, coding.contexts, coding.picture, modes.cell
    left, above, size = around.left, around.above, size_class(node)
    if picture.tools.cr and allows(picture, Mode.GMC):
        context = contexts.replenish[_is_warped_skip(left) + _is_warped_skip(above)]
        modes.replenish = code_flag(coder, Element.CR_SKIP, context, modes.replenish)
        if modes.replenish:
            global_motion(picture, node, cell.motion, 0, -1)
            cell.skip, modes.residual = True, False
            return
    intra = True
    if picture.reference_count:
        cell.skip = code_flag(
            coder, Element.SKIP, contexts.skip[3 * size + left.skip + above.skip], cell.skip
        )
        context = contexts.intra[
            (left.motion.mode == Mode.INTRA) + (above.motion.mode == Mode.INTRA)
        ]
        intra = not cell.skip and code_flag(
            coder, Element.INTRA, context, cell.motion.mode == Mode.INTRA
        )
    if intra:
        _code_intra(coding, node, modes, around)
        return
    if cell.skip or picture.tools.merge_candidates <= 1:
        modes.merge = cell.skip
    else:
        modes.merge = code_flag(coder, Element.MERGE, contexts.merge[size], modes.merge)
    code_motion(coding, node, modes, around)
    if modes.merge:
        modes.residual = not cell.skip
    else:
        modes.residual = code_flag(coder, Element.RESIDUAL, contexts.residual[size], modes.residual)


@kernel
def code_modes(coding: Coding, node: Node, modes: Modes, around: Neighbourhood) -> None:
    """All but the residual. A reader starts from a cleared record."""
    coder, contexts, picture, cell = coding.coder, coding.contexts, coding.picture, modes.cell
    cell.log_width, cell.log_height = node.log_width, node.log_height
    cell.table_row = around.left.table_row if node.x else around.above.table_row
    _code_prediction(coding, node, modes, around)
    intra = cell.motion.mode == Mode.INTRA
    if modes.residual and picture.by_fields:
        kind = 0 if intra else 1 + works_by_fields(cell.motion.mode)
        context = contexts.field_transform[3 * kind + around.left.field + around.above.field]
        cell.field = code_flag(coder, Element.FIELD_TRANSFORM, context, cell.field)
    else:
        cell.field = False
    if modes.residual and can_split_transform(picture, node):
        context = contexts.transform_split[7 * intra + node.log_width + node.log_height - 6]
        cell.split = code_flag(coder, Element.TRANSFORM_SPLIT, context, cell.split)
    else:
        cell.split = False


@inline
def coded_context(
    coding: Coding, cell: Cell, layout: UnitLayout, index: int, previous: bool
) -> Context:
    """`previous` says whether the unit before has levels, or for a first unit the plane before."""
    if index:
        before = 3 + previous
    else:
        before = (
            int(layout.count > 1)
            if layout.plane == 0
            else previous + (layout.plane == 2 and cell.coded == 3)
        )
    return coding.contexts.coded[5 * (2 * layout.plane + (cell.motion.mode == Mode.INTRA)) + before]


@inline
def shape_of(shape: Shape, picture: Picture, plane: int, place: Node, kind: int) -> None:
    tools = picture.tools
    spatial = tools.lossless or kind == TransformKind.IDENTITY
    describe(shape, place.log_width, place.log_height, plane, tools.dependent_quant, spatial)


@kernel
def code_kind(coding: Coding, cell: Cell, plane: int, place: Node, kind: int) -> int:
    if can_be_palette(coding.picture, place) and code_palette_flag(
        coding, cell, plane, kind == PALETTE
    ):
        return PALETTE
    if not has_choice(coding.picture, plane, place):
        return TransformKind.USUAL
    contexts = coding.contexts.kind + 5 * (2 if plane else cell.motion.mode == Mode.INTRA)
    count = GUESSES if coding.picture.tools.lossless else KINDS
    return noted(
        coding.coder, Element.TRANSFORM_KIND, code_unary(coding.coder, contexts, kind, count)
    )


@inline
def _code_qp(coding: Coding, wanted: int) -> None:
    """The first unit with levels in a superblock says how the quantiser changes."""
    picture = coding.picture
    if picture.qp_due:
        change = code_signed(coding.coder, coding.contexts.qp_change, wanted - picture.qp)
        picture.qp = clamp(picture.qp + noted(coding.coder, Element.QP_CHANGE, change), 0, MAX_QP)
        picture.qp_due = False


@inline
def _code_unit(
    coding: Coding, cell: Cell, plane: int, place: Node, unit: Unit, levels: Samples
) -> None:
    unit.kind = code_kind(coding, cell, plane, place, unit.kind)
    if unit.kind == PALETTE:
        code_palette(coding, plane, place, unit, levels)
    else:
        shape = local(Shape)
        shape_of(shape, coding.picture, plane, place, unit.kind)
        code_levels(coding.coder, coding.contexts, shape, unit, levels)


@kernel
def code_residual(coding: Coding, block: Block) -> None:
    picture, cell = coding.picture, block.modes.cell
    layout, place = local(UnitLayout), local(Node)
    cell.coded = 0
    for plane in range(picture.tools.plane_count if block.modes.residual else 0):
        lay_out(layout, picture, block.node, cell, plane)
        place_unit(place, layout, 0)
        previous = plane > 0 and (cell.coded >> (plane - 1)) & 1 != 0
        for index in range(layout.count):
            unit = unit_of(block, plane, index)
            context = coded_context(coding, cell, layout, index, previous)
            previous = code_flag(coding.coder, Element.CODED, context, unit.count > 0)
            if previous:
                cell.coded |= 1 << plane
                _code_qp(coding, cell.qp)
                _code_unit(coding, cell, plane, place, unit, levels_of(block, layout, index))
            else:
                unit.count = 0
    cell.qp = picture.qp
