"""A frame's output as numpy arrays."""

import functools
from math import prod

import numpy as np

from ...jit.language import pointer
from ...jit.pages import Recycler
from ..buffers.frames import StoredFrame
from ..syntax.grain import Grain
from ..syntax.sequence_header import SCANS
from ..video import FieldOrder, VideoFormat
from .grain import GrainPattern, make_pattern, put_out_with_grain
from .planes import OutputRecord, put_out_frame

Planes = tuple[np.ndarray, ...]


def frame_bytes(video: VideoFormat) -> int:
    return sum(map(prod, video.plane_shapes)) * video.dtype.itemsize


def new_planes(video: VideoFormat, recycler: Recycler | None = None) -> Planes:
    """Uninitialised, and end to end in memory."""
    memory = recycler.take() if recycler else np.empty(frame_bytes(video), np.uint8)
    rest = memory.view(video.dtype)
    planes = []
    for shape in video.plane_shapes:
        planes.append(rest[: prod(shape)].reshape(shape))
        rest = rest[prod(shape) :]
    return tuple(planes)


def output_record(planes: Planes) -> OutputRecord:
    """The planes must be contiguous, and outlive the record."""
    output = OutputRecord(sample_size=planes[0].itemsize)
    for index, samples in enumerate(planes):
        plane = output.planes[index]
        plane.samples = pointer(samples)
        plane.rows, plane.columns = samples.shape
    return output


@functools.lru_cache(maxsize=16)
def _pattern(across: int, down: int) -> GrainPattern:
    pattern = GrainPattern()
    make_pattern(pattern, across, down)
    return pattern


def visible_planes(
    frame: StoredFrame, grain: Grain | None = None, scan: FieldOrder = FieldOrder.PROGRESSIVE
) -> Planes:
    """The visible samples at the video's own depth. Only grain depends on the scan."""
    planes = new_planes(frame.sequence.format)
    output = output_record(planes)
    stored = frame.buffer.record
    depth = frame.sequence.profile.depth
    if grain is None:
        put_out_frame(output, stored.planes, depth)
    else:
        pattern = _pattern(grain.across, grain.down)
        put_out_with_grain(output, stored, SCANS.index(scan), grain.to_record(), pattern, depth)
    return planes
