"""Remembers luma predictions within a superblock.

A block's parts try much the same motion as the block did, and a part's prediction is just a part
of the block's. So each remembered hypothesis fills in a superblock, cell by cell.
"""

from ....common.dsp.blocks import BLOCK, EVEN, Samples, blend
from ....common.picture.motion.affine import centre, has_affine_terms
from ....common.picture.motion.filter_sets import chroma_taps
from ....common.picture.motion.inter import combine_hypotheses, predict_hypothesis
from ....common.picture.state import AXIS_TAPS, CELL_LOG, MAX_FILTERS, Mode, Motion, Node
from ....jit.language import assign, inline, kernel, local, same
from ..state import GUARD, MEMOS, MemoKey, Search, cell_index

SHORT_FILTER = MAX_FILTERS - 1
_EVERY_ROW = 0x0101010101010101


@inline
def _takes_short_taps(search: Search) -> bool:
    return search.effort.short_taps and not search.coding.picture.tools.maif


@inline
def load_short_taps(search: Search) -> None:
    """Trials may predict luma with chroma's 4 taps, in half the time, through a spare filter."""
    picture = search.coding.picture
    if _takes_short_taps(search):
        for tap in range(2 * AXIS_TAPS):
            picture.taps[2 * AXIS_TAPS * SHORT_FILTER + tap] = chroma_taps(picture)[tap % AXIS_TAPS]


@inline
def clear_memos(search: Search) -> None:
    for index in range(MEMOS):
        search.scratch[0].memos[index].cells = 0


@inline
def _cells(node: Node) -> int:
    """A bit for each cell of a 64×64 square that the node covers."""
    across, down = 1 << (node.log_width - CELL_LOG), 1 << (node.log_height - CELL_LOG)
    one_row = (1 << across) - 1
    rectangle = one_row * (_EVERY_ROW >> 8 * (8 - down))
    return rectangle << cell_index(node.x, node.y)


@inline
def _hash(key: MemoKey) -> int:
    """The memo for a key. The factors are arbitrary."""
    hypothesis = key.hypothesis
    mixed = hypothesis.x * 40503 + hypothesis.y * 9973 + hypothesis.x2 * 313 + hypothesis.y2 * 77
    mixed += hypothesis.reference * 1021 + key.mode * 5003 + key.filter * 701 + key.x * 59
    return (mixed * 2654435761 >> 24) & (MEMOS - 1)


@inline
def _recall(
    search: Search, node: Node, motion: Motion, slot: int, taken: int
) -> tuple[Samples, int]:
    """One hypothesis's prediction, and the memo that holds it, which is never `taken`."""
    key = local(MemoKey)
    assign(key.hypothesis, motion.hypotheses[slot])
    key.mode = motion.mode
    key.filter = motion.filter
    key.x, key.y = centre(node) if has_affine_terms(key.hypothesis) else (0, 0)
    if motion.mode == Mode.GMC:  # a warp's vector only tells of the block's centre
        key.hypothesis.x = key.hypothesis.y = 0
    index = _hash(key)
    if index == taken:
        index ^= 1
    memo = search.scratch[0].memos[index]
    if not same(memo.key, key):
        assign(memo.key, key)
        memo.cells = 0
    at = memo.samples + (GUARD + (node.y & (BLOCK - 1)) * BLOCK + (node.x & (BLOCK - 1)))
    cells = _cells(node)
    if memo.cells & cells != cells:
        fetched = local(Motion)
        assign(fetched, motion)
        if _takes_short_taps(search):
            fetched.filter = SHORT_FILTER
        predict_hypothesis(at, BLOCK, search.coding.picture, node, fetched, slot, 0)
        memo.cells |= cells
    return at, index


@kernel
def hypothesis_luma(search: Search, node: Node, motion: Motion, slot: int) -> Samples:
    """Valid until the next call of anything here."""
    samples, _ = _recall(search, node, motion, slot, -1)
    return samples


@kernel
def block_luma(
    search: Search, node: Node, motion: Motion, scratch: Samples, exact: bool
) -> Samples:
    """In `scratch` or in a memo. Unless `exact`, BDOF is left out."""
    first, taken = _recall(search, node, motion, 0, -1)
    if motion.hypotheses[1].reference < 0:
        return first
    second, _ = _recall(search, node, motion, 1, taken)
    if exact:
        combine_hypotheses(scratch, BLOCK, first, second, search.coding.picture, node, motion)
    else:
        blend(scratch, BLOCK, first, BLOCK, second, 1 << node.log_width, 1 << node.log_height, EVEN)
    return scratch
