"""Searches for affine motion: Gauss-Newton steps on the gradients of a prediction's samples."""

from typing import Annotated

from ....common.dsp.blocks import BLOCK, Samples
from ....common.picture.motion.affine import AFFINE_BITS, MAX_AFFINE_TERM, scaled_affine_term
from ....common.picture.state import PHASES, Hypothesis, Mode, Modes
from ....common.syntax.block.affine import can_send_affine
from ....common.syntax.coder import BIT
from ....jit.language import (
    I8,
    Ptr,
    Record,
    Table,
    assign,
    clamp,
    clear,
    inline,
    kernel,
    local,
    local_array,
)
from ..matching.fractions import GRADIENT_PER_PHASE
from ..matching.gradients import ErrorSurface, measure_error_surface
from ..state import Search, Site
from .memo import hypothesis_luma
from .motion import BestVectors
from .sent import offer_sent, set_pair, set_single

TERMS = 6  # the four affine terms, and the vector
_SQUARE = TERMS * TERMS
ROUNDS = 2
LEAST_BITS = 15  # that a step must promise


class NormalEquations(Record):
    """A change c of the terms changes the squared error by c·(curvature c) - 2 c·correlation."""

    curvature: Annotated[Ptr[float], _SQUARE]
    correlation: Annotated[Ptr[float], TERMS]


SOLVER_ROUNDS = 6
DAMPING = 1.02  # of the diagonal, which keeps terms that the samples cannot tell apart near 0
# The terms that move samples across, and those that move them down: by x, by y, and everywhere.
_ACROSS_TERMS = Table(I8, [0, 1, 4])
_DOWN_TERMS = Table(I8, [2, 3, 5])


@inline
def _add_tile(equations: NormalEquations, surface: ErrorSurface, reach: Ptr[float]) -> None:
    for one in range(3):
        across, down = _ACROSS_TERMS[one], _DOWN_TERMS[one]
        equations.correlation[across] += reach[one] * surface.xe
        equations.correlation[down] += reach[one] * surface.ye
        for other in range(3):
            both = reach[one] * reach[other]
            equations.curvature[across * TERMS + _ACROSS_TERMS[other]] += both * surface.xx
            equations.curvature[across * TERMS + _DOWN_TERMS[other]] += both * surface.xy
            equations.curvature[down * TERMS + _ACROSS_TERMS[other]] += both * surface.xy
            equations.curvature[down * TERMS + _DOWN_TERMS[other]] += both * surface.yy


@kernel
def measure_equations(equations: NormalEquations, site: Site, predicted: Samples) -> None:
    """From the error surfaces of up to 4×4 tiles, each of which is taken to move as a whole."""
    width, height = max(site.width >> 2, 8), max(site.height >> 2, 8)
    surface = local(ErrorSurface)
    reach = local_array(float, 3)  # how far each kind of term moves the tile
    reach[2] = GRADIENT_PER_PHASE
    unit = GRADIENT_PER_PHASE * PHASES / (2 << AFFINE_BITS)
    clear(equations)
    for y in range(0, site.height, height):
        for x in range(0, site.width, width):
            source = site.source + (y * site.stride + x)
            tile = predicted + (y * BLOCK + x)
            measure_error_surface(surface, source, site.stride, tile, width, height)
            reach[0] = (2 * x + width - site.width) * unit
            reach[1] = (2 * y + height - site.height) * unit
            _add_tile(equations, surface, reach)


@inline
def _descend(changes: Ptr[float], equations: NormalEquations) -> float:
    """Gauss-Seidel, a little damped. Returns the squared error that should go."""
    for term in range(TERMS):
        changes[term] = 0.0
    for _ in range(SOLVER_ROUNDS):
        for term in range(TERMS):
            rest = equations.correlation[term]
            row = equations.curvature + term * TERMS
            for other in range(TERMS):
                rest -= row[other] * changes[other] if other != term else 0.0
            changes[term] = rest / (row[term] * DAMPING + 1e-3)
    gain = 0.0
    for term in range(TERMS):
        gain += changes[term] * equations.correlation[term]
    return gain


@inline
def _nearest(value: float) -> int:
    return int(value + (0.5 if value > 0 else -0.5))


@kernel
def fit_affine(search: Search, site: Site, modes: Modes) -> bool:
    """Of a single hypothesis. False if the first step promises too little."""
    motion = modes.cell.motion
    equations = local(NormalEquations)
    hypothesis = motion.hypotheses[0]
    changes = local_array(float, TERMS)
    for turn in range(ROUNDS):
        measure_equations(equations, site, hypothesis_luma(search, site.node, motion, 0))
        gain = _descend(changes, equations)
        if gain < LEAST_BITS * BIT * search.lambdas.rd:
            return turn > 0
        for index in range(4):
            affine_term = hypothesis.affine_terms[index] + _nearest(changes[index])
            hypothesis.affine_terms[index] = clamp(affine_term, -MAX_AFFINE_TERM, MAX_AFFINE_TERM)
        hypothesis.x += clamp(_nearest(changes[4]), -PHASES, PHASES)
        hypothesis.y += clamp(_nearest(changes[5]), -PHASES, PHASES)
    return True


@kernel
def offer_affine(search: Search, site: Site, searched: BestVectors) -> None:
    """To the best reference; then paired with its partner, which starts from the same terms."""
    picture = search.coding.picture
    modes = local(Modes)
    if not can_send_affine(picture, site.node, Mode.FRAME):
        return
    best = local(Hypothesis)
    partner = local(Hypothesis)
    set_single(modes, Mode.FRAME, searched.hypotheses[searched.best])
    if not fit_affine(search, site, modes):
        return
    assign(best, modes.cell.motion.hypotheses[0])
    modes.affine = True
    offer_sent(search, site, modes)
    if searched.partner >= 0:
        assign(partner, searched.hypotheses[searched.partner])
        times = picture.references[searched.partner].distance
        span = picture.references[searched.best].distance
        for index in range(4):
            partner.affine_terms[index] = scaled_affine_term(best.affine_terms[index], times, span)
        set_single(modes, Mode.FRAME, partner)
        fit_affine(search, site, modes)
        assign(partner, modes.cell.motion.hypotheses[0])
        set_pair(modes, Mode.FRAME, best, partner)
        modes.affine = True
        offer_sent(search, site, modes)
