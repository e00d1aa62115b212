"""The motion search of a block: one hypothesis for each reference, then the best pair."""

from typing import Annotated

from ....common.dsp.blocks import BLOCK, BLOCK_AREA, Samples
from ....common.picture.motion.candidates import PREDICTORS, predictor
from ....common.picture.motion.inter import (
    HALF_LINE,
    WHOLE_FRAME,
    narrow_to_field,
    open_window,
)
from ....common.picture.motion.timing import frame_vector, scale, to_grid, vector_shifts
from ....common.picture.state import (
    CELL_LOG,
    MAX_REFERENCES,
    PHASES,
    Hypothesis,
    Mode,
    Modes,
    Motion,
)
from ....common.syntax.coder import BIT
from ....common.syntax.motion import table_vector
from ....jit.language import (
    I16,
    Ptr,
    Record,
    assign,
    bit_length,
    clear,
    inline,
    kernel,
    local,
    local_array,
)
from ....jit.vectors import clip, load, store
from ..shortlist import blank, offer
from ..state import MAP_LOG, NO_COST, Search, Site
from .memo import hypothesis_luma
from .probe import (
    UNREACHED,
    Probe,
    fetch_and_slide,
    guess_fractions,
    polish,
    restart,
    search_all,
    search_fractions,
    search_whole,
    slide,
    try_seed,
    try_vector,
)

SNAP_DISTANCE = 4  # sixteenths
TABLE_RADIUS = 2 * PHASES  # with an escape, only rows this near to the best vector are tried


class Findings(Record):
    """The best vector to each reference that was searched."""

    hypotheses: Annotated[Ptr[Hypothesis], MAX_REFERENCES]
    costs: Annotated[Ptr[int], MAX_REFERENCES]
    best: int
    partner: int  # the best other reference, on the other side in time if there is one; or -1


@kernel
def open_probe(
    probe: Probe, search: Search, site: Site, reference: int, parity: int, opposite: int,
    filter_index: int
) -> None:  # fmt: skip
    """For the whole block, or for its lines of one parity."""
    picture = search.coding.picture
    open_window(probe.window, picture, site.node, 0, filter_index)
    assign(probe.plane, picture.references[reference].planes[0])
    probe.wanted, probe.stride, probe.parity = site.source, site.stride, parity
    probe.offset = picture.references[reference].parity_offset
    if parity != WHOLE_FRAME:
        narrow_to_field(probe.window)
        probe.wanted, probe.stride = site.source + parity * site.stride, 2 * site.stride
        probe.parity, probe.offset = (
            parity ^ opposite,
            opposite * (HALF_LINE if parity else -HALF_LINE),
        )
    probe.step_log, probe.bit_price = picture.tools.vector_shift, int(search.estimate_price * BIT)
    probe.matches = 0
    restart(probe, False)


@inline
def _search_whole(probe: Probe, search: Search, reach: int) -> None:
    side = search.effort.full_range
    if side:
        search_all(probe, side, side >> (probe.parity != WHOLE_FRAME))
    else:
        search_whole(probe, reach)


@inline
def finish_search(probe: Probe, search: Search, reach: int) -> None:
    """From the seeds that were tried, to the finest step."""
    effort = search.effort
    _search_whole(probe, search, reach)
    if effort.slides:
        guess_fractions(probe)
        fetch_and_slide(probe)
    else:
        search_fractions(probe, effort.hadamard, effort.halves, effort.fine_walks)
    search.counters.matches += probe.matches


@inline
def _slide_hypothesis(probe: Probe, search: Search, site: Site, motion: Motion, slot: int) -> None:
    """The predictions come from the memos, where the block's parts and its trials find them too."""
    hypothesis, effort = motion.hypotheses[slot], search.effort
    for _ in range(effort.slides):
        hypothesis.x, hypothesis.y = probe.x, probe.y
        if not slide(probe, hypothesis_luma(search, site.node, motion, slot)):
            break
    if effort.fine_walks or not effort.slides:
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
def _cell_index(x: int, y: int) -> int:
    return ((y >> CELL_LOG) & 7) * 8 + ((x >> CELL_LOG) & 7)


@inline
def _remembered(search: Search, reference: int, x: int, y: int) -> Ptr[I16]:
    return search.found + 2 * (64 * reference + _cell_index(x, y))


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
    hint = search.hints[int(distance < 0)]
    if hint.distance:
        match = hint.matches[(y << field >> MAP_LOG) * search.map_columns + (x >> MAP_LOG)]
        try_seed(
            probe,
            scale(match.x, distance, hint.distance),
            scale(match.y, distance, hint.distance) >> field,
        )


@inline
def _search_reference(findings: Findings, search: Search, site: Site, reference: int) -> None:
    probe, node, hypothesis = local(Probe), site.node, findings.hypotheses[reference]
    open_probe(probe, search, site, reference, WHOLE_FRAME, 0, 0)
    _seed(probe, search, site, reference)
    reach = search.effort.reach if site.width * site.height > 128 else 0
    if search.effort.slides:
        _search_whole(probe, search, reach)
        guess_fractions(probe)
        last = _remembered(
            search, reference, node.x + (site.width >> 1), node.y + (site.height >> 1)
        )
        if not _snap(probe, last[0], last[1]):
            _snap(probe, probe.from_x, probe.from_y)
        motion = local(Motion)
        clear(motion)
        motion.mode, motion.hypotheses[0].reference = Mode.FRAME, reference
        _slide_hypothesis(probe, search, site, motion, 0)
    else:
        finish_search(probe, search, reach)
    hypothesis.x, hypothesis.y, hypothesis.reference = probe.x, probe.y, reference
    hypothesis.x2 = hypothesis.y2 = hypothesis.opposite = 0
    findings.costs[reference] = probe.cost + reference * probe.bit_price
    for y in range(node.y, node.y + site.height, 1 << CELL_LOG):
        for x in range(node.x, node.x + site.width, 1 << CELL_LOG):
            cell = _remembered(search, reference, x, y)
            cell[0], cell[1] = probe.x, probe.y


@inline
def _wanted_references(search: Search, site: Site) -> int:
    """A bit for each: all; or those of the last search here, and of the best merge candidate."""
    favourites = search.favourites[_cell_index(site.node.x, site.node.y)]
    if site.width * site.height >= search.effort.scouting_area or not favourites:
        return -1
    merged = search.trials[0].modes.cell.motion.hypotheses
    return (
        favourites | 1 << merged[0].reference | 1 << max(merged[1].reference, merged[0].reference)
    )


@kernel
def search_references(findings: Findings, search: Search, site: Site) -> None:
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
    winners = 1 << findings.best | 1 << (
        findings.partner if findings.partner >= 0 else findings.best
    )
    for y in range(node.y, node.y + site.height, 1 << CELL_LOG):
        for x in range(node.x, node.x + site.width, 1 << CELL_LOG):
            search.favourites[_cell_index(x, y)] = winners


@inline
def _table_row(search: Search, site: Site, hypothesis: Hypothesis, previous: int) -> int:
    """The row that costs least when sent after `previous`, or -1 if the block should escape."""
    picture, probe, best, least = search.coding.picture, local(Probe), -1, UNREACHED
    open_probe(probe, search, site, hypothesis.reference, WHOLE_FRAME, 0, 0)
    bit_price, probe.bit_price = probe.bit_price, 0
    for row in range(picture.side.table.count):
        x, y = table_vector(picture, row, hypothesis.reference)
        if (
            not picture.table_escape
            or abs(x - hypothesis.x) + abs(y - hypothesis.y) <= TABLE_RADIUS
        ):
            cost = try_vector(probe, x, y) + 2 * bit_price * bit_length(abs(row - previous))
            if cost < least:
                best, least = row, cost
    return best if picture.table_escape else max(best, 0)


@kernel
def offer_sent(search: Search, site: Site, modes: Modes) -> float:
    """Offer motion to be sent: put its vectors on the mode's grid, and pick their predictors."""
    picture, motion = search.coding.picture, modes.cell.motion
    shift_x, shift_y = vector_shifts(picture, motion.mode)
    count = 1 + (motion.hypotheses[1].reference >= 0)
    for slot in range(count):
        hypothesis, least = motion.hypotheses[slot], UNREACHED
        hypothesis.x, hypothesis.y = to_grid(hypothesis.x, shift_x), to_grid(hypothesis.y, shift_y)
        x, y = frame_vector(motion.mode, hypothesis)
        for index in range(PREDICTORS + slot if picture.tools.merge_candidates > 1 else 1):
            from_x, from_y = predictor(picture, site.node, site.around, motion, slot, index)
            distance = (4 + abs(x - from_x)) * (4 + abs(y - from_y))
            if distance < least:
                modes.predictors[slot], least = index, distance
        modes.rows[slot] = -1
    if not picture.table_used or motion.mode == Mode.FIELD:
        return offer(search, site, modes)
    cost, tabled = offer(search, site, modes) if picture.table_escape else NO_COST, local(Modes)
    assign(tabled, modes)
    previous = site.around.left.table_row if site.node.x else site.around.above.table_row
    for slot in range(count):
        tabled.rows[slot] = _table_row(search, site, motion.hypotheses[slot], previous)
        previous = previous if tabled.rows[slot] < 0 else tabled.rows[slot]
    return min(cost, offer(search, site, tabled))


@inline
def set_single(modes: Modes, mode: int, hypothesis: Hypothesis) -> None:
    blank(modes)
    modes.cell.motion.mode = mode
    assign(modes.cell.motion.hypotheses[0], hypothesis)


@inline
def set_pair(modes: Modes, mode: int, one: Hypothesis, other: Hypothesis) -> None:
    """The syntax wants the lower reference first."""
    swapped = other.reference < one.reference
    set_single(modes, mode, other if swapped else one)
    assign(modes.cell.motion.hypotheses[1], one if swapped else other)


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
        probe.wanted, probe.stride, probe.bit_price = wanted, BLOCK, 2 * probe.bit_price
    probe.from_x, probe.from_y = predictor(
        picture, site.node, site.around, motion, slot, modes.predictors[slot]
    )
    x, y = probe.x, probe.y = hypothesis.x, hypothesis.y
    _slide_hypothesis(probe, search, site, motion, slot)
    hypothesis.x, hypothesis.y = probe.x, probe.y
    return probe.x != x or probe.y != y


@kernel
def offer_frame_motion(search: Search, site: Site, findings: Findings, mode: int) -> None:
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
