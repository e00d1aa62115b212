"""The syntax of weighted prediction: a gain and a shift for each of a picture's references."""

from typing import NamedTuple

from .fields import Field, FieldCoder

UNIT_GAIN = 256
MAX_GAIN, MAX_SHIFT = 16 * UNIT_GAIN, 1024
MAX_COARSENESS = 3  # all five numbers are sent in steps of 2^coarseness


class PredWeight(NamedTuple):
    """Gains work about black and about grey. Shifts count the levels of 10-bit video."""

    gain: int = UNIT_GAIN
    shift: int = 0
    chroma_gain: int = UNIT_GAIN
    blue_shift: int = 0
    red_shift: int = 0


UNWEIGHTED = PredWeight()


def code_pred_weights(
    coder: FieldCoder, count: int, wanted: tuple[PredWeight, ...]
) -> tuple[PredWeight, ...]:
    """One for each of `count` references, or none at all."""
    if not (count and coder.flag("relit", bool(wanted))):
        return ()
    numbers = [number for pred_weight in wanted for number in pred_weight]
    coarsest = max(n for n in range(MAX_COARSENESS + 1) if not any(v % 2**n for v in numbers))
    step = 1 << coder.code(Field("light_coarseness", "u2", 0, MAX_COARSENESS), coarsest)
    return tuple(
        _code_pred_weight(coder, pred_weight, step)
        for pred_weight in wanted or (UNWEIGHTED,) * count
    )


def _code_pred_weight(coder: FieldCoder, wanted: PredWeight, step: int) -> PredWeight:
    """In a fade to black, the first number says it all."""

    def number(name: str, low: int, high: int, predicted: int) -> int:
        field = Field(name, "se", low // step, high // step, predicted // step)
        return step * coder.code(field, getattr(wanted, name) // step)

    if not coder.flag("changed", wanted != UNWEIGHTED):
        return UNWEIGHTED
    gain = number("gain", 0, MAX_GAIN, UNIT_GAIN)
    shift = number("shift", -MAX_SHIFT, MAX_SHIFT, 0)
    fades = coder.flag("chroma_follows", wanted.chroma_gain == gain)
    chroma_gain = gain if fades else number("chroma_gain", 0, MAX_GAIN, UNIT_GAIN)
    tints = (number(name, -MAX_SHIFT, MAX_SHIFT, 0) for name in ("blue_shift", "red_shift"))
    return PredWeight(gain, shift, chroma_gain, *tints)
