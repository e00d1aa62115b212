"""Rate control, judged by the files that it writes."""

import io
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from svmc.common.buffers.frames import FrameBuffer
from svmc.common.stream.buffer_model import check_buffer
from svmc.common.stream.container import pack_frame
from svmc.common.video import FieldOrder, Frame, VideoFormat
from svmc.decoder.reader import Reader
from svmc.encoder.coding.frame import FrameEncoder
from svmc.encoder.rate import curves, model
from svmc.encoder.sequence import SequenceEncoder
from svmc.encoder.settings import Settings
from svmc.encoder.stream import FileEncoder
from svmc.lab.footage import generate
from svmc.lab.metrics import mean_squared_errors, psnr

VIDEO = VideoFormat(width=96, height=64, frame_rate=Fraction(15))
TEN_SECONDS = 150
RATE = 40_000
FAST = {"preset": "fast", "threads": 1, "bframes": 15}


@cache
def scene(name):
    if name == "black":
        levels = zip(VIDEO.plane_shapes, (16, 128, 128), strict=True)
        return [tuple(np.full(shape, level, np.uint8) for shape, level in levels)] * TEN_SECONDS
    if name == "noise":
        random = np.random.default_rng(1)
        return [
            tuple(random.integers(0, 256, shape, np.uint8) for shape in VIDEO.plane_shapes)
            for _ in range(20)
        ]
    return [frame.planes for frame in generate(VIDEO, TEN_SECONDS, name, noise=2)]


def clip(**lengths):
    """Scenes cut together."""
    pictures = [planes for name, length in lengths.items() for planes in scene(name)[:length]]
    return [Frame(planes, number) for number, planes in enumerate(pictures)]


class Encode(NamedTuple):
    data: bytes
    bitrate: float
    warnings: tuple
    recon: list
    records: list


def encode(frames, video=VIDEO, first_pass=None, **settings):
    file, recon = io.BytesIO(), []
    encoder = FileEncoder(
        file,
        video,
        Settings(**FAST | settings),
        write_recon=recon.append,
        first_pass=first_pass,
        keep_records=True,
    )
    with closing(encoder):
        for frame in frames:
            encoder.push(frame)
        encoder.finish()
    summary = encoder.summary()
    return Encode(file.getvalue(), summary.bitrate, summary.warnings, recon, encoder.records)


def qualities(frames, result):
    return [psnr(mean_squared_errors(*pair)) for pair in zip(frames, result.recon, strict=True)]


def underflows(frames, max_rate, buffer_size, video=VIDEO, **settings):
    with closing(SequenceEncoder(video, Settings(**FAST | settings))) as encoder:
        results = [result for frame in frames for result in encoder.push(frame)] + encoder.flush()
    sizes = [len(pack_frame(result.coded)) for result in results]
    assert len(sizes) == len(frames)
    return check_buffer(sizes, max_rate, buffer_size, video.frame_rate).underflows


@pytest.mark.parametrize(
    "settings",
    [
        {"bframes": None},
        {"keyint": 23},
        {"keyint": 140},
        {"keyint": 1, "bitrate": 4 * RATE},
        {"bframes": 0},
        {"bframes": 0, "keyint": 40},
        {"bitrate": RATE // 4},
        {"maxrate": RATE, "bufsize": RATE // 2},
    ],
    ids=str,
)
def test_one_pass_is_within_5_percent(settings):
    settings = {"bitrate": RATE} | settings
    result = encode(clip(pan=TEN_SECONDS), **settings)
    assert result.bitrate == pytest.approx(settings["bitrate"], rel=0.05)
    assert result.warnings == ()


@pytest.mark.parametrize("bframes", [0, 15])
def test_two_passes_are_within_2_percent_at_a_steadier_level(bframes):
    frames = clip(still=60, black=30, zoom=60)
    first = encode(frames, bitrate=RATE, bframes=bframes)
    second = encode(frames, first_pass=first.records, bitrate=RATE, bframes=bframes)
    assert second.bitrate == pytest.approx(RATE, rel=0.02)
    spreads = [np.std([record.level for record in result.records]) for result in (first, second)]
    assert spreads[1] < spreads[0] / 2


@pytest.mark.parametrize("error", [1 / 3, 3])
def test_the_model_learns_its_scale(error, monkeypatch):
    monkeypatch.setattr(model, "_BLOCK_CURVES", model._BLOCK_CURVES * error)
    result = encode(clip(pan=TEN_SECONDS), bitrate=RATE)
    assert result.bitrate == pytest.approx(RATE, rel=0.05)
    # The levels spread by 1.2 under the true model, and by about 2 when it starts three times
    # too high. So a rise of `BLOCK_BITS` shows here first.
    assert np.std([record.level for record in result.records]) < 2.1


def test_little_is_lost_against_crf():
    frames = clip(pan=TEN_SECONDS)
    steady = encode(frames, crf=26)
    aimed = encode(frames, bitrate=round(steady.bitrate))
    assert np.mean(qualities(frames, aimed)) > np.mean(qualities(frames, steady)) - 0.4


def test_the_rate_goes_by_timestamps():
    frames = [replace(f, timestamp=2 * f.timestamp) for f in clip(pan=TEN_SECONDS // 2)]
    assert 8 * len(encode(frames, bitrate=RATE).data) == pytest.approx(10 * RATE, rel=0.05)


@pytest.mark.parametrize("bframes", [0, 15])
def test_quality_holds_after_black_frames(bframes):
    plain, late = clip(pan=100), clip(black=50, pan=100)
    usual = qualities(plain, encode(plain, bitrate=RATE, bframes=bframes))
    result = encode(late, bitrate=RATE, bframes=bframes)
    assert min(qualities(late, result)[50:]) > min(usual) - 0.5
    assert result.bitrate == pytest.approx(RATE, rel=0.05)


@pytest.mark.parametrize(
    "settings",
    [
        {"crf": 10, "bufsize": RATE},
        {"crf": 10, "bufsize": RATE // 10},
        {"crf": 10, "bufsize": RATE // 10, "bframes": 0},
        {"bitrate": RATE, "bufsize": RATE // 4, "keyint": 11},
    ],
    ids=str,
)
def test_the_buffer_holds_where_it_would_otherwise_break(settings):
    frames, size = clip(black=12, noise=10, pan=30), settings["bufsize"]
    assert underflows(frames, RATE, size, **settings | {"bufsize": None})
    assert not underflows(frames, RATE, size, **settings, maxrate=RATE)


def test_the_buffer_holds_for_field_pictures():
    video = replace(VIDEO, field_order=FieldOrder.TOP_FIRST)
    limit = {"maxrate": RATE, "bufsize": RATE // 5, "crf": 10, "structure": "field"}
    assert not underflows(clip(pan=20, noise=10), RATE, RATE // 5, video, **limit)


def test_a_roomy_buffer_changes_no_picture():
    frames = clip(pan=40)
    free, limited = encode(frames, crf=30), encode(frames, crf=30, maxrate=10**7, bufsize=10**7)
    assert qualities(frames, free) == qualities(frames, limited)


@pytest.mark.parametrize("bframes", [0, 15])
def test_frames_coded_twice_decode_and_do_not_depend_on_threads(bframes, monkeypatch):
    tries, real = [], FrameEncoder.encode
    monkeypatch.setattr(FrameEncoder, "encode", lambda *given: tries.append(1) or real(*given))
    frames = clip(pan=20, noise=10, zoom=30)
    settings = {"bitrate": RATE, "maxrate": RATE, "bufsize": RATE // 10, "bframes": bframes}
    alone = encode(frames, **settings)
    assert len(tries) > len(frames)
    assert all(encode(frames, **settings, threads=n).data == alone.data for n in (2, 5))
    with Reader(io.BytesIO(alone.data)) as reader:
        for decoded, recon in zip(reader, alone.recon, strict=True):
            assert not mean_squared_errors(decoded, recon).any()


def test_low_delay_gives_each_frame_at_once():
    settings = Settings(bframes=0, bitrate=RATE, maxrate=RATE, bufsize=RATE // 8, preset="fast")
    with closing(SequenceEncoder(VIDEO, settings)) as encoder:
        for number, frame in enumerate(clip(pan=10, noise=5)):
            assert [result.coded.number for result in encoder.push(frame)] == [number]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"bitrate": 100}, "even the lowest quality takes more"),
        ({"bitrate": 10**9}, "even the highest quality takes less"),
        ({"maxrate": 100, "bufsize": 100}, "the buffer runs dry at 20 of 20 frames"),
    ],
)
def test_what_cannot_be_reached_gives_one_warning(settings, words):
    result = encode(clip(pan=20), **settings)
    assert [words in line for line in result.warnings] == [True]
    assert len(result.recon) == 20


@pytest.mark.parametrize(
    ("scenes", "settings", "words"),
    [
        ({"noise": 20, "black": 100}, {}, "the last part is too simple"),
        ({"noise": 20, "black": 100}, {"bframes": 0}, "the last part is too simple"),
        ({"noise": 20, "black": 100}, {"maxrate": 10**6, "bufsize": 10**5}, "is too simple"),
        ({"black": 60}, {}, "even the highest quality takes less"),
        ({"black": 50, "noise": 10}, {"maxrate": RATE, "bufsize": RATE}, "held it down"),
    ],
    ids=str,
)
def test_a_shortfall_is_given_its_true_reason(scenes, settings, words):
    frames = clip(**scenes)
    result = encode(frames, bitrate=RATE, **settings)
    assert [words in line for line in result.warnings] == [True], result.warnings
    out_of_reach = encode(frames, crf=0).bitrate < RATE
    assert out_of_reach == ("takes less" in words)


def test_two_passes_spend_on_the_start_what_a_simple_end_cannot_use():
    frames = clip(noise=20, black=100)
    first = encode(frames, bitrate=RATE)
    second = encode(frames, first_pass=first.records, bitrate=RATE)
    assert second.bitrate == pytest.approx(RATE, rel=0.05)


def test_a_curve_is_solved_between_its_levels_and_at_its_ends():
    curve = 1000 * 2 ** (-curves.LEVELS / 6)
    assert curves.level_for(curve, curves.bits_at(curve, 17.3)) == pytest.approx(17.3)
    assert curves.level_for(curve, 2000) == curves.LOWEST
    assert curves.level_for(curve, -5) == curves.HIGHEST


def test_restarts_keep_no_pictures_alive(monkeypatch):
    made, real = [], FrameBuffer.__init__
    monkeypatch.setattr(FrameBuffer, "__init__", lambda *given: made.append(1) or real(*given))
    frames = clip(pan=TEN_SECONDS)
    encode(frames, bframes=7)
    usual = len(made)
    made.clear()
    encode(frames, bitrate=RATE, maxrate=RATE, bufsize=RATE // 10, bframes=7)
    assert len(made) < 1.5 * usual
