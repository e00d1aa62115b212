"""svmc.export, and the outputs for viewers."""

import io
import os
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
import pytest
import svmc as library
from PIL import Image
from recordings import frames_of, pitch_of, sound_of, svmc, tones
from sample_files import noise_frames, ramp, svmc_process
from svmc import Display, FieldOrder, VideoFormat

TAPE = VideoFormat(
    width=96, height=64, field_order=FieldOrder.TOP_FIRST, pixel_aspect=Fraction(4, 3), matrix=6
)


def tape_frames(count):
    """The fields differ in brightness, inside a black border of 8 columns."""
    frames = []
    for number in range(count):
        rgb = ramp(96, 64, number) // 4
        rgb[0::2] += 40
        rgb[1::2] += 160
        rgb[:, :8] = 0
        frames.append(library.from_rgb(rgb, TAPE, number))
    return frames


def encoded(path, frames, format=TAPE, **options):
    order = format.field_order
    library.encode(frames, path, format=format, field_order=order, preset="fast", **options)
    return path


@pytest.fixture(scope="module")
def tape(tmp_path_factory):
    sound = library.Sound(tones(0.8, channels=6), 48000)
    path = tmp_path_factory.mktemp("exports") / "tape.svmc"
    return encoded(path, tape_frames(20), lossless=True, sound=sound)


def combing(picture):
    return abs(np.diff(np.asarray(picture, float)[:, 24:], axis=0)).mean()


def test_a_copy_for_a_phone(tape):
    assert svmc("decode", tape, "--phone") == 0
    movie = tape.with_suffix(".mp4")
    frames = frames_of(movie)
    assert (len(frames), frames[0].width, frames[0].height) == (40, 116, 64)
    assert not frames[0].interlaced_frame
    ((layout, rate, samples),) = sound_of(movie)
    assert layout == "stereo" and pitch_of(samples, rate) == [1000, 1300]
    data = movie.read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")
    with av.open(io.BytesIO(data[: len(data) * 9 // 10])) as arriving:
        assert next(arriving.decode(video=0)).width == 116


def test_flags_adjust_the_copy_for_a_phone(tape, tmp_path):
    sizes = []
    for crf in (10, 40):
        movie = tmp_path / f"{crf}.mp4"
        library.export(tape, movie, phone=True, crf=crf, crop="none", height=32, audio_tracks=[])
        assert (frames_of(movie)[0].width, frames_of(movie)[0].height) == (64, 32)
        sizes.append(movie.stat().st_size)
    assert sizes[0] > 2 * sizes[1]


def test_a_phone_gets_720_on_the_shorter_side_and_the_same_matrix(tmp_path):
    format = VideoFormat(width=1280, height=736, rotation=90)
    grey = library.from_rgb(np.full((736, 1280, 3), 128, np.uint8), format)
    stream = encoded(tmp_path / "a.svmc", [grey], format)
    library.export(stream, tmp_path / "a.mp4", phone=True)
    (frame,) = frames_of(tmp_path / "a.mp4")
    assert (frame.width, frame.height, frame.rotation) == (1252, 720, -90)
    library.export(stream, tmp_path / "b.mp4", height=320)
    assert frames_of(tmp_path / "b.mp4")[0].colorspace == 1


@pytest.mark.parametrize("displays", [[Display()], [Display(), Display(pixel_aspect=Fraction(2))]])
def test_a_size_is_met_and_never_passed(tmp_path, displays):
    format = VideoFormat(width=64, height=48)
    frames = [
        replace(frame, display=displays[number * len(displays) // 50])
        for number, frame in enumerate(noise_frames(format, 50))
    ]
    sound = library.Sound(tones(2, channels=6), 48000)
    stream = encoded(tmp_path / "a.svmc", frames, format, lossless=True, sound=sound)
    steps = []
    library.export(stream, tmp_path / "a.mp4", size=60_000, progress=lambda *s: steps.append(s))
    assert 52_000 < (tmp_path / "a.mp4").stat().st_size <= 60_000
    assert len(frames_of(tmp_path / "a.mp4")) == 50 and steps[-1] == (100, 100)


@pytest.mark.parametrize("flags", [["-o", "a.jpg"], ["-o", "a.png", "--still"]])
def test_a_still_is_deinterlaced_and_at_its_aspect(tape, tmp_path, monkeypatch, flags):
    monkeypatch.chdir(tmp_path)
    assert svmc("decode", tape, "--start", "0.2", *flags) == 0
    assert svmc("decode", tape, "--start", 5, "--frames", 1, "-o", "stored.png") == 0
    with Image.open(flags[1]) as still, Image.open("stored.png") as stored:
        assert (still.size, stored.size) == ((128, 64), (96, 64))
        first_field = Image.fromarray(np.asarray(stored)[::2]).resize((128, 32))
        assert abs(np.asarray(still, int)[::2] - first_field).mean() < 3


def test_moving_fields_leave_no_combing_in_a_still_from_a_pipe(tape, tmp_path):
    result = svmc_process("decode", "-", "-f", "jpg", "-o", "-", input=tape.read_bytes())
    with Image.open(io.BytesIO(result.stdout)) as still, library.open(tape) as video:
        assert combing(still) < 5 < 100 < combing(video[0].to_rgb())


def test_numbered_stills_take_each_frame_or_each_field(tape, tmp_path):
    library.export(tape, tmp_path / "f%d.jpeg", start=2, end=4, crop="auto", height=32)
    library.export(tape, tmp_path / "g%d.jpg", frames=2, deinterlace=True)
    assert sorted(os.listdir(tmp_path)) == ["f2.jpeg", "f3.jpeg", *(f"g{n}.jpg" for n in range(4))]
    with Image.open(tmp_path / "f2.jpeg") as still:
        assert still.size == (59, 32)


def test_a_sheet_has_frames_from_all_over_in_order(tmp_path):
    format = VideoFormat(width=64, height=48)
    pictures = [np.full((48, 64, 3), 20 * number, np.uint8) for number in range(12)]
    stream = encoded(tmp_path / "a.svmc", pictures, format)
    assert library.export(stream, tmp_path / "a.png", sheet=(3, 2)).frames == 6
    with Image.open(tmp_path / "a.png") as sheet:
        assert sheet.size == (3 * 70 + 6, 2 * 54 + 6)
        tiles = np.asarray(sheet)[..., 1]
    assert np.rint(tiles[8::54, 8::70] / 20).tolist() == [[1, 3, 5], [7, 9, 11]]
    assert tiles[36:54, 6:70].max() > 200  # its time


def test_an_exact_output_takes_a_crop(tape, tmp_path):
    with library.open(tape) as video:
        library.export(video, tmp_path / "a.mkv", crop=(8, 0, 4, 0), frames=1)
        luma = frames_of(tmp_path / "a.mkv")[0].to_ndarray()[:60]
        assert np.array_equal(luma, video[0].planes[0][4:, 8:])
        with pytest.raises(library.OutputError, match="is the input"):
            library.export(video, tape, format="mkv", overwrite=True)


class CancelError(Exception):
    pass


def cancel_after_two(done, total):
    if done >= 2:
        raise CancelError


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mkv", {}),
        ("a.mp4", {}),
        ("a.mp4", {"size": 50_000}),
        ("a.wav", {}),
        ("%d.png", {}),
        ("%d.jpg", {}),
        ("a.jpg", {"sheet": "2x2"}),
    ],
)
def test_cancelling_leaves_no_file(tape, tmp_path, name, options):
    with pytest.raises(CancelError):
        library.export(tape.read_bytes(), tmp_path / name, progress=cancel_after_two, **options)
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o a.mkv --phone", "--phone is for .mp4"),
        ("-o a.mp4 --crf 20 --size 1M", "give one"),
        ("-o a.mp4 --crf 60", "not from 1 to 51"),
        ("-o a.mp4 --size 900", "too small"),
        ("-o a.mp4 --size big", "not a number"),
        ("-o a.mp4 --height 0", "whole number"),
        ("-o a.mp4 --height 8000", "lower --height"),
        ("-o a.mp4 --crop 48,48,0,0", "leaves nothing"),
        ("-o a.mp4 --still", "for .png or .jpg"),
        ("-o a.wav --height 32", "no pictures"),
        ("-o a.jpg --sheet 0x3", "COLUMNSxROWS"),
        ("-o %d.jpg --sheet 2x2", "one picture"),
        ("-o a.jpg --start 9s", "past the end"),
        ("-o a.jpg --start 9s --sheet 2x2", "past the end"),
        ("-o a.jpg --start 9 --end 0.1 --sheet 2x2", "not after"),
    ],
)
def test_bad_flags_get_one_line_and_no_file(tape, tmp_path, monkeypatch, capsys, flags, cause):
    monkeypatch.chdir(tmp_path)
    assert svmc("decode", tape, *flags.split()) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and os.listdir() == []


def test_damage_raises_unless_it_is_allowed(tmp_path):
    stream = encoded(tmp_path / "a.svmc", tape_frames(6))
    cut = stream.read_bytes()[:-150]
    with pytest.raises(library.StreamError):
        library.export(cut, tmp_path / "a.y4m")
    assert os.listdir(tmp_path) == ["a.svmc"]
    assert library.export(cut, tmp_path / "a.y4m", strict=False).faults
