"""Designs a plane's predictors, and lets each block choose among them.

As in Matsuda's MRP, the two alternate. Each fit is by least squares, with every sample weighted by
the inverse of the error that is expected of it, which is how that error counts in bits.
"""

from ...common.lossless.filters import ANCHOR, ONE, balance, errors_of_run, sample_tap_count
from ...common.lossless.samples import count_blocks
from ...common.lossless.state import (
    MAX_TAPS,
    RUN,
    BlockMode,
    Layer,
    SliceCoding,
    block_columns,
    block_rows,
    layer_row,
    modes_of_row,
)
from ...jit.language import I32, bit_length, clamp, clear, inline, kernel, local_array
from ...jit.vectors import dot_pairs, lane_numbers, load, splat, total, where, widen
from .least_squares import EMPHASIS_BITS, finish_run, put_run, solve, start_moments
from .measures import TYPICAL_ERROR, measure_errors, measure_scales
from .state import SliceSearch

# An error of its expected size costs about a bit and a quarter more than none.
_COST_OF_BIT = (TYPICAL_ERROR << EMPHASIS_BITS + 2) * 4 // 5
_LEVELS = 256  # of the blocks' first ranking; a scale of 15 bits reaches 239


@inline
def is_sampled(column: int, y: int, spacing: int) -> bool:
    """One run in `spacing`, scattered so that no row, column or block is favoured."""
    return y > 0 and ((y * 40503 + column * 25033 & 0xFFFF) * spacing) >> 16 == 0


@inline
def samples_in(coding: SliceCoding, blocks: int) -> int:
    return blocks * RUN << coding.model.block_log


@inline
def _add_run(coding: SliceCoding, search: SliceSearch, x: int, y: int) -> None:
    """Samples count from the anchor's, so the weights that are found need not sum to one."""
    template = coding.model.predictor_taps
    moments = search.moments
    samples = layer_row(coding, Layer.SAMPLES, y) + x
    emphases = load(search.emphases + (y * coding.stride + x), RUN)
    anchor = load(samples + template.offsets[ANCHOR], RUN)
    first_error_tap = sample_tap_count(coding)
    for tap in range(template.count):
        base = anchor if tap < first_error_tap else splat(0, RUN)
        if tap != ANCHOR:
            values = load(samples + template.offsets[tap], RUN)
            put_run(moments, tap - (tap > ANCHOR), values, base, emphases)
    put_run(moments, template.count - 1, load(samples, RUN), anchor, emphases)
    finish_run(moments)


@kernel
def _fit_predictor(coding: SliceCoding, search: SliceSearch, index: int, wanted: int) -> None:
    """On about `wanted` of the samples of the blocks that have chosen it."""
    mode = BlockMode.LINEAR + index
    samples = samples_in(coding, count_blocks(coding, mode, mode))
    spacing = max((samples + wanted // 2) // wanted, 1)
    start_moments(search.moments, coding.model.predictor_taps.count - 1)
    for y in range(coding.height):
        modes = modes_of_row(coding, y)
        for column in range(block_columns(coding)):
            if modes[column] == mode and is_sampled(column, y, spacing):
                _add_run(coding, search, column * RUN, y)
    predictor = coding.model.predictors[index]
    solve(search.moments, predictor, samples)
    for tap in range(MAX_TAPS - 1, ANCHOR, -1):
        predictor.weights[tap] = predictor.weights[tap - 1]
    balance(coding, predictor)


@inline
def _block_cost(
    coding: SliceCoding, search: SliceSearch, column: int, row: int, index: int, row_step: int
) -> int:
    log = coding.model.block_log
    cost = 0
    for y in range((row << log) + row_step // 2, min(row + 1 << log, coding.height), row_step):
        samples = layer_row(coding, Layer.SAMPLES, y) + column * RUN
        errors = errors_of_run(coding, samples, coding.model.predictors[index])
        emphases = load(search.emphases + (y * coding.stride + column * RUN), RUN)
        cost += total(dot_pairs(abs(errors), emphases))  # at most 16 × 4092 × 9830
    return cost * row_step


@kernel
def _choose_predictors(coding: SliceCoding, search: SliceSearch, row_step: int) -> None:
    """A neighbour's predictor takes fewer bits to name."""
    columns = block_columns(coding)
    count = coding.model.predictor_count
    naming = (1 + bit_length(count)) * _COST_OF_BIT // 2
    for row in range(block_rows(coding)):
        modes = coding.modes + row * columns
        for column in range(columns):
            least = 1 << 62
            for index in range(count if modes[column] >= BlockMode.LINEAR else 0):
                mode = BlockMode.LINEAR + index
                cost = _block_cost(coding, search, column, row, index, row_step)
                if not (column and modes[column - 1] == mode):
                    cost += naming // 2 if row and modes[column - columns] == mode else naming
                if cost < least:
                    least = cost
                    modes[column] = mode


@inline
def _level_of(coding: SliceCoding, search: SliceSearch, column: int, row: int) -> int:
    """The log of a block's mean scale, in sixteenths."""
    log = coding.model.block_log
    rows = min(1 << log, coding.height - (row << log))
    scales = search.scales + ((row << log) * coding.stride + column * RUN)
    counted = lane_numbers(RUN) < min(coding.width - column * RUN, RUN)
    summed = 0
    for y in range(rows):
        summed += total(widen(where(counted, load(scales + y * coding.stride, RUN), 0)))
    mean = max(summed // (rows * RUN), 1)
    length = bit_length(mean)
    return 16 * (length - 1) + (((mean << 5) >> length) & 15)


@kernel
def _rank_blocks(coding: SliceCoding, search: SliceSearch, count: int) -> None:
    """A first choice: equal shares of the blocks, from the quietest to the busiest."""
    columns = block_columns(coding)
    blocks = block_rows(coding) * columns
    below = local_array(I32, _LEVELS)
    for level in range(_LEVELS):
        below[level] = 0
    for block in range(blocks):
        if coding.modes[block] >= BlockMode.LINEAR:
            search.block_costs[block] = _level_of(coding, search, block % columns, block // columns)
            below[search.block_costs[block] + 1] += 1
    for level in range(1, _LEVELS):
        below[level] += below[level - 1]
    linear_blocks = below[_LEVELS - 1]
    for block in range(blocks):
        if coding.modes[block] >= BlockMode.LINEAR:
            level = search.block_costs[block]
            coding.modes[block] = BlockMode.LINEAR + below[level] * count // linear_blocks
            below[level] += 1
    coding.model.predictor_count = count


@kernel
def start_predictors(coding: SliceCoding) -> None:
    """One for all the linear blocks: the mean of the samples to the left and above."""
    model = coding.model
    model.predictor_count = 1
    clear(model.predictors[0])
    model.predictors[0].weights[0] = ONE // 2
    balance(coding, model.predictors[0])
    for block in range(block_rows(coding) * block_columns(coding)):
        coding.modes[block] = min(coding.modes[block], BlockMode.LINEAR)


@kernel
def design_predictors(coding: SliceCoding, search: SliceSearch) -> None:
    """After `start_predictors`. Leaves the errors measured."""
    effort = search.effort
    model = coding.model
    samples = samples_in(coding, count_blocks(coding, BlockMode.LINEAR, BlockMode.LINEAR))
    count = clamp(samples // effort.samples_per_predictor, 1, effort.predictors)
    measure_errors(coding)
    measure_scales(coding, search)
    if effort.rough_samples:
        _fit_predictor(coding, search, 0, effort.rough_samples)
        measure_errors(coding)
        measure_scales(coding, search)
    if count > 1:
        _rank_blocks(coding, search, count)
        for round in range(effort.rounds):
            for index in range(count):
                _fit_predictor(coding, search, index, effort.rough_samples)
            _choose_predictors(coding, search, 1 if round == effort.rounds - 1 else 2)
    for index in range(model.predictor_count):
        _fit_predictor(coding, search, index, effort.final_samples)
    measure_errors(coding)
