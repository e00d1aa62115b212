"""Which edges the deblocking filter works on, and how hard."""

from typing import Annotated

from ...jit.language import I16, Ptr, Record, Table, clamp, inline, kernel, local, local_array, same
from ..dsp.blocks import fill
from ..dsp.deblock import deblock_horizontal_edge, deblock_vertical_edges
from ..video import MAX_SIDE
from .bands import deblocking_mark
from .state import (
    CELL_LOG,
    MAX_QP,
    PHASES,
    Cell,
    Hypothesis,
    Mode,
    Picture,
    is_intra,
    plane_shifts,
    within_block,
    works_by_fields,
)
from .tree import is_halved

_QPS = range(MAX_QP + 1)
# At 10 bits. A sample moves by about a tenth of the quantiser's step at most.
LIMITS = Table(I16, [round(0.4 * 2 ** ((qp - 4) / 6)) if qp >= 14 else 0 for qp in _QPS])
FLATNESS = Table(I16, [4 * max(2 * qp - 36, qp - 9, 0) for qp in _QPS])
_EDGES = MAX_SIDE // 8 + 64  # in a row, and room for kernels that round up


class Strengths(Record):
    """One row of edges."""

    limits: Annotated[Ptr[I16], _EDGES]
    flatness: Annotated[Ptr[I16], _EDGES]


@inline
def _apart(one: Hypothesis, other: Hypothesis) -> bool:
    """Clause 9.1. Whether two hypotheses differ in reference, or by half a sample."""
    distance = max(abs(one.x - other.x), abs(one.y - other.y))
    return one.reference != other.reference or distance >= PHASES // 2


@inline
def _edge_qp(
    picture: Picture, before: Cell, cell: Cell, plane: int, position: int, down: bool
) -> int:
    """Clause 9.1. The quantiser that sets the strength of the edge at a luma position, or 0."""
    log_size = cell.log_height if down else cell.log_width
    coded = (before.coded | cell.coded) & (1 << plane)
    intra = is_intra(cell) or is_intra(before)
    offset = (position - (cell.y if down else cell.x)) & ((1 << log_size) - 1)
    if offset:  # inside a block, only between its units
        shift_x, shift_y = plane_shifts(picture, plane)
        shift = shift_y + cell.field if down else shift_x
        halved = is_halved(picture, log_size - shift, cell.split and plane == 0)
        inside_unit = offset & ((1 << (log_size - halved)) - 1)
        if inside_unit or not (intra or coded):
            return 0
    elif not (intra or coded):
        one, other = before.motion, cell.motion
        if plane or same(one, other) or (one.mode == Mode.GMC and other.mode == Mode.GMC):
            return 0
        first_apart = _apart(one.hypotheses[0], other.hypotheses[0])
        if not (first_apart or _apart(one.hypotheses[1], other.hypotheses[1])):
            return 0
    qp = ((before.qp + cell.qp + 1) >> 1) + 2 * intra + picture.tools.deblock_offset
    return clamp(qp, 0, MAX_QP)


@inline
def _set_strength(strengths: Strengths, edge: int, qp: int, depth: int) -> None:
    """Clause 9.1."""
    shift = 10 - depth  # the tables are for 10 bits
    strengths.limits[edge] = (LIMITS[qp] + (1 << shift >> 1)) >> shift
    strengths.flatness[edge] = FLATNESS[qp] >> shift


@inline
def _has_units(cell: Cell) -> bool:
    return cell.coded != 0 or is_intra(cell)


@inline
def _parts_fields(cell: Cell) -> bool:
    return cell.field or works_by_fields(cell.motion.mode)


@inline
def _width_from(cell: Cell, x: int) -> int:
    """Of the block, from a luma column in it."""
    across, _ = within_block(cell, x, 0)
    return (1 << cell.log_width) - across


@inline
def _clear(strengths: Strengths, edges: int) -> None:
    """Flatness counts only where there is a limit."""
    fill(strengths.limits, edges + 4, 0)


@inline
def _vertical_edges(picture: Picture, plane: int, y: int) -> None:
    """Clause 9.1. Only a block's left side and its middle can have an edge; the rest is skipped."""
    shift_x, shift_y = plane_shifts(picture, plane)
    target = picture.planes[plane]
    strengths = local(Strengths)
    cells = picture.cells + (y << shift_y >> CELL_LOG) * picture.columns
    edges = (target.width + 7) >> 3
    _clear(strengths, edges)
    found = False
    edge = 0
    while edge < edges:
        column = edge << shift_x
        cell = cells[column]
        if edge:
            qp = _edge_qp(picture, cells[column - 1], cell, plane, column << CELL_LOG, False)
            if qp:
                _set_strength(strengths, edge, qp, picture.tools.depth)
                found = True
        edges_in_block = 1 << cell.log_width >> (CELL_LOG + shift_x)
        edge += max(edges_in_block >> _has_units(cell), 1)
    if found:
        rows = target.samples + y * target.stride
        deblock_vertical_edges(
            rows,
            target.stride,
            target.width,
            strengths.limits,
            strengths.flatness,
            picture.tools.peak,
        )


@inline
def _horizontal_edge(picture: Picture, plane: int, y: int) -> None:
    """Clause 9.1. Where either block treats its fields apart, so does the filter."""
    shift_x, shift_y = plane_shifts(picture, plane)
    target = picture.planes[plane]
    strengths = local_array(Strengths, 2)
    cells = picture.cells + (y << shift_y >> CELL_LOG) * picture.columns
    edges = (target.width + 7) >> 3
    for field in range(1 + picture.by_fields):  # 0: filtered as a frame; 1: field by field
        _clear(strengths[field], edges)
    found = 0  # a bit for each of those two ways
    edge = 0
    while edge < edges:
        above = cells[(edge << shift_x) - picture.columns]
        cell = cells[edge << shift_x]
        x = edge << (CELL_LOG + shift_x)
        shared_width = min(_width_from(above, x), _width_from(cell, x))
        end = edge + max(shared_width >> (CELL_LOG + shift_x), 1)
        qp = _edge_qp(picture, above, cell, plane, y << shift_y, True)
        if qp:
            field = int(_parts_fields(above) or _parts_fields(cell))
            found |= 1 << field
            for each in range(edge, end):
                _set_strength(strengths[field], each, qp, picture.tools.depth)
        edge = end
    for field in range(2):
        if not (found >> field) & 1:
            continue
        for parity in range(1 + field):
            row = target.samples + (y + parity) * target.stride
            chosen = strengths[field]
            deblock_horizontal_edge(
                row,
                target.stride << field,
                target.width,
                chosen.limits,
                chosen.flatness,
                picture.tools.peak,
            )


@kernel
def deblock_bands(picture: Picture, first: int, end: int) -> None:
    """Clause 9.1. Edges lie on each plane's own 8×8 grid.

    The result is as if all vertical ones came first.
    """
    if not picture.tools.deblock:
        return
    for plane in range(picture.tools.plane_count):
        top = deblocking_mark(picture, plane, first)
        bottom = deblocking_mark(picture, plane, end)
        for y in range(top, bottom, 8):
            _vertical_edges(picture, plane, y)
            if y:
                _horizontal_edge(picture, plane, y)
