"""Affine motion: a hypothesis's vector holds at the block's centre, and changes linearly."""

from ....jit.language import clamp, inline
from ..state import FRACTION_BITS, Cell, Hypothesis, Motion, Node
from .timing import limited, scale

AFFINE_BITS = 9  # an affine term of 1 moves by 2^-9 samples for each sample
MAX_AFFINE_TERM = 127
_SHIFT = AFFINE_BITS + 1 - FRACTION_BITS  # distances count half samples


@inline
def has_affine_terms(hypothesis: Hypothesis) -> bool:
    affine_terms = hypothesis.affine_terms
    return affine_terms[0] | affine_terms[1] | affine_terms[2] | affine_terms[3] != 0


@inline
def is_affine(motion: Motion) -> bool:
    return has_affine_terms(motion.hypotheses[0]) or has_affine_terms(motion.hypotheses[1])


@inline
def centre(node: Node) -> tuple[int, int]:
    """In half samples."""
    return 2 * node.x + (1 << node.log_width), 2 * node.y + (1 << node.log_height)


@inline
def drift(hypothesis: Hypothesis, across: int, down: int) -> tuple[int, int]:
    """How the vector changes over so many half samples."""
    affine_terms, half = hypothesis.affine_terms, 1 << (_SHIFT - 1)
    x, y = (
        affine_terms[0] * across + affine_terms[1] * down,
        affine_terms[2] * across + affine_terms[3] * down,
    )
    return (x + half) >> _SHIFT, (y + half) >> _SHIFT


@inline
def distance_from(cell: Cell, x: int, y: int, node: Node) -> tuple[int, int]:
    """To a node's centre, from that of the block which has this cell at sample x, y."""
    width, height, (to_x, to_y) = 1 << cell.log_width, 1 << cell.log_height, centre(node)
    return to_x - 2 * (x & -width) - width, to_y - 2 * (y & -height) - height


@inline
def carry_to(motion: Motion, cell: Cell, x: int, y: int, node: Node) -> None:
    """Extend a neighbour's motion to another block."""
    across, down = distance_from(cell, x, y, node)
    for slot in range(2):
        hypothesis = motion.hypotheses[slot]
        if has_affine_terms(hypothesis):
            u, v = drift(hypothesis, across, down)
            hypothesis.x, hypothesis.y = limited(hypothesis.x + u), limited(hypothesis.y + v)


@inline
def scaled_affine_term(affine_term: int, to_time: int, from_time: int) -> int:
    return clamp(scale(affine_term, to_time, from_time), -MAX_AFFINE_TERM, MAX_AFFINE_TERM)
