"""Motion between source frames, from coarse to fine, and how well it predicts each 16×16."""

from ...common.buffers.layout import allocate_plane
from ...common.dsp.blocks import BLOCK, BLOCK_AREA, EVEN, Samples, blend, fill
from ...common.picture.motion.fetching import WHOLE_FRAME, fetch
from ...common.picture.motion.filter_sets import FIXED_TAPS, Interpolation
from ...common.picture.state import AXIS_TAPS, Plane, sample_at
from ...jit.language import (
    I16,
    Arena,
    Ptr,
    Record,
    assign,
    clamp,
    inline,
    kernel,
    local,
    local_array,
)
from ...jit.vectors import dot_pairs, load, narrow, splat, store
from ..search.distortion import satd
from ..search.matching.fractions import guess_fractions
from ..search.matching.probe import Probe, restart, search_all, search_whole, try_seed
from ..search.picture_inputs import Estimate, Match

LEVELS = 4  # of a pyramid


class Grid(Record):
    """One level of a motion pyramid. Vectors are in sixteenths of full-size samples."""

    matches: Ptr[Match]
    columns: int
    rows: int
    level: int  # the planes are 2^-level of full size
    block_log: int  # in the planes' samples
    parity_offset: int  # added to y when fetching: the half line between opposite parities


@kernel
def halve_plane(target: Plane, source: Plane) -> None:
    """The target's size is half the source's, rounded down. Writes rows in runs of 16."""
    for y in range(target.height):
        for x in range(0, target.width, 16):
            at = sample_at(source, 2 * x, 2 * y)
            sums = dot_pairs(load(at, 32) + load(at + source.stride, 32), splat(1, 32))
            store(sample_at(target, x, y), narrow((sums + 2) >> 2))


@kernel
def allocate_levels(levels: Ptr[Plane], arena: Arena) -> None:
    """All but the first, which is the picture's own luma."""
    for level in range(1, LEVELS):
        allocate_plane(levels[level], levels[0].width >> level, levels[0].height >> level, arena)


@kernel
def fill_levels(levels: Ptr[Plane]) -> None:
    for level in range(1, LEVELS):
        halve_plane(levels[level], levels[level - 1])


@kernel
def sum_of_powers(plane: Plane, squared: bool) -> int:
    total = 0
    for y in range(plane.height):
        row = sample_at(plane, 0, y)
        for x in range(plane.width):
            total += row[x] * row[x] if squared else row[x]
    return total


COARSEST_RINGS = 32  # samples; how far the coarsest level looks beyond its full search
LONGEST_MATCH = 32000  # sixteenths; it must fit in 16 bits


@kernel
def point_probe(
    probe: Probe, current: Plane, reference: Plane, x: int, y: int, size: int, peak: int
) -> None:
    """At a square of luma, which is moved inside the plane if it hangs over the edge."""
    window = probe.window
    window.x, window.y = max(min(x, current.width - size), 0), max(min(y, current.height - size), 0)
    window.width = window.height = size
    window.peak = peak
    interpolation = Interpolation.EIGHT_TAP if size > 8 else Interpolation.FOUR_TAP
    window.across = window.down = FIXED_TAPS + AXIS_TAPS * interpolation
    assign(probe.plane, reference)
    probe.wanted = sample_at(current, window.x, window.y)
    probe.stride = current.stride
    probe.parity = WHOLE_FRAME
    probe.offset = 0
    probe.step_log = 2
    probe.bit_lambda = size * (peak + 1) >> 10
    probe.from_x = probe.from_y = 0
    probe.matches = 0
    restart(probe, False)


@inline
def match_at(grid: Grid, column: int, row: int) -> Match:
    """Or the nearest one, for a place outside the grid."""
    return grid.matches[
        clamp(row, 0, grid.rows - 1) * grid.columns + clamp(column, 0, grid.columns - 1)
    ]


@inline
def _seed(probe: Probe, match: Match, level: int) -> None:
    try_seed(probe, match.x >> level, match.y >> level)


@inline
def _seed_from_neighbours(probe: Probe, grid: Grid, column: int, row: int) -> None:
    if column or row:
        beside = match_at(grid, column - 1, row) if column else match_at(grid, 0, row - 1)
        probe.from_x, probe.from_y = beside.x >> grid.level, beside.y >> grid.level
    try_seed(probe, probe.from_x, probe.from_y)
    if row:
        _seed(probe, match_at(grid, column, row - 1), grid.level)


@inline
def _seed_from_coarse(probe: Probe, grid: Grid, coarse: Grid, column: int, row: int) -> None:
    """The coarse block that covers this one; and if it is larger, its two nearest neighbours."""
    shift = coarse.level + coarse.block_log - grid.level - grid.block_log
    x, y = column >> shift, row >> shift
    _seed(probe, match_at(coarse, x, y), grid.level)
    if shift:
        _seed(probe, match_at(coarse, x + 1 if column & 1 else x - 1, y), grid.level)
        _seed(probe, match_at(coarse, x, y + 1 if row & 1 else y - 1), grid.level)
        try_seed(probe, 0, 0)


@kernel
def match_level(
    grid: Grid, coarse: Grid, current: Plane, reference: Plane, peak: int, reach: int, finest: bool
) -> None:
    """Seeds come from the `coarse` grid, or else from a full search to this `reach`.

    The `finest` level finds fractions.
    """
    probe = local(Probe)
    size = 1 << grid.block_log
    for row in range(grid.rows):
        for column in range(grid.columns):
            point_probe(probe, current, reference, column * size, row * size, size, peak)
            _seed_from_neighbours(probe, grid, column, row)
            if coarse.columns:
                _seed_from_coarse(probe, grid, coarse, column, row)
                search_whole(probe, 0)
            else:
                search_all(probe, reach, reach >> 1)
                search_whole(probe, COARSEST_RINGS)
            if finest:
                guess_fractions(probe)
            match = match_at(grid, column, row)
            match.x = clamp(probe.x << grid.level, -LONGEST_MATCH, LONGEST_MATCH)
            match.y = clamp(probe.y << grid.level, -LONGEST_MATCH, LONGEST_MATCH)


@inline
def _intra_cost(probe: Probe, size: int) -> int:
    """Against the block's own middle row, or against its mean."""
    flat = local_array(I16, BLOCK)
    mean = 0
    for step in range(size):  # one sample from each row and each column
        mean += probe.wanted[step * probe.stride + (step * 5 + 2) % size]
    fill(flat, size, mean // size)
    middle = probe.wanted + (size >> 1) * probe.stride
    return min(
        satd(probe.wanted, probe.stride, flat, 0, size, size),
        satd(probe.wanted, probe.stride, middle, 0, size, size),
    )


@inline
def _weigh_prediction(estimate: Estimate, probe: Probe, prediction: Samples, used: int) -> None:
    size = probe.window.width
    cost = satd(probe.wanted, probe.stride, prediction, BLOCK, size, size)
    bonus = cost >> 3 if used == 3 else 0  # a pair also averages out its references' coding errors
    if cost - bonus <= estimate.inter:
        estimate.inter = min(cost, estimate.intra)
        estimate.used = used


@kernel
def estimate_blocks(
    estimates: Ptr[Estimate],
    current: Plane,
    references: Ptr[Plane],
    grids: Ptr[Grid],
    count: int,
    peak: int,
) -> None:
    """Against no reference, a past one, or a past and a future one. `grids[0]` gives the layout."""
    grid = grids[0]
    probe = local(Probe)
    size = 1 << grid.block_log
    past = local_array(I16, BLOCK_AREA)
    future = past + size * BLOCK
    both = future + size * BLOCK
    for at in range(grid.rows * grid.columns):
        column, row = at % grid.columns, at // grid.columns
        point_probe(probe, current, current, column * size, row * size, size, peak)
        estimate = estimates[at]
        estimate.intra = estimate.inter = _intra_cost(probe, size) + 1
        estimate.used = 0
        for side in range(count):
            prediction = future if side else past
            match = grids[side].matches[at]
            x, y = match.x >> grid.level, (match.y + grids[side].parity_offset) >> grid.level
            fetch(prediction, BLOCK, probe.window, references[side], WHOLE_FRAME, x, y)
            _weigh_prediction(estimate, probe, prediction, 1 << side)
        if count == 2:
            blend(both, BLOCK, past, BLOCK, future, size, size, EVEN)
            _weigh_prediction(estimate, probe, both, 3)
