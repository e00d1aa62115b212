"""The syntax of a wedge: its shape, and the merge candidate that predicts it."""

from ...jit.language import assign, inline, kernel
from ..picture.motion.candidates import Neighbourhood, list_merges
from ..picture.motion.wedge import FIRST_LINE, OFFSETS, SIDE_BITS, SIDES
from ..picture.state import Modes, Node, Picture
from .coder import Element, code_bit, code_unary, noted
from .coding import Coding


@inline
def has_wedges(picture: Picture) -> bool:
    return picture.tools.wedge and picture.tools.merge_candidates > 1


@inline
def _code_shape(coding: Coding, wedge: int) -> int:
    coder, contexts = coding.coder, coding.contexts
    if code_bit(coder, contexts.wedge_flat[0], wedge < FIRST_LINE):
        return 1 + code_bit(coder, contexts.wedge_flat[1], wedge > 1)
    line, path = wedge - FIRST_LINE, 1
    for bit in range(SIDE_BITS - 1, -1, -1):
        path = 2 * path + code_bit(coder, contexts.wedge_side[path], (line >> bit) & 1)
    offset = code_unary(coder, contexts.wedge_offset, line >> SIDE_BITS, OFFSETS)
    return FIRST_LINE + offset * SIDES + path - SIDES


@kernel
def code_wedge(coding: Coding, node: Node, modes: Modes, around: Neighbourhood, size: int) -> None:
    coder, contexts, merge = coding.coder, coding.contexts, int(modes.merge)
    if code_bit(coder, contexts.wedge[3 * (merge + modes.cell.skip) + size], modes.wedge > 0):
        modes.wedge = _code_shape(coding, modes.wedge)
        count = coding.picture.tools.merge_candidates
        own = modes.candidate if merge else count  # a block is never its own partner
        rank = modes.partner - (modes.partner > own)
        rank = code_unary(coder, contexts.partner + 7 * merge, rank, count - merge)
        modes.partner = rank + (rank >= own)
        if modes.partner >= around.merge_count:
            list_merges(coding.picture, node, around, modes.partner + 1)
        assign(modes.wedge_motion, around.merges[modes.partner])
    noted(coder, Element.WEDGE, modes.wedge)
