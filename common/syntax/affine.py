"""The syntax of affine motion: whether a block sends affine terms, and their values."""

from ...jit.language import clamp, inline, kernel
from ..picture.motion.affine import MAX_AFFINE_TERM, is_affine, scaled_affine_term
from ..picture.motion.candidates import Neighbourhood
from ..picture.motion.timing import to_grid
from ..picture.state import Mode, Modes, Motion, Node, Picture
from .coder import SIGNED_CONTEXTS, Element, code_flag, code_signed, noted
from .coding import Coding


@inline
def can_send_affine(picture: Picture, node: Node, mode: int) -> bool:
    large = min(node.log_width, node.log_height) >= 4
    return picture.tools.affine and large and mode != Mode.FIELD and mode != Mode.GMC


@inline
def _expected_term(picture: Picture, motion: Motion, slot: int, index: int, shift: int) -> int:
    """A second hypothesis carries on the first. The first should zoom and turn, but not shear."""
    first, second = motion.hypotheses[0], motion.hypotheses[1]
    if slot:
        span = picture.references[first.reference].distance
        return scaled_affine_term(
            first.affine_terms[index], picture.references[second.reference].distance, span
        )
    turn = -first.affine_terms[1] >> 2 * picture.is_field
    return to_grid((0, 0, turn, first.affine_terms[0])[index], shift)


@kernel
def code_affine(coding: Coding, node: Node, modes: Modes, around: Neighbourhood) -> None:
    """One step of an affine term moves the block's edge by an eighth of a sample."""
    coder, picture, motion = coding.coder, coding.picture, modes.cell.motion
    near = is_affine(around.left.motion) + is_affine(around.above.motion)
    context = coding.contexts.affine[3 * min((node.log_width + node.log_height - 7) >> 1, 2) + near]
    modes.affine = code_flag(coder, Element.AFFINE, context, modes.affine)
    for slot in range(1 + (motion.hypotheses[1].reference >= 0) if modes.affine else 0):
        affine_terms = motion.hypotheses[slot].affine_terms
        for index in range(4):
            shift = 7 - (node.log_height if index & 1 else node.log_width)
            expected = _expected_term(picture, motion, slot, index, shift)
            contexts = coding.contexts.affine_term + SIGNED_CONTEXTS * (2 * slot + (index >> 1))
            steps = code_signed(
                coder, contexts, to_grid(affine_terms[index] - expected, shift) >> shift
            )
            affine_term = expected + (noted(coder, Element.SLOPE, steps) << shift)
            affine_terms[index] = clamp(affine_term, -MAX_AFFINE_TERM, MAX_AFFINE_TERM)
