"""Flags reach the features that the other tests try from Python."""

import pytest
from recordings import Audio, archived, make_recording, restored, sound_of, svmc, tones
from sample_files import equal_pictures, read_clip, write_clip
from svmc import open as open_video
from svmc.common.syntax.sequence_header import mode_mask
from svmc.common.video import FieldOrder, VideoFormat
from svmc.decoder.reader import Reader
from svmc.encoder.presets.recipe import MODE_SETS
from svmc.lab.footage import generate

VIDEO = VideoFormat(width=96, height=64)


@pytest.fixture
def noisy(tmp_path):
    write_clip(tmp_path / "noisy.y4m", VIDEO, generate(VIDEO, 6, noise=6))
    return tmp_path / "noisy.y4m"


def test_svmc_modes_names_the_set_in_the_header(noisy):
    stream = archived(noisy, "--field-order", FieldOrder.TOP_FIRST.value, "--svmc-modes", "mpeg2")
    with Reader(stream) as reader:
        assert reader.sequence.profile.modes == mode_mask(MODE_SETS["mpeg2"])


def test_unbounded_drift_spends_less_on_the_background(noisy):
    def size(drift):
        return archived(noisy, "--enable", "cr", "--qp", 12, "--cr-drift", drift).stat().st_size

    assert size("unbounded") < size("bounded")


def test_no_grain_gives_the_pictures_without_it(noisy):
    stream = archived(noisy, "--grain")
    with open_video(stream, grain=False) as video:
        clean = list(video)
    assert equal_pictures(read_clip(restored(stream, "y4m", "--no-grain"))[1], clean)
    assert not equal_pictures(read_clip(restored(stream, "y4m"))[1], clean)


def test_max_area_refuses_a_larger_picture(noisy, capsys):
    stream = archived(noisy)
    restored(stream, "y4m", "--max-area", 96 * 64)
    assert svmc("decode", stream, "-o", noisy.with_name("not.y4m"), "--max-area", 96 * 64 - 1) == 1
    assert "past the limit of 6,143" in capsys.readouterr().err


def test_stereo_mixes_surround_sound_down(tmp_path):
    surround = Audio("ac3", tones(0.4, channels=6), layout="5.1(side)")
    stream = archived(make_recording(tmp_path / "film.mkv", 0.4, [surround]))
    [(layout, *_)] = sound_of(restored(stream, "mp4", "--stereo"))
    assert layout == "stereo"


def test_mirror_is_set_and_cleared(noisy):
    stream = archived(noisy)
    for flag, mirrored in (("--mirror", True), ("--no-mirror", False)):
        edited = noisy.with_name(f"{mirrored}.svmc")
        assert svmc("edit", stream, "-o", edited, flag) == 0
        with open_video(edited) as video:
            assert video.format.mirrored == mirrored
        stream = edited


def test_encoding_says_how_to_read_a_text_file(noisy):
    cues = noisy.with_name("cues.srt")
    cues.write_text("1\n00:00:00,000 --> 00:00:00,100\nДа\n", "koi8-r")
    edited = noisy.with_name("edited.svmc")
    flags = "--subtitles", cues, "--encoding", "koi8-r"
    assert svmc("edit", archived(noisy), "-o", edited, *flags) == 0
    assert "Да".encode() in restored(edited, "mkv").read_bytes()
