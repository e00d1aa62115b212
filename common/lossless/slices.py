"""A slice from the top: its pictures, their planes, and the check of its samples."""

import numpy as np

from ...jit.language import Ptr, Table, assign, dtype_of, inline, kernel, move_bytes
from ..buffers.layout import FrameRecord, view_planes
from ..buffers.picture_setup import FrameSet, frame_at
from ..dsp.planes import row_checksum
from ..headers.records import (
    SLICE_DEPTH,
    FrameHeaderRecord,
    SequenceRecord,
)
from ..picture.checksum import CHECKSUM_FACTOR
from ..picture.motion.fetching import HALF_LINE
from ..picture.state import Plane, sample_at
from ..syntax.coder import PROBABILITY_BITS, Context, Role, code_bits, start_coder
from .layers import CONSTANT, fill_layer, keep_errors, measure_texture
from .model import code_model
from .motion import compensate
from .samples import code_samples
from .state import (
    CELL,
    MACROBLOCK,
    MAX_PREDICTIONS,
    Layer,
    SliceCoding,
    SliceContexts,
    layer_row,
    layer_rows,
)

CHECK_BITS = 32


def _even_contexts() -> np.ndarray:
    contexts = np.zeros(1, dtype_of(SliceContexts))
    each = contexts.view(dtype_of(Context))
    each["fast"] = each["slow"] = 1 << PROBABILITY_BITS - 1
    return contexts


_EVEN_CONTEXTS: Ptr[SliceContexts] = Table(SliceContexts, _even_contexts)  # pyright: ignore[reportAssignmentType]


@kernel
def view_slice(
    views: Ptr[Plane], frame: FrameRecord, structure: int, header: FrameHeaderRecord, index: int
) -> None:
    """Clause 12.2. A slice's rows in each plane of a frame, or of one field."""
    view_planes(views, frame, structure)
    frame_rows = frame.planes[0].height
    first = index * header.slice_rows
    end = min(first + header.slice_rows, frame_rows)
    for plane in range(3):
        view = views[plane]
        top = first * view.height // frame_rows
        view.samples += top * view.stride
        view.height = end * view.height // frame_rows - top


@kernel
def start_slice(coding: SliceCoding, sequence: SequenceRecord) -> None:
    """Clause 12.3. The caller has set the coder's role, data and size."""
    coding.spare_bits = SLICE_DEPTH - sequence.header.bit_depth
    coding.plane_count = sequence.tools.plane_count
    coding.shift_x = sequence.tools.shift_x
    coding.shift_y = sequence.tools.shift_y
    assign(coding.contexts, _EVEN_CONTEXTS[0])
    coding.check = 1  # so that zeros, in place of a slice, do not pass for black
    start_coder(coding.coder)


@kernel
def open_picture(
    coding: SliceCoding, header: FrameHeaderRecord, order: int, frames: FrameSet, index: int
) -> None:
    """Clause 12.3. Of its own frame a slice sees only itself, so that it survives alone."""
    picture = header.pictures[order]
    view_slice(coding.planes, frames.frames[0], picture.structure, header, index)
    luma = coding.planes[0]
    coding.layer_size = coding.stride * layer_rows(luma.height)
    coding.cell_columns = (luma.width + MACROBLOCK - 1) // MACROBLOCK * (MACROBLOCK // CELL)
    coding.cell_rows = (luma.height + MACROBLOCK - 1) // MACROBLOCK * (MACROBLOCK // CELL)
    coding.link_count = min(picture.link_count, MAX_PREDICTIONS)
    for place in range(coding.link_count):
        link = picture.links[place]
        reference = coding.references[place]
        reference.distance = link.distance
        reference.parity_offset = HALF_LINE * (picture.structure - link.structure)
        if link.offset == 0:
            view_slice(reference.planes, frames.frames[0], link.structure, header, index)
            reference.top = 0
        else:
            view_planes(reference.planes, frame_at(frames, link.offset), link.structure)
            reference.top = index * header.slice_rows // header.picture_count


@inline
def choose_plane(coding: SliceCoding, plane: int) -> None:
    coding.plane = plane
    coding.width = coding.planes[plane].width
    coding.height = coding.planes[plane].height


@kernel
def open_plane(coding: SliceCoding, plane: int) -> None:
    """Clause 12.6. Fills the layers that are complete before the plane's first sample."""
    choose_plane(coding, plane)
    if plane == 0:
        fill_layer(coding, Layer.CONSTANT, 0, coding.height, CONSTANT)
    elif plane == 1:
        keep_errors(coding, Layer.LUMA_ERRORS, coding.shift_x, coding.shift_y)
    else:
        keep_errors(coding, Layer.BLUE_ERRORS, 0, 0)
    for reference in range(coding.reference_count):
        compensate(coding, reference)
    if coding.reference_count:
        measure_texture(coding)


@kernel
def code_plane(coding: SliceCoding) -> None:
    """Clause 12.3. For an opened plane."""
    code_model(coding)
    code_samples(coding)
    for y in range(coding.height):
        row = layer_row(coding, Layer.SAMPLES, y)
        folded = coding.check * CHECKSUM_FACTOR + row_checksum(row, coding.width)
        coding.check = folded & (1 << CHECK_BITS) - 1
        if coding.coder.role == Role.READ:
            move_bytes(sample_at(coding.planes[coding.plane], 0, y), row, 2 * coding.width)


@kernel
def code_check(coding: SliceCoding) -> bool:
    """Clause 12.3. Whether the samples are those that were written."""
    return code_bits(coding.coder, coding.check, CHECK_BITS) == coding.check
