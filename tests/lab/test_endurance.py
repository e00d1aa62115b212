import os

import pytest
from svmc.lab import endurance


@pytest.mark.skipif(os.name != "posix", reason="needs a finished process's peak memory")
def test_a_short_recording_keeps_its_marks_in_step(tmp_path, monkeypatch):
    monkeypatch.setattr(endurance, "SEEKS", 2)
    monkeypatch.setattr(endurance, "MARK_PERIOD", 50)
    figures = endurance.measure(0.1, tmp_path)
    assert figures["Marks"] == "3"
    assert float(figures["Worst sync, ms"]) < 2


def test_late_sound_shows(tmp_path, monkeypatch):
    def late(number):
        sound = punctual(number)
        sound.pts += endurance.SOUND_RATE // 50
        return sound

    punctual = endurance._sound_of
    monkeypatch.setattr(endurance, "_sound_of", late)
    monkeypatch.setattr(endurance, "MARK_PERIOD", 20)
    endurance.write_recording(tmp_path / "late.mkv", 45)
    assert endurance.lags(tmp_path / "late.mkv") == pytest.approx([0.02] * 2, abs=0.002)
