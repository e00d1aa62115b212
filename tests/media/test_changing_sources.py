"""Recordings that change on their way, lie in several files, or begin oddly."""

import re
import subprocess
from fractions import Fraction

import av
import numpy as np
import pytest
import svmc
from checking import info, rows, verified
from recordings import (
    QUICK,
    Audio,
    archived,
    frames_of,
    joined,
    lags,
    make_recording,
    pitch_of,
    restored,
    sound_of,
    tones,
)
from recordings import svmc as command
from sample_files import SVMC, make_movie
from svmc.media.libav.versions import open_input


def broadcast(folder, *halves):
    """Each half is a second long: its video codec, its sound codecs, and options for the muxer."""
    parts = [
        make_recording(
            folder / f"{number}.ts",
            0.96,
            [Audio(codec, tones(0.96)) for codec in sounds],
            codec=video,
            shift=1 + 0.96 * number,
            **muxing,
        )
        for number, (video, sounds, muxing) in enumerate(halves)
    ]
    return joined(folder / "a.ts", *parts)


def lengths(stream):
    """The frames, and the seconds of each track."""
    with svmc.open(stream) as video:
        sounds = [video.sound(track.id) for track in video.tracks]
        return len(video), [pytest.approx(len(s.samples) / s.rate, abs=0.05) for s in sounds]


PLAIN = ("mpeg2video", ["mp2"], {})
CHANGES = {
    "video codec": ("libx264", ["mp2"], {}),
    "sound codec": ("mpeg2video", ["ac3"], {}),
    "pids": ("mpeg2video", ["mp2"], {"mpegts_start_pid": "700"}),
    "everything": (
        "libx264",
        ["aac"],
        {"mpegts_start_pid": "700", "mpegts_pmt_start_pid": "90", "mpegts_service_id": "7"},
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_broadcast_is_followed_across_a_change(tmp_path, change):
    source = broadcast(tmp_path, PLAIN, CHANGES[change], PLAIN)
    stream = archived(source, "--lossless")
    assert lengths(stream) == (72, [2.88])
    assert verified(stream, source, "--exact")[0] == 0
    ((_, rate, samples),) = sound_of(restored(stream, "mkv"))
    assert pitch_of(samples[rate + 4800 : rate + 28800], rate) == [1000]


def test_a_camcorders_packets_are_followed_too(tmp_path):
    camcorder = {"mpegts_m2ts_mode": "1"}
    source = broadcast(
        tmp_path, ("mpeg2video", ["ac3"], camcorder), ("libx264", ["ac3"], camcorder)
    )
    stream = archived(source, "--lossless")
    assert (lengths(stream), verified(stream, source, "--exact")[0]) == ((48, [1.92]), 0)


def test_a_change_in_mid_stream_breaks_no_stream_that_goes_on(tmp_path):
    """The table changes between two packets of one picture, and gains a silent stream."""
    sounds = [Audio("mp2", tones(2))]
    source = make_recording(tmp_path / "a.ts", 2, sounds, size=(160, 128), options={"g": "50"})
    other = make_recording(tmp_path / "b.ts", 0.1, sounds * 2)
    table = re.search(b"\x47\x50\x00.{185}", other.read_bytes(), re.DOTALL)[0]
    packets = re.findall(b".{188}", source.read_bytes(), re.DOTALL)
    middle = next(n for n, p in enumerate(packets) if n > len(packets) // 2 and p[1:3] == b"\1\1")
    later = [p[:4] + table[4:] if p[1:3] == b"\x50\0" else p for p in packets[middle:]]
    expected = [frame.to_ndarray()[:128] for frame in frames_of(source)]
    source.write_bytes(b"".join([*packets[:middle], table, *later]))
    with svmc.open(archived(source, "--lossless")) as video:
        assert np.array_equal([frame.planes[0] for frame in video], expected)
        assert len(video.sound(1).samples) == 84 * 1152


@pytest.mark.parametrize("before", [[], ["mp2"]])
def test_a_sound_track_that_begins_late_is_taken_up(tmp_path, before):
    source = broadcast(tmp_path, ("mpeg2video", before, {}), ("mpeg2video", [*before, "ac3"], {}))
    stream = archived(source, "--lossless")
    with svmc.open(stream) as video:
        late = video.sound(video.tracks[-1].id)
    assert late.start == pytest.approx(0.96, abs=0.05)
    assert len(late.samples) in (30 * 1536, 31 * 1536)  # FFmpeg 9's encoder flushes one frame more
    assert verified(stream, source, "--exact")[0] == 0


def test_a_pipe_follows_a_change_and_names_what_it_cannot(tmp_path):
    source = broadcast(tmp_path, PLAIN, ("libx264", ["mp2", "ac3"], {"mpegts_start_pid": "700"}))
    stream = tmp_path / "a.svmc"
    arguments = [*SVMC, "encode", "-", "-o", stream, *QUICK]
    said = subprocess.run(arguments, input=source.read_bytes(), capture_output=True).stderr
    assert lengths(stream) == (48, [1.92])
    assert b"not kept: audio track 2 (ac3), which starts too late for a pipe" in said


def test_a_tape_whose_sound_begins_late(tmp_path):
    sound = Audio("pcm_s16le", tones(0.2, channels=2), layout="stereo")
    parts = [
        make_recording(tmp_path / f"{n}.dv", seconds, sounds, codec="dvvideo", size=(720, 576))
        for n, (seconds, sounds) in enumerate([(0.04, []), (0.2, [sound])])
    ]
    source = joined(tmp_path / "a.dv", *[parts[0]] * 40, parts[1])
    with svmc.open(archived(source, "--crf", 51)) as video:
        assert (video.sound().start, len(video.sound().samples)) == (pytest.approx(1.6), 9600)


def cut_in_two(whole, first, second, unit):
    data = whole.read_bytes()
    middle = len(data) // 2 // unit * unit
    first.parent.mkdir(exist_ok=True)
    first.write_bytes(data[:middle])
    second.write_bytes(data[middle:])


def test_a_dvds_title_is_one_recording(tmp_path, capsys):
    whole = make_recording(tmp_path / "a.vob", 2, [Audio("ac3", tones(2))])
    folder = tmp_path / "VIDEO_TS"
    files = [folder / f"VTS_01_{number}.VOB" for number in (1, 2)]
    cut_in_two(whole, *files, 2048)
    stream = tmp_path / "a.svmc"
    for given in ([folder], files, files[:1]):
        assert command("encode", *given, "-o", stream, "-y", "--lossless", *QUICK) == 0
        assert lengths(stream) == (50, [2])
    assert "VTS_01_2.VOB; they are read as one recording" in capsys.readouterr().err
    assert verified(stream, folder, "--exact")[0] == 0
    assert info(stream)["fingerprints"] == info(archived(whole, "--lossless"))["fingerprints"]
    assert command("encode", files[0], "-o", files[1], "-y") == 1
    assert command("encode", folder, "-o", tmp_path / "out", *QUICK) == 0
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["VTS_01_1.svmc"]


def test_a_split_take_is_one_recording_and_the_next_take_another(tmp_path):
    whole = make_recording(tmp_path / "a.m2ts", 2, [Audio("ac3", tones(2))], codec="libx264")
    folder = tmp_path / "STREAM"
    cut_in_two(whole, folder / "00001.MTS", folder / "00002.MTS", 192)
    (folder / "00003.MTS").write_bytes(whole.read_bytes())
    assert command("encode", folder, "-o", tmp_path / "out", *QUICK) == 0
    streams = sorted((tmp_path / "out").iterdir())
    assert [(path.name, lengths(path)) for path in streams] == [
        ("00001.svmc", (50, [2])),
        ("00003.svmc", (50, [2])),
    ]


@pytest.mark.parametrize("sound", ["aac", "pcm_s16le", "flac", "ac3"])
@pytest.mark.parametrize("video", ["libx264", "ffv1"])
def test_a_start_before_time_zero_keeps_the_sync(tmp_path, video, sound):
    source = make_recording(
        tmp_path / "a.mkv",
        2,
        [Audio(sound, tones(2, start=1.6))],
        codec=video,
        flash=1.6,
        shift=-1.32,
        avoid_negative_ts="disabled",
    )
    assert video == "ffv1" or frames_of(source)[0].pts is None  # as FFmpeg alone reads it
    assert lags(restored(archived(source), "mkv")) == [pytest.approx(0, abs=3)]


def chapters_of(path):
    with open_input(str(path)) as container:
        return [
            (float(each["start"] * each["time_base"]), each["metadata"]["title"])
            for each in container.chapters()
        ]


@pytest.mark.parametrize("container", ["dv", "avi"])
def test_each_take_of_a_tape_keeps_its_date_and_timecode(tmp_path, container):
    def take(name, date, timecode):
        def prepare(output):
            output.metadata.update(creation_time=f"{date}Z", timecode=timecode)

        return make_recording(
            tmp_path / name, 0.08, codec="dvvideo", size=(720, 576), prepare=prepare
        )

    takes = [
        ("2003-07-14 15:05:22", "00:47:07:04"),
        ("2003-07-15 09:00:00", "00:47:07:06"),
        ("2003-07-15 09:00:00", "00:00:00:00"),
    ]
    source = joined(tmp_path / "a.dv", *(take(f"{n}.dv", *each) for n, each in enumerate(takes)))
    if container == "avi":
        with av.open(source) as tape, av.open(tmp_path / "a.avi", "w") as avi:
            stream = avi.add_stream("dvvideo", 25, width=720, height=576, pix_fmt="yuv420p")
            for number, packet in enumerate(filter(lambda p: p.size, tape.demux())):
                packet.stream, packet.time_base = stream, Fraction(1, 25)
                packet.pts, packet.dts, packet.duration = number, number, 1
                avi.mux(packet)
        source = tmp_path / "a.avi"
    stream = archived(source, "--crf", 51, "--keyint", 3)
    assert [(each["date"], each["timecode"]) for each in info(stream)["takes"]] == takes
    assert info(stream)["timecode"] == "00:47:07:04"
    expected = [(0, takes[0][0]), (0.08, takes[1][0]), (0.16, takes[2][0])]
    assert chapters_of(restored(stream, "mkv")) == expected
    assert "takes: 3, from 2003-07-14 15:05:22" in rows(verified(stream, source)[1], "identical")


def test_each_take_of_a_camcorder_keeps_its_date(tmp_path):
    def take(name, digits):
        path = make_movie(tmp_path / name, "libx264", "yuv420p", 4)
        packs = bytes.fromhex(f"02 18 02 {digits[:6]} 19 {digits[6:]}")
        body = bytes.fromhex("17ee8c60f84d11d98cd60800200c9a66") + b"MDPM" + packs
        message = b"\0\0\1\6\5" + bytes([len(body)]) + body + b"\x80"
        path.write_bytes(path.read_bytes().replace(b"\0\0\1\x65", message + b"\0\0\1\x65"))
        return path

    parts = take("1.h264", "20110827143509"), take("2.h264", "20111224181530")
    stream = archived(joined(tmp_path / "a.h264", *parts))
    expected = [(0, "2011-08-27 14:35:09"), (0.16, "2011-12-24 18:15:30")]
    assert chapters_of(restored(stream, "mkv")) == expected


def test_each_frame_keeps_its_own_colours(tmp_path):
    tags = ["colorprim=bt709:transfer=bt709:colormatrix=bt709:fullrange=off"]
    tags.append("colorprim=bt2020:transfer=arib-std-b67:colormatrix=bt2020nc:fullrange=on")
    parts = [
        make_movie(tmp_path / f"{n}.h264", "libx264", "yuv420p", 3, **{"x264-params": each})
        for n, each in enumerate(tags)
    ]
    source = joined(tmp_path / "a.h264", *parts)
    stream = archived(source, "--lossless")

    def colours(path):
        return [
            (f.colorspace, f.color_primaries, f.color_trc, f.color_range) for f in frames_of(path)
        ]

    assert colours(restored(stream, "mkv")) == [(1, 1, 1, 1)] * 3 + [(9, 9, 18, 2)] * 3
    assert verified(stream, source, "--exact")[0] == 0


def test_frames_that_are_scaled_keep_their_shape_on_screen(tmp_path):
    parts = [
        make_movie(tmp_path / f"{n}.ts", "libx264", "yuv420p", 3, size, **{"x264-params": aspect})
        for n, (size, aspect) in enumerate([((90, 72), "sar=64/45"), ((256, 144), "sar=1/1")])
    ]
    with svmc.open(archived(joined(tmp_path / "a.ts", *parts))) as video:
        aspects = {frame.display.pixel_aspect or video.format.pixel_aspect for frame in video}
    assert {aspect * 90 / 72 for aspect in aspects} == {Fraction(16, 9)}


def test_inverse_telecine_counts_the_timecode_in_film_frames(tmp_path):
    def prepare(container):
        container.metadata["timecode"] = "01:00:00;28"

    source = make_recording(tmp_path / "a.mov", 0.4, rate=Fraction(30000, 1001), prepare=prepare)
    assert info(archived(source, "--ivtc"))["timecode"] == "01:00:00:22"


def test_a_language_with_a_space_keeps_its_track(tmp_path):
    sound = Audio("ac3", tones(0.4), tags={"language": "en US"})
    with svmc.open(archived(make_recording(tmp_path / "a.mkv", 0.4, [sound]))) as video:
        assert [track.language for track in video.tracks] == ["en US"]
