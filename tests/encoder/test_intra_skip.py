"""The score map against the paper's definition, and what the skip and its guard do."""

from fractions import Fraction

import numpy as np
import pytest
from streams import drifting_frames
from svmc.common.picture.state import Mode, Picture, TemporalMotion
from svmc.common.video import FieldOrder, Frame, VideoFormat
from svmc.encoder.search.effort import IntraBlocks
from svmc.encoder.settings import Settings
from svmc.encoder.tools.intra_skip import intra_scores
from svmc.jit.language import dtype_of, pointer
from svmc.lab.papers.clips import Clip
from svmc.lab.papers.intra_skip import (
    GUARDED,
    NO_INTRA,
    NORMAL,
    PAPER,
    inter_error,
    method_settings,
    scores_and_choices,
    skipped_share,
)
from svmc.lab.papers.runs import run_codec

VIDEO = VideoFormat(width=128, height=96)


def nearest(value):
    return int(abs(value) + Fraction(1, 2)) * (1 if value > 0 else -1)


def plain_scores(temporal_motion, distance, field):
    """PV = −(i−j)/(j−k) · MV, sample by sample."""
    high = 8 >> field
    marked = np.zeros((len(temporal_motion) * high, temporal_motion.shape[1] * 8), bool)
    for (row, column), stored in np.ndenumerate(temporal_motion):
        if stored["distance"]:
            factor = Fraction(-distance, int(stored["distance"]))
            left = column * 8 + nearest(Fraction(nearest(factor * int(stored["x"])), 16))
            top = row * high + nearest(Fraction(nearest(factor * int(stored["y"]) / 2**field), 16))
            marked[max(top, 0) : max(top + high, 0), max(left, 0) : max(left + 8, 0)] = True
    return marked.reshape(-1, 8, temporal_motion.shape[1], 8).sum(axis=(1, 3))


@pytest.mark.parametrize("field", [False, True])
@pytest.mark.parametrize("distance", [1, 2, 6, -4])
def test_scores_are_the_samples_that_projected_blocks_land_on(distance, field):
    rng = np.random.default_rng(distance + 10)
    temporal_motion = np.zeros((8, 9), dtype_of(TemporalMotion))
    temporal_motion["x"], temporal_motion["y"] = rng.integers(-300, 300, (2, 8, 9))
    temporal_motion["x"][0, :2] = -30000, 30000
    temporal_motion["distance"] = rng.choice([0, 2, 2, 4, -2], (8, 9))
    picture = Picture(
        columns=9, rows=8 >> field, is_field=field, collocated=pointer(temporal_motion)
    )
    assert np.array_equal(
        intra_scores(picture, distance), plain_scores(temporal_motion, distance, field)
    )


def test_steady_motion_skips_most_searches_but_not_after_an_intra_picture():
    frames = drifting_frames(VIDEO, 12)
    shares = {
        method: skipped_share(run_codec(Clip("", VIDEO, frames), method_settings(method)))
        for method in (NORMAL, PAPER, NO_INTRA)
    }
    assert shares[NORMAL] == 0 and 70 < shares[PAPER] < shares[NO_INTRA] == 100
    assert skipped_share(run_codec(Clip("", VIDEO, frames[:2]), method_settings(PAPER))) == 0


def test_the_plotted_scores_are_those_that_the_encoder_went_by():
    run = run_codec(Clip("", VIDEO, drifting_frames(VIDEO, 6)), method_settings(PAPER))
    scores, is_intra = scores_and_choices(run)
    assert 256 * (scores > 200).sum() == run.counters["intra_skipped"] > 0
    assert not is_intra[scores > 200].any()


def test_the_inter_error_is_what_motion_does_not_explain():
    rng = np.random.default_rng(0)
    texture = rng.integers(20, 235, (96, 128))
    moved = np.pad(texture, ((2, 0), (3, 0)), mode="edge")[:96, :128]
    noisy = moved + rng.choice([-6, -2, 2, 6], moved.shape)
    grey = np.full((48, 64), 128, np.uint8)
    frames = [Frame((y.astype(np.uint8), grey, grey), n) for n, y in enumerate((texture, noisy))]
    run = run_codec(Clip("", VIDEO, frames), method_settings(NO_INTRA, 0), keep_frames=True)
    assert inter_error(run) == pytest.approx((4, 4), rel=0.05)


@pytest.mark.parametrize("intra_blocks", IntraBlocks)
def test_which_parts_of_a_macroblock_may_be_intra(intra_blocks):
    first, second = drifting_frames(VIDEO, 2)
    luma = second.planes[0].copy()
    rows, columns = np.indices(luma.shape)
    # On the left, bands of stripes that cross, so that quarters want directions of their own.
    stripes = np.where(rows % 32 >= 24, rows * 97, 128)
    stripes = np.where(columns % 32 >= 24, columns * 97, stripes) % 256
    luma[:, :64] = stripes[:, :64]
    luma[:, 88:96] = stripes[:, 88:96]  # half of each macroblock
    clip = Clip("", VIDEO, [first, Frame((luma, *second.planes[1:]), 1)])
    run = run_codec(clip, method_settings(NORMAL, intra_blocks=intra_blocks))
    blocks = run.inter_pictures[0].blocks
    intra = blocks[blocks["mode"] == Mode.INTRA]
    areas = np.bincount(intra["y"] // 16 * 8 + intra["x"] // 16, intra["width"] * intra["height"])
    assert (areas % 256).any() == (intra_blocks is IntraBlocks.ANY)
    assert (intra["width"] == 8).any() == (intra_blocks is not IntraBlocks.WHOLE)


def test_the_guard_finds_intra_after_a_cut():
    frames = drifting_frames(VIDEO, 4)
    ramps = (np.indices(shape)[1].astype(np.uint8) * 2 for shape in VIDEO.plane_shapes)
    clip = Clip("", VIDEO, [*frames, Frame(tuple(ramps), 4)])
    normal, paper, guarded = (
        run_codec(clip, method_settings(method)).frame_bits[-1]
        for method in (NORMAL, PAPER, GUARDED)
    )
    assert guarded < 1.1 * normal < 0.7 * paper


@pytest.mark.parametrize("structure", ["frame", "field"])
def test_it_works_in_b_pictures_of_interlaced_video(structure):
    video = VideoFormat(width=128, height=96, field_order=FieldOrder.TOP_FIRST)
    clip = Clip("", video, drifting_frames(video, 9))
    settings = Settings(qp=14, enable=frozenset({"intra-skip"}), structure=structure, bframes=3)
    run = run_codec(clip, settings)
    assert run.counters["intra_skipped"] > 0 and run.psnr > 40
