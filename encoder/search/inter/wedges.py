"""Finds the wedge by which a merge candidate best mends a block's prediction.

With the error e, and the candidate's difference d from the prediction, a weight m changes the
squared error by m²d² - 2med. So two sums for each of 8×8 patches rate every wedge.
"""

import numpy as np

from ....common.dsp.blocks import BLOCK, BLOCK_AREA, Samples, copy_block
from ....common.picture.motion.wedge import FIRST_LINE, WEDGES, wedge_lines
from ....common.picture.state import Modes
from ....common.syntax.coder import BIT
from ....jit.language import (
    I16,
    I32,
    Ptr,
    Record,
    Table,
    assign,
    bit_length,
    inline,
    kernel,
    local,
    local_array,
    same,
)
from ....jit.vectors import dot_pairs, interleave, load, load_pair, narrow, splat, store, widen
from ..effort import SearchStep
from ..pruning.features import read_best
from ..pruning.thresholds import is_promising, record_outcome
from ..state import Search, Site, Trial
from .finalists import try_finalist
from .memo import block_luma

_PATCHES = 64
_TERMS = 2 * _PATCHES
_UNIT = 64  # a weight of 1
LEAST_BITS = 12  # to save for a trial: the wedge's own, and some that a residual would save too
LINE_BITS = 5  # that one with a line costs more


class BestWedge(Record):
    wedge: int
    gain: int  # the squared error that it removes


def patch_weights() -> np.ndarray:
    """[wedge][patch]: 2m, and -m²."""
    x, y, distance = (wedge_lines() / 64).T[:, :, None, None]
    place = (np.arange(32) - 15.5) / 16
    weights = np.clip(0.5 + 2.5 * (x * place + y * place[:, None] - distance), 0, 1)
    # The wedges without a line weigh the whole block evenly, in quarters.
    weights[:FIRST_LINE] = np.arange(FIRST_LINE)[:, None, None] / 4
    terms = np.stack([2 * weights, -(weights**2)], axis=-1).reshape(WEDGES, 8, 4, 8, 4, 2)
    return np.rint(_UNIT * terms.mean(axis=(2, 4))).reshape(WEDGES, _PATCHES, 2).astype(int)


# [32 wedges with lines][patch][wedge][term], so that each lane rates a wedge.
_WEIGHTS = Table(
    I16, lambda: patch_weights()[FIRST_LINE:].reshape(-1, 32, _PATCHES, 2).swapaxes(1, 2)
)


@inline
def _sum_narrow_row(sums: Ptr[I32], site: Site, own: Samples, other: Samples, row: int) -> None:
    """A row of patches in a block 8 wide."""
    rows = site.height >> 3
    correlation = energy = widen(splat(0, 8))
    for y in range(row * rows, (row + 1) * rows):
        predicted = load(own + y * BLOCK, 8)
        difference = widen(load(other + y * BLOCK, 8) - predicted)
        correlation += widen(load(site.source + y * site.stride, 8) - predicted) * difference
        energy += difference * difference
    store(sums, interleave(correlation, energy))


@inline
def _sum_row(sums: Ptr[I32], site: Site, own: Samples, other: Samples, row: int) -> None:
    """A row of patches in a wider block."""
    rows = site.height >> 3
    line = local_array(I32, BLOCK)
    for x in range(0, site.width, 16):
        correlation = energy = dot_pairs(splat(0, 16), splat(0, 16))
        for y in range(row * rows, (row + 1) * rows):
            predicted = load(own + (y * BLOCK + x), 16)
            difference = load(other + (y * BLOCK + x), 16) - predicted
            error = load(site.source + (y * site.stride + x), 16) - predicted
            correlation += dot_pairs(error, difference)
            energy += dot_pairs(difference, difference)
        store((sums if site.width == 16 else line) + x, interleave(correlation, energy))
    if site.width == 16:
        return
    run = site.width >> 3  # `line` has sums for each two samples; add up those of a patch
    for column in range(8):
        both = load(line + column * run, 2) + load(line + (column * run + 2), 2)
        if run == 8:
            both += load(line + (column * run + 4), 2) + load(line + (column * run + 6), 2)
        store(sums + 2 * column, both)


@inline
def _best_line(terms: Ptr[I16]) -> tuple[int, int]:
    gains = local_array(I32, WEDGES)
    best = 0
    for first in range(0, WEDGES - FIRST_LINE, 32):
        products = dot_pairs(splat(0, 64), splat(0, 64))
        weights = _WEIGHTS + first * 2 * _PATCHES
        for patch in range(_PATCHES):
            products += dot_pairs(load_pair(terms + 2 * patch, 64), load(weights + 64 * patch, 64))
        store(gains + first, products)
    most = gains[0]
    for line in range(1, WEDGES - FIRST_LINE):
        if gains[line] > most:
            best = line
            most = gains[line]
    return FIRST_LINE + best, most


@kernel
def best_wedge(found: BestWedge, site: Site, own: Samples, other: Samples, line_cost: int) -> None:
    """The best way to mix the `other` prediction into the block's `own`."""
    # Each patch has the sums of ed and d².
    sums = local_array(I32, _TERMS)
    terms = local_array(I16, _TERMS)
    for row in range(8):
        if site.width == 8:
            _sum_narrow_row(sums + 16 * row, site, own, other, row)
        else:
            _sum_row(sums + 16 * row, site, own, other, row)
    largest = correlation = energy = 0
    for at in range(0, _TERMS, 2):
        largest |= abs(sums[at]) | sums[at + 1]
        correlation = correlation + sums[at]
        energy = energy + sums[at + 1]
    shift = max(bit_length(largest) - 15, 0)  # so that every sum fits in 16 bits
    for at in range(0, _TERMS, 16):
        store(terms + at, narrow(load(sums + at, 16) >> shift))
    best, most = _best_line(terms)
    most = (most << shift) // _UNIT - line_cost
    for quarters in range(FIRST_LINE):
        gain = quarters * (8 * correlation - quarters * energy) >> 4
        if gain >= most:
            best = quarters
            most = gain
    found.wedge = best
    found.gain = most


@kernel
def try_wedge_on(search: Search, site: Site, base: Modes) -> None:
    """Rate each merge candidate as the partner of `base`, and give the best a trial."""
    trial = local(Trial)
    found = local(BestWedge)
    most = 0
    modes = trial.modes
    rd_lambda = int(search.lambdas.rd * BIT)
    assign(modes, base)
    own = local_array(I16, BLOCK_AREA)
    scratch = local_array(I16, BLOCK_AREA)
    luma = block_luma(search, site.node, modes.cell.motion, scratch, False)
    copy_block(own, BLOCK, luma, BLOCK, site.width, site.height)
    for partner in range(site.around.merge_count):
        motion = site.around.merges[partner]
        is_own_candidate = modes.merge and partner == modes.candidate
        if not (is_own_candidate or same(motion, modes.cell.motion)):
            other = block_luma(search, site.node, motion, scratch, False)
            best_wedge(found, site, own, other, LINE_BITS * rd_lambda)
            gain = found.gain - rd_lambda * (partner + LEAST_BITS)
            if gain > most:
                modes.wedge = found.wedge
                modes.partner = partner
                most = gain
    if most:
        assign(modes.wedge_motion, site.around.merges[modes.partner])
        modes.cell.coded = 0
        modes.cell.split = False
        modes.cell.field = False
        try_finalist(search, site, trial)


@inline
def try_wedges(search: Search, site: Site, merged: Modes) -> None:
    """On the best candidate so far, and on the best merge candidate."""
    best = local(Modes)
    before = site.cost
    if not is_promising(search, site, SearchStep.WEDGE):
        return
    assign(best, site.best)
    try_wedge_on(search, site, best)
    if search.effort.wedge_bases > 1 and not same(best.cell.motion, merged.cell.motion):
        try_wedge_on(search, site, merged)
    record_outcome(search, site, SearchStep.WEDGE, before, site.cost)
    read_best(search, site)
