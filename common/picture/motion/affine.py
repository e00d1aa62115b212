"""Affine motion: a hypothesis's vector holds at the block's centre, and changes along slopes."""

from ....jit.language import clamp, inline
from ..state import FRACTION_BITS, Cell, Hypothesis, Motion, Node
from .timing import limited, scale

SLOPE_BITS = 9  # a slope of 1 moves by 2^-9 samples for each sample
MAX_SLOPE = 127
_SHIFT = SLOPE_BITS + 1 - FRACTION_BITS  # distances count half samples


@inline
def has_slopes(hypothesis: Hypothesis) -> bool:
    slopes = hypothesis.slopes
    return slopes[0] | slopes[1] | slopes[2] | slopes[3] != 0


@inline
def is_affine(motion: Motion) -> bool:
    return has_slopes(motion.hypotheses[0]) or has_slopes(motion.hypotheses[1])


@inline
def centre(node: Node) -> tuple[int, int]:
    """In half samples."""
    return 2 * node.x + (1 << node.log_width), 2 * node.y + (1 << node.log_height)


@inline
def drift(hypothesis: Hypothesis, across: int, down: int) -> tuple[int, int]:
    """How the vector changes over so many half samples."""
    slopes, half = hypothesis.slopes, 1 << (_SHIFT - 1)
    x, y = slopes[0] * across + slopes[1] * down, slopes[2] * across + slopes[3] * down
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
        if has_slopes(hypothesis):
            u, v = drift(hypothesis, across, down)
            hypothesis.x, hypothesis.y = limited(hypothesis.x + u), limited(hypothesis.y + v)


@inline
def scaled_slope(slope: int, to_time: int, from_time: int) -> int:
    return clamp(scale(slope, to_time, from_time), -MAX_SLOPE, MAX_SLOPE)
