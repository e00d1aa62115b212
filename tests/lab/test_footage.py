from dataclasses import replace

import numpy as np
import pytest
from sample_files import equal_pictures
from svmc.common.video import Chroma, FieldOrder, VideoFormat
from svmc.lab.footage import SCENES, generate

FORMAT = VideoFormat(width=97, height=64, chroma=Chroma.YUV422, bit_depth=10)


@pytest.mark.parametrize("scene", SCENES)
def test_scenes_move_and_repeat_exactly(scene):
    frames = list(generate(FORMAT, 2, scene, noise=2))
    assert tuple(plane.shape for plane in frames[0].planes) == FORMAT.plane_shapes
    assert equal_pictures(frames, generate(FORMAT, 2, scene, noise=2))
    first, second = generate(FORMAT, 2, scene)
    assert np.abs(first.planes[0].astype(int) - second.planes[0]).max() > 40


@pytest.mark.parametrize(("order", "first"), [("tff", 0), ("bff", 1)])
def test_only_the_second_field_is_late(order, first):
    (whole,) = generate(FORMAT, 1)
    (woven,) = generate(replace(FORMAT, field_order=FieldOrder(order)), 1)
    same_rows = (whole.planes[0] == woven.planes[0]).all(axis=1)
    assert same_rows[first::2].all() and not same_rows[1 - first :: 2].any()
