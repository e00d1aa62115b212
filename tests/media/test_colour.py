from dataclasses import replace
from functools import partial
from itertools import cycle

import numpy as np
import pytest
from sample_files import noise_frames
from svmc.common.errors import InputError
from svmc.common.video import Chroma, FieldOrder, Siting, VideoFormat
from svmc.media.pixels.colour import SITES, from_rgb, rgb_format, rgb_to_yuv, to_rgb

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


def plain_rgb(frame, format):
    """From 0 to 1, for progressive frames."""
    planes = [frame.planes[0].astype(float)]
    for plane in frame.planes[1:]:
        sides = (format.height, format.width)
        for axis, site, shift in zip(
            (1, 0), SITES[format.siting], format.chroma.shifts, strict=True
        ):
            places = (np.arange(sides[axis]) - site * shift) / (1 + shift)
            known = np.arange(plane.shape[axis])
            plane = np.apply_along_axis(partial(np.interp, places, known), axis, plane)
        planes.append(plane)
    forward, zeros = rgb_to_yuv(format)
    return ((np.dstack(planes) - zeros) @ np.linalg.inv(forward).T).clip(0, 1)


@pytest.mark.parametrize("chroma", [Chroma.YUV420, Chroma.YUV422, Chroma.YUV444])
@pytest.mark.parametrize("size", [(1, 1), (3, 9), (32, 4), (53, 7), (75, 3)])
def test_the_kernel_rounds_as_plain_arithmetic_does(chroma, size):
    kinds = zip(Siting, cycle([8, 10]), cycle([0, 1, 6, 8, 9]), cycle([False, False, True]))
    for siting, depth, matrix, full_range in kinds:
        tags = {"siting": siting, "matrix": matrix, "full_range": full_range}
        format = VideoFormat(width=size[0], height=size[1], chroma=chroma, bit_depth=depth, **tags)
        (frame,) = noise_frames(format, 1)
        exact = plain_rgb(frame, format)
        assert abs(to_rgb(frame, format) - 255 * exact).max() < 0.56
        assert abs(to_rgb(frame, format, deep=True) - 65535 * exact).max() < 8


@pytest.mark.parametrize("chroma", Chroma)
@pytest.mark.parametrize("depth", [8, 10])
@pytest.mark.parametrize("full_range", [False, True])
def test_black_and_white_reach_the_ends_at_16_bits(chroma, depth, full_range):
    format = replace(DOT, chroma=chroma, bit_depth=depth, full_range=full_range)
    for level in (0, 65535):
        rgb = np.full((1, 1, 3), level, np.uint16)
        assert np.array_equal(to_rgb(from_rgb(rgb, format), format, deep=True), rgb)


def test_planes_of_another_format_never_reach_the_kernel():
    with pytest.raises(InputError, match="shapes"):
        to_rgb(noise_frames(DOT, 1)[0], VideoFormat(width=64, height=64))
