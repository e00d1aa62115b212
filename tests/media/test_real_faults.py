"""Kinds of input that other encoders are known to get wrong."""

import re
import struct
from fractions import Fraction

import av
import numpy as np
import pytest
import svmc
from PIL import Image
from recordings import (
    Audio,
    archived,
    duration_of,
    frames_of,
    joined,
    lags,
    make_recording,
    pitch_of,
    pitches,
    restored,
    sound_of,
    tones,
)
from recordings import svmc as command
from sample_files import make_movie, noise_frames, read_clip, write_clip
from svmc.media.libav.logs import frame_facts, listing
from svmc.media.libav.versions import open_input
from svmc.media.reading.video.clock import with_rising_times


def times_of(path):
    with svmc.open(path) as video:
        return [round(1000 * frame.time) for frame in video]


def format_of(path):
    with svmc.open(path) as video:
        return video.format


def length_as_y4m(stream, *flags):
    format, frames, _ = read_clip(restored(stream, "y4m", *flags))
    return len(frames) / format.frame_rate


def test_a_repeated_timestamp_moves_only_its_own_frame(tmp_path):
    times = [n - (n % 5 == 2) for n in range(30)]
    stream = archived(make_recording(tmp_path / "a.mkv", codec="ffv1", times=times))
    assert times_of(stream) == list(range(0, 1200, 40))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ([0, 40, 40, 80, 120], [0, 40, 60, 80, 120]),
        ([0, 40, 9000, 120, 160], [0, 40, 80, 120, 160]),
        ([0, 40, 9000, 9040], [0, 40, 9000, 9040]),
        ([500, None, 580, 580], [0, 40, 80, 120]),
        ([7] * 20, list(range(0, 800, 40))),
        ([900, 940, *range(0, 480, 40), 600], [*range(0, 560, 40), 680]),
    ],
)
def test_odd_times_are_mended_without_moving_the_rest(given, expected):
    assert [time for _, time in with_rising_times(enumerate(given), Fraction(40))] == expected


def test_b_frames_in_avi_come_evenly_and_in_step(tmp_path, capsys):
    sound = Audio("pcm_s16le", tones(1.2, start=1))
    source = make_recording(tmp_path / "a.avi", 1.2, [sound], codec="libx264", shift=0.08)
    stream = archived(source)
    assert lags(restored(stream, "mkv")) == [pytest.approx(-80, abs=3)]  # as players show it
    assert times_of(stream) == list(range(0, 1200, 40))
    assert length_as_y4m(stream) == Fraction(6, 5)
    assert "variable" not in capsys.readouterr().err


def test_a_gifs_last_frame_keeps_its_length_and_dither_is_not_combing(tmp_path):
    rows = np.arange(48)[:, None, None] * np.ones((1, 64, 3), int)
    pictures = [Image.fromarray(((rows + n) % 2 * 200).astype(np.uint8)) for n in range(5)]
    pictures[0].save(
        tmp_path / "a.gif", append_images=pictures[1:], save_all=True, duration=[40] * 4 + [3000]
    )
    assert command("encode", tmp_path / "a.gif", "--preset", "fast") == 0
    stream = tmp_path / "a.svmc"
    assert not format_of(stream).interlaced
    for suffix in ("mkv", "mp4"):
        assert duration_of(restored(stream, suffix)) == pytest.approx(3.16, abs=0.002)
    assert length_as_y4m(stream, "--cfr") == Fraction(316, 100)


def test_film_with_pull_down_flags_is_film(tmp_path):
    source = make_recording(tmp_path / "a.m2v", rate=Fraction(30000, 1001), times=range(48))
    data = bytearray(source.read_bytes())
    for found in re.finditer(b"\0\0\1\xb5[\x10-\x1f]", data):
        data[found.end()] &= ~0x08  # progressive_sequence
    for number, found in enumerate(re.finditer(b"\0\0\1\xb5[\x80-\x8f]", data)):
        data[found.end() + 2] |= (0x82, 0x00, 0x02, 0x80)[number % 4]  # top first; repeat
    source.write_bytes(data)
    assert command("encode", source, "--preset", "fast") == 0
    stream = tmp_path / "a.svmc"
    assert (format_of(stream).frame_rate, format_of(stream).interlaced) == (
        Fraction(24000, 1001),
        False,
    )
    assert times_of(stream) == [round(n * 1001 / 24) for n in range(48)]


def test_dropped_frames_keep_their_times_and_a_flag_fills_them_in(tmp_path, capsys):
    times = [n for n in range(30) if not 10 <= n < 20]
    stream = archived(make_recording(tmp_path / "a.avi", codec="ffv1", times=times))
    assert (format_of(stream).frame_rate, times_of(stream)) == (25, [40 * n for n in times])
    assert length_as_y4m(stream) == Fraction(4, 5)
    assert "--cfr" in capsys.readouterr().err
    assert length_as_y4m(stream, "--cfr") == Fraction(6, 5)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("still.vob", {"times": [0]}),
        (
            "drops.mov",
            {
                "codec": "mjpeg",
                "pix_fmt": "yuvj420p",
                "times": [n for n in range(103) if n % 30 != 9][:100],
            },
        ),
        ("fields.mxf", {"codec": "libx264", "options": {"x264-params": "tff=1"}}),
    ],
)
def test_the_nominal_rate_is_the_true_one(tmp_path, name, settings):
    assert read_clip(make_recording(tmp_path / name, **settings), 1)[0].frame_rate == 25


def test_bottom_field_first_stays_so_in_mp4(tmp_path):
    format = svmc.VideoFormat(width=64, height=48, field_order=svmc.FieldOrder.BOTTOM_FIRST)
    write_clip(tmp_path / "a.mp4", format, noise_frames(format, 2))
    assert [frame_facts(frame).scan for frame in frames_of(tmp_path / "a.mp4")] == ["B", "B"]


@pytest.mark.parametrize("order", ["tff", "bff"])
def test_hevc_fields_are_woven(tmp_path, order):
    parameters = {"x265-params": f"interlace={order}:log-level=none"}
    source = make_movie(tmp_path / "a.ts", "libx265", "yuv420p", 8, (96, 64), rate=50, **parameters)
    format, frames, _ = read_clip(source)
    assert (format.height, format.frame_rate, format.field_order.value) == (128, 25, order)
    fields = [field.to_ndarray()[:64] for field in frames_of(source)]
    rows = [
        frame.planes[0][parity ^ (order == "bff") :: 2] for frame in frames for parity in (0, 1)
    ]
    assert np.array_equal(rows, fields)


def test_untagged_grey_keeps_its_levels(tmp_path):
    levels = np.tile(np.arange(256, dtype=np.uint8), (16, 1))
    Image.fromarray(levels).save(tmp_path / "a.tif")
    picture = restored(archived(tmp_path / "a.tif", "--lossless"), "png")
    assert np.array_equal(frames_of(picture)[0].to_ndarray()[..., 1], levels)


def test_webms_transparency_is_not_called_exact(tmp_path, capsys):
    source = make_movie(tmp_path / "a.webm", "libvpx-vp9", "yuva420p", 2)
    assert command("encode", source, "--lossless") == 1
    assert "transparency" in capsys.readouterr().err


@pytest.mark.parametrize("matrix", [8, 10, 14])
def test_mp4_takes_every_matrix(tmp_path, matrix):
    format = svmc.VideoFormat(width=64, height=48, chroma=svmc.Chroma.YUV444, matrix=matrix)
    write_clip(tmp_path / "a.mp4", format, noise_frames(format, 2))
    assert [frame.colorspace for frame in frames_of(tmp_path / "a.mp4")] == [matrix] * 2


def test_a_large_thumbnail_is_not_the_video(tmp_path, capsys):
    def add_thumbnail(container):
        stream = container.add_stream("mjpeg", 25, width=320, height=240, pix_fmt="yuvj420p")
        container.mux(stream.encode(av.VideoFrame(320, 240, "yuvj420p")))

    source = make_recording(tmp_path / "a.mkv", prepare=add_thumbnail)
    assert format_of(archived(source)).width == 64
    assert "taking track 0 (64x48), and --video-track picks another" in capsys.readouterr().err
    assert format_of(archived(source, "--video-track", 1)).width == 320


def test_a_programme_comes_with_its_own_sound(tmp_path, capsys):
    parts = []
    for number, size in ((1, (64, 48)), (2, (96, 64))):
        ids = {"mpegts_service_id": number, "mpegts_pmt_start_pid": 4000 + number}
        ids["mpegts_start_pid"] = 256 * number
        sound = Audio("mp2", tones(2), tags={"language": ("eng", "fra")[number - 1]})
        path = make_recording(
            tmp_path / f"{number}.ts", 2, [sound], size=size, **{k: str(v) for k, v in ids.items()}
        )
        parts.append(re.findall(b".{188}", path.read_bytes(), re.DOTALL))
    table = bytes.fromhex("00b011 0001 c1 0000 0001 efa1 0002 efa2")  # of both programmes
    check = 0xFFFFFFFF
    for bit in np.unpackbits(np.frombuffer(table, np.uint8)).tolist():
        check = (check << 1 & 0xFFFFFFFF) ^ 0x04C11DB7 * (check >> 31 ^ bit)
    mixed = sorted((n / len(part), n, p) for part in parts for n, p in enumerate(part))
    packets = [packet for *_, packet in mixed if packet[1:3] != b"\x40\0"]
    source = tmp_path / "both.ts"
    source.write_bytes(
        (b"\x47\x40\0\x10\0" + table + check.to_bytes(4)).ljust(188, b"\xff") + b"".join(packets)
    )
    for flags, width, language in (([], 96, "fra"), (["--program", 1], 64, "eng")):
        with svmc.open(archived(source, *flags)) as video:
            assert (video.format.width, [t.language for t in video.tracks]) == (width, [language])
    assert "of programme 2, and --program picks another" in capsys.readouterr().err
    assert command("encode", source, "--program", 5) == 2
    assert "it has 1, 2" in capsys.readouterr().err


def test_each_frame_keeps_its_aspect(tmp_path):
    def with_aspect(name, aspect):
        def prepare(container):
            container.streams[0].codec_context.sample_aspect_ratio = aspect

        return make_recording(tmp_path / name, 0.4, options={"bf": "2"}, prepare=prepare)

    wide = Fraction(4, 3)
    source = joined(
        tmp_path / "a.m2v", with_aspect("1.m2v", Fraction(1)), with_aspect("2.m2v", wide)
    )
    expected = [frame_facts(frame).pixel_aspect for frame in frames_of(source)]
    assert (expected[0], expected[-1]) == (1, wide)
    for suffix in ("mkv", "mp4"):
        output = restored(archived(source), suffix)
        assert [frame_facts(frame).pixel_aspect for frame in frames_of(output)] == expected


def side_data(path, name):
    return [bytes(frame.side_data[name]) for frame in frames_of(path)]


@pytest.mark.parametrize("suffix", ["mkv", "mp4"])
def test_hdr_keeps_its_levels_and_its_ten_bits(tmp_path, suffix):
    display = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,1)"
    parameters = f"log-level=none:transfer=16:colorprim=9:master-display={display}:max-cll=1000,400"
    source = make_movie(
        tmp_path / "a.mp4", "libx265", "yuv420p10le", 3, (96, 64), **{"x265-params": parameters}
    )
    output = restored(archived(source), suffix)

    def levels(path):
        terms = np.frombuffer(side_data(path, "MASTERING_DISPLAY_METADATA")[-1], np.int32)[:20]
        return [*(terms[::2] / terms[1::2]), side_data(path, "CONTENT_LIGHT_LEVEL")[-1]]

    assert levels(output) == levels(source)
    assert (frames_of(output)[0].format.name, frames_of(output)[0].color_trc) == ("yuv420p10le", 16)


@pytest.mark.parametrize("suffix", ["mkv", "mp4"])
def test_the_timecode_is_kept_and_moves_with_a_cut(tmp_path, suffix):
    source = make_recording(
        tmp_path / "a.mov", prepare=lambda c: c.metadata.update(timecode="10:00:00:00")
    )
    for flags, expected in (([], "10:00:00:00"), (["--start", 30], "10:00:01:05")):
        with open_input(str(restored(archived(source), suffix, *flags))) as container:
            tags = container.streams.video[0].metadata
            assert tags.get("timecode", tags.get("TIMECODE")) == expected


@pytest.mark.parametrize("suffix", ["mkv", "mp4"])
def test_closed_captions_are_kept(tmp_path, suffix):
    source = make_recording(tmp_path / "a.m2v", 0.4, options={"bf": "2"})
    captions = (b"\xfc" + bytes([65 + n, 0]) + b"\xfa\0\0" for n in range(10))
    data = re.sub(
        b"(?=\0\0\1\1)",
        lambda _: b"\0\0\1\xb2GA94\3\x42\xff" + next(captions) + b"\xff",
        source.read_bytes(),
    )
    source.write_bytes(data)
    stream = archived(source, "--lossless")
    output = restored(stream, suffix)
    assert side_data(output, "A53_CC") == side_data(source, "A53_CC")
    pictures = [[frame.to_ndarray() for frame in frames_of(path)] for path in (source, output)]
    assert suffix == "mp4" or np.array_equal(*pictures)


def test_a_clean_aperture_is_kept_and_applied_on_display(tmp_path):
    source = make_recording(tmp_path / "a.mov", 0.08, codec="v210", pix_fmt="yuv422p10le")
    data, clap = (
        bytearray(source.read_bytes()),
        struct.pack(">I4s8I", 40, b"clap", 48, 1, 40, 1, 0, 1, 0, 1),
    )
    for box in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"v210"):
        at = data.index(box, data.rindex(b"moov")) - 4
        size = int.from_bytes(data[at : at + 4])
        data[at : at + 4] = (size + len(clap)).to_bytes(4)
    source.write_bytes(data[: at + size] + clap + data[at + size :])
    matroska = restored(archived(source), "mkv")
    with open_input(str(matroska)) as container:
        assert listing(container)[0][0].crop == (8, 8, 4, 4)
    stream = archived(matroska)  # now with Matroska's own crop
    with svmc.open(stream) as video:
        assert (video.format.width, video[1].to_rgb(upright=True).shape) == (64, (40, 48, 3))
    for output in (restored(stream, "mp4"), restored(stream, "png", "--frames", 1)):
        assert (frames_of(output)[0].width, frames_of(output)[0].height) == (48, 40)


@pytest.mark.parametrize("audio", ["auto", "flac", "opus"])
@pytest.mark.parametrize("suffix", ["mkv", "mp4", "wav"])
def test_stereo_that_becomes_surround(tmp_path, audio, suffix):
    halves = [
        make_recording(
            tmp_path / f"{n}.ts",
            0.96,
            [Audio("ac3", tones(0.96, channels=n), layout=name)],
            shift=shift,
        )
        for n, name, shift in ((2, "stereo", 0), (6, "5.1(side)", 1))
    ]
    stream = archived(joined(tmp_path / "a.ts", *halves), "--audio", audio)
    stretches = sound_of(restored(stream, suffix))
    assert pitch_of(stretches[-1][2][-24000:-4800], 48000) == pitches(6)
    assert [pitch for pitch in pitch_of(stretches[0][2][4800:24000], 48000) if pitch] == pitches(2)


@pytest.mark.parametrize("suffix", ["mkv", "mp4", "flac"])
def test_a_tape_whose_sample_rate_changes(tmp_path, suffix):
    halves = [
        make_recording(
            tmp_path / f"{rate}.dv",
            0.2,
            [Audio("pcm_s16le", tones(0.2, rate, 2), rate, "stereo")],
            codec="dvvideo",
            size=(720, 576),
        )
        for rate in (48000, 32000)
    ]
    ((_, rate, samples),) = sound_of(restored(archived(joined(tmp_path / "a.dv", *halves)), suffix))
    assert len(samples) / rate == pytest.approx(0.4, abs=0.022 if suffix == "mp4" else 0.001)
    assert pitch_of(samples[:9600], rate) == pitch_of(samples[9600:19200], rate) == pitches(2)


def test_a_clock_that_wraps(tmp_path):
    shift = round(2**33 / 90000 - 2.9)
    source = make_recording(
        tmp_path / "a.ts", 3, [Audio("mp2", tones(3, start=2))], flash=2, shift=shift
    )
    output = restored(archived(source), "mkv")
    assert duration_of(output) == pytest.approx(3, abs=0.04)
    assert lags(output) == [pytest.approx(0, abs=3)]


@pytest.mark.parametrize("suffix", ["mkv", "flac"])
def test_sound_that_outlasts_the_picture(tmp_path, suffix):
    source = make_recording(tmp_path / "a.mkv", 0.4, [Audio("flac", tones(2, 44100), 44100)])
    assert np.array_equal(
        sound_of(restored(archived(source), suffix))[0][2], sound_of(source)[0][2]
    )
