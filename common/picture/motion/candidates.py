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
    works_by_fields,
)
from .affine import carry_to, distance_from, drift
from .timing import frame_vector, limited, scale
from .warp import centre_on, global_motion

MAX_MERGE = 8
PREDICTORS = 2
MMVD_OFFSETS = 16  # 4 directions at 4 distances

# Where neighbouring motion is looked for (clause 5.3): on each axis, a point of the block and a
# distance from it. The first five places touch the block.
_START, _MIDDLE, _END = range(3)
_NEAR, _PLACES = 5, 11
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
_MMVD_X, _MMVD_Y = Table(I8, [1, -1, 0, 0]), Table(I8, [0, 0, 1, -1])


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
    """Beyond the picture's edge lies, for contexts, a large planar block."""
    clear(cell)
    cell.log_width = cell.log_height = 6
    cell.motion.hypotheses[0].reference = cell.motion.hypotheses[1].reference = -1


@kernel
def find_neighbours(picture: Picture, node: Node, around: Neighbourhood) -> None:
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
    """A sample in a block that is already coded; x or y is negative if there is none."""
    row, width, height = _PLACE_TABLE + 4 * place, 1 << node.log_width, 1 << node.log_height
    x, y = node.x + (row[0] * width >> 1) + row[1], node.y + (row[2] * height >> 1) + row[3]
    if x == node.x + width and not (node.beyond_right and x < picture.planes[0].width):
        return -1, y
    if y == node.y + height and not (node.beyond_bottom and y < picture.planes[0].height):
        return x, -1
    return x, y


@inline
def _collocated(picture: Picture, node: Node) -> TemporalMotion:
    """The collocated frame's motion below and right of the block, or else at its centre."""
    width, height, field = 1 << node.log_width, 1 << node.log_height, int(picture.is_field)
    x, y = node.x + width, node.y + height
    if x < picture.planes[0].width and y < picture.planes[0].height:
        corner = picture.collocated[(y << field >> CELL_LOG) * picture.columns + (x >> CELL_LOG)]
        if corner.distance:
            return corner
    x, y = x - (width >> 1), y - (height >> 1)
    return picture.collocated[(y << field >> CELL_LOG) * picture.columns + (x >> CELL_LOG)]


@inline
def _carried(picture: Picture, stored: TemporalMotion, reference: int) -> tuple[int, int]:
    distance = picture.references[reference].distance
    y = scale(stored.y, distance, stored.distance) >> int(picture.is_field)
    return scale(stored.x, distance, stored.distance), y


@inline
def plain_mode(picture: Picture, by_fields: bool) -> int:
    """The mode for motion that has none of its own. Every stream allows Frame or SPMC."""
    spmc = allows(picture, Mode.SPMC) and (by_fields or not allows(picture, Mode.FRAME))
    return Mode.SPMC if spmc else Mode.FRAME


@inline
def _still(picture: Picture, motion: Motion, by_fields: bool, both: bool) -> None:
    clear(motion)
    motion.mode = plain_mode(picture, by_fields)
    motion.hypotheses[1].reference = 1 if both else -1


@inline
def _keep_if_new(around: Neighbourhood) -> None:
    for index in range(around.merge_count):
        if same(around.merges[index], around.merges[around.merge_count]):
            return
    around.merge_count += 1


@inline
def _add_spatial(
    picture: Picture, node: Node, around: Neighbourhood, first: int, last: int, wanted: int
) -> None:
    for place in range(first, last):
        if around.merge_count >= wanted:
            return
        x, y = _place(picture, node, place)
        if x >= 0 and y >= 0 and cell_at(picture, x, y).motion.mode != Mode.INTRA:
            motion = around.merges[around.merge_count]
            assign(motion, cell_at(picture, x, y).motion)
            if motion.mode == Mode.GMC:
                centre_on(picture, node, motion)
            carry_to(motion, cell_at(picture, x, y), x, y, node)
            _keep_if_new(around)


@inline
def _add_average(around: Neighbourhood) -> None:
    """The first candidate, moved halfway to the second where they share a reference."""
    one, other, motion = around.merges[0], around.merges[1], around.merges[around.merge_count]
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
    """Fill in the first `wanted` merge candidates. They do not depend on how many are wanted."""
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
            stored, motion = _collocated(picture, node), around.merges[around.merge_count]
            _still(picture, motion, stored.by_fields, both)
            for slot in range(1 + both):
                motion.hypotheses[slot].x, motion.hypotheses[slot].y = _carried(
                    picture, stored, slot
                )
            _keep_if_new(around)
        _add_spatial(picture, node, around, _NEAR - 1, _NEAR, wanted)
        if 2 <= around.merge_count < wanted:
            _add_average(around)
        _add_spatial(picture, node, around, _NEAR, _PLACES, wanted)
    for filler in range(wanted - around.merge_count):
        _still(picture, around.merges[around.merge_count], False, both and filler == 0)
        around.merge_count += 1


@inline
def _offer(found: Ptr[I16], count: int, x: int, y: int) -> int:
    if count == PREDICTORS or (count and found[0] == x and found[1] == y):
        return count
    found[2 * count], found[2 * count + 1] = x, y
    return count + 1


@kernel
def find_predictors(picture: Picture, node: Node, around: Neighbourhood, reference: int) -> None:
    """Neighbours' vectors to this reference come first, then other vectors scaled to it."""
    found, count = around.predictors + 2 * PREDICTORS * reference, 0
    distance = picture.references[reference].distance
    for attempt in range(2 * _NEAR):
        x, y = _place(picture, node, attempt % _NEAR)
        if count < PREDICTORS and x >= 0 and y >= 0:
            motion = cell_at(picture, x, y).motion
            hypothesis = motion.hypotheses[int(motion.hypotheses[1].reference == reference)]
            if motion.mode != Mode.INTRA and (hypothesis.reference == reference) == (
                attempt < _NEAR
            ):
                span = picture.references[hypothesis.reference].distance
                across, down = distance_from(cell_at(picture, x, y), x, y, node)
                across, down = drift(hypothesis, across, down)
                x, y = frame_vector(motion.mode, hypothesis)
                x, y = limited(x + across), limited(y + down)
                count = _offer(found, count, scale(x, distance, span), scale(y, distance, span))
    if count < PREDICTORS and picture.tools.temporal and _collocated(picture, node).distance:
        x, y = _carried(picture, _collocated(picture, node), reference)
        count = _offer(found, count, x, y)
    for rest in range(2 * count, 2 * PREDICTORS):
        found[rest] = 0
    around.predicted |= 1 << reference


@inline
def predictor(
    picture: Picture, node: Node, around: Neighbourhood, motion: Motion, slot: int, index: int
) -> tuple[int, int]:
    """A second hypothesis has one more predictor: the first one's motion, carried on."""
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
    hypothesis.x, hypothesis.y = limited(hypothesis.x + x), limited(hypothesis.y + y)
    if mode == Mode.FIELD:
        hypothesis.x2, hypothesis.y2 = limited(hypothesis.x2 + x), limited(hypothesis.y2 + y)


@inline
def recast(motion: Motion, mode: int) -> None:
    """Keep the motion, but under another mode."""
    for slot in range(2):
        hypothesis = motion.hypotheses[slot]
        hypothesis.x, hypothesis.y = frame_vector(motion.mode, hypothesis)
        hypothesis.x2 = hypothesis.y2 = hypothesis.opposite = 0
    motion.mode = mode


@kernel
def apply_mmvd(picture: Picture, motion: Motion, index: int) -> None:
    """Merge with motion vector difference (MMVD): move by 1, 2, 4 or 8 vector steps.

    A reference on the other side in time moves oppositely.
    """
    if motion.mode == Mode.GMC:
        recast(motion, plain_mode(picture, True))
    size = 1 << (picture.tools.vector_shift + (index >> 2))
    x, y = _MMVD_X[index & 3] * size, _MMVD_Y[index & 3] * size
    first, second = motion.hypotheses[0], motion.hypotheses[1]
    _move(first, motion.mode, x, y)
    if second.reference >= 0:
        references = picture.references
        sides = references[first.reference].distance * references[second.reference].distance
        _move(second, motion.mode, x if sides > 0 else -x, y if sides > 0 else -y)


@kernel
def save_temporal_motion(picture: Picture, temporal_motion: Ptr[TemporalMotion]) -> None:
    """Keep each cell's motion for later pictures: towards the past, if it has any that way."""
    field = int(picture.is_field)
    for row in range(picture.rows << field):
        column, line = 0, temporal_motion + row * picture.columns
        while column < picture.columns:
            cell = picture.cells[(row >> field) * picture.columns + column]
            motion, stored, count = (
                cell.motion,
                local(TemporalMotion),
                1 << (cell.log_width - CELL_LOG),
            )
            clear(stored)
            if motion.mode != Mode.INTRA:
                hypothesis = motion.hypotheses[0]
                backward = picture.references[hypothesis.reference].distance < 0
                if backward and motion.hypotheses[1].reference >= 0:
                    hypothesis = motion.hypotheses[1]
                x, y = frame_vector(motion.mode, hypothesis)
                stored.x, stored.y = x, limited(y << field)
                stored.distance = picture.references[hypothesis.reference].distance
                stored.by_fields = picture.is_field or works_by_fields(motion.mode)
            for at in range(column, column + count):
                assign(line[at], stored)
            column += count
