"""Block matching: finds the vector that best predicts one rectangle from one plane."""

from typing import Annotated

from ....common.dsp.blocks import BLOCK, BLOCK_AREA, Samples
from ....common.dsp.interpolation import APRON_AREA, APRON_STRIDE, copy_clamped
from ....common.picture.motion.fetching import (
    HALF_LINE,
    WHOLE_FRAME,
    Window,
    fetch,
    narrow_to_field,
    open_window,
)
from ....common.picture.motion.timing import to_grid
from ....common.picture.state import FRACTION_BITS, PHASES, Plane
from ....common.syntax.coder import BIT
from ....jit.language import (
    I8,
    I16,
    I32,
    Ptr,
    Record,
    Table,
    assign,
    bit_length,
    clamp,
    inline,
    kernel,
    local_array,
)
from ....jit.vectors import load, store
from ..distortion import sad, sad_around, satd
from ..state import Search, Site

UNREACHED = 1 << 40
MAX_REACH = 8192  # sixteenths of a sample; leaves room to scale a vector within 16 bits
_SEED_REACH = MAX_REACH - PHASES
MAX_WALK = 24  # steps, so that a walk down a long gentle slope ends
THIN_FROM = 32  # rows; a SAD of this many takes every other one
RING_X = Table(I8, [1, -1, 0, 0, 1, -1, 1, -1])
RING_Y = Table(I8, [0, 0, 1, -1, 1, -1, -1, 1])


class Probe(Record):
    """Vectors are in sixteenths of the searched plane's samples, so of field lines in a field."""

    window: Window
    wanted: Samples
    stride: int
    plane: Plane
    parity: int  # of the field that is searched, or `WHOLE_FRAME`
    offset: int  # added to y when fetching: the half line between opposite parities
    from_x: int  # the predictor, from which a vector's bits are guessed
    from_y: int
    step_log: int  # of the finest step
    bit_lambda: int  # the SAD that a bit is worth
    hadamard: bool  # measure by SATD rather than SAD
    x: int  # the best so far
    y: int
    cost: int
    matches: int  # samples compared, in all
    seeded: int  # a bit for each seed that was tried; now and then two share one
    around: Annotated[Ptr[I32], 4]  # after a `walk`: the SADs a sample right, left, below, above


@inline
def vector_cost(probe: Probe, x: int, y: int) -> int:
    """Its bits are guessed as those of an Exp-Golomb code for each axis."""
    across, down = abs(x - probe.from_x) >> probe.step_log, abs(y - probe.from_y) >> probe.step_log
    return probe.bit_lambda * 2 * (bit_length(across) + bit_length(down))


@inline
def _whole_samples(probe: Probe, x: int, y: int, margin: int) -> tuple[bool, Samples, int]:
    """Whether a vector's prediction stands ready in the plane, with a margin; and if so, where."""
    window = probe.window
    plane = probe.plane
    field = int(probe.parity != WHOLE_FRAME)
    down = y + probe.offset
    left, top = window.x + (x >> FRACTION_BITS), window.y + (down >> FRACTION_BITS)
    right, bottom = plane.width - window.width - left, (plane.height >> field) - window.height - top
    inside = min(min(left, top), min(right, bottom)) >= margin
    whole = (x | down) & (PHASES - 1) == 0
    at = ((top << field) + max(probe.parity, 0)) * plane.stride + left
    return inside and whole, plane.samples + at, plane.stride << field


@inline
def _mismatch(probe: Probe, x: int, y: int) -> int:
    width, height = probe.window.width, probe.window.height
    ready, found, stride = _whole_samples(probe, x, y, 0)
    if not ready:
        found = local_array(I16, BLOCK_AREA)
        stride = BLOCK
        fetch(found, stride, probe.window, probe.plane, probe.parity, x, y + probe.offset)
    probe.matches += width * height
    if probe.hadamard:
        return satd(probe.wanted, probe.stride, found, stride, width, height)
    thin = int(height >= THIN_FROM)
    measured = sad(probe.wanted, probe.stride << thin, found, stride << thin, width, height >> thin)
    return measured << thin


@kernel
def try_vector(probe: Probe, x: int, y: int) -> int:
    """Returns the vector's cost, and keeps it if it is the best."""
    cost = vector_cost(probe, x, y)
    if cost >= probe.cost or max(abs(x), abs(y)) > MAX_REACH:
        return UNREACHED
    cost += _mismatch(probe, x, y)
    if cost < probe.cost:
        probe.x = x
        probe.y = y
        probe.cost = cost
    return cost


@inline
def restart(probe: Probe, hadamard: bool) -> None:
    probe.x = 0
    probe.y = 0
    probe.cost = UNREACHED
    probe.hadamard = hadamard
    probe.seeded = 0


@inline
def try_seed(probe: Probe, x: int, y: int) -> None:
    """Try the whole-sample position nearest to a vector, unless it has been tried."""
    x = clamp(to_grid(x, FRACTION_BITS), -MAX_REACH, MAX_REACH)
    y = clamp(to_grid(y + probe.offset, FRACTION_BITS), -_SEED_REACH, _SEED_REACH) - probe.offset
    mark = ((x >> FRACTION_BITS) * 5 + (y >> FRACTION_BITS) * 13) & 63  # a hash
    if not (probe.seeded >> mark) & 1:
        probe.seeded |= 1 << mark
        try_vector(probe, x, y)


@kernel
def open_probe(
    probe: Probe,
    search: Search,
    site: Site,
    reference: int,
    parity: int,
    opposite: int,
    filter_index: int,
) -> None:
    """For the whole block, or for its lines of one parity."""
    picture = search.coding.picture
    open_window(probe.window, picture, site.node, 0, filter_index)
    assign(probe.plane, picture.references[reference].planes[0])
    probe.wanted = site.source
    probe.stride = site.stride
    probe.parity = parity
    probe.offset = picture.references[reference].parity_offset
    if parity != WHOLE_FRAME:
        narrow_to_field(probe.window)
        probe.wanted = site.source + parity * site.stride
        probe.stride = 2 * site.stride
        probe.parity = parity ^ opposite
        probe.offset = opposite * (HALF_LINE if parity else -HALF_LINE)
    probe.step_log = picture.tools.vector_shift
    probe.bit_lambda = int(search.lambdas.estimate * BIT)
    probe.matches = 0
    restart(probe, False)


@inline
def _look_around(probe: Probe) -> None:
    """Fill in `probe.around`."""
    window = probe.window
    ready, found, stride = _whole_samples(probe, probe.x, probe.y, 1)
    if not ready:
        found = local_array(I16, APRON_AREA)
        stride = APRON_STRIDE
        plane = probe.plane
        field = int(probe.parity != WHOLE_FRAME)
        left, top = probe.x >> FRACTION_BITS, (probe.y + probe.offset) >> FRACTION_BITS
        copy_clamped(
            found,
            stride,
            plane.samples + max(probe.parity, 0) * plane.stride,
            plane.stride << field,
            plane.width,
            plane.height >> field,
            window.x + left - 1,
            window.y + top - 1,
            window.width + 2,
            window.height + 2,
        )
        found += stride + 1
    thin = int(window.height >= THIN_FROM)
    sad_around(
        probe.around,
        probe.wanted,
        probe.stride << thin,
        found,
        stride << thin,
        stride,
        window.width,
        window.height >> thin,
    )
    store(probe.around, load(probe.around, 4) << thin)
    probe.matches += 4 * window.width * window.height


@kernel
def walk(probe: Probe, limit: int) -> None:
    """From a whole-sample vector, move to the best of its four neighbours up to `limit` times."""
    for moves in range(limit + 1):
        _look_around(probe)
        x, y = probe.x, probe.y
        # A cost times 8, plus its direction: then `min` finds both, with no branch to mispredict.
        best = probe.cost * 8 + 4
        for way in range(4):
            bits_cost = vector_cost(probe, x + RING_X[way] * PHASES, y + RING_Y[way] * PHASES)
            best = min(best, (probe.around[way] + bits_cost) * 8 + way)
        cost = best >> 3
        way = best & 3
        if cost == probe.cost or moves == limit or max(abs(x), abs(y)) >= MAX_REACH:
            return
        probe.x, probe.y = x + RING_X[way] * PHASES, y + RING_Y[way] * PHASES
        probe.cost = cost


@kernel
def search_whole(probe: Probe, reach: int) -> None:
    """From the best seed: rings of 8 at 2, 4, ... `reach` samples, then downhill."""
    walk(probe, MAX_WALK)
    x = probe.x
    y = probe.y
    radius = 2
    while radius <= reach:
        for way in range(8):
            try_vector(probe, x + RING_X[way] * radius * PHASES, y + RING_Y[way] * radius * PHASES)
        radius *= 2
    if probe.x != x or probe.y != y:
        walk(probe, MAX_WALK)


@kernel
def search_all(probe: Probe, across: int, down: int) -> None:
    """Every whole-sample vector within a range."""
    for y in range(-down, down + 1):
        for x in range(-across, across + 1):
            probe.seeded = 0
            try_seed(probe, x * PHASES, y * PHASES)
