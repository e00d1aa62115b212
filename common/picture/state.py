"""The records that describe a picture while it is coded, and each block in it."""

from enum import IntEnum
from typing import Annotated

from ...jit.language import I8, I16, I32, U8, Ptr, Record, inline
from ..dsp.alf import CLASSES, MOST_TAPS
from ..dsp.blocks import BLOCK_AREA, Samples
from ..dsp.interpolation import TAPS

CELL_LOG = 3  # decisions are kept for each 8×8 cell, which is also the smallest block
FRACTION_BITS = 4  # vectors count sixteenths of a sample
PHASES = 1 << FRACTION_BITS
MAX_VECTOR = 30720
MAX_REFERENCES = 8
MAX_QP = 63
MAX_UNITS = 8  # transform units in one plane of a block: four in each field
MAX_FILTERS = 4
FILTER_PARAMETERS = 9  # per axis: 7 half-sample taps, then 2 whole-sample taps
AXIS_TAPS = PHASES * TAPS
TABLE_SIDE = 63  # the universal motion table: half samples from -15.5 to 15.5 on each axis
TABLE_ROWS = TABLE_SIDE * TABLE_SIDE
MAX_ALF_FILTERS = 8
WARP_BITS = 16  # fraction bits of zoom and rotation


class Mode(IntEnum):
    INTRA = 0
    FRAME = 1
    FIELD = 2
    FAMC = 3
    SPMC = 4
    NFMC = 5
    MDMC = 6
    DPMC = 7  # dual prime
    MSMC = 8
    MNMC = 9
    GMC = 10


class Split(IntEnum):
    NONE = 0
    QUAD = 1
    HORIZONTAL = 2  # into an upper and a lower half
    VERTICAL = 3
    HORIZONTAL_TERNARY = 4  # into a quarter, a half and a quarter
    VERTICAL_TERNARY = 5


class Refinement(IntEnum):
    """What a merged block changes in the motion that it inherits."""

    NONE = 0
    MMVD = 1  # merge with motion vector difference: moves it a little
    RECAST = 2  # keeps the vectors under another SVMC mode


class Plane(Record):
    """Samples of a frame, or of one field: the same memory at twice the stride."""

    samples: Samples
    stride: int
    width: int
    height: int


class Hypothesis(Record):
    """One of the two predictions that a block may average.

    Vectors are true displacements in the picture's own samples. The half-line offset between
    fields of opposite parity is added when samples are fetched.
    """

    x: I16
    y: I16
    x2: I16  # Field mode: the second field's vector. DPMC, MSMC, MNMC: dmv, each -1, 0 or 1
    y2: I16
    reference: I8  # -1: unused
    opposite: U8  # Field mode: bit n is set if the nth field in time reads the other parity
    affine_terms: Annotated[Ptr[I8], 4]  # affine motion: the change of x across and down, then of y


class Motion(Record):
    """Unused fields are zero, so that equal motions have equal bytes."""

    hypotheses: Annotated[Ptr[Hypothesis], 2]
    mode: U8
    filter: U8


class Cell(Record):
    """What later blocks and the loop filter need to know of a block."""

    motion: Motion
    table_row: I16  # the last row of the motion table sent here or inherited from a neighbour
    direction: U8
    x: U8  # the block's corner, modulo 256
    y: U8
    log_width: U8
    log_height: U8
    skip: bool
    field: bool  # transforms and intra prediction work on each field apart
    split: bool  # the luma transform is half the block's size
    coded: U8  # bit n is set if plane n has a residual
    qp: U8


class TemporalMotion(Record):
    """A cell's motion as later pictures see it, in frame samples."""

    x: I16
    y: I16
    distance: I16  # 0: intra
    by_fields: bool


class Node(Record):
    """A rectangle of the block tree, and how far the coded area reaches past its corners."""

    x: I16
    y: I16
    log_width: U8
    log_height: U8
    beyond_right: I16  # samples of the row above, right of the node
    beyond_bottom: I16  # samples of the column on the left, below the node


class Modes(Record):
    """Everything a block sends but its coefficients."""

    cell: Cell
    replenish: bool  # the CR skip
    merge: bool
    candidate: U8
    refinement: U8
    mmvd_index: U8
    coarseness: U8  # AMVR: sent vectors step 2 to this power times as far
    predictors: Annotated[Ptr[U8], 2]
    rows: Annotated[Ptr[I16], 2]  # each hypothesis's row in the motion table, or -1
    affine: bool  # affine terms are sent
    wedge: U8  # 0: none
    partner: U8  # the merge candidate that predicts the wedge
    wedge_motion: Motion
    copy_x: I16  # block copy: whole samples to the source; both 0 in any other block
    copy_y: I16
    chroma_mode: U8
    residual: bool


class Unit(Record):
    """One transform. Its levels count half steps, in packed rows of at most 32."""

    count: I16  # positions in scan order up to the last level that is not zero
    columns: I16  # all levels lie within these
    rows: I16
    kind: U8
    rotation: U8  # joint chroma: in a Cb unit with levels; otherwise 0


class Block(Record):
    node: Node
    modes: Modes
    units: Annotated[Ptr[Unit], 3 * MAX_UNITS]
    levels: Annotated[Ptr[I16], 3 * BLOCK_AREA + 32]


class Warp(Record):
    """Global motion about the picture's centre. Pan and tilt are vectors."""

    present: bool
    zoom: int
    rotation: int
    pan: int
    tilt: int


class Reference(Record):
    planes: Annotated[Ptr[Plane], 3]
    distance: int  # in fields; positive for the past
    parity_offset: int  # between field pictures of opposite parity: ± half a line
    warp: Warp


class FilterSet(Record):
    """Adaptive interpolation filters, as changes to the fixed one."""

    count: U8  # 0: every block uses the fixed filter
    changes: Annotated[Ptr[I8], MAX_FILTERS * 2 * FILTER_PARAMETERS]


class MotionTable(Record):
    count: I16
    flags: Annotated[Ptr[U8], TABLE_ROWS]  # the flag column
    rows: Annotated[Ptr[I16], TABLE_ROWS]  # the flagged universal rows, in order


class AlfSet(Record):
    count: U8
    clip_index: U8  # the higher, the lower the limit on differences
    filter_of_class: Annotated[Ptr[U8], CLASSES]
    taps: Annotated[Ptr[I8], MAX_ALF_FILTERS * MOST_TAPS]


class SideInfo(Record):
    """Picture-wide data that one picture can take over from another."""

    filters: FilterSet
    table: MotionTable
    alf: Annotated[Ptr[AlfSet], 3]


class Tools(Record):
    """The sequence header, as kernels see it."""

    depth: int
    peak: int
    plane_count: int
    shift_x: int
    shift_y: int
    max_block_log: int
    min_block_log: int
    max_transform_log: int
    vector_shift: int  # sent vectors are multiples of 1 << this
    interpolation: int
    filter_taps: int
    merge_candidates: int
    warp_tile_log: int
    chroma_qp_offset: int
    deblock_offset: int
    lossless: bool
    binary_split: bool
    transform_split: bool
    transform_choice: bool
    dependent_quant: bool
    angular: bool
    cfl: bool
    temporal: bool
    mmvd: bool
    bi_prediction: bool
    fine_vectors: bool
    bdof: bool
    deblock: bool
    alf: bool
    maif: bool
    motion_table: bool
    cr: bool
    affine: bool
    wedge: bool
    alf_clipping: bool
    neural_filter: bool
    amvr: bool
    ternary_split: bool
    joint_chroma: bool


class Picture(Record):
    tools: Tools
    planes: Annotated[Ptr[Plane], 3]
    cells: Ptr[Cell]
    columns: int
    rows: int
    is_field: bool
    parity: int  # 1 in a bottom field
    by_fields: bool  # a frame picture whose blocks may treat their fields apart
    first_parity: int  # 0 if the top field comes first in time
    allowed_modes: int  # a bit for each Mode
    palette: bool
    block_copy: bool
    qp: int  # changes at most once in each superblock
    adaptive_qp: bool
    qp_due: bool  # this superblock has not sent its change yet
    reference_count: int
    references: Annotated[Ptr[Reference], MAX_REFERENCES]
    collocated: Ptr[TemporalMotion]
    side: SideInfo
    table_used: bool
    table_escape: bool
    neural_used: bool
    predicted: Plane  # luma before its residuals, which is kept for that filter
    neural_strengths: Ptr[U8]  # for each of that filter's tiles: in luma, and in chroma
    alf_used: Annotated[Ptr[bool], 3]
    alf_tiles: Ptr[U8]  # for each plane and each 64×64 of its samples: filter or not
    row_sums: Ptr[I32]  # for the checksum: the whole frame's rows, plane after plane
    line_buffers: Samples  # unfiltered rows between the rows of tiles
    taps: Annotated[Ptr[I16], MAX_FILTERS * 2 * AXIS_TAPS]  # [filter][axis][phase][tap]


@inline
def cell_at(picture: Picture, x: int, y: int) -> Cell:
    """Clause 1.3. The cell of the block that covers a luma sample."""
    return picture.cells[(y >> CELL_LOG) * picture.columns + (x >> CELL_LOG)]


@inline
def within_block(cell: Cell, x: int, y: int) -> tuple[int, int]:
    """A luma sample's place in the block that covers it."""
    return (x - cell.x) & 255, (y - cell.y) & 255


@inline
def plane_shifts(picture: Picture, plane: int) -> tuple[int, int]:
    """Clause 1.2. How many times the plane is halved across and down."""
    return (picture.tools.shift_x, picture.tools.shift_y) if plane else (0, 0)


@inline
def sample_at(plane: Plane, x: int, y: int) -> Samples:
    return plane.samples + (y * plane.stride + x)


@inline
def works_by_fields(mode: int) -> bool:
    """Clause 1.3."""
    return Mode.FIELD <= mode <= Mode.MNMC


@inline
def is_intra(cell: Cell) -> bool:
    return cell.motion.mode == Mode.INTRA


@inline
def has_levels(cell: Cell, plane: int) -> bool:
    return (cell.coded >> plane) & 1 != 0


@inline
def hypothesis_count(motion: Motion) -> int:
    """Of an inter block: 2 with bi-prediction, and otherwise 1."""
    return 1 + (motion.hypotheses[1].reference >= 0)


@inline
def allows(picture: Picture, mode: int) -> bool:
    return (picture.allowed_modes >> mode) & 1 != 0
