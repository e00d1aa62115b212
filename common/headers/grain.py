"""The syntax of the grain that a decoder adds to a frame's output."""

from ...jit.language import inline
from .bits import BitCoder, code_se, code_u
from .fields import Field
from .records import KNOTS, GrainRecord

MAX_STRENGTH, MAX_SPREAD = 255, 11


@inline
def code_grain(coder: BitCoder, grain: GrainRecord) -> None:
    """Clause 2.3. `read_grain`."""
    grain.seed = code_u(coder, Field.GRAIN_SEED, grain.seed, 8, 255)
    grain.across = code_u(coder, Field.GRAIN_SPREAD, grain.across, 4, MAX_SPREAD)
    grain.down = code_u(coder, Field.GRAIN_SPREAD, grain.down, 4, MAX_SPREAD)
    strength = 0
    for index in range(KNOTS + 2):
        wanted = grain.strengths[index]
        strength = code_se(coder, Field.GRAIN_STRENGTH, wanted, strength, 0, MAX_STRENGTH)
        grain.strengths[index] = strength
