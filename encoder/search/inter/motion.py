"""The motion search of a block: one hypothesis for each reference, then the best pair."""

from typing import Annotated

from ....common.dsp.blocks import BLOCK, BLOCK_AREA, Samples
from ....common.picture.motion.candidates import predictor
from ....common.picture.motion.fetching import WHOLE_FRAME
from ....common.picture.motion.timing import scale, to_grid
from ....common.picture.state import (
    CELL_LOG,
    FRACTION_BITS,
    MAX_REFERENCES,
    Hypothesis,
    Mode,
    Modes,
    Motion,
    Picture,
)
from ....jit.language import I16, Ptr, Record, clear, inline, kernel, local, local_array
from ....jit.vectors import clip, load, store
from ..matching.fractions import (
    fetch_and_step,
    gradient_step,
    guess_fractions,
    polish,
    search_all_fractions,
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
    elif effort.full_fractions:
        search_all_fractions(probe, effort.hadamard)
    else:
        search_fractions(probe, effort.hadamard, effort.halves, effort.fine_walks)
    search.counters.matches += probe.matches


@inline
def _step_hypothesis(probe: Probe, search: Search, site: Site, motion: Motion, slot: int) -> None:
    """The predictions come from the memos, where the block's parts and its trials find them too."""
    hypothesis = motion.hypotheses[slot]
    effort = search.effort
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


LOCAL_SEARCH_AREA = 128  # a block of no more samples tries no rings around its best seed


@inline
def _remembered(search: Search, reference: int, x: int, y: int) -> Ptr[I16]:
    """The vector that the last search found at a sample."""
    return search.history.vectors + 2 * (64 * reference + cell_index(x, y))


@inline
def _seed(probe: Probe, search: Search, site: Site, reference: int) -> None:
    """The predictors, the last search that covered this place, and the analysis's vector."""
    picture = search.coding.picture
    node = site.node
    motion = local(Motion)
    motion.hypotheses[0].reference = reference
    probe.from_x, probe.from_y = predictor(picture, node, site.around, motion, 0, 0)
    try_seed(probe, probe.from_x, probe.from_y)
    other_x, other_y = predictor(picture, node, site.around, motion, 0, 1)
    try_seed(probe, other_x, other_y)
    last = _remembered(search, reference, node.x + (site.width >> 1), node.y + (site.height >> 1))
    try_seed(probe, last[0], last[1])
    distance = picture.references[reference].distance
    hint = search.inputs.hints[int(distance < 0)]
    if hint.distance:
        match = hinted_match(search, hint, site)
        x = scale(match.x, distance, hint.distance)
        y = scale(match.y, distance, hint.distance)
        try_seed(probe, x, y)


@inline
def _step_from_memory(probe: Probe, search: Search, site: Site, reference: int) -> None:
    x, y = site.node.x + (site.width >> 1), site.node.y + (site.height >> 1)
    last = _remembered(search, reference, x, y)
    guess_fractions(probe)
    if not _snap(probe, last[0], last[1]):
        _snap(probe, probe.from_x, probe.from_y)
    motion = local(Motion)
    clear(motion)
    motion.mode = Mode.FRAME
    motion.hypotheses[0].reference = reference
    _step_hypothesis(probe, search, site, motion, 0)


@inline
def _search_reference(searched: BestVectors, search: Search, site: Site, reference: int) -> None:
    probe = local(Probe)
    node = site.node
    hypothesis = searched.hypotheses[reference]
    open_probe(probe, search, site, reference, WHOLE_FRAME, 0, 0)
    _seed(probe, search, site, reference)
    reach = search.effort.reach if site.width * site.height > LOCAL_SEARCH_AREA else 0
    if search.effort.gradient_steps:
        _search_whole(probe, search, reach)
        _step_from_memory(probe, search, site, reference)
    else:
        finish_search(probe, search, reach)
    clear(hypothesis)
    hypothesis.x = probe.x
    hypothesis.y = probe.y
    hypothesis.reference = reference
    searched.costs[reference] = probe.cost + reference * probe.bit_lambda
    for y in range(node.y, node.y + site.height, 1 << CELL_LOG):
        for x in range(node.x, node.x + site.width, 1 << CELL_LOG):
            cell = _remembered(search, reference, x, y)
            cell[0], cell[1] = probe.x, probe.y


@inline
def _choose_partner(searched: BestVectors, picture: Picture, count: int) -> None:
    best_distance = picture.references[searched.best].distance
    least = 2 * UNREACHED
    for reference in range(count):
        cost = searched.costs[reference]
        if picture.references[reference].distance * best_distance > 0:
            cost += cost >> 1  # two references on one side share much of their error
        if reference != searched.best and cost < least:
            searched.partner = reference
            least = cost


@kernel
def search_references(searched: BestVectors, search: Search, site: Site) -> None:
    picture = search.coding.picture
    count = min(picture.reference_count, search.effort.references)
    searched.best = 0
    searched.partner = -1
    for reference in range(MAX_REFERENCES):
        searched.costs[reference] = 4 * UNREACHED
    for reference in range(count):
        _search_reference(searched, search, site, reference)
        if searched.costs[reference] < searched.costs[searched.best]:
            searched.best = reference
    if picture.tools.bi_prediction:
        _choose_partner(searched, picture, count)


@inline
def _remainder(wanted: Samples, site: Site, given: Samples, peak: int) -> None:
    """What a second hypothesis should look like, for the average to equal the source."""
    for y in range(site.height):
        for x in range(0, site.width, 8):
            source = load(site.source + (y * site.stride + x), 8)
            first = load(given + (y * BLOCK + x), 8)
            store(wanted + (y * BLOCK + x), clip(source * 2 - first, 0, peak))


@kernel
def refine_hypothesis(search: Search, site: Site, modes: Modes, slot: int) -> bool:
    """Search near one Frame-mode vector again, under the block's filter and beside its partner."""
    picture = search.coding.picture
    motion = modes.cell.motion
    probe = local(Probe)
    hypothesis = motion.hypotheses[slot]
    open_probe(probe, search, site, hypothesis.reference, WHOLE_FRAME, 0, motion.filter)
    if motion.hypotheses[1].reference >= 0:
        wanted = local_array(I16, BLOCK_AREA)
        given = hypothesis_luma(search, site.node, motion, 1 - slot)
        _remainder(wanted, site, given, picture.tools.peak)
        probe.wanted = wanted
        probe.stride = BLOCK
        probe.bit_lambda *= 2  # only half of this hypothesis's error reaches the average
    probe.from_x, probe.from_y = predictor(
        picture, site.node, site.around, motion, slot, modes.predictors[slot]
    )
    x, y = hypothesis.x, hypothesis.y
    probe.x, probe.y = x, y
    if search.effort.full_fractions:
        probe.x, probe.y = to_grid(x, FRACTION_BITS), to_grid(y, FRACTION_BITS)
        search_all_fractions(probe, search.effort.hadamard)
        search.counters.matches += probe.matches
    else:
        _step_hypothesis(probe, search, site, motion, slot)
    hypothesis.x, hypothesis.y = probe.x, probe.y
    return probe.x != x or probe.y != y


@kernel
def offer_frame_motion(search: Search, site: Site, searched: BestVectors, mode: int) -> None:
    modes = local(Modes)
    best = searched.hypotheses[searched.best]
    set_single(modes, mode, best)
    offer_sent(search, site, modes)
    if searched.partner < 0:
        return
    set_pair(modes, mode, best, searched.hypotheses[searched.partner])
    offer_sent(search, site, modes)
    slot = int(searched.partner > searched.best)  # the partner's, which is refined first
    moved = False
    for turn in range(search.effort.pair_rounds):
        moved |= refine_hypothesis(search, site, modes, slot ^ (turn & 1))
    if moved:
        offer_sent(search, site, modes)
