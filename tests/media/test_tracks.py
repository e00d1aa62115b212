"""Sound, subtitles and the rest, in and out again."""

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
    joined,
    lags,
    make_recording,
    onsets,
    pitch_of,
    restored,
    sound_of,
    tones,
)
from recordings import svmc as command
from sample_files import SHARED, SVMC, needs_footage, noise_frames
from svmc.media.libav.versions import open_input
from svmc.media.reading.source import LibavSource
from svmc.media.writing.streams import blank_stream
from svmc.pipeline.cuts import later_timecode

LAYOUTS = [
    "mono", "stereo", "2.1", "3.0", "3.0(back)", "4.0", "quad", "quad(side)", "3.1", "5.0",
    "5.0(side)", "4.1", "5.1", "5.1(side)", "6.0", "hexagonal", "6.1", "6.1(back)", "7.0", "7.1",
    "7.1(wide)",
]  # fmt: skip
TINY = svmc.VideoFormat(width=16, height=16)
CUES = [(200, 900, "<i>First</i> words"), (1100, 1800, "Second\nline")]


def packets_of(path, kind="audio"):
    with open_input(str(path)) as container:
        return [
            (round(1000 * p.pts * p.time_base), bytes(p))
            for p in container.demux(**{kind: 0})
            if p.size
        ]


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("a.mp4", "aac"), ("a.ts", "aac"), ("a.ts", "ac3"), ("a.ts", "eac3"), ("a.vob", "mp2"),
        ("a.mkv", "libopus"), ("a.mp4", "libopus"), ("a.mkv", "libmp3lame"), ("a.mkv", "vorbis"),
        ("a.mov", "alac"), ("a.mov", "pcm_s16be"),
        ("a.mov", "pcm_s24le"), ("a.mov", "pcm_s32le"), ("a.mov", "pcm_f32le"), ("a.avi", "pcm_u8"),
        ("a.avi", "pcm_alaw"), ("a.avi", "adpcm_ms"), ("a.vob", "pcm_dvd"),
    ],
)  # fmt: skip
def test_every_sample_comes_back_in_step(tmp_path, name, codec):
    sound = Audio(codec, tones(2, channels=2, start=1), layout="stereo")
    source = make_recording(
        tmp_path / name,
        2,
        [sound],
    )
    stream = archived(source)
    output, (original,) = restored(stream, "mkv"), sound_of(source)
    assert np.array_equal(sound_of(output)[0][2], original[2])
    for path in (output, restored(stream, "mp4")):
        assert lags(path) == pytest.approx(lags(source), abs=3)
    assert command("verify", stream, source) == 0


@pytest.mark.parametrize(
    ("codec", "stored"), [("pcm_s24le", "flac"), ("pcm_f32le", "pcm_f32le"), ("ac3", "ac3")]
)
def test_what_auto_stores(tmp_path, codec, stored):
    source = make_recording(tmp_path / "a.mkv", 1, [Audio(codec, tones(1))])
    with svmc.open(archived(source)) as video:
        assert [track.codec for track in video.tracks] == [stored]
    if codec == "ac3":
        assert packets_of(restored(archived(source), "mkv")) == packets_of(source)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_channel_stays_on_its_speaker(tmp_path, layout, capsys):
    names = [channel.name for channel in av.AudioLayout(layout).channels]
    wanted = {name: 80 if name == "LFE" else 1000 + 300 * n for n, name in enumerate(names)}
    samples = 9000 * np.sin(2 * np.pi * np.arange(22050)[:, None] / 44100 * list(wanted.values()))
    sound = svmc.Sound(samples.astype(np.int16)[:, ::-1], 44100, names[::-1])
    for audio, suffixes in (("flac", ["mkv", "mp4", "wav", "flac"]), ("opus", ["mkv", "wav"])):
        stream = tmp_path / f"{audio}.svmc"
        svmc.encode(noise_frames(TINY, 2), stream, sound=sound, audio=audio, preset="fast")
        for suffix in suffixes:
            ((found, rate, heard),) = sound_of(restored(stream, suffix))
            speakers = [channel.name for channel in av.AudioLayout(found).channels]
            if "NONE" in speakers:  # plain WAV, or AAC's own table as an older FFmpeg reads it
                speakers = [channel.name for channel in av.AudioLayout(layout).channels]
            if "the name of the layout" in capsys.readouterr().err:
                assert (layout, audio, suffix) == ("7.1(wide)", "opus", "mkv")
                speakers = names
            placed = {
                n: p for n, p in zip(speakers, pitch_of(heard[: rate // 2], rate), strict=True) if p
            }
            surround = {
                name: name.replace("S", "B") if name[1] in "LR" else name
                for name in [*names, *placed]
            }
            if len(set(surround[name] for name in names)) == len(names):  # one pair, by either name
                placed = {
                    name: pitch
                    for n, pitch in placed.items()
                    for name in names
                    if surround[name] == surround[n]
                }
            assert placed == wanted, (audio, suffix)


@pytest.mark.parametrize("audio", ["auto", "flac", "opus"])
@pytest.mark.parametrize(
    "sound",
    [
        Audio("aac", tones(1.5, start=0.5), start=0.5),
        Audio("aac", tones(2.5, start=1.5), start=-0.5),
        Audio("ac3", tones(2, start=0.7), gap=(0.3, 0.3)),
    ],
    ids=["late", "early", "gap"],
)
def test_sync_through_offsets_and_gaps(tmp_path, sound, audio):
    stream = archived(make_recording(tmp_path / "a.mkv", 2, [sound], shift=1), "--audio", audio)
    for suffix in ("mkv", "mp4"):
        assert lags(restored(stream, suffix)) == [pytest.approx(0, abs=3)]


@pytest.mark.parametrize("name", ["a.vob", "a.ts"])
def test_a_track_that_begins_long_after_the_probe(tmp_path, name, capsys):
    sound = Audio("ac3", tones(2, channels=6, start=1), layout="5.1(side)", start=40)
    source = make_recording(
        tmp_path / name, 42, [sound], flash=41, rate=25, size=(160, 128), options={"g": "1"}
    )
    output = restored(archived(source), "mkv")
    assert "not kept" not in capsys.readouterr().err
    assert len(frames_of(output)) == 42 * 25
    assert lags(output) == [pytest.approx(0, abs=3)]
    assert sound_of(output)[0][0] == "5.1(side)"


def test_blu_ray_subtitles_are_copied(tmp_path):
    def prepare(container):
        packet = av.Packet(b"\x80\0\0")
        packet.stream = container.add_mux_stream("hdmv_pgs_subtitle", time_base=Fraction(1, 1000))
        packet.pts, packet.dts, packet.time_base = 500, 500, Fraction(1, 1000)
        container.mux(packet)

    source = make_recording(tmp_path / "a.mkv", prepare=prepare)
    assert packets_of(restored(archived(source), "mkv"), "subtitles") == [(500, b"\x80\0\0")]


def test_an_edit_list_hides_the_same_sound_and_pictures(tmp_path):
    sound = Audio("aac", tones(2, start=1))
    source = make_recording(
        tmp_path / "a.mp4", 2, [sound], codec="libx264", shift=-0.6, avoid_negative_ts="disabled"
    )
    output = restored(archived(source), "mkv")
    assert onsets(output) == [[0.4], [pytest.approx(0.4, abs=0.003)]]
    assert np.array_equal(sound_of(output)[0][2], sound_of(source)[0][2])


@pytest.mark.parametrize("second", [0, 5000])
def test_sync_through_a_clock_that_jumps(tmp_path, second):
    parts = [
        make_recording(
            tmp_path / f"{n}.ts",
            2,
            [Audio("mp2", tones(2 - start, start=1 - start), start=start)],
            shift=shift,
        )
        for n, (shift, start) in enumerate([(100, 0), (second + 1, -0.3)])
    ]
    output = restored(archived(joined(tmp_path / "a.ts", *parts)), "mkv")
    assert lags(output) == pytest.approx([0, 0], abs=8)
    assert onsets(output)[0][1] < 3.5


def test_a_drifting_sound_clock_is_followed(tmp_path):
    class Slow(Audio):
        def packets(self, stream, shift):
            for packet in super().packets(stream, shift):
                packet.pts = packet.dts = round(packet.pts * 1.004)
                yield packet

    source = make_recording(
        tmp_path / "a.mkv", 12, [Slow("pcm_s16le", tones(12, start=11 / 1.004))], flash=11
    )
    stream = archived(source)
    assert np.array_equal(sound_of(restored(stream, "mkv"))[0][2], sound_of(source)[0][2])
    for suffix in ("mkv", "mp4"):
        assert lags(restored(stream, suffix)) == [pytest.approx(0, abs=10)]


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
    data = archived(source).read_bytes()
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
