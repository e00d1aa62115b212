"""Chooses a superblock's tree by rate and distortion, and lists it in `Scratch.decisions`."""

from ...common.picture.motion.candidates import find_neighbours
from ...common.picture.reconstruction import predict_motion
from ...common.picture.state import Mode, Node, Split
from ...common.picture.tree import can_split, child_of, commit_cell, forced_split
from ...common.syntax.block.blocks import code_split
from ...common.syntax.coder import BIT
from ...jit.language import Record, assign, inline, kernel, local
from .effort import STEPS, SearchStep
from .inter.choice import choose_inter, is_settled
from .intra.choice import choose_copy, choose_intra
from .intra.skip import skips_intra
from .lambdas import set_lambda
from .modes import blank, mode_bits
from .picture_inputs import MAP_LOG
from .pruning.features import read_best, read_halves, read_place, read_quarters
from .pruning.thresholds import is_promising, is_recorded, record_outcome, record_split
from .snapshots import Snapshot, restore_samples, save_samples
from .state import NO_COST, Search, Site, source_of


class SplitTrials(Record):
    """The ways to code one node, tried in turn. Each trial leaves its samples in the picture."""

    start: int  # of the leader's decisions; a challenger's follow them
    least: float  # the leader's cost
    leader_in_picture: bool
    saved: Snapshot  # the leader's samples, when they are not


@inline
def _choose_block(search: Search, site: Site) -> bool:
    """True if the block is settled, and needs no further step."""
    site.cost = site.estimate = NO_COST
    if search.coding.picture.reference_count:
        if choose_inter(search, site):
            return True
        if search.inputs.intra_skip.enabled and site.cost < NO_COST and skips_intra(search, site):
            search.counters.intra_skipped += site.width * site.height
            return False
        if site.cost < NO_COST and not is_promising(search, site, SearchStep.INTRA):
            return False
        search.counters.intra_searched += site.width * site.height
    before = site.cost
    choose_intra(search, site)
    if search.coding.picture.block_copy:
        choose_copy(search, site)
    record_outcome(search, site, SearchStep.INTRA, before, site.cost)
    if site.best.cell.motion.mode == Mode.INTRA:
        read_best(search, site)
    return False


@inline
def _background_share(search: Search, node: Node) -> tuple[int, int]:
    """The node's 16×16 blocks that are background, and all of them."""
    across, down = max(node.log_width - MAP_LOG, 0), max(node.log_height - MAP_LOG, 0)
    count, first = 0, (node.y >> MAP_LOG) * search.inputs.map_columns + (node.x >> MAP_LOG)
    for row in range(1 << down if search.inputs.has_background else 0):
        for column in range(1 << across):
            count += search.inputs.background[first + row * search.inputs.map_columns + column]
    return count, 1 << (across + down)


@inline
def _split_cost(search: Search, site: Site, split: int) -> float:
    search.coding.coder.bits = 0
    code_split(search.coding, site.node, site.around, split)
    return search.lambdas.rd * search.coding.coder.bits


@inline
def _append(search: Search, site: Site, split: int) -> None:
    decision = search.scratch[0].decisions[search.scratch[0].decision_count]
    assign(decision.node, site.node)
    assign(decision.modes, site.best)
    decision.split = split
    search.scratch[0].decision_count += 1


@inline
def _try_split(search: Search, site: Site, split: int, depth: int, limit: float) -> float:
    child, cost = local(Node), _split_cost(search, site, split)
    share = site.cost / (4 if split == Split.QUAD else 2)
    _append(search, site, split)
    for index in range(4):
        if cost < limit and child_of(search.coding.picture, child, site.node, split, index):
            cost += choose_node(search, child, depth, share)
    return cost


@inline
def _main_split(search: Search, node: Node) -> int:
    """In four; or, for the oblongs that the picture's edge leaves, towards squares."""
    picture, longest = search.coding.picture, max(node.log_width, node.log_height)
    if picture.reference_count and longest <= search.effort.smallest_log:
        return Split.NONE
    if node.log_width != node.log_height:
        return Split.VERTICAL if node.log_width == longest else Split.HORIZONTAL
    return Split.QUAD if can_split(picture, node, Split.QUAD) else Split.NONE


@inline
def _is_final(search: Search, site: Site) -> bool:
    cheap = site.cost < search.effort.stop_coded * BIT * search.lambdas.rd
    flat = site.best.cell.motion.mode == Mode.INTRA and not site.best.cell.coded
    flat &= not search.coding.picture.block_copy
    return cheap or flat or is_settled(search, site, search.effort.stop_bits)


@inline
def _challenge(
    search: Search, site: Site, contest: SplitTrials, split: int, depth: int, limit: float
) -> tuple[float, int]:
    """Try a split, which takes the lead if it is cheaper. Returns its cost and its decisions."""
    if contest.leader_in_picture:
        save_samples(contest.saved, search.coding.picture, site.node)
    end = search.scratch[0].decision_count
    cost = _try_split(search, site, split, depth, limit)
    count = search.scratch[0].decision_count - end
    contest.leader_in_picture = cost < contest.least
    if contest.leader_in_picture:
        for index in range(count):
            assign(
                search.scratch[0].decisions[contest.start + index],
                search.scratch[0].decisions[end + index],
            )
        contest.least, end = cost, contest.start + count
    search.scratch[0].decision_count = end
    return cost, count


@inline
def _reinstate_leader(search: Search, node: Node, contest: SplitTrials) -> None:
    restore_samples(contest.saved, search.coding.picture, node)
    for index in range(contest.start, search.scratch[0].decision_count):
        decision = search.scratch[0].decisions[index]
        if decision.split == Split.NONE:
            commit_cell(search.coding.picture, decision.node, decision.modes.cell)


@inline
def _try_splits(search: Search, site: Site, depth: int, start: int) -> float:
    """The node is listed at `start` as one block. Replace that by any cheaper split."""
    effort, contest = search.effort, local(SplitTrials)
    contest.start, contest.least, contest.leader_in_picture = start, site.cost, True
    halves = depth < effort.binary_depth
    main = _main_split(search, site.node) if depth == 0 else Split.NONE
    if main != Split.NONE:
        if not is_promising(search, site, SearchStep.QUARTERS):
            return site.cost
        # Halves are worth a try only if quarters came close, and needed few blocks.
        limit = site.cost * effort.binary_margin if halves else site.cost
        noting = is_recorded(site, SearchStep.QUARTERS)
        cost, count = _challenge(search, site, contest, main, depth, NO_COST if noting else limit)
        record_split(search, site, cost)
        halves &= cost < limit and count <= effort.binary_nodes
        if halves:
            read_quarters(search, site, cost, count)
    for split in (Split.HORIZONTAL, Split.VERTICAL):
        if halves:
            read_halves(site, split)
        possible = halves and can_split(search.coding.picture, site.node, split)
        if possible and is_promising(search, site, SearchStep.HALVES):
            before = contest.least
            _challenge(search, site, contest, split, depth + 1, before)
            record_outcome(search, site, SearchStep.HALVES, before, contest.least)
    record_outcome(search, site, SearchStep.QUARTERS, site.cost, contest.least)
    if not contest.leader_in_picture:
        _reinstate_leader(search, site.node, contest)
    return contest.least


@kernel
def choose_node(search: Search, node: Node, depth: int, parent_cost: float) -> float:
    """Returns the node's cost. `depth` counts the chosen splits in two above it.

    `parent_cost` is the node's share of what its parent cost in one piece, or 0. Both costs are at
    the parent's lambda, so that it can add them up.
    """
    rd_lambda, estimate_lambda = search.lambdas.rd, search.lambdas.estimate
    set_lambda(search, node)
    change = search.lambdas.rd / rd_lambda
    cost = choose_at_lambda(search, node, depth, parent_cost * change) / change
    search.lambdas.rd, search.lambdas.estimate = rd_lambda, estimate_lambda
    return cost


@kernel
def choose_at_lambda(search: Search, node: Node, depth: int, parent_cost: float) -> float:
    picture, site, start = search.coding.picture, local(Site), search.scratch[0].decision_count
    assign(site.node, node)
    site.cost, site.texture, settled = 0.0, -1, True
    site.errors[0] = site.errors[1] = site.errors[2] = site.errors[3] = 0
    for step in range(STEPS):
        site.training_samples[step] = -1
    find_neighbours(picture, node, site.around)
    if forced_split(picture, node):
        return _try_split(search, site, forced_split(picture, node), depth, NO_COST)
    site.source, site.stride = source_of(search, node, 0), search.inputs.source[0].stride
    site.width, site.height = 1 << node.log_width, 1 << node.log_height
    background, blocks = _background_share(search, node)
    if 0 < background < blocks:
        return _try_split(search, site, _main_split(search, node), depth, NO_COST)
    if background:
        blank(site.best)
        site.best.replenish = True
        site.cost = search.lambdas.rd * mode_bits(search, site, site.best)
        assign(search.scratch[0].block.node, node)
        assign(search.scratch[0].block.modes, site.best)
        predict_motion(picture, search.scratch[0].block)  # its neighbours' intra trials read it
    else:
        read_place(search, site, depth, parent_cost)
        divisible = depth == 0 and _main_split(search, node) == Split.QUAD
        if divisible and not is_promising(search, site, SearchStep.WHOLE):
            return _try_split(search, site, Split.QUAD, depth, NO_COST)
        settled = _choose_block(search, site)
    site.cost += _split_cost(search, site, Split.NONE)
    _append(search, site, Split.NONE)
    commit_cell(picture, node, site.best.cell)
    final = settled or _is_final(search, site)
    cost = site.cost if final else _try_splits(search, site, depth, start)
    record_outcome(search, site, SearchStep.WHOLE, site.cost, cost)
    return cost
