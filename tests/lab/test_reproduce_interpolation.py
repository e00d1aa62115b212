"""The parts of Chono's and Nakajima's experiments: rate control, and what is read off a filter."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from svmc.common.picture.motion.filter_sets import Interpolation, fixed_taps
from svmc.common.video import FieldOrder, VideoFormat
from svmc.lab.footage import generate
from svmc.lab.papers.clips import Clip
from svmc.lab.papers.maif_figures import bandwidth, gains, positions
from svmc.lab.papers.runs import run_codec
from svmc.lab.papers.svmc_rate import VirtualBuffers, activities
from svmc.lab.papers.svmc_runs import ClipOutcome, run_at, set_settings

WOVEN = VideoFormat(width=96, height=64, field_order=FieldOrder.TOP_FIRST)


def test_activity_is_that_of_the_flattest_frame_or_field_block():
    luma = np.random.default_rng(0).integers(0, 256, (16, 44)).astype(float)
    luma[8:, :8] = 7
    luma[1::2, 24:32] = 200
    assert activities(luma, (1, 3))[0, :2].tolist() == [1, 1]
    assert activities(luma, (1, 3))[0, 2] > 1000


@pytest.mark.parametrize("difficulty", [0.3, 1, 3])
def test_virtual_buffers_settle_on_the_rate_whatever_the_pictures_need(difficulty):
    buffers, sizes = VirtualBuffers(4e6, 30), []
    for number in range(60):
        intra = number % 15 == 0
        if intra:
            buffers.open_group(15)
        scales = buffers.scales(intra, 100)
        sizes.append(int(np.mean(difficulty * (4e6 if intra else 1.5e6) / scales**1.2)))
        buffers.close_picture(intra, sizes[-1], scales)
    assert sum(sizes) == pytest.approx(8e6, rel=0.005)
    assert np.std(sizes[-14:]) < 0.1 * np.mean(sizes[-14:]) < 0.05 * sizes[-15]


@pytest.mark.parametrize("bitrate", [150e3, 400e3])
def test_the_encoder_keeps_to_the_rate_and_varies_its_quantiser(bitrate):
    clip = Clip("pan", WOVEN, list(generate(WOVEN, 20, noise=2)))
    run = run_at(clip, set_settings("frame-field"), bitrate)
    assert run.bitrate == pytest.approx(bitrate, rel=0.03)
    assert len(np.unique(run.analyses[15][0].blocks["qp"])) > 1


def test_frame_seeds_give_famc_its_half_lines():
    clip = Clip("pan", WOVEN, list(generate(WOVEN, 4, "zoom")))

    def half_lines(seeds):
        settings = set_settings("svmc1", 24)
        settings = replace(settings, overrides={**settings.overrides, "frame_seeds": seeds})
        blocks = np.concatenate([each.blocks for each in run_codec(clip, settings).inter_pictures])
        return np.count_nonzero(blocks["vector"][:, 0, 1] % 1)

    assert half_lines(9) > half_lines(0)


def test_a_gain_leaves_out_what_extra_bits_bought():
    clip = Clip("none", WOVEN, [])

    def run(bits, psnr):
        return SimpleNamespace(
            clip=clip, bits=bits, errors=np.array([[255**2 / 10 ** (psnr / 10)]])
        )

    runs = {"frame-field": run(1000, 30), "mpeg2": run(1100, 31)}
    assert ClipOutcome(clip, runs, run(1210, 31)).gain("mpeg2") == pytest.approx(0.5)


def test_a_filter_is_read_for_its_gain_and_its_phase():
    bilinear, sharp = fixed_taps(Interpolation.BILINEAR), fixed_taps(Interpolation.EIGHT_TAP)
    assert gains(bilinear[8]) == pytest.approx(np.cos(np.linspace(0, np.pi / 2, 65)), abs=1e-9)
    assert bandwidth(bilinear[8]) < bandwidth(sharp[8]) < 1
    assert positions(sharp[8]) == pytest.approx([0, 0.25, 0.5, 0.75, 1])
    assert positions(sharp[4]) == pytest.approx([0, 0.125, 0.25, 0.625, 1], abs=0.01)
