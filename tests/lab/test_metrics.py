import numpy as np
import pytest
from streams import SMALL, drifting_frames
from svmc.common.errors import InputError
from svmc.common.video import FieldOrder, Frame, VideoFormat
from svmc.lab import metrics
from svmc.lab.footage import generate
from svmc.lab.vmaf import vmaf

CURVE = [(100, 30), (210, 33), (400, 36), (900, 39)]


def test_psnr_weights_luma_six_times():
    source = Frame(tuple(np.full((4, 4), 5, np.uint8) for _ in range(3)))
    decoded = Frame(tuple(np.full((4, 4), value, np.uint8) for value in (6, 15, 15)))
    errors = metrics.mean_squared_errors(source, decoded)
    assert errors.tolist() == [1, 100, 100]
    assert metrics.psnr(errors) == pytest.approx(48.1308 - 5, abs=1e-3)
    assert metrics.psnr([16], 10) == pytest.approx(48.156, abs=1e-3)
    assert metrics.psnr([0, 0, 0]) == metrics.MAX_PSNR
    with pytest.raises(InputError, match="differ"):
        metrics.mean_squared_errors(source, Frame(source.planes[:1]))


def test_ssim_falls_with_distortion_and_takes_tiny_pictures():
    frames = drifting_frames(SMALL, 4)
    same, near, far = (metrics.ssim(frames[0], frames[n]) for n in (0, 1, 3))
    assert same == pytest.approx(1) and same > near > far
    dark, light = (Frame((np.full((1, 1), value, np.uint8),)) for value in (50, 100))
    assert metrics.ssim(dark, light) == pytest.approx(0.8, abs=0.01)
    assert metrics.ssim_db(0.99) == pytest.approx(20)


def test_bd_rate():
    smaller = [(0.8 * size, quality) for size, quality in reversed(CURVE)]
    assert metrics.bd_rate(CURVE, smaller) == pytest.approx(-20)
    with pytest.raises(InputError, match="share no range"):
        metrics.bd_rate(CURVE, [(size, quality + 20) for size, quality in CURVE])


@pytest.mark.parametrize("depth", [8, 10])
@pytest.mark.parametrize("order", [FieldOrder.PROGRESSIVE, FieldOrder.TOP_FIRST])
def test_vmaf_falls_as_a_picture_coarsens(depth, order):
    video = VideoFormat(width=97, height=66, bit_depth=depth, field_order=order)
    frames = list(generate(video, 3))

    def score(bits):
        coarse = [Frame(tuple(plane >> bits << bits for plane in f.planes)) for f in frames]
        return vmaf(frames, coarse, video)

    assert score(0) > 95 > score(depth - 4) > score(depth - 2)


def test_tiny_pictures_have_no_vmaf():
    video = VideoFormat(width=96, height=16)
    frames = list(generate(video, 2))
    assert vmaf(frames, frames, video) is None
