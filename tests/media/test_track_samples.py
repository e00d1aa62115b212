"""A track's data, its channels and its sync, in and out again."""

from fractions import Fraction

import av
import numpy as np
import pytest
import svmc
from recordings import (
    Audio,
    archived,
    frames_of,
    joined,
    lags,
    make_recording,
    onsets,
    packets_of,
    pitch_of,
    restored,
    sound_of,
    tones,
)
from recordings import svmc as command
from sample_files import noise_frames

LAYOUTS = [
    "mono", "stereo", "2.1", "3.0", "3.0(back)", "4.0", "quad", "quad(side)", "3.1", "5.0",
    "5.0(side)", "4.1", "5.1", "5.1(side)", "6.0", "hexagonal", "6.1", "6.1(back)", "7.0", "7.1",
    "7.1(wide)",
]  # fmt: skip
TINY = svmc.VideoFormat(width=16, height=16)


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("a.mp4", "aac"),
        ("a.ts", "aac"),
        ("a.ts", "ac3"),
        ("a.ts", "eac3"),
        ("a.vob", "mp2"),
        ("a.mkv", "libopus"),
        ("a.mp4", "libopus"),
        ("a.mkv", "libmp3lame"),
        ("a.mkv", "vorbis"),
        ("a.mov", "alac"),
        ("a.mov", "pcm_s16be"),
        ("a.mov", "pcm_s24le"),
        ("a.mov", "pcm_s32le"),
        ("a.mov", "pcm_f32le"),
        ("a.avi", "pcm_u8"),
        ("a.avi", "pcm_alaw"),
        ("a.avi", "adpcm_ms"),
        ("a.vob", "pcm_dvd"),
    ],
)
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
