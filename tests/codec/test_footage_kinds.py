"""Fades, flashes, held frames, screens and grain: each tool pays on its own kind of footage."""

import io
from functools import cache

import numpy as np
import pytest
import svmc
from round_trip import check_round_trip, make_clip
from svmc.common.errors import SettingsError
from svmc.decoder.reader import Reader
from svmc.encoder.settings import Settings
from svmc.lab.footage import generate
from svmc.lab.metrics import bd_rate

VIDEO = svmc.VideoFormat(width=192, height=128)


@cache
def camera():
    return [frame.planes for frame in generate(VIDEO, 17, "pan", noise=1)]


def weighted(planes, gain, shift=0):
    luma = (planes[0] - 16.0) * gain + 16 + shift
    chroma = ((plane - 128.0) * gain + 128 for plane in planes[1:])
    return tuple(np.rint(plane).clip(0, 255).astype(np.uint8) for plane in (luma, *chroma))


CLIPS = {
    "fade": lambda: [weighted(planes, 1 - n / 18) for n, planes in enumerate(camera())],
    "flashes": lambda: [
        weighted(planes, 1, 90 * (n % 8 == 0 < n < 16)) for n, planes in enumerate(camera())
    ],
    "threes": lambda: [planes for planes in camera() for _ in range(3)],
    "text": lambda: make_clip("text", VIDEO, 3),
}


def encoded(frames, video=VIDEO, **settings):
    file, order = io.BytesIO(), video.field_order
    result = svmc.encode(
        frames, file, format=video, field_order=order, **{"preset": "fast"} | settings
    )
    return file.getvalue(), result.psnr


def curve(frames, **settings):
    points = (encoded(frames, crf=crf, tune="psnr", **settings) for crf in (22, 30, 38))
    return [(len(data), psnr) for data, psnr in points]


@pytest.mark.parametrize(
    ("clip", "tools", "least"),
    [("fade", "light", 20), ("flashes", "light,asides", 5), ("threes", "asides", 1)],
)
def test_a_tool_pays_on_its_kind(clip, tools, least):
    frames = CLIPS[clip]()
    assert bd_rate(curve(frames, disable=tools), curve(frames)) < -least


@pytest.mark.parametrize("tool", ["palette", "block-copy"])
def test_a_screen_tool_pays(tool):
    frames = CLIPS["text"]()
    alone, without = (
        encoded(frames, lossless=True, format_version=2, disable=off)[0]
        for off in ({"palette", "block-copy"} - {tool}, {"palette", "block-copy"})
    )
    assert len(alone) < 0.8 * len(without)


def test_steady_camera_footage_uses_none_of_them():
    with Reader(io.BytesIO(encoded(camera())[0])) as reader:
        pictures = [picture for frame in reader.headers() for picture in frame.header.pictures]
    assert not any(p.pred_weights or p.palette or p.block_copy for p in pictures)


def test_copies_do_not_depend_on_the_threads():
    video = svmc.VideoFormat(width=400, height=200)
    frames = make_clip("text", video, 3)
    runs = [check_round_trip(video, Settings(preset="fast", threads=n), frames) for n in (1, 9)]
    assert [result.coded for result in runs[0]] == [result.coded for result in runs[1]]


def test_the_visual_tuning_moves_error_from_flat_parts_to_busy_ones():
    rng, y = np.random.default_rng(0), np.arange(128)[:, None]
    luma = (
        (128 + rng.normal(0, 1, (128, 192)) * np.where(y < 64, 6, 30)).clip(0, 255).astype(np.uint8)
    )
    frame, errors = (luma, *camera()[0][1:]), {}
    for tune in ("psnr", "visual"):
        shown = svmc.open(io.BytesIO(encoded([frame], crf=18, tune=tune)[0]))[0].planes[0]
        errors[tune] = np.square(shown - luma.astype(int)).reshape(2, -1).mean(axis=1)
    assert errors["visual"][0] < 0.8 * errors["psnr"][0]
    assert errors["visual"][1] > 1.2 * errors["psnr"][1]


@pytest.mark.parametrize("order", ["progressive", "tff"])
@pytest.mark.parametrize("depth", [8, 10])
def test_grain_comes_back_as_strong_and_as_coarse_in_far_fewer_bytes(order, depth):
    video = svmc.VideoFormat(
        width=192, height=128, bit_depth=depth, field_order=svmc.FieldOrder(order)
    )
    rng, unit = np.random.default_rng(0), 1 << depth - 8
    white = rng.normal(0, 5 * unit, (9, 128, 193))
    grey = np.full((64, 96), 128 * unit, video.dtype)
    frames = [((110 * unit + w[:, 1:] + w[:, :-1]).astype(video.dtype), grey, grey) for w in white]
    data = encoded(frames, video, grain=True, crf=20)[0]
    assert len(data) < len(encoded(frames, video, crf=14)[0]) / 2
    grainy, clean = (
        np.array([f.planes[0] for f in svmc.open(io.BytesIO(data), grain=on)], float)
        for on in (True, False)
    )
    true = np.array([planes[0] for planes in frames], float)
    assert grainy.std() == pytest.approx(true.std(), rel=0.2) and clean.std() < true.std() / 2
    for axis, alike in enumerate((0, 0, 0.5)):  # in time, down and across
        added = grainy - clean
        assert np.mean(added * np.roll(added, 1, axis)) / added.var() == pytest.approx(
            alike, abs=0.15
        )


@pytest.mark.parametrize("other", [{"lossless": True}, {"format_version": 1}])
def test_grain_is_refused_where_it_cannot_be(other):
    with pytest.raises(SettingsError, match="grain"):
        Settings(grain=True, **other)
