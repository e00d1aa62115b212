"""The syntax of a wedge: its shape, and the merge candidate that predicts it."""

from ....jit.language import assign, inline, kernel
from ...picture.motion.candidates import MAX_MERGE, Neighbourhood, list_merges
from ...picture.motion.wedge import FIRST_LINE, OFFSETS, SIDE_BITS, SIDES
from ...picture.state import Modes, Node, Picture
from ..coder import Element, code_bit, code_unary, noted
from ..coding import Coding


@inline
def has_wedges(picture: Picture) -> bool:
    """Clause 4.8."""
    return picture.tools.wedge and picture.tools.merge_candidates > 1


@inline
def _code_shape(coding: Coding, wedge: int) -> int:
    """Clause 4.8. One of the two even mixes, or a line by its side and its offset."""
    coder = coding.coder
    contexts = coding.contexts
    if code_bit(coder, contexts.wedge_flat[0], wedge < FIRST_LINE):
        return 1 + code_bit(coder, contexts.wedge_flat[1], wedge > 1)
    line = wedge - FIRST_LINE
    path = 1  # through a binary tree of contexts: a 1, and then the side's bits so far
    for bit in range(SIDE_BITS - 1, -1, -1):
        path = 2 * path + code_bit(coder, contexts.wedge_side[path], (line >> bit) & 1)
    offset = code_unary(coder, contexts.wedge_offset, line >> SIDE_BITS, OFFSETS)
    return FIRST_LINE + offset * SIDES + path - SIDES


@kernel
def code_wedge(coding: Coding, node: Node, modes: Modes, around: Neighbourhood, size: int) -> None:
    """Clause 4.8. Whether the block has a wedge; then its shape and its partner."""
    coder = coding.coder
    contexts = coding.contexts
    merge = int(modes.merge)
    context = contexts.wedge[3 * (merge + modes.cell.skip) + size]
    if code_bit(coder, context, modes.wedge > 0):
        modes.wedge = _code_shape(coding, modes.wedge)
        count = coding.picture.tools.merge_candidates
        own = modes.candidate if merge else count  # a block is never its own partner
        rank = modes.partner - (modes.partner > own)
        rank = code_unary(coder, contexts.partner + (MAX_MERGE - 1) * merge, rank, count - merge)
        modes.partner = rank + (rank >= own)
        if modes.partner >= around.merge_count:
            list_merges(coding.picture, node, around, modes.partner + 1)
        assign(modes.wedge_motion, around.merges[modes.partner])
    noted(coder, Element.WEDGE, modes.wedge)
