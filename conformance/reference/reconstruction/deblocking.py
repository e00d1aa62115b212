"""Clause 9.1: the deblocking filter."""

from ..basics.notation import GMC, INTRA, Samples, clamp, works_by_fields
from ..basics.tables import DEBLOCK_FLATNESS, DEBLOCK_LIMITS
from ..headers.sequence import Sequence
from ..picture.partition import is_halved
from ..picture.state import Cell, Picture


def deblock_picture(pic: Picture) -> None:
    """9.1"""
    cell_at = pic.cell_at
    for plane, samples in enumerate(pic.planes):
        sx, sy = pic.seq.plane_shifts(plane)
        rows, columns = samples.shape
        for y in range(0, rows, 8):
            for x in range(8, columns, 8):
                before = cell_at((x << sx) - 1, y << sy)
                after = cell_at(x << sx, y << sy)
                offset = (x << sx) - after.x
                strength = edge_qp(pic, before, after, plane, offset, after.log_width, sx)
                filter_segment(pic.seq, samples[y : y + 8, x - 4 : x + 4], strength)
        for y in range(8, rows, 8):
            for x in range(0, columns, 8):
                before = cell_at(x << sx, (y << sy) - 1)
                after = cell_at(x << sx, y << sy)
                offset = (y << sy) - after.y
                shift = sy + after.field
                strength = edge_qp(pic, before, after, plane, offset, after.log_height, shift)
                lines = samples[:, x : x + 8].T
                if any(c.field or works_by_fields(c.motion.mode) for c in (before, after)):
                    for parity in range(2):
                        filter_segment(pic.seq, lines[:, y - 8 + parity : y + 8 : 2], strength)
                else:
                    filter_segment(pic.seq, lines[:, y - 4 : y + 4], strength)


def edge_qp(
    pic: Picture, before: Cell, after: Cell, plane: int, offset: int, log_size: int, shift: int
) -> int:
    """9.1: 0 leaves the samples alone."""
    intra = INTRA in (before.motion.mode, after.motion.mode)
    busy = intra or before.coded[plane] or after.coded[plane]
    if offset:  # inside a block, only between its units
        halved = is_halved(pic, log_size - shift, plane, after)
        if not busy or offset % (1 << (log_size - halved)):
            return 0
    elif not busy:
        if plane > 0 or before.motion.mode == after.motion.mode == GMC:
            return 0
        if not any(
            a.reference != b.reference or abs(a.x - b.x) >= 8 or abs(a.y - b.y) >= 8
            for a, b in zip(before.motion.hypotheses, after.motion.hypotheses, strict=True)
        ):
            return 0
    return clamp(((before.qp + after.qp + 1) >> 1) + 2 * intra + pic.seq.deblock_offset, 0, 63)


def filter_segment(seq: Sequence, lines: Samples, strength: int) -> None:
    """9.1: each row of lines is p3 p2 p1 p0 q0 q1 q2 q3, and is changed in place."""
    spare = 10 - seq.depth
    limit = (DEBLOCK_LIMITS[strength] + (1 << spare >> 1)) >> spare
    flatness = DEBLOCK_FLATNESS[strength] >> spare
    ps = lines[:, 3::-1].tolist()  # copies, from before filtering
    qs = lines[:, 4:].tolist()
    for n, (p, q) in enumerate(zip(ps, qs, strict=True)):
        pair_p = [p, ps[n ^ 2]]
        pair_q = [q, qs[n ^ 2]]
        bend_p = sum(abs(s[2] - 2 * s[1] + s[0]) for s in pair_p)
        bend_q = sum(abs(s[2] - 2 * s[1] + s[0]) for s in pair_q)
        spread = sum(abs(s[3] - s[0]) for s in pair_p + pair_q)
        step = (9 * (q[0] - p[0]) - 3 * (q[1] - p[1]) + 8) >> 4
        if (
            bend_p + bend_q < flatness >> 2
            and spread < flatness >> 2
            and abs(p[0] - q[0]) < (5 * limit + 1) >> 1
        ):
            lines[n, 3::-1] = strong_side(p, q, limit)
            lines[n, 4:] = strong_side(q, p, limit)
        elif bend_p + bend_q < flatness and abs(step) < 10 * limit:
            delta = clamp(step, -limit, limit)
            calm = (3 * flatness) >> 4
            lines[n, 3::-1] = gentle_side(p, delta, limit, bend_p < calm, seq.peak)
            lines[n, 4:] = gentle_side(q, -delta, limit, bend_q < calm, seq.peak)


def strong_side(s: list[int], t: list[int], limit: int) -> list[int]:
    """9.1"""
    middle = s[1] + s[0] + t[0]
    return [
        clamp((s[2] + 2 * middle + t[1] + 4) >> 3, s[0] - 3 * limit, s[0] + 3 * limit),
        clamp((s[2] + middle + 2) >> 2, s[1] - 2 * limit, s[1] + 2 * limit),
        clamp((2 * s[3] + 3 * s[2] + middle + 4) >> 3, s[2] - limit, s[2] + limit),
        s[3],
    ]


def gentle_side(s: list[int], delta: int, limit: int, is_calm: bool, peak: int) -> list[int]:
    """9.1"""
    result = list(s)
    result[0] = clamp(s[0] + delta, 0, peak)
    if is_calm:
        change = (((s[2] + s[0] + 1) >> 1) - s[1] + delta) >> 1
        result[1] = clamp(s[1] + clamp(change, -(limit >> 1), limit >> 1), 0, peak)
    return result
