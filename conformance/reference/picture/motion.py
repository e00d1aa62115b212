"""Clause 5: motion derivation."""

from ..basics.notation import FIELD, FRAME, GMC, INTRA, SPMC, clamp, works_by_fields
from ..headers.references import Warp
from .state import Block, Hypothesis, Motion, Node, Picture, TemporalMotion

Vector = tuple[int, int]


def clamp_vector(value: int) -> int:
    """5.1"""
    return clamp(value, -30720, 30720)


def scale(value: int, to_time: int, from_time: int) -> int:
    """5.1: to nearest, halves away from zero."""
    size = (2 * abs(value * to_time) + abs(from_time)) // (2 * abs(from_time))
    return clamp_vector(-size if (value * to_time < 0) != (from_time < 0) else size)


def to_grid(value: int, shift: int) -> int:
    """5.1: the nearest multiple of 1 << shift, halves away from zero."""
    size = (abs(value) + (1 << shift >> 1)) >> shift << shift
    return -size if value < 0 else size


def field_time(distance: int, order: int, opposite: int) -> int:
    """5.1"""
    return distance + (2 * order - 1) * opposite


def frame_vector(mode: int, h: Hypothesis) -> Vector:
    """5.1"""
    if mode != FIELD or not h.opposite[0]:
        return h.x, h.y
    if not h.opposite[1]:
        return h.x2, h.y2
    return (h.x + h.x2) >> 1, (h.y + h.y2) >> 1


def affine_offset(h: Hypothesis, source: Node, target: Node) -> Vector:
    """5.1: from one node's centre to another's."""
    across = 2 * (target.x - source.x) + target.width - source.width
    down = 2 * (target.y - source.y) + target.height - source.height
    s = h.affine_terms
    return (s[0] * across + s[1] * down + 32) >> 6, (s[2] * across + s[3] * down + 32) >> 6


def plain_mode(pic: Picture, prefer_fields: bool) -> int:
    """5.1"""
    if SPMC in pic.allowed_modes and (prefer_fields or FRAME not in pic.allowed_modes):
        return SPMC
    return FRAME


def warp_vector(pic: Picture, warp: Warp, x: int, y: int) -> Vector:
    """5.2: the position is in half luma samples."""
    x, y = x - pic.width, (y - pic.height) << pic.is_field
    u = ((warp.zoom * x + warp.rotation * y + 4096) >> 13) + warp.pan
    v = ((warp.zoom * y - warp.rotation * x + 4096) >> 13) + warp.tilt
    return clamp_vector(u), clamp_vector(v >> pic.is_field)


def centre_on(b: Block, motion: Motion) -> None:
    """5.2"""
    x, y = 2 * b.node.x + b.node.width, 2 * b.node.y + b.node.height
    for h in motion.hypotheses:
        if h.reference >= 0:
            h.x, h.y = warp_vector(b.pic, b.pic.references[h.reference].warp, x, y)


def global_motion(b: Block, first: int, second: int) -> Motion:
    """5.2"""
    motion = Motion(GMC, hypotheses=[Hypothesis(first), Hypothesis(second)])
    centre_on(b, motion)
    return motion


def motions_at(b: Block, places: list[int]) -> list[Motion]:
    """5.3"""
    pic = b.pic
    node = b.node
    right, bottom = node.x + node.width, node.y + node.height
    middle_x = (node.x + right - 1) >> 1
    middle_y = (node.y + bottom - 1) >> 1
    samples = [
        (node.x - 1, bottom - 1),
        (right - 1, node.y - 1),
        (right, node.y - 1),
        (node.x - 1, bottom),
        (node.x - 1, node.y - 1),
    ]
    for away in (1, 25, 57):
        samples += [(node.x - away, middle_y), (middle_x, node.y - away)]
    conditions = {2: node.beyond_right > 0, 3: node.beyond_bottom > 0}
    found = []
    for place in places:
        x, y = samples[place]
        if conditions.get(place, True) and 0 <= x < pic.width and 0 <= y < pic.height:
            found.append(extended_motion(b, x, y))
    return [motion for motion in found if motion.mode != INTRA]


def extended_motion(b: Block, x: int, y: int) -> Motion:
    """5.3: a copy of the motion at a luma sample, as it is at the current block's centre."""
    cell = b.pic.cell_at(x, y)
    source = Node(cell.x, cell.y, cell.log_width, cell.log_height)
    motion = cell.motion.copy()
    for h in motion.hypotheses:
        u, v = affine_offset(h, source, b.node)
        h.x, h.y = clamp_vector(h.x + u), clamp_vector(h.y + v)
    return motion


def collocated_motion(b: Block) -> TemporalMotion | None:
    """5.3"""
    pic = b.pic
    node = b.node
    if not pic.tools.temporal:
        return None
    temporal_motion = pic.frames[pic.references[pic.header.collocated].offset].temporal_motion
    x, y = node.x + node.width, node.y + node.height
    if x < pic.width and y < pic.height:
        corner = temporal_motion[(y << pic.is_field) >> 3][x >> 3]
        if corner is not None:
            return corner
    x, y = node.x + (node.width >> 1), node.y + (node.height >> 1)
    return temporal_motion[(y << pic.is_field) >> 3][x >> 3]


def scaled_temporal(pic: Picture, stored: TemporalMotion, reference: int) -> Vector:
    """5.3"""
    distance = pic.references[reference].distance
    x = scale(stored.x, distance, stored.distance)
    y = scale(stored.y, distance, stored.distance)
    return x, y >> pic.is_field


def merge_list(b: Block) -> list[Motion]:
    """5.4"""
    pic = b.pic
    both = bool(pic.tools.bi_prediction) and len(pic.references) > 1
    found: list[Motion] = []

    def offer(motion: Motion) -> None:
        if motion not in found:
            found.append(motion)

    def offer_places(places: list[int]) -> None:
        for motion in motions_at(b, places):
            if motion.mode == GMC:
                centre_on(b, motion)
            offer(motion)

    if pic.seq.merge_candidates > 0:
        offer_places([0, 1, 2, 3])
        if GMC in pic.allowed_modes:
            offer(global_motion(b, 0, 1 if both and len(pic.header.warps) > 1 else -1))
        stored = collocated_motion(b)
        if stored is not None:
            motion = zero_motion(pic, stored.by_fields, both)
            for slot in range(1 + both):
                h = motion.hypotheses[slot]
                h.x, h.y = scaled_temporal(pic, stored, slot)
            offer(motion)
        offer_places([4])
        if len(found) >= 2 and found[0].mode not in (FIELD, GMC):
            offer(average(found[0], found[1]))
        offer_places([5, 6, 7, 8, 9, 10])
    return [*found, zero_motion(pic, False, both)] + [zero_motion(pic, False, False)] * 7


def zero_motion(pic: Picture, prefer_fields: bool, both: bool) -> Motion:
    """5.4"""
    hypotheses = [Hypothesis(0), Hypothesis(1 if both else -1)]
    return Motion(plain_mode(pic, prefer_fields), hypotheses=hypotheses)


def average(one: Motion, other: Motion) -> Motion:
    """5.4"""
    motion = one.copy()
    for mine, theirs in zip(motion.hypotheses, other.hypotheses, strict=True):
        if mine.reference >= 0 and mine.reference == theirs.reference:
            x, y = frame_vector(other.mode, theirs)
            mine.x, mine.y = (mine.x + x) >> 1, (mine.y + y) >> 1
    return motion


def predictor(b: Block, motion: Motion, slot: int, index: int) -> Vector:
    """5.5"""
    reference = motion.hypotheses[slot].reference
    if index == 2:
        return rescaled(b.pic, motion.mode, motion.hypotheses[0], reference)
    offers = []
    for wanted in (True, False):
        for other in motions_at(b, [0, 1, 2, 3, 4]):
            hypothesis = other.hypotheses[other.hypotheses[1].reference == reference]
            if (hypothesis.reference == reference) == wanted:
                offers.append(rescaled(b.pic, other.mode, hypothesis, reference))
    stored = collocated_motion(b)
    if stored is not None:
        offers.append(scaled_temporal(b.pic, stored, reference))
    found = list(dict.fromkeys(offers))  # in order, without repeats
    return [*found, (0, 0), (0, 0)][index]


def rescaled(pic: Picture, mode: int, hypothesis: Hypothesis, reference: int) -> Vector:
    """5.5"""
    x, y = frame_vector(mode, hypothesis)
    to_time = pic.references[reference].distance
    from_time = pic.references[hypothesis.reference].distance
    return scale(x, to_time, from_time), scale(y, to_time, from_time)


def recast(motion: Motion, mode: int) -> None:
    """5.6"""
    for h in motion.hypotheses:
        h.x, h.y = frame_vector(motion.mode, h)
        h.x2 = 0
        h.y2 = 0
        h.opposite = (0, 0)
    motion.mode = mode


def apply_mmvd(pic: Picture, motion: Motion, distance: int, way: int) -> None:
    """5.6"""
    if motion.mode == GMC:
        recast(motion, plain_mode(pic, True))
    size = 1 << (pic.seq.vector_shift + distance)
    x, y = [(size, 0), (-size, 0), (0, size), (0, -size)][way]
    first = pic.references[motion.hypotheses[0].reference].distance
    for h in motion.hypotheses:
        if h.reference >= 0:
            sign = 1 if pic.references[h.reference].distance * first > 0 else -1
            h.x, h.y = clamp_vector(h.x + sign * x), clamp_vector(h.y + sign * y)
            if motion.mode == FIELD:
                h.x2 = clamp_vector(h.x2 + sign * x)
                h.y2 = clamp_vector(h.y2 + sign * y)


def save_temporal_motion(pic: Picture) -> list[list[TemporalMotion | None]]:
    """5.7"""

    def entry_of(motion: Motion) -> TemporalMotion | None:
        if motion.mode == INTRA:
            return None
        hypothesis, second = motion.hypotheses
        if pic.references[hypothesis.reference].distance < 0 and second.reference >= 0:
            hypothesis = second
        x, y = frame_vector(motion.mode, hypothesis)
        distance = pic.references[hypothesis.reference].distance
        by_fields = bool(pic.is_field) or works_by_fields(motion.mode)
        return TemporalMotion(x, clamp_vector(y << pic.is_field), distance, by_fields)

    return [
        [
            entry_of(pic.cell_at(8 * column, 8 * (row >> pic.is_field)).motion)
            for column in range(pic.seq.coded_width >> 3)
        ]
        for row in range(pic.seq.coded_height >> 3)
    ]
