"""The motion search of a block: one hypothesis for each reference, then the best pair."""

from typing import Annotated

from ....common.dsp.blocks import BLOCK, BLOCK_AREA, Samples
from ....common.picture.motion.candidates import predictor
from ....common.picture.motion.fetching import WHOLE_FRAME
from ....common.picture.motion.timing import scale, to_grid
from ....common.picture.state import CELL_LOG, MAX_REFERENCES, Hypothesis, Mode, Modes, Motion
from ....jit.language import I16, Ptr, Record, clear, inline, kernel, local, local_array
from ....jit.vectors import clip, load, store
from ..matching.fractions import (
    fetch_and_step,
    gradient_step,
    guess_fractions,
    polish,
    search_fractions,
)
from ..matching.probe import (
    UNREACHED,
    Probe,
    open_probe,
    restart,
    search_all,
    search_whole,
    try_seed,
    try_vector,
    walk,
)
from ..state import Search, Site, cell_index, hinted_match
from .memo import hypothesis_luma
from .sent import offer_sent, set_pair, set_single

SNAP_DISTANCE = 4  # sixteenths; a remembered vector this near is as good a start as the guess


class BestVectors(Record):
    """The best vector to each reference that was searched."""

    hypotheses: Annotated[Ptr[Hypothesis], MAX_REFERENCES]
    costs: Annotated[Ptr[int], MAX_REFERENCES]
    best: int
    partner: int  # the best other reference, on the other side in time if there is one; or -1


@inline
def _search_whole(probe: Probe, search: Search, reach: int) -> None:
    side = search.effort.full_range
    if side:
        search_all(probe, side, side >> (probe.parity != WHOLE_FRAME))
        walk(probe, 0)  # only to look around
    else:
        search_whole(probe, reach)


@inline
def finish_search(probe: Probe, search: Search, reach: int) -> None:
    """From the seeds that were tried, to the finest step."""
    effort = search.effort
    _search_whole(probe, search, reach)
    if effort.gradient_steps:
        guess_fractions(probe)
        fetch_and_step(probe)
    else:
        search_fractions(probe, effort.hadamard, effort.halves, effort.fine_walks)
    search.counters.matches += probe.matches


@inline
def _step_hypothesis(probe: Probe, search: Search, site: Site, motion: Motion, slot: int) -> None:
    """The predictions come from the memos, where the block's parts and its trials find them too."""
    hypothesis, effort = motion.hypotheses[slot], search.effort
    if effort.gradient_steps:
        hypothesis.x, hypothesis.y = probe.x, probe.y
        gradient_step(probe, hypothesis_luma(search, site.node, motion, slot))
    if effort.fine_walks or not effort.gradient_steps:
        x, y = probe.x, probe.y
        restart(probe, effort.hadamard)
        try_vector(probe, x, y)
        polish(probe, max(effort.fine_walks, 1))
    search.counters.matches += probe.matches


@inline
def _snap(probe: Probe, x: int, y: int) -> bool:
    """Start from a vector whose prediction is probably remembered, if that is as good a guess."""
    near = max(abs(x - probe.x), abs(y - probe.y)) <= SNAP_DISTANCE
    if near:
        probe.x, probe.y = to_grid(x, probe.step_log), to_grid(y, probe.step_log)
    return near


@inline
def _remembered(search: Search, reference: int, x: int, y: int) -> Ptr[I16]:
    return search.history.vectors + 2 * (64 * reference + cell_index(x, y))


@inline
def _seed(probe: Probe, search: Search, site: Site, reference: int) -> None:
    """The predictors, the last search that covered this place, and the analysis's vector."""
    picture, node, modes = search.coding.picture, site.node, local(Modes)
    modes.cell.motion.hypotheses[0].reference = reference
    probe.from_x, probe.from_y = predictor(picture, node, site.around, modes.cell.motion, 0, 0)
    try_seed(probe, probe.from_x, probe.from_y)
    other_x, other_y = predictor(picture, node, site.around, modes.cell.motion, 0, 1)
    try_seed(probe, other_x, other_y)
    x, y, field = node.x + (site.width >> 1), node.y + (site.height >> 1), int(picture.is_field)
    try_seed(
        probe, _remembered(search, reference, x, y)[0], _remembered(search, reference, x, y)[1]
    )
    distance = picture.references[reference].distance
    hint = search.inputs.hints[int(distance < 0)]
    if hint.distance:
        match = hinted_match(search, hint, site)
        try_seed(
            probe,
            scale(match.x, distance, hint.distance),
            scale(match.y, distance, hint.distance) >> field,
        )


@inline
def _step_from_memory(probe: Probe, search: Search, site: Site, reference: int) -> None:
    x, y, motion = site.node.x + (site.width >> 1), site.node.y + (site.height >> 1), local(Motion)
    last = _remembered(search, reference, x, y)
    guess_fractions(probe)
    if not _snap(probe, last[0], last[1]):
        _snap(probe, probe.from_x, probe.from_y)
    clear(motion)
    motion.mode, motion.hypotheses[0].reference = Mode.FRAME, reference
    _step_hypothesis(probe, search, site, motion, 0)


@inline
def _search_reference(findings: BestVectors, search: Search, site: Site, reference: int) -> None:
    probe, node, hypothesis = local(Probe), site.node, findings.hypotheses[reference]
    open_probe(probe, search, site, reference, WHOLE_FRAME, 0, 0)
    _seed(probe, search, site, reference)
    reach = search.effort.reach if site.width * site.height > 128 else 0
    if search.effort.gradient_steps:
        _search_whole(probe, search, reach)
        _step_from_memory(probe, search, site, reference)
    else:
        finish_search(probe, search, reach)
    clear(hypothesis)
    hypothesis.x, hypothesis.y, hypothesis.reference = probe.x, probe.y, reference
    findings.costs[reference] = probe.cost + reference * probe.bit_lambda
    for y in range(node.y, node.y + site.height, 1 << CELL_LOG):
        for x in range(node.x, node.x + site.width, 1 << CELL_LOG):
            cell = _remembered(search, reference, x, y)
            cell[0], cell[1] = probe.x, probe.y


@inline
def _bits_of(reference: int, other: int) -> int:
    """The other is -1 if there is none."""
    return 1 << reference | 1 << (other + 1) >> 1


@inline
def _wanted_references(search: Search, site: Site) -> int:
    """A bit for each: all; or those of the last search here, and of the best merge candidate."""
    favourites = search.history.references[cell_index(site.node.x, site.node.y)]
    if site.width * site.height >= search.effort.scouting_area or not favourites:
        return -1
    merged = site.shortlist.trials[0].modes.cell.motion.hypotheses
    return favourites | _bits_of(merged[0].reference, merged[1].reference)


@kernel
def search_references(findings: BestVectors, search: Search, site: Site) -> None:
    picture, node, wanted = search.coding.picture, site.node, _wanted_references(search, site)
    count = min(picture.reference_count, search.effort.references)
    findings.best, findings.partner = 0, -1
    for reference in range(MAX_REFERENCES):
        findings.costs[reference] = 4 * UNREACHED
    for reference in range(count):
        if (wanted >> reference) & 1:
            _search_reference(findings, search, site, reference)
        if findings.costs[reference] < findings.costs[findings.best]:
            findings.best = reference
    least, side = 2 * UNREACHED, picture.references[findings.best].distance
    for reference in range(count if picture.tools.bi_prediction else 0):
        cost = findings.costs[reference]
        cost += cost >> 1 if picture.references[reference].distance * side > 0 else 0
        if reference != findings.best and cost < least:
            findings.partner, least = reference, cost
    winners = _bits_of(findings.best, findings.partner)
    for y in range(node.y, node.y + site.height, 1 << CELL_LOG):
        for x in range(node.x, node.x + site.width, 1 << CELL_LOG):
            search.history.references[cell_index(x, y)] = winners


@inline
def _remainder(wanted: Samples, site: Site, given: Samples, peak: int) -> None:
    """What a second hypothesis should look like, for the average to equal the source."""
    for y in range(site.height):
        for x in range(0, site.width, 8):
            source = load(site.source + (y * site.stride + x), 8)
            store(
                wanted + (y * BLOCK + x),
                clip(source * 2 - load(given + (y * BLOCK + x), 8), 0, peak),
            )


@kernel
def refine_hypothesis(search: Search, site: Site, modes: Modes, slot: int) -> bool:
    """Search near one Frame-mode vector again, under the block's filter and beside its partner."""
    picture, motion, probe = search.coding.picture, modes.cell.motion, local(Probe)
    hypothesis = motion.hypotheses[slot]
    open_probe(probe, search, site, hypothesis.reference, WHOLE_FRAME, 0, motion.filter)
    if motion.hypotheses[1].reference >= 0:
        wanted = local_array(I16, BLOCK_AREA)
        given = hypothesis_luma(search, site.node, motion, 1 - slot)
        _remainder(wanted, site, given, picture.tools.peak)
        probe.wanted, probe.stride, probe.bit_lambda = wanted, BLOCK, 2 * probe.bit_lambda
    probe.from_x, probe.from_y = predictor(
        picture, site.node, site.around, motion, slot, modes.predictors[slot]
    )
    x, y = probe.x, probe.y = hypothesis.x, hypothesis.y
    _step_hypothesis(probe, search, site, motion, slot)
    hypothesis.x, hypothesis.y = probe.x, probe.y
    return probe.x != x or probe.y != y


@kernel
def offer_frame_motion(search: Search, site: Site, findings: BestVectors, mode: int) -> None:
    modes, best = local(Modes), findings.hypotheses[findings.best]
    set_single(modes, mode, best)
    offer_sent(search, site, modes)
    if findings.partner < 0:
        return
    set_pair(modes, mode, best, findings.hypotheses[findings.partner])
    offer_sent(search, site, modes)
    slot, moved = int(findings.partner > findings.best), False
    for turn in range(search.effort.pair_rounds):
        moved |= refine_hypothesis(search, site, modes, slot ^ (turn & 1))
    if moved:
        offer_sent(search, site, modes)
