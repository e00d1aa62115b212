"""How hard the search works. `presets/efforts.py` has each preset's values."""

from enum import IntEnum
from typing import Annotated

from ...jit.language import Ptr, Record


class SearchStep(IntEnum):
    MOTION = 0  # search for vectors, after the merge candidates
    WEDGE = 1
    INTRA = 2
    QUARTERS = 3
    HALVES = 4
    STRIPS = 5  # a ternary split
    WHOLE = 6  # try the block in one piece at all; predicts the chance that it stays so


STEPS = len(SearchStep)


class IntraBlocks(IntEnum):
    """Which blocks of an inter picture may be intra. The papers' experiments narrow it."""

    ANY = 0
    UNMIXED = 1  # a 16×16 macroblock, or all four of its quarters, as in H.264
    WHOLE = 2  # only a macroblock in one piece


class Effort(Record):
    """How hard to search. None of it changes what a stream means."""

    # By `SearchStep`: the bits that it must promise for each unit of work. 0 always takes it.
    thresholds: Annotated[Ptr[float], len(SearchStep)]

    # The block tree:
    binary_depth: int  # splits in two or three that may follow one another
    binary_margin: float  # try them if four parts cost less than this times one block
    binary_nodes: int  # and if those four parts came to no more nodes than this
    ternary_depth: int  # a split in three is tried below fewer than this many in two or three
    visit_trust: float  # a node that was searched before will cost at least this share of that
    smallest_log: int  # of inter blocks that are tried
    stop_bits: float  # a block without residual that costs less than this per 8×8 is not split
    stop_coded: float  # nor is any block that costs less than this many bits in all
    early_skip: float  # the same as `stop_bits`, for not searching motion at all

    # Motion:
    merges: int  # merge candidates that are tried
    mmvd_distances: int  # that are tried; 1: only the offset towards the searched vector
    references: int  # that are searched
    reach: int  # samples; of the widest ring around the best seed
    full_range: int  # samples; above 0, try every whole-sample vector
    hadamard: bool  # the sub-sample search measures SATD rather than SAD
    halves: bool  # try half-sample steps, rather than guess the fraction from the SADs around
    full_fractions: bool  # all 8 neighbours at each step from a half down, and under each filter
    gradient_steps: bool  # find fractions from a prediction's gradients, before any by trial
    fine_walks: int  # rounds of trial at the finest step
    short_taps: bool  # trials interpolate with 4 taps
    bdof_trials: int  # with BDOF: 0, none; 1, the finalists; 2, every candidate
    pair_rounds: int  # refinements of one hypothesis given the other
    field_search: int  # 0: none; 1: SPMC; 2: the four field vectors; 3: each in every mode
    frame_seeds: int  # of the frame vector and its 8 neighbours: those tried in the other modes
    recasts: int  # 0: to Frame or SPMC; 1: to every mode; 2: with each dmv
    wedge_bases: int  # 1: seek a wedge on the best candidate; 2: on the best merge candidate too
    finalists: int  # inter candidates whose residual is coded on trial
    finalist_margin: float  # a finalist's estimate is at most this times the best
    merge_margin: float  # the same for the best merge candidate; 0: it is coded before the search

    # Intra:
    intra_gate: float  # search intra if planar's SATD is under this times the inter one
    intra_step: int  # between the directions of the first sweep
    intra_finalists: int  # directions whose residual is coded on trial
    intra_blocks: int  # an `IntraBlocks`
    nine_directions: bool  # beside planar, only H.264's: DC and eight angles
    chroma_modes: bool  # try planar chroma under a directional luma

    # The residual:
    split_transforms: bool  # try transforms of half the block's size
    kinds: int  # transforms tried for each luma unit when it is finally coded
    kinds_on_trial: bool  # an intra block's best luma tries them too, before the tree is chosen
    inter_kinds_on_trial: bool  # and so does each inter finalist's
    careful_trials: bool  # cost trials by the trellis, rather than by a formula
    trellis: bool  # for the final levels
    rounding: float  # of the plain quantiser, in steps

    # What counts as a cost:
    chroma_weight: float  # of chroma's squared error against luma's
    texture_weight: float  # of the SATD that a prediction lacks, times about the root of lambda
    estimate_weight: float  # of a bit against SATD, times the root of lambda
