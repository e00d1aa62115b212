import os

import pytest
from svmc.common.errors import StreamError
from svmc.lab import endurance
from svmc.lab.long_run import tape


@pytest.fixture(autouse=True)
def frequent_marks(monkeypatch):
    monkeypatch.setattr(tape, "MARK_PERIOD", 20)


@pytest.mark.skipif(os.name != "posix", reason="needs a finished process's peak memory")
def test_a_short_tape_comes_through_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(endurance, "SEEKS", 2)
    figures = endurance.measure(0.03, "lossless", tmp_path, in_browser=False)
    assert (figures.others["marks"], figures.others["bursts mended"]) == ("2", "1")


def test_late_sound_shows(tmp_path, monkeypatch):
    def late(number):
        sound = punctual(number)
        sound.pts += tape.SOUND_RATE // 50
        return sound

    punctual = tape._sound_of
    tape.write_tape(tmp_path / "tape.mkv", 45)
    monkeypatch.setattr(tape, "_sound_of", late)
    tape.write_tape(tmp_path / "late.mkv", 45)
    with pytest.raises(StreamError, match=r"off by 0\.02"):
        endurance.check_copy(tmp_path / "late.mkv", tmp_path / "tape.mkv", is_lossless=True)


def test_a_missing_last_frame_shows(tmp_path):
    tape.write_tape(tmp_path / "tape.mkv", 45)
    tape.write_tape(tmp_path / "short.mkv", 44)
    with pytest.raises(StreamError, match="the end differs"):
        endurance.check_copy(tmp_path / "short.mkv", tmp_path / "tape.mkv", is_lossless=False)


def test_growing_memory_shows():
    with pytest.raises(StreamError, match="svmc join takes 50 MB more"):
        endurance.check_memory(endurance.Figures({"join": 100}), endurance.Figures({"join": 150}))
