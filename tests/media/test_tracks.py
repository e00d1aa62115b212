"""Whole recordings with their labels: in and out again, picked from, cut and piped."""

import io
import signal
import subprocess
from fractions import Fraction

import av
import numpy as np
import pytest
import svmc
from PIL import Image
from recordings import (
    QUICK,
    Audio,
    archived,
    frames_of,
    make_recording,
    onsets,
    packets_of,
    restored,
    sound_of,
    tones,
)
from recordings import svmc as command
from sample_files import SHARED, SVMC, needs_footage
from svmc.common.tracks.timecode import later_timecode
from svmc.media.libav.versions import open_input
from svmc.media.reading.source import LibavSource
from svmc.media.writing.streams import blank_stream

CUES = [(200, 900, "<i>First</i> words"), (1100, 1800, "Second\nline")]


@pytest.fixture
def film(tmp_path):
    cover = io.BytesIO()
    Image.new("RGB", (16, 16), "red").save(cover, "png")

    def prepare(container):
        container.metadata.update(title="Été \x1b[31m<b>", comment="Tape 4")
        container.streams.subtitles[0].metadata["language"] = "fra"
        container.add_attachment("../font.ttf", "font/ttf", b"\0\1glyphs")
        container.add_attachment("cover.png", "image/png", cover.getvalue())
        container.set_chapters(
            [
                {
                    "id": n,
                    "start": n,
                    "end": n + 1,
                    "time_base": Fraction(1),
                    "metadata": {"title": title},
                }
                for n, title in enumerate(["Dark", "Light"])
            ]
        )

    sounds = [
        Audio("aac", tones(2, start=1), tags={"language": "eng", "title": "Main"}),
        Audio(
            "flac", tones(2, channels=2), layout="stereo", tags={"language": "deu"}, default=True
        ),
    ]
    return make_recording(tmp_path / "film.mkv", 2, sounds, cues=CUES, prepare=prepare)


def labels_of(path):
    with open_input(str(path)) as container:
        streams = [s for s in container.streams if s.type in ("audio", "subtitle")]
        return {
            "tracks": [
                (s.type, s.language, s.metadata.get("title"), int(s.disposition)) for s in streams
            ],
            "title": container.metadata["title"],
            "chapters": [
                (c["start"] * c["time_base"], c["metadata"]["title"]) for c in container.chapters()
            ],
            "covers": [
                bytes(p) for p in container.demux() if p.size and p.stream.disposition & 1024
            ],
        }


def test_matroska_takes_everything_back(film, capsys):
    output = restored(archived(film), "mkv")
    assert labels_of(output) == labels_of(film)
    assert packets_of(output, "subtitles") == packets_of(film, "subtitles")
    with open_input(str(output)) as container:
        assert [(s.name, s.data) for s in container.streams.attachments] == [
            ("_font.ttf", b"\0\1glyphs")
        ]
    assert len(capsys.readouterr().err.splitlines()) == 2  # no warning


def test_mp4_takes_what_it_can_and_names_the_rest(film, capsys):
    output = restored(archived(film), "mp4")
    found, expected = labels_of(output), labels_of(film)
    assert [track[:2] for track in found.pop("tracks")] == [t[:2] for t in expected.pop("tracks")]
    assert found == expected
    words = [(time, text[2:]) for time, text in packets_of(output, "subtitles") if text[2:]]
    assert words == [(200, b"First words"), (1100, b"Second\nline")]
    assert ".mp4 cannot hold the attached file _font.ttf\n" in capsys.readouterr().err


def test_bare_pictures_name_what_they_leave(film, capsys):
    restored(archived(film), "y4m")
    assert (
        "audio track 2 (flac, deu), subtitle track 3 (subrip, fra), chapters"
        in capsys.readouterr().err
    )


def test_tracks_are_picked_by_number_or_language(film, capsys):
    stream = archived(film, "--lossless", "--audio-track", "deu", "--subtitle-track", "none")
    with svmc.open(stream) as video:
        assert [track.id for track in video.tracks] == [2]
    said = capsys.readouterr().err
    assert "not kept: audio track 1 (aac, eng); subtitle track 3 (subrip, fra)\n" in said
    assert "exact" not in said
    assert sound_of(restored(archived(film, "--lossless"), "wav"))[0][2].shape[1] == 2
    assert ", exact, " in capsys.readouterr().err
    assert sound_of(restored(archived(film), "wav", "--audio-track", 1))[0][2].shape[1] == 1
    assert command("encode", film, "--audio-track", "spa") == 2
    assert "no audio track spa; it has 1 (eng), 2 (deu)" in capsys.readouterr().err


@pytest.mark.parametrize(
    "flags",
    [
        ["--start", 15, "--frames", 20],
        ["--start", "0:00.6", "--end", "1.4"],
        ["--start", "0.6s", "--frames", "0.8"],
    ],
)
def test_a_cut_takes_all_tracks_together(film, flags):
    stream = archived(film)
    output, whole = restored(stream, "mkv", *flags), sound_of(film, 1)[0][2]
    assert len(frames_of(output)) == 20
    assert np.array_equal(sound_of(output, 1)[0][2], whole[28800:67200])
    assert len(sound_of(output)[0][2]) == 38400
    assert [time for time, _ in packets_of(output, "subtitles")] == [0, 500]
    assert labels_of(output)["chapters"] == [(0, "Dark"), (Fraction(2, 5), "Light")]
    for path in (output, restored(stream, "mp4", *flags)):
        assert onsets(path) == [[0.4], [pytest.approx(0.4, abs=0.003)]]
    assert np.array_equal(sound_of(restored(stream, "wav", *flags))[0][2], whole[28800:67200])


@pytest.mark.parametrize(
    "flags",
    [
        ["--start", "1:75"],
        ["--start", "9.0"],
        ["--frames", "0"],
        ["--start", 5, "--end", 5],
        ["-f", "avi"],
    ],
)
def test_a_cut_that_makes_no_sense_is_one_line(film, flags, capsys):
    stream = archived(film)
    capsys.readouterr()
    assert command("decode", stream, "-o", film.with_name("out.mkv"), *flags) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1


@pytest.mark.parametrize("flags", [[], ["--bframes", 0], ["--bitrate", "50k", "--passes", 2]])
def test_an_encode_that_stops_early_ends_its_tracks_there(film, flags):
    with svmc.open(archived(film, "--frames", 30, *flags)) as video:
        assert [len(video.sound(track).samples) for track in (1, 2)] == [
            pytest.approx(57600, abs=24),
            57600,
        ]


def test_ctrl_c_ends_the_tracks_with_the_pictures(film, monkeypatch):
    def interrupting(source, start):
        for frame in read(source, start):
            if frame.timestamp == 1160:
                signal.raise_signal(signal.SIGINT)
            yield frame

    read, before = LibavSource._read, signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(LibavSource, "_read", interrupting)
    try:
        assert command("encode", film, *QUICK) == 130
    finally:
        signal.signal(signal.SIGINT, before)
    with svmc.open(film.with_suffix(".svmc")) as video:
        assert (len(video), len(video.sound().samples)) == (30, 57600)


def test_drop_frame_timecodes_count_on():
    ntsc = Fraction(30000, 1001)
    assert later_timecode("00:00:59;29", 1, ntsc) == "00:01:00;02"
    assert later_timecode("00:09:59;29", 1, ntsc) == "00:10:00;00"
    assert later_timecode("00:00:00;00", 107892, ntsc) == "01:00:00;00"
    assert later_timecode("23:59:59:24", 2, Fraction(25)) == "00:00:00:01"


@pytest.mark.parametrize("cut", [[], ["--start", "0.6", "--frames", "20"]])
def test_a_whole_recording_goes_through_pipes(film, cut):
    stream = subprocess.check_output(
        [*SVMC, "encode", "-", "-o", "-", *QUICK], input=film.read_bytes()
    )
    piped = film.with_name("piped.mkv")
    piped.write_bytes(
        subprocess.check_output([*SVMC, "decode", "-", "-f", "mkv", "-o", "-", *cut], input=stream)
    )
    direct = restored(archived(film), "mkv", *cut)
    assert labels_of(piped) == labels_of(direct)
    assert packets_of(piped, "subtitles") == packets_of(direct, "subtitles")
    assert all(
        np.array_equal(*(sound_of(path, n)[0][2] for path in (piped, direct))) for n in (0, 1)
    )


def test_a_badly_interleaved_source_is_interleaved_by_time(tmp_path):
    source = make_recording(
        tmp_path / "a.mov", 30, [Audio("aac", tones(30))], max_interleave_delta="1"
    )
    with open_input(str(source)) as container:
        kinds = [
            p.stream.type
            for p in sorted(filter(lambda p: p.size, container.demux()), key=lambda p: p.pos)
        ]
    assert "audio" not in kinds[:700]
    data = archived(source, "--bframes", "15").read_bytes()  # sound may lead by a group
    with svmc.open(io.BytesIO(data[: len(data) // 2]), strict=False) as video:
        assert len(video.sound().samples) / 48000 == pytest.approx(len(video) / 25, abs=0.7)


def test_a_damaged_packet_in_the_source_costs_only_itself(tmp_path, capsys):
    source = make_recording(tmp_path / "a.mkv", 2, [Audio("ac3", tones(2, start=1))])
    with open_input(str(source)) as container:
        data, at = bytearray(source.read_bytes()), list(container.demux(audio=0))[45].pos + 30
    data[at : at + 50] = bytes(range(50))
    source.write_bytes(data)
    with svmc.open(archived(source, "--audio", "flac")) as video:
        sound = video.sound(start=0)
    assert "has a damaged packet at 0:01.4" in capsys.readouterr().err
    loud = abs(sound.samples[:96000, 0].astype(float)).reshape(-1, 48).max(axis=1) > 1e8
    assert (loud.argmax(), (~loud[1000:]).sum()) == (1000, pytest.approx(32, abs=2))


@pytest.mark.parametrize("codec", ["dts", "truehd", "mlp"])
def test_matroska_takes_codecs_that_pyav_cannot_encode(codec):
    with av.open(io.BytesIO(), "w", "matroska") as container:
        assert blank_stream(container, codec).codec_context.codec.canonical_name == codec


def test_an_unknown_track_costs_only_a_warning(tmp_path, capsys):
    source = make_recording(
        tmp_path / "a.mkv", 1, [Audio("ac3", tones(1)), Audio("flac", tones(1))]
    )
    source.write_bytes(source.read_bytes().replace(b"A_AC3", b"A_XYZ"))
    with svmc.open(archived(source)) as video:
        assert (len(video), [track.id for track in video.tracks]) == (25, [2])
    assert "not kept: audio track 1, which cannot be used" in capsys.readouterr().err


def test_tags_stay_text(film, capsys):
    stream = archived(film)
    assert command("info", stream, "--quick") == command("report", stream) == 0
    said = capsys.readouterr().out
    assert "title: Été \\x1b[31m<b>" in said
    assert 'audio, aac, mono at 48000 Hz, eng, "Main"' in said
    page = stream.with_suffix(".html").read_text("utf-8")
    assert "[31m&lt;b&gt;" in page and "\x1b" not in page


@needs_footage
@pytest.mark.parametrize(
    "name",
    [
        "cc608_708_bunny.ts",
        "chapters.mkv",
        "digital8_480i_tc.dv",
        "dvd_480i_lpcm.vob",
        "imx_608i_8ch_tc.mxf",
    ],
)
def test_real_recordings_come_back(tmp_path, name):
    source, stream = SHARED / "recordings" / name, tmp_path / "a.svmc"
    assert command("encode", source, "-o", stream, "--preset", "fast") == 0
    assert command("verify", stream, source) == 0
    output = restored(stream, "mkv")
    heard = [np.concatenate([part[2] for part in sound_of(output)])]
    if "dvd" not in name:  # whose first packet PyAV cannot decode
        assert np.array_equal(heard[0], sound_of(source)[0][2])
    with open_input(str(output)) as container:
        assert len(container.streams.video) == 1


@pytest.mark.parametrize("sounds", [[], [Audio("aac", tones(1))]], ids=["silent", "sound"])
@pytest.mark.parametrize("flag", ["--frames", "--end"])
def test_an_early_end_is_named_as_not_kept(flag, sounds, tmp_path, capsys):
    source = make_recording(tmp_path / "clip.mp4", 1, sounds)
    archived(source, flag, 3)
    assert capsys.readouterr().err.count("not kept: whatever follows frame 2\n") == 1
    archived(source, flag, 26)
    assert "not kept" not in capsys.readouterr().err
