"""What a plane's filters give, worked out for whole runs, since an encoder knows every sample."""

from ...common.lossless.distribution import (
    CERTAIN,
    chance_below,
    curve_of,
    inverses_of,
)
from ...common.lossless.filters import errors_of_run, first_row_filters, scales_of_run
from ...common.lossless.layers import close_row, open_row
from ...common.lossless.state import (
    MAX_SCALE,
    MEAN_BITS,
    RUN,
    SCALE_BITS,
    BlockMode,
    Layer,
    LinearFilter,
    SliceCoding,
    layer_row,
    modes_of_row,
)
from ...common.syntax.coder import BIT, CHANCE_BITS, log2_bits
from ...jit.language import I32, kernel, local, local_array
from ...jit.vectors import (
    clip,
    divide,
    lane_numbers,
    narrow,
    splat,
    store,
    where,
    widen,
)
from .least_squares import EMPHASIS_BITS
from .state import SliceSearch

TYPICAL_ERROR = 12  # emphasis brings every sample's expected error to this, well above rounding
_LEAST_SCALE_PER_STEP = 20  # in 64ths: below a third of a step, a smaller error saves few bits


@kernel
def measure_errors(coding: SliceCoding) -> None:
    """Fills the layers of errors and magnitudes, as coding will."""
    first_predictor = local(LinearFilter)
    first_row_filters(coding, first_predictor, local(LinearFilter))
    for y in range(coding.height):
        open_row(coding, Layer.MAGNITUDES, y)
        modes = modes_of_row(coding, y)
        for x in range(0, coding.width, RUN):
            index = modes[x // RUN] - BlockMode.LINEAR
            errors = splat(0, RUN)
            if index >= 0:
                predictor = coding.model.predictors[index] if y else first_predictor
                errors = errors_of_run(coding, layer_row(coding, Layer.SAMPLES, y) + x, predictor)
            store(layer_row(coding, Layer.ERRORS, y) + x, errors)
            store(layer_row(coding, Layer.MAGNITUDES, y) + x, abs(errors))
        close_row(coding, Layer.MAGNITUDES, y)


@kernel
def measure_scales(coding: SliceCoding, search: SliceSearch) -> None:
    """From the magnitudes. The first row, and the lanes past the last column, get no emphasis."""
    model = coding.model
    least = _LEAST_SCALE_PER_STEP << model.alphabet.step_log
    typical = widen(splat(TYPICAL_ERROR, RUN)) << (EMPHASIS_BITS + SCALE_BITS)
    for y in range(coding.height):
        modes = modes_of_row(coding, y)
        for x in range(0, coding.width, RUN):
            if modes[x // RUN] < BlockMode.LINEAR:
                continue
            samples = layer_row(coding, Layer.SAMPLES, y) + x
            scales = scales_of_run(coding, samples, model.scale_filter)
            emphases = narrow(divide(typical, widen(clip(scales, least, MAX_SCALE))))
            counted = lane_numbers(RUN) < (min(coding.width - x, RUN) if y else 0)
            store(search.scales + (y * coding.stride + x), scales)
            store(search.emphases + (y * coding.stride + x), where(counted, emphases, 0))


@kernel
def bits_of_run(coding: SliceCoding, x: int, y: int, shape: int) -> int:
    """By the measured errors."""
    scales = scales_of_run(
        coding, layer_row(coding, Layer.SAMPLES, y) + x, coding.model.scale_filter
    )
    inverses = local_array(I32, RUN)
    store(inverses, inverses_of(scales))
    curve = curve_of(shape)
    half_step = 1 << (coding.model.alphabet.step_log + MEAN_BITS - 1)
    errors = layer_row(coding, Layer.ERRORS, y) + x
    bits = 0
    for lane in range(min(RUN, coding.width - x)):
        chance = chance_below(curve, errors[lane] + half_step, inverses[lane])
        chance -= chance_below(curve, errors[lane] - half_step, inverses[lane])
        bits += CHANCE_BITS * BIT - log2_bits(min(chance + 1, CERTAIN - 1))
    return bits
