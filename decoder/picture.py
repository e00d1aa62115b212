"""Decodes one picture's payload: parse a block, reconstruct it, and go on to the next."""

from ..common.picture.motion.candidates import Neighbourhood, survey
from ..common.picture.reconstruction import reconstruct_block
from ..common.picture.state import Block, Modes, Node, SideInfo, Split
from ..common.picture.tree import child_of, commit_cell, superblock
from ..common.syntax.blocks import code_modes, code_residual, code_split
from ..common.syntax.coder import start_coder
from ..common.syntax.coding import Coding
from ..common.syntax.side import code_closing, code_opening
from ..jit.language import Ptr, Record, assign, clear, inline, kernel, local


class Parsed(Record):
    node: Node
    modes: Modes


class Listing(Record):
    """Room for every block of a picture, for looking inside. With no room, none are kept."""

    blocks: Ptr[Parsed]
    count: int
    capacity: int


@inline
def _decode_block(coding: Coding, block: Block, around: Neighbourhood, listing: Listing) -> None:
    clear(block.modes)
    code_modes(coding, block.node, block.modes, around)
    code_residual(coding, block)
    commit_cell(coding.picture, block.node, block.modes.cell)
    reconstruct_block(coding.picture, block)
    if listing.count < listing.capacity:
        assign(listing.blocks[listing.count].node, block.node)
        assign(listing.blocks[listing.count].modes, block.modes)
        listing.count += 1


@kernel
def decode_node(coding: Coding, node: Node, block: Block, listing: Listing) -> None:
    around, child = local(Neighbourhood), local(Node)
    survey(coding.picture, node, around)
    split = code_split(coding, node, around, Split.NONE)
    if split == Split.NONE:
        assign(block.node, node)
        _decode_block(coding, block, around, listing)
        return
    for index in range(4):
        if child_of(coding.picture, child, node, split, index):
            decode_node(coding, child, block, listing)


@kernel
def decode_picture(coding: Coding, listing: Listing) -> None:
    """Leaves the picture ready for the loop filters."""
    picture, node, block, ignored = coding.picture, local(Node), local(Block), local(SideInfo)
    clear(block)
    clear(ignored)
    start_coder(coding.coder)
    code_opening(coding, ignored)
    size = 1 << picture.tools.max_block_log
    for y in range(0, picture.planes[0].height, size):
        for x in range(0, picture.planes[0].width, size):
            superblock(picture, node, x, y)
            picture.qp_due = picture.adaptive_qp
            decode_node(coding, node, block, listing)
    code_closing(coding, ignored)
