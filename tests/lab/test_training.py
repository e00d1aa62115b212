"""What the neural filter is trained on. The training itself needs PyTorch, and is not run here."""

import numpy as np
import pytest
from av.video.frame import VideoFrame
from svmc.common.picture.neural.tiles import ONE
from svmc.common.video import FieldOrder, VideoFormat
from svmc.lab.footage import generate
from svmc.lab.training.excerpts import Footage, excerpts
from svmc.lab.training.gather_tiles import gather


@pytest.fixture(scope="module")
def pictures():
    frames = generate(VideoFormat(width=88, height=112), 6, "pan")
    stacked = (np.concatenate([plane.ravel() for plane in frame.planes]) for frame in frames)
    return [VideoFrame.from_ndarray(each.reshape(-1, 88), "yuv420p") for each in stacked]


def test_an_interlaced_excerpt_keeps_its_fields_in_order(pictures):
    drawn = excerpts([Footage(pictures, FieldOrder.BOTTOM_FIRST)], 6, np.random.default_rng(0))
    excerpt = next(drawn)
    whole, part = pictures[0].to_ndarray()[:112], excerpt.frames[0].planes[0]
    windows = np.lib.stride_tricks.sliding_window_view(whole, part.shape)
    found = (windows == part).all((2, 3)) | (windows == part[:, ::-1]).all((2, 3))
    assert excerpt.format.field_order is FieldOrder.BOTTOM_FIRST
    assert [top % 4 for top, _ in np.argwhere(found)] == [0]


def test_the_targets_are_errors_of_a_fraction_of_a_step(pictures):
    log = gather([Footage(pictures, FieldOrder.PROGRESSIVE)], 2, seed=0)
    inputs, targets = np.array(log.inputs), np.array(log.targets) / ONE
    assert (inputs.shape[1:], targets.shape[1:]) == ((34, 34, 16), (32, 32, 6))
    assert 0.03 < targets[..., :4].std() < 0.4
    np.testing.assert_array_equal(inputs[:, 0], inputs[:, 1])
