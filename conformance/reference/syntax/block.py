"""Clauses 4.5 to 4.8: a block, its intra modes and its motion."""

from ..basics.notation import DPMC, FAMC, FIELD, FRAME, GMC, INTRA, clamp, has_dmv, works_by_fields
from ..basics.tables import MODE_ORDER
from ..picture.motion import (
    apply_mmvd,
    centre_on,
    clamp_vector,
    field_time,
    global_motion,
    merge_list,
    predictor,
    recast,
    scale,
    to_grid,
)
from ..picture.state import (
    CHROMA_PLANAR,
    FROM_LUMA,
    Block,
    Hypothesis,
    Motion,
    Node,
    Picture,
    Wedge,
)
from ..reconstruction.residual import reconstruct_block
from .units import read_residual


def block(pic: Picture, node: Node) -> None:
    """4.5"""
    b = Block(pic, node)
    cell = b.cell
    bit = pic.read.bit
    if prediction(b):
        if pic.by_fields:
            kind = 0 if b.intra else 1 + works_by_fields(cell.motion.mode)
            cell.field = bit("field_transform", 3 * kind + b.left.field + b.above.field)
        shortest = min(node.log_width, node.log_height)
        if pic.tools.transform_split and shortest <= pic.seq.max_transform_log:
            cell.split = bit("transform_split", 7 * b.intra + b.log_area - 6)
        read_residual(b)
    cell.qp = pic.qp
    pic.leave_cell(node, cell)
    reconstruct_block(b)


def prediction(b: Block) -> bool:
    """4.5: returns whether a residual follows."""
    pic = b.pic
    cell = b.cell
    bit = b.pic.read.bit
    if pic.tools.cr and GMC in pic.allowed_modes:
        near = sum(other.skip and other.motion.mode == GMC for other in b.neighbours)
        if bit("replenish", near):
            cell.skip = 1
            cell.motion = global_motion(b, 0, -1)
            return False
    intra = 1
    if pic.references:
        cell.skip = bit("skip", 3 * b.size_class + b.left.skip + b.above.skip)
        near = sum(other.motion.mode == INTRA for other in b.neighbours)
        intra = not cell.skip and bit("intra", near)
    if intra:
        if pic.header.block_copy and read_copy(b):
            return bool(bit("copy_residual", b.size_class))
        intra_modes(b)
        return True
    if cell.skip or (pic.seq.merge_candidates > 1 and bit("merge", b.size_class)):
        index = pic.read.unary("candidate", 7 * cell.skip, pic.seq.merge_candidates)
        cell.motion = merged_motion(b, index)
        read_wedge(b, merged=1, own=index)
        return not cell.skip
    cell.motion = sent_motion(b)
    read_wedge(b, merged=0, own=pic.seq.merge_candidates)
    return bool(bit("residual", b.size_class))


def intra_modes(b: Block) -> None:
    """4.6"""
    tools = b.pic.tools
    bit = b.pic.read.bit
    b.cell.direction = read_direction(b) if tools.angular else 1
    if b.pic.seq.plane_count > 1 and tools.angular:
        if tools.cfl and bit("chroma_mode", 0):
            b.chroma_mode = FROM_LUMA
        elif b.cell.direction != 0 and bit("chroma_mode", 1):
            b.chroma_mode = CHROMA_PLANAR


def read_direction(b: Block) -> int:
    """4.6"""
    read = b.pic.read
    left = b.left.direction
    above = b.above.direction
    if read.bit("planar", (left == 0) + (above == 0)):
        return 0
    likely = most_probable_directions(left, above)
    if read.bit("likely_direction", max(left, above) >= 2):
        return likely[read.unary("direction_index", 0, 5)]
    others = [other for other in range(1, 67) if other not in likely]
    return others[read.uniform(61)]


def most_probable_directions(first: int, second: int) -> list[int]:
    """4.6"""
    offers = [first, second]
    for turn in (-1, 1):
        offers += [2 + (angle - 2 + turn) % 65 for angle in (first, second) if angle >= 2]
    likely = []
    for offer in [*offers, 1, 50, 18, 46, 54]:
        if offer != 0 and offer not in likely:
            likely.append(offer)
    return likely[:5]


def read_copy(b: Block) -> bool:
    """4.6"""
    read = b.pic.read
    recent = b.pic.recent_copies
    if not read.bit("block_copy", b.size_class):
        return False
    if read.bit("copy_recent", 0):
        place = min(read.golomb("copy_recent", 1, 3, 0), 31)
        x, y = recent.pop(place)
    else:
        x = clamp(read.signed("copy_vector"), -8192, 8192)
        y = clamp(read.signed("copy_vector", 8), -8192, 8192)
        recent.pop()
    recent.insert(0, (x, y))
    if x or y:
        b.copy_vector = x, y
    return b.copy_vector is not None


def merged_motion(b: Block, index: int) -> Motion:
    """4.7"""
    pic = b.pic
    read = b.pic.read
    skip = b.cell.skip
    motion = merge_list(b)[index]
    if not pic.tools.mmvd:
        return motion
    choices = pic.allowed_modes - {FIELD, GMC, motion.mode} if pic.by_fields else set()
    if read.bit("mmvd_flag", skip):
        distance = read.unary("mmvd_distance", 0, 4)
        way = read.raw(2)
        apply_mmvd(pic, motion, distance, way)
    elif choices and read.bit("recast", skip):
        recast(motion, read_mode(b, choices, 1))
        for hypothesis in motion.hypotheses:
            if hypothesis.reference >= 0 and has_dmv(motion.mode):
                read_dmv(pic, hypothesis, motion.mode)
    return motion


def read_mode(b: Block, choices: set[int], recasting: int) -> int:
    """4.7: the last choice needs no bin."""
    offers = [offered for offered in MODE_ORDER if offered in choices]
    for offered in offers[:-1]:
        near = sum(other.motion.mode == offered for other in b.neighbours)
        if b.pic.read.bit("mode", 3 * (10 * recasting + MODE_ORDER.index(offered)) + near):
            return offered
    return offers[-1]


def read_dmv(pic: Picture, hypothesis: Hypothesis, mode: int) -> None:
    """4.7"""
    read = pic.read
    n = 2 * (mode - DPMC)
    hypothesis.x2 = 1 - 2 * read.raw(1) if read.bit("dmv", n) else 0
    hypothesis.y2 = 1 - 2 * read.raw(1) if read.bit("dmv", n + 1) else 0


def sent_motion(b: Block) -> Motion:
    """4.8"""
    pic = b.pic
    bit = b.pic.read.bit
    motion = Motion(read_mode(b, pic.allowed_modes, 0))
    first, second = motion.hypotheses
    both = 0
    if pic.tools.bi_prediction:
        near = sum(other.motion.hypotheses[1].reference >= 0 for other in b.neighbours)
        both = bit("bi_prediction", 3 * b.size_class + near)
    first.reference = reference_index(b, both, 0)
    if both:
        second.reference = reference_index(b, 2, first.reference)
    if motion.mode == GMC:
        centre_on(b, motion)
    else:
        coarseness = 0
        if pic.tools.amvr:
            coarseness = pic.read.unary("coarseness", 2 * b.size_class, 3)
        for slot in range(1 + both):
            sent_hypothesis(b, motion, slot, coarseness)
    large = min(b.node.log_width, b.node.log_height) >= 4
    if pic.tools.affine and large and motion.mode not in (FIELD, GMC):
        read_affine(b, motion)
    while motion.filter < pic.side.filter_count - 1:
        near = sum(other.motion.filter == motion.filter for other in b.neighbours)
        if not bit("filter", 3 * motion.filter + near):
            break
        motion.filter += 1
    return motion


def reference_index(b: Block, role: int, index: int) -> int:
    """4.8"""
    nearby = [h.reference for other in b.neighbours for h in other.motion.hypotheses]
    while index < len(b.pic.references) - 1:
        if not b.pic.read.bit("reference", 14 * role + 2 * index + (index in nearby)):
            break
        index += 1
    return index


def sent_hypothesis(b: Block, motion: Motion, slot: int, coarseness: int) -> None:
    """4.8"""
    pic = b.pic
    read = b.pic.read
    cell = b.cell
    hypothesis = motion.hypotheses[slot]
    distance = pic.references[hypothesis.reference].distance
    if pic.table and motion.mode != FIELD and (not pic.table_escape or read.bit("tabled", 0)):
        cell.table_row = (cell.table_row + read.signed("table_row")) % len(pic.table)
        x, y = pic.table[cell.table_row]
        hypothesis.x = scale(8 * x, distance, 2)
        hypothesis.y = scale(8 * y, distance, 2) >> pic.is_field
    else:
        count = 2 + slot if pic.seq.merge_candidates > 1 else 1
        index = read.unary("predictor", 2 * slot, count)
        x, y = predictor(b, motion, slot, index)
        if motion.mode == FIELD:
            field_vectors(pic, hypothesis, slot, coarseness, distance, x, y)
        else:
            hypothesis.x, hypothesis.y = read_vector(pic, slot, motion.mode, coarseness, x, y)
    if has_dmv(motion.mode):
        read_dmv(pic, hypothesis, motion.mode)


def field_vectors(
    pic: Picture, h: Hypothesis, slot: int, coarseness: int, distance: int, x: int, y: int
) -> None:
    """4.8"""

    def field_select(order: int) -> int:
        return pic.read.bit("field_select", 2 * order + ((order == 0) == (distance > 0)))

    h.opposite = field_select(0), field_select(1)
    first = field_time(distance, 0, h.opposite[0])
    second = field_time(distance, 1, h.opposite[1])
    x, y = scale(x, first, distance), scale(y, first, distance)
    h.x, h.y = read_vector(pic, slot, FIELD, coarseness, x, y)
    x, y = scale(h.x, second, first), scale(h.y, second, first)
    h.x2, h.y2 = read_vector(pic, 2, FIELD, coarseness, x, y)


def read_vector(
    pic: Picture, which: int, mode: int, coarseness: int, from_x: int, from_y: int
) -> tuple[int, int]:
    """4.8"""
    step_x = pic.seq.vector_shift + coarseness
    step_y = step_x + (mode not in (FRAME, FAMC))
    across = pic.read.signed("vector", 24 * which)
    down = pic.read.signed("vector", 24 * which + (8 if across else 16))
    return (
        clamp_vector(to_grid(from_x, step_x) + (across << step_x)),
        clamp_vector(to_grid(from_y, step_y) + (down << step_y)),
    )


def read_affine(b: Block, motion: Motion) -> None:
    """4.8"""
    pic = b.pic
    read = b.pic.read
    node = b.node
    near = sum(any(any(h.affine_terms) for h in other.motion.hypotheses) for other in b.neighbours)
    size = min((b.log_area - 7) >> 1, 2)
    if not read.bit("affine", 3 * size + near):
        return
    first, second = motion.hypotheses
    for slot in range(1 + (second.reference >= 0)):
        affine_terms = [0, 0, 0, 0]
        for k in range(4):
            shift = 7 - (node.log_height if k & 1 else node.log_width)
            if slot:
                to_time = pic.references[second.reference].distance
                from_time = pic.references[first.reference].distance
                expected = clamp(scale(first.affine_terms[k], to_time, from_time), -127, 127)
            else:
                turn = (-affine_terms[1]) >> (2 * pic.is_field)
                expected = to_grid([0, 0, turn, affine_terms[0]][k], shift)
            steps = read.signed("affine_term", 8 * (2 * slot + (k >> 1)))
            affine_terms[k] = clamp(expected + (steps << shift), -127, 127)
        motion.hypotheses[slot].affine_terms = tuple(affine_terms)


def read_wedge(b: Block, merged: int, own: int) -> None:
    """4.8"""
    read = b.pic.read
    candidates = b.pic.seq.merge_candidates
    if not (b.pic.tools.wedge and candidates > 1):
        return
    if not read.bit("wedge", 3 * (merged + b.cell.skip) + b.size_class):
        return
    if read.bit("wedge_flat", 0):
        shape = 1 + read.bit("wedge_flat", 1)
    else:
        path = 1
        for _ in range(4):
            path = 2 * path + read.bit("wedge_side", path)
        offset = read.unary("wedge_offset", 0, 4)
        shape = 3 + 16 * offset + path - 16
    rank = read.unary("partner", 7 * merged, candidates - merged)
    partner = merge_list(b)[rank + (rank >= own)]
    b.wedge = Wedge(shape, partner)
