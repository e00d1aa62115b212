"""The syntax of a block copy's vector: one of the recent ones, or sent whole."""

from ....jit.language import clamp, inline, kernel
from ...picture.block_copy import is_copy
from ...picture.state import Modes
from ...video import MAX_SIDE
from ..coder import (
    SIGNED_CONTEXTS,
    Context,
    Element,
    Role,
    code_bit,
    code_golomb,
    code_signed,
    noted,
)
from ..coding import RECENT_COPIES, Coding
from ..contexts import GOLOMB_BINS


@inline
def _code_axis(coding: Coding, axis: int, value: int) -> int:
    """Clause 4.6. One axis of a vector that is sent whole."""
    contexts = coding.contexts.copy_vector + axis * SIGNED_CONTEXTS
    value = code_signed(coding.coder, contexts, value)
    return clamp(value, -MAX_SIDE, MAX_SIDE)


@kernel
def code_copy(coding: Coding, modes: Modes, context: Context) -> bool:
    """Clause 4.6. Whether an intra block is a copy. One whose vector comes out as zero is not."""
    coder = coding.coder
    recent = coding.recent.copies  # x and y of each
    contexts = coding.contexts.copy_recent
    x, y = modes.copy_x, modes.copy_y
    if code_bit(coder, context, is_copy(modes)):
        place = 0
        while place < RECENT_COPIES and (recent[2 * place] != x or recent[2 * place + 1] != y):
            place += 1
        if code_bit(coder, contexts[0], place < RECENT_COPIES):
            place = code_golomb(coder, coder.role, contexts + 1, GOLOMB_BINS - 1, place, 0)
            place = min(place, RECENT_COPIES - 1)
            x, y = recent[2 * place], recent[2 * place + 1]
        else:
            x = _code_axis(coding, 0, x)
            y = _code_axis(coding, 1, y)
            place = RECENT_COPIES - 1  # the oldest makes way
        if coder.role != Role.COUNT:  # move it to the front
            for at in range(2 * place - 1, -1, -1):
                recent[at + 2] = recent[at]
            recent[0], recent[1] = x, y
    modes.copy_x, modes.copy_y = x, y
    noted(coder, Element.BLOCK_COPY, is_copy(modes))
    return is_copy(modes)
