"""From the best whole-sample vector to the finest step: by gradients, or by trial."""

from ....common.dsp.blocks import BLOCK, BLOCK_AREA, Samples
from ....common.picture.motion.fetching import fetch
from ....common.picture.motion.timing import to_grid
from ....common.picture.state import PHASES
from ....jit.language import I16, clamp, inline, kernel, local, local_array
from ..distortion import sad
from .gradients import ErrorSurface, measure_error_surface
from .probe import RING_X, RING_Y, UNREACHED, Probe, restart, try_vector, vector_cost

# A move of one sample changes a sample by half its `ErrorSurface` gradient, and by more in fine
# detail.
GRADIENT_PER_PHASE = 1.2 / (2 * PHASES)
LONGEST_GRADIENT_STEP = 10  # sixteenths; the error surface is no guide further away
FULL_POLISH = 4  # rounds; a shifted filter may leave the best fraction outside the last ring


@kernel
def refine(probe: Probe, step: int) -> None:
    """Try the four neighbours at a sub-sample step, and the corner between the best two."""
    x = probe.x
    y = probe.y
    cost = probe.cost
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
    mismatch = probe.cost - vector_cost(probe, probe.x, probe.y)
    around = probe.around
    probe.x += _fraction(probe, mismatch, around[0], around[1])
    probe.y += _fraction(probe, mismatch, around[2], around[3])
    probe.cost = mismatch + vector_cost(probe, probe.x, probe.y)


DAMPING = 1.02  # of the surface's curvature, so that a straight edge moves only across itself


@inline
def _predict_cost(probe: Probe, surface: ErrorSurface, mismatch: int, x: int, y: int) -> int:
    """The cost of a vector near the probe's, whose SAD is `mismatch`."""
    across, down = (x - probe.x) * GRADIENT_PER_PHASE, (y - probe.y) * GRADIENT_PER_PHASE
    change = across * (across * surface.xx + 2 * (down * surface.xy - surface.xe))
    change += down * (down * surface.yy - 2 * surface.ye)
    share = change / (surface.ee + 1)
    # SAD goes with the root of the squared error. This is near the root of 1 + share.
    root = 1 + share * (0.5 - 0.25 * min(share, 0.0))
    return int(mismatch * root) + vector_cost(probe, x, y)


@inline
def _towards(start: int, goal: int, most: int) -> int:
    return start + clamp(goal - start, -most, most)


@inline
def _lowest_point(probe: Probe, surface: ErrorSurface) -> tuple[int, int]:
    """The vector with the least squared error, on the probe's grid and not too far from it."""
    xx, yy = surface.xx * DAMPING + 1, surface.yy * DAMPING + 1
    xy = float(surface.xy)
    determinant = (xx * yy - xy * xy) * GRADIENT_PER_PHASE
    across = int((yy * surface.xe - xy * surface.ye) / determinant)
    down = int((xx * surface.ye - xy * surface.xe) / determinant)
    across = clamp(across, -LONGEST_GRADIENT_STEP, LONGEST_GRADIENT_STEP)
    down = clamp(down, -LONGEST_GRADIENT_STEP, LONGEST_GRADIENT_STEP)
    return probe.x + to_grid(across, probe.step_log), probe.y + to_grid(down, probe.step_log)


@kernel
def gradient_step(probe: Probe, predicted: Samples) -> None:
    """Given the prediction at the probe's vector, move to the least cost on its error surface.

    The new cost is a guess.
    """
    width, height = probe.window.width, probe.window.height
    surface = local(ErrorSurface)
    measure_error_surface(surface, probe.wanted, probe.stride, predicted, width, height)
    mismatch = sad(probe.wanted, probe.stride, predicted, BLOCK, width, height)
    probe.matches += 2 * width * height
    lowest_x, lowest_y = _lowest_point(probe, surface)
    from_x, from_y = to_grid(probe.from_x, probe.step_log), to_grid(probe.from_y, probe.step_log)
    best_x, best_y = probe.x, probe.y
    least = mismatch + vector_cost(probe, probe.x, probe.y)
    # Vectors nearer the predictor take fewer bits. So on each axis try the lowest point, one step
    # from there towards the predictor, and up to a whole sample.
    moves = (0, 1 << probe.step_log, PHASES)
    for column in range(3):
        x = _towards(lowest_x, from_x, moves[column])
        for row in range(3):
            y = _towards(lowest_y, from_y, moves[row])
            if max(abs(x - probe.x), abs(y - probe.y)) <= PHASES:
                cost = _predict_cost(probe, surface, mismatch, x, y)
                if cost < least:
                    best_x, best_y = x, y
                    least = cost
    probe.x, probe.y = best_x, best_y
    probe.cost = least


@kernel
def fetch_and_step(probe: Probe) -> None:
    predicted = local_array(I16, BLOCK_AREA)
    y = probe.y + probe.offset
    fetch(predicted, BLOCK, probe.window, probe.plane, probe.parity, probe.x, y)
    gradient_step(probe, predicted)


@kernel
def search_fractions(probe: Probe, hadamard: bool, halves: bool, rounds: int) -> None:
    """From the best whole-sample vector to the finest step, by trial. See `Effort.halves`."""
    x = probe.x
    y = probe.y
    cost = probe.cost
    if not halves:
        guess_fractions(probe)
    guess_x, guess_y = probe.x, probe.y
    restart(probe, hadamard)
    probe.x = x
    probe.y = y
    probe.cost = UNREACHED if hadamard else cost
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


@kernel
def search_all_fractions(probe: Probe, hadamard: bool) -> None:
    """From a whole-sample vector, as H.264's test model does: 8 neighbours at each finer step."""
    x = probe.x
    y = probe.y
    restart(probe, hadamard)
    try_vector(probe, x, y)
    step = PHASES // 2
    while step >= 1 << probe.step_log:
        x = probe.x
        y = probe.y
        for way in range(8):
            try_vector(probe, x + RING_X[way] * step, y + RING_Y[way] * step)
        step >>= 1
    x, y = to_grid(probe.from_x, probe.step_log), to_grid(probe.from_y, probe.step_log)
    try_vector(probe, x, y)
    polish(probe, FULL_POLISH)
