"""The experiments on motion tables and on GMC+CR, on small generated footage."""

from fractions import Fraction

import numpy as np
import pytest
from svmc.common.errors import InputError
from svmc.common.video import VideoFormat
from svmc.lab.footage import generate
from svmc.lab.papers import gmc_cr, motion_table
from svmc.lab.papers.clips import Clip
from svmc.lab.papers.plots import draw


def footage(width, height, frames, rate=30):
    video = VideoFormat(width=width, height=height, frame_rate=Fraction(rate))
    return Clip("zoom", video, list(generate(video, frames, "zoom", noise=1)))


def test_each_builder_is_no_worse_than_the_one_before():
    findings = motion_table.run([footage(96, 64, 4)], print)
    by_size, _, codec = findings.tables
    assert [row[0] for row in by_size.rows[1:]] == [str(8 << n) for n in range(8)]
    for row in by_size.rows[1:]:
        regulation, narrowed, freq, est, _ = (float(cell.split()[0]) for cell in row[1:])
        assert est <= freq < regulation and narrowed <= regulation
    assert all(abs(float(cell)) < 30 for cell in codec.rows[1][1:])
    assert len(draw(findings.plots).axes[0].lines) == len(motion_table.NAMES)


def test_a_clip_without_a_whole_block_is_refused():
    with pytest.raises(InputError, match="too small"):
        motion_table.run([footage(6, 6, 2)], print)


def test_cr_moves_quality_from_the_background_to_the_foreground():
    results, foreground = gmc_cr.measure(footage(176, 112, 6, rate=15), print, warp_tile_log=3)
    plain, skipping, bounded = (results[m][0] for m in (gmc_cr.GMC, gmc_cr.CR, gmc_cr.BOUNDED))
    assert 0.1 < foreground.mean() < 0.9
    assert skipping[1] > plain[1] and skipping[0] < bounded[0] < plain[0]
    assert np.isclose(skipping[-1], 100 * (1 - foreground.mean()))


def test_a_rate_out_of_reach_is_left_blank():
    findings = gmc_cr.run([footage(20, 18, 2)], print)
    assert findings.tables[0].rows[-1][:3] == [gmc_cr.BOUNDED, "512", ""]
    assert draw(findings.plots).axes[2].images
