"""The syntax of a block's motion: merged from a neighbour, or sent."""

from ...jit.language import U8, Table, assign, inline, kernel
from ..picture.motion.candidates import (
    PREDICTORS,
    Neighbourhood,
    apply_mmvd,
    list_merges,
    predictor,
    recast,
)
from ..picture.motion.single_vector import has_dmv
from ..picture.motion.timing import field_time, limited, scale, to_grid, vector_shifts
from ..picture.motion.warp import centre_on
from ..picture.state import PHASES, TABLE_SIDE, Hypothesis, Mode, Modes, Node, Picture, Refinement
from .affine import can_send_affine, code_affine
from .coder import (
    SIGNED_CONTEXTS,
    Element,
    code_bit,
    code_bits,
    code_flag,
    code_signed,
    code_unary,
    noted,
)
from .coding import Coding
from .wedge import code_wedge, has_wedges

# The SVMC mode flags: one for each allowed mode in this order, until one is set.
MODE_ORDER = (
    Mode.FRAME,
    Mode.SPMC,
    Mode.FIELD,
    Mode.GMC,
    Mode.DPMC,
    Mode.MDMC,
    Mode.MSMC,
    Mode.MNMC,
    Mode.NFMC,
    Mode.FAMC,
)
_MODE_ORDER = Table(U8, MODE_ORDER)
_MODE_COUNT = len(MODE_ORDER)
NOT_RECAST = 1 << Mode.FIELD | 1 << Mode.GMC


@inline
def size_class(node: Node) -> int:
    log_area = node.log_width + node.log_height
    return (log_area > 7) + (log_area > 9)


@inline
def recast_choices(picture: Picture, mode: int) -> int:
    return picture.allowed_modes & ~NOT_RECAST & ~(1 << mode) if picture.by_fields else 0


@inline
def _code_mode(
    coding: Coding, around: Neighbourhood, choices: int, recasting: int, mode: int
) -> int:
    for place in range(_MODE_COUNT):
        offered = _MODE_ORDER[place]
        if (choices >> offered) & 1:
            choices -= 1 << offered
            near = (around.left.motion.mode == offered) + (around.above.motion.mode == offered)
            context = coding.contexts.mode[3 * (recasting * _MODE_COUNT + place) + near]
            if not choices or code_bit(coding.coder, context, mode == offered):
                return noted(coding.coder, Element.MODE, offered)
    return mode  # never: some mode is always allowed


@inline
def _code_dmv(coding: Coding, mode: int, axis: int, value: int) -> int:
    """One axis of the small differential vector of dual prime (DPMC), MSMC and MNMC."""
    context = coding.contexts.dmv[2 * (mode - Mode.DPMC) + axis]
    moved = code_bit(coding.coder, context, value != 0)
    return noted(
        coding.coder, Element.DMV, 1 - 2 * code_bits(coding.coder, value < 0, 1) if moved else 0
    )


@inline
def _code_merge(coding: Coding, node: Node, modes: Modes, around: Neighbourhood) -> None:
    coder = coding.coder
    contexts = coding.contexts
    picture = coding.picture
    motion = modes.cell.motion
    skip, count, mode = int(modes.cell.skip), picture.tools.merge_candidates, motion.mode
    first, second = motion.hypotheses[0], motion.hypotheses[1]
    dmv = (first.x2, first.y2, second.x2, second.y2)
    index = code_unary(coder, contexts.candidate + 7 * skip, modes.candidate, count)
    modes.candidate = noted(coder, Element.CANDIDATE, index)
    if index >= around.merge_count:
        list_merges(picture, node, around, index + 1)
    assign(motion, around.merges[index])
    choices, wanted = recast_choices(picture, motion.mode), modes.refinement
    modes.refinement = Refinement.NONE
    if not picture.tools.mmvd:
        return
    if code_bit(coder, contexts.mmvd_flag[skip], wanted == Refinement.MMVD):
        modes.refinement = Refinement.MMVD
    elif choices and code_bit(coder, contexts.recast[skip], wanted == Refinement.RECAST):
        modes.refinement = Refinement.RECAST
    if noted(coder, Element.REFINEMENT, modes.refinement) == Refinement.MMVD:
        distance = code_unary(coder, contexts.mmvd_distance, modes.mmvd_index >> 2, 4)
        modes.mmvd_index = noted(
            coder, Element.NUDGE, distance << 2 | code_bits(coder, modes.mmvd_index & 3, 2)
        )
        apply_mmvd(picture, motion, modes.mmvd_index)
    elif modes.refinement == Refinement.RECAST:
        recast(motion, _code_mode(coding, around, choices, 1, mode))
        for slot in range(1 + (second.reference >= 0) if has_dmv(motion.mode) else 0):
            motion.hypotheses[slot].x2 = _code_dmv(coding, motion.mode, 0, dmv[2 * slot])
            motion.hypotheses[slot].y2 = _code_dmv(coding, motion.mode, 1, dmv[2 * slot + 1])


@kernel
def code_vector(
    coding: Coding, which: int, mode: int, x: int, y: int, from_x: int, from_y: int
) -> tuple[int, int]:
    """A vector, as its difference from a predictor that is first rounded to the mode's grid."""
    coder, contexts = coding.coder, coding.contexts.vector + 3 * which * SIGNED_CONTEXTS
    shift_x, shift_y = vector_shifts(coding.picture, mode)
    from_x, from_y = to_grid(from_x, shift_x), to_grid(from_y, shift_y)
    across = noted(coder, Element.VECTOR, code_signed(coder, contexts, (x - from_x) >> shift_x))
    contexts += SIGNED_CONTEXTS * (1 if across else 2)
    down = noted(coder, Element.VECTOR, code_signed(coder, contexts, (y - from_y) >> shift_y))
    return limited(from_x + (across << shift_x)), limited(from_y + (down << shift_y))


@inline
def _code_field_vectors(coding: Coding, hypothesis: Hypothesis, slot: int, x: int, y: int) -> None:
    """The neighbours predict the first field's vector, and that predicts the second's."""
    distance, opposite = coding.picture.references[hypothesis.reference].distance, 0
    for order in range(2):
        context = coding.contexts.field_select[2 * order + ((order == 0) == (distance > 0))]
        bit = code_bit(coding.coder, context, (hypothesis.opposite >> order) & 1)
        opposite |= noted(coding.coder, Element.FIELD_SELECT, bit) << order
    hypothesis.opposite = opposite
    first, second = field_time(distance, 0, opposite & 1), field_time(distance, 1, opposite >> 1)
    x, y = scale(x, first, distance), scale(y, first, distance)
    x, y = code_vector(coding, slot, Mode.FIELD, hypothesis.x, hypothesis.y, x, y)
    hypothesis.x, hypothesis.y = x, y
    x, y = scale(x, second, first), scale(y, second, first)
    hypothesis.x2, hypothesis.y2 = code_vector(
        coding, 2, Mode.FIELD, hypothesis.x2, hypothesis.y2, x, y
    )


@inline
def table_vector(picture: Picture, row: int, reference: int) -> tuple[int, int]:
    """A row holds motion over one frame. It is scaled to the reference's distance."""
    universal, distance = picture.side.table.rows[row], picture.references[reference].distance
    x = (universal // TABLE_SIDE - TABLE_SIDE // 2) * (PHASES // 2)
    y = (universal % TABLE_SIDE - TABLE_SIDE // 2) * (PHASES // 2)
    return scale(x, distance, 2), scale(y, distance, 2) >> int(picture.is_field)


@inline
def code_table_row(coding: Coding, modes: Modes, slot: int) -> bool:
    """Asamizu et al., "Motion Table Optimization for Video Coding". False if the block escapes."""
    coder, picture, cell = coding.coder, coding.picture, modes.cell
    escapes = picture.table_escape and not code_bit(
        coder, coding.contexts.tabled[0], modes.rows[slot] >= 0
    )
    if not escapes:
        change = code_signed(coder, coding.contexts.table_row, modes.rows[slot] - cell.table_row)
        cell.table_row = (cell.table_row + change) % picture.side.table.count
        hypothesis = cell.motion.hypotheses[slot]
        hypothesis.x, hypothesis.y = table_vector(picture, cell.table_row, hypothesis.reference)
    modes.rows[slot] = noted(coder, Element.TABLE_ROW, -1 if escapes else cell.table_row)
    return not escapes


@inline
def _code_hypothesis(
    coding: Coding, node: Node, modes: Modes, around: Neighbourhood, slot: int
) -> None:
    coder, picture, motion = coding.coder, coding.picture, modes.cell.motion
    hypothesis, mode = motion.hypotheses[slot], motion.mode
    if not (picture.table_used and mode != Mode.FIELD and code_table_row(coding, modes, slot)):
        choices = PREDICTORS + slot if picture.tools.merge_candidates > 1 else 1
        index = code_unary(
            coder, coding.contexts.predictor + 2 * slot, modes.predictors[slot], choices
        )
        modes.predictors[slot] = noted(coder, Element.PREDICTOR, index)
        x, y = predictor(picture, node, around, motion, slot, index)
        if mode == Mode.FIELD:
            _code_field_vectors(coding, hypothesis, slot, x, y)
        else:
            hypothesis.x, hypothesis.y = code_vector(
                coding, slot, mode, hypothesis.x, hypothesis.y, x, y
            )
    if has_dmv(mode):
        hypothesis.x2 = _code_dmv(coding, mode, 0, hypothesis.x2)
        hypothesis.y2 = _code_dmv(coding, mode, 1, hypothesis.y2)


@inline
def _uses(around: Neighbourhood, reference: int) -> bool:
    left, above = around.left.motion.hypotheses, around.above.motion.hypotheses
    on_left = left[0].reference == reference or left[1].reference == reference
    return on_left or above[0].reference == reference or above[1].reference == reference


@inline
def _code_reference(
    coding: Coding, around: Neighbourhood, role: int, lowest: int, wanted: int
) -> int:
    index, contexts = lowest, coding.contexts.reference + 14 * role
    while index < coding.picture.reference_count - 1:
        if not code_bit(coding.coder, contexts[2 * index + _uses(around, index)], wanted > index):
            break
        index += 1
    return noted(coding.coder, Element.REFERENCE, index)


@inline
def _code_sent_motion(coding: Coding, node: Node, modes: Modes, around: Neighbourhood) -> None:
    coder = coding.coder
    contexts = coding.contexts
    picture = coding.picture
    motion = modes.cell.motion
    first = motion.hypotheses[0]
    second = motion.hypotheses[1]
    left = around.left.motion
    above = around.above.motion
    motion.mode = _code_mode(coding, around, picture.allowed_modes, 0, motion.mode)
    both = False
    if picture.tools.bi_prediction:
        near = (left.hypotheses[1].reference >= 0) + (above.hypotheses[1].reference >= 0)
        context = contexts.bi_prediction[3 * size_class(node) + near]
        both = code_flag(coder, Element.BI_PREDICTION, context, second.reference >= 0)
    first.reference = _code_reference(coding, around, both, 0, first.reference)
    second.reference = (
        _code_reference(coding, around, 2, first.reference, second.reference) if both else -1
    )
    if motion.mode == Mode.GMC:
        centre_on(picture, node, motion)
    else:
        for slot in range(1 + both):
            _code_hypothesis(coding, node, modes, around, slot)
    if can_send_affine(picture, node, motion.mode):
        code_affine(coding, node, modes, around)
    index = 0
    while index < picture.side.filters.count - 1:
        context = contexts.filter[3 * index + (left.filter == index) + (above.filter == index)]
        if not code_bit(coder, context, motion.filter > index):
            break
        index += 1
    motion.filter = noted(coder, Element.FILTER, index) if picture.side.filters.count > 1 else 0


@kernel
def code_motion(coding: Coding, node: Node, modes: Modes, around: Neighbourhood) -> None:
    if modes.merge:
        _code_merge(coding, node, modes, around)
    else:
        _code_sent_motion(coding, node, modes, around)
    if has_wedges(coding.picture):
        code_wedge(coding, node, modes, around, size_class(node))
