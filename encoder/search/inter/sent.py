"""Offers motion that a block would send, rather than merge."""

from ....common.picture.motion.candidates import PREDICTORS, predictor
from ....common.picture.motion.fetching import WHOLE_FRAME
from ....common.picture.motion.timing import frame_vector, to_grid
from ....common.picture.state import PHASES, Hypothesis, Mode, Modes, Picture
from ....common.syntax.block.motion import VECTOR_STEPS, grid_shifts, table_vector
from ....jit.language import assign, bit_length, inline, kernel, local
from ..matching.probe import UNREACHED, Probe, open_probe, try_vector
from ..modes import hypothesis_count, reset_modes
from ..state import NO_COST, Search, Site
from .shortlist import offer

TABLE_RADIUS = 2 * PHASES  # with an escape, only rows this near to the best vector are tried


@inline
def _table_row(search: Search, site: Site, hypothesis: Hypothesis, previous: int) -> int:
    """The row that costs least when sent after `previous`, or -1 if the block should escape."""
    picture = search.coding.picture
    probe = local(Probe)
    open_probe(probe, search, site, hypothesis.reference, WHOLE_FRAME, 0, 0)
    bit_lambda = probe.bit_lambda
    probe.bit_lambda = 0  # the row's bits count, and not the vector's
    best = -1
    least = UNREACHED
    for row in range(picture.side.table.count):
        x, y = table_vector(picture, row, hypothesis.reference)
        near = abs(x - hypothesis.x) + abs(y - hypothesis.y) <= TABLE_RADIUS
        if near or not picture.table_escape:
            cost = try_vector(probe, x, y) + 2 * bit_lambda * bit_length(abs(row - previous))
            if cost < least:
                best = row
                least = cost
    return best if picture.table_escape else max(best, 0)


@inline
def _choose_predictor(picture: Picture, site: Site, modes: Modes, slot: int) -> None:
    motion = modes.cell.motion
    x, y = frame_vector(motion.mode, motion.hypotheses[slot])
    count = PREDICTORS + slot if picture.tools.merge_candidates > 1 else 1
    least = UNREACHED
    for index in range(count):
        from_x, from_y = predictor(picture, site.node, site.around, motion, slot, index)
        # Each axis's bits go with the logarithm of its difference, so a product ranks their sum.
        distance = (4 + abs(x - from_x)) * (4 + abs(y - from_y))
        if distance < least:
            modes.predictors[slot] = index
            least = distance


@inline
def _offer_from_table(search: Search, site: Site, modes: Modes) -> float:
    tabled = local(Modes)
    assign(tabled, modes)
    previous = site.around.left.table_row if site.node.x else site.around.above.table_row
    for slot in range(hypothesis_count(modes)):
        tabled.rows[slot] = _table_row(search, site, modes.cell.motion.hypotheses[slot], previous)
        if tabled.rows[slot] >= 0:
            previous = tabled.rows[slot]
    return offer(search, site, tabled)


@kernel
def offer_sent(search: Search, site: Site, modes: Modes) -> float:
    """Offer motion to be sent: put its vectors on their grid, and pick their predictors."""
    picture = search.coding.picture
    motion = modes.cell.motion
    shift_x, shift_y = grid_shifts(picture, modes)
    for slot in range(hypothesis_count(modes)):
        hypothesis = motion.hypotheses[slot]
        hypothesis.x, hypothesis.y = to_grid(hypothesis.x, shift_x), to_grid(hypothesis.y, shift_y)
        _choose_predictor(picture, site, modes, slot)
        modes.rows[slot] = -1
    if not picture.table_used or motion.mode == Mode.FIELD:
        return offer(search, site, modes)
    escaped = offer(search, site, modes) if picture.table_escape else NO_COST
    return min(escaped, _offer_from_table(search, site, modes))


@inline
def set_single(modes: Modes, mode: int, hypothesis: Hypothesis) -> None:
    reset_modes(modes)
    modes.cell.motion.mode = mode
    assign(modes.cell.motion.hypotheses[0], hypothesis)


@inline
def set_pair(modes: Modes, mode: int, one: Hypothesis, other: Hypothesis) -> None:
    """The syntax wants the lower reference first."""
    swapped = other.reference < one.reference
    set_single(modes, mode, other if swapped else one)
    assign(modes.cell.motion.hypotheses[1], one if swapped else other)


@inline
def offer_coarser(search: Search, site: Site) -> None:
    """AMVR: the best sent motion, rounded to each coarser grid."""
    base = local(Modes)
    modes = local(Modes)
    index = first_sent(site)
    if index < 0 or site.shortlist.trials[index].modes.cell.motion.mode == Mode.FIELD:
        return
    assign(base, site.shortlist.trials[index].modes)
    for coarseness in range(1, VECTOR_STEPS):
        assign(modes, base)
        modes.coarseness = coarseness
        offer_sent(search, site, modes)


@inline
def first_sent(site: Site) -> int:
    """The place in the shortlist of the best candidate that sends vectors, or -1."""
    for index in range(site.shortlist.count):
        modes = site.shortlist.trials[index].modes
        if not modes.merge:
            return -1 if modes.cell.motion.mode == Mode.GMC else index
    return -1
