"""Codes rows of superblocks into a block buffer: searches each, then quantises what was chosen.

Rows run side by side, each two superblocks behind the one above, from which it takes its first
probabilities. A row writes its syntax and throws the bytes away, so that the probabilities adapt
as they will in the real stream.
"""

from ...common.picture.bands import superblock_rows
from ...common.picture.block_buffer import (
    ENTRIES_PER_CELL,
    WORDS_PER_CELL,
    BlockBuffer,
    Line,
    add_entry,
    keep_block,
    open_line,
)
from ...common.picture.motion.candidates import Neighbourhood, find_neighbours
from ...common.picture.state import CELL_LOG, Node, Split
from ...common.picture.tree import superblock
from ...common.syntax.block.blocks import code_split
from ...common.syntax.coder import Role
from ...jit.language import Ptr, assign, clear, inline, kernel, local
from .finalising import finalise_block
from .inter.memo import clear_memos, load_short_taps
from .lambdas import set_quantiser
from .partition import choose_node
from .state import Scratch, Search
from .visits import forget_visits


@inline
def _finalise_superblock(search: Search, block_buffer: BlockBuffer, line: Line) -> None:
    """Code the blocks that the search chose, in order, and keep them for the writer."""
    coding = search.coding
    scratch = search.scratch[0]
    around = local(Neighbourhood)
    coding.coder.role = Role.WRITE
    for index in range(scratch.decision_count):
        decision = scratch.decisions[index]
        find_neighbours(coding.picture, decision.node, around)
        if code_split(coding, decision.node, around, decision.split) == Split.NONE:
            assign(scratch.block.node, decision.node)
            assign(scratch.block.modes, decision.modes)
            finalise_block(search, around)
            keep_block(block_buffer, line, coding.picture, scratch.block)
        else:
            add_entry(block_buffer, line, decision.node, decision.split)


@kernel
def search_stretch(
    rows: Ptr[Search],
    block_buffer: BlockBuffer,
    scratch: Ptr[Scratch],
    band: int,
    left: int,
    right: int,
) -> None:
    """In each row of a band, the superblocks whose column plus row lies from `left` to `right`."""
    picture = rows[0].coding.picture
    node = local(Node)
    log = picture.tools.max_block_log
    across = (picture.planes[0].width + (1 << log) - 1) >> log
    for row in range(superblock_rows(picture, band), superblock_rows(picture, band + 1)):
        search = rows[row]
        line = block_buffer.lines[row]
        for column in range(max(left - row, 0), min(right - row, across)):
            if column == 0:
                cells = (row * across) << 2 * (log - CELL_LOG)
                open_line(line, cells * ENTRIES_PER_CELL, cells * WORDS_PER_CELL)
                clear(search.counters)
                load_short_taps(search)
            search.scratch = scratch
            scratch[0].decision_count = 0
            clear_memos(search)
            forget_visits(search)
            set_quantiser(search, search.inputs.quantisers[row * across + column])
            superblock(picture, node, column << log, row << log)
            search.coding.coder.role = Role.COUNT
            choose_node(search, node, 0, 0.0)
            _finalise_superblock(search, block_buffer, line)
            has_row_below = (row + 1) << log < picture.planes[0].height
            if column == min(1, across - 1) and has_row_below:
                assign(rows[row + 1], search)
