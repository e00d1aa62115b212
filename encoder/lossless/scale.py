"""Designs the filter that predicts the size of a plane's errors, and picks their curve's shape."""

from ...common.lossless.distribution import SHAPE_COUNT
from ...common.lossless.filters import ONE, SCALE_LEFT, SCALE_SHIFT, measure_length
from ...common.lossless.layers import CONSTANT
from ...common.lossless.samples import count_blocks
from ...common.lossless.state import (
    BLOCK_MODES,
    MAX_WEIGHT,
    RUN,
    WEIGHT_BITS,
    BlockMode,
    Layer,
    SliceCoding,
    block_columns,
    layer_row,
    modes_of_row,
)
from ...jit.language import clear, inline, kernel
from ...jit.vectors import load, splat
from .least_squares import finish_run, put_run, solve, start_moments
from .measures import bits_of_run
from .predictors import is_sampled, samples_in
from .state import SliceSearch

_FIRST_TAPS = 16  # the nearest magnitudes, whose mean is the first scale
_FIRST_SHAPE = 3
_NARROWING_STEP = 4  # in 64ths of the step between two values
_MOST_NARROWINGS = 6


@kernel
def start_scale(coding: SliceCoding) -> None:
    model = coding.model
    clear(model.scale_filter)
    taps = min(SCALE_LEFT + model.tap_counts[Layer.MAGNITUDES], _FIRST_TAPS)
    for tap in range(taps):
        model.scale_filter.weights[tap] = ONE // taps
    measure_length(model.scale_filter)


@inline
def _linear_samples(coding: SliceCoding) -> int:
    return samples_in(coding, count_blocks(coding, BlockMode.LINEAR, BLOCK_MODES))


@kernel
def _fit_scale(coding: SliceCoding, search: SliceSearch) -> None:
    template = coding.model.scale_taps
    moments = search.moments
    samples = _linear_samples(coding)
    spacing = max(samples // search.effort.scale_samples, 1)
    start_moments(moments, template.count)
    for y in range(coding.height):
        modes = modes_of_row(coding, y)
        for column in range(block_columns(coding)):
            if modes[column] < BlockMode.LINEAR or not is_sampled(column, y, spacing):
                continue
            place = layer_row(coding, Layer.SAMPLES, y) + column * RUN
            emphases = load(search.emphases + (y * coding.stride + column * RUN), RUN)
            for tap in range(template.count + 1):
                is_target = tap == template.count
                offset = (
                    Layer.MAGNITUDES * coding.layer_size if is_target else template.offsets[tap]
                )
                put_run(moments, tap, load(place + offset, RUN), splat(0, RUN), emphases)
            finish_run(moments)
    solve(moments, coding.model.scale_filter, samples)
    measure_length(coding.model.scale_filter)


@kernel
def _sampled_bits(coding: SliceCoding, spacing: int, shape: int) -> int:
    bits = 0
    for y in range(coding.height):
        modes = modes_of_row(coding, y)
        for column in range(block_columns(coding)):
            if modes[column] >= BlockMode.LINEAR and is_sampled(column, y, spacing):
                bits += bits_of_run(coding, column * RUN, y, shape)
    return bits


@inline
def _choose_shape(coding: SliceCoding, spacing: int) -> int:
    """Walks from the usual shape for as long as that saves bits. Returns the sampled bits."""
    model = coding.model
    model.shape = _FIRST_SHAPE
    least = _sampled_bits(coding, spacing, model.shape)
    for direction in range(1, -2, -2):
        while 0 <= model.shape + direction < SHAPE_COUNT:
            bits = _sampled_bits(coding, spacing, model.shape + direction)
            if bits >= least:
                break
            least = bits
            model.shape += direction
        if model.shape != _FIRST_SHAPE:
            break
    return least


@inline
def _narrow_scales(coding: SliceCoding, spacing: int, least: int) -> None:
    """Errors include the rounding of samples to whole values, which the curve must leave out."""
    model = coding.model
    scale_filter = model.scale_filter
    precision = 1 << (WEIGHT_BITS - scale_filter.precision)
    wanted = (_NARROWING_STEP << model.alphabet.step_log << SCALE_SHIFT) // CONSTANT
    step = max(wanted & -precision, precision)
    constant = scale_filter.weights + (model.scale_taps.count - 1)
    scale_filter.length = model.scale_taps.count
    for _ in range(min(_MOST_NARROWINGS, (constant[0] + MAX_WEIGHT) // step)):
        constant[0] -= step
        bits = _sampled_bits(coding, spacing, model.shape)
        if bits >= least:
            constant[0] += step
            break
        least = bits


@kernel
def design_scale(coding: SliceCoding, search: SliceSearch) -> None:
    """For measured errors and scales."""
    _fit_scale(coding, search)
    spacing = max(_linear_samples(coding) // search.effort.shape_samples, 1)
    _narrow_scales(coding, spacing, _choose_shape(coding, spacing))
