"""How hard a slice is searched, and the memory that the search works in."""

from typing import Annotated

from ...common.dsp.blocks import Samples
from ...common.lossless.state import (
    MARGIN,
    MAX_PREDICTORS,
    MAX_TAPS,
    MIN_BLOCK_LOG,
    ROWS_ABOVE,
    RUN,
    layer_rows,
    layer_stride,
)
from ...jit.language import I16, I32, Arena, Ptr, Record, allocate, kernel

BATCH = 256  # samples whose products are summed in 32 bits


class SliceEffort(Record):
    references: int
    vector_steps: int  # halvings of a vector's step below a whole sample: 0 to 2
    split_references: int  # the first so many may have a vector for each cell
    above_taps: int
    reference_taps: Annotated[Ptr[int], 4]
    error_taps: int  # in each earlier plane
    block_log: int
    predictors: int  # the most in a plane
    samples_per_predictor: int  # fewer would not pay for a predictor's weights
    rounds: int  # of blocks choosing a predictor, and the predictors being fitted again
    rough_samples: int  # that a predictor is fitted on in those rounds; 0 needs one predictor
    final_samples: int
    scale_samples: int  # that the scale's filter is fitted on
    shape_samples: int  # that the curve's shape is chosen on
    scale_taps: int  # in the rows above


class Moments(Record):
    """The normal equations of one filter. The last row and column are the target's."""

    size: int
    samples: int  # that are in the sums
    waiting: int  # those in `batch`
    batch: Annotated[Ptr[I16], MAX_TAPS * BATCH]  # [tap][sample]
    sums: Annotated[Ptr[float], MAX_TAPS * MAX_TAPS]  # only those from the diagonal on


class SliceSearch(Record):
    effort: SliceEffort
    moments: Moments
    block_counts: Annotated[Ptr[int], MAX_PREDICTORS]
    scales: Samples  # laid out as a layer: the size that is expected of each sample's error
    emphases: Samples  # how much each sample counts: the inverse of its scale, in 256ths
    block_costs: Ptr[I32]
    pattern_costs: Ptr[I32]


@kernel
def allocate_search(search: SliceSearch, width: int, rows: int, arena: Arena) -> None:
    area = layer_stride(width) * layer_rows(rows)
    origin = ROWS_ABOVE * layer_stride(width) + MARGIN
    blocks = area // (RUN << MIN_BLOCK_LOG)
    search.scales = allocate(arena, I16, area) + origin
    search.emphases = allocate(arena, I16, area) + origin
    search.block_costs = allocate(arena, I32, blocks)
    search.pattern_costs = allocate(arena, I32, blocks)
