"""Reduces a unit to the few colours that are worth their bits."""

from typing import Annotated

from ....common.dsp.blocks import Samples, copy_block, fill
from ....common.picture.block_copy import is_copy
from ....common.picture.intra import unit_samples
from ....common.picture.residual import CODED_AREA, KEEP, PALETTE
from ....common.picture.state import Cell, Mode, Unit
from ....common.picture.tree import levels_of, unit_of
from ....common.syntax.block.blocks import coded_context
from ....common.syntax.block.palette import code_palette
from ....common.syntax.coder import BIT, bit_cost
from ....common.syntax.coding import RECENT_COLOURS
from ....jit.language import I16, Ptr, Record, assign, inline, kernel, local, local_array
from ..state import Search, plane_weight
from .target import TargetUnit, kind_bits

MOST_COLOURS = 64  # a unit with more is a photograph's
COLOUR_BITS, RUN_BITS = 6, 4  # that a colour costs, and each patch of it
NEW_BITS = 6  # that it costs more if it is not a recent one


class Patch(Record):
    """A unit's source and prediction."""

    source: Samples
    stride: int
    prediction: Samples
    prediction_stride: int
    width: int
    height: int
    rd_lambda: float  # of a bit, in squared error
    slack: int  # a prediction whose squared error is below this is kept; 0: none is
    recent: Samples


class ColourHistogram(Record):
    count: int
    colours: Annotated[Ptr[I16], MOST_COLOURS]
    samples: Annotated[Ptr[I16], MOST_COLOURS]
    runs: Annotated[Ptr[I16], MOST_COLOURS]  # samples unlike those left of and above them
    mapped: Annotated[Ptr[I16], MOST_COLOURS]  # what each becomes


@inline
def _take_census(census: ColourHistogram, patch: Patch, indices: Samples) -> bool:
    index_of = local_array(I16, 1024)
    fill(index_of, 1024, KEEP)
    census.count = 0
    for y in range(patch.height):
        for x in range(patch.width):
            colour, at = patch.source[y * patch.stride + x], indices + (y * patch.width + x)
            miss = colour - patch.prediction[y * patch.prediction_stride + x]
            if miss * miss < patch.slack:
                at[0] = KEEP
                continue
            if index_of[colour] == KEEP:
                if census.count == MOST_COLOURS:
                    return False
                new = index_of[colour] = census.count
                census.colours[new], census.samples[new], census.runs[new] = colour, 0, 0
                census.count += 1
            index = at[0] = index_of[colour]
            census.samples[index] += 1
            follows = (x > 0 and at[-1] == index) or (y > 0 and at[-patch.width] == index)
            census.runs[index] += not follows
    return True


@inline
def _nearest(colour: int, others: Samples, count: int) -> tuple[int, int]:
    """And its squared distance."""
    best, least = 0, 1 << 30
    for index in range(count):
        gap = others[index] - colour
        if others[index] != KEEP and gap * gap < least:
            best, least = others[index], gap * gap
    return best, least


@inline
def _merge_colours(census: ColourHistogram, patch: Patch) -> None:
    """From the commonest down, each joins one that stays, takes a recent one, or stays itself."""
    kept, count = local_array(I16, MOST_COLOURS), 0
    for _ in range(census.count):
        index = 0
        for other in range(census.count):
            index = other if census.samples[other] > census.samples[index] else index
        colour, samples = census.colours[index], census.samples[index]
        near, distance = _nearest(colour, kept, count)
        if samples * distance > patch.rd_lambda * (COLOUR_BITS + RUN_BITS * census.runs[index]):
            near, distance = _nearest(colour, patch.recent, RECENT_COLOURS)
            near = kept[count] = colour if samples * distance > patch.rd_lambda * NEW_BITS else near
            count += 1
        census.mapped[index], census.samples[index] = near, 0


@kernel
def choose_colours(levels: Samples, patch: Patch) -> tuple[bool, int]:
    """Whether there are few enough; and how they change the prediction's squared error."""
    census, change = local(ColourHistogram), 0
    if not _take_census(census, patch, levels):
        return False, 0
    _merge_colours(census, patch)
    for y in range(patch.height):
        for x in range(patch.width):
            at, true = levels + (y * patch.width + x), patch.source[y * patch.stride + x]
            if at[0] != KEEP:
                at[0] = census.mapped[at[0]]
                before = true - patch.prediction[y * patch.prediction_stride + x]
                change += (true - at[0]) * (true - at[0]) - before * before
    return True, change


@kernel
def try_palette(search: Search, cell: Cell, target: TargetUnit, least: float) -> float:
    """Make the unit a palette if that costs less than `least`, which is as `try_unit` gives it."""
    coding, layout, place, patch = search.coding, target.layout, target.place, local(Patch)
    unit = local(Unit)
    levels = local_array(I16, CODED_AREA)
    weight = plane_weight(search, layout.plane)
    patch.source, patch.stride = unit_samples(
        search.inputs.source[layout.plane], place.x, place.y, layout.field, target.parity
    )
    patch.prediction, patch.prediction_stride = target.prediction, target.stride
    patch.width, patch.height = 1 << place.log_width, 1 << place.log_height
    patch.rd_lambda = 0.0 if coding.picture.tools.lossless else search.lambdas.rd * BIT / weight
    patch.recent = coding.recent.colours + layout.plane * RECENT_COLOURS
    context = coded_context(coding, cell, layout, target.index, target.previous)
    for keeping in range(
        1 + (cell.motion.mode != Mode.INTRA or is_copy(search.scratch[0].block.modes))
    ):
        patch.slack = keeping * (1 + int(patch.rd_lambda))
        few, change = choose_colours(levels, patch)
        if few and change * weight < least:
            kind_bits(search, cell, target, PALETTE)
            code_palette(coding, layout.plane, place, unit, levels)
            cost = change * weight + search.lambdas.rd * (coding.coder.bits + bit_cost(context, 1))
            if cost < least:
                unit.kind, least = PALETTE, cost
                assign(unit_of(search.scratch[0].block, layout.plane, target.index), unit)
                copy_block(
                    levels_of(search.scratch[0].block, layout, target.index),
                    0,
                    levels,
                    0,
                    unit.count,
                    1,
                )
    return least
