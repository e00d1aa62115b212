"""Frames that take the place of lost ones."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from itertools import product

import numpy as np

from ..common.buffers.frames import StoredFrame
from ..common.buffers.workspace import Workspace
from ..common.errors import StreamError
from ..common.headers.slices import most_slice_rows
from ..common.picture.motion.candidates import Neighbourhood, find_neighbours
from ..common.picture.state import Mode, Modes, Node, Split
from ..common.picture.tree import commit_cell
from ..common.syntax.block.blocks import code_modes, code_split
from ..common.syntax.coder import Role, finish_coder, start_coder
from ..common.syntax.coding import Coding
from ..common.syntax.headers import (
    MAX_OFFSET,
    FrameHeader,
    PictureHeader,
    SequenceHeader,
    Structure,
    link_pictures,
)
from ..common.syntax.side import code_closing, code_opening
from ..common.video import CodedFrame
from ..decoder.reader import Reader
from ..encoder.opening import open_encoder
from ..encoder.settings import Settings

_ROOM_PER_CELL = 16  # bytes


def _write_still(coding: Coding, x: int, y: int, log_width: int, log_height: int) -> None:
    """The largest blocks that fit, each with a sent vector of zero."""
    picture = coding.picture
    around = Neighbourhood()
    modes = Modes()
    if x >= picture.planes[0].width or y >= picture.planes[0].height:
        return
    node = Node(x=x, y=y, log_width=log_width, log_height=log_height)
    find_neighbours(picture, node, around)
    if split := code_split(coding, node, around, Split.NONE):
        across, down = int(split != Split.HORIZONTAL), int(split != Split.VERTICAL)
        logs = log_width - across, log_height - down
        for row, column in product(range(down + 1), range(across + 1)):
            _write_still(coding, x + (column << logs[0]), y + (row << logs[1]), *logs)
        return
    motion = modes.cell.motion
    motion.mode = Mode.FRAME if picture.allowed_modes >> Mode.FRAME & 1 else Mode.SPMC
    motion.hypotheses[1].reference = -1
    code_modes(coding, node, modes, around)
    commit_cell(picture, node, modes.cell)


def repeat_of(sequence: SequenceHeader, store: Mapping[int, tuple[StoredFrame, int]]) -> bytes:
    """`store` has each frame and its checksum by offset. The nearest past one is repeated.

    They all stay as they are.
    """
    near = (offset for offset in store if abs(offset) <= MAX_OFFSET)
    held = tuple(sorted(near, key=lambda offset: (offset > 0, abs(offset))))
    if not held:
        raise StreamError("a lost frame has no good one near it to stand in for it")
    (frame, checksum) = store[held[0]]
    links = link_pictures((Structure.FRAME,), 0, held[:1])
    header = PictureHeader(structure=Structure.FRAME, scan=sequence.format.field_order, links=links)
    whole = FrameHeader(held=held, used=held[:1], pictures=(header,), checksum=checksum)
    if sequence.sliced:  # an empty slice repeats its rows
        rows = most_slice_rows(sequence.record)
        sizes = (0,) * -(-sequence.coded_size[1] // rows)
        return replace(whole, slice_rows=rows, slice_sizes=sizes).to_bytes(sequence)
    workspace = Workspace(header, frame.new_blank(), {held[0]: frame}, coding := Coding(), [])
    workspace.attach(Role.WRITE, np.empty(_ROOM_PER_CELL * workspace.cells.size + 64, np.uint8))
    start_coder(coding.coder)
    code_opening(coding, coding.picture.side)
    log, (width, height) = sequence.profile.max_block_log, sequence.coded_size
    for y, x in product(range(0, height, 1 << log), range(0, width, 1 << log)):
        _write_still(coding, x, y, log, log)
    code_closing(coding, coding.picture.side)
    payload = workspace.data[: finish_coder(coding.coder)].tobytes()
    return whole.to_bytes(sequence) + payload


def key_frame_of(reader: Reader, number: int) -> CodedFrame:
    """A frame of a lossless stream just as it is shown, with whatever conceals its damage."""
    sequence = reader.sequence
    (shown,) = reader.decode(number, 1)
    encoder = open_encoder(sequence.format, Settings(lossless=True, threads=1), header=sequence)
    with closing(encoder):
        (result,) = encoder.push(shown.frame) + encoder.flush()
    return replace(result.coded, number=number)
