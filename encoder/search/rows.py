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
from ...common.picture.block_copy import is_copy
from ...common.picture.motion.candidates import Neighbourhood, find_neighbours
from ...common.picture.reconstruction import finish_unit, predict_in_place, predict_motion
from ...common.picture.state import CELL_LOG, Mode, Node, Split
from ...common.picture.tree import commit_cell, superblock, unit_of
from ...common.syntax.block.blocks import code_modes, code_residual, code_split
from ...common.syntax.coder import Role
from ...jit.language import Ptr, assign, clear, inline, kernel, local
from .inter.memo import clear_memos, load_short_taps
from .lambdas import set_lambda, set_quantiser
from .partition import choose_node
from .residual.target import TargetUnit, move_to_unit, samples_of, start_plane
from .residual.units import finalise_unit
from .state import Scratch, Search


@inline
def _finalise_plane(search: Search, plane: int) -> None:
    """Predict, quantise and reconstruct, with the decoder's own code around the quantiser."""
    picture = search.coding.picture
    block = search.scratch[0].block
    target = local(TargetUnit)
    layout = target.layout
    place = target.place
    cell = block.modes.cell
    start_plane(target, picture, block.node, cell, plane)
    for index in range(layout.count):
        move_to_unit(target, index)
        if cell.motion.mode == Mode.INTRA:
            predict_in_place(picture, block, layout, place, target.parity)
        target.prediction, target.stride = samples_of(target, picture.planes[plane])
        finalise_unit(search, cell, target)
        if unit_of(block, plane, index).count:
            cell.coded |= 1 << plane
        finish_unit(picture, block, layout, place, target.parity, index)


@inline
def _finalise_block(search: Search, around: Neighbourhood) -> None:
    coding = search.coding
    block = search.scratch[0].block
    modes = block.modes
    cell = block.modes.cell
    is_inter = cell.motion.mode != Mode.INTRA
    cell.qp = search.qp
    cell.coded = 0
    set_lambda(search, block.node)
    modes.residual |= is_copy(modes)  # what it copies may have come out otherwise than on trial
    coding.coder.role = Role.COUNT
    if is_inter:
        predict_motion(coding.picture, block)
    if modes.residual:
        for plane in range(coding.picture.tools.plane_count):
            _finalise_plane(search, plane)
    can_drop_residual = (is_inter or is_copy(modes)) and not modes.replenish
    if can_drop_residual and not cell.coded:
        cell.skip = modes.merge
        modes.residual = False
    coding.coder.role = Role.WRITE
    code_modes(coding, block.node, modes, around)
    code_residual(coding, block)
    commit_cell(coding.picture, block.node, cell)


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
            _finalise_block(search, around)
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
            set_quantiser(search, search.inputs.quantisers[row * across + column])
            superblock(picture, node, column << log, row << log)
            search.coding.coder.role = Role.COUNT
            choose_node(search, node, 0, 0.0)
            _finalise_superblock(search, block_buffer, line)
            has_row_below = (row + 1) << log < picture.planes[0].height
            if column == min(1, across - 1) and has_row_below:
                assign(rows[row + 1], search)
