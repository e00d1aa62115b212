"""The syntax of all that a plane sends before its samples: modes, alphabet and filters."""

from ...jit.language import bit_length, clamp, inline, kernel
from ..headers.records import SLICE_DEPTH
from ..syntax.coder import (
    SIGNED_CONTEXTS,
    Element,
    code_bit,
    code_bits,
    code_signed,
    code_unary,
    code_uniform,
    noted,
)
from .distribution import SHAPE_COUNT
from .filters import ANCHOR, balance, measure_length, most_taps, place_all_taps
from .state import (
    MAX_BLOCK_LOG,
    MAX_PREDICTORS,
    MAX_TAPS,
    MAX_WEIGHT,
    MEAN_BITS,
    MIN_BLOCK_LOG,
    PEAK,
    WEIGHT_BITS,
    Alphabet,
    BlockMode,
    Layer,
    LinearFilter,
    SliceCoding,
    block_columns,
    block_rows,
)

MIN_PRECISION = 3
_FAR = 1 << 30  # an edge that no curve reaches
_NO_TAP = -1


@inline
def _code_new_mode(coding: SliceCoding, mode: int) -> int:
    """Clause 12.5. An index among the modes that this plane can have."""
    copies_end = BlockMode.COPY + coding.reference_count
    absent = BlockMode.LINEAR - copies_end
    index = mode - absent if mode >= BlockMode.LINEAR else mode
    count = copies_end + coding.model.predictor_count
    index = code_unary(coding.coder, coding.contexts.mode, index, count)
    return index + absent if index >= copies_end else index


@inline
def _code_mode(coding: SliceCoding, mode: int, left: int, above: int) -> int:
    """Clause 12.5. `block_mode`."""
    contexts = coding.contexts
    context = contexts.as_left[2 * (left >= BlockMode.LINEAR) + (left == above)]
    if code_bit(coding.coder, context, mode == left):
        return left
    if above != left and code_bit(coding.coder, contexts.as_above, mode == above):
        return above
    return _code_new_mode(coding, mode)


@kernel
def _code_modes(coding: SliceCoding) -> None:
    """Clause 12.5. At an edge, the one neighbour stands for both."""
    columns = block_columns(coding)
    modes = coding.modes
    for row in range(block_rows(coding)):
        for column in range(columns):
            at = row * columns + column
            before = modes[at - 1] if column else int(BlockMode.FLAT)
            above = modes[at - columns] if row else before
            mode = _code_mode(coding, modes[at], before if column else above, above)
            modes[at] = noted(coding.coder, Element.MODE, mode)


@kernel
def list_values(alphabet: Alphabet) -> None:
    """Clause 12.5. The outermost values take all of a curve's tails."""
    count = 0
    for steps in range(alphabet.lowest, alphabet.highest + 1):
        if alphabet.used[steps]:
            alphabet.values[count] = steps << alphabet.step_log
            count += 1
    alphabet.count = count
    alphabet.edges[0] = -_FAR
    for rank in range(1, count):
        alphabet.edges[rank] = (alphabet.values[rank - 1] + alphabet.values[rank]) << MEAN_BITS - 1
    alphabet.edges[count] = _FAR
    rank = 0
    for sample in range(PEAK + 1):
        rank += sample << MEAN_BITS >= alphabet.edges[rank + 1]
        alphabet.ranks[sample] = rank


@kernel
def _code_alphabet(coding: SliceCoding, alphabet: Alphabet) -> None:
    """Clause 12.5. `alphabet`."""
    coder = coding.coder
    spare = coding.spare_bits
    alphabet.step_log = spare + code_uniform(coder, alphabet.step_log - spare, SLICE_DEPTH - spare)
    end = 1 << (SLICE_DEPTH - alphabet.step_log)
    lowest = code_uniform(coder, alphabet.lowest, end)
    highest = lowest + code_uniform(coder, alphabet.highest - lowest, end - lowest)
    alphabet.lowest, alphabet.highest = lowest, highest
    alphabet.has_gaps = code_bits(coder, alphabet.has_gaps, 1) == 1
    recent = 3
    for steps in range(lowest, highest + 1):
        used = 1
        if alphabet.has_gaps and lowest < steps < highest:
            used = code_bit(coder, coding.contexts.value_used[recent], alphabet.used[steps])
            recent = (2 * recent + used) & 3
        alphabet.used[steps] = used == 1
    list_values(alphabet)


@kernel
def _code_filter(coding: SliceCoding, filter: LinearFilter, count: int, unsent: int) -> None:
    """Clause 12.5. `filter_weights`, for `count` taps."""
    coder = coding.coder
    filter.precision = MIN_PRECISION + code_bits(coder, filter.precision - MIN_PRECISION, 3)
    shift = WEIGHT_BITS - filter.precision
    limit = MAX_WEIGHT >> shift
    last = second_last = 0
    for tap in range(count):
        if tap == unsent:
            continue
        size = min(bit_length((abs(last) + abs(second_last) + 1) >> 1), 3)
        contexts = coding.contexts.weight + SIGNED_CONTEXTS * size
        second_last = last
        last = clamp(code_signed(coder, contexts, filter.weights[tap] >> shift), -limit, limit)
        filter.weights[tap] = last << shift
    for tap in range(count, MAX_TAPS):
        filter.weights[tap] = 0
    measure_length(filter)


@kernel
def _code_filters(coding: SliceCoding) -> None:
    """Clause 12.5. `filters`. There is always a tap above the sample."""
    coder = coding.coder
    model = coding.model
    for layer in range(Layer.ERRORS):
        least = int(layer == Layer.SAMPLES)
        choices = most_taps(coding, layer) - least + 1
        model.tap_counts[layer] = least + code_uniform(
            coder, model.tap_counts[layer] - least, choices
        )
    place_all_taps(coding)
    for index in range(model.predictor_count):
        _code_filter(coding, model.predictors[index], model.predictor_taps.count, ANCHOR)
        balance(coding, model.predictors[index])
    _code_filter(coding, model.scale_filter, model.scale_taps.count, _NO_TAP)
    model.shape = code_uniform(coder, model.shape, SHAPE_COUNT)


@kernel
def code_model(coding: SliceCoding) -> None:
    """Clause 12.5. `plane_model`."""
    coder = coding.coder
    model = coding.model
    heights = MAX_BLOCK_LOG - MIN_BLOCK_LOG + 1
    model.block_log = MIN_BLOCK_LOG + code_uniform(coder, model.block_log - MIN_BLOCK_LOG, heights)
    model.predictor_count = code_uniform(coder, model.predictor_count, MAX_PREDICTORS + 1)
    _code_modes(coding)
    if model.predictor_count:
        _code_alphabet(coding, model.alphabet)
        _code_filters(coding)
    noted(coder, Element.FILTER_SET, model.predictor_count)
