"""The syntax of the block tree and of one block, in stream order."""

from ....jit.language import U8, Ptr, clamp, clear, inline, kernel, local, local_array
from ...dsp.blocks import Samples
from ...dsp.intra import DC, DIRECTIONS, FIRST_ANGLE, HORIZONTAL, PLANAR, VERTICAL
from ...picture.intra import ChromaMode
from ...picture.joint_chroma import ROTATIONS, has_joint_chroma
from ...picture.motion.candidates import Neighbourhood
from ...picture.motion.warp import global_motion
from ...picture.residual import DPCM_KINDS, KINDS, PALETTE, TransformKind, has_choice
from ...picture.state import (
    CELL_LOG,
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
    has_levels,
    is_intra,
    works_by_fields,
)
from ...picture.tree import (
    TO_TERNARY,
    UnitLayout,
    can_split,
    forced_split,
    is_ternary,
    lay_out,
    levels_of,
    place_unit,
    unit_of,
)
from ..coder import (
    Context,
    Element,
    code_bit,
    code_flag,
    code_signed,
    code_unary,
    code_uniform,
    noted,
)
from ..coding import Coding
from .block_copy import code_copy
from .levels import Shape, code_levels, describe
from .motion import code_motion, size_class
from .palette import can_be_palette, code_palette, code_palette_flag

LIKELY_DIRECTIONS = 5  # the most probable modes (MPM)
_ANGLES = DIRECTIONS - FIRST_ANGLE
_LEAST_LOG_AREA = 2 * CELL_LOG
_LARGEST_LOG = 6
_LUMA_AND_U = 0b11  # in `Cell.coded`
_CR = 0b100


@inline
def _code_ternary(coding: Coding, node: Node, binary: int, is_wanted: bool) -> int:
    """Clause 4.3. A split in two, or one in three that cuts the same way."""
    ternary = binary + TO_TERNARY
    if not can_split(coding.picture, node, ternary):
        return binary
    log_side = node.log_height if binary == Split.HORIZONTAL else node.log_width
    situation = 2 * (log_side == _LARGEST_LOG) + (node.log_width == node.log_height)
    context = coding.contexts.ternary[situation]
    return ternary if code_bit(coding.coder, context, is_wanted) else binary


@kernel
def code_split(coding: Coding, node: Node, around: Neighbourhood, split: int) -> int:
    """Clause 4.3. How a node is split. At the picture's edge, nothing is sent."""
    coder = coding.coder
    contexts = coding.contexts
    picture = coding.picture
    if forced_split(picture, node):
        return forced_split(picture, node)
    quad = can_split(picture, node, Split.QUAD)
    tall = can_split(picture, node, Split.HORIZONTAL)
    wide = can_split(picture, node, Split.VERTICAL)
    if not (quad or tall or wide):
        return Split.NONE
    wants_ternary = is_ternary(split)
    if wants_ternary:
        split -= TO_TERNARY
    shorter = around.left.log_height < node.log_height
    narrower = around.above.log_width < node.log_width
    situation = 3 * (node.log_width + node.log_height - _LEAST_LOG_AREA) + shorter + narrower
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
    if split >= Split.HORIZONTAL:
        split = _code_ternary(coding, node, split, wants_ternary)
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
    """Clause 4.6. The most probable modes (MPM), which never include planar.

    They are the first five that differ of: the two neighbours' directions, each of those turned a
    step back, each turned a step on, DC, and four fixed angles.
    """
    left, above = around.left.direction, around.above.direction
    count = 0
    for attempt in range(11):
        direction = above if attempt & 1 else left
        if attempt >= 6:
            direction = (DC, VERTICAL, HORIZONTAL, VERTICAL - 4, VERTICAL + 4)[attempt - 6]
        elif attempt >= 2:
            turn = 1 if attempt >= 4 else _ANGLES - 1
            turned = FIRST_ANGLE + (direction - FIRST_ANGLE + turn) % _ANGLES
            direction = turned if direction >= FIRST_ANGLE else PLANAR
        if direction == PLANAR or count == LIKELY_DIRECTIONS:
            continue
        if _listed(likely, count, direction) == count:
            likely[count] = direction
            count += 1


@kernel
def code_direction(coding: Coding, around: Neighbourhood, likely: Ptr[U8], direction: int) -> int:
    """Clause 4.6. Planar, one of the most probable modes, or one of the rest."""
    coder = coding.coder
    contexts = coding.contexts
    left = around.left.direction
    above = around.above.direction
    if not coding.picture.tools.angular:
        return DC
    near = (left == PLANAR) + (above == PLANAR)
    if code_bit(coder, contexts.planar[near], direction == PLANAR):
        return PLANAR
    place = _listed(likely, LIKELY_DIRECTIONS, direction)
    context = contexts.likely_direction[int(max(left, above) >= FIRST_ANGLE)]
    if code_bit(coder, context, place < LIKELY_DIRECTIONS):
        place = code_unary(coder, contexts.direction_index, place, LIKELY_DIRECTIONS)
        return likely[place]
    rank = direction - 1  # among those that are neither planar nor likely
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
def _code_chroma_mode(coding: Coding, modes: Modes) -> None:
    """Clause 4.6. Chroma follows luma's direction, is predicted from luma (CfL), or is planar."""
    coder = coding.coder
    contexts = coding.contexts.chroma_mode
    from_luma = modes.chroma_mode == ChromaMode.FROM_LUMA
    planar = modes.chroma_mode == ChromaMode.PLANAR
    if coding.picture.tools.cfl and code_bit(coder, contexts[0], from_luma):
        modes.chroma_mode = ChromaMode.FROM_LUMA
    elif modes.cell.direction != PLANAR and code_bit(coder, contexts[1], planar):
        modes.chroma_mode = ChromaMode.PLANAR
    else:
        modes.chroma_mode = ChromaMode.AS_LUMA
    noted(coder, Element.CHROMA_MODE, modes.chroma_mode)


@inline
def _code_intra(coding: Coding, node: Node, modes: Modes, around: Neighbourhood) -> None:
    """Clause 4.6. An intra block is a block copy, or has a direction and a chroma mode."""
    coder = coding.coder
    contexts = coding.contexts
    tools = coding.picture.tools
    cell = modes.cell
    clear(cell.motion)
    cell.motion.hypotheses[0].reference = cell.motion.hypotheses[1].reference = -1
    size = size_class(node)
    if coding.picture.block_copy and code_copy(coding, modes, contexts.block_copy[size]):
        cell.direction = PLANAR
        context = contexts.copy_residual[size]
        modes.residual = code_flag(coder, Element.RESIDUAL, context, modes.residual)
        return
    modes.residual = True
    likely = local_array(U8, LIKELY_DIRECTIONS)
    list_likely_directions(likely, around)
    cell.direction = code_direction(coding, around, likely, cell.direction)
    noted(coder, Element.DIRECTION, cell.direction)
    if tools.plane_count > 1 and tools.angular:
        _code_chroma_mode(coding, modes)


@inline
def _is_gmc_skip(cell: Cell) -> bool:
    return cell.skip and cell.motion.mode == Mode.GMC


@inline
def can_split_transform(picture: Picture, node: Node) -> bool:
    """Clause 4.5."""
    log_size = min(node.log_width, node.log_height)
    return picture.tools.transform_split and log_size <= picture.tools.max_transform_log


@inline
def _code_prediction(coding: Coding, node: Node, modes: Modes, around: Neighbourhood) -> None:
    """Clause 4.5. Skip, intra, merge or sent motion; and whether a residual follows."""
    coder = coding.coder
    contexts = coding.contexts
    picture = coding.picture
    cell = modes.cell
    left = around.left
    above = around.above
    size = size_class(node)
    if picture.tools.cr and allows(picture, Mode.GMC):
        context = contexts.replenish[_is_gmc_skip(left) + _is_gmc_skip(above)]
        modes.replenish = code_flag(coder, Element.CR_SKIP, context, modes.replenish)
        if modes.replenish:
            global_motion(picture, node, cell.motion, 0, -1)
            cell.skip = True
            modes.residual = False
            return
    intra = True
    if picture.reference_count:
        context = contexts.skip[3 * size + left.skip + above.skip]
        cell.skip = code_flag(coder, Element.SKIP, context, cell.skip)
        if cell.skip:
            intra = False
        else:
            context = contexts.intra[is_intra(left) + is_intra(above)]
            intra = code_flag(coder, Element.INTRA, context, is_intra(cell))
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
    """Clause 4.5. All but the residual. A reader starts from a cleared record."""
    coder = coding.coder
    contexts = coding.contexts
    picture = coding.picture
    cell = modes.cell
    cell.x, cell.y = node.x & 255, node.y & 255
    cell.log_width, cell.log_height = node.log_width, node.log_height
    cell.table_row = around.left.table_row if node.x else around.above.table_row
    _code_prediction(coding, node, modes, around)
    intra = is_intra(cell)
    if modes.residual and picture.by_fields:
        kind = 0 if intra else 1 + works_by_fields(cell.motion.mode)
        context = contexts.field_transform[3 * kind + around.left.field + around.above.field]
        cell.field = code_flag(coder, Element.FIELD_TRANSFORM, context, cell.field)
    else:
        cell.field = False
    if modes.residual and can_split_transform(picture, node):
        size = node.log_width + node.log_height - _LEAST_LOG_AREA
        context = contexts.transform_split[7 * intra + size]
        cell.split = code_flag(coder, Element.TRANSFORM_SPLIT, context, cell.split)
    else:
        cell.split = False


@inline
def coded_context(
    coding: Coding, cell: Cell, layout: UnitLayout, index: int, previous: bool
) -> Context:
    """Clause 4.9. The context of a unit's coded block flag.

    `previous` says whether the unit before has levels, or for a first unit the plane before.
    """
    if index:
        before = 3 + previous
    elif layout.plane == 0:
        before = int(layout.count > 1)
    else:
        before = previous + (layout.plane == 2 and cell.coded == _LUMA_AND_U)
    return coding.contexts.coded[5 * (2 * layout.plane + is_intra(cell)) + before]


@inline
def shape_of(shape: Shape, picture: Picture, plane: int, place: Node, kind: int) -> None:
    """Clause 4.10."""
    tools = picture.tools
    spatial = tools.lossless or kind == TransformKind.IDENTITY
    describe(shape, place.log_width, place.log_height, plane, tools.dependent_quant, spatial)


@kernel
def code_kind(coding: Coding, cell: Cell, plane: int, place: Node, kind: int) -> int:
    """Clause 4.9. A unit's transform, its DPCM if it is lossless, or else `PALETTE`."""
    picture = coding.picture
    if can_be_palette(picture, place) and code_palette_flag(coding, cell, plane, kind == PALETTE):
        return PALETTE
    if not has_choice(picture, plane, place):
        return TransformKind.USUAL
    situation = 2 if plane else int(is_intra(cell))
    contexts = coding.contexts.kind + (KINDS - 1) * situation
    count = DPCM_KINDS if picture.tools.lossless else KINDS
    kind = code_unary(coding.coder, contexts, kind, count)
    return noted(coding.coder, Element.TRANSFORM_KIND, kind)


@inline
def code_rotation(coding: Coding, cell: Cell, plane: int, rotation: int) -> int:
    """Clause 4.9. Joint chroma: a Cb unit with levels says how the axes of its pair are turned."""
    if plane != 1 or not has_joint_chroma(coding.picture):
        return 0
    contexts = coding.contexts.rotation + (ROTATIONS - 1) * is_intra(cell)
    rotation = code_unary(coding.coder, contexts, rotation, ROTATIONS)
    return noted(coding.coder, Element.ROTATION, rotation)


@inline
def _code_qp(coding: Coding, wanted: int) -> None:
    """Clause 4.9. The first unit with levels in a superblock says how the quantiser changes."""
    picture = coding.picture
    if picture.qp_due:
        change = code_signed(coding.coder, coding.contexts.qp_change, wanted - picture.qp)
        noted(coding.coder, Element.QP_CHANGE, change)
        picture.qp = clamp(picture.qp + change, 0, MAX_QP)
        picture.qp_due = False


@inline
def _code_unit(
    coding: Coding, cell: Cell, plane: int, place: Node, unit: Unit, levels: Samples
) -> None:
    """Clause 4.9. A unit that is coded: its kind, and then its colours or its levels."""
    unit.kind = code_kind(coding, cell, plane, place, unit.kind)
    unit.rotation = code_rotation(coding, cell, plane, unit.rotation)
    if unit.kind == PALETTE:
        code_palette(coding, plane, place, unit, levels)
    else:
        shape = local(Shape)
        shape_of(shape, coding.picture, plane, place, unit.kind)
        code_levels(coding.coder, coding.contexts, shape, unit, levels)


@kernel
def code_residual(coding: Coding, block: Block) -> None:
    """Clause 4.9. Each plane's units: whether each is coded, and if so what it holds."""
    picture = coding.picture
    cell = block.modes.cell
    layout = local(UnitLayout)
    place = local(Node)
    cell.coded = 0
    is_rotated = False
    coded_planes = picture.tools.plane_count if block.modes.residual else 0
    for plane in range(coded_planes):
        lay_out(layout, picture, block.node, cell, plane)
        place_unit(place, layout, 0)
        previous = plane > 0 and has_levels(cell, plane - 1)
        for index in range(layout.count):
            unit = unit_of(block, plane, index)
            context = coded_context(coding, cell, layout, index, previous)
            previous = code_flag(coding.coder, Element.CODED, context, unit.count > 0)
            if previous:
                cell.coded |= 1 << plane
                _code_qp(coding, cell.qp)
                _code_unit(coding, cell, plane, place, unit, levels_of(block, layout, index))
                is_rotated |= unit.rotation != 0
            else:
                unit.count = 0
    if is_rotated:  # Cr has a residual then, even without levels of its own
        cell.coded |= _CR
    cell.qp = picture.qp
