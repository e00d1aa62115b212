"""What the search of a picture is given before it starts, and never changes."""

from typing import Annotated

from ...common.picture.state import Plane
from ...jit.language import I16, I32, U8, Ptr, Record

MAP_LOG = 4  # the analysis describes each 16×16
FEATURES = 32
NEURONS = 16


class Match(Record):
    """The analysis's vector for a 16×16 block, in sixteenths of a sample."""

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


class Network(Record):
    # [pair of features][neuron][feature of the pair]
    weights: Annotated[Ptr[I16], FEATURES * NEURONS]
    biases: Annotated[Ptr[I32], NEURONS]
    outputs: Annotated[Ptr[I16], NEURONS]
    bias: I32


class HashMatches(Record):
    """Where each 8×8 was seen before. Positions count samples in raster order."""

    own: Ptr[I32]  # for each position: its hash match in the same picture
    foreign: Ptr[I32]  # the same in the source of one reference
    bridges: Ptr[I32]  # for each cell of this picture: its last hash match in that source
    source: Plane  # that source's luma
    reference: int  # -1: none


class IntraSkip(Record):
    enabled: bool
    scores: Ptr[U8]  # for each cell: samples that projected motion lands on
    threshold: int  # of 256 samples: those that must be covered
    guard: float  # see `skips_intra`; 0 for none


class PictureInputs(Record):
    """`coding/search_inputs.py` builds it, and owns the arrays. Maps go by 16×16 blocks."""

    source: Annotated[Ptr[Plane], 3]
    quantisers: Ptr[Quantiser]  # for each superblock
    map_columns: int
    lambda_shares: Ptr[float]  # a map; see `set_lambda`
    hints: Annotated[Ptr[Hint], 2]  # to the past, and to the future
    estimates: Ptr[Estimate]  # a map
    estimated_area: int  # samples that each estimate was measured on
    has_background: bool
    background: Ptr[U8]  # a map: 1 for the CR skip
    intra_skip: IntraSkip
    hash_matches: HashMatches  # in a picture with block copy
    networks: Ptr[Network]  # by `SearchStep`
