"""The records that describe a slice while it is coded, and the memory that it is coded in."""

from enum import IntEnum
from typing import Annotated

from ...jit.language import I16, I32, U8, Arena, Ptr, Record, allocate, bit_length, inline, kernel
from ..dsp.blocks import Samples
from ..headers.records import SLICE_DEPTH
from ..picture.state import Plane
from ..syntax.coder import SIGNED_CONTEXTS, Coder, Context

VALUES = 1 << SLICE_DEPTH
PEAK = VALUES - 1
RUN = 16  # samples of a row that are predicted together; also a block's width
MIN_BLOCK_LOG, MAX_BLOCK_LOG = 2, 4  # of a block's height
MAX_PREDICTIONS = 4  # reference pictures that one sample is predicted from
MAX_PREDICTORS = 16
MAX_TAPS = 132  # of a filter, with room to round any count up to a multiple of 4
WEIGHT_BITS = 10
MAX_WEIGHT = 8191  # so that the sum over all taps fits in 32 bits
MEAN_BITS = 2  # means, errors and the edges between values count quarters of a step at 10 bits
SCALE_BITS = 6  # scales count 64ths of it
MIN_SCALE, MAX_SCALE = 8, 32767
MARGIN, ROWS_ABOVE, ROWS_BELOW = 16, 8, 2  # around each layer
CELL, MACROBLOCK = 8, 16  # a macroblock has one vector for each reference, or one for each cell
MAX_MATCH_BITS = 20


class Layer(IntEnum):
    """Arrays of a plane's size, which filters read at and around the sample that is coded."""

    # These predict the sample.
    SAMPLES = 0
    PREDICTION = 1  # the first of `MAX_PREDICTIONS`: each reference, moved by its vectors
    LUMA_ERRORS = 5
    BLUE_ERRORS = 6
    # These predict the size of that prediction's error.
    MAGNITUDES = 7
    GRADIENTS = 8
    TEXTURE = 9
    CONSTANT = 10
    # No filter reads these.
    ERRORS = 11
    GUIDE = 12  # for patterns: a hash of the earlier planes' samples at this place


LAYERS = len(Layer) + MAX_PREDICTIONS - 1


class BlockMode(IntEnum):
    FLAT = 0  # each sample repeats the one to its left
    PATTERN = 1
    COPY = 2  # the first of `MAX_PREDICTIONS`
    LINEAR = 6  # the first of `MAX_PREDICTORS`


BLOCK_MODES = int(BlockMode.LINEAR) + MAX_PREDICTORS


class MotionVector(Record):
    """In quarters of a luma sample."""

    x: I16
    y: I16


class SliceReference(Record):
    planes: Annotated[Ptr[Plane], 3]
    top: int  # the luma row that lies level with the slice's first
    parity_offset: int  # sixteenths of a row, between fields of opposite parity
    distance: int  # in fields


class Template(Record):
    """Where a filter's taps lie, as offsets from the sample's own place in the first layer."""

    left: int  # the first taps lie in the sample's own row, and must wait for their samples
    count: int
    offsets: Annotated[Ptr[I32], MAX_TAPS]


class LinearFilter(Record):
    precision: int  # its weights are multiples of 2^-precision
    length: int  # the weights from here on are zero, so they can be skipped
    weights: Annotated[Ptr[I16], MAX_TAPS]


class Alphabet(Record):
    """The values that a plane's linearly predicted samples can have."""

    step_log: int
    lowest: int  # this and the next count steps
    highest: int
    has_gaps: bool
    used: Annotated[Ptr[bool], VALUES]  # by steps
    count: int
    values: Annotated[Ptr[I16], VALUES]
    edges: Annotated[Ptr[I32], VALUES + 1]  # half way from each value to the one before
    ranks: Annotated[Ptr[I16], VALUES]  # for any sample, the index of the nearest value


class PlaneModel(Record):
    """All that is sent of a plane before its samples, but for its blocks' modes."""

    block_log: int
    predictor_count: int
    alphabet: Alphabet
    tap_counts: Annotated[Ptr[int], int(Layer.ERRORS)]  # by layer
    predictors: Annotated[Ptr[LinearFilter], MAX_PREDICTORS]
    scale_filter: LinearFilter
    shape: int
    predictor_taps: Template  # these two follow from `tap_counts`
    scale_taps: Template


class SliceContexts(Record):
    split: Annotated[Ptr[Context], MAX_PREDICTIONS]
    moved: Annotated[Ptr[Context], 2 * MAX_PREDICTIONS]  # [reference][the last one moved]
    vector: Annotated[Ptr[Context], 2 * SIGNED_CONTEXTS]  # [any reference but the first]
    as_left: Annotated[Ptr[Context], 4]  # [left is linear][it equals the one above]
    as_above: Context
    mode: Annotated[Ptr[Context], BLOCK_MODES]
    value_used: Annotated[Ptr[Context], 4]  # [the two before]
    weight: Annotated[Ptr[Context], 4 * SIGNED_CONTEXTS]  # [size of the two before]


class Feature(Record):
    """What one observation adds to the log of a bin's odds."""

    weight: I32
    surprise: I32  # the errors that it has been corrected for; it learns more slowly as they grow


FEATURES = 1 << 16


class SliceCoding(Record):
    coder: Coder
    contexts: SliceContexts
    check: int  # of the samples so far
    spare_bits: int  # of the 10, that are zero in each sample of this video
    plane_count: int
    shift_x: int
    shift_y: int
    # The slice's part of the current picture:
    planes: Annotated[Ptr[Plane], 3]
    link_count: int
    reference_count: int
    references: Annotated[Ptr[SliceReference], MAX_PREDICTIONS]
    cell_columns: int
    cell_rows: int
    # The current plane:
    plane: int
    width: int
    height: int
    model: PlaneModel
    # Memory:
    stride: int  # of every layer
    layer_size: int
    layers: Samples  # the first sample of the first layer
    vectors: Ptr[MotionVector]  # [reference][cell row][cell column]
    modes: Ptr[U8]  # [block row][block column]
    matches: Ptr[I32]
    match_bits: int
    features: Ptr[Feature]


@inline
def layer_stride(width: int) -> int:
    return ((width + RUN - 1) & -RUN) + 2 * MARGIN


@inline
def layer_rows(height: int) -> int:
    return ROWS_ABOVE + ((height + MACROBLOCK - 1) & -MACROBLOCK) + ROWS_BELOW


@kernel
def allocate_slice(coding: SliceCoding, width: int, rows: int, arena: Arena) -> None:
    """For slices of up to so many rows. Smaller ones touch only a part of it."""
    area = layer_stride(width) * layer_rows(rows)
    coding.stride = layer_stride(width)
    coding.layers = allocate(arena, I16, LAYERS * area) + (ROWS_ABOVE * coding.stride + MARGIN)
    coding.vectors = allocate(arena, MotionVector, MAX_PREDICTIONS * area // (CELL * CELL))
    coding.modes = allocate(arena, U8, area // (RUN << MIN_BLOCK_LOG))
    coding.matches = allocate(arena, I32, 1 << match_bits_for(area))
    coding.features = allocate(arena, Feature, FEATURES)


@inline
def match_bits_for(area: int) -> int:
    """Clause 12.7. The table of patterns has more entries than the plane has samples."""
    return min(bit_length(area) + 1, MAX_MATCH_BITS)


@inline
def layer_row(coding: SliceCoding, layer: int, y: int) -> Samples:
    return coding.layers + (layer * coding.layer_size + y * coding.stride)


@inline
def block_columns(coding: SliceCoding) -> int:
    return (coding.width + RUN - 1) // RUN


@inline
def block_rows(coding: SliceCoding) -> int:
    return ((coding.height - 1) >> coding.model.block_log) + 1


@inline
def modes_of_row(coding: SliceCoding, y: int) -> Ptr[U8]:
    return coding.modes + (y >> coding.model.block_log) * block_columns(coding)


@inline
def vector_at(coding: SliceCoding, reference: int, column: int, row: int) -> MotionVector:
    return coding.vectors[(reference * coding.cell_rows + row) * coding.cell_columns + column]
