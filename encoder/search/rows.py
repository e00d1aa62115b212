"""Codes rows of superblocks into a block buffer: searches each, then quantises what was chosen.

Rows run side by side, each two superblocks behind the one above, from which it takes its first
probabilities. A row writes its syntax to nowhere, so that they go on adapting.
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
from ...common.picture.intra import unit_samples
from ...common.picture.motion.candidates import Neighbourhood, find_neighbours
from ...common.picture.reconstruction import finish_unit, predict_in_place, predict_motion
from ...common.picture.state import CELL_LOG, Mode, Node, Split
from ...common.picture.tree import commit_cell, lay_out, place_unit, superblock, unit_of
from ...common.syntax.block.blocks import code_modes, code_residual, code_split
from ...common.syntax.coder import Role
from ...jit.language import Ptr, assign, clear, inline, kernel, local
from .inter.memo import forget, load_short_taps
from .lambdas import set_lambda, set_quantiser
from .partition import choose_node
from .residual.target import TargetUnit
from .residual.units import settle_unit
from .state import Scratch, Search


@inline
def _settle_plane(search: Search, plane: int) -> None:
    """Predict, quantise and reconstruct, with the decoder's own code around the quantiser."""
    picture, block, target = search.coding.picture, search.scratch[0].block, local(TargetUnit)
    layout, place, cell = target.layout, target.place, block.modes.cell
    intra = cell.motion.mode == Mode.INTRA
    lay_out(layout, picture, block.node, cell, plane)
    target.previous = plane > 0 and (cell.coded >> (plane - 1)) & 1 != 0
    for index in range(layout.count if block.modes.residual else 0):
        parity = target.parity = place_unit(place, layout, index)
        if intra:
            predict_in_place(picture, block, layout, place, parity)
        at, stride = unit_samples(picture.planes[plane], place.x, place.y, layout.field, parity)
        target.prediction, target.stride, target.index = at, stride, index
        settle_unit(search, cell, target)
        cell.coded |= (unit_of(block, plane, index).count > 0) << plane
        finish_unit(picture, block, layout, place, parity, index)


@inline
def _settle_block(search: Search, around: Neighbourhood) -> None:
    coding, block = search.coding, search.scratch[0].block
    modes, cell = block.modes, block.modes.cell
    cell.qp, cell.coded = search.qp, 0
    set_lambda(search, block.node)
    modes.residual |= is_copy(modes)  # what it copies may have come out otherwise than on trial
    coding.coder.role = Role.COUNT
    if cell.motion.mode != Mode.INTRA:
        predict_motion(coding.picture, block)
    for plane in range(coding.picture.tools.plane_count):
        _settle_plane(search, plane)
    if (
        not cell.coded
        and (cell.motion.mode != Mode.INTRA or is_copy(modes))
        and not modes.replenish
    ):
        cell.skip, modes.residual = modes.merge, False
    coding.coder.role = Role.WRITE
    code_modes(coding, block.node, modes, around)
    code_residual(coding, block)
    commit_cell(coding.picture, block.node, cell)


@inline
def _settle_superblock(search: Search, block_buffer: BlockBuffer, line: Line) -> None:
    coding, around = search.coding, local(Neighbourhood)
    coding.coder.role = Role.WRITE
    for index in range(search.scratch[0].decision_count):
        decision = search.scratch[0].decisions[index]
        find_neighbours(coding.picture, decision.node, around)
        if code_split(coding, decision.node, around, decision.split) == Split.NONE:
            assign(search.scratch[0].block.node, decision.node)
            assign(search.scratch[0].block.modes, decision.modes)
            _settle_block(search, around)
            keep_block(block_buffer, line, coding.picture, search.scratch[0].block)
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
            forget(search)
            set_quantiser(search, search.inputs.quantisers[row * across + column])
            superblock(picture, node, column << log, row << log)
            search.coding.coder.role = Role.COUNT
            choose_node(search, node, 0, 0.0)
            _settle_superblock(search, block_buffer, line)
            has_row_below = (row + 1) << log < picture.planes[0].height
            if column == min(1, across - 1) and has_row_below:
                assign(rows[row + 1], search)
