"""Block matching: finds the vector that best predicts one rectangle from one plane."""

from typing import Annotated

from ....common.dsp.blocks import BLOCK, BLOCK_AREA, Samples
from ....common.dsp.interpolation import APRON_AREA, APRON_STRIDE, copy_clamped
from ....common.picture.motion.inter import WHOLE_FRAME, Window, fetch
from ....common.picture.motion.timing import to_grid
from ....common.picture.state import FRACTION_BITS, PHASES, Plane
from ....jit.language import (
    I8,
    I16,
    I32,
    Ptr,
    Record,
    Table,
    bit_length,
    clamp,
    inline,
    kernel,
    local,
    local_array,
)
from ....jit.vectors import load, store
from ..distortion import sad, sad_around, satd
from .slopes import Bowl, measure_bowl

UNREACHED = 1 << 40
MAX_REACH = 8192  # sixteenths of a sample; leaves room to scale a vector within 16 bits
_SEED_REACH = MAX_REACH - PHASES
MAX_WALK = 24  # steps, so that a walk down a long gentle slope ends
# Half a sample's move changes a sample by its `Bowl` slope over 4, and by more in fine detail.
SLOPE_PER_PHASE = 1.2 / (2 * PHASES)
LONGEST_SLIDE = 10  # sixteenths; the bowl is no guide further away
THIN_FROM = 32  # rows; a SAD of this many takes every other one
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
    seeded: int  # a bit for each seed that was tried; now and then two share one
    around: Annotated[Ptr[I32], 4]  # after a `walk`: the SADs a sample right, left, below, above


@inline
def vector_price(probe: Probe, x: int, y: int) -> int:
    across, down = abs(x - probe.from_x) >> probe.step_log, abs(y - probe.from_y) >> probe.step_log
    return probe.bit_price * 2 * (bit_length(across) + bit_length(down))


@inline
def _whole_samples(probe: Probe, x: int, y: int, margin: int) -> tuple[bool, Samples, int]:
    """Whether a vector's prediction stands ready in the plane, with a margin; and if so, where."""
    window, plane = probe.window, probe.plane
    field, down = int(probe.parity != WHOLE_FRAME), y + probe.offset
    left, top = window.x + (x >> FRACTION_BITS), window.y + (down >> FRACTION_BITS)
    right, bottom = plane.width - window.width - left, (plane.height >> field) - window.height - top
    ready = min(min(left, top), min(right, bottom)) >= margin and (x | down) & (PHASES - 1) == 0
    at = ((top << field) + max(probe.parity, 0)) * plane.stride + left
    return ready, plane.samples + at, plane.stride << field


@inline
def _mismatch(probe: Probe, x: int, y: int) -> int:
    window, (ready, found, stride) = probe.window, _whole_samples(probe, x, y, 0)
    if not ready:
        found, stride = local_array(I16, BLOCK_AREA), BLOCK
        fetch(found, stride, window, probe.plane, probe.parity, x, y + probe.offset)
    probe.matches += window.width * window.height
    if probe.hadamard:
        return satd(probe.wanted, probe.stride, found, stride, window.width, window.height)
    thin = int(window.height >= THIN_FROM)
    return sad(probe.wanted, probe.stride << thin, found, stride << thin, window.width,
               window.height >> thin) << thin  # fmt: skip


@kernel
def try_vector(probe: Probe, x: int, y: int) -> int:
    """Returns the vector's cost, and keeps it if it is the best."""
    cost = vector_price(probe, x, y)
    if cost >= probe.cost or max(abs(x), abs(y)) > MAX_REACH:
        return UNREACHED
    cost += _mismatch(probe, x, y)
    if cost < probe.cost:
        probe.x, probe.y, probe.cost = x, y, cost
    return cost


@inline
def restart(probe: Probe, hadamard: bool) -> None:
    probe.x, probe.y, probe.cost, probe.hadamard = 0, 0, UNREACHED, hadamard
    probe.seeded = 0


@inline
def try_seed(probe: Probe, x: int, y: int) -> None:
    """Try the whole-sample position nearest to a vector."""
    x, y = to_grid(x, FRACTION_BITS), to_grid(y + probe.offset, FRACTION_BITS) - probe.offset
    x, y = (
        clamp(x, -MAX_REACH, MAX_REACH),
        clamp(y + probe.offset, -_SEED_REACH, _SEED_REACH) - probe.offset,
    )
    mark = (x >> FRACTION_BITS) * 5 + (y >> FRACTION_BITS) * 13 & 63
    if not (probe.seeded >> mark) & 1:
        probe.seeded |= 1 << mark
        try_vector(probe, x, y)


@inline
def _look_around(probe: Probe) -> None:
    window, (ready, found, stride) = probe.window, _whole_samples(probe, probe.x, probe.y, 1)
    if not ready:
        found, stride = local_array(I16, APRON_AREA), APRON_STRIDE
        plane, field = probe.plane, int(probe.parity != WHOLE_FRAME)
        left, top = probe.x >> FRACTION_BITS, (probe.y + probe.offset) >> FRACTION_BITS
        copy_clamped(found, stride, plane.samples + max(probe.parity, 0) * plane.stride,
                     plane.stride << field, plane.width, plane.height >> field, window.x + left - 1,
                     window.y + top - 1, window.width + 2, window.height + 2)  # fmt: skip
        found += stride + 1
    thin = int(window.height >= THIN_FROM)
    sad_around(probe.around, probe.wanted, probe.stride << thin, found, stride << thin, stride,
               window.width, window.height >> thin)  # fmt: skip
    store(probe.around, load(probe.around, 4) << thin)
    probe.matches += 4 * window.width * window.height


@kernel
def walk(probe: Probe, limit: int) -> None:
    """From a whole-sample vector, move to the best of its four neighbours up to `limit` times."""
    for moves in range(limit + 1):
        _look_around(probe)
        x, y, best = probe.x, probe.y, probe.cost * 8 + 4
        for way in range(4):
            price = vector_price(probe, x + _RING_X[way] * PHASES, y + _RING_Y[way] * PHASES)
            best = min(best, (probe.around[way] + price) * 8 + way)
        if best >> 3 == probe.cost or moves == limit or max(abs(x), abs(y)) >= MAX_REACH:
            return
        probe.x, probe.y = x + _RING_X[best & 3] * PHASES, y + _RING_Y[best & 3] * PHASES
        probe.cost = best >> 3


@kernel
def search_whole(probe: Probe, reach: int) -> None:
    """From the best seed: rings of 8 at 2, 4, ... `reach` samples, then downhill."""
    walk(probe, MAX_WALK)
    x, y, radius = probe.x, probe.y, 2
    while radius <= reach:
        for way in range(8):
            try_vector(
                probe, x + _RING_X[way] * radius * PHASES, y + _RING_Y[way] * radius * PHASES
            )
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
    walk(probe, 0)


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
def _fraction(probe: Probe, cost: int, after: int, before: int) -> int:
    """Where a V through the SADs at a whole-sample vector and its two neighbours is lowest."""
    rise = max(before, after) - cost
    offset = clamp((before - after) * PHASES // (2 * rise), -PHASES, PHASES) if rise > 0 else 0
    return to_grid(offset, probe.step_log)


@kernel
def guess_fractions(probe: Probe) -> None:
    """After a `walk`, move by the neighbours' SADs. The cost still counts the whole sample's."""
    mismatch, around = probe.cost - vector_price(probe, probe.x, probe.y), probe.around
    probe.x += _fraction(probe, mismatch, around[0], around[1])
    probe.y += _fraction(probe, mismatch, around[2], around[3])
    probe.cost = mismatch + vector_price(probe, probe.x, probe.y)


@inline
def _foretell(probe: Probe, bowl: Bowl, mismatch: int, x: int, y: int) -> int:
    """The cost of a vector near the probe's. SAD goes with the root of the squared error."""
    across, down = (x - probe.x) * SLOPE_PER_PHASE, (y - probe.y) * SLOPE_PER_PHASE
    change = across * (across * bowl.xx + 2 * (down * bowl.xy - bowl.xe))
    share = (change + down * (down * bowl.yy - 2 * bowl.ye)) / (bowl.ee + 1)
    return int(mismatch * (1 + share * (0.5 - 0.25 * min(share, 0.0)))) + vector_price(probe, x, y)


@kernel
def slide(probe: Probe, predicted: Samples) -> bool:
    """Given the prediction at the probe's vector, move to where its bowl promises the least cost.

    The new cost is a guess. False if the vector stays.
    """
    bowl, window, step = local(Bowl), probe.window, 1 << probe.step_log
    measure_bowl(bowl, probe.wanted, probe.stride, predicted, window.width, window.height)
    mismatch = sad(probe.wanted, probe.stride, predicted, BLOCK, window.width, window.height)
    probe.matches += 2 * window.width * window.height
    xx, yy = bowl.xx * 1.02 + 1, bowl.yy * 1.02 + 1  # so that a straight edge moves only across
    depth = (xx * yy - float(bowl.xy) * bowl.xy) * SLOPE_PER_PHASE
    across = int((yy * bowl.xe - float(bowl.xy) * bowl.ye) / depth)
    down = int((xx * bowl.ye - float(bowl.xy) * bowl.xe) / depth)
    bottom_x = probe.x + to_grid(clamp(across, -LONGEST_SLIDE, LONGEST_SLIDE), probe.step_log)
    bottom_y = probe.y + to_grid(clamp(down, -LONGEST_SLIDE, LONGEST_SLIDE), probe.step_log)
    from_x, from_y = to_grid(probe.from_x, probe.step_log), to_grid(probe.from_y, probe.step_log)
    best_x, best_y, least = probe.x, probe.y, mismatch + vector_price(probe, probe.x, probe.y)
    # On each axis: the bottom, a step from there towards the predictor, and the predictor.
    for column in range(3):
        x = bottom_x + clamp(
            from_x - bottom_x, -(0, step, PHASES)[column], (0, step, PHASES)[column]
        )
        for row in range(3):
            y = bottom_y + clamp(from_y - bottom_y, -(0, step, PHASES)[row], (0, step, PHASES)[row])
            if max(abs(x - probe.x), abs(y - probe.y)) <= PHASES:
                cost = _foretell(probe, bowl, mismatch, x, y)
                if cost < least:
                    best_x, best_y, least = x, y, cost
    moved = best_x != probe.x or best_y != probe.y
    probe.x, probe.y, probe.cost = best_x, best_y, least
    return moved


@kernel
def fetch_and_slide(probe: Probe) -> None:
    predicted = local_array(I16, BLOCK_AREA)
    fetch(
        predicted, BLOCK, probe.window, probe.plane, probe.parity, probe.x, probe.y + probe.offset
    )
    slide(probe, predicted)


@kernel
def search_fractions(probe: Probe, hadamard: bool, halves: bool, rounds: int) -> None:
    """From the best whole-sample vector to the finest step, by trial. See `Effort.halves`."""
    x, y, cost = probe.x, probe.y, probe.cost
    if not halves:
        guess_fractions(probe)
    guess_x, guess_y = probe.x, probe.y
    restart(probe, hadamard)
    probe.x, probe.y, probe.cost = x, y, UNREACHED if hadamard else cost
    if hadamard or guess_x != x or guess_y != y:
        try_vector(probe, guess_x, guess_y)
    x, y = to_grid(probe.from_x, probe.step_log), to_grid(probe.from_y, probe.step_log)
    if 0 < max(abs(x - probe.x), abs(y - probe.y)) <= PHASES:
        try_vector(probe, x, y)
    step = PHASES // 2 if halves else 0
    while step > 1 << probe.step_log:
        refine(probe, step)
        step >>= 1
    polish(probe, max(rounds, int(halves)))
