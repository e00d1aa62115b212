"""From a unit's levels to the residual that is added to its prediction."""

from enum import IntEnum

from ...jit.language import I16, U8, Table, clamp, inline, kernel, local_array
from ...jit.vectors import load, store, where
from ..dsp.blocks import BLOCK_AREA, Samples, add_residual, fill
from ..dsp.transform import Basis, dequantise, flat_residual, half_step, inverse_transform
from .state import MAX_QP, Cell, Mode, Node, Picture, Unit
from .tree import UnitLayout, coded_logs

CODED_AREA = 1024 + 64  # levels of the largest unit, and room for kernels that round up


class TransformKind(IntEnum):
    """A unit's transform. Only luma units of at most 32×32 have a choice."""

    USUAL = 0  # DCT, except that intra luma takes the DST along sides of 4 to 16
    IDENTITY = 1
    OTHER = 2  # intra: DCT; inter: DST
    FLIPPED_ACROSS = 3
    FLIPPED_DOWN = 4
    FLIPPED_BOTH = 5


class DpcmKind(IntEnum):
    """The kinds of a lossless unit: how each residual is predicted from those before it."""

    NOTHING = 0
    MEAN = 1  # of left and above
    MEDIAN = 2  # of left, above, and left + above - corner
    WEAK = 3  # a quarter of left + above


KINDS, GUESSES = len(TransformKind), len(DpcmKind)
PALETTE = KINDS  # a further kind, lossless or not: the levels are samples
PALETTE_LOG = 5  # of its longest side
KEEP = -1  # such a level leaves the prediction as it is
_BASES = Table(
    U8,
    [
        (Basis.DCT, Basis.DCT),
        (Basis.IDENTITY, Basis.IDENTITY),
        (Basis.DST, Basis.DST),
        (Basis.FLIPPED_DST, Basis.DST),
        (Basis.DST, Basis.FLIPPED_DST),
        (Basis.FLIPPED_DST, Basis.FLIPPED_DST),
    ],
)


@inline
def has_choice(picture: Picture, plane: int, place: Node) -> bool:
    small = max(place.log_width, place.log_height) <= 5
    return picture.tools.lossless or (picture.tools.transform_choice and plane == 0 and small)


@inline
def bases(picture: Picture, cell: Cell, plane: int, place: Node, kind: int) -> tuple[int, int]:
    if cell.motion.mode == Mode.INTRA and has_choice(picture, plane, place):
        if kind == TransformKind.USUAL:
            across = Basis.DST if place.log_width <= 4 else Basis.DCT
            return across, Basis.DST if place.log_height <= 4 else Basis.DCT
        if kind == TransformKind.OTHER:
            both = Basis.DST if min(place.log_width, place.log_height) > 4 else Basis.DCT
            return both, both
    return _BASES[2 * kind], _BASES[2 * kind + 1]


@inline
def unit_step(picture: Picture, qp: int, plane: int, place: Node) -> int:
    qp = clamp(qp + picture.tools.chroma_qp_offset, 0, MAX_QP) if plane else qp
    return half_step(qp, picture.tools.depth, place.log_width, place.log_height)


@inline
def guess(residual: Samples, width: int, x: int, y: int, kind: int) -> int:
    at = residual + (y * width + x)
    if kind == DpcmKind.NOTHING or x + y == 0:
        return 0
    left, above = at[-1] if x else at[-width], at[-width] if y else at[-1]
    if kind == DpcmKind.MEDIAN and x and y:
        return clamp(left + above - at[-width - 1], min(left, above), max(left, above))
    return (left + above + 2) >> 2 if kind == DpcmKind.WEAK else (left + above) >> 1


@inline
def _copy_colours(target: Samples, stride: int, colours: Samples, width: int, height: int) -> None:
    for y in range(height):
        for x in range(0, width, 4):
            at, run = target + (y * stride + x), load(colours + (y * width + x), 4)
            store(at, where(run > KEEP, run, load(at, 4)))


@kernel
def add_unit(
    target: Samples,
    stride: int,
    picture: Picture,
    cell: Cell,
    layout: UnitLayout,
    place: Node,
    unit: Unit,
    levels: Samples,
) -> None:
    tools, width, height = picture.tools, 1 << place.log_width, 1 << place.log_height
    residual = local_array(I16, BLOCK_AREA)
    if unit.kind == PALETTE:
        _copy_colours(target, stride, levels, width, height)
        return
    if tools.lossless:
        for y in range(height):
            for x in range(width):
                value = (levels[y * width + x] >> 1) + guess(residual, width, x, y, unit.kind)
                residual[y * width + x] = clamp(value, -tools.peak, tools.peak)
    else:
        coefficients, rows = local_array(I16, CODED_AREA), (unit.rows + 1) & -2
        step = unit_step(picture, cell.qp, layout.plane, place)
        dequantise(coefficients, levels, rows << coded_logs(place)[0], step)
        across, down = bases(picture, cell, layout.plane, place, unit.kind)
        if unit.count == 1 and across == Basis.DCT and down == Basis.DCT:
            flat = flat_residual(coefficients[0], place.log_width, place.log_height)
            fill(residual, width * height, flat)
        else:
            inverse_transform(
                residual,
                coefficients,
                place.log_width,
                place.log_height,
                across,
                down,
                unit.columns,
                rows,
            )
    add_residual(target, stride, residual, width, height, tools.peak)
