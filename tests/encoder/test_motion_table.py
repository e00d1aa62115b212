"""The costs of the universal table's rows, the builders, and tables in real streams."""

from dataclasses import replace

import numpy as np
import pytest
from streams import SMALL, drifting_frames, sample
from svmc.common.buffers.frames import padded_plane, plane_record
from svmc.common.picture.motion.filter_sets import Interpolation
from svmc.common.picture.state import TABLE_ROWS
from svmc.common.video import FieldOrder, Frame
from svmc.encoder.settings import Settings
from svmc.encoder.tools.tables import builders, groups
from svmc.encoder.tools.tables.builders import BlockGroup, build_table
from svmc.encoder.tools.tables.costs import ROW_X, ROW_Y, block_errors, table_bits
from svmc.lab.papers.clips import Clip
from svmc.lab.papers.runs import paper_settings, run_codec

TOOL = frozenset({"motion-table"})


def row_of(x, y):
    return int(np.flatnonzero((2 * x == ROW_X) & (2 * y == ROW_Y))[0])


def bowls(*motions):
    """For each (x, y, blocks, steepness, least): errors that rise with the distance from x, y."""
    return np.concatenate(
        [
            np.tile(least + steepness * np.hypot(ROW_X - 2 * x, ROW_Y - 2 * y), (blocks, 1))
            for x, y, blocks, steepness, least in motions
        ]
    ).astype(np.int32)


def sliding(moves):
    """A rough texture, moved across by each of `moves` in turn."""
    texture = np.random.default_rng(2).integers(0, 256, (SMALL.height, 1024), np.uint8)
    grey = np.full(SMALL.plane_shapes[1], 128, np.uint8)
    starts = 500 + np.cumsum([0, *moves])
    frames = [Frame((texture[:, x : x + SMALL.width], grey, grey), n) for n, x in enumerate(starts)]
    return Clip("sliding", SMALL, frames)


def test_the_universal_table_is_in_the_papers_order():
    rows = np.stack([ROW_X, ROW_Y], axis=1) / 2
    assert rows[[0, 1, 3965, 3968]].tolist() == [
        [-15.5, -15.5],
        [-15.5, -15],
        [15.5, 14],
        [15.5, 15.5],
    ]


@pytest.mark.parametrize("peak", [255, 1023])
def test_block_errors_equal_a_plain_twin(peak):
    current, reference = padded_plane(96, 64), padded_plane(96, 64)
    current[:], reference[:] = np.random.default_rng(0).integers(0, 2, (2, 64, 96)) * peak
    corners = np.array([[0, 0], [24, 24], [88, 56]])
    pair = plane_record(current), plane_record(reference)
    errors = block_errors([pair], [corners], Interpolation.BILINEAR, peak)
    padded = np.pad(reference.astype(int), 16, mode="edge")
    for (left, top), found in zip(corners, errors, strict=True):
        x = 2 * (16 + left + np.arange(8)) + ROW_X[:, None, None]
        y = 2 * (16 + top + np.arange(8)[:, None]) + ROW_Y[:, None, None]
        predicted = (
            sum(padded[(y + j) // 2, (x + i) // 2] for i in (0, 1) for j in (0, 1)) + 2
        ) // 4
        expected = ((current[top : top + 8, left : left + 8] - predicted) ** 2).sum(axis=(1, 2))
        assert np.array_equal(found, expected)


@pytest.mark.parametrize("size", builders.SIZES)
def test_regulation_is_a_whole_grid_through_zero(size):
    for builder in ("regulation", "narrowed"):
        rows = build_table(BlockGroup(bowls((1, 0, 2, 9, 0))), builder, size).rows
        assert len(set(rows)) == size == len(set(ROW_X[rows])) * len(set(ROW_Y[rows]))
        assert row_of(0, 0) in rows and rows.min() >= 0 and rows.max() < TABLE_ROWS


def test_freq_takes_the_most_used_then_the_shorter_then_the_more_horizontal():
    group = BlockGroup(bowls((9, 9, 3, 9, 0), (0, 2, 2, 9, 0), (2, 0, 2, 9, 0), (3, 0, 2, 9, 0)))
    assert builders.freq(group, 2).rows.tolist() == [row_of(2, 0), row_of(9, 9)]
    assert row_of(3, 0) not in builders.freq(group, 3).rows
    assert len(builders.freq(group, 64).rows) == 4  # unused rows are left out


@pytest.mark.parametrize("least", [(10, 900), (900, 10)])
def test_est_finds_a_weight_of_either_sign(least):
    flat, detailed = least
    group = BlockGroup(bowls((0, 0, 9, 2, flat), (0.5, 0, 8, 2, flat), (8, 0, 5, 99, detailed)))
    assert row_of(8, 0) not in builders.freq(group, 2).rows
    assert row_of(8, 0) in builders.est(group, 2).rows


def test_breeding_finds_the_rare_rows_that_matter_most():
    common = [(x / 2, 0, 10, 1, 0) for x in range(20)]
    rare = [(x, 12, 1, 500, 0) for x in (-12, -4, 4, 12)]
    group = BlockGroup(bowls(*common, *rare))
    table = builders.genetic(group, 6)
    assert len(set(table.rows)) == 6
    assert set(table.rows) > {row_of(x, y) for x, y, *_ in rare}
    assert table.error < builders.freq(group, 6).error / 10
    assert len(builders.genetic(group, 64).rows) == 24


def test_greedy_without_a_lambda_equals_a_plain_twin():
    errors = np.random.default_rng(3).integers(0, 1 << 20, (60, TABLE_ROWS), np.int32)
    best, rows = errors.max(axis=1), []
    for _ in range(8):
        rows.append(np.minimum(errors, best[:, None]).sum(axis=0).argmin())
        best = np.minimum(best, errors[:, rows[-1]])
    table = builders.greedy(BlockGroup(errors), 8)
    assert table.rows.tolist() == sorted(rows) and table.error == best.sum()


@pytest.mark.parametrize("builder", ["freq", "est", "greedy"])
def test_the_automatic_size_falls_as_bits_get_dearer(builder):
    errors = np.random.default_rng(4).permutation(bowls(*((x, 0, 20, 50, 0) for x in range(8))))
    cheap, dear = (
        len(build_table(BlockGroup(errors, rd_lambda), builder, 0).rows) for rd_lambda in (1, 1e5)
    )
    assert (cheap, dear) == (8, 1)


def test_a_stray_block_escapes_rather_than_take_a_row():
    errors = bowls((1, 0, 50, 9000, 0), (-9, 4, 1, 9000, 0))
    assert len(builders.greedy(BlockGroup(errors, 100), 0).rows) == 2
    assert builders.greedy(BlockGroup(errors, 100, escape=True), 0).rows.tolist() == [row_of(1, 0)]


def test_each_8_frames_get_their_own_table_and_send_it_once():
    settings = paper_settings(30, TOOL, table_builder="freq", table_size=1, table_escape=False)
    pictures = run_codec(sliding([3] * 8 + [-2] * 8), settings).inter_pictures
    assert [p.motion_table.tolist() for p in pictures] == [[[3, 0]]] * 8 + [[[-2, 0]]] * 8
    bits = [picture.bits["motion table"] for picture in pictures]
    assert [n for n, spent in enumerate(bits) if spent > 4] == [0, 8]
    assert max(bits) < TABLE_ROWS / 10


def test_a_table_is_built_from_all_its_frames_even_without_b_pictures():
    first = run_codec(sliding([3] * 4 + [-5] * 4), paper_settings(30, TOOL)).inter_pictures[0]
    assert [3, 0] in first.motion_table.tolist() and [-5, 0] in first.motion_table.tolist()


def test_motion_beyond_the_table_escapes():
    free, bound = (
        run_codec(sliding([18, 18]), paper_settings(30, TOOL, table_escape=escape, full_range=20))
        for escape in (True, False)
    )
    reach = [abs(run.inter_pictures[0].blocks["vector"]).max() for run in (free, bound)]
    assert reach[0] >= 18 and reach[1] <= 15.5
    assert sum(free.frame_bits[1:]) < 0.6 * sum(bound.frame_bits[1:])


def test_index_bits_grow_with_the_jumps_between_rows():
    rows, steady = np.arange(64), np.repeat(np.arange(64), 4)
    jumpy = np.random.default_rng(5).permutation(steady)
    assert (
        table_bits(rows, steady, False)[1] < 2 * 256 < 5 * 256 < table_bits(rows, jumpy, False)[1]
    )


@pytest.mark.parametrize("structure", ["frame", "field"])
@pytest.mark.parametrize("escape", [True, False])
def test_tables_decode_with_b_pictures_fields_and_key_frames(structure, escape):
    video = replace(SMALL, field_order=FieldOrder.BOTTOM_FIRST)
    settings = Settings(
        keyint=11, structure=structure, enable=TOOL, overrides={"table_escape": escape}
    )
    run = run_codec(Clip("drift", video, drifting_frames(video, 14)), settings)
    assert any(len(picture.motion_table) for picture in run.inter_pictures if picture.kind == "B")
    assert run.psnr > 35


def test_the_stream_does_not_depend_on_the_threads():
    assert sample(20, enable=TOOL, threads=1).data == sample(20, enable=TOOL, threads=3).data


def test_a_large_picture_is_sampled(monkeypatch):
    counts = []

    def counting(*arguments):
        counts.append(len(errors := block_errors(*arguments)))
        return errors

    monkeypatch.setattr(groups, "block_errors", counting)
    sample(3, replace(SMALL, width=640, height=360), enable=TOOL)
    assert counts == [2 * groups.RUN * groups.RUNS_PER_FRAME]
