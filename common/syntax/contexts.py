"""Every adaptive probability, and the values that they start from."""

import functools
import inspect
import json
from pathlib import Path
from typing import Annotated

import numpy as np

from ...jit.language import Ptr, Record, dtype_of
from ..headers.records import Start
from .coder import PROBABILITY_BITS, SIGNED_CONTEXTS, Context

Several = Ptr[Context]
STARTS_FILES = {1: "starts.json", 2: "starts2.json"}  # format 3's groups start at even odds
UNIT_CLASSES = 4  # small, medium and large luma, and chroma
ZONES = 4  # by distance from the lowest frequency
NEIGHBOUR_SUM_CLASSES = 12  # by the levels already coded nearby
GOLOMB_ORDERS = 8
GOLOMB_BINS = 4  # of a prefix, that have a context of their own
LAST_BINS = 9  # of one coordinate of the last level
# Which of the samples before one in a palette unit are equal: by nine tests, or by the first five.
PATTERNS = 512
FEW_PATTERNS = 32


class Contexts(Record):
    split: Annotated[Several, 7 * 3]  # [log area][smaller neighbours]
    quad: Annotated[Several, 7 * 3]  # the same
    vertical: Annotated[Several, 3 * 3]  # [shape][which neighbour is smaller]
    replenish: Annotated[Several, 3]  # [neighbours with a GMC skip]
    skip: Annotated[Several, 3 * 3]  # [size][skipped neighbours]
    intra: Annotated[Several, 3]  # [intra neighbours]
    planar: Annotated[Several, 3]  # [planar neighbours]
    likely_direction: Annotated[Several, 2]  # [is a neighbour angular]
    direction_index: Annotated[Several, 4]
    chroma_mode: Annotated[Several, 2]
    merge: Annotated[Several, 3]  # [size]
    candidate: Annotated[Several, 2 * 7]  # [skip][bin]
    mmvd_flag: Annotated[Several, 2]  # [skip]
    mmvd_distance: Annotated[Several, 3]
    recast: Annotated[Several, 2]  # [skip]
    mode: Annotated[Several, 2 * 10 * 3]  # [recast][mode][neighbours with it]
    bi_prediction: Annotated[Several, 3 * 3]  # [size][neighbours with it]
    reference: Annotated[Several, 3 * 7 * 2]  # [only, first or second][bin][a neighbour has it]
    tabled: Annotated[Several, 1]
    table_row: Annotated[Several, SIGNED_CONTEXTS]
    predictor: Annotated[Several, 2 * 2]  # [slot][bin]
    field_select: Annotated[Several, 2 * 2]  # [field][is the other parity nearer]
    vector: Annotated[Several, 3 * 3 * SIGNED_CONTEXTS]  # [which vector][x, y, y after x = 0]
    dmv: Annotated[Several, 3 * 2]  # [mode][axis]
    filter: Annotated[Several, 3 * 3]  # [bin][neighbours with it]
    residual: Annotated[Several, 3]  # [size]
    field_transform: Annotated[Several, 3 * 3]  # [intra, frame mode, field mode][neighbours]
    transform_split: Annotated[Several, 2 * 7]  # [intra][log area]
    qp_change: Annotated[Several, SIGNED_CONTEXTS]
    coded: Annotated[Several, 3 * 2 * 5]  # [plane][intra][what came before]
    kind: Annotated[Several, 3 * 5]  # [inter, intra or chroma][bin]
    last: Annotated[Several, 2 * 2 * 5 * LAST_BINS]  # [chroma][axis][log size][bin]
    group: Annotated[Several, UNIT_CLASSES * 3]  # [class][coded neighbours]
    # [class][state][zone][neighbour sum]
    significant: Annotated[Several, UNIT_CLASSES * 3 * ZONES * NEIGHBOUR_SUM_CLASSES]
    # [class][quantiser][zone][neighbour sum]
    above_one: Annotated[Several, UNIT_CLASSES * 2 * ZONES * NEIGHBOUR_SUM_CLASSES]
    # [chroma][zone][neighbour sum]
    above_two: Annotated[Several, 2 * ZONES * NEIGHBOUR_SUM_CLASSES]
    golomb: Annotated[Several, 2 * GOLOMB_ORDERS * GOLOMB_BINS]  # [chroma][order][bin]
    filter_change: Annotated[Several, SIGNED_CONTEXTS]
    table_flag: Annotated[Several, 5 * 2]  # [flagged neighbours][was flagged]
    alf_tap: Annotated[Several, 3 * SIGNED_CONTEXTS]  # [ring]
    alf_class: Annotated[Several, 1]
    alf_tile: Annotated[Several, 2 * 3]  # [chroma][neighbours on]
    # Format 2:
    affine: Annotated[Several, 3 * 3]  # [size][affine neighbours]
    affine_term: Annotated[Several, 2 * 2 * SIGNED_CONTEXTS]  # [slot][follows from another]
    wedge: Annotated[Several, 3 * 3]  # [sent, merged or skipped][size]
    wedge_flat: Annotated[Several, 2]
    wedge_offset: Annotated[Several, 3]
    wedge_side: Annotated[Several, 16]  # a tree
    partner: Annotated[Several, 2 * 7]  # [merge][bin]
    block_copy: Annotated[Several, 3]  # [size]
    copy_residual: Annotated[Several, 3]  # [size]
    copy_recent: Annotated[Several, 1 + GOLOMB_BINS]  # is it; then its place
    copy_vector: Annotated[Several, 2 * SIGNED_CONTEXTS]  # [axis]
    palette: Annotated[Several, 3 * 2 * 2]  # [plane][intra][the last unit was one]
    as_left: Annotated[Several, PATTERNS + FEW_PATTERNS]  # luma's, then chroma's
    as_other: Annotated[Several, 2 * 3 * FEW_PATTERNS]  # [chroma][which neighbour][pattern]
    colour_recent: Annotated[Several, 2 * 3 * SIGNED_CONTEXTS]  # [chroma][situation]
    colour_new: Annotated[Several, 2]  # keeps the prediction; has low bits
    # Format 3:
    neural_strength: Annotated[Several, 2 * 4 * 3]  # [chroma][the strength on the left][bin]
    coarseness: Annotated[Several, 3 * 2]  # [size][bin]
    ternary: Annotated[Several, 2 * 2]  # [the side is 64][the node is square]
    rotation: Annotated[Several, 2 * 6]  # [intra][bin]


def context_groups() -> dict[str, slice]:
    """Where each field of `Contexts` lies in a flat array of them."""
    size = dtype_of(Context).itemsize
    fields = {name: getattr(Contexts, name) for name in inspect.get_annotations(Contexts)}
    return {
        name: slice(f.offset // size, (f.offset + f.size) // size) for name, f in fields.items()
    }


@functools.cache
def starting_contexts(start: Start) -> np.ndarray:
    """Clause 3.1. An array of every `Context`."""
    groups = context_groups()
    chances = np.full(max(group.stop for group in groups.values()), 128, np.uint16)
    for version in STARTS_FILES:
        for name, trained in trained_starts(version).get(start.name.lower(), {}).items():
            chances[groups[name]] = trained
    contexts = np.zeros(len(chances), dtype_of(Context))
    contexts["fast"] = contexts["slow"] = chances << (PROBABILITY_BITS - 8)
    return contexts


@functools.cache
def trained_starts(version: int) -> dict[str, dict[str, list[int]]]:
    """Chances of 256, by start and by group, for the groups that a format version added."""
    return json.loads(Path(__file__).with_name(STARTS_FILES[version]).read_bytes())
