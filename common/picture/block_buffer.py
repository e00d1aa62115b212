"""A picture's blocks in coding order, with their levels.

The block buffer parts the bit stream, which is serial, from the samples, which threads can share:
the decoder parses into one and reconstructs from it, and the encoder searches into one and writes
from it.
"""

from ...jit.language import I16, I32, U8, Ptr, Record, assign, inline, kernel, local
from ...jit.vectors import load, store
from ..dsp.blocks import Samples, fill
from .state import CELL_LOG, Block, Modes, Node, Picture, Split, Unit
from .tree import UnitLayout, coded_logs, lay_out, levels_of, place_unit, unit_of

ENTRIES_PER_CELL = 2  # a tree has fewer splits than it has room for blocks
UNIT_WORDS = 4  # before each unit's levels: its count, columns, rows and kind
WORDS_PER_CELL = (3 << 2 * CELL_LOG) + 24 * UNIT_WORDS


class Entry(Record):
    """A node of the tree: a block, or else a split whose parts follow."""

    node: Node
    split: U8
    modes: Modes
    words: I32  # where its units start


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
    line.first, line.end, line.end_word = entry, entry, word


@inline
def add_entry(block_buffer: BlockBuffer, line: Line, node: Node, split: int) -> Entry:
    entry = block_buffer.entries[line.end]
    assign(entry.node, node)
    entry.split, entry.words = split, line.end_word
    line.end += 1
    return entry


@inline
def _copy_levels(target: Samples, source: Samples, count: int) -> None:
    for at in range(0, count, 8):
        store(target + at, load(source + at, 8))


@inline
def _kept_levels(unit: Unit, place: Node) -> int:
    return ((unit.rows + 1) & -2) << coded_logs(place)[0]


@kernel
def keep_block(block_buffer: BlockBuffer, line: Line, picture: Picture, block: Block) -> None:
    """Of each unit, only the pairs of rows down to its last level are kept."""
    layout, place, cell = local(UnitLayout), local(Node), block.modes.cell
    assign(add_entry(block_buffer, line, block.node, Split.NONE).modes, block.modes)
    for plane in range(picture.tools.plane_count if cell.coded else 0):
        if (cell.coded >> plane) & 1:
            lay_out(layout, picture, block.node, cell, plane)
            place_unit(place, layout, 0)
            for index in range(layout.count):
                unit, words = unit_of(block, plane, index), block_buffer.words + line.end_word
                words[0], words[1], words[2], words[3] = (
                    unit.count,
                    unit.columns,
                    unit.rows,
                    unit.kind,
                )
                count = _kept_levels(unit, place) if unit.count else 0
                _copy_levels(words + UNIT_WORDS, levels_of(block, layout, index), count)
                line.end_word += UNIT_WORDS + count


@kernel
def recall_block(
    block: Block, block_buffer: BlockBuffer, picture: Picture, entry: Entry, whole: bool
) -> None:
    """Unless `whole`, the rows that were not kept are left as they are: no transform reads them."""
    layout, place, cell = local(UnitLayout), local(Node), entry.modes.cell
    assign(block.node, entry.node)
    assign(block.modes, entry.modes)
    words = block_buffer.words + entry.words
    for plane in range(picture.tools.plane_count if entry.modes.residual else 0):
        lay_out(layout, picture, block.node, cell, plane)
        place_unit(place, layout, 0)
        log_width, log_height = coded_logs(place)
        for index in range(layout.count):
            unit, levels = unit_of(block, plane, index), levels_of(block, layout, index)
            unit.count = 0
            if (cell.coded >> plane) & 1:
                unit.count, unit.columns, unit.rows, unit.kind = (
                    words[0],
                    words[1],
                    words[2],
                    words[3],
                )
                words += UNIT_WORDS
            if unit.count:
                if whole:
                    fill(levels, 1 << (log_width + log_height), 0)
                _copy_levels(levels, words, _kept_levels(unit, place))
                words += _kept_levels(unit, place)
