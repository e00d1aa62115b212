"""A picture's blocks in coding order, with their levels.

The block buffer parts the bit stream, which is serial, from the samples, which threads can share:
the decoder parses into one and reconstructs from it, and the encoder searches into one and writes
from it.
"""

from ...jit.language import I16, I32, U8, Ptr, Record, assign, inline, kernel, local
from ...jit.vectors import load, store
from ..dsp.blocks import Samples, fill
from .state import CELL_LOG, MAX_UNITS, Block, Modes, Node, Picture, Split, Unit, has_levels
from .tree import UnitLayout, coded_logs, lay_out, levels_of, place_unit, unit_of

ENTRIES_PER_CELL = 2  # a tree has fewer splits than it has room for blocks
UNIT_WORDS = 4  # before each unit's levels: its count, columns, rows, and kind and rotation
WORDS_PER_CELL = 3 * ((1 << 2 * CELL_LOG) + MAX_UNITS * UNIT_WORDS)  # for three planes


class Entry(Record):
    """A node of the tree: a block, or else a split whose parts follow."""

    node: Node
    split: U8
    modes: Modes
    words: I32  # where its units start
    note_end: I32  # the length of the parser's log after it, for an inspector


class Line(Record):
    """The part of a block buffer that one row of superblocks fills."""

    first: int  # entries
    end: int
    end_word: int


class BlockBuffer(Record):
    lines: Ptr[Line]
    entries: Ptr[Entry]
    words: Ptr[I16]


@inline
def open_line(line: Line, entry: int, word: int) -> None:
    line.first = entry
    line.end = entry
    line.end_word = word


@inline
def add_entry(block_buffer: BlockBuffer, line: Line, node: Node, split: int) -> Entry:
    entry = block_buffer.entries[line.end]
    assign(entry.node, node)
    entry.split = split
    entry.words = line.end_word
    line.end += 1
    return entry


@inline
def _copy_levels(target: Samples, source: Samples, count: int) -> None:
    for at in range(0, count, 8):
        store(target + at, load(source + at, 8))


@inline
def _kept_levels(unit: Unit, place: Node) -> int:
    log_width, _ = coded_logs(place)
    rows = (unit.rows + 1) & -2  # rounded up to even
    return rows << log_width


@kernel
def keep_block(block_buffer: BlockBuffer, line: Line, picture: Picture, block: Block) -> None:
    """Of each unit, only the pairs of rows down to its last level are kept."""
    layout = local(UnitLayout)
    place = local(Node)
    cell = block.modes.cell
    entry = add_entry(block_buffer, line, block.node, Split.NONE)
    assign(entry.modes, block.modes)
    if not cell.coded:
        return
    for plane in range(picture.tools.plane_count):
        if has_levels(cell, plane):
            lay_out(layout, picture, block.node, cell, plane)
            place_unit(place, layout, 0)
            for index in range(layout.count):
                unit = unit_of(block, plane, index)
                words = block_buffer.words + line.end_word
                words[0] = unit.count
                words[1] = unit.columns
                words[2] = unit.rows
                words[3] = unit.kind | unit.rotation << 8
                count = _kept_levels(unit, place) if unit.count else 0
                _copy_levels(words + UNIT_WORDS, levels_of(block, layout, index), count)
                line.end_word += UNIT_WORDS + count


@kernel
def recall_block(
    block: Block, block_buffer: BlockBuffer, picture: Picture, entry: Entry, whole: bool
) -> None:
    """Unless `whole`, the rows that were not kept are left as they are: no transform reads them."""
    layout = local(UnitLayout)
    place = local(Node)
    cell = entry.modes.cell
    assign(block.node, entry.node)
    assign(block.modes, entry.modes)
    if not entry.modes.residual:
        return
    words = block_buffer.words + entry.words
    for plane in range(picture.tools.plane_count):
        lay_out(layout, picture, block.node, cell, plane)
        place_unit(place, layout, 0)
        log_width, log_height = coded_logs(place)
        for index in range(layout.count):
            unit = unit_of(block, plane, index)
            levels = levels_of(block, layout, index)
            unit.count = 0
            if has_levels(cell, plane):
                unit.count = words[0]
                unit.columns = words[1]
                unit.rows = words[2]
                unit.kind = words[3] & 255
                unit.rotation = words[3] >> 8
                words += UNIT_WORDS
            if unit.count:
                if whole:
                    fill(levels, 1 << (log_width + log_height), 0)
                _copy_levels(levels, words, _kept_levels(unit, place))
                words += _kept_levels(unit, place)
