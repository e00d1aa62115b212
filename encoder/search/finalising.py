"""Codes a block that the search has chosen: its final levels, its samples and its syntax."""

from ...common.picture.block_copy import is_copy
from ...common.picture.joint_chroma import has_joint_chroma
from ...common.picture.motion.candidates import Neighbourhood
from ...common.picture.reconstruction import (
    finish_pair,
    finish_unit,
    predict_in_place,
    predict_motion,
)
from ...common.picture.state import Mode
from ...common.picture.tree import commit_cell, unit_of
from ...common.syntax.block.blocks import code_modes, code_residual
from ...common.syntax.coder import Role
from ...jit.language import inline, kernel, local, local_array
from .lambdas import set_lambda
from .residual.joint_chroma import finalise_pair
from .residual.target import TargetUnit, move_to_unit, samples_of, start_plane
from .residual.units import finalise_unit
from .state import Search


@inline
def _predict_unit(search: Search, target: TargetUnit, index: int) -> None:
    """An inter block's prediction is in the picture already."""
    picture = search.coding.picture
    block = search.scratch[0].block
    move_to_unit(target, index)
    if block.modes.cell.motion.mode == Mode.INTRA:
        predict_in_place(picture, block, target.layout, target.place, target.parity)
    target.prediction, target.stride = samples_of(target, picture.planes[target.layout.plane])


@inline
def _finalise_plane(search: Search, plane: int) -> None:
    """Predict, quantise and reconstruct, with the decoder's own code around the quantiser."""
    picture = search.coding.picture
    block = search.scratch[0].block
    target = local(TargetUnit)
    cell = block.modes.cell
    start_plane(target, picture, block.node, cell, plane)
    for index in range(target.layout.count):
        _predict_unit(search, target, index)
        finalise_unit(search, cell, target)
        if unit_of(block, plane, index).count:
            cell.coded |= 1 << plane
        finish_unit(picture, block, target.layout, target.place, target.parity, index)


@kernel
def _finalise_joint_chroma(search: Search) -> None:
    """The same for both planes of chroma, pair by pair."""
    picture = search.coding.picture
    block = search.scratch[0].block
    targets = local_array(TargetUnit, 2)
    red = targets[1]
    cell = block.modes.cell
    for plane in range(1, 3):
        start_plane(targets[plane - 1], picture, block.node, cell, plane)
    for index in range(red.layout.count):
        for plane in range(1, 3):
            _predict_unit(search, targets[plane - 1], index)
        finalise_pair(search, cell, targets)
        for plane in range(1, 3):
            has_levels = unit_of(block, plane, index).count > 0
            targets[plane - 1].previous = has_levels
            cell.coded |= has_levels << plane
        finish_pair(picture, block, red.layout, red.place, red.parity, index)


@inline
def finalise_block(search: Search, around: Neighbourhood) -> None:
    """The scratch block."""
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
        planes = coding.picture.tools.plane_count
        is_joint = planes > 1 and has_joint_chroma(coding.picture)
        for plane in range(1 if is_joint else planes):
            _finalise_plane(search, plane)
        if is_joint:
            _finalise_joint_chroma(search)
    can_drop_residual = (is_inter or is_copy(modes)) and not modes.replenish
    if can_drop_residual and not cell.coded:
        cell.skip = modes.merge
        modes.residual = False
    coding.coder.role = Role.WRITE
    code_modes(coding, block.node, modes, around)
    code_residual(coding, block)
    commit_cell(coding.picture, block.node, cell)
