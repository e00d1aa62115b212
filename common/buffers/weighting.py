"""Weighted prediction: a picture predicts from copies of its references with its own weights.

So no block, search or other kernel knows of weights, and steady footage pays nothing for them.
"""

from ...jit.language import Ptr, kernel, local_array
from ..dsp.planes import scale_rows
from ..headers.pred_weights import UNIT_GAIN
from ..headers.records import PictureHeaderRecord, PredWeightRecord, SequenceRecord
from ..picture.state import Picture, Plane
from .layout import FrameRecord, view_planes

BLACK, GREY = 64, 512  # at 10 bits


@kernel
def pivot_of(sequence: SequenceRecord, plane: int) -> int:
    """Clause 2.5. The 10-bit level that a gain leaves alone."""
    if plane:
        return GREY
    return 0 if sequence.header.full_range else BLACK


@kernel
def weight_planes(
    copies: Ptr[Plane], planes: Ptr[Plane], sequence: SequenceRecord, weight: PredWeightRecord
) -> None:
    """Clause 2.5. `apply_pred_weight`, on each sample of a frame or a field."""
    tools = sequence.tools
    for index in range(tools.plane_count):
        gain = weight.chroma_gain if index else weight.gain
        shift = (weight.shift, weight.blue_shift, weight.red_shift)[index]
        bias = pivot_of(sequence, index) * (UNIT_GAIN - gain) + shift * UNIT_GAIN
        bias >>= 10 - tools.depth
        plane = planes[index]
        scale_rows(
            copies[index].samples,
            plane.samples,
            plane.stride,
            plane.width,
            plane.height,
            gain,
            bias + UNIT_GAIN // 2,
            tools.peak,
        )


@kernel
def weight_reference(
    picture: Picture,
    sequence: SequenceRecord,
    header: PictureHeaderRecord,
    index: int,
    copy: FrameRecord,
) -> None:
    """Clause 2.5. Once the reference has its samples, and before any block is predicted from it."""
    reference = picture.references[index]
    copies = local_array(Plane, 3)
    view_planes(copies, copy, header.links[index].structure)
    weight_planes(copies, reference.planes, sequence, header.pred_weights[index])
    view_planes(reference.planes, copy, header.links[index].structure)
