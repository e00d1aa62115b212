"""An older format is the newest with tools off, and each new tool pays where it should."""

import io
from functools import cache

import numpy as np
import pytest
import svmc
from round_trip import check_round_trip
from svmc.common.errors import SettingsError, SvmcError
from svmc.common.headers.formats import lowest_version, tools_beyond
from svmc.conformance.vectors.coverage import features
from svmc.encoder.settings import TOOLS, Settings
from svmc.lab.footage import generate
from svmc.lab.metrics import bd_rate

VIDEO = svmc.VideoFormat(width=192, height=128)


@cache
def clip():
    return list(generate(VIDEO, 17, "zoom", noise=1.5))


def encoded(**settings):
    file = io.BytesIO()
    result = svmc.encode(
        clip(), file, format=VIDEO, field_order="progressive", tune="psnr", **settings
    )
    return file.getvalue(), result.psnr


def curve(**settings):
    return [
        (len(data), psnr) for crf in (18, 25, 32) for data, psnr in [encoded(crf=crf, **settings)]
    ]


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_format_is_the_new_tools_turned_off(version):
    old = encoded(format_version=version)[0]
    assert old[:5] == b"SVMC" + bytes([version])
    assert old == encoded(disable=TOOLS.keys() & tools_beyond(version))[0]


@pytest.mark.parametrize("tool", [tool for tool in tools_beyond(1) if tool in TOOLS])
def test_format_1_refuses_a_new_tool(tool):
    with pytest.raises(SettingsError, match=f"{tool} needs format {lowest_version([tool])}"):
        encoded(format_version=1, enable=[tool])


def test_only_a_tool_of_format_3_makes_a_stream_format_3():
    data, psnr = encoded(enable=["soft-taps"], disable=["amvr", "joint-chroma"])
    plain, plain_psnr = encoded(disable=["amvr", "joint-chroma"])
    assert (data[:5], plain[:5]) == (b"SVMC\x03", b"SVMC\x02")
    assert (len(data), psnr) != (len(plain), plain_psnr)
    with svmc.open(io.BytesIO(data)) as video:
        assert len(list(video)) == len(clip())
    with pytest.raises(SettingsError, match="soft-taps needs format 3"):
        encoded(format_version=2, enable=["soft-taps"])


def test_a_later_format_is_refused_by_its_number():
    with pytest.raises(SvmcError, match="format version 99"):
        svmc.open(io.BytesIO(b"SVMC\x63" + encoded()[0][5:]))


@pytest.mark.parametrize("tool", ["affine", "wedge"])
def test_a_new_tool_saves_bits(tool):
    assert bd_rate(curve(disable=[tool, "gmc"]), curve(disable=["gmc"])) < 0


def test_alf_clipping_saves_bits_where_a_picture_repays_its_taps():
    video = svmc.VideoFormat(width=480, height=320)
    frames = list(generate(video, 2, "zoom"))
    runs = (
        [
            svmc.encode(
                frames, io.BytesIO(), format=video, preset="fast", tune="psnr", crf=crf, disable=off
            )
            for crf in (20, 28, 36)
        ]
        for off in ("coring", "")
    )
    assert bd_rate(*([(result.size, result.psnr) for result in run] for run in runs)) < 0


def test_the_encoder_sends_vectors_in_each_of_amvrs_steps():
    assert features(encoded(crf=30)[0]) >= {"coarseness=0", "coarseness=1", "coarseness=2"}


def test_slow_splits_blocks_in_three_both_ways():
    assert features(encoded(preset="slow", crf=20)[0]) >= {"split=4", "split=5"}


@pytest.mark.parametrize("chroma", ["420", "422", "444"])
@pytest.mark.parametrize("order", ["progressive", "tff"])
def test_joint_chroma_saves_bits_where_cb_and_cr_mirror_each_other(chroma, order):
    video = svmc.VideoFormat(
        width=96, height=64, chroma=svmc.Chroma(chroma), field_order=svmc.FieldOrder(order)
    )
    frames = []
    for frame in generate(video, 2, "zoom"):
        luma, blue, _ = frame.planes
        frames.append(svmc.Frame((luma, blue, 255 - blue), frame.timestamp))

    def points(*off):
        for crf in (14, 22, 30):
            results = check_round_trip(video, Settings(crf=crf, disable=frozenset(off)), frames)
            error = sum(sum(result.squared_errors) for result in results)
            yield sum(len(result.coded.data) for result in results), -10 * np.log10(error)

    assert bd_rate(list(points("joint-chroma")), list(points())) < -2


def test_the_default_tuning_keeps_more_fine_detail_than_least_squares_would():
    def detail(**overrides):
        results = check_round_trip(VIDEO, Settings(crf=32, overrides=overrides), clip()[:9])
        lumas = np.array([result.recon.planes[0] for result in results], float)
        return np.diff(lumas, 2).std()

    source = np.diff(np.array([frame.planes[0] for frame in clip()[:9]], float), 2).std()
    assert detail(alf_sharpening=0) * 1.005 < detail() < source
