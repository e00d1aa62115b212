"""Global motion: Jinzenji et al., "Conditional Replenishment for Global Motion Compensation"."""

from ....jit.language import clear, inline
from ..state import FRACTION_BITS, WARP_BITS, Mode, Motion, Node, Picture, Warp
from .affine import centre
from .timing import clamp_vector

_SHIFT = WARP_BITS + 1 - FRACTION_BITS  # positions count half samples
_HALF = 1 << (_SHIFT - 1)


@inline
def warp_vector(picture: Picture, warp: Warp, x: int, y: int) -> tuple[int, int]:
    """Clause 5.2. u = a'x + by + c and v = -bx + a'y + d, at a position in half luma samples.

    The model is in frame samples, so a field picture doubles y going in and halves it coming out.
    """
    field = int(picture.is_field)
    x -= picture.planes[0].width  # from the picture's centre
    y = (y - picture.planes[0].height) << field
    u = ((warp.zoom * x + warp.rotation * y + _HALF) >> _SHIFT) + warp.pan
    v = ((warp.zoom * y - warp.rotation * x + _HALF) >> _SHIFT) + warp.tilt
    return clamp_vector(u), clamp_vector(v >> field)


@inline
def centre_on(picture: Picture, node: Node, motion: Motion) -> None:
    """Clause 5.2. Give a GMC block the model's vectors at its centre, for its neighbours' sake."""
    x, y = centre(node)
    for slot in range(2):
        hypothesis = motion.hypotheses[slot]
        if hypothesis.reference >= 0:
            warp = picture.references[hypothesis.reference].warp
            hypothesis.x, hypothesis.y = warp_vector(picture, warp, x, y)


@inline
def global_motion(picture: Picture, node: Node, motion: Motion, first: int, second: int) -> None:
    """Clause 5.2. Set `motion` to GMC from these references; `second` may be -1."""
    clear(motion)
    motion.mode = Mode.GMC
    motion.hypotheses[0].reference, motion.hypotheses[1].reference = first, second
    centre_on(picture, node, motion)
