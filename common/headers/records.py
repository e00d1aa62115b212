"""The headers as kernels see them, and the limits that size their arrays (10.3)."""

from enum import IntEnum
from typing import Annotated

from ...jit.language import Ptr, Record
from ..picture.state import MAX_REFERENCES, Tools, Warp

MAX_RETAINED = 16  # frames in the store
MAX_USED = 4  # frames that one frame predicts from
MAX_OFFSET = 255  # frames between a frame and one that it holds
MAX_REORDER = 64  # a frame's number past the lowest that is yet to come
WARPED_REFERENCES = 2
MAX_SLICES = 32
MAX_SLICE_AREA = 1 << 21  # luma samples
SLICE_UNIT = 32  # rows: a macroblock in each field
SLICE_DEPTH = 10  # bits; 8-bit video gains from the finer predictions
KNOTS = 5  # luma levels with a grain strength of their own, evenly from black to white


class Structure(IntEnum):
    """What a picture is of its frame. A field's number is its parity."""

    TOP = 0
    BOTTOM = 1
    FRAME = 2


class Scan(IntEnum):
    PROGRESSIVE = 0
    TOP_FIRST = 1
    BOTTOM_FIRST = 2


class Start(IntEnum):
    """The sets of starting probabilities, for pictures that inherit none."""

    EVEN = 0
    INTRA = 1
    ANCHOR = 2  # inter pictures that many others predict from
    MIDDLE = 3
    LEAF = 4


class SequenceFields(Record):
    """Those of the sequence header, in the order in which they are sent (2.1)."""

    tools: int
    width: int
    height: int
    chroma: int
    bit_depth: int
    field_order: int
    frames: int
    seconds: int
    tick_seconds: int
    ticks: int
    aspect_width: int
    aspect_height: int
    full_range: int
    matrix: int
    primaries: int
    transfer: int
    siting: int
    quarter_turns: int
    mirrored: int
    max_rate: int
    buffer_size: int
    depth: int
    max_block_log: int
    min_block_log: int
    max_transform_log: int
    precision: int
    interpolation: int
    filter_taps: int
    merge_candidates: int
    warp_tile_log: int
    chroma_qp_offset: int
    deblock_offset: int
    modes: int


class SequenceRecord(Record):
    """The sequence header, and the values that are derived from it (2.2)."""

    version: int
    header: SequenceFields
    tools: Tools
    coded_width: int
    coded_height: int


class LinkRecord(Record):
    """A reference picture: a frame by its offset, or one field of it."""

    offset: int
    structure: int
    distance: int  # in fields; positive for the past


class PredWeightRecord(Record):
    """Gains work about black and about grey. Shifts count the levels of 10-bit video."""

    gain: int
    shift: int
    chroma_gain: int
    blue_shift: int
    red_shift: int


class GrainRecord(Record):
    seed: int
    across: int  # the weight of each neighbour in the grain's filter, against 16 for the middle
    down: int
    strengths: Annotated[Ptr[int], KNOTS + 2]  # deviations at 10 bits; then blue's and red's


class PictureHeaderRecord(Record):
    structure: int  # this, the scan and the links follow from the frame's header
    scan: int
    link_count: int
    links: Annotated[Ptr[LinkRecord], MAX_REFERENCES]
    qp: int
    adaptive_qp: bool
    plain_quant: bool
    has_parent: bool
    parent: int  # the offset of the frame whose side data it inherits; 0: its own
    inherits: bool  # the parent's probabilities too
    start: int
    collocated: int
    warp_count: int
    warps: Annotated[Ptr[Warp], WARPED_REFERENCES]
    weighted: bool
    pred_weights: Annotated[Ptr[PredWeightRecord], MAX_REFERENCES]
    palette: bool
    block_copy: bool


class FrameHeaderRecord(Record):
    past_count: int
    held_count: int
    # The two lists are read before their sum is checked, so there is room for both at their limit.
    held: Annotated[Ptr[int], 2 * MAX_RETAINED]  # offsets: past, then future; nearest first
    used: Annotated[Ptr[bool], 2 * MAX_RETAINED]  # for each of those
    kept: bool
    scan: int
    lends: bool
    lent_parity: int
    has_grain: bool
    grain: GrainRecord
    picture_count: int
    pictures: Annotated[Ptr[PictureHeaderRecord], 2]
    first_size: int  # bytes of the first field's payload
    checksum: int
    slice_rows: int
    slice_count: int  # 0 in a frame of blocks
    slice_sizes: Annotated[Ptr[int], MAX_SLICES]  # bytes
    size: int  # bytes of the header itself
