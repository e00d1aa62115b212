"""Linear filters over the layers: where their taps lie, and their sums for a run of samples."""

from ...jit.language import I8, U8, Table, clamp, clear, inline, kernel
from ...jit.vectors import Vector, clip, dot_pairs, load, load_pair, pack, splat, zip_high, zip_low
from ..dsp.blocks import Samples
from .state import (
    MAX_PREDICTIONS,
    MAX_SCALE,
    MAX_TAPS,
    MEAN_BITS,
    MIN_SCALE,
    PEAK,
    RUN,
    SCALE_BITS,
    WEIGHT_BITS,
    Layer,
    LinearFilter,
    SliceCoding,
    Template,
)

PREDICTOR_LEFT, SCALE_LEFT = 8, 4  # taps in the sample's own row
ANCHOR = PREDICTOR_LEFT  # the tap just above the sample, whose weight is not sent
ONE = 1 << WEIGHT_BITS
MEAN_SHIFT = WEIGHT_BITS - MEAN_BITS
MEAN_ROUNDING = 1 << MEAN_SHIFT >> 1
SCALE_SHIFT = WEIGHT_BITS + MEAN_BITS - SCALE_BITS

# Taps as (x, y), in the order in which a filter takes them up. `ABOVE` reaches further along the
# rows than up, because tape's noise and blur run along its lines.
ABOVE = (
    (0, -1), (-1, -1), (1, -1), (0, -2), (-2, -1), (2, -1), (-1, -2), (1, -2), (-3, -1), (3, -1),
    (-2, -2), (2, -2), (0, -3), (-4, -1), (4, -1), (-1, -3), (1, -3), (-3, -2), (3, -2), (-5, -1),
    (5, -1), (-2, -3), (2, -3), (0, -4), (-4, -2), (4, -2),
)  # fmt: skip
AROUND = (
    (0, 0), (-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, -1), (-1, 1), (1, 1), (-2, 0), (2, 0),
    (0, -2), (0, 2), (-2, -1), (2, -1), (-1, -2), (1, -2), (-2, 1), (2, 1), (-3, 0), (3, 0),
)  # fmt: skip
_ABOVE_TAPS, _AROUND_TAPS = Table(I8, ABOVE), Table(I8, AROUND)
_MOST_TAPS = Table(U8, [len(ABOVE), *[len(AROUND)] * MAX_PREDICTIONS, 5, 5, len(ABOVE), 6, 9, 1])


@kernel
def most_taps(coding: SliceCoding, layer: int) -> int:
    """Clause 12.5. None, in a layer that this plane lacks."""
    if Layer.PREDICTION + coding.reference_count <= layer < Layer.LUMA_ERRORS:
        return 0
    if layer == Layer.TEXTURE and coding.reference_count == 0:
        return 0
    if Layer.LUMA_ERRORS + coding.plane <= layer <= Layer.BLUE_ERRORS:
        return 0
    return _MOST_TAPS[layer]


@kernel
def _place_taps(coding: SliceCoding, template: Template, left: int, first: int, end: int) -> None:
    """Clause 12.6. `left` taps in the `first` layer, and then those of each layer up to `end`."""
    clear(template)
    for tap in range(left):
        template.offsets[tap] = first * coding.layer_size - 1 - tap
    count = left
    for layer in range(first, end):
        is_growing = layer == Layer.SAMPLES or Layer.MAGNITUDES <= layer <= Layer.GRADIENTS
        places = _ABOVE_TAPS + 0 if is_growing else _AROUND_TAPS + 0
        for tap in range(coding.model.tap_counts[layer]):
            x, y = places[2 * tap], places[2 * tap + 1]
            template.offsets[count] = layer * coding.layer_size + y * coding.stride + x
            count += 1
    template.left = left
    template.count = count


@kernel
def place_all_taps(coding: SliceCoding) -> None:
    """Clause 12.6."""
    model = coding.model
    _place_taps(coding, model.predictor_taps, PREDICTOR_LEFT, Layer.SAMPLES, Layer.MAGNITUDES)
    _place_taps(coding, model.scale_taps, SCALE_LEFT, Layer.MAGNITUDES, Layer.ERRORS)


@inline
def sample_tap_count(coding: SliceCoding) -> int:
    """A predictor's first taps read samples, and the rest errors."""
    counts = coding.model.tap_counts
    return coding.model.predictor_taps.count - counts[Layer.LUMA_ERRORS] - counts[Layer.BLUE_ERRORS]


@kernel
def measure_length(filter: LinearFilter) -> None:
    """After any change of its weights."""
    filter.length = MAX_TAPS
    while filter.length and filter.weights[filter.length - 1] == 0:
        filter.length -= 1


@kernel
def balance(coding: SliceCoding, predictor: LinearFilter) -> None:
    """Clause 12.5. Gives the anchor the weight with which a flat area predicts itself."""
    others = -predictor.weights[ANCHOR]
    for tap in range(sample_tap_count(coding)):
        others += predictor.weights[tap]
    predictor.weights[ANCHOR] = clamp(ONE - others, -32768, 32767)
    measure_length(predictor)


@kernel
def first_row_filters(coding: SliceCoding, predictor: LinearFilter, scale: LinearFilter) -> None:
    """Clause 12.6. The sent filters are fitted to rows that have others above them."""
    clear(predictor)
    clear(scale)
    predictor.weights[0] = ONE
    counts = coding.model.tap_counts
    if counts[Layer.PREDICTION] >= 2:  # add most of the reference's step from left to right
        collocated = PREDICTOR_LEFT + counts[Layer.SAMPLES]
        predictor.weights[collocated] = 3 * ONE // 4
        predictor.weights[collocated + 1] = -3 * ONE // 4
    for tap in range(SCALE_LEFT):
        scale.weights[tap] = ONE // SCALE_LEFT
    measure_length(predictor)
    measure_length(scale)


@inline
def weigh_run(
    place: Samples, template: Template, filter: LinearFilter, first: int
) -> tuple[Vector, Vector]:
    """Clause 12.6. For `RUN` samples, the sums from an even tap on, as `pack` takes them."""
    assert filter.length <= template.count < MAX_TAPS
    low = high = dot_pairs(splat(0, RUN), splat(0, RUN))
    for tap in range(first, filter.length, 2):
        one = load(place + template.offsets[tap], RUN)
        other = load(place + template.offsets[tap + 1], RUN)
        pair = load_pair(filter.weights + tap, RUN)
        low += dot_pairs(zip_low(one, other, 1), pair)
        high += dot_pairs(zip_high(one, other, 1), pair)
    return low, high


@inline
def errors_of_run(coding: SliceCoding, samples: Samples, predictor: LinearFilter) -> Vector:
    """Clause 12.6. For a writer, which knows the samples."""
    low, high = weigh_run(samples, coding.model.predictor_taps, predictor, 0)
    means = pack((low + MEAN_ROUNDING) >> MEAN_SHIFT, (high + MEAN_ROUNDING) >> MEAN_SHIFT)
    return (load(samples, RUN) << MEAN_BITS) - clip(means, 0, PEAK << MEAN_BITS)


@inline
def scales_of_run(coding: SliceCoding, samples: Samples, scale_filter: LinearFilter) -> Vector:
    """Clause 12.6. For a writer, once it has stored the run's magnitudes."""
    low, high = weigh_run(samples, coding.model.scale_taps, scale_filter, 0)
    scales = pack(low >> SCALE_SHIFT, high >> SCALE_SHIFT)
    return clip(scales, 0, MAX_SCALE - MIN_SCALE) + MIN_SCALE
