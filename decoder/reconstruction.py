"""Turns a parsed picture into samples, band by band.

One thread takes each band through all the stages while it is in the CPU's cache. Several threads
share three stages: inter blocks need only their references, intra blocks and deblocking go down
the picture in order, and each row of tiles is then finished by itself.
"""

from typing import Annotated

from ..common.dsp.planes import round_to_bytes
from ..common.picture.alf import apply_alf_to_row, save_line_buffers
from ..common.picture.bands import TILE, band_count, superblock_rows, tile_mark
from ..common.picture.block_buffer import BlockBuffer, recall_block
from ..common.picture.checksum import frame_row, sum_tile_row
from ..common.picture.deblocking import deblock_bands
from ..common.picture.reconstruction import reconstruct_block
from ..common.picture.state import Block, Mode, Picture, sample_at
from ..jit.language import U8, Ptr, Record, inline, kernel, local


class Output(Record):
    """Room for a frame's visible samples as bytes, plane after plane. No rows: none is wanted."""

    samples: Ptr[U8]
    rows: Annotated[Ptr[int], 3]
    columns: Annotated[Ptr[int], 3]


@kernel
def reconstruct_bands(
    picture: Picture, block_buffer: BlockBuffer, first: int, end: int, inter: bool, intra: bool
) -> None:
    block, lines = local(Block), block_buffer.lines
    for row in range(superblock_rows(picture, first), superblock_rows(picture, end)):
        for index in range(lines[row].first, lines[row].end):
            entry = block_buffer.entries[index]
            if intra if entry.modes.cell.motion.mode == Mode.INTRA else inter:
                recall_block(block, block_buffer, picture, entry, picture.tools.lossless)
                reconstruct_block(picture, block)


@kernel
def join_bands(picture: Picture, block_buffer: BlockBuffer, first: int, end: int) -> None:
    """After the inter blocks of these bands, and after the bands above are joined."""
    reconstruct_bands(picture, block_buffer, first, end, False, True)
    deblock_bands(picture, first, end)
    save_line_buffers(picture, first, end)


@inline
def _put_out(output: Output, picture: Picture, index: int, row: int) -> None:
    plane, columns, samples = picture.planes[index], output.columns[index], output.samples
    for before in range(index):
        samples += output.rows[before] * output.columns[before]
    visible = (output.rows[index] - picture.parity + picture.is_field) >> picture.is_field
    round_to_bytes(
        samples + frame_row(picture, row * TILE) * columns,
        columns << picture.is_field,
        sample_at(plane, 0, row * TILE),
        plane.stride,
        columns,
        min(visible - row * TILE, TILE),
        picture.tools.depth - 8,
    )


@kernel
def finish_bands(picture: Picture, output: Output, first: int, end: int) -> None:
    for index in range(picture.tools.plane_count):
        for row in range(tile_mark(picture, index, first), tile_mark(picture, index, end)):
            if picture.alf_used[index]:
                apply_alf_to_row(picture, index, row)
            sum_tile_row(picture, index, row)
            _put_out(output, picture, index, row)


@kernel
def reconstruct_picture(picture: Picture, block_buffer: BlockBuffer, output: Output) -> None:
    for band in range(band_count(picture)):
        reconstruct_bands(picture, block_buffer, band, band + 1, True, True)
        deblock_bands(picture, band, band + 1)
        save_line_buffers(picture, band, band + 1)
        finish_bands(picture, output, band, band + 1)
