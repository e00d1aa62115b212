"""Crops a frame's samples to the visible size, and rounds them to the video's own depth."""

from typing import Annotated

from ...jit.language import U8, Arena, Ptr, Record, allocate, clear, kernel, move_bytes
from ..dsp.planes import round_to_bytes
from ..headers.records import SequenceRecord, Structure
from ..picture.state import Plane


class OutputPlane(Record):
    """Rows with no gaps between them."""

    samples: Ptr[U8]
    rows: int
    columns: int


class OutputRecord(Record):
    """Room for a frame's visible samples. A plane with no rows is not wanted."""

    planes: Annotated[Ptr[OutputPlane], 3]
    sample_size: int  # 1 byte for 8-bit video, or 2 in the machine's order


@kernel
def allocate_output(output: OutputRecord, sequence: SequenceRecord, arena: Arena) -> None:
    header, tools = sequence.header, sequence.tools
    clear(output)
    output.sample_size = 1 if header.bit_depth == 8 else 2
    for index in range(tools.plane_count):
        plane = output.planes[index]
        plane.rows = -(-header.height >> (tools.shift_y if index else 0))
        plane.columns = -(-header.width >> (tools.shift_x if index else 0))
        plane.samples = allocate(arena, U8, plane.rows * plane.columns * output.sample_size)


@kernel
def put_out(
    output: OutputRecord, index: int, structure: int, x: int, y: int, part: Plane, depth: int
) -> None:
    """Clause 10.2. For the `part` that lies at (x, y) in a plane of a frame or a field."""
    plane = output.planes[index]
    is_field = int(structure != Structure.FRAME)
    parity = int(structure == Structure.BOTTOM)
    width = min(part.width, plane.columns - x)
    height = min(part.height, ((plane.rows - parity + is_field) >> is_field) - y)
    if width <= 0 or height <= 0:
        return
    row_size = plane.columns * output.sample_size
    target = plane.samples + (((y << is_field) + parity) * row_size + x * output.sample_size)
    stride = row_size << is_field
    if output.sample_size == 1:
        round_to_bytes(target, stride, part.samples, part.stride, width, height, depth - 8)
        return
    for row in range(height):
        move_bytes(target + row * stride, part.samples + row * part.stride, 2 * width)


@kernel
def put_out_frame(output: OutputRecord, planes: Ptr[Plane], depth: int) -> None:
    """Clause 10.2."""
    for index in range(3):
        put_out(output, index, Structure.FRAME, 0, 0, planes[index], depth)
