"""The experiments on motion tables and on GMC+CR, on small generated footage."""

from fractions import Fraction

import numpy as np
import pytest
from svmc.common.errors import InputError
from svmc.common.video import VideoFormat
from svmc.encoder.tools.tables import builders
from svmc.lab.footage import generate
from svmc.lab.papers import gmc_cr, motion_table
from svmc.lab.papers.clips import Clip, middle_of


def footage(width, height, frames, rate=30):
    video = VideoFormat(width=width, height=height, frame_rate=Fraction(rate))
    return Clip("zoom", video, list(generate(video, frames, "zoom", noise=1)))


@pytest.fixture(autouse=True)
def few_generations(monkeypatch):
    monkeypatch.setattr(builders, "GENERATIONS", 10)


def test_each_builder_is_no_worse_than_the_one_before():
    findings = motion_table.run([footage(96, 64, 4)], print)
    by_size, *_, codec = findings.tables
    assert [row[0] for row in by_size.rows[1:]] == [str(8 << n) for n in range(8)]
    for row in by_size.rows[1:]:
        regulation, narrowed, freq, est = (float(cell.split()[0]) for cell in row[1:5])
        assert est <= freq < regulation and narrowed <= regulation
    assert all(abs(float(cell)) < 30 for cell in codec.rows[1][1:])
    assert [plot.title[:8] for plot in findings.plots] == [f"Figure {n}" for n in (2, 3, 4, 5)]


def test_the_pictured_prediction_has_the_error_of_its_table():
    outcome = motion_table.measure(footage(64, 48, 2), print)
    for name in ("Regulation", "Est"):
        table = outcome.tables[name][0]
        predicted = np.floor(motion_table.predicted_frame(outcome, table) + 0.5)
        assert np.square(predicted - outcome.lumas[1]).sum() == table.error


def test_a_clip_without_a_whole_block_is_refused():
    with pytest.raises(InputError, match="too small"):
        motion_table.run([footage(6, 6, 2)], print)


def test_the_middle_of_a_clip_keeps_its_chroma_in_place():
    clip = footage(64, 48, 1)
    luma, blue, _ = middle_of(clip, 32, 100).frames[0].planes
    assert np.array_equal(luma, clip.frames[0].planes[0][:, 16:48])
    assert np.array_equal(blue, clip.frames[0].planes[1][:, 8:24])


def test_cr_moves_quality_from_the_background_to_the_foreground(monkeypatch):
    monkeypatch.setattr(gmc_cr, "RATES", {15: (128,)})
    curves = gmc_cr.measure(footage(176, 112, 6, rate=15), 15, print, warp_tile_log=3)
    plain, skipping, bounded = (curves.at(m, 128) for m in (gmc_cr.GMC, gmc_cr.CR, gmc_cr.BOUNDED))
    assert 0.1 < curves.foreground.mean() < 0.9
    assert skipping["Foreground"] > plain["Foreground"]
    assert skipping["Picture"] < bounded["Picture"] < plain["Picture"]
    assert np.isclose(skipping["CR %"], 100 * (1 - curves.foreground.mean()))


def test_a_rate_out_of_reach_is_left_blank_and_gets_no_verdict():
    findings = gmc_cr.run([footage(20, 18, 2)], print)
    assert findings.tables[0].rows[-1][:4] == [gmc_cr.BOUNDED, "15", "512", ""]
    assert not any("15 frames/s" in claim.text for claim in findings.measured_claims)
