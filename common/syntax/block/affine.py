"""The syntax of affine motion: whether a block sends affine terms, and their values."""

from ....jit.language import clamp, inline, kernel
from ...picture.motion.affine import AFFINE_BITS, MAX_AFFINE_TERM, is_affine, scaled_affine_term
from ...picture.motion.candidates import Neighbourhood
from ...picture.motion.timing import to_grid
from ...picture.state import Mode, Modes, Motion, Node, Picture, hypothesis_count
from ..coder import SIGNED_CONTEXTS, Element, code_flag, code_signed, noted
from ..coding import Coding

_LEAST_LOG = 4  # of the sides of a block that can send affine terms
_STEP_LOG = AFFINE_BITS - 2  # less the log of a side: a step of 1/8 sample at the edge


@inline
def can_send_affine(picture: Picture, node: Node, mode: int) -> bool:
    """Clause 4.8."""
    large = min(node.log_width, node.log_height) >= _LEAST_LOG
    return picture.tools.affine and large and mode != Mode.FIELD and mode != Mode.GMC


@inline
def _expected_term(picture: Picture, motion: Motion, slot: int, index: int, shift: int) -> int:
    """Clause 4.8. The predictor of an affine term.

    A second hypothesis carries on the first. The first should zoom and turn, but not shear.
    """
    first, second = motion.hypotheses[0], motion.hypotheses[1]
    if slot:
        from_time = picture.references[first.reference].distance
        to_time = picture.references[second.reference].distance
        return scaled_affine_term(first.affine_terms[index], to_time, from_time)
    zoom = first.affine_terms[0]
    turn = (-first.affine_terms[1]) >> (2 * picture.is_field)  # a field's lines are twice as tall
    return to_grid((0, 0, turn, zoom)[index], shift)


@kernel
def code_affine(coding: Coding, node: Node, modes: Modes, around: Neighbourhood) -> None:
    """Clause 4.8. One step of an affine term moves the block's edge by an eighth of a sample."""
    coder = coding.coder
    motion = modes.cell.motion
    near = is_affine(around.left.motion) + is_affine(around.above.motion)
    size = min((node.log_width + node.log_height - 7) >> 1, 2)
    context = coding.contexts.affine[3 * size + near]
    modes.affine = code_flag(coder, Element.AFFINE, context, modes.affine)
    if not modes.affine:
        return
    for slot in range(hypothesis_count(motion)):
        terms = motion.hypotheses[slot].affine_terms
        for index in range(4):
            shift = _STEP_LOG - (node.log_height if index & 1 else node.log_width)
            expected = _expected_term(coding.picture, motion, slot, index, shift)
            contexts = coding.contexts.affine_term + SIGNED_CONTEXTS * (2 * slot + (index >> 1))
            steps = to_grid(terms[index] - expected, shift) >> shift
            steps = code_signed(coder, contexts, steps)
            noted(coder, Element.SLOPE, steps)
            terms[index] = clamp(expected + (steps << shift), -MAX_AFFINE_TERM, MAX_AFFINE_TERM)
