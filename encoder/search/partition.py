"""Chooses a superblock's tree by rate and distortion, and lists it in `Scratch.decisions`."""

from ...common.picture.motion.candidates import find_neighbours
from ...common.picture.reconstruction import predict_motion
from ...common.picture.state import Mode, Node, Split
from ...common.picture.tree import can_split, child_of, commit_cell, forced_split, is_ternary
from ...common.syntax.block.blocks import code_split
from ...common.syntax.coder import BIT
from ...jit.language import Record, assign, inline, kernel, local
from .effort import STEPS, IntraBlocks, SearchStep
from .inter.choice import choose_inter, is_cheap_skip
from .intra.choice import choose_copy, choose_intra
from .intra.skip import skips_intra
from .lambdas import set_lambda
from .modes import mode_bits, reset_modes
from .picture_inputs import MAP_LOG
from .pruning.features import read_best, read_best_split, read_direction, read_place, read_quarters
from .pruning.thresholds import is_promising, is_recorded, record_outcome, record_split
from .snapshots import Snapshot, restore_samples, save_samples
from .state import NO_COST, Lambdas, Search, Site, source_of
from .visits import expected_cost, note_visit

MACROBLOCK_AREA = 16 * 16


class SplitTrials(Record):
    """The ways to code one node, tried in turn. Each trial leaves its samples in the picture."""

    start: int  # of the best way's decisions; those of the way on trial follow them
    least: float  # the best way's cost
    best_in_picture: bool
    saved: Snapshot  # the best way's samples, when they are not in the picture


@inline
def _choose_block(search: Search, site: Site) -> bool:
    """Code the node in one piece. True for an early skip, which needs no split to be tried."""
    site.cost = site.estimate = NO_COST
    if search.coding.picture.reference_count and not search.only_intra:
        if choose_inter(search, site):
            return True
        has_inter = site.cost < NO_COST
        is_part = site.width * site.height < MACROBLOCK_AREA
        if has_inter and is_part and search.effort.intra_blocks != IntraBlocks.ANY:
            return False
        if has_inter and search.inputs.intra_skip.enabled and skips_intra(search, site):
            search.counters.intra_skipped += site.width * site.height
            return False
        if has_inter and not is_promising(search, site, SearchStep.INTRA):
            return False
        search.counters.intra_searched += site.width * site.height
        site.searched_intra = True
    before = site.cost
    choose_intra(search, site)
    if search.coding.picture.block_copy:
        choose_copy(search, site)
    record_outcome(search, site, SearchStep.INTRA, before, site.cost)
    if site.best.cell.motion.mode == Mode.INTRA:
        read_best(search, site)
    return False


@inline
def _split_cost(search: Search, site: Site, split: int) -> float:
    search.coding.coder.bits = 0
    code_split(search.coding, site.node, site.around, split)
    return search.lambdas.rd * search.coding.coder.bits


@inline
def _count_background(search: Search, node: Node) -> tuple[int, int]:
    """How many of the node's 16×16 blocks are background, and how many it has."""
    inputs = search.inputs
    columns = 1 << max(node.log_width - MAP_LOG, 0)
    rows = 1 << max(node.log_height - MAP_LOG, 0)
    count = 0
    if inputs.has_background:
        first = (node.y >> MAP_LOG) * inputs.map_columns + (node.x >> MAP_LOG)
        for row in range(rows):
            for column in range(columns):
                count += inputs.background[first + row * inputs.map_columns + column]
    return count, rows * columns


@inline
def _append(search: Search, site: Site, split: int) -> None:
    scratch = search.scratch[0]
    decision = scratch.decisions[scratch.decision_count]
    assign(decision.node, site.node)
    assign(decision.modes, site.best)
    decision.split = split
    scratch.decision_count += 1


@inline
def _search_parts(search: Search, site: Site, split: int, depth: int, limit: float) -> float:
    """The cost of a split with all its parts. It gives up once that is to reach `limit`."""
    child = local(Node)
    cost = _split_cost(search, site, split)
    log_area = site.node.log_width + site.node.log_height
    _append(search, site, split)
    for index in range(4):
        if child_of(search.coding.picture, child, site.node, split, index):
            expected = cost + expected_cost(search, site.node, split, index)
            if expected >= limit:
                return expected
            share = site.cost / (1 << (log_area - child.log_width - child.log_height))
            part_cost = choose_node(search, child, depth, share)
            note_visit(search, child, part_cost)
            cost += part_cost
    return cost


@inline
def _try_split(
    search: Search, site: Site, trials: SplitTrials, split: int, depth: int, limit: float
) -> tuple[float, int]:
    """Keeps the split if it is the best way so far. Returns its cost and its count of decisions."""
    scratch = search.scratch[0]
    if trials.best_in_picture:
        save_samples(trials.saved, search.coding.picture, site.node)
    end = scratch.decision_count
    cost = _search_parts(search, site, split, depth, limit)
    count = scratch.decision_count - end
    trials.best_in_picture = cost < trials.least
    if trials.best_in_picture:
        for index in range(count):
            assign(scratch.decisions[trials.start + index], scratch.decisions[end + index])
        trials.least = cost
        end = trials.start + count
    scratch.decision_count = end
    return cost, count


@inline
def _main_split(search: Search, node: Node) -> int:
    """In four; or, for the oblongs that the picture's edge leaves, towards squares."""
    picture = search.coding.picture
    longest = max(node.log_width, node.log_height)
    if picture.reference_count and longest <= search.effort.smallest_log:
        return Split.NONE
    if node.log_width != node.log_height:
        return Split.VERTICAL if node.log_width == longest else Split.HORIZONTAL
    return Split.QUAD if can_split(picture, node, Split.QUAD) else Split.NONE


@inline
def _is_final(search: Search, site: Site) -> bool:
    """Whether the block is too cheap, or too flat, for a split to be worth a try."""
    cell = site.best.cell
    cheap = site.cost < search.effort.stop_coded * BIT * search.lambdas.rd
    flat = (
        cell.motion.mode == Mode.INTRA and not cell.coded and not search.coding.picture.block_copy
    )
    return cheap or flat or is_cheap_skip(search, site, search.effort.stop_bits)


@inline
def _restore_best(search: Search, node: Node, trials: SplitTrials) -> None:
    scratch = search.scratch[0]
    restore_samples(trials.saved, search.coding.picture, node)
    for index in range(trials.start, scratch.decision_count):
        decision = scratch.decisions[index]
        if decision.split == Split.NONE:
            commit_cell(search.coding.picture, decision.node, decision.modes.cell)


@inline
def _try_oblongs(search: Search, site: Site, trials: SplitTrials, depth: int) -> None:
    """Halves each way, and then ternary splits, which are judged by what the halves came to."""
    picture = search.coding.picture
    may_cut_strips = picture.tools.binary_split and depth < search.effort.ternary_depth
    last = Split.VERTICAL_TERNARY if may_cut_strips else Split.VERTICAL
    for split in range(Split.HORIZONTAL, last + 1):
        step = SearchStep.STRIPS if is_ternary(split) else SearchStep.HALVES
        read_direction(site, split)
        if not can_split(picture, site.node, split):
            continue
        if is_ternary(split):
            read_best_split(search, site, split, trials.start, trials.least)
        if is_promising(search, site, step):
            before = trials.least
            _try_split(search, site, trials, split, depth + 1, before)
            record_outcome(search, site, step, before, trials.least)


@inline
def _try_splits(search: Search, site: Site, depth: int, start: int) -> float:
    """The node is listed at `start` as one block. Replace that by any cheaper split."""
    effort = search.effort
    trials = local(SplitTrials)
    trials.start = start
    trials.least = site.cost
    trials.best_in_picture = True
    try_halves = depth < effort.binary_depth
    main = _main_split(search, site.node) if depth == 0 else Split.NONE
    if main != Split.NONE:
        if not is_promising(search, site, SearchStep.QUARTERS):
            return site.cost
        limit = site.cost * effort.binary_margin if try_halves else site.cost
        give_up_at = NO_COST if is_recorded(site, SearchStep.QUARTERS) else limit
        cost, count = _try_split(search, site, trials, main, depth, give_up_at)
        record_split(search, site, cost)
        # Halves are worth a try only if quarters came close, and needed few blocks.
        try_halves &= cost < limit and count <= effort.binary_nodes
        if try_halves:
            read_quarters(search, site, cost, count)
    if try_halves:
        _try_oblongs(search, site, trials, depth)
    if effort.intra_blocks == IntraBlocks.UNMIXED and site.searched_intra and main == Split.QUAD:
        search.only_intra = True
        _try_split(search, site, trials, main, depth, trials.least)
        search.only_intra = False
    record_outcome(search, site, SearchStep.QUARTERS, site.cost, trials.least)
    if not trials.best_in_picture:
        _restore_best(search, site.node, trials)
    return trials.least


@inline
def _open_site(site: Site, search: Search, node: Node) -> None:
    assign(site.node, node)
    site.width, site.height = 1 << node.log_width, 1 << node.log_height
    site.source = source_of(search, node, 0)
    site.stride = search.inputs.source[0].stride
    site.cost = 0.0
    site.texture = -1
    site.searched_intra = False
    for quarter in range(4):
        site.errors[quarter] = 0
    for step in range(STEPS):
        site.training_samples[step] = -1
    find_neighbours(search.coding.picture, node, site.around)


@inline
def _take_cr_skip(search: Search, site: Site) -> None:
    block = search.scratch[0].block
    reset_modes(site.best)
    site.best.replenish = True
    site.cost = search.lambdas.rd * mode_bits(search, site, site.best)
    assign(block.node, site.node)
    assign(block.modes, site.best)
    predict_motion(search.coding.picture, block)  # its neighbours' intra trials read it


@kernel
def choose_node(search: Search, node: Node, depth: int, parent_cost: float) -> float:
    """Returns the node's cost. `depth` counts the chosen splits in two or three above it.

    `parent_cost` is the node's share of what its parent cost in one piece, or 0. Both costs are at
    the parent's lambda, so that it can add them up.
    """
    parent_lambdas = local(Lambdas)
    assign(parent_lambdas, search.lambdas)
    set_lambda(search, node)
    change = search.lambdas.rd / parent_lambdas.rd
    cost = choose_at_lambda(search, node, depth, parent_cost * change) / change
    assign(search.lambdas, parent_lambdas)
    return cost


@kernel
def choose_at_lambda(search: Search, node: Node, depth: int, parent_cost: float) -> float:
    """Try the node in one piece, and then its splits."""
    picture = search.coding.picture
    site = local(Site)
    start = search.scratch[0].decision_count
    _open_site(site, search, node)
    if forced_split(picture, node):
        return _search_parts(search, site, forced_split(picture, node), depth, NO_COST)
    background, blocks = _count_background(search, node)
    if 0 < background < blocks:
        return _search_parts(search, site, _main_split(search, node), depth, NO_COST)
    final = True
    if background:
        _take_cr_skip(search, site)
    else:
        read_place(search, site, depth, parent_cost)
        divisible = depth == 0 and _main_split(search, node) == Split.QUAD
        if divisible and not is_promising(search, site, SearchStep.WHOLE):
            return _search_parts(search, site, Split.QUAD, depth, NO_COST)
        final = _choose_block(search, site)
    site.cost += _split_cost(search, site, Split.NONE)
    _append(search, site, Split.NONE)
    commit_cell(picture, node, site.best.cell)
    cost = site.cost
    if not (final or _is_final(search, site)):
        cost = _try_splits(search, site, depth, start)
    record_outcome(search, site, SearchStep.WHOLE, site.cost, cost)
    return cost
