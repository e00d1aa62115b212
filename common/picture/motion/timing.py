"""Vectors and the time that they span."""

from ....jit.language import clamp, inline
from ..state import MAX_VECTOR, Hypothesis, Mode, Picture


@inline
def scale(value: int, to_time: int, from_time: int) -> int:
    """Clause 5.1. The same motion over another time, to nearest with halves away from zero."""
    if to_time == from_time:
        return value
    product = value * to_time
    size = (2 * abs(product) + abs(from_time)) // (2 * abs(from_time))
    size = min(size, MAX_VECTOR)
    negative = (product < 0) != (from_time < 0)
    return -size if negative else size


@inline
def to_grid(value: int, shift: int) -> int:
    """Clause 5.1. The nearest multiple of 1 << shift, with halves away from zero."""
    half = (1 << shift >> 1) - int(value < 0 and shift > 0)  # one less sends a negative half down
    return (value + half) >> shift << shift


@inline
def clamp_vector(value: int) -> int:
    """Clause 5.1."""
    return clamp(value, -MAX_VECTOR, MAX_VECTOR)


@inline
def field_time(distance: int, order: int, opposite: int) -> int:
    """Clause 5.1. Fields from a reference frame's field to this frame's first (0) or second (1)."""
    return distance + (2 * order - 1) * opposite


@inline
def frame_vector(mode: int, hypothesis: Hypothesis) -> tuple[int, int]:
    """Clause 5.1. A hypothesis's motion between fields of the same parity, whatever its mode."""
    if mode != Mode.FIELD or hypothesis.opposite & 1 == 0:
        return hypothesis.x, hypothesis.y
    if hypothesis.opposite & 2 == 0:
        return hypothesis.x2, hypothesis.y2
    # The two vectors span one field less and one more than the frames' distance.
    return (hypothesis.x + hypothesis.x2) >> 1, (hypothesis.y + hypothesis.y2) >> 1


@inline
def vector_shifts(picture: Picture, mode: int) -> tuple[int, int]:
    """Clause 4.8. The log of a sent vector's step, across and down.

    Modes that interpolate inside a field step vertically in fractions of a field line.
    """
    in_fields = mode != Mode.FRAME and mode != Mode.FAMC
    return picture.tools.vector_shift, picture.tools.vector_shift + in_fields
