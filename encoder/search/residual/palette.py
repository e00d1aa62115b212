"""Reduces a unit to the few colours that are worth their bits."""

from typing import Annotated

from ....common.dsp.blocks import Samples, copy_block, fill
from ....common.picture.block_copy import is_copy
from ....common.picture.residual import CODED_AREA, KEEP, PALETTE
from ....common.picture.state import Cell, Mode, Unit
from ....common.picture.tree import levels_of, unit_of
from ....common.syntax.block.blocks import coded_context
from ....common.syntax.block.palette import code_palette
from ....common.syntax.coder import BIT, bit_cost
from ....common.syntax.coding import RECENT_COLOURS
from ....jit.language import I16, Ptr, Record, assign, inline, kernel, local, local_array
from ..state import Search, plane_weight
from .target import TargetUnit, kind_bits, samples_of

MOST_COLOURS = 64  # a unit with more is a photograph's
# That a colour costs, and each patch of it.
COLOUR_BITS = 6
RUN_BITS = 4
NEW_BITS = 6  # that it costs more if it is not a recent one


class PaletteJob(Record):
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
def _count_colours(histogram: ColourHistogram, job: PaletteJob, indices: Samples) -> bool:
    """Give each sample its colour's index, or `KEEP`. False if there are too many colours."""
    index_of = local_array(I16, 1024)
    fill(index_of, 1024, KEEP)
    histogram.count = 0
    for y in range(job.height):
        for x in range(job.width):
            colour = job.source[y * job.stride + x]
            at = indices + (y * job.width + x)
            miss = colour - job.prediction[y * job.prediction_stride + x]
            if miss * miss < job.slack:
                at[0] = KEEP
                continue
            if index_of[colour] == KEEP:
                if histogram.count == MOST_COLOURS:
                    return False
                new = histogram.count
                index_of[colour] = new
                histogram.colours[new] = colour
                histogram.samples[new] = 0
                histogram.runs[new] = 0
                histogram.count += 1
            index = index_of[colour]
            at[0] = index
            histogram.samples[index] += 1
            follows = (x > 0 and at[-1] == index) or (y > 0 and at[-job.width] == index)
            histogram.runs[index] += not follows
    return True


@inline
def _nearest(colour: int, others: Samples, count: int) -> tuple[int, int]:
    """The nearest of the other colours, and its squared distance."""
    best = 0
    least = 1 << 30
    for index in range(count):
        gap = others[index] - colour
        if others[index] != KEEP and gap * gap < least:
            best = others[index]
            least = gap * gap
    return best, least


@inline
def _merge_colours(histogram: ColourHistogram, job: PaletteJob) -> None:
    """From the commonest down, each joins one that stays, takes a recent one, or stays itself."""
    kept = local_array(I16, MOST_COLOURS)
    count = 0
    for _ in range(histogram.count):
        index = 0
        for other in range(histogram.count):
            if histogram.samples[other] > histogram.samples[index]:
                index = other
        colour = histogram.colours[index]
        samples = histogram.samples[index]
        near, distance = _nearest(colour, kept, count)
        if samples * distance > job.rd_lambda * (COLOUR_BITS + RUN_BITS * histogram.runs[index]):
            near, distance = _nearest(colour, job.recent, RECENT_COLOURS)
            if samples * distance > job.rd_lambda * NEW_BITS:
                near = colour
            kept[count] = near
            count += 1
        histogram.mapped[index] = near
        histogram.samples[index] = 0


@kernel
def choose_colours(levels: Samples, job: PaletteJob) -> tuple[bool, int]:
    """Whether there are few enough; and how they change the prediction's squared error."""
    histogram = local(ColourHistogram)
    change = 0
    if not _count_colours(histogram, job, levels):
        return False, 0
    _merge_colours(histogram, job)
    for y in range(job.height):
        for x in range(job.width):
            at = levels + (y * job.width + x)
            true = job.source[y * job.stride + x]
            if at[0] != KEEP:
                at[0] = histogram.mapped[at[0]]
                before = true - job.prediction[y * job.prediction_stride + x]
                change += (true - at[0]) * (true - at[0]) - before * before
    return True, change


@kernel
def try_palette(search: Search, cell: Cell, target: TargetUnit, least: float) -> float:
    """Make the unit a palette if that costs less than `least`, which is as `try_unit` gives it."""
    coding = search.coding
    layout = target.layout
    place = target.place
    job = local(PaletteJob)
    unit = local(Unit)
    levels = local_array(I16, CODED_AREA)
    weight = plane_weight(search, layout.plane)
    job.source, job.stride = samples_of(target, search.inputs.source[layout.plane])
    job.prediction = target.prediction
    job.prediction_stride = target.stride
    job.width, job.height = 1 << place.log_width, 1 << place.log_height
    job.rd_lambda = 0.0 if coding.picture.tools.lossless else search.lambdas.rd * BIT / weight
    job.recent = coding.recent.colours + layout.plane * RECENT_COLOURS
    context = coded_context(coding, cell, layout, target.index, target.previous)
    for keeping in range(
        1 + (cell.motion.mode != Mode.INTRA or is_copy(search.scratch[0].block.modes))
    ):
        job.slack = 1 + int(job.rd_lambda) if keeping else 0
        few, change = choose_colours(levels, job)
        if few and change * weight < least:
            kind_bits(search, cell, target, PALETTE)
            code_palette(coding, layout.plane, place, unit, levels)
            cost = change * weight + search.lambdas.rd * (coding.coder.bits + bit_cost(context, 1))
            if cost < least:
                unit.kind = PALETTE
                least = cost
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
