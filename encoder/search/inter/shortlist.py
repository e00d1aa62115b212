"""Ranks a block's inter candidates by SATD and bits. `finalists.py` then costs the best few."""

from ....common.dsp.blocks import BLOCK, BLOCK_AREA
from ....common.picture.state import Modes
from ....jit.language import I16, assign, inline, kernel, local_array, same
from ..distortion import satd
from ..modes import mode_bits
from ..state import NO_COST, SHORTLIST, Search, Site
from .memo import block_luma


@inline
def _rank(site: Site, modes: Modes, cost: float, mismatch: int) -> None:
    trials, place = site.shortlist.trials, site.shortlist.count
    while place and cost < trials[place - 1].cost:
        place -= 1
    if place < SHORTLIST:
        site.shortlist.count = min(site.shortlist.count + 1, SHORTLIST)
        for index in range(site.shortlist.count - 1, place, -1):
            assign(trials[index], trials[index - 1])
        assign(trials[place].modes, modes)
        trials[place].cost, trials[place].mismatch, trials[place].spent = cost, mismatch, False


@inline
def _relist(site: Site, index: int, modes: Modes, bits_cost: float) -> float:
    """Of two ways to send the same motion, the list keeps the cheaper."""
    mismatch = site.shortlist.trials[index].mismatch
    if bits_cost + mismatch >= site.shortlist.trials[index].cost:
        return site.shortlist.trials[index].cost + 1
    site.shortlist.count -= 1
    for later in range(index, site.shortlist.count):
        assign(site.shortlist.trials[later], site.shortlist.trials[later + 1])
    _rank(site, modes, bits_cost + mismatch, mismatch)
    return bits_cost + mismatch


@kernel
def offer(search: Search, site: Site, modes: Modes) -> float:
    """Put a candidate on the list if it is good enough and new. Returns its estimate."""
    motion, cost = modes.cell.motion, mode_bits(search, site, modes) * search.lambdas.estimate
    for index in range(site.shortlist.count):
        listed = site.shortlist.trials[index].modes
        # Without a list of candidates, a merged block cannot have a residual.
        equal = listed.merge == modes.merge or search.coding.picture.tools.merge_candidates > 1
        if equal and same(listed.cell.motion, motion):
            return _relist(site, index, modes, cost)
    if site.shortlist.count and cost > site.shortlist.trials[0].cost:
        return NO_COST
    scratch = local_array(I16, BLOCK_AREA)
    luma = block_luma(search, site.node, motion, scratch, search.effort.bdof_trials > 1)
    mismatch = satd(site.source, site.stride, luma, BLOCK, site.width, site.height)
    search.counters.matches += site.width * site.height
    _rank(site, modes, cost + mismatch, mismatch)
    return cost + mismatch
