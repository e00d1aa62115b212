"""Writes a block buffer's bands to the payload, with the real probabilities, and deblocks them."""

from ...common.picture.alf import save_line_buffers
from ...common.picture.bands import superblock_rows
from ...common.picture.block_buffer import BlockBuffer, Entry, recall_block
from ...common.picture.deblocking import deblock_bands
from ...common.picture.motion.candidates import Neighbourhood, find_neighbours
from ...common.picture.state import Block, Split
from ...common.picture.tree import commit_cell
from ...common.syntax.block.blocks import code_modes, code_residual, code_split
from ...common.syntax.coding import Coding
from ...jit.language import clear, inline, kernel, local


@inline
def _write_entry(coding: Coding, block_buffer: BlockBuffer, entry: Entry, block: Block) -> None:
    picture = coding.picture
    node = entry.node
    around = local(Neighbourhood)
    if min(node.log_width, node.log_height) == picture.tools.max_block_log:
        picture.qp_due = picture.adaptive_qp
    find_neighbours(picture, node, around)
    if code_split(coding, node, around, entry.split) == Split.NONE:
        recall_block(block, block_buffer, picture, entry, True)
        code_modes(coding, node, block.modes, around)
        code_residual(coding, block)
        # A block before its superblock's first levels keeps the old quantiser. No search reads it.
        if block.modes.cell.qp != entry.modes.cell.qp:
            commit_cell(picture, node, block.modes.cell)


@kernel
def write_bands(coding: Coding, block_buffer: BlockBuffer, first: int, end: int) -> None:
    picture = coding.picture
    block = local(Block)
    clear(block)
    for row in range(superblock_rows(picture, first), superblock_rows(picture, end)):
        for index in range(block_buffer.lines[row].first, block_buffer.lines[row].end):
            _write_entry(coding, block_buffer, block_buffer.entries[index], block)
    deblock_bands(picture, first, end)
    if not picture.neural_used:  # or else they are saved after that filter
        save_line_buffers(picture, first, end)
