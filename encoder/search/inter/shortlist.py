"""Ranks a block's inter candidates by SATD and bits. `finalists.py` then costs the best few."""

from ....common.dsp.blocks import BLOCK, BLOCK_AREA
from ....common.picture.state import Modes
from ....jit.language import I16, assign, inline, kernel, local_array, same
from ..distortion import satd
from ..modes import mode_bits
from ..state import NO_COST, SHORTLIST, Search, Shortlist, Site
from .memo import block_luma


@inline
def _rank(shortlist: Shortlist, modes: Modes, cost: float, mismatch: int) -> None:
    """Insert a candidate in order of cost. The last one falls off a full list."""
    trials = shortlist.trials
    place = shortlist.count
    while place and cost < trials[place - 1].cost:
        place -= 1
    if place < SHORTLIST:
        shortlist.count = min(shortlist.count + 1, SHORTLIST)
        for index in range(shortlist.count - 1, place, -1):
            assign(trials[index], trials[index - 1])
        assign(trials[place].modes, modes)
        trials[place].cost = cost
        trials[place].mismatch = mismatch
        trials[place].spent = False


@inline
def _relist(shortlist: Shortlist, index: int, modes: Modes, bits_cost: float) -> float:
    """Of two ways to send the same motion, the list keeps the cheaper."""
    trials = shortlist.trials
    mismatch = trials[index].mismatch
    cost = bits_cost + mismatch
    if cost >= trials[index].cost:
        return trials[index].cost + 1
    shortlist.count -= 1
    for later in range(index, shortlist.count):
        assign(trials[later], trials[later + 1])
    _rank(shortlist, modes, cost, mismatch)
    return cost


@kernel
def offer(search: Search, site: Site, modes: Modes) -> float:
    """Put a candidate on the list if it is good enough and new. Returns its estimate."""
    shortlist = site.shortlist
    motion = modes.cell.motion
    bits_cost = mode_bits(search, site, modes) * search.lambdas.estimate
    # Without a list of candidates a merged block cannot have a residual, so it is no substitute.
    has_merge_list = search.coding.picture.tools.merge_candidates > 1
    for index in range(shortlist.count):
        listed = shortlist.trials[index].modes
        if (has_merge_list or listed.merge == modes.merge) and same(listed.cell.motion, motion):
            return _relist(shortlist, index, modes, bits_cost)
    if shortlist.count and bits_cost > shortlist.trials[0].cost:
        return NO_COST
    scratch = local_array(I16, BLOCK_AREA)
    luma = block_luma(search, site.node, motion, scratch, search.effort.bdof_trials > 1)
    mismatch = satd(site.source, site.stride, luma, BLOCK, site.width, site.height)
    search.counters.matches += site.width * site.height
    _rank(shortlist, modes, bits_cost + mismatch, mismatch)
    return bits_cost + mismatch
