from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from sample_files import SHARED, needs_footage, read_clip
from svmc.common.video import FieldOrder, VideoFormat
from svmc.encoder.analysis import combing
from svmc.encoder.analysis.combing import FRAMES_EXAMINED, ApparentScan, detect
from svmc.encoder.settings import Settings
from svmc.lab.footage import generate

INTERLACED = (ApparentScan.TOP_FIRST, ApparentScan.BOTTOM_FIRST, ApparentScan.COMBED)


def choose_field_order(frames, format, settings):
    _, scan = combing.read_opening(iter(frames), format, settings)
    return combing.choose_field_order(scan, format, settings)


def flagged(order):
    return VideoFormat(width=240, height=160, field_order=FieldOrder(order))


@cache
def filmed(order, scene="pan"):
    return list(generate(flagged(order), FRAMES_EXAMINED, scene, noise=1.5))


@pytest.mark.parametrize("scene", ["pan", "still"])
@pytest.mark.parametrize("truth", ["tff", "bff"])
@pytest.mark.parametrize("flag", ["progressive", "tff", "bff"])
def test_combing_overrules_a_wrong_flag_aloud(scene, truth, flag):
    format, settings, line = choose_field_order(filmed(truth, scene), flagged(flag), Settings())
    assert (format, settings) == (flagged(truth), Settings())
    assert (line is None) == (flag == truth)


def test_progressive_pictures_keep_an_interlaced_flag_without_its_tools():
    frames, flag = filmed("progressive"), flagged("bff")
    assert choose_field_order(frames, flag, Settings())[:2] == (flag, Settings())  # frames switch
    old = Settings(disable=frozenset({"gmc"}), format_version=1)
    format, settings, line = choose_field_order(frames, flag, old)
    assert (format, settings.disable) == (flag, {"gmc", "field", "svmc"})
    assert "without combing" in line
    insisted = Settings(enable=frozenset({"field"}))
    assert choose_field_order(frames, flag, insisted) == (flag, insisted, None)


def test_a_still_picture_leaves_either_flag_alone():
    frames = filmed("progressive")[:1] * FRAMES_EXAMINED
    for flag in (flagged("progressive"), flagged("bff")):
        assert choose_field_order(frames, flag, Settings()) == (flag, Settings(), None)


def test_one_frame_shows_combing_but_not_its_order():
    frames = filmed("bff")[:1]
    assert choose_field_order(frames, flagged("bff"), Settings())[2] is None
    format, _, line = choose_field_order(frames, flagged("progressive"), Settings())
    assert format.interlaced and "by guess" in line


def test_depth_makes_no_difference():
    deep = [frame.planes[0].astype(np.uint16) << 2 for frame in filmed("bff")]
    assert detect(deep, 10) is ApparentScan.BOTTOM_FIRST


def screens():
    rng = np.random.default_rng(0)
    y, x = np.mgrid[:300, :800]
    text = (rng.random((300, 800)) < 0.3) & (y % 14 < 9)
    pages = {"stripes": y % 2, "dither": (x + y) % 2, "rules": y % 4 == 0, "text": text}
    for name, page in pages.items():
        for step in (0, 1, 2, 5):
            lumas = [np.roll(page, n * step, (0, 1)).astype(np.uint8) * 200 for n in range(8)]
            yield pytest.param(lumas, id=f"{name}-{step}")
    yield pytest.param(list(rng.integers(0, 256, (8, 120, 160), np.uint8)), id="noise")


@pytest.mark.parametrize("lumas", list(screens()))
def test_screen_content_raises_no_alarm(lumas):
    assert detect(lumas) not in INTERLACED
    assert detect(lumas[:1]) not in INTERLACED


@pytest.mark.parametrize("shape", [(1, 1), (25, 1), (26, 5), (40, 9), (3, 500)])
@pytest.mark.parametrize("count", [1, 3])
def test_tiny_pictures_are_not_judged(shape, count):
    lumas = np.random.default_rng(0).integers(0, 256, (count, *shape), np.uint8)
    assert detect(list(lumas)) is ApparentScan.UNKNOWN


@needs_footage
@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("clips/bus_480i.264", "tff"),
        ("clips/mobile_480i.264", "tff"),
        ("clips/calendar_576i.mkv", "tff"),
        ("odd/bff_field_pictures_576i.ts", "bff"),
        ("clips/screen_768p.264", "progressive"),
        ("clips/mobile_cif.264", "progressive"),
        ("clips/flower_cif.264", "progressive"),
        ("clips/container_cif.mp4", "progressive"),
    ],
)
def test_real_clips_flagged_progressive(name, truth):
    format, frames, _ = read_clip(SHARED / name, FRAMES_EXAMINED)
    format = replace(format, field_order=FieldOrder.PROGRESSIVE)
    assert choose_field_order(frames, format, Settings())[0].field_order.value == truth
    low_delay = choose_field_order(frames[:1], format, Settings())[0]
    assert low_delay.interlaced == (truth != "progressive")
