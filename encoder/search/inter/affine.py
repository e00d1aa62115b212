"""Searches for affine motion: Gauss-Newton steps on the slopes of a prediction's samples."""

from typing import Annotated

from ....common.dsp.blocks import BLOCK, Samples
from ....common.picture.motion.affine import MAX_SLOPE, SLOPE_BITS, scaled_slope
from ....common.picture.state import PHASES, Hypothesis, Mode, Modes
from ....common.syntax.affine import can_send_slopes
from ....common.syntax.coder import BIT
from ....jit.language import (
    Ptr,
    Record,
    assign,
    clamp,
    clear,
    inline,
    kernel,
    local,
    local_array,
)
from ..state import Search, Site
from .fractions import SLOPE_PER_PHASE
from .memo import hypothesis_luma
from .motion import Findings
from .sent import offer_sent, set_pair, set_single
from .slopes import Bowl, measure_bowl

TERMS = 6  # the four slopes, and the vector
_SQUARE = TERMS * TERMS
ROUNDS = 2
LEAST_BITS = 15  # that a step must promise


class Valley(Record):
    """A change c of the terms changes the squared error by c·(curvature c) - 2 c·pull."""

    curvature: Annotated[Ptr[float], _SQUARE]
    pull: Annotated[Ptr[float], TERMS]


@kernel
def measure_valley(valley: Valley, site: Site, predicted: Samples) -> None:
    """From the bowls of up to 4×4 tiles. `reach` is how far each kind of term moves a tile."""
    bowl, reach = local(Bowl), local_array(float, 3)
    width, height = max(site.width >> 2, 8), max(site.height >> 2, 8)
    clear(valley)
    reach[2], unit = SLOPE_PER_PHASE, SLOPE_PER_PHASE * PHASES / (2 << SLOPE_BITS)
    for y in range(0, site.height, height):
        for x in range(0, site.width, width):
            measure_bowl(
                bowl,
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
                valley.pull[u] += reach[one] * bowl.xe
                valley.pull[v] += reach[one] * bowl.ye
                for other in range(3):
                    s, t, both = (0, 1, 4)[other], (2, 3, 5)[other], reach[one] * reach[other]
                    valley.curvature[u * TERMS + s] += both * bowl.xx
                    valley.curvature[u * TERMS + t] += both * bowl.xy
                    valley.curvature[v * TERMS + s] += both * bowl.xy
                    valley.curvature[v * TERMS + t] += both * bowl.yy


@inline
def _descend(changes: Ptr[float], valley: Valley) -> float:
    """Gauss-Seidel, a little damped. Returns the squared error that should go."""
    for term in range(TERMS):
        changes[term] = 0.0
    for _ in range(6):
        for term in range(TERMS):
            rest, row = valley.pull[term], valley.curvature + term * TERMS
            for other in range(TERMS):
                rest -= row[other] * changes[other] if other != term else 0.0
            changes[term] = rest / (row[term] * 1.02 + 1e-3)
    gain = 0.0
    for term in range(TERMS):
        gain += changes[term] * valley.pull[term]
    return gain


@inline
def _nearest(value: float) -> int:
    return int(value + (0.5 if value > 0 else -0.5))


@kernel
def fit_slopes(
    search: Search,
    site: Site,
    modes: Modes,
) -> bool:
    """Of a single hypothesis. False if the first step promises too little."""
    motion, valley = modes.cell.motion, local(Valley)
    hypothesis, changes = motion.hypotheses[0], local_array(float, TERMS)
    for turn in range(ROUNDS):
        measure_valley(valley, site, hypothesis_luma(search, site.node, motion, 0))
        gain = _descend(changes, valley)
        if gain < LEAST_BITS * BIT * search.price:
            return turn > 0
        for index in range(4):
            slope = hypothesis.slopes[index] + _nearest(changes[index])
            hypothesis.slopes[index] = clamp(slope, -MAX_SLOPE, MAX_SLOPE)
        hypothesis.x += clamp(_nearest(changes[4]), -PHASES, PHASES)
        hypothesis.y += clamp(_nearest(changes[5]), -PHASES, PHASES)
    return True


@kernel
def offer_affine(search: Search, site: Site, findings: Findings) -> None:
    picture, modes = search.coding.picture, local(Modes)
    if not can_send_slopes(picture, site.node, Mode.FRAME):
        return
    best, partner = local(Hypothesis), local(Hypothesis)
    set_single(modes, Mode.FRAME, findings.hypotheses[findings.best])
    if not fit_slopes(search, site, modes):
        return
    assign(best, modes.cell.motion.hypotheses[0])
    modes.affine = True
    offer_sent(search, site, modes)
    if findings.partner >= 0:
        assign(partner, findings.hypotheses[findings.partner])
        times = picture.references[findings.partner].distance
        span = picture.references[findings.best].distance
        for index in range(4):
            partner.slopes[index] = scaled_slope(best.slopes[index], times, span)
        set_single(modes, Mode.FRAME, partner)
        fit_slopes(search, site, modes)
        assign(partner, modes.cell.motion.hypotheses[0])
        set_pair(modes, Mode.FRAME, best, partner)
        modes.affine = True
        offer_sent(search, site, modes)
