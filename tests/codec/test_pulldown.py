"""Telecined video: stored as film, shown as it came, or turned back into film."""

import io
from fractions import Fraction
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
import svmc
from round_trip import check_round_trip
from streams import flip, frame_packets, same_picture
from svmc.common.errors import InputError
from svmc.common.output.pulldown import woven
from svmc.decoder.reader import Reader
from svmc.encoder.settings import Settings
from svmc.lab.footage import generate

FILM = svmc.VideoFormat(width=128, height=96, frame_rate=Fraction(24000, 1001))


def video_format(order="tff"):
    rate, order = Fraction(30000, 1001), svmc.FieldOrder(order)
    return svmc.VideoFormat(width=128, height=96, frame_rate=rate, field_order=order)


@cache
def film():
    return [frame.planes for frame in generate(FILM, 48, "pan", noise=1)][::2]


def telecined(order="tff", cut=()):
    fields = [planes for n, planes in enumerate(film()) for _ in range(2 + n % 2)]
    frames = [woven(a, order == "tff", b) for a, b in zip(fields[::2], fields[1::2], strict=True)]
    kept = (planes for number, planes in enumerate(frames) if number not in cut)
    return [svmc.Frame(planes, number) for number, planes in enumerate(kept)]


def encoded(frames, format, **settings):
    file = io.BytesIO()
    result = svmc.encode(frames, file, format=format, preset="fast", tune="psnr", **settings)
    return file.getvalue(), result


@pytest.mark.parametrize("order", ["tff", "bff"])
@pytest.mark.parametrize("cut", [(), (0, 1, 13), (8, 9, 17)])
@pytest.mark.parametrize("version", [2, 3])
def test_the_same_frames_come_back_for_little_more_than_the_film(order, cut, version):
    lossless = {"lossless": True, "format_version": version}
    frames = telecined(order, cut)
    data, _ = encoded(frames, video_format(order), **lossless)
    assert all(same_picture(a, b) for a, b in zip(svmc.open(io.BytesIO(data)), frames, strict=True))
    assert len(data) < 1.08 * len(encoded(film(), FILM, **lossless)[0])


@pytest.mark.parametrize("keyint", [8, 9, 12])
def test_key_frames_keep_their_interval_and_every_seek_is_right(keyint):
    frames, settings = telecined(), Settings(preset="fast", keyint=keyint)
    results = check_round_trip(video_format(), settings, frames)
    keys = [result.coded.number for result in results if result.coded.key]
    assert max(b - a for a, b in pairwise([*keys, len(frames)])) <= keyint
    assert sum(result.lends is not None for result in results) == 12
    data, _ = encoded(frames, video_format(), keyint=keyint)
    for threads in (1, 3):
        video = svmc.open(io.BytesIO(data), threads=threads)
        played = list(video)
        assert all(same_picture(video[n], played[n]) for n in range(len(frames))[::-1])


def test_a_title_that_moves_over_the_film_loses_no_field():
    frames = telecined()
    for number, frame in enumerate(frames):
        frame.planes[0][80:88, 4 * number : 4 * number + 4] = 235
    results = check_round_trip(video_format(), Settings(preset="fast"), frames)
    assert all(result.lends is None for result in results)


def test_a_lost_frame_lends_nothing():
    data, _ = encoded(telecined(), video_format())
    damaged = flip(data, frame_packets(data)[1].offset + 8)
    with Reader(io.BytesIO(damaged), strict=False) as reader:
        played = list(reader)
        assert len(played) == 30 and same_picture(reader[2], played[2])


@pytest.mark.parametrize("order", ["tff", "bff"])
def test_ivtc_gives_the_film_frames_in_the_same_time(order):
    frames = [
        svmc.Frame(f.planes, f.timestamp, captions=bytes([252, n, n]))
        for n, f in enumerate(telecined(order))
    ]
    data, result = encoded(frames, video_format(order), ivtc=True, lossless=True)
    video = svmc.open(io.BytesIO(data))
    assert (video.format.frame_rate, video.format.interlaced) == (FILM.frame_rate, False)
    assert all(same_picture(a, svmc.Frame(b)) for a, b in zip(video, film(), strict=True))
    assert [frame.time for frame in video] == pytest.approx(np.arange(24) * 1001 / 24000)
    assert b"".join(frame.captions for frame in video) == b"".join(f.captions for f in frames)
    assert result.duration == pytest.approx(1.001) and not result.exact


def test_ivtc_refuses_another_rate():
    with pytest.raises(InputError, match=r"29\.97 frames/s, and .* has 25"):
        encoded(film(), svmc.VideoFormat(width=128, height=96), ivtc=True)
