"""The unit whose residual is being decided, as transforms, palettes and lossless coding see it."""

from ....common.dsp.blocks import Samples, subtract
from ....common.picture.intra import unit_samples
from ....common.picture.state import Cell, Node, Picture, Plane
from ....common.picture.tree import UnitLayout, lay_out, place_unit
from ....common.syntax.block.blocks import code_kind, code_rotation
from ....jit.language import Record, inline
from ..state import Search


class TargetUnit(Record):
    """One unit of the scratch block, and its prediction."""

    layout: UnitLayout
    place: Node
    parity: int
    index: int
    previous: bool  # the unit before has levels
    rotation: int  # of joint chroma, that a Cb unit would send
    prediction: Samples
    stride: int


@inline
def start_plane(target: TargetUnit, picture: Picture, node: Node, cell: Cell, plane: int) -> None:
    """Lay out one plane of a block. Its first unit follows the plane before."""
    lay_out(target.layout, picture, node, cell, plane)
    target.rotation = 0
    target.previous = plane > 0 and (cell.coded >> (plane - 1)) & 1 != 0


@inline
def move_to_unit(target: TargetUnit, index: int) -> None:
    target.index = index
    target.parity = place_unit(target.place, target.layout, index)


@inline
def samples_of(target: TargetUnit, plane: Plane) -> tuple[Samples, int]:
    """Where the unit lies in a plane, and the stride of its rows."""
    return unit_samples(plane, target.place.x, target.place.y, target.layout.field, target.parity)


@inline
def load_residual(residual: Samples, search: Search, target: TargetUnit) -> None:
    source, stride = samples_of(target, search.inputs.source[target.layout.plane])
    width, height = 1 << target.place.log_width, 1 << target.place.log_height
    subtract(residual, source, stride, target.prediction, target.stride, width, height)


@inline
def kind_bits(search: Search, cell: Cell, target: TargetUnit, kind: int) -> int:
    search.coding.coder.bits = 0
    code_kind(search.coding, cell, target.layout.plane, target.place, kind)
    code_rotation(search.coding, cell, target.layout.plane, target.rotation)
    return search.coding.coder.bits
