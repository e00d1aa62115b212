"""Parses one picture's payload into a block buffer. It needs none of its references' samples."""

from ..common.picture.block_buffer import BlockBuffer, Line, keep_block, open_line
from ..common.picture.motion.candidates import Neighbourhood, find_neighbours
from ..common.picture.state import Block, Node, SideInfo, Split
from ..common.picture.tree import child_of, commit_cell, superblock
from ..common.syntax.blocks import code_modes, code_residual, code_split
from ..common.syntax.coder import start_coder
from ..common.syntax.coding import Coding
from ..common.syntax.side import code_closing, code_opening
from ..jit.language import assign, clear, kernel, local


@kernel
def parse_node(
    coding: Coding, node: Node, block: Block, block_buffer: BlockBuffer, line: Line
) -> None:
    around, child = local(Neighbourhood), local(Node)
    find_neighbours(coding.picture, node, around)
    split = code_split(coding, node, around, Split.NONE)
    if split != Split.NONE:
        for index in range(4):
            if child_of(coding.picture, child, node, split, index):
                parse_node(coding, child, block, block_buffer, line)
        return
    assign(block.node, node)
    clear(block.modes)
    code_modes(coding, node, block.modes, around)
    code_residual(coding, block)
    commit_cell(coding.picture, node, block.modes.cell)
    keep_block(block_buffer, line, coding.picture, block)


@kernel
def parse_picture(coding: Coding, block_buffer: BlockBuffer) -> int:
    """Returns the number of blocks. Their entries lie end to end, with none for the splits."""
    picture, node, block, ignored = coding.picture, local(Node), local(Block), local(SideInfo)
    clear(block)
    clear(ignored)
    start_coder(coding.coder)
    code_opening(coding, ignored)
    log, entries, words = picture.tools.max_block_log, 0, 0
    for y in range(0, picture.planes[0].height, 1 << log):
        line = block_buffer.lines[y >> log]
        open_line(line, entries, words)
        for x in range(0, picture.planes[0].width, 1 << log):
            superblock(picture, node, x, y)
            picture.qp_due = picture.adaptive_qp
            parse_node(coding, node, block, block_buffer, line)
        entries, words = line.end, line.end_word
    code_closing(coding, ignored)
    return entries
