"""The syntax of weighted prediction: a gain and a shift for each of a picture's references."""

from ...jit.language import clear, inline, kernel
from .bits import BitCoder, code_se, code_u, code_u1
from .fields import Field
from .records import PictureHeaderRecord, PredWeightRecord

UNIT_GAIN = 256
MAX_GAIN, MAX_SHIFT = 16 * UNIT_GAIN, 1024
MAX_COARSENESS = 3  # all five numbers are sent in steps of 2^coarseness


@kernel
def changes_samples(weight: PredWeightRecord) -> bool:
    gains = (weight.gain ^ UNIT_GAIN) | (weight.chroma_gain ^ UNIT_GAIN)
    return gains | weight.shift | weight.blue_shift | weight.red_shift != 0


@inline
def _coarsest(picture: PictureHeaderRecord) -> int:
    bits = 0
    for index in range(picture.link_count):
        weight = picture.pred_weights[index]
        bits |= weight.gain | weight.chroma_gain
        bits |= weight.shift | weight.blue_shift | weight.red_shift
    coarseness = 0
    while coarseness < MAX_COARSENESS and bits >> coarseness & 1 == 0:
        coarseness += 1
    return coarseness


@inline
def _code_gain(coder: BitCoder, field: int, gain: int, coarseness: int) -> int:
    """Clause 2.3."""
    unit, high = UNIT_GAIN >> coarseness, MAX_GAIN >> coarseness
    return code_se(coder, field, gain >> coarseness, unit, 0, high) << coarseness


@inline
def _code_shift(coder: BitCoder, field: int, shift: int, coarseness: int) -> int:
    """Clause 2.3."""
    limit = MAX_SHIFT >> coarseness
    return code_se(coder, field, shift >> coarseness, 0, -limit, limit) << coarseness


@inline
def _code_pred_weight(coder: BitCoder, weight: PredWeightRecord, coarseness: int) -> None:
    """Clause 2.3. `read_pred_weight`. In a fade to black, the first number says it all."""
    if not code_u1(coder, Field.CHANGED, changes_samples(weight)):
        clear(weight)
        weight.gain = UNIT_GAIN
        weight.chroma_gain = UNIT_GAIN
        return
    weight.gain = _code_gain(coder, Field.GAIN, weight.gain, coarseness)
    weight.shift = _code_shift(coder, Field.SHIFT, weight.shift, coarseness)
    if code_u1(coder, Field.CHROMA_FOLLOWS, weight.chroma_gain == weight.gain):
        weight.chroma_gain = weight.gain
    else:
        weight.chroma_gain = _code_gain(coder, Field.CHROMA_GAIN, weight.chroma_gain, coarseness)
    weight.blue_shift = _code_shift(coder, Field.BLUE_SHIFT, weight.blue_shift, coarseness)
    weight.red_shift = _code_shift(coder, Field.RED_SHIFT, weight.red_shift, coarseness)


@kernel
def code_pred_weights(coder: BitCoder, picture: PictureHeaderRecord) -> None:
    """Clause 2.3. `read_pred_weights`: weights for all the references, or for none."""
    picture.weighted = picture.link_count > 0 and code_u1(coder, Field.WEIGHTED, picture.weighted)
    if picture.weighted:
        coarseness = code_u(coder, Field.WEIGHT_COARSENESS, _coarsest(picture), 2, MAX_COARSENESS)
        for index in range(picture.link_count):
            _code_pred_weight(coder, picture.pred_weights[index], coarseness)
