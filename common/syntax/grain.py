"""The syntax of the grain that a decoder adds to a frame's output."""

from typing import NamedTuple

from .fields import Field, FieldCoder

KNOTS = 5  # luma levels with a strength of their own, evenly from black to white
MAX_STRENGTH, MAX_SPREAD = 255, 11


class Grain(NamedTuple):
    seed: int = 0
    across: int = 0  # the weight of each neighbour in the grain's filter, against 16 for the middle
    down: int = 0
    strengths: tuple[int, ...] = (0,) * (KNOTS + 2)  # deviations at 10 bits; then blue's and red's


def code_grain(coder: FieldCoder, wanted: Grain) -> Grain:
    seed = coder.code(Field("grain_seed", "u8", 0, 255), wanted.seed)
    spread = Field("grain_spread", "u4", 0, MAX_SPREAD)
    across, down = (coder.code(spread, value) for value in (wanted.across, wanted.down))
    strengths = [0]
    for strength in wanted.strengths:
        field = Field("grain_strength", "se", 0, MAX_STRENGTH, strengths[-1])
        strengths.append(coder.code(field, strength))
    return Grain(seed, across, down, tuple(strengths[1:]))
