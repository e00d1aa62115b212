"""Finds the blocks that need no samples, and those of text and graphics."""

from ...common.lossless.layers import close_row, open_row
from ...common.lossless.patterns import code_pattern_run, start_patterns
from ...common.lossless.state import (
    RUN,
    BlockMode,
    Layer,
    SliceCoding,
    block_columns,
    block_rows,
    layer_row,
    modes_of_row,
)
from ...common.syntax.coder import Role
from ...jit.language import inline, kernel
from ...jit.vectors import Vector, lane_numbers, load, mask_bits, splat, store, total, where
from .measures import bits_of_run
from .state import SliceSearch

# Graphics repeat a neighbour exactly far more often than they differ from it by one step.
_REPEATS_PER_STEP = 5
_REPEATING_SHARE = 4  # one sample in so many, at least
_LOYALTY = 2  # a block leaves the plane's better kind of coding if that costs so many times more


@inline
def _inside(coding: SliceCoding, x: int) -> Vector:
    return lane_numbers(RUN) < min(coding.width - x, RUN)


@inline
def _is_exact(coding: SliceCoding, column: int, row: int, mode: int) -> bool:
    log = coding.model.block_log
    x = column * RUN
    for y in range(row << log, min(row + 1 << log, coding.height)):
        samples = layer_row(coding, Layer.SAMPLES, y) + x
        given = splat(samples[-1], RUN)
        if mode != BlockMode.FLAT:
            moved = layer_row(coding, Layer.PREDICTION + mode - BlockMode.COPY, y) + x
            given = load(moved, RUN) & (-1 << coding.spare_bits)
        if mask_bits(where(_inside(coding, x), abs(load(samples, RUN) - given), 0) > 0):
            return False
    return True


@inline
def _exact_mode(coding: SliceCoding, column: int, row: int, last: int) -> int:
    """`LINEAR` if there is none. The last block's mode takes the fewest bits."""
    if last != BlockMode.LINEAR and _is_exact(coding, column, row, last):
        return last
    for mode in range(BlockMode.COPY, BlockMode.COPY + coding.reference_count):
        if _is_exact(coding, column, row, mode):
            return mode
    is_flat = _is_exact(coding, column, row, BlockMode.FLAT)
    return int(BlockMode.FLAT if is_flat else BlockMode.LINEAR)


@kernel
def find_exact_blocks(coding: SliceCoding) -> None:
    """The others become linear."""
    columns = block_columns(coding)
    mode = int(BlockMode.LINEAR)
    for block in range(block_rows(coding) * columns):
        mode = _exact_mode(coding, block % columns, block // columns, mode)
        coding.modes[block] = mode


@kernel
def may_be_graphics(coding: SliceCoding) -> bool:
    """Of the linear blocks together. It spares footage the trial of patterns."""
    step = 1 << coding.model.alphabet.step_log
    samples = repeats = steps = 0
    for y in range(coding.height):
        modes = modes_of_row(coding, y)
        row = layer_row(coding, Layer.SAMPLES, y)
        for x in range(0, coding.width, RUN):
            if modes[x // RUN] >= BlockMode.LINEAR:
                change = abs(load(row + x, RUN) - load(row + (x - 1), RUN))
                change = where(_inside(coding, x), change, 2 * step)
                same = total(where(change < 1, splat(1, RUN), 0))
                repeats += same
                steps += total(where(change < step + 1, splat(1, RUN), 0)) - same
                samples += RUN
    return repeats > _REPEATS_PER_STEP * steps and repeats * _REPEATING_SHARE > samples


@inline
def _count_patterns(coding: SliceCoding, search: SliceSearch) -> None:
    """What each linear block would cost, if all of them were patterns."""
    coder = coding.coder
    coder.role = Role.COUNT
    start_patterns(coding)
    for y in range(coding.height):
        open_row(coding, Layer.MAGNITUDES, y)
        first = (y >> coding.model.block_log) * block_columns(coding)
        for x in range(0, coding.width, RUN):
            store(layer_row(coding, Layer.MAGNITUDES, y) + x, splat(0, RUN))
            if coding.modes[first + x // RUN] >= BlockMode.LINEAR:
                coder.bits = 0
                code_pattern_run(coding, x, y, min(RUN, coding.width - x))
                search.pattern_costs[first + x // RUN] += coder.bits
        close_row(coding, Layer.MAGNITUDES, y)
    coder.role = Role.WRITE


@inline
def _count_linear(coding: SliceCoding, search: SliceSearch) -> None:
    for y in range(coding.height):
        first = (y >> coding.model.block_log) * block_columns(coding)
        for column in range(block_columns(coding)):
            if coding.modes[first + column] >= BlockMode.LINEAR:
                bits = bits_of_run(coding, column * RUN, y, coding.model.shape)
                search.block_costs[first + column] += bits


@kernel
def choose_patterns(coding: SliceCoding, search: SliceSearch, filter_bits: int) -> bool:
    """For designed filters, which take `filter_bits`. Returns whether any block has changed.

    What a pattern block costs, it also teaches later ones. So the plane decides first, and a block
    goes its own way only for a large gain.
    """
    blocks = block_rows(coding) * block_columns(coding)
    linear_costs, pattern_costs = search.block_costs, search.pattern_costs
    for block in range(blocks):
        linear_costs[block] = pattern_costs[block] = 0
    _count_linear(coding, search)
    _count_patterns(coding, search)
    lead = filter_bits
    kept_saving = 0  # of the blocks that would stay linear among patterns
    for block in range(blocks):
        lead += linear_costs[block] - pattern_costs[block]
        if _LOYALTY * linear_costs[block] < pattern_costs[block]:
            kept_saving += pattern_costs[block] - linear_costs[block]
    changed = False
    for block in range(blocks):
        if lead > 0:
            stays = _LOYALTY * linear_costs[block] < pattern_costs[block]
            stays &= kept_saving > _LOYALTY * filter_bits
        else:
            stays = linear_costs[block] <= _LOYALTY * pattern_costs[block]
        if coding.modes[block] >= BlockMode.LINEAR and not stays:
            coding.modes[block] = BlockMode.PATTERN
            changed = True
    return changed
