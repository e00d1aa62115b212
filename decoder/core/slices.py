"""Decodes one slice of a lossless frame. The slices of a frame need nothing of each other."""

from ...common.buffers.picture_setup import FrameSet, frame_at
from ...common.headers.records import FrameHeaderRecord, SequenceRecord, Structure
from ...common.headers.slices import slice_start
from ...common.lossless.motion import code_motion
from ...common.lossless.slices import (
    code_check,
    code_plane,
    open_picture,
    open_plane,
    start_slice,
    view_slice,
)
from ...common.lossless.state import SliceCoding
from ...common.picture.state import Plane, sample_at
from ...common.syntax.coder import Role
from ...jit.language import U8, Ptr, inline, kernel, local_array, move_bytes


@inline
def _repeat_slice(header: FrameHeaderRecord, frames: FrameSet, index: int) -> None:
    """Clause 12.3. From the frame of the first reference."""
    sources = local_array(Plane, 3)
    targets = local_array(Plane, 3)
    repeated = frame_at(frames, header.pictures[0].links[0].offset)
    view_slice(sources, repeated, Structure.FRAME, header, index)
    view_slice(targets, frames.frames[0], Structure.FRAME, header, index)
    for plane in range(3):
        source, target = sources[plane], targets[plane]
        for y in range(target.height):
            move_bytes(sample_at(target, 0, y), sample_at(source, 0, y), 2 * target.width)


@kernel
def start_reading(
    coding: SliceCoding,
    sequence: SequenceRecord,
    header: FrameHeaderRecord,
    data: Ptr[U8],
    index: int,
) -> None:
    """Clause 12.3. `data` is the whole frame's."""
    coding.coder.role = Role.READ
    coding.coder.data = data + slice_start(header, index)
    coding.coder.size = header.slice_sizes[index]
    start_slice(coding, sequence)


@kernel
def read_picture(
    coding: SliceCoding, header: FrameHeaderRecord, order: int, frames: FrameSet, index: int
) -> None:
    """Clause 12.3. The slice's part of the frame's first or second picture."""
    open_picture(coding, header, order, frames, index)
    code_motion(coding)
    for plane in range(coding.plane_count):
        open_plane(coding, plane)
        code_plane(coding)


@kernel
def decode_slice(
    coding: SliceCoding,
    sequence: SequenceRecord,
    header: FrameHeaderRecord,
    data: Ptr[U8],
    frames: FrameSet,
    index: int,
) -> bool:
    """Clause 12.3. False: its samples fail their check."""
    if header.slice_sizes[index] == 0:
        _repeat_slice(header, frames, index)
        return True
    start_reading(coding, sequence, header, data, index)
    for order in range(header.picture_count):
        read_picture(coding, header, order, frames, index)
    return code_check(coding)
