"""Lays out what a frame was made of, in plain tables, for a host that has no Python.

`decoder/analysis.py` tells Python the same. Positions and vectors are in the picture's own
samples: field lines in a field picture.
"""

from typing import Annotated

from ...common.headers.records import PictureHeaderRecord, SequenceRecord
from ...common.picture.block_buffer import Entry
from ...common.picture.state import CELL_LOG, Mode
from ...common.syntax.coder import Element, TraceEntry
from ...common.syntax.coding import Coding
from ...jit.language import I32, Arena, Ptr, Record, allocate, clear, inline, kernel

_NOTES_PER_CELL = 320  # a level for each of 3 × 64 samples, and more than the other syntax needs
_NOTES_OF_SIDE_DATA = 2048
_MOST_NOTES = 1 << 22  # later blocks of a frame that has more go without


class BlockRow(Record):
    x: I32
    y: I32
    width: I32
    height: I32
    mode: I32
    replenish: I32  # the CR skip
    skip: I32
    merge: I32
    field_transform: I32
    qp: I32
    filter: I32  # 0: the fixed one
    vector_count: I32
    first_offset: I32  # of the frame that it predicts from
    first_x: I32  # in sixteenths
    first_y: I32
    second_offset: I32
    second_x: I32
    second_y: I32
    note_start: I32  # its part of the notes, with the splits that lead to it
    note_end: I32


class PictureRow(Record):
    structure: I32
    qp: I32
    past_count: I32  # of its references
    future_count: I32
    block_start: I32
    block_end: I32
    note_start: I32
    note_end: I32


class Inspection(Record):
    """Of the last frame that was decoded."""

    picture_count: int
    block_count: int
    note_count: int
    note_capacity: int  # 0 until it has memory
    pictures: Annotated[Ptr[PictureRow], 2]
    blocks: Ptr[BlockRow]
    notes: Ptr[TraceEntry]


@kernel
def allocate_inspection(inspection: Inspection, sequence: SequenceRecord, arena: Arena) -> None:
    cells = (sequence.coded_width >> CELL_LOG) * (sequence.coded_height >> CELL_LOG)
    inspection.note_capacity = min(cells * _NOTES_PER_CELL + _NOTES_OF_SIDE_DATA, _MOST_NOTES)
    inspection.blocks = allocate(arena, BlockRow, cells)
    inspection.notes = allocate(arena, TraceEntry, inspection.note_capacity)


@kernel
def start_notes(inspection: Inspection, coding: Coding, position: int) -> None:
    """Before the frame's first or second picture is parsed."""
    if position == 0:
        inspection.block_count = 0
        inspection.note_count = 0
    coding.coder.logging = True
    coding.coder.log.notes = inspection.notes
    coding.coder.log.count = inspection.note_count
    coding.coder.log.capacity = inspection.note_capacity


@inline
def _describe_motion(row: BlockRow, entry: Entry, header: PictureHeaderRecord) -> None:
    for side in range(2):
        hypothesis = entry.modes.cell.motion.hypotheses[side]
        if hypothesis.reference < 0:
            continue
        offset = header.links[hypothesis.reference].offset
        if row.vector_count == 0:
            row.first_offset = offset
            row.first_x, row.first_y = hypothesis.x, hypothesis.y
        else:
            row.second_offset = offset
            row.second_x, row.second_y = hypothesis.x, hypothesis.y
        row.vector_count += 1


@inline
def _describe_block(row: BlockRow, entry: Entry, has_filters: bool) -> None:
    cell = entry.modes.cell
    row.x, row.y = entry.node.x, entry.node.y
    row.width, row.height = 1 << entry.node.log_width, 1 << entry.node.log_height
    row.mode = cell.motion.mode
    row.replenish = int(entry.modes.replenish)
    row.skip = int(cell.skip)
    row.merge = int(entry.modes.merge)
    row.field_transform = int(cell.field)
    row.qp = cell.qp
    row.filter = cell.motion.filter + 1 if has_filters and row.mode != Mode.INTRA else 0


@inline
def _end_of_opening(inspection: Inspection, start: int) -> int:
    """The first note after the picture's own side data."""
    end = start
    while end < inspection.note_count and inspection.notes[end].element <= Element.MOTION_TABLE:
        end += 1
    return end


@kernel
def inspect_picture(
    inspection: Inspection,
    coding: Coding,
    header: PictureHeaderRecord,
    position: int,
    entries: Ptr[Entry],
    count: int,
) -> None:
    """After it has been parsed into so many entries."""
    picture = inspection.pictures[position]
    picture.structure = header.structure
    picture.qp = header.qp
    picture.future_count = 0
    for index in range(header.link_count):
        picture.future_count += header.links[index].distance < 0
    picture.past_count = header.link_count - picture.future_count
    picture.block_start = inspection.block_count
    picture.note_start = inspection.note_count
    inspection.picture_count = position + 1
    inspection.block_count += count
    inspection.note_count = min(coding.coder.log.count, inspection.note_capacity)
    picture.block_end = inspection.block_count
    picture.note_end = inspection.note_count

    has_filters = header.link_count > 0 and coding.picture.side.filters.count > 0
    note = _end_of_opening(inspection, picture.note_start)
    for index in range(count):
        row = inspection.blocks[picture.block_start + index]
        clear(row)
        _describe_block(row, entries[index], has_filters)
        _describe_motion(row, entries[index], header)
        row.note_start = note
        note = min(entries[index].note_end, inspection.note_count)
        row.note_end = note
