"""The stages of an inter block's prediction, in order. `targets` are planes of the block's size."""

from ....jit.language import Ptr, kernel
from ..state import Modes, Node, Picture, Plane
from .inter import predict_inter
from .wedge import add_wedge


@kernel
def predict_block(targets: Ptr[Plane], picture: Picture, node: Node, modes: Modes) -> None:
    """Clause 6.3."""
    for plane in range(picture.tools.plane_count):
        target = targets[plane]
        predict_inter(target.samples, target.stride, picture, node, modes.cell.motion, plane)
    if modes.wedge:
        add_wedge(targets, picture, node, modes)
