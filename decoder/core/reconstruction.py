"""Turns a parsed picture into samples, band by band.

One thread takes each band through all the stages while it is in the CPU's cache. Several threads
share three stages: inter blocks need only their references, intra blocks and deblocking go down
the picture in order, and each row of tiles is then finished by itself.
"""

from ...common.headers.records import Structure
from ...common.output.planes import OutputRecord, put_out
from ...common.picture.alf import apply_alf_to_row, save_line_buffers
from ...common.picture.bands import TILE, band_count, superblock_rows, tile_mark
from ...common.picture.block_buffer import BlockBuffer, recall_block
from ...common.picture.checksum import sum_tile_row
from ...common.picture.deblocking import deblock_bands
from ...common.picture.neural.filtering import apply_neural_filter
from ...common.picture.reconstruction import reconstruct_block
from ...common.picture.state import Block, Mode, Picture, Plane, sample_at
from ...jit.language import assign, inline, kernel, local


@kernel
def reconstruct_bands(
    picture: Picture, block_buffer: BlockBuffer, first: int, end: int, inter: bool, intra: bool
) -> None:
    """Clause 1.4. Reconstructs the inter blocks of these bands, the intra ones, or both."""
    block = local(Block)
    lines = block_buffer.lines
    for row in range(superblock_rows(picture, first), superblock_rows(picture, end)):
        for index in range(lines[row].first, lines[row].end):
            entry = block_buffer.entries[index]
            is_intra = entry.modes.cell.motion.mode == Mode.INTRA
            if (is_intra and intra) or (not is_intra and inter):
                recall_block(block, block_buffer, picture, entry, picture.tools.lossless)
                reconstruct_block(picture, block)


@kernel
def join_bands(picture: Picture, block_buffer: BlockBuffer, first: int, end: int) -> None:
    """Clause 1.4. Intra blocks and deblocking: after these bands' inter blocks, and those above."""
    reconstruct_bands(picture, block_buffer, first, end, False, True)
    deblock_bands(picture, first, end)
    if not picture.neural_used:  # or else the host runs that filter, and then saves them
        save_line_buffers(picture, first, end)


@inline
def _put_out_tile_row(output: OutputRecord, picture: Picture, index: int, row: int) -> None:
    """Clause 10.2."""
    part = local(Plane)
    assign(part, picture.planes[index])
    part.samples = sample_at(part, 0, row * TILE)
    part.height = TILE
    structure = picture.parity if picture.is_field else Structure.FRAME
    put_out(output, index, structure, 0, row * TILE, part, picture.tools.depth)


@kernel
def finish_bands(picture: Picture, output: OutputRecord, first: int, end: int) -> None:
    """Clause 1.4. ALF, checksum and output, after these bands are joined."""
    for index in range(picture.tools.plane_count):
        for row in range(tile_mark(picture, index, first), tile_mark(picture, index, end)):
            if picture.alf_used[index]:
                apply_alf_to_row(picture, index, row)
            sum_tile_row(picture, index, row)
            _put_out_tile_row(output, picture, index, row)


@kernel
def reconstruct_picture(picture: Picture, block_buffer: BlockBuffer, output: OutputRecord) -> None:
    """Clause 1.4. All the stages, on one thread."""
    for band in range(band_count(picture)):
        reconstruct_bands(picture, block_buffer, band, band + 1, True, True)
        deblock_bands(picture, band, band + 1)
        if picture.neural_used:
            apply_neural_filter(picture, band, band + 1)
        save_line_buffers(picture, band, band + 1)
        finish_bands(picture, output, band, band + 1)
