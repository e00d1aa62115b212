"""Follows a block's hash matches to an exact match: in its own picture, or in a reference."""

from ....common.picture.block_copy import can_copy
from ....common.picture.state import CELL_LOG, FRACTION_BITS, MAX_VECTOR, Modes, Plane, sample_at
from ....common.syntax.coder import BIT
from ....common.syntax.coding import RECENT_COPIES
from ....jit.language import Record, bit_length, inline, kernel, local
from ..distortion import sad
from ..state import NO_COST, Search, Site
from .hash_matches import NO_MATCH, SIDE

MOST_HASH_MATCHES = 96  # that one block tries, shared among its cells
FEWEST_HASH_MATCHES = 6  # for one cell
RECENT_BITS = 5  # about what a recent vector takes


class BestCopy(Record):
    """The best vector so far, in whole samples."""

    x: int
    y: int
    cost: float


@inline
def _compare(
    best: BestCopy, search: Search, site: Site, plane: Plane, x: int, y: int, bits: int
) -> None:
    cost = search.lambdas.estimate * BIT * bits
    if cost < best.cost:
        moved = sample_at(plane, site.node.x + x, site.node.y + y)
        cost += sad(site.source, site.stride, moved, plane.stride, site.width, site.height)
        if cost < best.cost:
            best.x = x
            best.y = y
            best.cost = cost


@inline
def _is_ready(search: Search, site: Site, x: int, y: int) -> bool:
    """Whatever the threads, each row of superblocks is at least one ahead of the row below."""
    picture = search.coding.picture
    node = site.node
    log = picture.tools.max_block_log
    right, bottom = node.x + x + site.width - 1, node.y + y + site.height - 1
    diagonal = (right >> log) + (bottom >> log)
    return can_copy(picture, node, x, y) and diagonal <= (node.x >> log) + (node.y >> log)


@inline
def _lies_inside(plane: Plane, site: Site, x: int, y: int) -> bool:
    left, top = site.node.x + x, site.node.y + y
    fits = 0 <= left <= plane.width - site.width and 0 <= top <= plane.height - site.height
    return fits and max(abs(x), abs(y)) << FRACTION_BITS <= MAX_VECTOR


@kernel
def follow_hash_matches(best: BestCopy, search: Search, site: Site, foreign: bool) -> None:
    """Try the hash matches of each of the block's cells: in a reference if `foreign`."""
    picture = search.coding.picture
    matches = search.inputs.hash_matches
    node = site.node
    plane = picture.references[matches.reference].planes[0] if foreign else picture.planes[0]
    links = matches.foreign if foreign else matches.own
    share = max(MOST_HASH_MATCHES * SIDE * SIDE // (site.width * site.height), FEWEST_HASH_MATCHES)
    for top in range(node.y, node.y + site.height, SIDE):
        for left in range(node.x, node.x + site.width, SIDE):
            cell = (top >> CELL_LOG) * picture.columns + (left >> CELL_LOG)
            position = matches.bridges[cell] if foreign else links[top * plane.width + left]
            for _ in range(share):
                if position == NO_MATCH:
                    break
                x, y = position % plane.width - left, position // plane.width - top
                usable = (
                    _lies_inside(plane, site, x, y) if foreign else _is_ready(search, site, x, y)
                )
                if usable and (x != best.x or y != best.y):
                    bits = 2 * (1 + bit_length(abs(x)) + bit_length(abs(y)))
                    _compare(best, search, site, plane, x, y, bits)
                position = links[position]


@inline
def find_copy(modes: Modes, search: Search, site: Site) -> bool:
    best = local(BestCopy)
    recent = search.coding.recent.copies
    best.x = 0
    best.y = 0
    best.cost = NO_COST
    for place in range(RECENT_COPIES):
        x, y = recent[2 * place], recent[2 * place + 1]
        if _is_ready(search, site, x, y):
            _compare(best, search, site, search.coding.picture.planes[0], x, y, RECENT_BITS)
    follow_hash_matches(best, search, site, False)
    modes.copy_x, modes.copy_y = best.x, best.y
    return best.cost < NO_COST
