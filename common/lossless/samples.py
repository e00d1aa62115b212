"""Codes the samples of one plane of a slice, row by row."""

from ...jit.language import inline, kernel, local
from ...jit.vectors import load, splat, store
from ..dsp.blocks import Samples
from ..syntax.coder import Element, noted
from .filters import first_row_filters
from .layers import close_row, measure_gradients, open_row
from .linear import code_linear_run
from .patterns import code_pattern_run, start_patterns
from .state import (
    RUN,
    BlockMode,
    Layer,
    LinearFilter,
    SliceCoding,
    block_columns,
    block_rows,
    layer_row,
    modes_of_row,
)


@inline
def _fill_exact_run(coding: SliceCoding, samples: Samples, mode: int) -> None:
    """Clause 12.6. Flat and copied blocks send no samples."""
    if mode == BlockMode.FLAT:
        store(samples, splat(samples[-1], RUN))
    else:
        moved = samples + (Layer.PREDICTION + mode - BlockMode.COPY) * coding.layer_size
        store(samples, load(moved, RUN) & (-1 << coding.spare_bits))
    store(samples + Layer.MAGNITUDES * coding.layer_size, splat(0, RUN))


@kernel
def count_blocks(coding: SliceCoding, first_mode: int, last_mode: int) -> int:
    count = 0
    for block in range(block_rows(coding) * block_columns(coding)):
        count += first_mode <= coding.modes[block] <= last_mode
    return count


@kernel
def code_samples(coding: SliceCoding) -> None:
    """Clause 12.6. `plane_samples`. A writer finds them in the layer that a reader fills."""
    model = coding.model
    first_predictor = local(LinearFilter)
    first_scale = local(LinearFilter)
    if model.predictor_count:
        first_row_filters(coding, first_predictor, first_scale)
    if count_blocks(coding, BlockMode.PATTERN, BlockMode.PATTERN):
        start_patterns(coding)
    for y in range(coding.height):
        open_row(coding, Layer.SAMPLES, y)
        open_row(coding, Layer.MAGNITUDES, y)
        modes = modes_of_row(coding, y)
        for x in range(0, coding.width, RUN):
            mode = modes[x // RUN]
            samples = layer_row(coding, Layer.SAMPLES, y) + x
            count = min(RUN, coding.width - x)
            store(layer_row(coding, Layer.ERRORS, y) + x, splat(0, RUN))
            if mode == BlockMode.PATTERN:
                code_pattern_run(coding, x, y, count)
            elif mode < BlockMode.LINEAR:
                _fill_exact_run(coding, samples, mode)
            elif y == 0:
                code_linear_run(coding, samples, count, first_predictor, first_scale)
            else:
                predictor = model.predictors[mode - BlockMode.LINEAR]
                code_linear_run(coding, samples, count, predictor, model.scale_filter)
        close_row(coding, Layer.SAMPLES, y)
        close_row(coding, Layer.MAGNITUDES, y)
        measure_gradients(coding, y)
    noted(coding.coder, Element.SAMPLES, coding.plane)
