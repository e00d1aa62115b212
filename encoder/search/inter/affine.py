"""Searches for affine motion: Gauss-Newton steps on the gradients of a prediction's samples."""

from typing import Annotated

from ....common.dsp.blocks import BLOCK, Samples
from ....common.picture.motion.affine import AFFINE_BITS, MAX_AFFINE_TERM, scaled_affine_term
from ....common.picture.state import PHASES, Hypothesis, Mode, Modes
from ....common.syntax.block.affine import can_send_affine
from ....common.syntax.coder import BIT
from ....jit.language import Ptr, Record, assign, clamp, clear, inline, kernel, local, local_array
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
    """A change c of the terms changes the squared error by c·(curvature c) - 2 c·pull."""

    curvature: Annotated[Ptr[float], _SQUARE]
    pull: Annotated[Ptr[float], TERMS]


@kernel
def measure_equations(equations: NormalEquations, site: Site, predicted: Samples) -> None:
    """From the bowls of up to 4×4 tiles. `reach` is how far each kind of term moves a tile."""
    surface, reach = local(ErrorSurface), local_array(float, 3)
    width, height = max(site.width >> 2, 8), max(site.height >> 2, 8)
    clear(equations)
    reach[2], unit = GRADIENT_PER_PHASE, GRADIENT_PER_PHASE * PHASES / (2 << AFFINE_BITS)
    for y in range(0, site.height, height):
        for x in range(0, site.width, width):
            measure_error_surface(
                surface,
                site.source + (y * site.stride + x),
                site.stride,
                predicted + (y * BLOCK + x),
                width,
                height,
            )
            reach[0] = (2 * x + width - site.width) * unit
            reach[1] = (2 * y + height - site.height) * unit
            for one in range(3):
                u, v = (0, 1, 4)[one], (2, 3, 5)[one]
                equations.pull[u] += reach[one] * surface.xe
                equations.pull[v] += reach[one] * surface.ye
                for other in range(3):
                    s, t, both = (0, 1, 4)[other], (2, 3, 5)[other], reach[one] * reach[other]
                    equations.curvature[u * TERMS + s] += both * surface.xx
                    equations.curvature[u * TERMS + t] += both * surface.xy
                    equations.curvature[v * TERMS + s] += both * surface.xy
                    equations.curvature[v * TERMS + t] += both * surface.yy


@inline
def _descend(changes: Ptr[float], equations: NormalEquations) -> float:
    """Gauss-Seidel, a little damped. Returns the squared error that should go."""
    for term in range(TERMS):
        changes[term] = 0.0
    for _ in range(6):
        for term in range(TERMS):
            rest, row = equations.pull[term], equations.curvature + term * TERMS
            for other in range(TERMS):
                rest -= row[other] * changes[other] if other != term else 0.0
            changes[term] = rest / (row[term] * 1.02 + 1e-3)
    gain = 0.0
    for term in range(TERMS):
        gain += changes[term] * equations.pull[term]
    return gain


@inline
def _nearest(value: float) -> int:
    return int(value + (0.5 if value > 0 else -0.5))


@kernel
def fit_affine(
    search: Search,
    site: Site,
    modes: Modes,
) -> bool:
    """Of a single hypothesis. False if the first step promises too little."""
    motion, equations = modes.cell.motion, local(NormalEquations)
    hypothesis, changes = motion.hypotheses[0], local_array(float, TERMS)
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
def offer_affine(search: Search, site: Site, findings: BestVectors) -> None:
    picture, modes = search.coding.picture, local(Modes)
    if not can_send_affine(picture, site.node, Mode.FRAME):
        return
    best, partner = local(Hypothesis), local(Hypothesis)
    set_single(modes, Mode.FRAME, findings.hypotheses[findings.best])
    if not fit_affine(search, site, modes):
        return
    assign(best, modes.cell.motion.hypotheses[0])
    modes.affine = True
    offer_sent(search, site, modes)
    if findings.partner >= 0:
        assign(partner, findings.hypotheses[findings.partner])
        times = picture.references[findings.partner].distance
        span = picture.references[findings.best].distance
        for index in range(4):
            partner.affine_terms[index] = scaled_affine_term(best.affine_terms[index], times, span)
        set_single(modes, Mode.FRAME, partner)
        fit_affine(search, site, modes)
        assign(partner, modes.cell.motion.hypotheses[0])
        set_pair(modes, Mode.FRAME, best, partner)
        modes.affine = True
        offer_sent(search, site, modes)
