"""The search for Field and single-vector modes, after section 5 of Nakajima's paper.

Four field vectors are searched: each field of the block in each field of the reference. The best
two make Field mode, and each, scaled to the same-parity span, is a candidate for the other modes,
of which dual prime (DPMC) is one.
"""

from typing import Annotated

from ....common.picture.motion.candidates import predictor, recast
from ....common.picture.motion.single_vector import has_dmv
from ....common.picture.motion.timing import field_time, scale
from ....common.picture.state import Hypothesis, Mode, Modes, Refinement, allows
from ....common.syntax.block.motion import NOT_RECAST
from ....jit.language import I8, Ptr, Record, Table, assign, inline, kernel, local
from ..matching.probe import RING_X, RING_Y, UNREACHED, Probe, open_probe, try_seed
from ..modes import hypothesis_count
from ..state import NO_COST, Search, Site
from .motion import BestVectors, finish_search
from .sent import offer_sent, set_pair, set_single
from .shortlist import offer

FIELD_REACH = 4  # samples; the frame vector has found the neighbourhood already


class FieldVectors(Record):
    spans: Annotated[Ptr[Hypothesis], 4]  # [field][opposite], scaled to the same-parity span
    costs: Annotated[Ptr[int], 4]
    field: Hypothesis  # the best for each field, as Field mode sends them


EXHAUSTIVE = 3  # the `Effort.field_search` of the paper's experiments
DMV_MARGIN = 1.05  # of the best estimate: a mode that comes this near is tried with each dmv
# A dmv's eight neighbours. The first two move it across only, and the next two down only.
_DMV_X = Table(I8, [1, -1, 0, 0, 1, -1, 1, -1])
_DMV_Y = Table(I8, [0, 0, 1, -1, 1, 1, -1, -1])


@inline
def _set_field_vector(field: Hypothesis, order: int, opposite: int, x: int, y: int) -> None:
    """For the first or the second field, in that order."""
    if order == 0:
        field.x, field.y = x, y
        field.opposite = opposite
    else:
        field.x2, field.y2 = x, y
        field.opposite = (field.opposite & 1) | (opposite << 1)


@kernel
def search_field_vectors(
    vectors: FieldVectors, search: Search, site: Site, frame: Hypothesis, parities: int
) -> None:
    """From the block's `frame` vector. With 2 `parities`, in the opposite field too."""
    picture = search.coding.picture
    probe = local(Probe)
    modes = local(Modes)
    distance = picture.references[frame.reference].distance
    set_single(modes, Mode.FRAME, frame)
    assign(vectors.field, frame)
    from_x, from_y = predictor(picture, site.node, site.around, modes.cell.motion, 0, 0)
    for order in range(2):
        parity = order ^ picture.first_parity
        least = UNREACHED
        vectors.costs[2 * order + 1] = UNREACHED
        for opposite in range(parities):
            time = field_time(distance, order, opposite)
            open_probe(probe, search, site, frame.reference, parity, opposite, 0)
            probe.from_x = scale(from_x, time, distance)
            probe.from_y = scale(from_y, time, distance) >> 1
            try_seed(probe, probe.from_x, probe.from_y)
            try_seed(probe, scale(frame.x, time, distance), scale(frame.y, time, distance) >> 1)
            finish_search(probe, search, min(search.effort.reach, FIELD_REACH))
            span = vectors.spans[2 * order + opposite]
            assign(span, frame)
            span.x, span.y = scale(probe.x, distance, time), scale(2 * probe.y, distance, time)
            vectors.costs[2 * order + opposite] = probe.cost
            if probe.cost < least:
                least = probe.cost
                _set_field_vector(vectors.field, order, opposite, probe.x, 2 * probe.y)
        first_span = vectors.spans[vectors.field.opposite & 1]  # predicts the second field's vector
        from_x, from_y = first_span.x, first_span.y


@inline
def _offer(search: Search, site: Site, modes: Modes) -> float:
    return offer(search, site, modes) if modes.merge else offer_sent(search, site, modes)


@inline
def _offer_with_dmv(search: Search, site: Site, modes: Modes, cost: float) -> None:
    """Each axis in turn, then the other hypothesis. The paper's effort tries all nine."""
    tried = local(Modes)
    exhaustive = search.effort.field_search == EXHAUSTIVE and not modes.merge
    for slot in range(hypothesis_count(modes)):
        for index in range(8 if exhaustive else 4):
            assign(tried, modes)
            hypothesis = tried.cell.motion.hypotheses[slot]
            if exhaustive or index < 2:  # otherwise it keeps the best dmv across
                hypothesis.x2 = _DMV_X[index]
            hypothesis.y2 = _DMV_Y[index]
            estimate = _offer(search, site, tried)
            if estimate < cost:
                assign(modes, tried)
                cost = estimate


@inline
def _without_dmv(mode: int) -> int:
    """The simpler mode that a mode with a dmv equals when that dmv is zero."""
    return (Mode.MDMC, Mode.SPMC, Mode.NFMC)[mode - Mode.DPMC]


@inline
def _with_dmv(mode: int) -> int:
    for richer in range(Mode.DPMC, Mode.MNMC + 1):
        if _without_dmv(richer) == mode:
            return richer
    return mode


@kernel
def offer_recasts(search: Search, site: Site, original: Modes) -> None:
    """The same motion under the other single-vector modes. See `Effort.recasts`."""
    picture = search.coding.picture
    effort = search.effort
    exhaustive = effort.field_search == EXHAUSTIVE
    choices = picture.allowed_modes & ~NOT_RECAST & ~(1 << original.cell.motion.mode)
    if effort.recasts == 0:
        choices &= (1 << Mode.FRAME) | (1 << Mode.SPMC)
    modes = local(Modes)
    best = local(Modes)
    least = NO_COST
    for mode in range(Mode.FRAME, Mode.GMC):
        if not (choices >> mode) & 1:
            continue
        if has_dmv(mode) and not exhaustive and allows(picture, _without_dmv(mode)):
            continue
        assign(modes, original)
        recast(modes.cell.motion, mode)
        modes.refinement = Refinement.RECAST if modes.merge else Refinement.NONE
        cost = _offer(search, site, modes)
        if has_dmv(mode) and exhaustive:
            _offer_with_dmv(search, site, modes, cost)
        elif cost < least:
            assign(best, modes)
            least = cost
    if effort.recasts == 2 and least <= site.shortlist.trials[0].cost * DMV_MARGIN:
        mode = _with_dmv(best.cell.motion.mode)
        if has_dmv(mode) and (choices >> mode) & 1:
            best.cell.motion.mode = mode
            _offer_with_dmv(search, site, best, least)


@inline
def _best_span(vectors: FieldVectors) -> Hypothesis:
    best = 0
    for index in range(4):
        if vectors.costs[index] < vectors.costs[best]:
            best = index
    return vectors.spans[best]


@inline
def _offer_frame_seeds(search: Search, site: Site, frame: Hypothesis) -> None:
    """A field vector lies on whole frame lines, so only these seeds give FAMC a half of one."""
    modes = local(Modes)
    step = 1 << search.coding.picture.tools.vector_shift
    for seed in range(search.effort.frame_seeds):
        set_single(modes, Mode.FRAME, frame)
        if seed:
            hypothesis = modes.cell.motion.hypotheses[0]
            hypothesis.x += step * RING_X[seed - 1]
            hypothesis.y += step * RING_Y[seed - 1]
        offer_recasts(search, site, modes)


@kernel
def offer_field_motion(search: Search, site: Site, searched: BestVectors) -> None:
    """To the best reference alone, and then paired with its partner."""
    picture = search.coding.picture
    effort = search.effort
    modes = local(Modes)
    parities = 2 if effort.field_search > 1 else 1
    first = local(FieldVectors)
    search_field_vectors(first, search, site, searched.hypotheses[searched.best], parities)
    if allows(picture, Mode.FIELD):
        set_single(modes, Mode.FIELD, first.field)
        offer_sent(search, site, modes)
    if effort.field_search == EXHAUSTIVE:
        for index in range(4):
            set_single(modes, Mode.FRAME, first.spans[index])
            offer_recasts(search, site, modes)
    else:
        set_single(modes, Mode.FRAME, _best_span(first))
        offer_recasts(search, site, modes)
    _offer_frame_seeds(search, site, searched.hypotheses[searched.best])
    if searched.partner < 0:
        return
    second = local(FieldVectors)
    search_field_vectors(second, search, site, searched.hypotheses[searched.partner], parities)
    if allows(picture, Mode.FIELD):
        set_pair(modes, Mode.FIELD, first.field, second.field)
        offer_sent(search, site, modes)
    set_pair(modes, Mode.FRAME, _best_span(first), _best_span(second))
    offer_recasts(search, site, modes)
    if effort.frame_seeds:
        frames = searched.hypotheses
        set_pair(modes, Mode.FRAME, frames[searched.best], frames[searched.partner])
        offer_recasts(search, site, modes)
