"""The sums that ALF filters are solved from, gathered band by band after deblocking."""

from typing import Annotated

from ....common.dsp.alf import ALF_TAPS, CLASSES, MOST_TAPS, classify_squares, filter_input
from ....common.dsp.blocks import Samples
from ....common.picture.alf import (
    WINDOW_AREA,
    WINDOW_STRIDE,
    difference_limit,
    load_window,
    tile_counts,
    tile_size,
    window_tile,
)
from ....common.picture.bands import TILE, tile_mark
from ....common.picture.state import Picture, sample_at
from ....jit.language import I16, U8, Ptr, Record, inline, kernel, local_array
from ....jit.vectors import LANES, dot_pairs, load, splat, store, total
from .job import AlfJob

SIDE = MOST_TAPS + 1  # the taps' inputs, and the error that they should explain
ENTRIES = SIDE * SIDE
_BATCH = 256  # samples; their products sum to less than 2^30
CHROMA_SHARE = 4  # luma measures this many times as many tiles, for its many filters


class Totals(Record):
    """Whole numbers, so that the order in which threads add to them changes nothing."""

    sums: Annotated[Ptr[int], CLASSES * ENTRIES]  # only entries with row <= column are kept
    samples: int


class SampleBatch(Record):
    """Samples of one class, which wait until there are enough for long vectors."""

    inputs: Annotated[Ptr[I16], SIDE * _BATCH]
    count: int


@kernel
def add_batch(sums: Ptr[int], batch: SampleBatch) -> None:
    for at in range(batch.count, _BATCH, 8):
        for one in range(SIDE):
            store(batch.inputs + (one * _BATCH + at), splat(0, 8))
    for one in range(MOST_TAPS):
        for other in range(one, SIDE):
            products = dot_pairs(splat(0, LANES), splat(0, LANES))
            left, right = batch.inputs + one * _BATCH, batch.inputs + other * _BATCH
            for at in range(0, _BATCH, LANES):
                products += dot_pairs(load(left + at, LANES), load(right + at, LANES))
            sums[one * SIDE + other] += total(products)
    batch.count = 0


@inline
def _add_run(
    sums: Ptr[int],
    batch: SampleBatch,
    wanted: Samples,
    decoded: Samples,
    limit: int,
    alf_clipping: bool,
) -> None:
    """Eight samples of a row."""
    centre = load(decoded, 8)
    inputs = batch.inputs + batch.count
    for tap in range(MOST_TAPS):
        both = centre * 2  # a tap that the stream lacks sees no difference, and so stays 0
        if alf_clipping or tap < ALF_TAPS:
            both = filter_input(
                decoded, WINDOW_STRIDE, tap, centre - limit, centre + limit, alf_clipping
            )
        store(inputs + tap * _BATCH, both - centre * 2)
    store(inputs + MOST_TAPS * _BATCH, load(wanted, 8) - centre)
    batch.count += 8
    if batch.count == _BATCH:
        add_batch(sums, batch)


@inline
def _measure_tile(
    totals: Totals,
    batches: Ptr[SampleBatch],
    picture: Picture,
    job: AlfJob,
    index: int,
    column: int,
    row: int,
) -> None:
    source = job.goal.source[index]
    window = local_array(I16, WINDOW_AREA)
    classes = local_array(U8, 8)
    load_window(window, picture, index, column, row)
    width, height = tile_size(source, column, row)
    limit = difference_limit(picture, job.clip_index)
    spacing = 8 // job.sampled_rows
    for top in range(0, height - 7, 8):
        decoded = window_tile(window) + top * WINDOW_STRIDE
        wanted = sample_at(source, column * TILE, row * TILE + top)
        if index == 0:
            classify_squares(classes, decoded, WINDOW_STRIDE, width, picture.tools.depth)
        for x in range(0, width - 7, 8):
            texture = 0 if index else classes[x >> 3]
            # This varies from square to square, so that each row is as likely to be taken.
            first_row = ((x + 3 * top) >> 3) % spacing
            for y in range(first_row, 8, spacing):
                _add_run(
                    totals.sums + texture * ENTRIES,
                    batches[texture],
                    wanted + (y * source.stride + x),
                    decoded + (y * WINDOW_STRIDE + x),
                    limit,
                    picture.tools.alf_clipping,
                )
            totals.samples += 8 * job.sampled_rows


@kernel
def measure_bands(totals: Ptr[Totals], picture: Picture, job: AlfJob, first: int, end: int) -> None:
    """Add to each plane's totals."""
    batches = local_array(SampleBatch, CLASSES)
    for texture in range(CLASSES):
        batches[texture].count = 0
    for index in range(picture.tools.plane_count):
        across, down = tile_counts(picture.planes[index])
        wanted = max(job.sampled_tiles // CHROMA_SHARE, 1) if index else job.sampled_tiles
        step = max(across * down // wanted, 1)
        for row in range(tile_mark(picture, index, first), tile_mark(picture, index, end)):
            for column in range(row % step, across, step):
                _measure_tile(totals[index], batches, picture, job, index, column, row)
        for texture in range(CLASSES):
            if batches[texture].count:
                add_batch(totals[index].sums + texture * ENTRIES, batches[texture])
