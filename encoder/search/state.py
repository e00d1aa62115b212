"""What the search of one picture works with."""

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
    Plane,
    plane_shifts,
    sample_at,
)
from ...common.syntax.coding import Coding
from ...jit.language import I16, I32, U8, Ptr, Record, inline
from .pruning.networks import FEATURES, Network, SearchStep, TrainingLog
from .screen.hash_matches import HashMatches

NO_COST = 1e30
SHORTLIST = 4
MEMOS = 64
MAX_DECISIONS = 1024  # the best and the current try at each level of the tree
MAP_LOG = 4  # the analysis describes each 16×16
GUARD = 32  # samples around a scratch block that BDOF may read
SCRATCH = BLOCK_AREA + 2 * GUARD


class Effort(Record):
    """How hard to search. None of it changes what a stream means."""

    # The bits that each must promise for its work; 0: none.
    thresholds: Annotated[Ptr[float], len(SearchStep)]
    binary_depth: int  # splits in two that may follow one another
    binary_margin: float  # try them if four parts cost less than this times one block
    binary_nodes: int  # and if those four parts came to no more nodes than this
    smallest_log: int  # of inter blocks that are tried
    stop_bits: float  # a block without residual that costs less than this per 8×8 is not split
    stop_coded: float  # nor is any block that costs less than this many bits in all
    early_skip: float  # the same as `stop_bits`, for not searching motion at all
    merges: int
    # Distances that are tried; 1: only the MMVD offset towards the searched vector.
    mmvd_distances: int
    references: int
    scouting_area: int  # a smaller block searches only the references that won around it
    reach: int  # samples; of the widest ring around the best seed
    full_range: int  # samples; above 0, try every whole-sample vector
    hadamard: bool  # in the sub-sample search
    halves: bool  # try half-sample steps, rather than guess the fraction from gradients
    # Find fractions from the gradients of a prediction, before any by trial.
    gradient_steps: bool
    fine_walks: int  # rounds of trial at the finest step
    short_taps: bool  # trials interpolate with 4 taps
    bdof_trials: int  # with BDOF: 0, none; 1, the finalists; 2, every candidate
    pair_rounds: int  # refinements of one hypothesis given the other
    field_search: int  # 0: none; 1: SPMC; 2: the four field vectors; 3: each in every mode
    recasts: int  # 0: to Frame or SPMC; 1: to every mode; 2: with each dmv
    wedge_bases: int  # 1: seek a wedge on the best candidate; 2: on the best merge candidate too
    finalists: int  # inter candidates whose residual is coded on trial
    finalist_margin: float
    merge_margin: float  # the same for the best merge candidate; 0: it is coded before the search
    intra_gate: float  # search intra if planar's SATD is under this times the inter one
    intra_step: int  # between the directions of the first sweep
    intra_finalists: int
    chroma_modes: bool
    split_transforms: bool
    kinds: int  # transforms tried for each luma unit when it is finally coded
    careful_trials: bool  # cost trials by the trellis, rather than by a formula
    trellis: bool
    rounding: float  # of the plain quantiser, in steps
    chroma_weight: float
    # Of the SATD that a prediction lacks, times about the root of `rd_lambda`.
    texture_weight: float
    estimate_weight: float  # of a bit against SATD, times the root of `rd_lambda`


class Match(Record):
    """The analysis's vector for a 16×16 block, in sixteenths of a frame sample."""

    x: I16
    y: I16


class Estimate(Record):
    """SATD of a 16×16 block's best inter prediction, and of its best simple intra prediction."""

    inter: I32
    intra: I32
    used: U8  # bit 0: the past reference; bit 1: the future one


class Hint(Record):
    """Vectors from the analysis, to seed the search."""

    matches: Ptr[Match]
    distance: int  # in fields; 0: there are none


class Quantiser(Record):
    qp: int
    rd_lambda: float  # the squared error that one bit is worth


class Trial(Record):
    """An inter candidate."""

    modes: Modes
    cost: float
    mismatch: int  # the SATD in it
    spent: bool  # its real cost has been found


class MemoKey(Record):
    hypothesis: Hypothesis
    mode: U8
    filter: U8
    x: I16  # the centre of a block with affine terms
    y: I16


class Memo(Record):
    samples: Annotated[Ptr[I16], SCRATCH]
    key: MemoKey
    cells: int  # a bit for each that is filled in
    padding: Annotated[Ptr[U8], 32]  # to a whole number of cache lines


class Scratch(Record):
    """What matters only within one superblock."""

    memos: Annotated[Ptr[Memo], MEMOS]
    decisions: Annotated[Ptr[Entry], MAX_DECISIONS]


class Site(Record):
    """The block that is being decided."""

    node: Node
    around: Neighbourhood
    source: Samples
    stride: int
    width: int
    height: int
    texture: int  # of the source; -1 until it is needed
    best: Modes
    cost: float
    estimate: float  # the least SATD plus bits of any candidate
    merged_estimate: float  # that of the best merge candidate
    errors: Annotated[Ptr[int], 4]  # squared, in each quarter of the best inter prediction's luma
    features: Annotated[Ptr[I16], FEATURES]
    training_samples: Annotated[Ptr[int], len(SearchStep)]  # where each step is recorded, or -1


class Counters(Record):
    matches: int  # samples compared in the motion search
    intra_searched: int  # samples
    intra_skipped: int


class Search(Record):
    """Each row of superblocks has its own."""

    coding: Coding
    effort: Effort
    source: Annotated[Ptr[Plane], 3]
    quantisers: Ptr[Quantiser]  # for each superblock
    qp: int
    rd_lambda: float  # per counted `BIT`
    estimate_lambda: float
    superblock_lambda: float  # the two above are a block's, and follow from these
    superblock_estimate_lambda: float
    shares: Ptr[float]  # for each 16×16
    hints: Annotated[Ptr[Hint], 2]
    estimates: Ptr[Estimate]
    estimated_area: int  # samples that each was measured on
    map_columns: int
    networks: Ptr[Network]
    training_log: Ptr[TrainingLog]
    background: Ptr[U8]  # for each 16×16: 1 for the CR skip
    has_background: bool
    intra_scores: Ptr[U8]  # for each cell: samples that projected motion lands on
    has_intra_scores: bool
    intra_threshold: int
    intra_guard: float
    hash_matches: HashMatches  # in a picture with block copy
    counters: Counters
    found: Annotated[Ptr[I16], MAX_REFERENCES * 64 * 2]  # [reference][cell of the superblock][axis]
    favourites: Annotated[Ptr[U8], 64]  # for each such cell: a bit for each reference that won
    trial_count: int
    trials: Annotated[Ptr[Trial], SHORTLIST]  # cheapest first
    memos: Ptr[Memo]  # these two are in the scratch of whichever thread has the row
    decisions: Ptr[Entry]  # the tree, parents before children
    decision_count: int
    block: Block


@inline
def cell_index(x: int, y: int) -> int:
    """The place of a sample's cell among the 64 of a 64×64 square."""
    return ((y >> CELL_LOG) & 7) * 8 + ((x >> CELL_LOG) & 7)


@inline
def hinted_match(search: Search, hint: Hint, site: Site) -> Match:
    """The analysis's vector at a block's centre."""
    x, y = site.node.x + (site.width >> 1), site.node.y + (site.height >> 1)
    row = y << search.coding.picture.is_field >> MAP_LOG
    return hint.matches[row * search.map_columns + (x >> MAP_LOG)]


@inline
def source_of(search: Search, node: Node, plane: int) -> Samples:
    shift_x, shift_y = plane_shifts(search.coding.picture, plane)
    return sample_at(search.source[plane], node.x >> shift_x, node.y >> shift_y)


@inline
def plane_size(search: Search, node: Node, plane: int) -> tuple[int, int]:
    shift_x, shift_y = plane_shifts(search.coding.picture, plane)
    return 1 << (node.log_width - shift_x), 1 << (node.log_height - shift_y)


@inline
def plane_weight(search: Search, plane: int) -> float:
    return search.effort.chroma_weight if plane else 1.0
