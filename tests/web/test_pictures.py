"""The browser's pixels, against Python's own conversions."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from sample_files import noise_frames
from streams import SMALL, drifting_frames
from svmc.common.video import Chroma, Display, FieldOrder, Frame, Siting, VideoFormat
from svmc.media.libav.tone_mapping import _sdr_format, _ToneMapper
from svmc.media.pixels import colour
from tabs import pixels_of, stream_of

ODD = VideoFormat(width=37, height=22)
DEEP = replace(SMALL, chroma=Chroma.YUV444, bit_depth=10)


@pytest.fixture(params=["cpu", "gpu"])
def show(tab, request):
    """Opens a stream with one of the painters."""
    if request.param == "gpu" and not tab.run("!!new OffscreenCanvas(1, 1).getContext('webgl2')"):
        pytest.skip("needs WebGL")

    def opened(*arguments):
        assert tab.open(stream_of(*arguments), request.param) is None
        is_2d = tab.page.locator(".picture canvas").first.evaluate("c => !!c.getContext('2d')")
        assert is_2d == (request.param == "cpu")
        return tab

    return opened


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"siting": Siting.CENTER, "full_range": True, "matrix": colour.BT709},
        {"chroma": Chroma.YUV422, "bit_depth": 10, "matrix": colour.BT2020},
        {"chroma": Chroma.YUV444, "matrix": colour.IDENTITY, "full_range": True},
        {"chroma": Chroma.MONO},
    ],
)
def test_colours(show, changes):
    video = replace(ODD, **changes)
    (frame,) = noise_frames(video, 1)
    assert abs(show(video, [frame]).still() - colour.to_rgb(frame, video)).max() <= 1


def test_a_frames_own_tags_count(show):
    frames = noise_frames(ODD, 2)
    frames[1] = replace(frames[1], display=Display(matrix=colour.YCGCO, full_range=True))
    tab = show(ODD, frames)
    tab.press(".")
    assert abs(tab.still() - colour.to_rgb(frames[1], ODD)).max() <= 1


@pytest.mark.parametrize("transfer", [colour.PQ, colour.HLG])
def test_hdr_is_tone_mapped_as_by_decode(show, transfer):
    video = replace(DEEP, matrix=colour.BT2020, primaries=9, transfer=transfer)
    rgb = np.random.default_rng(1).integers(0, 60_000, (48, 64, 3), np.uint16)
    frame = replace(colour.from_rgb(rgb, video), display=Display(light_level=(2000, 400)))
    expected = colour.to_rgb(Frame(_ToneMapper().planes(frame, video)), _sdr_format(video))
    error = abs(show(video, [frame]).still() - expected)
    assert error.mean() < 1
    assert error.max() <= 8


@pytest.mark.parametrize("order", [FieldOrder.TOP_FIRST, FieldOrder.BOTTOM_FIRST])
def test_each_field_is_shown_whole_and_still_detail_stays(show, order):
    video = replace(SMALL, field_order=order)
    first = int(order is FieldOrder.BOTTOM_FIRST)
    moments = np.full((6, 48, 64), 40, np.uint8)
    moments[:, :16:2] = 200  # lines that only weaving keeps
    for time, luma in enumerate(moments):
        luma[24:, 8 * time : 8 * time + 8] = 220
    chroma = noise_frames(video, 1)[0].planes[1:]
    frames = []
    for number in range(3):
        woven = moments[2 * number + 1].copy()
        woven[first::2] = moments[2 * number, first::2]
        frames.append(Frame((woven, *chroma), number))

    tab = show(video, frames)
    for time, luma in enumerate(moments[:4]):
        expected = colour.to_rgb(Frame((luma, *chroma)), SMALL)
        off_the_bars_top = np.r_[:20, 28:48]
        assert abs(tab.still() - expected)[off_the_bars_top].max() <= 1
        assert tab.run("video.currentTime") == pytest.approx(time / 50)
        tab.press(".")
    tab.press("w")
    assert abs(tab.still() - colour.to_rgb(frames[2], video)).max() <= 1


def test_the_two_deinterlacers_agree(tab):
    video = replace(ODD, field_order=FieldOrder.TOP_FIRST, bit_depth=10)
    data = stream_of(video, noise_frames(video, 3))
    stills = []
    for painter in ("cpu", "gpu"):
        tab.open(data, painter)
        tab.press(".", ".", ".")
        stills.append(tab.still())
    assert abs(stills[0] - stills[1]).max() <= 1


def test_a_lost_gpu_gives_way_to_the_cpu(tab):
    tab.open(stream_of(ODD, noise_frames(ODD, 1)), "gpu")
    before = tab.still()
    lose = "c => c.getContext('webgl2')?.getExtension('WEBGL_lose_context').loseContext()"
    tab.page.locator(".picture canvas").first.evaluate(lose)
    tab.until("video.shadowRoot.querySelector('canvas').getContext('2d')")
    assert abs(tab.still() - before).max() <= 1


def test_crop_aspect_mirror_and_rotation_on_screen(tab):
    video = replace(SMALL, rotation=90, mirrored=True, pixel_aspect=Fraction(2))
    frame = replace(drifting_frames(video, 1)[0], display=Display(crop=(10, 4, 2, 6)))
    expected = colour.shown(colour.to_rgb(frame, video), frame, video)
    tab.open(stream_of(video, [frame]))
    assert tab.run("[video.videoWidth, video.videoHeight]") == [40, 100]
    assert abs(tab.still()[::2] - expected).mean() < 4

    tab.run("video.controls = false")
    tab.until("getComputedStyle(video.shadowRoot.querySelector('.bar')).opacity === '0'")
    screen = pixels_of(tab.page.locator(".picture").screenshot())
    tab.run("video.controls = true")
    height, width, _ = screen.shape
    assert (height, width) == (452, pytest.approx(452 * 0.4, abs=1.5))
    rows = ((np.arange(50) + 0.5) * height / 50).astype(int)
    columns = ((np.arange(40) + 0.5) * width / 40).astype(int)
    assert abs(screen[np.ix_(rows, columns)] - expected).mean() < 4
