"""Parses one picture's payload into a block buffer. It needs none of its references' samples."""

from ...common.buffers.layout import ScratchRecord
from ...common.buffers.picture_setup import FrameSet, save_for_later, set_up_picture
from ...common.headers.records import FrameHeaderRecord, SequenceRecord
from ...common.picture.block_buffer import BlockBuffer, Line, keep_block, open_line
from ...common.picture.motion.candidates import Neighbourhood, find_neighbours
from ...common.picture.state import Block, Node, SideInfo, Split
from ...common.picture.tree import child_of, commit_cell, superblock
from ...common.syntax.block.blocks import code_modes, code_residual, code_split
from ...common.syntax.coder import Role, start_coder
from ...common.syntax.coding import Coding
from ...common.syntax.side import code_closing, code_opening
from ...jit.language import U8, Ptr, assign, clear, kernel, local


@kernel
def start_picture(
    coding: Coding,
    sequence: SequenceRecord,
    header: FrameHeaderRecord,
    order: int,
    data: Ptr[U8],
    size: int,
    frames: FrameSet,
    scratch: ScratchRecord,
) -> None:
    """Clause 1.4. The state of a frame's first or second picture, with its part of the data."""
    clear(coding)
    set_up_picture(coding, sequence, header.pictures[order], frames, scratch)
    start = header.size + order * header.first_size
    is_last = order == header.picture_count - 1
    coding.coder.role = Role.READ
    coding.coder.data = data + start
    coding.coder.size = size - start if is_last else header.first_size


@kernel
def parse_node(
    coding: Coding, node: Node, block: Block, block_buffer: BlockBuffer, line: Line
) -> None:
    """Clause 4.3."""
    around = local(Neighbourhood)
    child = local(Node)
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
    block_buffer.entries[line.end - 1].note_end = coding.coder.log.count


@kernel
def parse_picture(
    coding: Coding, header: FrameHeaderRecord, order: int, frames: FrameSet, scratch: ScratchRecord
) -> int:
    """Clause 4.2. Returns the number of blocks. Their entries lie end to end, without splits."""
    picture = coding.picture
    node = local(Node)
    block = local(Block)
    ignored = local(SideInfo)
    clear(block)
    clear(ignored)
    start_coder(coding.coder)
    code_opening(coding, ignored)
    log = picture.tools.max_block_log
    entries = 0
    words = 0
    for y in range(0, picture.planes[0].height, 1 << log):
        line = scratch.block_buffer.lines[y >> log]
        open_line(line, entries, words)
        for x in range(0, picture.planes[0].width, 1 << log):
            superblock(picture, node, x, y)
            picture.qp_due = picture.adaptive_qp
            parse_node(coding, node, block, scratch.block_buffer, line)
        entries = line.end
        words = line.end_word
    code_closing(coding, ignored)
    if header.kept or order + 1 < header.picture_count:
        save_for_later(frames.frames[0], coding)
    return entries
