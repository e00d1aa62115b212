"""Codes a picture's blocks: searches each superblock, then quantises and writes what was chosen."""

from ...common.picture.intra import unit_samples
from ...common.picture.motion.candidates import Neighbourhood, survey
from ...common.picture.reconstruction import finish_unit, predict_in_place, predict_plane
from ...common.picture.state import Mode, Node, SideInfo, Split
from ...common.picture.tree import commit_cell, lay_out, place_unit, superblock, unit_of
from ...common.syntax.blocks import code_modes, code_residual, code_split
from ...common.syntax.coder import BIT, Role, start_coder
from ...common.syntax.side import code_opening
from ...jit.language import assign, inline, kernel, local
from .inter.memo import forget
from .partition import choose_node
from .state import Search
from .units import Target, settle_unit


@inline
def _settle_plane(search: Search, plane: int) -> None:
    """Predict, quantise and reconstruct, with the decoder's own code around the quantiser."""
    picture, block, target = search.coding.picture, search.block, local(Target)
    layout, place, cell = target.layout, target.place, block.modes.cell
    intra = cell.motion.mode == Mode.INTRA
    if not intra:
        predict_plane(picture, block, plane)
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
def _write_block(search: Search, around: Neighbourhood) -> None:
    coding, block = search.coding, search.block
    modes, cell = block.modes, block.modes.cell
    cell.qp, cell.coded = search.qp, 0
    coding.coder.role = Role.COUNT
    for plane in range(coding.picture.tools.plane_count):
        _settle_plane(search, plane)
    if not cell.coded and cell.motion.mode != Mode.INTRA and not modes.replenish:
        cell.skip, modes.residual = modes.merge, False
    coding.coder.role = Role.WRITE
    code_modes(coding, block.node, modes, around)
    code_residual(coding, block)
    commit_cell(coding.picture, block.node, cell)


@inline
def _write_superblock(search: Search) -> None:
    coding, around = search.coding, local(Neighbourhood)
    coding.coder.role, coding.picture.qp_due = Role.WRITE, coding.picture.adaptive_qp
    for index in range(search.decision_count):
        decision = search.decisions[index]
        survey(coding.picture, decision.node, around)
        if code_split(coding, decision.node, around, decision.split) == Split.NONE:
            assign(search.block.node, decision.node)
            assign(search.block.modes, decision.modes)
            _write_block(search, around)


@inline
def _square_root(value: float) -> float:
    root = max(value, 1.0)
    for _ in range(20):
        root = (root + value / root) / 2
    return root


@kernel
def encode_blocks(search: Search, side: SideInfo) -> None:
    """All of a picture's payload but its closing, which needs the deblocked picture."""
    coding, picture, node = search.coding, search.coding.picture, local(Node)
    start_coder(coding.coder)
    code_opening(coding, side)
    size, quantiser = 1 << picture.tools.max_block_log, search.quantisers
    for y in range(0, picture.planes[0].height, size):
        for x in range(0, picture.planes[0].width, size):
            search.qp, search.price = quantiser[0].qp, quantiser[0].price / BIT
            search.estimate_price = (
                search.effort.estimate_weight * _square_root(quantiser[0].price) / BIT
            )
            quantiser += 1
            superblock(picture, node, x, y)
            coding.coder.role, search.decision_count = Role.COUNT, 0
            forget(search)
            choose_node(search, node, 0)
            _write_superblock(search)
