"""Pillow's images, PyAV's frames, imageio and VapourSynth."""

import io
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
import pytest
import svmc
from PIL import Image
from sample_files import ROOT, equal_pictures, make_movie, noise_frames, ramp
from svmc import Chroma, Display, FieldOrder, Siting, VideoFormat

PICTURES = [ramp(32, 24, number) for number in range(3)]


def stream_of(frames, **options):
    file = io.BytesIO()
    svmc.encode(frames, file, **{"lossless": True, "preset": "fast"} | options)
    return svmc.open(file.getvalue())


@pytest.mark.parametrize("mode", ["RGB", "RGBA", "P", "L", "1", "CMYK"])
def test_images_come_back_exactly(mode):
    images = [Image.fromarray(picture).convert(mode) for picture in PICTURES]
    with stream_of(images) as video:
        assert np.array_equal(video.batch([0, 1, 2]), [image.convert("RGB") for image in images])


def test_what_an_image_would_lose_is_refused_if_lossless():
    for mode, cause in (("RGBA", "transparency"), ("I;16", "8-bit RGB"), ("F", "mode F")):
        with pytest.raises(svmc.InputError, match=cause):
            stream_of([Image.new(mode, (8, 8))])
    with pytest.raises(svmc.InputError, match="frame 1: expected an image"):
        stream_of([Image.new("RGB", (32, 24)), PICTURES[0]])


@pytest.mark.parametrize(
    ("name", "codec", "pixels", "options"),
    [
        ("a.mkv", "ffv1", "yuv422p10le", {"rate": Fraction(30000, 1001), "count": 32}),
        ("a.mp4", "libx264", "yuv420p", {"flags": "+ildct", "x264opts": "bff=1:sar=8/9"}),
        ("a.mkv", "ffv1", "bgr0", {}),
    ],
)
def test_pyav_frames_give_what_their_file_does(tmp_path, name, codec, pixels, options):
    path = make_movie(tmp_path / name, codec, pixels, size=(32, 32), **options)
    with av.open(str(path)) as container:
        frames = list(container.decode(video=0))
    with stream_of(path) as expected, stream_of(iter(frames)) as video:
        assert video.format == expected.format and equal_pictures(video, expected)
        assert [frame.time for frame in video] == [frame.time for frame in expected]


def test_pyav_frames_without_times_take_a_rate_and_a_format():
    frames = [av.VideoFrame.from_ndarray(picture, "rgb24") for picture in PICTURES]
    with stream_of(frames, frame_rate=10) as video:
        assert video.duration == 0.3 and np.array_equal(video.batch([2])[0], PICTURES[2])
    with stream_of(frames, format=VideoFormat(width=32, height=24), lossless=False) as video:
        assert video.format.chroma is Chroma.YUV420 and len(video) == 3


IMAGEIO_SCRIPT = """
import site, sys
site.addsitedir(sys.argv[1])
assert "svmc_imageio" not in sys.modules
import imageio.v3 as iio, numpy as np

frames = np.random.default_rng(0).integers(0, 256, (3, 12, 16, 3), np.uint8)
iio.imwrite("a.png", frames[0])
assert "svmc" not in sys.modules
for _ in range(2):
    iio.imwrite("a.svmc", frames, fps=30, lossless=True, tags={"title": "Noise"})
assert np.array_equal(iio.imread("a.svmc"), frames)
assert np.array_equal(iio.imread("a.svmc", index=-1), frames[2])
assert np.array_equal(list(iio.imiter("a.svmc")), frames)
assert iio.improps("a.svmc").shape == frames.shape
assert iio.immeta("a.svmc").items() >= {"fps": 30, "duration": 0.1, "title": "Noise"}.items()
data = iio.imwrite("<bytes>", frames[1], extension=".svmc", lossless=True)
assert np.array_equal(iio.imread(data, extension=".svmc"), frames[1:2])
assert iio.imread(data, index=0, size=(8, 6)).shape == (6, 8, 3)
"""


def test_imageio_needs_no_import_of_ours(tmp_path):
    command = [sys.executable, "-c", IMAGEIO_SCRIPT, str(ROOT / "api")]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stderr


@pytest.fixture
def vs():
    return pytest.importorskip("vapoursynth")


TAPE = VideoFormat(
    width=32,
    height=24,
    frame_rate=Fraction(30000, 1001),
    field_order=FieldOrder.BOTTOM_FIRST,
    pixel_aspect=Fraction(8, 9),
    matrix=6,
    primaries=6,
    transfer=6,
    siting=Siting.LEFT,
)


@pytest.mark.parametrize(
    "format",
    [
        TAPE,
        replace(TAPE, chroma=Chroma.YUV422, bit_depth=10, field_order=FieldOrder.TOP_FIRST),
        VideoFormat(width=7, height=5, chroma=Chroma.MONO, full_range=True),
    ],
)
def test_a_clip_goes_to_vapoursynth_and_back(vs, format):
    frames = noise_frames(format, 70)
    with stream_of(frames, format=format, field_order=format.field_order, keyint=16) as video:
        clip = video.to_vapoursynth()
        with stream_of(clip[::-1], field_order=format.field_order) as back:
            assert back.format == format and equal_pictures(back, frames[::-1])


def test_vapoursynths_filters_read_the_scan_and_the_colours(vs):
    frames = [svmc.from_rgb(picture, TAPE) for picture in PICTURES]
    frames[2] = replace(frames[2], display=Display(field_order=FieldOrder.TOP_FIRST))
    with stream_of(frames, format=TAPE, field_order="bff") as video:
        clip = video.to_vapoursynth()
        first_field = clip.std.SeparateFields().get_frame(0)
        assert np.array_equal(first_field[0], frames[0].planes[0][1::2])
        rgb = clip.resize.Bilinear(format=vs.RGB24)
        theirs = np.dstack([rgb.get_frame(1)[index] for index in range(3)])
        assert abs(theirs.astype(int) - video[1].to_rgb()).max() <= 1
        with stream_of(rgb, field_order="bff") as back:
            assert np.array_equal(back[1].to_rgb(), theirs)


def test_deep_clips_are_rounded_and_odd_ones_refused(vs):
    blank = vs.core.std.BlankClip
    deep = blank(format=vs.YUV420P16, width=16, height=16, length=2, color=[4096, 32768, 32768])
    with stream_of(deep, lossless=False, qp=0) as video:
        assert video.format.bit_depth == 10 and video[1].planes[0][0, 0] == 64

    def fail(n):
        raise ValueError("a filter broke")

    mixed = vs.core.std.Splice([deep, blank(length=1)], mismatch=True)
    refused = [(deep, "rounded"), (blank(format=vs.RGBS), "RGBS"), (mixed, "changes")]
    for clip, cause in [*refused, (deep.std.FrameEval(fail), "a filter broke")]:
        with pytest.raises(svmc.InputError, match=cause):
            stream_of(clip)
    odd = VideoFormat(width=5, height=4)
    with stream_of(noise_frames(odd, 1)) as video, pytest.raises(svmc.InputError, match="odd"):
        video.to_vapoursynth()


def test_without_vapoursynth_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "vapoursynth", None)
    with stream_of(PICTURES) as video, pytest.raises(svmc.SvmcError, match="pip install"):
        video.to_vapoursynth()
