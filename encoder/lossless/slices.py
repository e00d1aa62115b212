"""Decides and writes one slice. It needs only source frames, so any number can run at once."""

from ...common.buffers.picture_setup import FrameSet
from ...common.headers.records import FrameHeaderRecord, SequenceRecord
from ...common.lossless.filters import most_taps, place_all_taps
from ...common.lossless.layers import close_row, measure_gradients, open_row
from ...common.lossless.motion import code_motion
from ...common.lossless.samples import count_blocks
from ...common.lossless.slices import (
    choose_plane,
    code_check,
    code_plane,
    open_picture,
    open_plane,
    start_slice,
)
from ...common.lossless.state import (
    BLOCK_MODES,
    CELL,
    BlockMode,
    Layer,
    SliceCoding,
    layer_row,
)
from ...common.picture.state import sample_at
from ...common.syntax.coder import BIT, Role, finish_coder
from ...jit.language import U8, Ptr, inline, kernel, move_bytes
from .alphabet import choose_alphabet
from .modes import choose_patterns, find_exact_blocks, may_be_graphics
from .motion import search_motion
from .predictors import design_predictors, start_predictors
from .scale import design_scale, start_scale
from .state import SliceSearch

_BITS_PER_TAP = 3  # a rough cost of a weight


@kernel
def _load_samples(coding: SliceCoding, rows: int) -> None:
    """With the margins that a decoder will see. Rows past the last repeat it."""
    plane = coding.planes[coding.plane]
    for y in range(rows):
        source = sample_at(plane, 0, min(y, plane.height - 1))
        open_row(coding, Layer.SAMPLES, y)
        move_bytes(layer_row(coding, Layer.SAMPLES, y), source, 2 * plane.width)
        close_row(coding, Layer.SAMPLES, y)
        measure_gradients(coding, y)


@inline
def _choose_taps(coding: SliceCoding, search: SliceSearch) -> None:
    effort = search.effort
    counts = coding.model.tap_counts
    for layer in range(Layer.ERRORS):
        counts[layer] = most_taps(coding, layer)
    counts[Layer.SAMPLES] = effort.above_taps
    for reference in range(coding.reference_count):
        counts[Layer.PREDICTION + reference] = effort.reference_taps[reference]
    for layer in range(Layer.LUMA_ERRORS, Layer.BLUE_ERRORS + 1):
        counts[layer] = min(counts[layer], effort.error_taps)
    counts[Layer.MAGNITUDES] = effort.scale_taps
    place_all_taps(coding)


@kernel
def _design_filters(coding: SliceCoding, search: SliceSearch) -> None:
    """For whatever linear blocks there are."""
    coding.model.predictor_count = 0
    if count_blocks(coding, BlockMode.LINEAR, BLOCK_MODES):
        start_predictors(coding)
        start_scale(coding)
        design_predictors(coding, search)
        design_scale(coding, search)


@kernel
def _design_plane(coding: SliceCoding, search: SliceSearch) -> None:
    model = coding.model
    model.block_log = search.effort.block_log
    _choose_taps(coding, search)
    find_exact_blocks(coding)
    if count_blocks(coding, BlockMode.LINEAR, BlockMode.LINEAR):
        choose_alphabet(coding)
    _design_filters(coding, search)
    if model.predictor_count and may_be_graphics(coding):
        taps = model.predictor_count * model.predictor_taps.count + model.scale_taps.count
        if choose_patterns(coding, search, taps * _BITS_PER_TAP * BIT):
            _design_filters(coding, search)


@kernel
def encode_slice(
    coding: SliceCoding,
    search: SliceSearch,
    sequence: SequenceRecord,
    header: FrameHeaderRecord,
    frames: FrameSet,
    index: int,
    data: Ptr[U8],
    room: int,
) -> int:
    """Returns its size. If that is more than the `room`, the bytes are of no use."""
    coding.coder.role = Role.WRITE
    coding.coder.data = data
    coding.coder.size = room
    start_slice(coding, sequence)
    for order in range(header.picture_count):
        open_picture(coding, header, order, frames, index)
        wanted = max(search.effort.references, header.picture_count)  # a field of each parity
        coding.reference_count = min(coding.link_count, wanted)
        choose_plane(coding, 0)
        _load_samples(coding, coding.cell_rows * CELL)
        search_motion(coding, search.effort)
        code_motion(coding)
        for plane in range(coding.plane_count):
            open_plane(coding, plane)
            if plane:  # the luma is there from the motion search
                _load_samples(coding, coding.height)
            _design_plane(coding, search)
            code_plane(coding)
    code_check(coding)
    return finish_coder(coding.coder)
