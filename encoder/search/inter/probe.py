"""Block matching: finds the vector that best predicts one rectangle from one plane."""

from ....common.dsp.blocks import BLOCK, BLOCK_AREA, Samples
from ....common.picture.motion.inter import WHOLE_FRAME, Window, fetch
from ....common.picture.motion.timing import to_grid
from ....common.picture.state import FRACTION_BITS, PHASES, Plane
from ....jit.language import (
    I8,
    I16,
    Record,
    Table,
    bit_length,
    clamp,
    inline,
    kernel,
    local_array,
)
from ..distortion import sad, satd

UNREACHED = 1 << 40
MAX_REACH = 8192  # sixteenths of a sample; leaves room to scale a vector within 16 bits
MAX_WALK = 24  # steps, so that a walk down a long gentle slope ends
_RING_X, _RING_Y = Table(I8, [1, -1, 0, 0, 1, -1, 1, -1]), Table(I8, [0, 0, 1, -1, 1, -1, -1, 1])


class Probe(Record):
    """Vectors are in sixteenths of the searched plane's samples, so of field lines in a field."""

    window: Window
    wanted: Samples
    stride: int
    plane: Plane
    parity: int
    offset: int  # added to y when fetching: the half line between opposite parities
    from_x: int  # the predictor, from which a vector's bits are guessed
    from_y: int
    step_log: int  # of the finest step
    bit_price: int
    hadamard: bool  # measure by SATD rather than SAD
    x: int  # the best so far
    y: int
    cost: int
    matches: int  # samples compared, in all


@inline
def vector_price(probe: Probe, x: int, y: int) -> int:
    across, down = abs(x - probe.from_x) >> probe.step_log, abs(y - probe.from_y) >> probe.step_log
    return probe.bit_price * 2 * (bit_length(across) + bit_length(down))


@kernel
def try_vector(probe: Probe, x: int, y: int) -> int:
    """Returns the vector's cost, and keeps it if it is the best."""
    window, plane, cost = probe.window, probe.plane, vector_price(probe, x, y)
    if cost >= probe.cost or max(abs(x), abs(y)) > MAX_REACH:
        return UNREACHED
    field, down = int(probe.parity != WHOLE_FRAME), y + probe.offset
    left, top = window.x + (x >> FRACTION_BITS), window.y + (down >> FRACTION_BITS)
    inside = (
        0 <= left <= plane.width - window.width
        and 0 <= top <= (plane.height >> field) - window.height
    )
    if inside and (x | down) & (PHASES - 1) == 0:
        found = plane.samples + (((top << field) + max(probe.parity, 0)) * plane.stride + left)
        stride = plane.stride << field
    else:
        found, stride = local_array(I16, BLOCK_AREA), BLOCK
        fetch(found, stride, window, plane, probe.parity, x, down)
    if probe.hadamard:
        cost += satd(probe.wanted, probe.stride, found, stride, window.width, window.height)
    else:
        cost += sad(probe.wanted, probe.stride, found, stride, window.width, window.height)
    probe.matches += window.width * window.height
    if cost < probe.cost:
        probe.x, probe.y, probe.cost = x, y, cost
    return cost


@inline
def restart(probe: Probe, hadamard: bool) -> None:
    probe.x, probe.y, probe.cost, probe.hadamard = 0, 0, UNREACHED, hadamard


@kernel
def try_seed(probe: Probe, x: int, y: int) -> None:
    """Try the whole-sample position nearest to a vector."""
    x, y = to_grid(x, FRACTION_BITS), to_grid(y + probe.offset, FRACTION_BITS) - probe.offset
    if probe.cost == UNREACHED or x != probe.x or y != probe.y:
        try_vector(probe, x, y)


@kernel
def walk(probe: Probe, step: int, limit: int) -> None:
    """Move to the best of the four neighbours at this distance, up to `limit` times."""
    came_from = -1
    for _ in range(limit):
        x, y, moved = probe.x, probe.y, -1
        for way in range(4):
            before = probe.cost
            if (
                way != came_from
                and try_vector(probe, x + _RING_X[way] * step, y + _RING_Y[way] * step) < before
            ):
                moved = way
        if moved < 0:
            return
        came_from = moved ^ 1


@kernel
def search_whole(probe: Probe, reach: int) -> None:
    """From the best seed: rings of 8 at 2, 4, ... `reach` samples, then downhill."""
    walk(probe, PHASES, MAX_WALK)
    x, y, radius = probe.x, probe.y, 2
    while radius <= reach:
        for way in range(8):
            try_vector(
                probe, x + _RING_X[way] * radius * PHASES, y + _RING_Y[way] * radius * PHASES
            )
        radius *= 2
    if probe.x != x or probe.y != y:
        walk(probe, PHASES, MAX_WALK)


@kernel
def search_all(probe: Probe, across: int, down: int) -> None:
    """Every whole-sample vector within a range."""
    for y in range(-down, down + 1):
        for x in range(-across, across + 1):
            try_seed(probe, x * PHASES, y * PHASES)


@kernel
def refine(probe: Probe, step: int) -> None:
    """Try the four neighbours at a sub-sample step, and the corner between the best two."""
    x, y, cost = probe.x, probe.y, probe.cost
    right, left = try_vector(probe, x + step, y), try_vector(probe, x - step, y)
    below, above = try_vector(probe, x, y + step), try_vector(probe, x, y - step)
    if min(right, left) < cost or min(below, above) < cost:
        try_vector(
            probe, x + (step if right < left else -step), y + (step if below < above else -step)
        )


@kernel
def polish(probe: Probe, rounds: int) -> None:
    """Refine at the finest step, for as long as that helps."""
    for _ in range(rounds):
        before = probe.cost
        refine(probe, 1 << probe.step_log)
        if probe.cost == before:
            return


@inline
def _fraction(probe: Probe, x: int, y: int, cost: int, across: int, down: int) -> int:
    """Where a V through the costs at a whole-sample vector and its two neighbours is lowest."""
    probe.cost = UNREACHED
    before = try_vector(probe, x - across, y - down) - vector_price(probe, x - across, y - down)
    probe.cost = UNREACHED
    after = try_vector(probe, x + across, y + down) - vector_price(probe, x + across, y + down)
    rise = max(before, after) - cost
    offset = clamp((before - after) * PHASES // (2 * rise), -PHASES, PHASES) if rise > 0 else 0
    return to_grid(offset, probe.step_log)


@kernel
def search_fractions(probe: Probe, hadamard: bool, halves: bool, rounds: int) -> None:
    """From the best whole-sample vector to the finest step. See `Effort.halves`."""
    x, y, cost = probe.x, probe.y, probe.cost
    across = down = 0
    if not halves:
        across = _fraction(probe, x, y, cost - vector_price(probe, x, y), PHASES, 0)
        down = _fraction(probe, x, y, cost - vector_price(probe, x, y), 0, PHASES)
    probe.x, probe.y, probe.cost, probe.hadamard = x, y, UNREACHED if hadamard else cost, hadamard
    if hadamard or across or down:
        try_vector(probe, x + across, y + down)
    x, y = to_grid(probe.from_x, probe.step_log), to_grid(probe.from_y, probe.step_log)
    if 0 < max(abs(x - probe.x), abs(y - probe.y)) <= PHASES:
        try_vector(probe, x, y)
    step = PHASES // 2 if halves else 0
    while step > 1 << probe.step_log:
        refine(probe, step)
        step >>= 1
    polish(probe, max(rounds, int(halves)))
