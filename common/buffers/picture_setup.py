"""Sets up the state of one picture from its headers, for either side."""

from typing import Annotated

import numpy as np

from ...jit.language import Ptr, Record, Table, assign, dtype_of, inline, kernel
from ..headers.formats import Tool
from ..headers.records import MAX_USED, PictureHeaderRecord, Scan, SequenceRecord, Start, Structure
from ..headers.sequence import has_tool
from ..picture.motion.candidates import save_temporal_motion
from ..picture.motion.fetching import HALF_LINE
from ..picture.state import CELL_LOG, Mode, Picture
from ..syntax.coding import Coding
from ..syntax.contexts import Contexts, starting_contexts
from .layout import FrameRecord, ScratchRecord, view_planes

MAX_NEEDED = MAX_USED + 2  # frames that must be decoded first: each field may add a parent


def _starting_sets() -> np.ndarray:
    return np.frombuffer(b"".join(map(bytes, map(starting_contexts, Start))), dtype_of(Contexts))


_STARTING_SETS: Ptr[Contexts] = Table(Contexts, _starting_sets)  # pyright: ignore[reportAssignmentType]


class FrameSet(Record):
    """The frames that a picture needs, by offset. The first is its own, at offset 0."""

    count: int
    offsets: Annotated[Ptr[int], 1 + MAX_NEEDED]
    frames: Annotated[Ptr[FrameRecord], 1 + MAX_NEEDED]


@inline
def frame_at(frames: FrameSet, offset: int) -> FrameRecord:
    index = frames.count - 1
    while index > 0 and frames.offsets[index] != offset:
        index -= 1
    assert frames.offsets[index] == offset
    return frames.frames[index]


@inline
def _choose_tools(picture: Picture, sequence: SequenceRecord, header: PictureHeaderRecord) -> None:
    """Clause 1.3."""
    assign(picture.tools, sequence.tools)
    if header.plain_quant:
        picture.tools.dependent_quant = False
    if header.block_copy:
        picture.tools.deblock = False
        picture.tools.neural_filter = False
        picture.tools.alf = False
    picture.palette = header.palette
    picture.block_copy = header.block_copy
    interlaced = header.structure == Structure.FRAME and header.scan != Scan.PROGRESSIVE
    picture.by_fields = interlaced and has_tool(sequence.header.tools, Tool.FIELD)
    picture.allowed_modes = sequence.header.modes if picture.by_fields else 1 << Mode.FRAME
    if header.warp_count:
        picture.allowed_modes |= 1 << Mode.GMC


@inline
def _link_references(picture: Picture, header: PictureHeaderRecord, frames: FrameSet) -> None:
    """Clause 2.5."""
    picture.reference_count = header.link_count
    for index in range(header.link_count):
        link = header.links[index]
        reference = picture.references[index]
        frame = frame_at(frames, link.offset)
        view_planes(reference.planes, frame, link.structure)
        reference.distance = link.distance
        reference.parity_offset = HALF_LINE * (header.structure - link.structure)
        if index < header.warp_count:
            assign(reference.warp, header.warps[index])
        if index == header.collocated:
            picture.collocated = frame.temporal_motion


@inline
def _inherit(coding: Coding, header: PictureHeaderRecord, frames: FrameSet) -> None:
    """Clause 2.6."""
    if header.has_parent:
        saved = frame_at(frames, header.parent).saved[0]
        assign(coding.picture.side, saved.side)
        assign(coding.contexts, saved.contexts)
    if not header.inherits:
        assign(coding.contexts, _STARTING_SETS[header.start])


@kernel
def set_up_picture(
    coding: Coding,
    sequence: SequenceRecord,
    header: PictureHeaderRecord,
    frames: FrameSet,
    scratch: ScratchRecord,
) -> None:
    """Clause 1.3. `coding` must be zeros. The other frames need only be parsed."""
    picture = coding.picture
    _choose_tools(picture, sequence, header)
    view_planes(picture.planes, frames.frames[0], header.structure)
    picture.row_sums = frames.frames[0].row_sums
    picture.columns = picture.planes[0].width >> CELL_LOG
    picture.rows = picture.planes[0].height >> CELL_LOG
    picture.cells = scratch.cells
    assign(picture.predicted, scratch.predicted)
    picture.neural_strengths = scratch.neural_strengths
    picture.alf_tiles = scratch.alf_tiles
    picture.line_buffers = scratch.line_buffers
    picture.is_field = header.structure != Structure.FRAME
    picture.parity = int(header.structure == Structure.BOTTOM)
    picture.first_parity = int(header.scan == Scan.BOTTOM_FIRST)
    picture.qp = header.qp
    picture.adaptive_qp = header.adaptive_qp
    _link_references(picture, header, frames)
    _inherit(coding, header, frames)


@kernel
def save_for_later(frame: FrameRecord, coding: Coding) -> None:
    """Clause 1.4. Once a picture's syntax is coded, leave what later pictures take from it."""
    save_temporal_motion(coding.picture, frame.temporal_motion)
    assign(frame.saved[0].contexts, coding.contexts)
    assign(frame.saved[0].side, coding.picture.side)
