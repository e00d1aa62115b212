"""The syntax of a block's motion: merged from a neighbour, or sent."""

from ....jit.language import U8, Table, assign, inline, kernel
from ...picture.motion.candidates import (
    MAX_MERGE,
    MMVD_DIRECTION_BITS,
    MMVD_DIRECTIONS,
    MMVD_DISTANCES,
    PREDICTORS,
    Neighbourhood,
    apply_mmvd,
    list_merges,
    predictor,
    recast,
)
from ...picture.motion.single_vector import has_dmv
from ...picture.motion.timing import clamp_vector, field_time, scale, to_grid, vector_shifts
from ...picture.motion.warp import centre_on
from ...picture.state import (
    MAX_REFERENCES,
    PHASES,
    TABLE_SIDE,
    Mode,
    Modes,
    Node,
    Picture,
    Refinement,
    hypothesis_count,
)
from ..coder import (
    SIGNED_CONTEXTS,
    Element,
    code_bit,
    code_bits,
    code_flag,
    code_signed,
    code_unary,
    noted,
)
from ..coding import Coding
from .affine import can_send_affine, code_affine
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
_SECOND_FIELD = 2  # after the two hypotheses, among the kinds of vector with their own contexts
_ONLY, _FIRST, _SECOND = range(3)  # which of a block's references is being coded
_REFERENCE_CONTEXTS = 2 * (MAX_REFERENCES - 1)  # for each of those
VECTOR_STEPS = 3  # that AMVR chooses from
_FRAME_TIME = 2  # distances count fields


@inline
def size_class(node: Node) -> int:
    """Clause 4.5. 0 for a block of up to 128 samples, 1 for up to 512, and otherwise 2."""
    log_area = node.log_width + node.log_height
    return (log_area > 7) + (log_area > 9)


@inline
def recast_choices(picture: Picture, mode: int) -> int:
    """Clause 4.7. A bit for each mode that merged motion of this mode can be recast to."""
    if not picture.by_fields:
        return 0
    return picture.allowed_modes & ~NOT_RECAST & ~(1 << mode)


@inline
def _code_mode(
    coding: Coding, around: Neighbourhood, choices: int, recasting: int, mode: int
) -> int:
    """Clause 4.7. One of the modes that have a bit in `choices`. The last one needs no flag."""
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
    """Clause 4.7. One axis of the small differential vector of dual prime (DPMC), MSMC and MNMC."""
    coder = coding.coder
    context = coding.contexts.dmv[2 * (mode - Mode.DPMC) + axis]
    if code_bit(coder, context, value != 0):
        negative = code_bits(coder, value < 0, 1)
        value = 1 - 2 * negative
    else:
        value = 0
    return noted(coder, Element.DMV, value)


@inline
def _code_mmvd_index(coding: Coding, index: int) -> int:
    """Clause 4.7. The step of merge with motion vector difference: a distance and a direction."""
    coder = coding.coder
    distance = index >> MMVD_DIRECTION_BITS
    direction = index & (MMVD_DIRECTIONS - 1)
    distance = code_unary(coder, coding.contexts.mmvd_distance, distance, MMVD_DISTANCES)
    direction = code_bits(coder, direction, MMVD_DIRECTION_BITS)
    return noted(coder, Element.NUDGE, distance << MMVD_DIRECTION_BITS | direction)


@inline
def _code_merge(coding: Coding, node: Node, modes: Modes, around: Neighbourhood) -> None:
    """Clause 4.7. A merge candidate, which may then be moved by MMVD or recast to another mode."""
    coder = coding.coder
    contexts = coding.contexts
    picture = coding.picture
    motion = modes.cell.motion
    skip = int(modes.cell.skip)
    # What a writer wants, before the candidate overwrites it.
    first, second = motion.hypotheses[0], motion.hypotheses[1]
    wanted_dmv = (first.x2, first.y2, second.x2, second.y2)
    wanted_mode = motion.mode
    wanted_refinement = modes.refinement

    bins = contexts.candidate + (MAX_MERGE - 1) * skip
    index = code_unary(coder, bins, modes.candidate, picture.tools.merge_candidates)
    modes.candidate = noted(coder, Element.CANDIDATE, index)
    if index >= around.merge_count:
        list_merges(picture, node, around, index + 1)
    assign(motion, around.merges[index])

    modes.refinement = Refinement.NONE
    if not picture.tools.mmvd:  # one tool flag allows both MMVD and recasts
        return
    choices = recast_choices(picture, motion.mode)
    if code_bit(coder, contexts.mmvd_flag[skip], wanted_refinement == Refinement.MMVD):
        modes.refinement = Refinement.MMVD
    elif choices and code_bit(coder, contexts.recast[skip], wanted_refinement == Refinement.RECAST):
        modes.refinement = Refinement.RECAST
    noted(coder, Element.REFINEMENT, modes.refinement)

    if modes.refinement == Refinement.MMVD:
        modes.mmvd_index = _code_mmvd_index(coding, modes.mmvd_index)
        apply_mmvd(picture, motion, modes.mmvd_index)
    elif modes.refinement == Refinement.RECAST:
        mode = _code_mode(coding, around, choices, 1, wanted_mode)
        recast(motion, mode)
        if has_dmv(mode):
            for slot in range(hypothesis_count(motion)):
                motion.hypotheses[slot].x2 = _code_dmv(coding, mode, 0, wanted_dmv[2 * slot])
                motion.hypotheses[slot].y2 = _code_dmv(coding, mode, 1, wanted_dmv[2 * slot + 1])


@inline
def grid_shifts(picture: Picture, modes: Modes) -> tuple[int, int]:
    """Clause 4.8. The block's sent vectors are multiples of 2 to these powers, across and down."""
    shift_x, shift_y = vector_shifts(picture, modes.cell.motion.mode)
    return shift_x + modes.coarseness, shift_y + modes.coarseness


@kernel
def code_vector(
    coding: Coding, which: int, modes: Modes, x: int, y: int, from_x: int, from_y: int
) -> tuple[int, int]:
    """Clause 4.8. A vector, as its difference from a predictor rounded to the block's grid."""
    coder = coding.coder
    contexts = coding.contexts.vector + 3 * which * SIGNED_CONTEXTS
    shift_x, shift_y = grid_shifts(coding.picture, modes)
    from_x, from_y = to_grid(from_x, shift_x), to_grid(from_y, shift_y)
    across = code_signed(coder, contexts, (x - from_x) >> shift_x)
    noted(coder, Element.VECTOR, across)
    contexts += SIGNED_CONTEXTS * (1 if across else 2)
    down = code_signed(coder, contexts, (y - from_y) >> shift_y)
    noted(coder, Element.VECTOR, down)
    x = clamp_vector(from_x + (across << shift_x))
    y = clamp_vector(from_y + (down << shift_y))
    return x, y


@inline
def _code_field_vectors(coding: Coding, modes: Modes, slot: int, x: int, y: int) -> None:
    """Clause 4.8. `x` and `y` predict the first field's vector, and that predicts the second's."""
    hypothesis = modes.cell.motion.hypotheses[slot]
    distance = coding.picture.references[hypothesis.reference].distance
    opposite = 0
    for order in range(2):
        near_is_opposite = (order == 0) == (distance > 0)
        context = coding.contexts.field_select[2 * order + near_is_opposite]
        bit = code_bit(coding.coder, context, (hypothesis.opposite >> order) & 1)
        noted(coding.coder, Element.FIELD_SELECT, bit)
        opposite |= bit << order
    hypothesis.opposite = opposite
    first_time = field_time(distance, 0, opposite & 1)
    second_time = field_time(distance, 1, opposite >> 1)
    x, y = scale(x, first_time, distance), scale(y, first_time, distance)
    x, y = code_vector(coding, slot, modes, hypothesis.x, hypothesis.y, x, y)
    hypothesis.x, hypothesis.y = x, y
    x, y = scale(x, second_time, first_time), scale(y, second_time, first_time)
    x, y = code_vector(coding, _SECOND_FIELD, modes, hypothesis.x2, hypothesis.y2, x, y)
    hypothesis.x2, hypothesis.y2 = x, y


@inline
def table_vector(picture: Picture, row: int, reference: int) -> tuple[int, int]:
    """Clause 4.8. A row holds motion over one frame. It is scaled to the reference's distance."""
    universal = picture.side.table.rows[row]
    distance = picture.references[reference].distance
    halves_x = universal // TABLE_SIDE - TABLE_SIDE // 2
    halves_y = universal % TABLE_SIDE - TABLE_SIDE // 2
    x = scale(halves_x * (PHASES // 2), distance, _FRAME_TIME)
    y = scale(halves_y * (PHASES // 2), distance, _FRAME_TIME)
    return x, y >> int(picture.is_field)


@inline
def code_table_row(coding: Coding, modes: Modes, slot: int) -> bool:
    """Clause 4.8. A vector as a row of the motion table. False if the block escapes from it.

    Asamizu et al., "Motion Table Optimization for Video Coding".
    """
    coder = coding.coder
    contexts = coding.contexts
    picture = coding.picture
    cell = modes.cell
    if picture.table_escape and not code_bit(coder, contexts.tabled[0], modes.rows[slot] >= 0):
        modes.rows[slot] = noted(coder, Element.TABLE_ROW, -1)
        return False
    change = code_signed(coder, contexts.table_row, modes.rows[slot] - cell.table_row)
    cell.table_row = (cell.table_row + change) % picture.side.table.count
    modes.rows[slot] = noted(coder, Element.TABLE_ROW, cell.table_row)
    hypothesis = cell.motion.hypotheses[slot]
    hypothesis.x, hypothesis.y = table_vector(picture, cell.table_row, hypothesis.reference)
    return True


@inline
def _code_hypothesis(
    coding: Coding, node: Node, modes: Modes, around: Neighbourhood, slot: int
) -> None:
    """Clause 4.8. One hypothesis's vectors: from the table, or as a predictor and a difference."""
    coder = coding.coder
    picture = coding.picture
    motion = modes.cell.motion
    hypothesis = motion.hypotheses[slot]
    mode = motion.mode
    tabled = False
    if picture.table_used and mode != Mode.FIELD:
        tabled = code_table_row(coding, modes, slot)
    if not tabled:
        choices = PREDICTORS + slot if picture.tools.merge_candidates > 1 else 1
        contexts = coding.contexts.predictor + 2 * slot
        index = code_unary(coder, contexts, modes.predictors[slot], choices)
        modes.predictors[slot] = noted(coder, Element.PREDICTOR, index)
        x, y = predictor(picture, node, around, motion, slot, index)
        if mode == Mode.FIELD:
            _code_field_vectors(coding, modes, slot, x, y)
        else:
            x, y = code_vector(coding, slot, modes, hypothesis.x, hypothesis.y, x, y)
            hypothesis.x, hypothesis.y = x, y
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
    coding: Coding, around: Neighbourhood, which: int, lowest: int, wanted: int
) -> int:
    """Clause 4.8. An index into the reference list, in unary from `lowest` up."""
    index = lowest
    contexts = coding.contexts.reference + _REFERENCE_CONTEXTS * which
    while index < coding.picture.reference_count - 1:
        context = contexts[2 * index + _uses(around, index)]
        if not code_bit(coding.coder, context, wanted > index):
            break
        index += 1
    return noted(coding.coder, Element.REFERENCE, index)


@inline
def _code_filter(coding: Coding, around: Neighbourhood, wanted: int) -> int:
    """Clause 4.8. Which of the picture's adaptive interpolation filters the block uses."""
    count = coding.picture.side.filters.count
    if count <= 1:
        return 0
    index = 0
    while index < count - 1:
        near = (around.left.motion.filter == index) + (around.above.motion.filter == index)
        if not code_bit(coding.coder, coding.contexts.filter[3 * index + near], wanted > index):
            break
        index += 1
    return noted(coding.coder, Element.FILTER, index)


@inline
def _code_coarseness(coding: Coding, node: Node, modes: Modes) -> None:
    """Clause 4.8. Adaptive motion vector resolution (AMVR): a step of 1, 2 or 4 usual ones."""
    bins = coding.contexts.coarseness + (VECTOR_STEPS - 1) * size_class(node)
    coarseness = code_unary(coding.coder, bins, modes.coarseness, VECTOR_STEPS)
    modes.coarseness = noted(coding.coder, Element.COARSENESS, coarseness)


@inline
def _code_sent_motion(coding: Coding, node: Node, modes: Modes, around: Neighbourhood) -> None:
    """Clause 4.8. The mode, the references, their vectors, any affine terms, and the filter."""
    coder = coding.coder
    contexts = coding.contexts
    picture = coding.picture
    motion = modes.cell.motion
    first, second = motion.hypotheses[0], motion.hypotheses[1]
    left, above = around.left.motion, around.above.motion
    motion.mode = _code_mode(coding, around, picture.allowed_modes, 0, motion.mode)
    both = False
    if picture.tools.bi_prediction:
        near = (left.hypotheses[1].reference >= 0) + (above.hypotheses[1].reference >= 0)
        context = contexts.bi_prediction[3 * size_class(node) + near]
        both = code_flag(coder, Element.BI_PREDICTION, context, second.reference >= 0)
    which = _FIRST if both else _ONLY
    first.reference = _code_reference(coding, around, which, 0, first.reference)
    if both:
        lowest = first.reference
        second.reference = _code_reference(coding, around, _SECOND, lowest, second.reference)
    else:
        second.reference = -1
    if motion.mode == Mode.GMC:
        centre_on(picture, node, motion)
    else:
        if picture.tools.amvr:
            _code_coarseness(coding, node, modes)
        for slot in range(1 + both):
            _code_hypothesis(coding, node, modes, around, slot)
    if can_send_affine(picture, node, motion.mode):
        code_affine(coding, node, modes, around)
    motion.filter = _code_filter(coding, around, motion.filter)


@kernel
def code_motion(coding: Coding, node: Node, modes: Modes, around: Neighbourhood) -> None:
    """Clause 4.5. An inter block's motion, and its wedge."""
    if modes.merge:
        _code_merge(coding, node, modes, around)
    else:
        _code_sent_motion(coding, node, modes, around)
    if has_wedges(coding.picture):
        code_wedge(coding, node, modes, around, size_class(node))
