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
    plane_shifts,
    works_by_fields,
)
from .tree import is_halved

_QPS = range(MAX_QP + 1)
# At 10 bits. A sample moves by about a tenth of the quantiser's step at most.
LIMITS = Table(I16, [round(0.4 * 2 ** ((qp - 4) / 6)) * (qp >= 14) for qp in _QPS])
FLATNESS = Table(I16, [4 * max(2 * qp - 36, qp - 9, 0) for qp in _QPS])
_EDGES = MAX_SIDE // 8 + 64


class Strengths(Record):
    """One row of edges."""

    limits: Annotated[Ptr[I16], _EDGES]
    flatness: Annotated[Ptr[I16], _EDGES]


@inline
def _apart(one: Hypothesis, other: Hypothesis) -> bool:
    distance = max(abs(one.x - other.x), abs(one.y - other.y))
    return one.reference != other.reference or distance >= PHASES // 2


@inline
def _edge_qp(
    picture: Picture, before: Cell, cell: Cell, plane: int, position: int, down: bool
) -> int:
    """The quantiser that sets the strength of the edge at a luma position; 0 for no filter."""
    log_size = cell.log_height if down else cell.log_width
    coded = (before.coded | cell.coded) & (1 << plane)
    intra = cell.motion.mode == Mode.INTRA or before.motion.mode == Mode.INTRA
    if position & ((1 << log_size) - 1):  # inside a block, only between its units
        shift = (
            plane_shifts(picture, plane)[1] + cell.field
            if down
            else plane_shifts(picture, plane)[0]
        )
        halved = is_halved(picture, log_size - shift, cell.split and plane == 0)
        if not (intra or coded) or position & ((1 << (log_size - halved)) - 1):
            return 0
    elif not (intra or coded):
        one, other = before.motion, cell.motion
        if plane or same(one, other) or (one.mode == Mode.GMC and other.mode == Mode.GMC):
            return 0
        if not (
            _apart(one.hypotheses[0], other.hypotheses[0])
            or _apart(one.hypotheses[1], other.hypotheses[1])
        ):
            return 0
    qp = ((before.qp + cell.qp + 1) >> 1) + 2 * intra + picture.tools.deblock_offset
    return clamp(qp, 0, MAX_QP)


@inline
def _set(strengths: Strengths, edge: int, qp: int, depth: int) -> None:
    strengths.limits[edge] = (LIMITS[qp] + (1 << (10 - depth) >> 1)) >> (10 - depth)
    strengths.flatness[edge] = FLATNESS[qp] >> (10 - depth)


@inline
def _has_units(cell: Cell) -> bool:
    return cell.coded != 0 or cell.motion.mode == Mode.INTRA


@inline
def _parts_fields(cell: Cell) -> bool:
    return cell.field or works_by_fields(cell.motion.mode)


@inline
def _clear(strengths: Strengths, edges: int) -> None:
    """Flatness counts only where there is a limit."""
    fill(strengths.limits, edges + 4, 0)


@inline
def _vertical_edges(picture: Picture, plane: int, y: int) -> None:
    """Only a block's left side and its middle can have an edge, so the walk steps over the rest."""
    shift_x, shift_y = plane_shifts(picture, plane)
    target, strengths = picture.planes[plane], local(Strengths)
    cells = picture.cells + (y << shift_y >> CELL_LOG) * picture.columns
    edges, edge, found = (target.width + 7) >> 3, 0, 0
    _clear(strengths, edges)
    while edge < edges:
        column = edge << shift_x
        cell = cells[column]
        if edge:
            qp = _edge_qp(picture, cells[column - 1], cell, plane, column << CELL_LOG, False)
            if qp:
                _set(strengths, edge, qp, picture.tools.depth)
                found = 1
        edge += max(1 << cell.log_width >> (CELL_LOG + shift_x + _has_units(cell)), 1)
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
    """Where either block treats its fields apart, so does the filter."""
    shift_x, shift_y = plane_shifts(picture, plane)
    target, strengths = picture.planes[plane], local_array(Strengths, 2)
    cells = picture.cells + (y << shift_y >> CELL_LOG) * picture.columns
    edges, edge, found = (target.width + 7) >> 3, 0, 0
    for field in range(1 + picture.by_fields):
        _clear(strengths[field], edges)
    while edge < edges:
        above, cell = cells[(edge << shift_x) - picture.columns], cells[edge << shift_x]
        end = edge + max(1 << min(above.log_width, cell.log_width) >> (CELL_LOG + shift_x), 1)
        qp = _edge_qp(picture, above, cell, plane, y << shift_y, True)
        if qp:
            field = int(_parts_fields(above) or _parts_fields(cell))
            found |= 1 << field
            for each in range(edge, end):
                _set(strengths[field], each, qp, picture.tools.depth)
        edge = end
    for field in range(2):
        for parity in range(1 + field if (found >> field) & 1 else 0):
            row, chosen = target.samples + (y + parity) * target.stride, strengths[field]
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
    """Edges lie on each plane's own 8×8 grid. The result is as if all vertical ones came first."""
    for plane in range(picture.tools.plane_count if picture.tools.deblock else 0):
        top, bottom = deblocking_mark(picture, plane, first), deblocking_mark(picture, plane, end)
        for y in range(top, bottom, 8):
            _vertical_edges(picture, plane, y)
            if y:
                _horizontal_edge(picture, plane, y)
