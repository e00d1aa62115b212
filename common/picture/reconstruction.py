"""Reconstruction of a parsed block. The encoder's reference pictures come from this code too."""

from ...jit.language import I16, inline, kernel, local, local_array
from ..dsp.blocks import BLOCK, BLOCK_AREA, Samples, copy_block
from .block_copy import is_copy, predict_copy
from .intra import predict_unit, unit_samples
from .joint_chroma import add_rotated_pair, rotation_of
from .motion.prediction import predict_block
from .residual import add_unit
from .state import Block, Node, Picture, Plane, has_levels, is_intra, plane_shifts, sample_at
from .tree import UnitLayout, lay_out, levels_of, place_unit, unit_of


@inline
def _keep_prediction(
    picture: Picture, luma: Samples, stride: int, place: Node, field: int, parity: int
) -> None:
    """Clause 9.3. The neural filter reads it."""
    at, kept_stride = unit_samples(picture.predicted, place.x, place.y, field, parity)
    copy_block(at, kept_stride, luma, stride, 1 << place.log_width, 1 << place.log_height)


@inline
def predict_motion(picture: Picture, block: Block) -> None:
    """Clause 8.1. Put an inter block's prediction in the picture."""
    node = block.node
    targets = local_array(Plane, 3)
    for plane in range(picture.tools.plane_count):
        whole = picture.planes[plane]
        shift_x, shift_y = plane_shifts(picture, plane)
        targets[plane].samples = sample_at(whole, node.x >> shift_x, node.y >> shift_y)
        targets[plane].stride = whole.stride
    predict_block(targets, picture, node, block.modes)
    if picture.neural_used:
        _keep_prediction(picture, targets[0].samples, targets[0].stride, node, 0, 0)


@inline
def predict_in_place(
    picture: Picture, block: Block, layout: UnitLayout, place: Node, parity: int
) -> None:
    """Clause 8.1. Put an intra unit's prediction in the picture."""
    prediction = local_array(I16, BLOCK_AREA)
    if is_copy(block.modes):
        predict_copy(prediction, picture, block.node, block.modes, layout, place, parity)
    else:
        predict_unit(prediction, picture, block.modes, layout, place, parity)
    at, stride = unit_samples(picture.planes[layout.plane], place.x, place.y, layout.field, parity)
    copy_block(at, stride, prediction, BLOCK, 1 << place.log_width, 1 << place.log_height)
    if picture.neural_used and layout.plane == 0:
        _keep_prediction(picture, prediction, BLOCK, place, layout.field, parity)


@inline
def finish_unit(
    picture: Picture, block: Block, layout: UnitLayout, place: Node, parity: int, index: int
) -> None:
    """Clause 8.1. Add a unit's residual, if it has one, to the prediction in the picture."""
    unit = unit_of(block, layout.plane, index)
    if unit.count:
        plane = picture.planes[layout.plane]
        at, stride = unit_samples(plane, place.x, place.y, layout.field, parity)
        levels = levels_of(block, layout, index)
        add_unit(at, stride, picture, block.modes.cell, layout, place, unit, levels)


@inline
def _reconstruct_plane(picture: Picture, block: Block, plane: int) -> None:
    """Clause 8.1. Unit by unit, since intra prediction reads the units before."""
    cell = block.modes.cell
    layout = local(UnitLayout)
    place = local(Node)
    lay_out(layout, picture, block.node, cell, plane)
    for index in range(layout.count):
        parity = place_unit(place, layout, index)
        if is_intra(cell):
            predict_in_place(picture, block, layout, place, parity)
        if has_levels(cell, plane):
            finish_unit(picture, block, layout, place, parity, index)


@kernel
def finish_pair(
    picture: Picture, block: Block, layout: UnitLayout, place: Node, parity: int, index: int
) -> None:
    """Clause 8.5. `finish_unit` for a Cb and a Cr unit. The layout's plane is left at Cr."""
    if rotation_of(block, index):
        add_rotated_pair(picture, block, layout, place, parity, index)
        return
    for plane in range(1, 3):
        layout.plane = plane
        finish_unit(picture, block, layout, place, parity, index)


@kernel
def _reconstruct_joint_chroma(picture: Picture, block: Block) -> None:
    """Clause 8.5. Pair by pair."""
    layout = local(UnitLayout)
    place = local(Node)
    lay_out(layout, picture, block.node, block.modes.cell, 1)
    for index in range(layout.count):
        parity = place_unit(place, layout, index)
        if is_intra(block.modes.cell):
            for plane in range(1, 3):
                layout.plane = plane
                predict_in_place(picture, block, layout, place, parity)
        finish_pair(picture, block, layout, place, parity, index)


@kernel
def reconstruct_block(picture: Picture, block: Block) -> None:
    """Clause 8.1."""
    cell = block.modes.cell
    if not is_intra(cell):
        predict_motion(picture, block)
    may_be_rotated = picture.tools.joint_chroma and has_levels(cell, 1) and has_levels(cell, 2)
    for plane in range(1 if may_be_rotated else picture.tools.plane_count):
        if is_intra(cell) or has_levels(cell, plane):
            _reconstruct_plane(picture, block, plane)
    if may_be_rotated:
        _reconstruct_joint_chroma(picture, block)
