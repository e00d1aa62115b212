"""Keeps a node's samples while another way to code it is tried."""

from typing import Annotated

from ...common.dsp.blocks import BLOCK, BLOCK_AREA, copy_block
from ...common.picture.state import Node, Picture, plane_shifts, sample_at
from ...jit.language import I16, Ptr, Record, inline, kernel


class Snapshot(Record):
    samples: Annotated[Ptr[I16], 3 * BLOCK_AREA]


@inline
def _move(snapshot: Snapshot, picture: Picture, node: Node, saving: bool) -> None:
    for index in range(picture.tools.plane_count):
        plane = picture.planes[index]
        shift_x, shift_y = plane_shifts(picture, index)
        at = sample_at(plane, node.x >> shift_x, node.y >> shift_y)
        kept = snapshot.samples + index * BLOCK_AREA
        width, height = 1 << (node.log_width - shift_x), 1 << (node.log_height - shift_y)
        if saving:
            copy_block(kept, BLOCK, at, plane.stride, width, height)
        else:
            copy_block(at, plane.stride, kept, BLOCK, width, height)


@kernel
def save_samples(snapshot: Snapshot, picture: Picture, node: Node) -> None:
    _move(snapshot, picture, node, True)


@kernel
def restore_samples(snapshot: Snapshot, picture: Picture, node: Node) -> None:
    _move(snapshot, picture, node, False)
