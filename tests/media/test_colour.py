from dataclasses import replace

import numpy as np
import pytest
from svmc.common.video import Chroma, FieldOrder, Siting, VideoFormat
from svmc.media.pixels.colour import from_rgb, rgb_format, to_rgb

DOT = VideoFormat(width=1, height=1)


@pytest.mark.parametrize(
    ("properties", "red"),
    [
        ({"matrix": 6}, [81, 90, 240]),
        ({"matrix": 1}, [63, 102, 240]),
        ({"matrix": 1, "bit_depth": 10}, [250, 409, 960]),
        ({"matrix": 9, "bit_depth": 10}, [294, 387, 960]),
        ({"matrix": 5, "full_range": True}, [76, 85, 255]),
        ({"matrix": 0, "full_range": True, "chroma": Chroma.YUV444}, [0, 0, 255]),
    ],
)
def test_red_has_its_published_codes(properties, red):
    format = replace(DOT, **properties)
    frame = from_rgb(np.array([[[255, 0, 0]]], np.uint8), format)
    assert [plane.item() for plane in frame.planes] == red
    assert np.abs(to_rgb(frame, format)[0, 0] - np.array([255, 0, 0])).max() <= 1


@pytest.mark.parametrize("width", [512, 1280])
def test_10_bit_444_holds_8_bit_rgb_exactly(width):
    rgb = np.random.default_rng(0).integers(0, 256, (400, width, 3), np.uint8)
    format = rgb_format(VideoFormat(width=width, height=400))
    assert np.array_equal(to_rgb(from_rgb(rgb, format), format), rgb)


def test_fields_keep_their_own_colours():
    format = VideoFormat(width=5, height=10, field_order=FieldOrder.TOP_FIRST)
    rgb = np.zeros((10, 5, 3), np.uint8)
    rgb[0::2, :, 0] = rgb[1::2, :, 2] = 200
    assert np.abs(to_rgb(from_rgb(rgb, format), format).astype(int) - rgb).max() <= 2


@pytest.mark.parametrize(("siting", "column"), [(Siting.LEFT, 4.0), (Siting.CENTER, 4.5)])
def test_chroma_is_taken_at_its_site(siting, column):
    format = VideoFormat(width=10, height=2, bit_depth=10, full_range=True, siting=siting)
    rgb = np.zeros((2, 10, 3), np.uint8)
    rgb[..., 2] = 25 * np.arange(10)
    frame = from_rgb(rgb, format)
    assert frame.planes[1][0, 2] == round(512 + 1023 / 2 * 25 * column / 255)
    assert np.abs(to_rgb(frame, format).astype(int) - rgb)[:, 3:7].max() <= 1
