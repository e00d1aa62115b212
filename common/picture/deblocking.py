"""Which edges the deblocking filter works on, and how hard."""

from typing import Annotated

from ...jit.language import I16, Ptr, Record, Table, clamp, inline, kernel, local, same
from ..dsp.deblock import deblock_horizontal_edge, deblock_vertical_edges
from ..video import MAX_SIDE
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
_EDGES = MAX_SIDE // 8 + 8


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
        if not (_apart(one.hypotheses[0], other.hypotheses[0])
                or _apart(one.hypotheses[1], other.hypotheses[1])):  # fmt: skip
            return 0
    qp = ((before.qp + cell.qp + 1) >> 1) + 2 * intra + picture.tools.deblock_offset
    return clamp(qp, 0, MAX_QP)


@inline
def _set(strengths: Strengths, edge: int, qp: int, depth: int) -> None:
    strengths.limits[edge] = (LIMITS[qp] + (1 << (10 - depth) >> 1)) >> (10 - depth)
    strengths.flatness[edge] = FLATNESS[qp] >> (10 - depth)


@inline
def _parts_fields(cell: Cell) -> bool:
    return cell.field or works_by_fields(cell.motion.mode)


@inline
def _vertical_edges(picture: Picture, plane: int, y: int) -> None:
    shift_x, shift_y = plane_shifts(picture, plane)
    target, strengths = picture.planes[plane], local(Strengths)
    cells = picture.cells + (y << shift_y >> CELL_LOG) * picture.columns
    edges, found = (target.width + 7) >> 3, 0
    for edge in range(edges + 4):
        column, qp = edge << shift_x, 0
        if 0 < edge < edges:
            qp = _edge_qp(
                picture, cells[column - 1], cells[column], plane, column << CELL_LOG, False
            )
        _set(strengths, edge, qp, picture.tools.depth)
        found |= qp
    if found:
        rows = target.samples + y * target.stride
        deblock_vertical_edges(rows, target.stride, target.width, strengths.limits,
                               strengths.flatness, picture.tools.peak)  # fmt: skip


@inline
def _horizontal_edge(picture: Picture, plane: int, y: int) -> None:
    """Where either block treats its fields apart, so does the filter."""
    shift_x, shift_y = plane_shifts(picture, plane)
    target, strengths = picture.planes[plane], local(Strengths)
    cells = picture.cells + (y << shift_y >> CELL_LOG) * picture.columns
    edges = (target.width + 7) >> 3
    for field in range(1 + picture.by_fields):
        found = 0
        for edge in range(edges + 4):
            qp = 0
            if edge < edges:
                above, cell = cells[(edge << shift_x) - picture.columns], cells[edge << shift_x]
                if (_parts_fields(above) or _parts_fields(cell)) == field:
                    qp = _edge_qp(picture, above, cell, plane, y << shift_y, True)
            _set(strengths, edge, qp, picture.tools.depth)
            found |= qp
        for parity in range(1 + field if found else 0):
            row = target.samples + (y + parity) * target.stride
            deblock_horizontal_edge(row, target.stride << field, target.width, strengths.limits,
                                    strengths.flatness, picture.tools.peak)  # fmt: skip


@kernel
def deblock_picture(picture: Picture) -> None:
    """Edges lie on each plane's own 8×8 grid. The result is as if all vertical ones came first."""
    for plane in range(picture.tools.plane_count):
        for y in range(0, picture.planes[plane].height, 8):
            _vertical_edges(picture, plane, y)
            if y:
                _horizontal_edge(picture, plane, y)
