"""The neural filter: its weights' limits, where the encoder uses it, and what it saves."""

import io

import numpy as np
import pytest
import svmc
from round_trip import check_round_trip, make_clip
from svmc.common.dsp.convolution import MAX_VALUE
from svmc.common.picture.neural.network import trained_layers
from svmc.encoder.settings import Settings
from svmc.lab.footage import generate
from svmc.lab.metrics import bd_rate

NEURAL = frozenset({"neural-filter"})


def test_no_input_can_overflow_a_layers_sums():
    for layer in trained_layers():
        sizes = np.abs(layer["weights"])
        assert sizes.max() < 1 << 15
        assert (MAX_VALUE * sizes.sum((1, 2, 3)) + np.abs(layer["biases"]) + 2048).max() < 1 << 31


def test_the_network_sees_no_brightness_or_colour():
    weights = np.array(trained_layers()[0]["weights"])
    for plane in (slice(0, 4), 4, 5):
        assert not weights[:, plane].reshape(len(weights), -1).sum(1).any()


def filtered_frames(**settings):
    video = svmc.VideoFormat(width=64, height=64)
    file = io.BytesIO()
    svmc.encode(generate(video, 9, "pan"), file, format=video, crf=30, **settings)
    with svmc.open(io.BytesIO(file.getvalue())) as opened:
        bits = [opened.analysis(number)[0].bits["neural filter"] for number in range(9)]
    return [number for number, spent in enumerate(bits) if spent > 1.5]  # more than its flag


@pytest.mark.parametrize(
    ("settings", "frames"),
    [
        ({"preset": "medium"}, []),
        ({"preset": "slow"}, [0]),
        ({"preset": "slow", "keyint": 2}, []),
        ({"preset": "slow", "format_version": 2}, []),
        ({"preset": "veryslow"}, [0, 4, 8]),
        ({"preset": "veryslow", "bframes": 0}, [0, 4, 8]),
        ({"preset": "fast", "enable": NEURAL}, [0]),
        ({"preset": "fast", "enable": NEURAL, "keyint": 3}, [0, 3, 6]),
    ],
)
def test_only_frames_that_many_inherit_from_are_filtered(settings, frames):
    assert filtered_frames(**settings) == frames


def test_it_saves_bits_on_a_key_frame():
    video = svmc.VideoFormat(width=320, height=256)
    frames = list(generate(video, 1, "zoom"))
    runs = (
        [
            svmc.encode(frames, io.BytesIO(), format=video, preset="fast", crf=crf, enable=tools)
            for crf in (16, 22, 28)
        ]
        for tools in ((), NEURAL)
    )
    assert bd_rate(*([(result.size, result.psnr) for result in run] for run in runs)) < -1


@pytest.mark.parametrize("chroma", ["420", "422"])
def test_threads_that_share_a_picture_give_the_same_samples(chroma):
    video = svmc.VideoFormat(width=512, height=1000, chroma=svmc.Chroma(chroma))
    frames = make_clip("texture", video, 1)
    alone, shared = (
        check_round_trip(video, Settings(preset="veryfast", enable=NEURAL, threads=threads), frames)
        for threads in (1, 4)
    )
    assert alone[0].coded.data == shared[0].coded.data
    file = io.BytesIO()
    svmc.encode(
        frames, file, format=video, field_order="progressive", preset="veryfast", enable=NEURAL
    )
    with svmc.open(io.BytesIO(file.getvalue()), threads=4) as opened:
        np.testing.assert_array_equal(opened[0].planes[0], alone[0].recon.planes[0])
