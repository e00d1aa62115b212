"""encode's --start, --end, --crop and --aspect."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import svmc as library
from recordings import Audio, archived, lags, make_recording, restored, svmc, tones
from sample_files import equal_pictures, noise_frames, svmc_process, write_clip
from svmc import Display, FieldOrder, VideoFormat
from svmc.media.pixels.borders import black_borders

SMALL = VideoFormat(width=32, height=24, field_order=FieldOrder.TOP_FIRST)
EXACT = {"lossless": True, "preset": "fast"}


def findings(capsys, stream, source):
    capsys.readouterr()
    assert svmc("verify", stream, source, "--json") == 3
    return {row["item"]: row["status"] for row in json.loads(capsys.readouterr().out)["items"]}


def with_chapters(container):
    container.set_chapters(
        [
            {"id": n, "start": start, "end": end, "time_base": Fraction(1, 1000), "metadata": {}}
            for n, (start, end) in enumerate([(0, 200), (200, 1000), (1000, 1600), (1600, 2000)])
        ]
    )


@pytest.mark.parametrize("places", [("10", "40"), ("0.41", "1.6"), ("10", "0:01.59")])
def test_a_part_has_its_frames_samples_cues_and_chapters(tmp_path, capsys, places):
    sounds = [Audio("pcm_s16le", tones(2)), Audio("flac", tones(2))]
    cues = [(0, 300, "gone"), (350, 500, "first"), (1500, 1900, "last")]
    source = make_recording(tmp_path / "a.mkv", 2, sounds, cues=cues, prepare=with_chapters)
    whole = archived(source, "--lossless").rename(tmp_path / "whole.svmc")
    part = archived(source, "--lossless", "--start", places[0], "--end", places[1])
    with library.open(whole) as old, library.open(part) as new:
        assert equal_pictures(new, old[10:40]) and new[0].time == 0
        for track in (1, 2):
            assert np.array_equal(new.sound(track).samples, old.sound(track).samples[19200:76800])
        reader = new._reader
        chapters = [(c.start, c.end) for c in reader.tracks.contents.chapters]
        assert chapters[0] == (0, 600_000) and len(chapters) == 2
        cues = [(p.time, p.data) for p in reader.track_feed([new.tracks[2]]).until()]
        assert cues == [(0, b"first"), (1_100_000, b"last")]
    found = findings(capsys, part, source)
    missing = {item for item, status in found.items() if status not in ("identical", "intact")}
    assert missing == {"whatever precedes frame 10", "whatever follows frame 39"}


@pytest.mark.parametrize(("codec", "flags"), [("ac3", ()), ("pcm_s16le", ("--audio", "opus"))])
def test_lossy_sound_stays_in_step(tmp_path, capsys, codec, flags):
    source = make_recording(tmp_path / "a.mkv", 2, [Audio(codec, tones(2, start=1))])
    part = archived(source, "--start", "0.6", "--frames", 20, *flags)
    assert lags(restored(part, "mkv")) == pytest.approx(lags(source), abs=2)
    assert "different" not in findings(capsys, part, source).values()


def test_a_pipe_gives_the_same_part_as_a_file(tmp_path):
    source = make_recording(tmp_path / "a.mkv", 1, [Audio("pcm_s16le", tones(1))])
    flags = ["--lossless", "--start", "0.2", "--end", 20, "--crop", "2,4,4,0", "--aspect", "2"]
    piped = svmc_process("encode", "-", "-o", "-", *flags, input=source.read_bytes()).stdout
    (tmp_path / "piped.svmc").write_bytes(piped)
    with (
        library.open(archived(source, *flags)) as one,
        library.open(tmp_path / "piped.svmc") as two,
    ):
        assert equal_pictures(one, two) and len(one) == 15
        assert np.array_equal(one.sound().samples, two.sound().samples)


@pytest.mark.parametrize("name", ["a.y4m", "a_32x24.yuv"])
def test_a_crop_keeps_the_fields_and_is_verified(tmp_path, capsys, name):
    frames = noise_frames(SMALL, 3)
    write_clip(tmp_path / name, SMALL, frames)
    flags = ["--lossless", "--field-order", "tff", "--crop", "3,4,6,4", "--aspect", "16:9"]
    stream = archived(tmp_path / name, *flags)
    assert "becomes 2,4,4,4" in capsys.readouterr().err
    with library.open(stream) as video:
        assert video.format.pixel_aspect == Fraction(16, 9) * 16 / 26
        assert np.array_equal(video[2].planes[0], frames[2].planes[0][4:20, 2:28])
        assert np.array_equal(video[2].planes[1], frames[2].planes[1][2:10, 1:14])
    found = findings(capsys, stream, tmp_path / name)
    assert found["video"] == "identical" and "different" not in found.values()


def test_workers_read_the_same_part_by_themselves(tmp_path, capsys):
    pytest.importorskip("distributed")
    source = make_recording(tmp_path / "a.mkv", 1, [Audio("pcm_s16le", tones(1))])
    flags = ["--lossless", "--start", "0.2", "--end", 20, "--crop", "2,4,4,0", "--aspect", "2"]
    plain = archived(source, *flags).rename(tmp_path / "plain.svmc")
    chunked = archived(source, *flags, "--workers", 1)
    assert "frames are sent" not in capsys.readouterr().err
    with library.open(plain) as one, library.open(chunked) as two:
        assert one.format == two.format and equal_pictures(one, two)
        assert np.array_equal(one.sound().samples, two.sound().samples)


def test_a_sources_own_crop_shrinks_and_counts_for_the_aspect(tmp_path):
    frames = [replace(f, display=Display(crop=(0, 8, 8, 0))) for f in noise_frames(SMALL, 1)]
    stream = tmp_path / "a.svmc"
    library.encode(frames, stream, format=SMALL, crop=(4, 0, 4, 0), aspect="5:4", **EXACT)
    with library.open(stream) as video:
        assert video[0].display.crop == (0, 8, 4, 0) and video.format.pixel_aspect == 1


def letterboxed(count):
    frames = noise_frames(VideoFormat(width=64, height=48), count)
    noise = np.random.default_rng(0).integers(10, 30, (48, 64))
    for frame in frames:
        for border in (np.s_[:6], np.s_[-10:], np.s_[:, :5]):
            frame.planes[0][border] = noise[border]
    return frames


def test_auto_cuts_noisy_black_borders_after_a_black_opening(tmp_path):
    frames = letterboxed(4)
    frames[0].planes[0][:] = 16
    summary = library.encode(frames, tmp_path / "a.svmc", crop="auto", field_order="progressive")
    assert (summary.format.width, summary.format.height) == (60, 32)
    assert "4,0,6,10" in summary.warnings[0]


def test_auto_keeps_subtitles_in_a_border_but_not_a_dropout():
    format = VideoFormat(width=64, height=48)
    frames = letterboxed(250)
    frames[7].planes[0][2] = 235
    for frame in frames[100:104]:
        frame.planes[0][42:44, 30:33] = 235
    assert black_borders(frames, format) == (4, 0, 6, 4)
    assert black_borders([], format) == (0, 0, 0, 0)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--start 3", "past the end of 3 frames"),
        ("--start 9s", "past the end of 3 frames"),
        ("--start 2 --end 2", "is not after"),
        ("--start 2 --end 0.04", "is not after"),
        ("--end 0", "is not after"),
        ("--end 2 --frames 1", "give one"),
        ("--start soon", "neither"),
        ("--crop 16,16,0,0", "leaves nothing"),
        ("--aspect 0", "shape"),
    ],
)
def test_bad_flags_get_one_line_and_no_file(tmp_path, capsys, flags, cause):
    write_clip(tmp_path / "a.y4m", SMALL, noise_frames(SMALL, 3))
    assert svmc("encode", tmp_path / "a.y4m", *flags.split()) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and [path.name for path in tmp_path.iterdir()] == ["a.y4m"]


def test_python_counts_frames_by_ints_and_seconds_by_floats(tmp_path):
    frames = noise_frames(SMALL, 6)
    stream = tmp_path / "a.svmc"
    library.encode(iter(frames), stream, format=SMALL, start=0.08, end=5, **EXACT)
    with library.open(stream) as video:
        assert equal_pictures(video, frames[2:5])
    for bad in ({"start": -1}, {"end": float("nan")}, {"start": True}, {"crop": "auto"}):
        with pytest.raises(library.SvmcError):
            library.encode(iter(frames), tmp_path / "b.svmc", **bad)
