"""The unit whose residual is being decided, as transforms, palettes and lossless coding see it."""

from ....common.dsp.blocks import Samples, subtract
from ....common.picture.intra import unit_samples
from ....common.picture.state import Cell, Node
from ....common.picture.tree import UnitLayout
from ....common.syntax.block.blocks import code_kind
from ....jit.language import Record, inline
from ..state import Search


class TargetUnit(Record):
    """One unit of the scratch block, and its prediction."""

    layout: UnitLayout
    place: Node
    parity: int
    index: int
    previous: bool  # the unit before has levels
    prediction: Samples
    stride: int


@inline
def load_residual(residual: Samples, search: Search, target: TargetUnit) -> None:
    place, layout = target.place, target.layout
    source, stride = unit_samples(
        search.inputs.source[layout.plane], place.x, place.y, layout.field, target.parity
    )
    subtract(
        residual,
        source,
        stride,
        target.prediction,
        target.stride,
        1 << place.log_width,
        1 << place.log_height,
    )


@inline
def kind_bits(search: Search, cell: Cell, target: TargetUnit, kind: int) -> int:
    search.coding.coder.bits = 0
    code_kind(search.coding, cell, target.layout.plane, target.place, kind)
    return search.coding.coder.bits
