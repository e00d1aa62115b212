"""Weighted prediction: a picture predicts from copies of its references in its own light.

So no block, search or kernel knows of weights, and steady footage pays nothing for them.
"""

from ..dsp.planes import scale_rows
from ..frames import StoredFrame
from ..syntax.headers import SequenceHeader, Structure
from ..syntax.light import UNIT_GAIN, Light

BLACK, GREY = 64, 512  # at 10 bits


def pivots(sequence: SequenceHeader) -> tuple[int, int, int]:
    """For each plane, the 10-bit level that a gain leaves alone."""
    return 0 if sequence.format.full_range else BLACK, GREY, GREY


def relight(target: StoredFrame, frame: StoredFrame, structure: Structure, light: Light) -> None:
    """Copy a frame, or one of its fields."""
    depth = frame.sequence.profile.depth
    gains = light.gain, light.chroma_gain, light.chroma_gain
    shifts = light.shift, light.blue_shift, light.red_shift
    for index, pivot in enumerate(pivots(frame.sequence)[: len(frame.canvas.planes)]):
        copy, plane = target.canvas.views[structure][index], frame.canvas.views[structure][index]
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
