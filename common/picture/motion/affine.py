"""Affine motion: a hypothesis's vector holds at the block's centre, and changes linearly."""

from ....jit.language import clamp, inline
from ..state import FRACTION_BITS, Cell, Hypothesis, Motion, Node, within_block
from .timing import clamp_vector, scale

AFFINE_BITS = 9  # an affine term of 1 moves by 2^-9 samples for each sample
MAX_AFFINE_TERM = 127
_SHIFT = AFFINE_BITS + 1 - FRACTION_BITS  # distances count half samples


@inline
def has_affine_terms(hypothesis: Hypothesis) -> bool:
    terms = hypothesis.affine_terms
    return (terms[0] | terms[1] | terms[2] | terms[3]) != 0


@inline
def is_affine(motion: Motion) -> bool:
    return has_affine_terms(motion.hypotheses[0]) or has_affine_terms(motion.hypotheses[1])


@inline
def centre(node: Node) -> tuple[int, int]:
    """In half samples."""
    return 2 * node.x + (1 << node.log_width), 2 * node.y + (1 << node.log_height)


@inline
def affine_offset(hypothesis: Hypothesis, across: int, down: int) -> tuple[int, int]:
    """Clause 5.1. How the vector changes over so many half samples."""
    terms = hypothesis.affine_terms
    half = 1 << (_SHIFT - 1)
    x = terms[0] * across + terms[1] * down
    y = terms[2] * across + terms[3] * down
    return (x + half) >> _SHIFT, (y + half) >> _SHIFT


@inline
def distance_from(cell: Cell, x: int, y: int, node: Node) -> tuple[int, int]:
    """Clause 5.3. Half samples from the centre of the block at x, y to that of a node."""
    across, down = within_block(cell, x, y)
    from_x = 2 * (x - across) + (1 << cell.log_width)
    from_y = 2 * (y - down) + (1 << cell.log_height)
    to_x, to_y = centre(node)
    return to_x - from_x, to_y - from_y


@inline
def carry_to(motion: Motion, cell: Cell, x: int, y: int, node: Node) -> None:
    """Clause 5.3. Extend a neighbour's affine motion to another block."""
    across, down = distance_from(cell, x, y, node)
    for slot in range(2):
        hypothesis = motion.hypotheses[slot]
        if has_affine_terms(hypothesis):
            u, v = affine_offset(hypothesis, across, down)
            hypothesis.x = clamp_vector(hypothesis.x + u)
            hypothesis.y = clamp_vector(hypothesis.y + v)


@inline
def scaled_affine_term(affine_term: int, to_time: int, from_time: int) -> int:
    """Clause 4.8."""
    return clamp(scale(affine_term, to_time, from_time), -MAX_AFFINE_TERM, MAX_AFFINE_TERM)
