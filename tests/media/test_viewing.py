"""Deinterlacing and tone mapping, on the way out."""

import numpy as np
import pytest
import svmc
from recordings import (
    Audio,
    archived,
    frames_of,
    lags,
    make_recording,
    restored,
    tones,
)


def test_deinterlacing_gives_a_frame_for_each_field(tmp_path):
    source = make_recording(tmp_path / "a.mkv", 2, [Audio("aac", tones(2, start=1))])
    output = restored(archived(source, "--field-order", "tff"), "mp4", "--deinterlace")
    frames = frames_of(output)
    assert [round(50 * frame.time, 2) for frame in frames] == list(range(100))
    assert not any(frame.interlaced_frame for frame in frames)
    assert lags(output) == [pytest.approx(0, abs=3)]


@pytest.mark.parametrize(("transfer", "signals"), [(16, [0, 0.3478, 0.7518]), (18, [0, 0.3132, 1])])
def test_tone_mapping_keeps_shadows_and_ends_at_white(tmp_path, transfer, signals):
    """Black, 17 cd/m² and 1,000 cd/m² become black, the same share of 203 cd/m², and white."""
    format = svmc.VideoFormat(
        width=48, height=16, bit_depth=10, transfer=transfer, primaries=9, matrix=9
    )
    luma = np.tile(np.repeat(64 + 876 * np.array(signals), 16), (16, 1)).round().astype(np.uint16)
    grey = np.full((8, 24), 512, np.uint16)
    svmc.encode([(luma, grey, grey)], tmp_path / "a.svmc", format=format, lossless=True)
    (frame,) = frames_of(restored(tmp_path / "a.svmc", "mp4", "--sdr"))
    assert (frame.format.name, frame.color_trc, frame.color_primaries) == ("yuv420p", 1, 1)
    expected = [16, 16 + 219 * (17 / 203) ** (1 / 2.4), 235]
    assert frame.to_ndarray()[8, 8::16].tolist() == pytest.approx(expected, abs=3)
