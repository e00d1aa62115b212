"""From a unit's levels to the residual that is added to its prediction."""

from enum import IntEnum

from ...jit.language import I16, U8, Table, clamp, inline, kernel, local_array
from ...jit.vectors import load, store, where
from ..dsp.blocks import BLOCK_AREA, Samples, add_residual, fill
from ..dsp.transform import (
    MAX_CODED,
    MAX_CODED_LOG,
    Basis,
    dequantise,
    flat_residual,
    half_step,
    inverse_transform,
)
from .state import MAX_QP, Cell, Node, Picture, Unit, is_intra
from .tree import UnitLayout, coded_logs

CODED_AREA = MAX_CODED * MAX_CODED + 64  # the most levels, and room for kernels that round up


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


KINDS = len(TransformKind)
DPCM_KINDS = len(DpcmKind)
PALETTE = KINDS  # a further kind, lossless or not: the levels are samples
PALETTE_LOG = 5  # of its longest side
KEEP = -1  # such a level leaves the prediction as it is
_LONGEST_DST_LOG = 4  # of a side along which intra luma usually takes the DST
# Across and down, for each `TransformKind`.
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
    """Clause 4.9. Whether a unit sends its kind."""
    small = max(place.log_width, place.log_height) <= MAX_CODED_LOG
    return picture.tools.lossless or (picture.tools.transform_choice and plane == 0 and small)


@inline
def bases(picture: Picture, cell: Cell, plane: int, place: Node, kind: int) -> tuple[int, int]:
    """Clause 8.3. The transform's basis across, and down."""
    if is_intra(cell) and has_choice(picture, plane, place):
        if kind == TransformKind.USUAL:
            across = Basis.DST if place.log_width <= _LONGEST_DST_LOG else Basis.DCT
            down = Basis.DST if place.log_height <= _LONGEST_DST_LOG else Basis.DCT
            return across, down
        if kind == TransformKind.OTHER:
            usually_dct = min(place.log_width, place.log_height) > _LONGEST_DST_LOG
            both = Basis.DST if usually_dct else Basis.DCT
            return both, both
    return _BASES[2 * kind], _BASES[2 * kind + 1]


@inline
def unit_step(picture: Picture, qp: int, plane: int, place: Node) -> int:
    """Clause 8.2."""
    if plane:
        qp = clamp(qp + picture.tools.chroma_qp_offset, 0, MAX_QP)
    return half_step(qp, picture.tools.depth, place.log_width, place.log_height)


@inline
def dpcm_prediction(residual: Samples, width: int, x: int, y: int, kind: int) -> int:
    """Clause 8.4. A lossless residual, as those left of it and above it predict it."""
    at = residual + (y * width + x)
    if kind == DpcmKind.NOTHING or x + y == 0:
        return 0
    left = at[-1] if x else at[-width]
    above = at[-width] if y else at[-1]
    if kind == DpcmKind.MEDIAN and x and y:
        return clamp(left + above - at[-width - 1], min(left, above), max(left, above))
    if kind == DpcmKind.WEAK:
        return (left + above + 2) >> 2
    return (left + above) >> 1


@inline
def _copy_colours(target: Samples, stride: int, colours: Samples, width: int, height: int) -> None:
    """Clause 8.1. A palette unit's samples replace the prediction, but for `KEEP`."""
    for y in range(height):
        for x in range(0, width, 4):
            at = target + (y * stride + x)
            run = load(colours + (y * width + x), 4)
            store(at, where(run > KEEP, run, load(at, 4)))


@inline
def decode_residual(
    residual: Samples,
    picture: Picture,
    cell: Cell,
    plane: int,
    place: Node,
    unit: Unit,
    levels: Samples,
) -> None:
    """Clause 8.3. Dequantise and transform a lossy unit's levels, into packed rows."""
    coefficients = local_array(I16, CODED_AREA)
    rows = (unit.rows + 1) & -2  # rounded up to even
    step = unit_step(picture, cell.qp, plane, place)
    dequantise(coefficients, levels, rows << coded_logs(place)[0], step)
    across, down = bases(picture, cell, plane, place, unit.kind)
    if unit.count == 1 and across == Basis.DCT and down == Basis.DCT:
        flat = flat_residual(coefficients[0], place.log_width, place.log_height)
        fill(residual, 1 << (place.log_width + place.log_height), flat)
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
    """Clause 8.1. Add a unit's residual to the prediction at `target`."""
    tools = picture.tools
    width, height = 1 << place.log_width, 1 << place.log_height
    residual = local_array(I16, BLOCK_AREA)
    if unit.kind == PALETTE:
        _copy_colours(target, stride, levels, width, height)
        return
    if tools.lossless:
        for y in range(height):
            for x in range(width):
                predicted = dpcm_prediction(residual, width, x, y, unit.kind)
                value = predicted + (levels[y * width + x] >> 1)
                residual[y * width + x] = clamp(value, -tools.peak, tools.peak)
    else:
        decode_residual(residual, picture, cell, layout.plane, place, unit, levels)
    add_residual(target, stride, residual, width, height, tools.peak)
