"""From the best whole-sample vector to the finest step: by gradients, or by trial."""

from ....common.dsp.blocks import BLOCK, BLOCK_AREA, Samples
from ....common.picture.motion.fetching import fetch
from ....common.picture.motion.timing import to_grid
from ....common.picture.state import PHASES
from ....jit.language import I16, clamp, inline, kernel, local, local_array
from ..distortion import sad
from .gradients import ErrorSurface, measure_error_surface
from .probe import UNREACHED, Probe, restart, try_vector, vector_cost

# A move of one sample changes a sample by half its `ErrorSurface` gradient, and by more in fine
# detail.
GRADIENT_PER_PHASE = 1.2 / (2 * PHASES)
LONGEST_GRADIENT_STEP = 10  # sixteenths; the error surface is no guide further away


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
    mismatch, around = probe.cost - vector_cost(probe, probe.x, probe.y), probe.around
    probe.x += _fraction(probe, mismatch, around[0], around[1])
    probe.y += _fraction(probe, mismatch, around[2], around[3])
    probe.cost = mismatch + vector_cost(probe, probe.x, probe.y)


@inline
def _predict_cost(probe: Probe, surface: ErrorSurface, mismatch: int, x: int, y: int) -> int:
    """The cost of a vector near the probe's. SAD goes with the root of the squared error."""
    across, down = (x - probe.x) * GRADIENT_PER_PHASE, (y - probe.y) * GRADIENT_PER_PHASE
    change = across * (across * surface.xx + 2 * (down * surface.xy - surface.xe))
    share = (change + down * (down * surface.yy - 2 * surface.ye)) / (surface.ee + 1)
    return int(mismatch * (1 + share * (0.5 - 0.25 * min(share, 0.0)))) + vector_cost(probe, x, y)


@inline
def _towards(start: int, goal: int, most: int) -> int:
    return start + clamp(goal - start, -most, most)


@kernel
def gradient_step(probe: Probe, predicted: Samples) -> None:
    """Given the prediction at the probe's vector, move to the least cost on its error surface.

    The new cost is a guess.
    """
    surface, window, step = local(ErrorSurface), probe.window, 1 << probe.step_log
    measure_error_surface(
        surface, probe.wanted, probe.stride, predicted, window.width, window.height
    )
    mismatch = sad(probe.wanted, probe.stride, predicted, BLOCK, window.width, window.height)
    probe.matches += 2 * window.width * window.height
    xx, yy = (
        surface.xx * 1.02 + 1,
        surface.yy * 1.02 + 1,
    )  # so that a straight edge moves only across
    determinant = (xx * yy - float(surface.xy) * surface.xy) * GRADIENT_PER_PHASE
    across = int((yy * surface.xe - float(surface.xy) * surface.ye) / determinant)
    down = int((xx * surface.ye - float(surface.xy) * surface.xe) / determinant)
    bottom_x = probe.x + to_grid(
        clamp(across, -LONGEST_GRADIENT_STEP, LONGEST_GRADIENT_STEP), probe.step_log
    )
    bottom_y = probe.y + to_grid(
        clamp(down, -LONGEST_GRADIENT_STEP, LONGEST_GRADIENT_STEP), probe.step_log
    )
    from_x, from_y = to_grid(probe.from_x, probe.step_log), to_grid(probe.from_y, probe.step_log)
    best_x, best_y, least = probe.x, probe.y, mismatch + vector_cost(probe, probe.x, probe.y)
    # On each axis: the bottom, a step from there towards the predictor, and the predictor.
    for column in range(3):
        x = _towards(bottom_x, from_x, (0, step, PHASES)[column])
        for row in range(3):
            y = _towards(bottom_y, from_y, (0, step, PHASES)[row])
            if max(abs(x - probe.x), abs(y - probe.y)) <= PHASES:
                cost = _predict_cost(probe, surface, mismatch, x, y)
                if cost < least:
                    best_x, best_y, least = x, y, cost
    probe.x, probe.y, probe.cost = best_x, best_y, least


@kernel
def fetch_and_step(probe: Probe) -> None:
    predicted, y = local_array(I16, BLOCK_AREA), probe.y + probe.offset
    fetch(predicted, BLOCK, probe.window, probe.plane, probe.parity, probe.x, y)
    gradient_step(probe, predicted)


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
