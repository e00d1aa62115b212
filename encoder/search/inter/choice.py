"""Which inter candidates a block tries, cheapest kinds first."""

from ....common.picture.motion.candidates import MMVD_DIRECTIONS, list_merges, plain_mode
from ....common.picture.motion.timing import frame_vector
from ....common.picture.motion.warp import global_motion
from ....common.picture.state import Mode, Modes, Refinement, allows
from ....common.syntax.block.wedge import has_wedges
from ....common.syntax.coder import BIT
from ....jit.language import assign, bit_length, inline, kernel, local, same
from ..effort import SearchStep
from ..matching.probe import UNREACHED
from ..modes import reset_modes
from ..pruning.features import read_best, read_candidates
from ..pruning.thresholds import is_promising, is_recorded, record_outcome
from ..state import NO_COST, Search, Site, Trial
from .affine import offer_affine
from .fields import offer_field_motion, offer_recasts
from .finalists import try_finalist
from .hash_motion import has_hash_matches, offer_hash_match, offer_if_unchanged
from .motion import BestVectors, offer_frame_motion, refine_hypothesis, search_references
from .sent import first_sent, offer_coarser, offer_sent
from .shortlist import offer
from .wedges import try_wedges

LEAST_WARPED_AREA = 16 * 16


@inline
def _offer_merges(search: Search, site: Site) -> None:
    picture = search.coding.picture
    modes = local(Modes)
    count = max(min(picture.tools.merge_candidates, search.effort.merges), 1)
    list_merges(picture, site.node, site.around, count)
    for candidate in range(count):
        reset_modes(modes)
        modes.merge = True
        modes.candidate = candidate
        modes.cell.skip = True
        offer(search, site, modes)


FARTHEST_AIMED_MMVD = 10  # vector steps; no MMVD offset comes near a vector that is further away


@inline
def _offer_mmvd(search: Search, site: Site, merged: Modes) -> None:
    """All four directions at the shortest distance, then further along the best of them."""
    modes = local(Modes)
    least = NO_COST
    best = 0
    for attempt in range(MMVD_DIRECTIONS + search.effort.mmvd_distances - 1):
        assign(modes, merged)
        modes.refinement = Refinement.MMVD
        modes.mmvd_index = attempt if attempt < MMVD_DIRECTIONS else best + MMVD_DIRECTIONS
        cost = offer(search, site, modes)
        if cost < least:
            least = cost
            best = modes.mmvd_index
        elif attempt >= MMVD_DIRECTIONS:
            return


@inline
def _offer_aimed_mmvd(search: Search, site: Site, merged: Modes, searched: BestVectors) -> None:
    """The one MMVD offset that comes nearest to the vector that the search found."""
    modes = local(Modes)
    first = merged.cell.motion.hypotheses[0]
    if searched.costs[first.reference] >= UNREACHED:
        return
    found = searched.hypotheses[first.reference]
    merged_x, merged_y = frame_vector(merged.cell.motion.mode, first)
    x, y = found.x - merged_x, found.y - merged_y
    steps = max(abs(x), abs(y)) >> search.coding.picture.tools.vector_shift
    if 0 < steps <= FARTHEST_AIMED_MMVD:
        direction = int(x < 0) if abs(x) >= abs(y) else 2 + (y < 0)  # right, left, down, up
        distance = bit_length(steps) - 1
        assign(modes, merged)
        modes.refinement = Refinement.MMVD
        modes.mmvd_index = MMVD_DIRECTIONS * distance + direction
        offer(search, site, modes)


@inline
def _offer_warp(search: Search, site: Site, reference: int, second: int) -> None:
    modes = local(Modes)
    reset_modes(modes)
    global_motion(search.coding.picture, site.node, modes.cell.motion, reference, second)
    offer(search, site, modes)


@inline
def _offer_global_motion(search: Search, site: Site) -> None:
    """The first reference's warp; and if the second has one, that, and the two together."""
    picture = search.coding.picture
    _offer_warp(search, site, 0, -1)
    can_pair = picture.tools.bi_prediction and picture.reference_count > 1
    if can_pair and picture.references[1].warp.present:
        _offer_warp(search, site, 1, -1)
        _offer_warp(search, site, 0, 1)


@inline
def _offer_filters(search: Search, site: Site) -> None:
    """Steps 2 and 3 of MAIF: the best sent motion, searched again under each other filter."""
    base = local(Modes)
    modes = local(Modes)
    index = first_sent(site)
    if index < 0:
        return
    assign(base, site.shortlist.trials[index].modes)
    for choice in range(1, search.coding.picture.side.filters.count):
        assign(modes, base)
        modes.cell.motion.filter = choice
        if modes.cell.motion.mode == Mode.FRAME:
            refine_hypothesis(search, site, modes, 0)
        offer_sent(search, site, modes)


@inline
def is_cheap_skip(search: Search, site: Site, bits_per_cell: float) -> bool:
    """Whether the best so far has no residual, and costs too little to be worth bettering."""
    allowance = bits_per_cell * BIT * search.lambdas.rd * (site.width * site.height >> 6)
    return not site.best.residual and site.cost < allowance


@inline
def _offer_searched_motion(search: Search, site: Site, merged: Modes) -> None:
    picture = search.coding.picture
    effort = search.effort
    searched = local(BestVectors)
    search_references(searched, search, site)
    offer_frame_motion(search, site, searched, plain_mode(picture, False))
    offer_affine(search, site, searched)
    if has_hash_matches(search):
        offer_hash_match(search, site)
    if picture.by_fields and effort.field_search:
        offer_field_motion(search, site, searched)
    if picture.tools.amvr:
        offer_coarser(search, site)
    if picture.tools.mmvd and effort.mmvd_distances == 1:
        _offer_aimed_mmvd(search, site, merged, searched)
    elif picture.tools.mmvd and effort.mmvd_distances:
        _offer_mmvd(search, site, merged)
    if picture.tools.mmvd and picture.by_fields:  # MMVD's tool flag allows recasts too
        offer_recasts(search, site, merged)
    # A small block seldom repays the bits of naming the warp, and can get it by merging.
    large = site.width * site.height >= LEAST_WARPED_AREA or picture.tools.merge_candidates <= 1
    if allows(picture, Mode.GMC) and large:
        _offer_global_motion(search, site)
    if picture.side.filters.count > 1:
        _offer_filters(search, site)


@inline
def _try_finalists(search: Search, site: Site, merged: Trial) -> None:
    """A merge candidate often codes better than it looks, so it has a margin of its own."""
    effort = search.effort
    merges_lack_residuals = search.coding.picture.tools.merge_candidates <= 1
    for index in range(site.shortlist.count):
        trial = site.shortlist.trials[index]
        close = index < effort.finalists and trial.cost <= site.estimate * effort.finalist_margin
        needed = merges_lack_residuals and not site.best.residual and index < 2
        if not trial.spent and (close or needed):
            try_finalist(search, site, trial)
            merged.spent |= same(trial.modes.cell.motion, merged.modes.cell.motion)
    if not merged.spent and merged.cost <= site.estimate * effort.merge_margin:
        try_finalist(search, site, merged)


@kernel
def choose_inter(search: Search, site: Site) -> bool:
    """True for an early skip: a block so cheap that it needs no further step."""
    effort = search.effort
    leader = site.shortlist.trials[0]  # whichever candidate heads the list at the time
    site.shortlist.count = 0
    _offer_merges(search, site)
    if has_hash_matches(search) and offer_if_unchanged(search, site):
        try_finalist(search, site, leader)
        if site.cost < NO_COST:
            return True
    site.estimate = site.merged_estimate = leader.cost
    read_candidates(search, site)

    searching = is_promising(search, site, SearchStep.MOTION)
    merge_can_wait = searching and effort.merge_margin != 0
    if not merge_can_wait or is_recorded(site, SearchStep.MOTION):
        try_finalist(search, site, leader)
        if site.cost < NO_COST and is_cheap_skip(search, site, effort.early_skip):
            record_outcome(search, site, SearchStep.MOTION, site.cost, site.cost)
            return True

    before = site.cost
    merged = local(Trial)
    if searching:
        assign(merged, leader)
        _offer_searched_motion(search, site, merged.modes)
        site.estimate = leader.cost
        _try_finalists(search, site, merged)
        read_candidates(search, site)
    read_best(search, site)
    if searching and has_wedges(search.coding.picture):
        try_wedges(search, site, merged.modes)
    record_outcome(search, site, SearchStep.MOTION, before, site.cost)
    return False
