"""Bands: the rows of a picture that pass through reconstruction and the loop filters together.

Each stage trails the one before, so that it neither changes what that one still reads, nor reads
what it will still change. Given bands `first` up to `end`, a stage works from its mark for `first`
to its mark for `end`. Any way of cutting a picture's bands into runs gives the same samples.
"""

from ...jit.language import inline
from .state import Picture, plane_shifts

BAND_LOG = 6  # luma rows: those of the largest superblock
TILE = 64  # ALF is switched on or off for each square of this many samples
_INTRA_ROWS = 8  # prediction in the next band reads the last of these, unfiltered


@inline
def band_count(picture: Picture) -> int:
    return (picture.planes[0].height + (1 << BAND_LOG) - 1) >> BAND_LOG


@inline
def superblock_rows(picture: Picture, bands: int) -> int:
    """The rows of superblocks in so many bands."""
    log = picture.tools.max_block_log
    rows = min(bands << BAND_LOG, picture.planes[0].height)
    return (rows + (1 << log) - 1) >> log


@inline
def deblocking_mark(picture: Picture, plane: int, bands: int) -> int:
    """The rows of a plane that can be deblocked once so many bands are reconstructed."""
    if bands >= band_count(picture):
        return picture.planes[plane].height
    _, shift_y = plane_shifts(picture, plane)
    return max((bands << BAND_LOG >> shift_y) - _INTRA_ROWS, 0)


@inline
def tile_mark(picture: Picture, plane: int, bands: int) -> int:
    """The rows of tiles that deblocking has then left behind, with their surroundings."""
    if bands >= band_count(picture):
        return (picture.planes[plane].height + TILE - 1) // TILE
    _, shift_y = plane_shifts(picture, plane)
    return max(bands - 1, 0) >> shift_y


def cut_bands(count: int, most: int) -> list[tuple[int, int]]:
    """At most so many runs of about equal length, each as its first band and its end."""
    runs = min(count, most)
    return [(count * run // runs, count * (run + 1) // runs) for run in range(runs)]
