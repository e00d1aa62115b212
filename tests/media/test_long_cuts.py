"""A short stretch of a long recording costs what it would in a short one."""

from unittest import mock

import numpy as np
import pytest
import svmc
from recordings import Audio, archived, frames_of, make_recording, restored, sound_of, tones
from svmc.common.tracks.packets import TrackPacket
from svmc.pipeline.reading import cuts

SECONDS, RATE = 60, 48000


@pytest.fixture(scope="module")
def stream(tmp_path_factory):
    """The second track is AAC with its setup in each packet, and ends early."""
    sounds = [Audio("ac3", tones(SECONDS)), Audio("aac", tones(2))]
    source = make_recording(tmp_path_factory.mktemp("long") / "long.ts", SECONDS, sounds, rate=5)
    return archived(source, "--keyint", 5)


@pytest.fixture
def parsed():
    with mock.patch.object(TrackPacket, "parse", wraps=TrackPacket.parse) as parse:
        yield parse


def packets_in(stream, parsed):
    parsed.reset_mock()
    with svmc.open(stream) as video:
        return video._open_reader().tracks.census and parsed.call_count


def test_a_stretch_of_sound_reads_little(stream, parsed):
    with svmc.open(stream) as video:
        assert len(video.sound(1, start=30, end=30.5).samples) == RATE // 2
    assert 4 * parsed.call_count < packets_in(stream, parsed)


@pytest.mark.parametrize("suffix", ["mkv", "mp4"])
def test_a_cut_reads_little(stream, parsed, monkeypatch, suffix):
    monkeypatch.setattr(cuts, "LOOK_BACK", 1_000_000)
    output = restored(stream, suffix, "--start", "30s", "--frames", 5)
    assert 4 * parsed.call_count < packets_in(stream, parsed)
    assert len(frames_of(output)) == 5
    samples = np.concatenate([samples for *_, samples in sound_of(output)])
    assert len(samples) == pytest.approx(RATE, rel=0.1)
