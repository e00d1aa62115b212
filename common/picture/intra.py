"""Intra prediction of one transform unit: which neighbours it has, and chroma from luma (CfL)."""

from enum import IntEnum
from typing import Annotated

from ...jit.language import I16, Ptr, Record, clamp, inline, kernel, local
from ..dsp.blocks import Samples
from ..dsp.intra import EDGE_ROOM, MODEL_BITS, PLANAR, predict_from_luma, predict_intra
from .motion.timing import scale
from .state import Modes, Node, Picture, Plane, sample_at
from .tree import UnitLayout

MAX_SLOPE = 4 << MODEL_BITS
_CORNER = 8  # room before an edge's first sample


class ChromaMode(IntEnum):
    AS_LUMA = 0
    FROM_LUMA = 1
    PLANAR = 2


class Edges(Record):
    above: Annotated[Ptr[I16], _CORNER + EDGE_ROOM]
    left: Annotated[Ptr[I16], _CORNER + EDGE_ROOM]


@inline
def unit_samples(plane: Plane, x: int, y: int, field: int, parity: int) -> tuple[Samples, int]:
    """The address and stride of a position in a frame, or in one of its fields."""
    row = (y << field) + parity
    return sample_at(plane, x, row), plane.stride << field


@inline
def _gather(
    edge: Samples, first: Samples, step: int, known: int, needed: int, default: int
) -> None:
    for at in range(known):
        edge[at] = first[at * step]
    last = edge[known - 1] if known else default
    for at in range(known, needed):
        edge[at] = last


@kernel
def gather_edges(
    edges: Edges, picture: Picture, layout: UnitLayout, place: Node, parity: int
) -> None:
    """Clause 7.1. Samples that are outside, or not coded yet, repeat the last one before them."""
    at, stride = unit_samples(picture.planes[layout.plane], place.x, place.y, layout.field, parity)
    width, height = 1 << place.log_width, 1 << place.log_height
    across = width + min(place.beyond_right, height) if place.y else 0
    down = height + min(place.beyond_bottom, width) if place.x else 0
    if place.x:
        corner = at[-1 - stride] if place.y else at[-1]
    else:
        corner = at[-stride] if place.y else (picture.tools.peak + 1) >> 1
    above, left = edges.above + _CORNER, edges.left + _CORNER
    above[-1] = left[-1] = corner
    _gather(above, at - stride, 1, across, width + height + 2, corner)
    _gather(left, at - 1, stride, down, width + height + 2, corner)


@inline
def predict_direction(
    target: Samples, picture: Picture, edges: Edges, place: Node, direction: int
) -> None:
    """Clause 7. Planar, DC or angular prediction."""
    predict_intra(
        target,
        edges.above + _CORNER,
        edges.left + _CORNER,
        place.log_width,
        place.log_height,
        direction,
        picture.tools.peak,
    )


@inline
def _from_luma(
    target: Samples, picture: Picture, edges: Edges, layout: UnitLayout, place: Node, parity: int
) -> None:
    """Clause 7.4. Fit chroma to luma by least squares along the edges, and apply that inside."""
    shift_x, shift_y = picture.tools.shift_x, picture.tools.shift_y
    width, height = 1 << place.log_width, 1 << place.log_height
    x, y = place.x << shift_x, place.y << shift_y
    luma, stride = unit_samples(picture.planes[0], x, y, layout.field, parity)
    count = sum_luma = sum_chroma = sum_squares = sum_products = 0
    # The row above, and then the column on the left; each only if it is inside the picture.
    first = 0 if place.y else width
    end = width + height if place.x else width
    for index in range(first, end):
        if index < width:
            at = luma + ((index << shift_x) - (stride << shift_y))
            chroma = edges.above[_CORNER + index]
        else:
            at = luma + (((index - width) * stride << shift_y) - (1 << shift_x))
            chroma = edges.left[_CORNER + index - width]
        four = at[0] + at[shift_x] + at[shift_y * stride] + at[shift_y * stride + shift_x]
        count += 1
        sum_luma += four
        sum_chroma += chroma
        sum_squares += four * four
        sum_products += four * chroma
    # With no edge, mid-grey. Luma counts fourfold, so both have two more fraction bits.
    slope = 0
    offset = (picture.tools.peak + 1) << (MODEL_BITS + 1)
    if count:
        variance = count * sum_squares - sum_luma * sum_luma
        variance += count * count << picture.tools.depth >> 3  # damps the slope where luma is flat
        covariance = count * sum_products - sum_luma * sum_chroma
        slope = clamp(scale(covariance, 4 << MODEL_BITS, variance), -MAX_SLOPE, MAX_SLOPE)
        offset = ((sum_chroma << (MODEL_BITS + 2)) - slope * sum_luma) // count
        offset += 2 << MODEL_BITS  # a half, for rounding
    predict_from_luma(
        target, luma, stride, width, height, shift_x, shift_y, slope, offset, picture.tools.peak
    )


@kernel
def predict_unit(
    target: Samples, picture: Picture, modes: Modes, layout: UnitLayout, place: Node, parity: int
) -> None:
    """Clause 7. Into a scratch block."""
    edges = local(Edges)
    gather_edges(edges, picture, layout, place, parity)
    if layout.plane and modes.chroma_mode == ChromaMode.FROM_LUMA:
        _from_luma(target, picture, edges, layout, place, parity)
    else:
        planar = layout.plane > 0 and modes.chroma_mode == ChromaMode.PLANAR
        direction = PLANAR if planar else modes.cell.direction
        predict_direction(target, picture, edges, place, direction)
