"""Weighted prediction: a picture predicts from copies of its references with its own weights.

So no block, search or kernel knows of weights, and steady footage pays nothing for them.
"""

from ..dsp.planes import scale_rows
from ..syntax.headers import SequenceHeader, Structure
from ..syntax.weighted_prediction import UNIT_GAIN, PredWeight
from .frames import StoredFrame

BLACK, GREY = 64, 512  # at 10 bits


def pivots(sequence: SequenceHeader) -> tuple[int, int, int]:
    """For each plane, the 10-bit level that a gain leaves alone."""
    return 0 if sequence.format.full_range else BLACK, GREY, GREY


def apply_pred_weight(
    target: StoredFrame, frame: StoredFrame, structure: Structure, pred_weight: PredWeight
) -> None:
    """Copy a frame, or one of its fields."""
    depth = frame.sequence.profile.depth
    gains = pred_weight.gain, pred_weight.chroma_gain, pred_weight.chroma_gain
    shifts = pred_weight.shift, pred_weight.blue_shift, pred_weight.red_shift
    for index, pivot in enumerate(pivots(frame.sequence)[: len(frame.buffer.planes)]):
        copy, plane = target.buffer.views[structure][index], frame.buffer.views[structure][index]
        bias = (pivot * (UNIT_GAIN - gains[index]) + shifts[index] * UNIT_GAIN) >> (10 - depth)
        scale_rows(
            copy.samples,
            plane.samples,
            plane.stride,
            plane.width,
            plane.height,
            gains[index],
            bias + UNIT_GAIN // 2,
            (1 << depth) - 1,
        )
