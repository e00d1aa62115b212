"""Motion that a block can take from its neighbours: merge candidates and vector predictors."""

from typing import Annotated

from ....jit.language import I8, I16, Ptr, Record, Table, assign, clear, inline, kernel, local, same
from ..state import (
    CELL_LOG,
    MAX_REFERENCES,
    Cell,
    Hypothesis,
    Mode,
    Motion,
    Node,
    Picture,
    TemporalMotion,
    allows,
    cell_at,
    is_intra,
    works_by_fields,
)
from .affine import affine_offset, carry_to, distance_from
from .timing import clamp_vector, frame_vector, scale
from .warp import centre_on, global_motion

MAX_MERGE = 8
PREDICTORS = 2
MMVD_DISTANCES = 4
MMVD_DIRECTION_BITS = 2
MMVD_DIRECTIONS = 1 << MMVD_DIRECTION_BITS
MMVD_OFFSETS = MMVD_DISTANCES * MMVD_DIRECTIONS

# Where neighbouring motion is looked for (clause 5.3): on each axis, a point of the block and a
# distance from it. The first five places touch the block.
_START, _MIDDLE, _END = range(3)
_NEAR = 5
_PLACES = 11
_PLACE_TABLE = Table(I8, [
    (_START, -1, _END, -1),  # left
    (_END, -1, _START, -1),  # above
    (_END, 0, _START, -1),  # above right
    (_START, -1, _END, 0),  # below left
    (_START, -1, _START, -1),  # above left
    (_START, -1, _MIDDLE, -1),
    (_MIDDLE, -1, _START, -1),
    (_START, -25, _MIDDLE, -1),
    (_MIDDLE, -1, _START, -25),
    (_START, -57, _MIDDLE, -1),
    (_MIDDLE, -1, _START, -57),
])  # fmt: skip
_MMVD_X = Table(I8, [1, -1, 0, 0])  # by direction
_MMVD_Y = Table(I8, [0, 0, 1, -1])


class Neighbourhood(Record):
    """What surrounds a block. `find_neighbours` finds two cells; the rest waits until needed."""

    left: Cell
    above: Cell
    merge_count: int
    merges: Annotated[Ptr[Motion], MAX_MERGE]
    predicted: int  # a bit for each reference whose predictors are known
    predictors: Annotated[Ptr[I16], MAX_REFERENCES * PREDICTORS * 2]  # [reference][candidate][axis]


@inline
def _outside(cell: Cell) -> None:
    """Clause 4.4. Beyond the picture's edge lies, for contexts, a large planar block."""
    clear(cell)
    cell.log_width = cell.log_height = 6
    cell.motion.hypotheses[0].reference = cell.motion.hypotheses[1].reference = -1


@kernel
def find_neighbours(picture: Picture, node: Node, around: Neighbourhood) -> None:
    """Clause 4.4. The cells left of the block and above it, for contexts."""
    around.merge_count = around.predicted = 0
    right = min(node.x + (1 << node.log_width), picture.planes[0].width)
    bottom = min(node.y + (1 << node.log_height), picture.planes[0].height)
    if node.x:
        assign(around.left, cell_at(picture, node.x - 1, bottom - 1))
    else:
        _outside(around.left)
    if node.y:
        assign(around.above, cell_at(picture, right - 1, node.y - 1))
    else:
        _outside(around.above)


@inline
def _place(picture: Picture, node: Node, place: int) -> tuple[int, int]:
    """Clause 5.3. A sample in a coded block; x or y is negative if there is none."""
    row = _PLACE_TABLE + 4 * place
    width, height = 1 << node.log_width, 1 << node.log_height
    x = node.x + (row[0] * width >> 1) + row[1]
    y = node.y + (row[2] * height >> 1) + row[3]
    if x == node.x + width and not (node.beyond_right and x < picture.planes[0].width):
        return -1, y
    if y == node.y + height and not (node.beyond_bottom and y < picture.planes[0].height):
        return x, -1
    return x, y


@inline
def _stored_at(picture: Picture, x: int, y: int) -> TemporalMotion:
    frame_y = y << int(picture.is_field)
    return picture.collocated[(frame_y >> CELL_LOG) * picture.columns + (x >> CELL_LOG)]


@inline
def _collocated(picture: Picture, node: Node) -> TemporalMotion:
    """Clause 5.3. TMVP: the stored motion below and right of the block, or else at its centre."""
    width, height = 1 << node.log_width, 1 << node.log_height
    x, y = node.x + width, node.y + height
    if x < picture.planes[0].width and y < picture.planes[0].height:
        corner = _stored_at(picture, x, y)
        if corner.distance:
            return corner
    x, y = x - (width >> 1), y - (height >> 1)
    return _stored_at(picture, x, y)


@inline
def _scaled_temporal(picture: Picture, stored: TemporalMotion, reference: int) -> tuple[int, int]:
    """Clause 5.3. Stored motion, scaled to a reference's distance."""
    distance = picture.references[reference].distance
    x = scale(stored.x, distance, stored.distance)
    y = scale(stored.y, distance, stored.distance)
    return x, y >> int(picture.is_field)


@inline
def plain_mode(picture: Picture, by_fields: bool) -> int:
    """Clause 5.1. The mode for motion that has none of its own. Streams allow Frame or SPMC."""
    spmc = allows(picture, Mode.SPMC) and (by_fields or not allows(picture, Mode.FRAME))
    return Mode.SPMC if spmc else Mode.FRAME


@inline
def _zero_motion(picture: Picture, motion: Motion, by_fields: bool, both: bool) -> None:
    """Clause 5.4."""
    clear(motion)
    motion.mode = plain_mode(picture, by_fields)
    motion.hypotheses[1].reference = 1 if both else -1


@inline
def _keep_if_new(around: Neighbourhood) -> None:
    """Clause 5.4. The candidate just past the list's end joins it, unless it is a duplicate."""
    for index in range(around.merge_count):
        if same(around.merges[index], around.merges[around.merge_count]):
            return
    around.merge_count += 1


@inline
def _add_spatial(
    picture: Picture, node: Node, around: Neighbourhood, first: int, last: int, wanted: int
) -> None:
    """Clause 5.4. The motion at these places, until the list has `wanted` candidates."""
    for place in range(first, last):
        if around.merge_count >= wanted:
            return
        x, y = _place(picture, node, place)
        if x < 0 or y < 0:
            continue
        cell = cell_at(picture, x, y)
        if is_intra(cell):
            continue
        motion = around.merges[around.merge_count]
        assign(motion, cell.motion)
        if motion.mode == Mode.GMC:
            centre_on(picture, node, motion)
        carry_to(motion, cell, x, y, node)
        _keep_if_new(around)


@inline
def _add_average(around: Neighbourhood) -> None:
    """Clause 5.4. The first candidate, moved halfway to the second where they share a reference."""
    one, other = around.merges[0], around.merges[1]
    motion = around.merges[around.merge_count]
    if one.mode == Mode.FIELD or one.mode == Mode.GMC:
        return
    assign(motion, one)
    for slot in range(2):
        mine, theirs = motion.hypotheses[slot], other.hypotheses[slot]
        if mine.reference >= 0 and mine.reference == theirs.reference:
            x, y = frame_vector(other.mode, theirs)
            mine.x, mine.y = (mine.x + x) >> 1, (mine.y + y) >> 1
    _keep_if_new(around)


@kernel
def list_merges(picture: Picture, node: Node, around: Neighbourhood, wanted: int) -> None:
    """Clause 5.4. Fill in the first `wanted` merge candidates.

    They do not depend on how many are wanted.
    """
    tools = picture.tools
    both = tools.bi_prediction and picture.reference_count > 1
    around.merge_count = 0
    if tools.merge_candidates:
        _add_spatial(picture, node, around, 0, _NEAR - 1, wanted)
        if around.merge_count < wanted and allows(picture, Mode.GMC):
            second = 1 if both and picture.references[1].warp.present else -1
            global_motion(picture, node, around.merges[around.merge_count], 0, second)
            _keep_if_new(around)
        if around.merge_count < wanted and tools.temporal and _collocated(picture, node).distance:
            stored = _collocated(picture, node)
            motion = around.merges[around.merge_count]
            _zero_motion(picture, motion, stored.by_fields, both)
            for slot in range(1 + both):
                hypothesis = motion.hypotheses[slot]
                hypothesis.x, hypothesis.y = _scaled_temporal(picture, stored, slot)
            _keep_if_new(around)
        _add_spatial(picture, node, around, _NEAR - 1, _NEAR, wanted)
        if 2 <= around.merge_count < wanted:
            _add_average(around)
        _add_spatial(picture, node, around, _NEAR, _PLACES, wanted)
    for filler in range(wanted - around.merge_count):
        _zero_motion(picture, around.merges[around.merge_count], False, both and filler == 0)
        around.merge_count += 1


@inline
def _offer(found: Ptr[I16], count: int, x: int, y: int) -> int:
    """Clause 5.5. Add a predictor if there is room and it is new. Returns how many there are."""
    if count == PREDICTORS or (count and found[0] == x and found[1] == y):
        return count
    found[2 * count] = x
    found[2 * count + 1] = y
    return count + 1


@kernel
def find_predictors(picture: Picture, node: Node, around: Neighbourhood, reference: int) -> None:
    """Clause 5.5. Neighbours' vectors to this reference come first, then others scaled to it."""
    found = around.predictors + 2 * PREDICTORS * reference
    count = 0
    distance = picture.references[reference].distance
    for attempt in range(2 * _NEAR):  # two rounds of the places that touch the block
        x, y = _place(picture, node, attempt % _NEAR)
        if count == PREDICTORS or x < 0 or y < 0:
            continue
        cell = cell_at(picture, x, y)
        motion = cell.motion
        slot = int(motion.hypotheses[1].reference == reference)
        hypothesis = motion.hypotheses[slot]
        same_reference = hypothesis.reference == reference
        first_round = attempt < _NEAR
        if is_intra(cell) or same_reference != first_round:
            continue
        across, down = distance_from(cell, x, y, node)
        offset_x, offset_y = affine_offset(hypothesis, across, down)
        u, v = frame_vector(motion.mode, hypothesis)
        u, v = clamp_vector(u + offset_x), clamp_vector(v + offset_y)
        span = picture.references[hypothesis.reference].distance
        count = _offer(found, count, scale(u, distance, span), scale(v, distance, span))
    if count < PREDICTORS and picture.tools.temporal and _collocated(picture, node).distance:
        x, y = _scaled_temporal(picture, _collocated(picture, node), reference)
        count = _offer(found, count, x, y)
    for rest in range(2 * count, 2 * PREDICTORS):
        found[rest] = 0
    around.predicted |= 1 << reference


@inline
def predictor(
    picture: Picture, node: Node, around: Neighbourhood, motion: Motion, slot: int, index: int
) -> tuple[int, int]:
    """Clause 5.5. A second hypothesis has one more predictor: the first one's motion, scaled."""
    reference = motion.hypotheses[slot].reference
    if index == PREDICTORS:
        x, y = frame_vector(motion.mode, motion.hypotheses[0])
        span = picture.references[motion.hypotheses[0].reference].distance
        distance = picture.references[reference].distance
        return scale(x, distance, span), scale(y, distance, span)
    if not (around.predicted >> reference) & 1:
        find_predictors(picture, node, around, reference)
    at = around.predictors + 2 * (PREDICTORS * reference + index)
    return at[0], at[1]


@inline
def _move(hypothesis: Hypothesis, mode: int, x: int, y: int) -> None:
    hypothesis.x = clamp_vector(hypothesis.x + x)
    hypothesis.y = clamp_vector(hypothesis.y + y)
    if mode == Mode.FIELD:
        hypothesis.x2 = clamp_vector(hypothesis.x2 + x)
        hypothesis.y2 = clamp_vector(hypothesis.y2 + y)


@inline
def recast(motion: Motion, mode: int) -> None:
    """Clause 5.6. Keep the motion, but under another mode."""
    for slot in range(2):
        hypothesis = motion.hypotheses[slot]
        hypothesis.x, hypothesis.y = frame_vector(motion.mode, hypothesis)
        hypothesis.x2 = hypothesis.y2 = hypothesis.opposite = 0
    motion.mode = mode


@kernel
def apply_mmvd(picture: Picture, motion: Motion, index: int) -> None:
    """Clause 5.6. Merge with motion vector difference (MMVD): move by 1, 2, 4 or 8 vector steps.

    A reference on the other side in time moves oppositely.
    """
    if motion.mode == Mode.GMC:
        recast(motion, plain_mode(picture, True))
    distance = index >> MMVD_DIRECTION_BITS
    direction = index & (MMVD_DIRECTIONS - 1)
    size = 1 << (picture.tools.vector_shift + distance)
    x, y = _MMVD_X[direction] * size, _MMVD_Y[direction] * size
    first, second = motion.hypotheses[0], motion.hypotheses[1]
    _move(first, motion.mode, x, y)
    if second.reference >= 0:
        references = picture.references
        sides = references[first.reference].distance * references[second.reference].distance
        sign = 1 if sides > 0 else -1
        _move(second, motion.mode, sign * x, sign * y)


@kernel
def save_temporal_motion(picture: Picture, temporal_motion: Ptr[TemporalMotion]) -> None:
    """Clause 5.7. Keep each cell's motion for later pictures: that towards the past, if any."""
    field = int(picture.is_field)
    for row in range(picture.rows << field):
        column = 0
        line = temporal_motion + row * picture.columns
        while column < picture.columns:
            cell = picture.cells[(row >> field) * picture.columns + column]
            motion = cell.motion
            count = 1 << (cell.log_width - CELL_LOG)  # the block's cells in this row
            stored = local(TemporalMotion)
            clear(stored)
            if motion.mode != Mode.INTRA:
                hypothesis = motion.hypotheses[0]
                backward = picture.references[hypothesis.reference].distance < 0
                if backward and motion.hypotheses[1].reference >= 0:
                    hypothesis = motion.hypotheses[1]
                x, y = frame_vector(motion.mode, hypothesis)
                stored.x, stored.y = x, clamp_vector(y << field)
                stored.distance = picture.references[hypothesis.reference].distance
                stored.by_fields = picture.is_field or works_by_fields(motion.mode)
            for at in range(column, column + count):
                assign(line[at], stored)
            column += count
