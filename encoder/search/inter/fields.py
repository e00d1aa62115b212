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
from ....jit.language import Ptr, Record, assign, inline, kernel, local
from ..matching.probe import UNREACHED, Probe, open_probe, try_seed
from ..state import NO_COST, Search, Site
from .motion import BestVectors, finish_search
from .sent import offer_sent, set_pair, set_single
from .shortlist import offer

FIELD_REACH = 4  # samples; the frame vector has found the neighbourhood already


class FieldVectors(Record):
    spans: Annotated[Ptr[Hypothesis], 4]  # [field][opposite], scaled to the same-parity span
    costs: Annotated[Ptr[int], 4]
    field: Hypothesis  # the best for each field, as Field mode sends them


@kernel
def search_field_vectors(
    vectors: FieldVectors, search: Search, site: Site, frame: Hypothesis, parities: int
) -> None:
    picture, probe, modes, field = search.coding.picture, local(Probe), local(Modes), vectors.field
    distance = picture.references[frame.reference].distance
    set_single(modes, Mode.FRAME, frame)
    assign(field, frame)
    from_x, from_y = predictor(picture, site.node, site.around, modes.cell.motion, 0, 0)
    for order in range(2):
        vectors.costs[2 * order + 1] = least = UNREACHED
        for opposite in range(parities):
            time, span = field_time(distance, order, opposite), vectors.spans[2 * order + opposite]
            open_probe(
                probe, search, site, frame.reference, order ^ picture.first_parity, opposite, 0
            )
            probe.from_x = scale(from_x, time, distance)
            probe.from_y = scale(from_y, time, distance) >> 1
            try_seed(probe, probe.from_x, probe.from_y)
            try_seed(probe, scale(frame.x, time, distance), scale(frame.y, time, distance) >> 1)
            finish_search(probe, search, min(search.effort.reach, FIELD_REACH))
            assign(span, frame)
            span.x, span.y = scale(probe.x, distance, time), scale(2 * probe.y, distance, time)
            vectors.costs[2 * order + opposite] = probe.cost
            if probe.cost < least:
                least, field.opposite = probe.cost, field.opposite & order | opposite << order
                if order:
                    field.x2, field.y2 = probe.x, 2 * probe.y
                else:
                    field.x, field.y = probe.x, 2 * probe.y
        from_x, from_y = vectors.spans[field.opposite & 1].x, vectors.spans[field.opposite & 1].y


@inline
def _offer(search: Search, site: Site, modes: Modes) -> float:
    return offer(search, site, modes) if modes.merge else offer_sent(search, site, modes)


@inline
def _offer_with_dmv(search: Search, site: Site, modes: Modes, cost: float) -> None:
    """Each axis in turn, then the other hypothesis. The paper's effort tries all nine."""
    tried, motion = local(Modes), modes.cell.motion
    exhaustive = search.effort.field_search == 3 and not modes.merge
    for slot in range(1 + (motion.hypotheses[1].reference >= 0)):
        for index in range(8 if exhaustive else 4):
            assign(tried, modes)
            hypothesis = tried.cell.motion.hypotheses[slot]
            hypothesis.x2 = (
                1,
                -1,
                motion.hypotheses[slot].x2,
                motion.hypotheses[slot].x2,
                1,
                -1,
                1,
                -1,
            )[index]
            hypothesis.y2 = (0, 0, 1, -1, 1, 1, -1, -1)[index]
            if exhaustive and 2 <= index < 4:
                hypothesis.x2 = 0
            estimate = _offer(search, site, tried)
            if estimate < cost:
                assign(modes, tried)
                cost = estimate


@kernel
def offer_recasts(
    search: Search, site: Site, original: Modes, effort: int, others_only: bool
) -> None:
    """The same motion under the other single-vector modes. See `Effort.recasts`."""
    picture, modes, best, least = search.coding.picture, local(Modes), local(Modes), NO_COST
    choices = picture.allowed_modes & ~NOT_RECAST & ~(others_only << original.cell.motion.mode)
    if effort == 0:
        choices &= 1 << Mode.FRAME | 1 << Mode.SPMC
    for mode in range(Mode.FRAME, Mode.GMC):
        if (choices >> mode) & 1:
            assign(modes, original)
            recast(modes.cell.motion, mode)
            modes.refinement = Refinement.RECAST if modes.merge else Refinement.NONE
            # With no dmv, these three repeat a simpler mode.
            simpler = (Mode.MDMC, Mode.SPMC, Mode.NFMC)[max(mode - Mode.DPMC, 0)]
            if has_dmv(mode) and allows(picture, simpler) and search.effort.field_search < 3:
                continue
            cost = _offer(search, site, modes)
            if has_dmv(mode) and search.effort.field_search == 3:
                _offer_with_dmv(search, site, modes, cost)
            elif cost < least:
                assign(best, modes)
                least = cost
    if effort == 2 and least <= site.shortlist.trials[0].cost * 1.05:
        mode = best.cell.motion.mode
        mode = (
            Mode.DPMC
            if mode == Mode.MDMC
            else Mode.MSMC
            if mode == Mode.SPMC
            else Mode.MNMC
            if mode == Mode.NFMC
            else mode
        )
        if has_dmv(mode) and (choices >> mode) & 1:
            best.cell.motion.mode = mode
            _offer_with_dmv(search, site, best, least)


@inline
def _best_span(vectors: FieldVectors) -> Hypothesis:
    best = 0
    for index in range(4):
        best = index if vectors.costs[index] < vectors.costs[best] else best
    return vectors.spans[best]


@kernel
def offer_field_motion(search: Search, site: Site, findings: BestVectors) -> None:
    picture, effort, modes = search.coding.picture, search.effort, local(Modes)
    first = local(FieldVectors)
    second = local(FieldVectors)
    parities = 1 + (effort.field_search > 1)
    search_field_vectors(first, search, site, findings.hypotheses[findings.best], parities)
    if allows(picture, Mode.FIELD):
        set_single(modes, Mode.FIELD, first.field)
        offer_sent(search, site, modes)
    for index in range(4 if effort.field_search == 3 else 1):
        set_single(
            modes, Mode.FRAME, first.spans[index] if effort.field_search == 3 else _best_span(first)
        )
        offer_recasts(search, site, modes, effort.recasts, True)
    if findings.partner >= 0:
        search_field_vectors(second, search, site, findings.hypotheses[findings.partner], parities)
        if allows(picture, Mode.FIELD):
            set_pair(modes, Mode.FIELD, first.field, second.field)
            offer_sent(search, site, modes)
        set_pair(modes, Mode.FRAME, _best_span(first), _best_span(second))
        offer_recasts(search, site, modes, effort.recasts, True)
