"""How a lossless frame is cut into slices, and how long each is."""

from ...jit.language import inline, kernel
from .bits import BitCoder, code_ue
from .fields import Field
from .records import MAX_SLICE_AREA, MAX_SLICES, SLICE_UNIT, FrameHeaderRecord, SequenceRecord

_MAX_SLICE_SIZE = 1 << 28


@inline
def _units_in_frame(sequence: SequenceRecord) -> int:
    return -(-sequence.coded_height // SLICE_UNIT)


@kernel
def most_slice_rows(sequence: SequenceRecord) -> int:
    """Clause 12.2."""
    affordable = MAX_SLICE_AREA // (SLICE_UNIT * sequence.coded_width)
    return SLICE_UNIT * min(_units_in_frame(sequence), affordable)


@kernel
def code_slice_table(coder: BitCoder, sequence: SequenceRecord, header: FrameHeaderRecord) -> None:
    """Clause 12.2. An empty slice repeats a frame, so it needs one that is used."""
    fewest = -(-_units_in_frame(sequence) // MAX_SLICES)
    most = most_slice_rows(sequence) // SLICE_UNIT
    units = code_ue(coder, Field.SLICE_UNITS, header.slice_rows // SLICE_UNIT, fewest, most)
    header.slice_rows = SLICE_UNIT * units
    header.slice_count = -(-sequence.coded_height // header.slice_rows)
    least = int(header.pictures[0].link_count == 0)
    sizes = header.slice_sizes
    for index in range(header.slice_count):
        sizes[index] = code_ue(coder, Field.SLICE_SIZE, sizes[index], least, _MAX_SLICE_SIZE)


@kernel
def slice_start(header: FrameHeaderRecord, index: int) -> int:
    """Clause 12.2. In the frame's data."""
    start = header.size
    for before in range(index):
        start += header.slice_sizes[before]
    return start
