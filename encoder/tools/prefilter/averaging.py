"""The temporal pre-filter: averages a frame with its neighbours along their motion.

Noise that no other frame shares is wasted in a picture that many predict from.
"""

from typing import Annotated

from ....common.dsp.blocks import BLOCK, BLOCK_AREA, Samples, copy_block
from ....common.picture.motion.fetching import WHOLE_FRAME, fetch
from ....common.picture.motion.filter_sets import FIXED_TAPS, Interpolation
from ....common.picture.state import AXIS_TAPS, Plane, Tools, sample_at
from ....jit.language import I16, I32, Ptr, Record, inline, kernel, local, local_array
from ....jit.vectors import at_most, divide, load, narrow, store, widen
from ...analysis.matching import Grid, match_at, point_probe
from ...search.distortion import sse
from ...search.matching.fractions import fetch_and_step, guess_fractions
from ...search.matching.probe import Probe, try_seed, walk
from ...search.picture_inputs import MAP_LOG

MAX_NEIGHBOURS = 16
_ONE = 256  # the weight of the frame itself
_SIZE = 1 << MAP_LOG
_AREA = _SIZE * _SIZE
_SUMS = 3 * _AREA


class Neighbour(Record):
    planes: Annotated[Ptr[Plane], 3]
    grid: Grid  # vectors for each 16×16
    strength: float


class Prefilter(Record):
    source: Annotated[Ptr[Plane], 3]
    target: Annotated[Ptr[Plane], 3]
    neighbours: Annotated[Ptr[Neighbour], MAX_NEIGHBOURS]
    count: int
    tolerance: float  # the mean squared error at which a block's weight halves
    limit: int  # the difference at which a sample's weight reaches 0


@inline
def _accumulate(
    sums: Ptr[I32],
    weights: Ptr[I32],
    source: Samples,
    stride: int,
    moved: Samples,
    height: int,
    weight: int,
    limit: int,
) -> None:
    """A sample counts by the square of its closeness: 128 if it is equal, and 0 at `limit`."""
    slope = (1 << 14) // limit
    for y in range(height):
        difference = load(moved + y * BLOCK, _SIZE) - load(source + y * stride, _SIZE)
        closeness = ((at_most(abs(difference), limit) * -slope) + (1 << 14)) >> 7
        share = widen((closeness * closeness) >> 7) * weight >> 7
        store(sums + y * _SIZE, load(sums + y * _SIZE, _SIZE) + share * widen(difference))
        store(weights + y * _SIZE, load(weights + y * _SIZE, _SIZE) + share)


LONGEST_WALK = 4  # whole samples from the best seed


@inline
def _follow(probe: Probe, job: Prefilter, neighbour: Neighbour, x: int, y: int, peak: int) -> None:
    """Find a block in a neighbouring frame, from the lookahead's vectors at it and around it."""
    point_probe(probe, job.source[0], neighbour.planes[0], x, y, _SIZE, peak)
    column, row = x >> MAP_LOG, y >> MAP_LOG
    match = match_at(neighbour.grid, column, row)
    probe.from_x, probe.from_y = match.x, match.y
    probe.offset = neighbour.grid.parity_offset
    probe.bit_lambda = 0
    try_seed(probe, probe.from_x, probe.from_y)
    for way in range(4):
        other = match_at(neighbour.grid, column + (1, -1, 0, 0)[way], row + (0, 0, 1, -1)[way])
        try_seed(probe, other.x, other.y)
    walk(probe, LONGEST_WALK)
    probe.step_log = 1
    guess_fractions(probe)
    fetch_and_step(probe)


@inline
def _add_neighbour(
    sums: Ptr[I32],
    weights: Ptr[I32],
    job: Prefilter,
    neighbour: Neighbour,
    tools: Tools,
    x: int,
    y: int,
) -> None:
    """The luma's error sets the weight of all planes."""
    probe = local(Probe)
    moved = local_array(I16, BLOCK_AREA)
    window = probe.window
    weight = 0
    _follow(probe, job, neighbour, x, y, tools.peak)
    for plane in range(tools.plane_count):
        shift_x, shift_y = (tools.shift_x, tools.shift_y) if plane else (0, 0)
        window.x, window.y = x >> shift_x, y >> shift_y
        window.width, window.height = _SIZE >> shift_x, _SIZE >> shift_y
        if plane:
            window.across = window.down = FIXED_TAPS + AXIS_TAPS * Interpolation.FOUR_TAP
        u, v = probe.x >> shift_x, (probe.y >> shift_y) + probe.offset
        fetch(moved, BLOCK, window, neighbour.planes[plane], WHOLE_FRAME, u, v)
        source = sample_at(job.source[plane], window.x, window.y)
        stride = job.source[plane].stride
        if plane == 0:
            error = sse(source, stride, moved, BLOCK, _SIZE, _SIZE) / (_AREA * job.tolerance)
            weight = int(_ONE * neighbour.strength / (1 + error))
        at = plane * _AREA
        _accumulate(
            sums + at, weights + at, source, stride, moved, window.height, weight, job.limit
        )


@inline
def _store_means(
    sums: Ptr[I32], weights: Ptr[I32], job: Prefilter, tools: Tools, x: int, y: int
) -> None:
    means = local_array(I16, _AREA)
    for plane in range(tools.plane_count):
        shift_x, shift_y = (tools.shift_x, tools.shift_y) if plane else (0, 0)
        source = job.source[plane]
        target = job.target[plane]
        left, top = x >> shift_x, y >> shift_y
        for row in range(_SIZE >> shift_y):
            at = plane * _AREA + row * _SIZE
            halves = divide(load(sums + at, _SIZE) * 2, load(weights + at, _SIZE))
            change = narrow((halves + 1 + (halves >> 31)) >> 1)  # rounds halves away from 0
            store(means + row * _SIZE, load(sample_at(source, left, top + row), _SIZE) + change)
        width, height = _SIZE >> shift_x, _SIZE >> shift_y
        copy_block(sample_at(target, left, top), target.stride, means, _SIZE, width, height)


@inline
def _filter_block(job: Prefilter, tools: Tools, x: int, y: int) -> None:
    sums = local_array(I32, _SUMS)
    weights = local_array(I32, _SUMS)
    for at in range(_SUMS):
        sums[at] = 0
        weights[at] = _ONE
    for index in range(job.count):
        _add_neighbour(sums, weights, job, job.neighbours[index], tools, x, y)
    _store_means(sums, weights, job, tools, x, y)


@kernel
def prefilter_rows(job: Prefilter, tools: Tools, first: int, end: int) -> None:
    """Rows of blocks, in a picture of at least 16×16. The last ones overlap, to fit in it."""
    luma = job.source[0]
    bottom = luma.height if end == luma.height >> MAP_LOG else end * _SIZE
    for y in range(first * _SIZE, bottom, _SIZE):
        for x in range(0, luma.width, _SIZE):
            _filter_block(job, tools, min(x, luma.width - _SIZE), min(y, luma.height - _SIZE))
