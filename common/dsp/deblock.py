"""The deblocking filter, on a vector of lines across an edge at a time.

`limits` and `flatness` hold one number per 8 lines: how far a sample may move (0 leaves the
lines alone), and how much texture beside the edge turns the filter off.
"""

from ...jit.language import I16, Ptr, inline, kernel, local_array
from ...jit.vectors import (
    LANES,
    MOST_LANES,
    Vector,
    clip,
    head,
    load,
    mask_bits,
    store,
    stretch,
    swap,
    where,
)
from .blocks import Samples
from .shuffles import transpose_groups

_SQUARES_AREA = 8 * MOST_LANES


@inline
def _smooth_side(
    edge: Samples,
    step: int,
    across: Vector,
    beyond: Vector,
    delta: Vector,
    limit: Vector,
    strong: Vector,
    gentle: Vector,
    calm: Vector,
    peak: int,
) -> None:
    """Clause 9.1. Filter the three samples from `edge` on, `step` apart. Sums stay under 2^14."""
    s0, s1 = load(edge, LANES), load(edge + step, LANES)
    s2, s3 = load(edge + 2 * step, LANES), load(edge + 3 * step, LANES)
    middle = s1 + s0 + across
    strong0 = s0 + clip(((s2 + middle * 2 + beyond + 4) >> 3) - s0, -limit * 3, limit * 3)
    strong1 = s1 + clip(((s2 + middle + 2) >> 2) - s1, -limit * 2, limit * 2)
    strong2 = s2 + clip(((s3 * 2 + s2 * 3 + middle + 4) >> 3) - s2, -limit, limit)
    second = clip((((s2 + s0 + 1) >> 1) - s1 + delta) >> 1, -(limit >> 1), limit >> 1)
    gentle0 = where(gentle, clip(s0 + delta, 0, peak), s0)
    gentle1 = where(gentle & calm, clip(s1 + second, 0, peak), s1)
    store(edge, where(strong, strong0, gentle0))
    store(edge + step, where(strong, strong1, gentle1))
    store(edge + 2 * step, where(strong, strong2, s2))


@inline
def _filter_lines(edge: Samples, step: int, limit: Vector, flatness: Vector, peak: int) -> None:
    """Clause 9.1. Choose the strong filter, the gentle one or none for each line, and run it."""
    p0 = load(edge - step, LANES)
    p1 = load(edge - 2 * step, LANES)
    p2 = load(edge - 3 * step, LANES)
    q0 = load(edge, LANES)
    q1 = load(edge + step, LANES)
    q2 = load(edge + 2 * step, LANES)
    p3 = load(edge - 4 * step, LANES)
    q3 = load(edge + 3 * step, LANES)
    spread = abs(p3 - p0) + abs(q3 - q0)
    # Each line decides together with the one two further, which is in the same field.
    bend_p, bend_q = abs(p2 - p1 * 2 + p0), abs(q2 - q1 * 2 + q0)
    bend_p, bend_q = bend_p + swap(bend_p, 2), bend_q + swap(bend_q, 2)
    texture = bend_p + bend_q
    strong = (texture < flatness >> 2) & (spread + swap(spread, 2) < flatness >> 2)
    strong &= abs(p0 - q0) < (limit * 5 + 1) >> 1
    step_size = ((q0 - p0) * 9 - (q1 - p1) * 3 + 8) >> 4
    gentle = (texture < flatness) & (abs(step_size) < limit * 10)
    delta = clip(step_size, -limit, limit)
    calm = (flatness * 3) >> 4
    _smooth_side(edge - step, -step, q0, q1, delta, limit, strong, gentle, bend_p < calm, peak)
    _smooth_side(edge, step, p0, p1, -delta, limit, strong, gentle, bend_q < calm, peak)


@inline
def _per_line(numbers: Ptr[I16], x: int) -> Vector:
    return head(stretch(load(numbers + (x >> 3), 4), 8), LANES)


@kernel
def deblock_horizontal_edge(
    edge: Samples, stride: int, width: int, limits: Ptr[I16], flatness: Ptr[I16], peak: int
) -> None:
    """Clause 9.1. Filter the edge above the row at `edge`. Rounds `width` up to `LANES`."""
    for x in range(0, width, LANES):
        limit = _per_line(limits, x)
        if mask_bits(limit > 0):
            _filter_lines(edge + x, stride, limit, _per_line(flatness, x), peak)


@kernel
def deblock_vertical_edges(
    rows: Samples, stride: int, width: int, limits: Ptr[I16], flatness: Ptr[I16], peak: int
) -> None:
    """Clause 9.1. In 8 rows, filter the edge left of every eighth column.

    Rounds `width` up to `LANES`.
    """
    columns = local_array(I16, _SQUARES_AREA)
    for x in range(0, width, LANES):
        limit = _per_line(limits, x)
        if mask_bits(limit > 0):
            transpose_groups(columns, LANES, rows + (x - 4), stride, LANES)
            texture_limit = _per_line(flatness, x)
            _filter_lines(columns + 4 * LANES, LANES, limit, texture_limit, peak)
            transpose_groups(rows + (x - 4), stride, columns, LANES, LANES)
