"""Format 1 is format 2 with the new tools off, and each new tool pays where it should."""

import io
from functools import cache

import pytest
import svmc
from svmc.common.errors import SettingsError, SvmcError
from svmc.common.headers.formats import lowest_version, tools_beyond
from svmc.encoder.settings import TOOLS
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


def test_format_1_is_the_new_tools_turned_off():
    old, new = encoded(format_version=1)[0], encoded()[0]
    assert (old[:5], new[:5]) == (b"SVMC\x01", b"SVMC\x02")
    assert old == encoded(disable=TOOLS.keys() & tools_beyond(1))[0]


@pytest.mark.parametrize("tool", [tool for tool in tools_beyond(1) if tool in TOOLS])
def test_format_1_refuses_a_new_tool(tool):
    with pytest.raises(SettingsError, match=f"{tool} needs format {lowest_version([tool])}"):
        encoded(format_version=1, enable=[tool])


def test_only_a_tool_of_format_3_makes_a_stream_format_3():
    data, psnr = encoded(enable=["soft-taps"])
    assert data[:5] == b"SVMC\x03"
    assert (len(data), psnr) != (len(encoded()[0]), encoded()[1])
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
