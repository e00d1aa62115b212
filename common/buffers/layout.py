"""Lays out a frame, and the scratch memory for coding a picture, in an arena."""

from typing import Annotated

from ...jit.language import I16, I32, U8, Arena, Ptr, Record, allocate, assign, clear, kernel
from ..dsp.blocks import Samples
from ..headers.records import SequenceRecord, Structure
from ..picture.alf import LINE_BUFFER_MARGIN, LINE_BUFFER_ROWS
from ..picture.bands import TILE
from ..picture.block_buffer import ENTRIES_PER_CELL, WORDS_PER_CELL, BlockBuffer, Entry, Line
from ..picture.checksum import fold_sums
from ..picture.state import CELL_LOG, Cell, Plane, SideInfo, TemporalMotion
from ..syntax.contexts import Contexts

# Kernels work in whole vectors and groups of 8 rows, so they touch this much beyond a plane.
SPARE_COLUMNS, ROWS_ABOVE, ROWS_BELOW = 32, 1, 19


class SavedContexts(Record):
    """As a frame's last picture left them."""

    contexts: Contexts
    side: SideInfo


class FrameRecord(Record):
    """Where a frame is in memory. It holds only pointers, so a copy names the same frame."""

    planes: Annotated[Ptr[Plane], 3]  # those that the format lacks have no rows
    temporal_motion: Ptr[TemporalMotion]
    saved: Ptr[SavedContexts]
    row_sums: Ptr[I32]  # for the checksum: all rows, plane after plane
    row_count: int


class ScratchRecord(Record):
    """Working memory for any one picture of a sequence. Most of the block buffer stays unused."""

    cells: Ptr[Cell]
    predicted: Plane
    neural_strengths: Ptr[U8]
    alf_tiles: Ptr[U8]
    line_buffers: Samples
    block_buffer: BlockBuffer
    tile_count: int  # in the luma plane


@kernel
def allocate_plane(plane: Plane, width: int, height: int, arena: Arena) -> None:
    plane.width = width
    plane.height = height
    plane.stride = (width + 31 & -32) + SPARE_COLUMNS
    room = allocate(arena, I16, (ROWS_ABOVE + height + ROWS_BELOW) * plane.stride)
    plane.samples = room + ROWS_ABOVE * plane.stride


@kernel
def allocate_frame(frame: FrameRecord, sequence: SequenceRecord, arena: Arena) -> None:
    width, height = sequence.coded_width, sequence.coded_height
    tools = sequence.tools
    clear(frame)
    allocate_plane(frame.planes[0], width, height, arena)
    frame.row_count = height
    for index in range(1, tools.plane_count):
        allocate_plane(frame.planes[index], width >> tools.shift_x, height >> tools.shift_y, arena)
        frame.row_count += height >> tools.shift_y
    cells = (width >> CELL_LOG) * (height >> CELL_LOG)
    frame.temporal_motion = allocate(arena, TemporalMotion, cells)
    frame.saved = allocate(arena, SavedContexts, 1)
    frame.row_sums = allocate(arena, I32, frame.row_count)


@kernel
def allocate_scratch(scratch: ScratchRecord, sequence: SequenceRecord, arena: Arena) -> None:
    width, height = sequence.coded_width, sequence.coded_height
    tile_rows = (height + TILE - 1) // TILE
    tile_columns = (width + TILE - 1) // TILE
    scratch.tile_count = tile_columns * tile_rows
    scratch.cells = allocate(arena, Cell, (width >> CELL_LOG) * (height >> CELL_LOG))
    if sequence.tools.neural_filter:
        allocate_plane(scratch.predicted, width, height, arena)
        # Its tiles are raised, which may add a row of them.
        scratch.neural_strengths = allocate(arena, U8, 2 * (tile_rows + 1) * tile_columns)
    scratch.alf_tiles = allocate(arena, U8, 3 * scratch.tile_count)
    saved_rows = 3 * tile_rows * LINE_BUFFER_ROWS + 1
    scratch.line_buffers = allocate(arena, I16, saved_rows * (width + LINE_BUFFER_MARGIN))

    blocks = scratch.block_buffer
    cells = scratch.tile_count * (TILE * TILE >> 2 * CELL_LOG)
    blocks.lines = allocate(arena, Line, -(-height >> sequence.tools.max_block_log))
    blocks.entries = allocate(arena, Entry, cells * ENTRIES_PER_CELL)
    blocks.words = allocate(arena, I16, cells * WORDS_PER_CELL)


@kernel
def view_planes(views: Ptr[Plane], frame: FrameRecord, structure: int) -> None:
    """Clause 1.2. A frame's three planes, or one field of each: a view at twice the stride."""
    for index in range(3):
        view = views[index]
        assign(view, frame.planes[index])
        if structure != Structure.FRAME:
            view.samples += structure * view.stride
            view.stride *= 2
            view.height >>= 1


@kernel
def frame_checksum(frame: FrameRecord) -> int:
    """Clause 10.1. Once the frame's pictures are finished."""
    return fold_sums(frame.row_sums, frame.row_count)
