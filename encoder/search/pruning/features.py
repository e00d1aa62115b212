"""What is known of a block before a further step of its search, for `networks` to judge."""

from enum import IntEnum

from ....common.picture.motion.timing import frame_vector, scale
from ....common.picture.state import Mode, Motion, Split, cell_at
from ....common.syntax.coder import BIT
from ....jit.language import inline, kernel, same
from ....jit.vectors import splat, store
from ..picture_inputs import FEATURES, MAP_LOG
from ..state import Search, Site, hinted_match
from .networks import ONE, log_feature


class Feature(IntEnum):
    """Sizes are logarithms, and costs are in bits. What is not known yet is 0."""

    # Of the place:
    AREA = 0
    OBLONG = 1  # for halves: positive if they cut the longer side
    LAMBDA = 2
    DISTANCE = 3  # to the nearest reference
    TWO_SIDED = 4
    LEFT_AREA = 5
    ABOVE_AREA = 6
    SKIPPED_NEIGHBOURS = 7
    INTRA_NEIGHBOURS = 8
    PARENT_COST = 9  # this block's share of it
    # From the analysis:
    INTRA_ESTIMATE = 10
    INTER_ESTIMATE = 11
    VECTOR_SPREAD = 12
    # Of the best candidate so far:
    VECTOR_MISS = 13  # how far its vector is from the analysis's
    MISMATCH = 14
    MODE_BITS = 15
    PAIRED = 16
    RUNNER_UP = 17  # how much worse the next one looks
    PROGRESS = 18  # since the merge candidates
    # Of the best trial so far:
    COST = 19
    ERROR = 20  # of its luma prediction
    WORST_QUARTER = 21  # its share of that
    CODED = 22
    MERGED = 23
    INTRA = 24
    # Before halves:
    LOPSIDED = 25  # how much their errors differ
    QUARTERS_COST = 26
    QUARTERS_COUNT = 27
    ALIKE_WITHIN = 28  # pairs of quarters with one prediction, which a half would hold
    ALIKE_BETWEEN = 29  # and which it would part
    DEPTH = 30
    INTERLACED = 31
    # Before a ternary split, of the best split so far. They replace what tells little by then.
    SPLIT_GAIN = RUNNER_UP
    BLOCKS = PROGRESS
    EDGES_AT_QUARTERS = VECTOR_MISS  # how much of the cuts on trial it has already
    EDGES_AT_MIDDLE = PAIRED
    EDGES_ACROSS = MODE_BITS


@inline
def _in_bits(search: Search, cost: float) -> int:
    return log_feature(cost / (search.lambdas.rd * BIT))


@inline
def _estimated_bits(search: Search, estimate: float) -> int:
    return log_feature(estimate / (search.lambdas.estimate * BIT))


@inline
def _read_analysis(search: Search, site: Site) -> None:
    inputs = search.inputs
    hint = search.inputs.hints[0]
    top, left = site.node.y >> MAP_LOG, site.node.x >> MAP_LOG
    rows = max(site.height >> MAP_LOG, 1)
    columns = max(site.width >> MAP_LOG, 1)
    first = top * inputs.map_columns + left
    intra = inter = spread = 0
    for start in range(first, first + rows * inputs.map_columns, inputs.map_columns):
        for at in range(start, start + columns):
            intra += inputs.estimates[at].intra
            inter += inputs.estimates[at].inter
            if hint.distance:
                one, other = hint.matches[at], hint.matches[first]
                spread += abs(one.x - other.x) + abs(one.y - other.y)
    share = site.width * site.height / (rows * columns * inputs.estimated_area)
    site.features[Feature.INTRA_ESTIMATE] = _estimated_bits(search, intra * share)
    site.features[Feature.INTER_ESTIMATE] = _estimated_bits(search, inter * share)
    site.features[Feature.VECTOR_SPREAD] = log_feature(spread / (rows * columns))


@kernel
def read_place(search: Search, site: Site, depth: int, parent_cost: float) -> None:
    picture = search.coding.picture
    node = site.node
    features = site.features
    left = site.around.left
    above = site.around.above
    store(features, splat(0, FEATURES))
    features[Feature.AREA] = ONE * (node.log_width + node.log_height)
    features[Feature.OBLONG] = ONE * abs(node.log_width - node.log_height)
    features[Feature.LAMBDA] = log_feature(
        search.lambdas.rd * (BIT << 2 * (10 - picture.tools.depth))
    )
    if picture.reference_count:
        features[Feature.DISTANCE] = log_feature(abs(picture.references[0].distance))
        features[Feature.TWO_SIDED] = ONE * (search.inputs.hints[1].distance != 0)
    features[Feature.LEFT_AREA] = ONE * (left.log_width + left.log_height)
    features[Feature.ABOVE_AREA] = ONE * (above.log_width + above.log_height)
    features[Feature.SKIPPED_NEIGHBOURS] = ONE * (left.skip + above.skip)
    intra = (left.motion.mode == Mode.INTRA) + (above.motion.mode == Mode.INTRA)
    features[Feature.INTRA_NEIGHBOURS] = ONE * intra
    features[Feature.PARENT_COST] = _in_bits(search, parent_cost)
    features[Feature.DEPTH] = ONE * depth
    features[Feature.INTERLACED] = ONE * picture.by_fields
    _read_analysis(search, site)


@inline
def _vector_miss(search: Search, site: Site, motion: Motion) -> int:
    picture = search.coding.picture
    distance = picture.references[motion.hypotheses[0].reference].distance
    hint = search.inputs.hints[int(distance < 0)]
    if not hint.distance:
        return 0
    match = hinted_match(search, hint, site)
    x, y = frame_vector(motion.mode, motion.hypotheses[0])
    x, y = scale(x, hint.distance, distance), scale(y, hint.distance, distance)
    return log_feature(abs(match.x - x) + abs(match.y - y))


@kernel
def read_candidates(search: Search, site: Site) -> None:
    features = site.features
    first = site.shortlist.trials[0]
    features[Feature.MISMATCH] = _estimated_bits(search, first.mismatch)
    features[Feature.MODE_BITS] = _estimated_bits(search, first.cost - first.mismatch)
    if site.shortlist.count > 1:
        lead = (site.shortlist.trials[1].cost - first.cost) / (first.cost + 1e-3)
        features[Feature.RUNNER_UP] = log_feature(16 * lead)
    progress = max(site.merged_estimate - first.cost, 0.0) / (first.cost + 1e-3)
    features[Feature.PROGRESS] = log_feature(16 * progress)
    features[Feature.PAIRED] = ONE * (first.modes.cell.motion.hypotheses[1].reference >= 0)
    features[Feature.VECTOR_MISS] = _vector_miss(search, site, first.modes.cell.motion)


@kernel
def read_best(search: Search, site: Site) -> None:
    features = site.features
    modes = site.best
    errors = site.errors
    features[Feature.COST] = _in_bits(search, site.cost)
    features[Feature.CODED] = ONE * (modes.cell.coded & 1)
    features[Feature.MERGED] = ONE * modes.merge
    features[Feature.INTRA] = ONE * (modes.cell.motion.mode == Mode.INTRA)
    if not search.coding.picture.reference_count:
        features[Feature.MISMATCH] = _estimated_bits(search, site.estimate)
    error = errors[0] + errors[1] + errors[2] + errors[3]
    worst = max(max(errors[0], errors[1]), max(errors[2], errors[3]))
    features[Feature.ERROR] = _in_bits(search, error)
    features[Feature.WORST_QUARTER] = int(4 * ONE * worst / (error + 1))


@inline
def _alike(search: Search, site: Site, one: int, other: int) -> bool:
    """Whether two quarters, as they stand in the picture, are whole and predicted alike."""
    picture = search.coding.picture
    node = site.node
    right, down = site.width >> 1, site.height >> 1
    first = cell_at(picture, node.x + right * (one & 1), node.y + down * (one >> 1))
    second = cell_at(picture, node.x + right * (other & 1), node.y + down * (other >> 1))
    least_log_area = min(first.log_width + first.log_height, second.log_width + second.log_height)
    if least_log_area < node.log_width + node.log_height - 2:
        return False
    return same(first.motion, second.motion) and abs(first.direction - second.direction) <= 2


@kernel
def read_quarters(search: Search, site: Site, cost: float, count: int) -> None:
    """Just after their trial, for halves that are cut horizontally."""
    features = site.features
    features[Feature.QUARTERS_COST] = int(8 * ONE * min(max(cost / max(site.cost, 1e-3), 0.0), 2.0))
    features[Feature.QUARTERS_COUNT] = log_feature(count)
    features[Feature.ALIKE_WITHIN] = ONE * (_alike(search, site, 0, 1) + _alike(search, site, 2, 3))
    features[Feature.ALIKE_BETWEEN] = ONE * (
        _alike(search, site, 0, 2) + _alike(search, site, 1, 3)
    )


@inline
def _is_vertical(split: int) -> bool:
    return split == Split.VERTICAL or split == Split.VERTICAL_TERNARY


@inline
def read_direction(site: Site, split: int) -> None:
    """Call it for each split in two or three, in the order of `Split`, which alternates."""
    features = site.features
    errors = site.errors
    node = site.node
    oblong = node.log_height - node.log_width
    first_half = errors[0] + errors[1]
    if split != Split.HORIZONTAL:
        within = features[Feature.ALIKE_WITHIN]
        between = features[Feature.ALIKE_BETWEEN]
        features[Feature.ALIKE_WITHIN] = between
        features[Feature.ALIKE_BETWEEN] = within
    if _is_vertical(split):
        oblong = -oblong
        first_half = errors[0] + errors[2]
    error = errors[0] + errors[1] + errors[2] + errors[3]
    second_half = error - first_half
    features[Feature.OBLONG] = ONE * oblong
    features[Feature.LOPSIDED] = 4 * ONE * abs(first_half - second_half) // (error + 1)


@kernel
def read_best_split(search: Search, site: Site, split: int, start: int, cost: float) -> None:
    """Before a ternary split. The best way so far costs so much, and is listed from `start`."""
    scratch = search.scratch[0]
    vertical = _is_vertical(split)
    side, length = (site.width, site.height) if vertical else (site.height, site.width)
    at_quarters = at_middle = crossing = blocks = 0  # in samples of the blocks' edges
    for index in range(start, scratch.decision_count):
        if scratch.decisions[index].split != Split.NONE:
            continue
        part = scratch.decisions[index].node
        x, y = part.x - site.node.x, part.y - site.node.y
        width, height = 1 << part.log_width, 1 << part.log_height
        offset, extent = (x, height) if vertical else (y, width)
        cross_offset, cross_extent = (y, width) if vertical else (x, height)
        at_quarters += extent * (4 * offset == side or 4 * offset == 3 * side)
        at_middle += extent * (2 * offset == side)
        crossing += cross_extent * (cross_offset > 0)
        blocks += 1
    features = site.features
    features[Feature.SPLIT_GAIN] = log_feature(128 * (site.cost - cost) / max(site.cost, 1e-3))
    features[Feature.BLOCKS] = log_feature(blocks)
    features[Feature.EDGES_AT_QUARTERS] = 2 * ONE * at_quarters // length
    features[Feature.EDGES_AT_MIDDLE] = 2 * ONE * at_middle // length
    features[Feature.EDGES_ACROSS] = log_feature(2 * crossing / side)
