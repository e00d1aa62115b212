"""The words of --crop and --aspect."""

from dataclasses import replace
from fractions import Fraction

import pytest
from svmc import Chroma, FieldOrder, SettingsError, VideoFormat
from svmc.media.pixels.framing import parse_aspect, parse_crop, pixel_aspect_for

PAL = VideoFormat(width=720, height=576, field_order=FieldOrder.TOP_FIRST)


@pytest.mark.parametrize(
    ("given", "margins"),
    [
        ("8,8,0,12", (8, 8, 0, 12)),
        ((8, 8, 0, 12), (8, 8, 0, 12)),
        ("704x576", (8, 8, 0, 0)),
        ("700x564", (10, 10, 4, 8)),
        ("640x480+16+4", (16, 64, 4, 92)),
        ("none", (0, 0, 0, 0)),
    ],
)
def test_each_way_to_say_a_crop(given, margins):
    assert parse_crop(given).within(PAL, pytest.fail) == margins


@pytest.mark.parametrize(
    ("format", "margins"),
    [
        (PAL, (2, 2, 4, 4)),
        (replace(PAL, chroma=Chroma.YUV422), (2, 2, 6, 6)),
        (VideoFormat(width=721, height=577), (2, 3, 6, 7)),
    ],
)
def test_a_crop_keeps_fields_and_chroma_whole_and_says_so(format, margins):
    said = []
    assert parse_crop("3,3,7,7").within(format, said.append) == margins
    assert len(said) == 1 and ",".join(map(str, margins)) in said[0]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("360,360,0,0", "leaves nothing"),
        ("0x0", "leaves nothing"),
        ("721x576", "outside"),
        ("720x576+2+0", "outside"),
        ("8,8", "is not"),
        ((8, -8, 0, 0), "is not"),
        ((8.5, 8, 0, 0), "is not"),
        (8, "is not"),
    ],
)
def test_a_bad_crop_is_refused(given, cause):
    with pytest.raises(SettingsError, match=cause):
        parse_crop(given).within(PAL)


@pytest.mark.parametrize("given", ["16:9", "16/9", "32:18", Fraction(16, 9), 16 / 9])
def test_an_aspect_is_of_the_picture_as_it_is_shown(given):
    aspect = parse_aspect(given)
    assert pixel_aspect_for(aspect, PAL) == Fraction(64, 45)
    assert pixel_aspect_for(aspect, PAL, (8, 8, 0, 0)) == Fraction(16, 11)
    assert pixel_aspect_for(aspect, replace(PAL, rotation=90)) == Fraction(9, 20)


@pytest.mark.parametrize("given", ["wide", "0:1", "4:0", "-4:3", "1000", "", float("nan")])
def test_a_bad_aspect_is_refused(given):
    with pytest.raises(SettingsError, match="--aspect"):
        parse_aspect(given)
