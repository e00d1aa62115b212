"""Global motion: Jinzenji et al., "Conditional Replenishment for Global Motion Compensation"."""

from ....jit.language import clear, inline
from ..state import FRACTION_BITS, WARP_BITS, Mode, Motion, Node, Picture, Warp
from .timing import limited

_SHIFT = WARP_BITS + 1 - FRACTION_BITS  # positions count half samples


@inline
def warp_vector(picture: Picture, warp: Warp, x: int, y: int) -> tuple[int, int]:
    """u = a'x + by + c and v = -bx + a'y + d, at a position given in half luma samples.

    The model is in frame samples, so a field picture doubles y going in and halves it coming out.
    """
    field = int(picture.is_field)
    x, y = x - picture.planes[0].width, (y - picture.planes[0].height) << field
    u = ((warp.zoom * x + warp.rotation * y + (1 << (_SHIFT - 1))) >> _SHIFT) + warp.pan
    v = ((warp.zoom * y - warp.rotation * x + (1 << (_SHIFT - 1))) >> _SHIFT) + warp.tilt
    return limited(u), limited(v >> field)


@inline
def centre_on(picture: Picture, node: Node, motion: Motion) -> None:
    """Give a GMC block the model's vectors at its centre, for its neighbours to predict from."""
    x, y = 2 * node.x + (1 << node.log_width), 2 * node.y + (1 << node.log_height)
    for slot in range(2):
        hypothesis = motion.hypotheses[slot]
        if hypothesis.reference >= 0:
            warp = picture.references[hypothesis.reference].warp
            hypothesis.x, hypothesis.y = warp_vector(picture, warp, x, y)


@inline
def global_motion(picture: Picture, node: Node, motion: Motion, first: int, second: int) -> None:
    clear(motion)
    motion.mode = Mode.GMC
    motion.hypotheses[0].reference, motion.hypotheses[1].reference = first, second
    centre_on(picture, node, motion)
