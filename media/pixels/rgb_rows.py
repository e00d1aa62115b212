"""The kernel of `to_rgb`: each row's chroma is interpolated, and then goes through the matrix."""

from typing import Annotated

from ...jit.language import I16, I32, U8, Ptr, Record, Table, inline, kernel, move_bytes
from ...jit.vectors import (
    Vector,
    clip,
    interleave,
    load,
    narrow,
    store,
    stretch,
    where,
    widen,
)

RUN = 16  # pixels at a time
ROW_PARTS = 8  # a chroma site lies on an eighth of the way between two rows
COLUMN_PARTS = 4  # and on a quarter between two columns
_CHANNELS = Table(I16, [0, 1, 2] * RUN)


class Conversion(Record):
    """All lines have room for `2 * RUN` samples more than the width."""

    planes: Annotated[Ptr[Ptr[U8]], 3]
    strides: Annotated[Ptr[int], 3]  # in bytes
    sample_size: int  # 1 or 2 bytes
    width: int
    height: int
    chroma_width: int  # 0 for grey
    halved: bool  # whether chroma has half the columns
    site: int  # of a chroma sample, in halves of a luma column: 0 or 1
    # For each row: two chroma rows, and the second's weight in `ROW_PARTS`. Unused weights are 0.
    chroma_rows: Ptr[I32]
    row_parts: int  # `ROW_PARTS`, or 1 where chroma has all the rows
    # For R, G and B: the gains of the three planes, and an offset. All have `shift` fraction bits.
    matrix: Annotated[Ptr[int], 12]
    shift: int
    deep: bool  # 16 bits a channel, or else 8
    lines: Annotated[Ptr[Ptr[I16]], 3]  # the row of each plane, at the full width
    near: Ptr[I16]  # it has one sample before its start too
    far: Ptr[I16]
    narrow_samples: Ptr[U8]
    narrow_pixels: Ptr[U8]  # three times as long, as is the next
    deep_pixels: Ptr[I16]


@inline
def _fetch(line: Ptr[I16], job: Conversion, plane: int, y: int, width: int) -> None:
    """By way of a copy, so that nothing is read past the plane's end."""
    row = job.planes[plane] + y * job.strides[plane]
    if job.sample_size == 2:
        move_bytes(cast(U8, line), row, 2 * width)
        return
    samples = job.narrow_samples
    move_bytes(samples, row, width)
    for x in range(0, width, RUN):
        store(line + x, load(samples + x, RUN))
