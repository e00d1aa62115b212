"""What changes during a search: within a row of superblocks, a superblock and a block."""

from typing import Annotated

from ...common.dsp.blocks import BLOCK_AREA, Samples
from ...common.picture.block_buffer import Entry
from ...common.picture.motion.candidates import Neighbourhood
from ...common.picture.state import (
    CELL_LOG,
    MAX_REFERENCES,
    Block,
    Hypothesis,
    Modes,
    Node,
    plane_shifts,
    sample_at,
)
from ...common.syntax.coding import Coding
from ...jit.language import I16, U8, Ptr, Record, inline
from .effort import Effort, SearchStep
from .picture_inputs import FEATURES, MAP_LOG, Hint, Match, PictureInputs
from .training import TrainingLog

NO_COST = 1e30  # above every real cost: nothing has been found yet
SHORTLIST = 4  # inter candidates that a block keeps in hand
MEMOS = 64  # luma predictions that a superblock remembers; see `inter/memo.py`
MAX_DECISIONS = 1024  # the best and the current try at each level of the tree
GUARD = 32  # samples around a scratch block that BDOF may read
MEMO_AREA = BLOCK_AREA + 2 * GUARD


class Trial(Record):
    """An inter candidate."""

    modes: Modes
    cost: float  # SATD plus bits
    mismatch: int  # the SATD alone
    spent: bool  # its real cost has been found


class Shortlist(Record):
    count: int
    trials: Annotated[Ptr[Trial], SHORTLIST]  # cheapest first


class MemoKey(Record):
    hypothesis: Hypothesis
    mode: U8
    filter: U8
    x: I16  # the centre of a block with affine terms
    y: I16


class Memo(Record):
    samples: Annotated[Ptr[I16], MEMO_AREA]
    key: MemoKey
    cells: int  # a bit for each that is filled in
    padding: Annotated[Ptr[U8], 32]  # to a whole number of cache lines


class Visits(Record):
    """What each node last cost, or 0; see `visits.py`."""

    bits: Annotated[Ptr[float], 4 * 4 * 64]  # [width][height][first cell]


class Scratch(Record):
    """What matters only within one superblock. Each thread has its own."""

    memos: Annotated[Ptr[Memo], MEMOS]
    block: Block  # the levels of the candidate on trial
    decisions: Annotated[Ptr[Entry], MAX_DECISIONS]  # the tree, parents before children
    decision_count: int
    visits: Visits


class Site(Record):
    """The block that is being decided."""

    node: Node
    around: Neighbourhood
    source: Samples
    stride: int
    width: int
    height: int
    texture: int  # of the source; -1 until it is needed
    shortlist: Shortlist
    best: Modes
    cost: float
    estimate: float  # the least SATD plus bits of any candidate
    merged_estimate: float  # that of the best merge candidate
    searched_intra: bool  # in an inter picture
    errors: Annotated[Ptr[int], 4]  # squared, in each quarter of the best inter prediction's luma
    features: Annotated[Ptr[I16], FEATURES]
    training_samples: Annotated[Ptr[int], len(SearchStep)]  # where each step is recorded, or -1


class Counters(Record):
    matches: int  # samples compared in the motion search
    intra_searched: int  # samples
    intra_skipped: int


class Lambdas(Record):
    """What one counted `BIT` is worth."""

    rd: float  # in squared error
    estimate: float  # in SATD


class MotionHistory(Record):
    """What the last motion search found at each of the 64 cells of a superblock."""

    vectors: Annotated[Ptr[I16], MAX_REFERENCES * 64 * 2]  # [reference][cell][axis]


class Search(Record):
    """One row of superblocks at work. A row starts as a copy of the row above."""

    # The same for the whole picture:
    inputs: PictureInputs
    effort: Effort
    training_log: Ptr[TrainingLog]
    # The row's own:
    coding: Coding
    qp: int
    superblock_lambdas: Lambdas
    lambdas: Lambdas  # of the present block
    only_intra: bool  # while a macroblock is tried as four intra quarters
    all_kinds: bool  # while careful trials choose each unit's transform
    history: MotionHistory
    counters: Counters
    # On loan from whichever thread has the row:
    scratch: Ptr[Scratch]


@inline
def cell_index(x: int, y: int) -> int:
    """The place of a sample's cell among the 64 of a 64×64 square."""
    return ((y >> CELL_LOG) & 7) * 8 + ((x >> CELL_LOG) & 7)


@inline
def hinted_match(search: Search, hint: Hint, site: Site) -> Match:
    """The analysis's vector at a block's centre."""
    x, y = site.node.x + (site.width >> 1), site.node.y + (site.height >> 1)
    return hint.matches[(y >> MAP_LOG) * search.inputs.map_columns + (x >> MAP_LOG)]


@inline
def source_of(search: Search, node: Node, plane: int) -> Samples:
    shift_x, shift_y = plane_shifts(search.coding.picture, plane)
    return sample_at(search.inputs.source[plane], node.x >> shift_x, node.y >> shift_y)


@inline
def plane_size(search: Search, node: Node, plane: int) -> tuple[int, int]:
    shift_x, shift_y = plane_shifts(search.coding.picture, plane)
    return 1 << (node.log_width - shift_x), 1 << (node.log_height - shift_y)


@inline
def plane_weight(search: Search, plane: int) -> float:
    return search.effort.chroma_weight if plane else 1.0
