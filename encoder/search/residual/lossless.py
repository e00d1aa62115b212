"""The levels of a lossless unit."""

from ....common.dsp.blocks import Samples
from ....common.picture.residual import DPCM_KINDS, dpcm_prediction
from ....common.picture.state import Unit
from ....common.syntax.block.blocks import shape_of
from ....common.syntax.block.levels import Shape
from ....common.syntax.coder import BIT
from ....jit.language import bit_length, kernel, local
from ..state import Search, plane_weight
from .quantiser import measure_extent
from .target import TargetUnit


@kernel
def lossless_cost(
    search: Search, target: TargetUnit, residual: Samples, unit: Unit, levels: Samples
) -> float:
    """Choose the guess that leaves the least. The cost cancels the error that callers count."""
    width = 1 << target.place.log_width
    height = 1 << target.place.log_height
    shape = local(Shape)
    least = 1 << 40
    for kind in range(DPCM_KINDS):
        bits = 0
        for y in range(height):
            for x in range(width):
                left = residual[y * width + x] - dpcm_prediction(residual, width, x, y, kind)
                bits += bit_length(left * left)
        if bits < least:
            least = bits
            unit.kind = kind
    energy = 0
    for y in range(height):
        for x in range(width):
            value = residual[y * width + x]
            levels[y * width + x] = 2 * (value - dpcm_prediction(residual, width, x, y, unit.kind))
            energy += value * value
    shape_of(shape, search.coding.picture, target.layout.plane, target.place, unit.kind)
    measure_extent(unit, shape, levels)
    bits = BIT * (least // 2 + 2 * width * height) if unit.count else 0
    return search.lambdas.rd * bits - energy * plane_weight(search, target.layout.plane)
