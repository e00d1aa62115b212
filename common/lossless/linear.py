"""Codes a run of linearly predicted samples.

A reader must wait for each sample before it can predict the next. A writer knows them all, so it
works out the same means and scales for the whole run at once.
"""

from ...jit.language import I32, Const, Ptr, clamp, inline, kernel, local, local_array
from ...jit.vectors import store
from ..dsp.blocks import Samples
from ..syntax.coder import Coder, Role, hand_over
from .distribution import curve_of, inverses_of, read_sample, write_sample
from .filters import (
    MEAN_ROUNDING,
    MEAN_SHIFT,
    PREDICTOR_LEFT,
    SCALE_LEFT,
    SCALE_SHIFT,
    errors_of_run,
    scales_of_run,
    weigh_run,
)
from .state import (
    MAX_SCALE,
    MEAN_BITS,
    MIN_SCALE,
    PEAK,
    RUN,
    Layer,
    LinearFilter,
    SliceCoding,
    Template,
)


@inline
def _weigh_known(sums: Ptr[I32], place: Samples, template: Template, filter: LinearFilter) -> None:
    """All the taps that lie outside the sample's own row, for a whole run at once."""
    low, high = weigh_run(place, template, filter, template.left)
    store(sums, low)
    store(sums + RUN // 2, high)


@inline
def _sum_for(sums: Ptr[I32], lane: int, row: Samples, filter: LinearFilter, left: Const) -> int:
    """Adds the taps to the left. The nearest comes last, since it is the last to be known."""
    total = sums[(lane & 3) | (lane & 4) << 1 | (lane & 8) >> 1]  # undoes the order of `zip_low`
    for tap in range(left - 1, -1, -1):
        total += filter.weights[tap] * row[lane - 1 - tap]
    return total


@inline
def _read_run(
    coding: SliceCoding,
    samples: Samples,
    count: int,
    predictor: LinearFilter,
    scale_filter: LinearFilter,
) -> None:
    """Clause 12.6."""
    model = coding.model
    shape = model.shape
    errors = samples + Layer.ERRORS * coding.layer_size
    magnitudes = samples + Layer.MAGNITUDES * coding.layer_size
    means = local_array(I32, RUN)
    scales = local_array(I32, RUN)
    _weigh_known(means, samples, model.predictor_taps, predictor)
    _weigh_known(scales, samples, model.scale_taps, scale_filter)
    coder = local(Coder)  # which can stay in registers
    hand_over(coder, coding.coder)
    for lane in range(count):
        mean = _sum_for(means, lane, samples, predictor, PREDICTOR_LEFT)
        mean = clamp((mean + MEAN_ROUNDING) >> MEAN_SHIFT, 0, PEAK << MEAN_BITS)
        scale = _sum_for(scales, lane, magnitudes, scale_filter, SCALE_LEFT) >> SCALE_SHIFT
        scale = clamp(scale, 0, MAX_SCALE - MIN_SCALE) + MIN_SCALE
        sample = read_sample(coder, model.alphabet, shape, mean, scale)
        error = (sample << MEAN_BITS) - mean
        samples[lane] = sample
        errors[lane] = error
        magnitudes[lane] = abs(error)
    hand_over(coding.coder, coder)


@inline
def _write_run(
    coding: SliceCoding,
    samples: Samples,
    count: int,
    predictor: LinearFilter,
    scale_filter: LinearFilter,
) -> None:
    """Clause 12.6."""
    errors = samples + Layer.ERRORS * coding.layer_size
    run_errors = errors_of_run(coding, samples, predictor)
    store(errors, run_errors)
    store(samples + Layer.MAGNITUDES * coding.layer_size, abs(run_errors))
    inverses = local_array(I32, RUN)
    store(inverses, inverses_of(scales_of_run(coding, samples, scale_filter)))
    curve = curve_of(coding.model.shape)
    coder = local(Coder)
    hand_over(coder, coding.coder)
    for lane in range(count):
        mean = (samples[lane] << MEAN_BITS) - errors[lane]
        write_sample(coder, coding.model.alphabet, curve, mean, inverses[lane], samples[lane])
    hand_over(coding.coder, coder)


@kernel
def code_linear_run(
    coding: SliceCoding, samples: Samples, count: int, predictor: LinearFilter, scale: LinearFilter
) -> None:
    """Clause 12.6. `linear_sample`, for each of a run."""
    if coding.coder.role == Role.READ:
        _read_run(coding, samples, count, predictor, scale)
    else:
        _write_run(coding, samples, count, predictor, scale)
