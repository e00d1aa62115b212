"""A slice's vectors, and the predictions that they fetch from each reference.

As in SVMC's modes, one vector serves every reference, scaled by the time between the pictures.
What is sent for each further reference is a correction, like dual prime's dmv.
"""

from ...jit.language import assign, clamp, inline, kernel, local, same
from ..dsp.blocks import Samples
from ..picture.motion.fetching import WHOLE_FRAME, Window, fetch
from ..picture.motion.filter_sets import FIXED_TAPS, Interpolation
from ..picture.state import AXIS_TAPS, FRACTION_BITS
from ..syntax.coder import (
    SIGNED_CONTEXTS,
    Element,
    code_bit,
    code_flag,
    code_signed,
    code_uniform,
    noted,
)
from .layers import extend_layer
from .state import (
    CELL,
    MACROBLOCK,
    PEAK,
    Layer,
    MotionVector,
    SliceCoding,
    layer_row,
    vector_at,
)

VECTOR_BITS = 2  # of fraction
MAX_VECTOR = 4095


@inline
def _median(left: int, above: int, corner: int) -> int:
    return clamp(left + above - corner, min(left, above), max(left, above))


@inline
def _from_neighbours(coding: SliceCoding, reference: int, column: int, row: int) -> tuple[int, int]:
    """Clause 12.4."""
    if column == 0 and row == 0:
        return 0, 0
    if column == 0 or row == 0:
        only = vector_at(coding, reference, max(column - 1, 0), max(row - 1, 0))
        return only.x, only.y
    left = vector_at(coding, reference, column - 1, row)
    above = vector_at(coding, reference, column, row - 1)
    corner = vector_at(coding, reference, column - 1, row - 1)
    return _median(left.x, above.x, corner.x), _median(left.y, above.y, corner.y)


@inline
def scaled_in_time(coding: SliceCoding, reference: int, component: int) -> int:
    """Clause 12.4. From the reference before this one."""
    distance = coding.references[reference].distance
    nearer = coding.references[reference - 1].distance
    return (2 * component * distance + nearer) // (2 * nearer)


@kernel
def predict_vector(
    coding: SliceCoding, predicted: MotionVector, reference: int, column: int, row: int
) -> None:
    """Clause 12.4. The neighbours' vector, changed as the nearer reference's has changed."""
    x, y = _from_neighbours(coding, reference, column, row)
    if reference > 0:
        nearer = vector_at(coding, reference - 1, column, row)
        usual_x, usual_y = _from_neighbours(coding, reference - 1, column, row)
        x += scaled_in_time(coding, reference, nearer.x - usual_x)
        y += scaled_in_time(coding, reference, nearer.y - usual_y)
    predicted.x = clamp(x, -MAX_VECTOR, MAX_VECTOR)
    predicted.y = clamp(y, -MAX_VECTOR, MAX_VECTOR)


@kernel
def _code_vector(coding: SliceCoding, reference: int, column: int, row: int, last: int) -> int:
    """Clause 12.4. Returns whether it differs from its prediction, as `last` says of the last."""
    coder = coding.coder
    vector = vector_at(coding, reference, column, row)
    predicted = local(MotionVector)
    predict_vector(coding, predicted, reference, column, row)
    moved = code_bit(
        coder, coding.contexts.moved[2 * reference + last], not same(vector, predicted)
    )
    x, y = predicted.x, predicted.y
    if moved:
        contexts = coding.contexts.vector + SIGNED_CONTEXTS * (reference > 0)
        x += code_signed(coder, contexts, vector.x - x)
        y += code_signed(coder, contexts, vector.y - y)
    vector.x = clamp(x, -MAX_VECTOR, MAX_VECTOR)
    vector.y = clamp(y, -MAX_VECTOR, MAX_VECTOR)
    return noted(coder, Element.VECTOR, moved)


@inline
def is_split(coding: SliceCoding, reference: int, column: int, row: int) -> bool:
    """Whether the four cells of the macroblock that starts here differ."""
    first = vector_at(coding, reference, column, row)
    alike = True
    for cell in range(1, 4):
        alike &= same(first, vector_at(coding, reference, column + (cell & 1), row + (cell >> 1)))
    return not alike


@inline
def spread_vector(coding: SliceCoding, reference: int, column: int, row: int) -> None:
    """From a macroblock's first cell to the other three."""
    first = vector_at(coding, reference, column, row)
    for cell in range(1, 4):
        assign(vector_at(coding, reference, column + (cell & 1), row + (cell >> 1)), first)


@kernel
def code_motion(coding: SliceCoding) -> None:
    """Clause 12.4. `motion`."""
    coder = coding.coder
    count = code_uniform(coder, coding.reference_count, coding.link_count + 1)
    coding.reference_count = noted(coder, Element.REFERENCE, count)
    for reference in range(count):
        moved = 0
        for row in range(0, coding.cell_rows, 2):
            for column in range(0, coding.cell_columns, 2):
                split = is_split(coding, reference, column, row)
                split = code_flag(coder, Element.SPLIT, coding.contexts.split[reference], split)
                for cell in range(4 if split else 1):
                    moved = _code_vector(
                        coding, reference, column + (cell & 1), row + (cell >> 1), moved
                    )
                if not split:
                    spread_vector(coding, reference, column, row)


@kernel
def fetch_square(
    coding: SliceCoding,
    target: Samples,
    stride: int,
    reference: int,
    x: int,
    y: int,
    side: int,
    vector: MotionVector,
) -> None:
    """Clause 12.4. The current plane's part of a square of luma samples."""
    source = coding.references[reference]
    shift_x = coding.shift_x if coding.plane else 0
    shift_y = coding.shift_y if coding.plane else 0
    taps = Interpolation.FOUR_TAP if coding.plane else Interpolation.EIGHT_TAP
    window = local(Window)
    window.x, window.y = x >> shift_x, (source.top + y) >> shift_y
    window.width, window.height = side >> shift_x, side >> shift_y
    window.peak = PEAK
    window.across = window.down = FIXED_TAPS + taps * AXIS_TAPS
    across = vector.x << (FRACTION_BITS - VECTOR_BITS) >> shift_x
    down = (vector.y << (FRACTION_BITS - VECTOR_BITS) >> shift_y) + source.parity_offset
    fetch(target, stride, window, source.planes[coding.plane], WHOLE_FRAME, across, down)


@kernel
def compensate(coding: SliceCoding, reference: int) -> None:
    """Clause 12.4. Fills one layer of predictions for the current plane."""
    layer = Layer.PREDICTION + reference
    shift_x = coding.shift_x if coding.plane else 0
    shift_y = coding.shift_y if coding.plane else 0
    for top in range(0, coding.cell_rows, 2):
        for left in range(0, coding.cell_columns, 2):
            split = is_split(coding, reference, left, top)
            for cell in range(4 if split else 1):
                column, row = left + (cell & 1), top + (cell >> 1)
                x, y = column * CELL, row * CELL
                target = layer_row(coding, layer, y >> shift_y) + (x >> shift_x)
                vector = vector_at(coding, reference, column, row)
                side = CELL if split else MACROBLOCK
                fetch_square(coding, target, coding.stride, reference, x, y, side, vector)
    extend_layer(coding, layer)
