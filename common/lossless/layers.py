"""Fills the layers that follow from others, and the margins that stand for clamped coordinates."""

from ...jit.language import inline, kernel, move_bytes
from ...jit.vectors import load, splat, store
from ..dsp.blocks import Samples
from ..picture.state import sample_at
from .state import MARGIN, ROWS_ABOVE, ROWS_BELOW, RUN, Layer, SliceCoding, layer_row

FIRST_SAMPLE = 512  # stands to the left of a slice's first row, and above it
FIRST_MAGNITUDE = 64
CONSTANT = 64
_GUIDE_FACTOR = 40503


@inline
def _copy_with_margins(coding: SliceCoding, target: Samples, source: Samples) -> None:
    move_bytes(target - MARGIN, source - MARGIN, 2 * (coding.width + 2 * MARGIN))


@inline
def _extend_right(coding: SliceCoding, row: Samples) -> None:
    store(row + coding.width, splat(row[coding.width - 1], MARGIN))


@kernel
def extend_layer(coding: SliceCoding, layer: int) -> None:
    """Clause 12.6. Repeats a finished layer's edges into its margins."""
    for y in range(coding.height):
        row = layer_row(coding, layer, y)
        store(row - MARGIN, splat(row[0], MARGIN))
        _extend_right(coding, row)
    first = layer_row(coding, layer, 0)
    last = layer_row(coding, layer, coding.height - 1)
    for step in range(1, ROWS_BELOW + 1):
        _copy_with_margins(coding, first - step * coding.stride, first)
        _copy_with_margins(coding, last + step * coding.stride, last)


@kernel
def fill_layer(coding: SliceCoding, layer: int, first: int, end: int, value: int) -> None:
    """These rows, with their margins."""
    for y in range(first, end):
        for x in range(-MARGIN, coding.width + MARGIN, RUN):
            store(layer_row(coding, layer, y) + x, splat(value, RUN))


@kernel
def open_row(coding: SliceCoding, layer: int, y: int) -> None:
    """Clause 12.6. In a layer that grows row by row, the value above a row stands to its left."""
    row = layer_row(coding, layer, y)
    if y == 0:
        first = FIRST_SAMPLE if layer == Layer.SAMPLES else FIRST_MAGNITUDE
        fill_layer(coding, layer, -ROWS_ABOVE, 0, first)
    store(row - MARGIN, splat(row[-coding.stride], MARGIN))


@kernel
def close_row(coding: SliceCoding, layer: int, y: int) -> None:
    """Clause 12.6. Once the first row is complete, it stands for all the rows above it."""
    row = layer_row(coding, layer, y)
    _extend_right(coding, row)
    for step in range(1, ROWS_ABOVE + 1 if y == 0 else 0):
        _copy_with_margins(coding, row - step * coding.stride, row)


@kernel
def measure_gradients(coding: SliceCoding, y: int) -> None:
    """Clause 12.6. Of a closed row of samples."""
    samples = layer_row(coding, Layer.SAMPLES, y)
    gradients = layer_row(coding, Layer.GRADIENTS, y)
    open_row(coding, Layer.GRADIENTS, y)
    for x in range(0, coding.width, RUN):
        here = load(samples + x, RUN)
        across = abs(here - load(samples + (x - 1), RUN))
        down = abs(here - load(samples + (x - coding.stride), RUN))
        store(gradients + x, across + down)
    close_row(coding, Layer.GRADIENTS, y)


@kernel
def measure_texture(coding: SliceCoding) -> None:
    """Clause 12.6. How far each sample of the first prediction stands out from its neighbours."""
    for y in range(coding.height):
        for x in range(0, coding.width, RUN):
            at = layer_row(coding, Layer.PREDICTION, y) + x
            beside = load(at - 1, RUN) + load(at + 1, RUN)
            around = beside + load(at - coding.stride, RUN) + load(at + coding.stride, RUN)
            store(layer_row(coding, Layer.TEXTURE, y) + x, abs(load(at, RUN) * 4 - around))
    extend_layer(coding, Layer.TEXTURE)


@kernel
def keep_errors(coding: SliceCoding, layer: int, shift_x: int, shift_y: int) -> None:
    """Clause 12.6. The last plane's errors, averaged down to the current plane's size."""
    for y in range(coding.height):
        upper = layer_row(coding, Layer.ERRORS, y << shift_y)
        lower = upper + shift_y * coding.stride
        kept = layer_row(coding, layer, y)
        for x in range(coding.width):
            left = x << shift_x
            right = left + shift_x
            kept[x] = (upper[left] + upper[right] + lower[left] + lower[right]) >> 2
    extend_layer(coding, layer)


@inline
def _guide_at(coding: SliceCoding, x: int, y: int) -> int:
    guide = sample_at(coding.planes[1], x, y)[0] if coding.plane == 2 else 0
    for down in range(1 << coding.shift_y):
        luma = sample_at(coding.planes[0], x << coding.shift_x, (y << coding.shift_y) + down)
        for across in range(1 << coding.shift_x):
            guide = (guide * _GUIDE_FACTOR + luma[across]) & 0xFFFFFFFF
    return (guide * _GUIDE_FACTOR >> 8) & 0x7FFF


@kernel
def make_guide(coding: SliceCoding) -> None:
    """Clause 12.7. In graphics, the same luma nearly always has the same colour."""
    for y in range(coding.height):
        row = layer_row(coding, Layer.GUIDE, y)
        for x in range(coding.width):
            row[x] = _guide_at(coding, x, y) if coding.plane else 0
    extend_layer(coding, Layer.GUIDE)
