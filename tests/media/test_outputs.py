"""What the outputs make of a recording's colours, sound, words and dates."""

import re
import struct
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
import pytest
import svmc
from PIL import Image
from recordings import (
    Audio,
    archived,
    frames_of,
    make_recording,
    packets_of,
    restored,
    sound_of,
    tones,
)
from sample_files import equal_pictures, noise_frames, read_clip, write_clip
from svmc.cli.player.images import Scaler
from svmc.common.tracks.contents import SUBTITLE, Contents, Form, Track
from svmc.common.tracks.packets import TrackPacket
from svmc.common.tracks.timecode import possible_timecode, timecode_at_rate
from svmc.common.video import COLOUR_TAGS, Chroma, Display, FieldOrder, Frame, VideoFormat
from svmc.media.libav.scaling import scaler_input
from svmc.media.libav.versions import open_input
from svmc.media.pixels.colour import from_rgb, to_rgb
from svmc.media.recording import Description
from svmc.media.sinks import open_sink

TINY = VideoFormat(width=16, height=16)
SDR = VideoFormat(width=64, height=48, matrix=1, primaries=1, transfer=1)
HLG = replace(SDR, matrix=9, primaries=9, transfer=18, full_range=True)
ORANGE = (200, 120, 40)
ASS_HEADER = b"[Script Info]\nScriptType: v4.00+\n"


def filled(colour, format):
    return from_rgb(np.full((format.height, format.width, 3), colour, np.uint8), format)


def stream_of(path, frames, format, **options):
    svmc.encode(
        frames, path, format=format, lossless=True, preset="fast", overwrite=True, **options
    )
    return path


def with_sound(path, sound):
    return stream_of(path, noise_frames(TINY, 2), TINY, sound=sound)


def elements(path, name):
    """The bodies of the elements with this ID that are in a Matroska file's list of tracks."""
    data = path.read_bytes()
    header = data[: data.index(bytes.fromhex("1f43b675"))]
    for found in re.finditer(re.escape(bytes.fromhex(name)) + b"\x10\0\0(.)", header, re.DOTALL):
        yield header[found.end() : found.end() + found[1][0]]


def numbers(path, name):
    return [int.from_bytes(body) for body in elements(path, name)]


def metadata_of(path):
    with open_input(str(path)) as container:
        tags = {**container.metadata, **container.streams.video[0].metadata}
    return {key.lower(): value for key, value in tags.items()}


# Colours that change in mid-stream.


@pytest.fixture
def two_colours(tmp_path):
    """The same orange in two frames of BT.709, and then in two of BT.2020 at full range."""
    own = Display(**{name: getattr(HLG, name) for name in COLOUR_TAGS})
    frames = [filled(ORANGE, SDR)] * 2 + [replace(filled(ORANGE, HLG), display=own)] * 2
    frames = [replace(frame, timestamp=number) for number, frame in enumerate(frames)]
    return stream_of(tmp_path / "a.svmc", frames, SDR)


def tags_of(frame):
    return frame.colorspace, frame.color_primaries, frame.color_trc, frame.color_range


@pytest.mark.parametrize("suffix", ["mkv", "mp4"])
def test_movies_keep_each_frames_colours(two_colours, suffix, capsys):
    frames = frames_of(restored(two_colours, suffix))
    assert list(map(tags_of, frames)) == [(1, 1, 1, 1)] * 2 + [(9, 9, 18, 2)] * 2
    assert "cannot hold" not in capsys.readouterr().err
    with svmc.open(two_colours) as video:
        for ours, theirs in zip(video, frames, strict=True):
            luma = np.frombuffer(theirs.planes[0], np.uint8)
            assert abs(int(luma[0]) - int(ours.planes[0][0, 0])) <= (0 if suffix == "mkv" else 1)


@pytest.mark.parametrize("depth", [8, 10], ids=["H.264", "HEVC"])
def test_mp4_keeps_time_through_short_stretches(tmp_path, depth):
    format = replace(SDR, height=64, bit_depth=depth)
    transfers = [18, 1, 1, 1, 1, 1, 18, 18, 1, 18, 18, 18, 18, 1]
    frames = [
        replace(frame, display=Display(transfer=18 if transfer == 18 else None))
        for frame, transfer in zip(noise_frames(format, len(transfers)), transfers, strict=True)
    ]
    shown = frames_of(restored(stream_of(tmp_path / "a.svmc", frames, format), "mp4"))
    assert [(25 * f.pts * f.time_base, f.color_trc) for f in shown] == list(enumerate(transfers))


@pytest.mark.parametrize("count", [1, 2, 3])
def test_mp4_takes_the_shortest_hdr_clips(tmp_path, count):
    format = replace(HLG, height=64, bit_depth=10)
    write_clip(tmp_path / "a.mp4", format, noise_frames(format, count))
    assert [25 * f.pts * f.time_base for f in frames_of(tmp_path / "a.mp4")] == list(range(count))


def test_a_cut_has_the_colours_of_its_own_frames(two_colours):
    frames = frames_of(restored(two_colours, "mkv", "--start", 2))
    assert list(map(tags_of, frames)) == [(9, 9, 18, 2)] * 2


def test_rgb_is_by_each_frames_colours(two_colours):
    restored(two_colours, "%d.png")
    with svmc.open(two_colours) as video:
        for number, frame in enumerate(video):
            assert frame.to_rgb()[0, 0].tolist() == pytest.approx(ORANGE, abs=2)
            with Image.open(f"{two_colours}.{number}.png") as image:
                assert image.getpixel((0, 0)) == pytest.approx(ORANGE, abs=2)


def test_only_the_hdr_frames_are_tone_mapped(two_colours, tmp_path):
    all_hlg = stream_of(tmp_path / "hlg.svmc", [filled(ORANGE, HLG)], HLG)
    (mapped,) = read_clip(restored(all_hlg, "mkv", "--sdr"))[1]
    output = restored(two_colours, "mkv", "--sdr")
    assert equal_pictures(read_clip(output)[1], [filled(ORANGE, SDR)] * 2 + [mapped] * 2)
    assert set(map(tags_of, frames_of(output))) == {(1, 1, 1, 1)}

    scaler = Scaler(SDR)
    with svmc.open(two_colours) as video:
        for frame, expected in ((video[0], ORANGE), (video[2], to_rgb(mapped, SDR)[0, 0])):
            pixels = scaler.pixels(scaler_input(frame, SDR), (64, 48), False, frame.display)
            assert pixels.view(np.uint8)[0, 2::-1].tolist() == pytest.approx(list(expected), abs=4)


@pytest.mark.parametrize("name", ["a.y4m", "a.yuv", "a.mkv"])
def test_a_change_of_colours_that_is_lost_is_named(tmp_path, name):
    """Matroska's header is written here with no knowledge of the second frame, as from a pipe."""
    first, second = noise_frames(SDR, 2)
    frames = [first, replace(second, display=Display(full_range=True))]
    assert "of colour tags" in write_clip(tmp_path / name, SDR, frames)[-1]


@pytest.mark.parametrize("transfer", [16, 18])
@pytest.mark.parametrize("matrix", [0, 8, 2], ids=["GBR", "YCgCo", "untagged"])
def test_tone_mapping_takes_the_right_matrix(tmp_path, matrix, transfer):
    tagged = replace(HLG, chroma=Chroma.YUV444, bit_depth=10, transfer=transfer, full_range=False)
    other = replace(tagged, matrix=matrix)
    colour = (150, 110, 70)
    sources = {
        tagged: filled(colour, tagged),
        other: filled(colour, tagged if matrix == 2 else other),
    }
    results = []
    for format, frame in sources.items():
        output = restored(stream_of(tmp_path / "a.svmc", [frame], format), "mkv", "--sdr")
        sdr, (mapped,), _ = read_clip(output)
        results.append(to_rgb(mapped, sdr)[8, 8].tolist())
    assert results[1] == pytest.approx(results[0], abs=2)


# Sound.


def wavpack_recording(path, samples, sample_format):
    class Deep(Audio):
        def add(self, container):
            stream = super().add(container)
            stream.codec_context.format = sample_format
            return stream

        def packets(self, stream, shift):
            frame = av.AudioFrame.from_ndarray(samples.T.copy(), sample_format, "mono")
            frame.rate, frame.time_base, frame.pts = self.rate, Fraction(1, self.rate), 0
            return [p for p in stream.encode(frame) + stream.encode(None) if p.size]

    return make_recording(path, 0.2, [Deep("wavpack", samples)])


def test_floats_above_full_scale_stay_floats(tmp_path, capsys):
    samples = tones(0.2) * np.float32(2 / 0.3)
    stream = archived(wavpack_recording(tmp_path / "a.mkv", samples, "fltp"))
    with svmc.open(stream) as video:
        heard = video.sound().samples
    assert heard.dtype == np.float32 and np.array_equal(heard, samples)
    for suffix in ("wav", "mkv"):
        assert np.array_equal(sound_of(restored(stream, suffix))[0][2], samples)
    restored(stream, "flac")
    assert "clips it" in capsys.readouterr().err


def test_all_32_bits_of_a_lossless_track_come_out(tmp_path):
    samples = np.random.default_rng(1).integers(-(2**31), 2**31, (9600, 1), np.int32)
    source = wavpack_recording(tmp_path / "a.mkv", samples, "s32p")
    original = sound_of(source)[0][2]
    assert (original * 2**31 % 256).any()
    stream = archived(source)
    for suffix in ("wav", "mkv"):
        assert np.array_equal(sound_of(restored(stream, suffix))[0][2], original)
    assert numbers(restored(stream, "mkv"), "6264") == [32]


@pytest.mark.parametrize("cut", [[], ["--start", 5]])
@pytest.mark.parametrize(("codec", "bits"), [("flac", 24), ("alac", 24), ("alac", 16)])
def test_matroska_states_the_true_bit_depth(tmp_path, codec, bits, cut):
    class Deep(Audio):
        def add(self, container):
            stream = super().add(container)
            stream.codec_context.options = {}  # or FLAC would take all 32 bits
            planar = "p" if codec == "alac" else ""
            stream.codec_context.format = ("s16" if bits == 16 else "s32") + planar
            return stream

    source = make_recording(tmp_path / "a.mkv", 0.4, [Deep(codec, tones(0.4))])
    assert numbers(restored(archived(source), "mkv", *cut), "6264") == [bits]


@pytest.mark.parametrize("start", [0, 7, 12])
def test_the_pre_skip_of_opus_is_its_codec_delay(tmp_path, start):
    source = make_recording(tmp_path / "a.mkv", 1, [Audio("libopus", tones(1))])
    stream = archived(source)
    output = restored(stream, "mkv", "--start", start)
    (head,) = [body for body in elements(output, "63a2") if body.startswith(b"OpusHead")]
    (pre_skip,) = struct.unpack_from("<H", head, 10)
    assert numbers(output, "56aa") == [round(pre_skip * 10**9 / 48000)]
    assert pre_skip >= (80 * 48 if start else 1)
    assert len(sound_of(output)[0][2]) == len(
        sound_of(restored(stream, "wav", "--start", start))[0][2]
    )


def test_a_gap_after_vorbis_silent_first_packet_costs_no_samples(tmp_path):
    class Late(Audio):
        def packets(self, stream, shift):
            for number, packet in enumerate(super().packets(stream, shift)):
                packet.pts = packet.dts = packet.pts + (self.rate // 100 if number else 0)
                yield packet

    sound = Late("vorbis", tones(1, channels=2), layout="stereo")
    source = make_recording(tmp_path / "a.mkv", 1, [sound], shift=1)
    output = restored(archived(source), "mkv")
    assert np.array_equal(sound_of(output)[0][2], sound_of(source)[0][2])


@pytest.mark.parametrize(
    ("tag", "in_matroska", "bcp47", "in_mp4"),
    [
        ("de", "ger", [b"de"], "deu"),
        ("pt-BR", "por", [b"pt-BR"], "por"),
        ("zh-Hant", "chi", [b"zh-Hant"], "zho"),
        ("en US", "eng", [b"en-US"], "eng"),
        ("deu", "deu", [], "deu"),
        ("Swiss German", "Swiss German", [], "und"),
    ],
)
def test_languages(tmp_path, capsys, tag, in_matroska, bcp47, in_mp4):
    stream = with_sound(tmp_path / "a.svmc", svmc.Sound(tones(0.1), 48000, language=tag))
    for suffix, expected in (("mkv", in_matroska), ("mp4", in_mp4)):
        with open_input(str(restored(stream, suffix))) as container:
            assert container.streams.audio[0].language == expected
    assert list(elements(restored(stream, "mkv"), "22b59d")) == bcp47
    assert ("language of audio track" in capsys.readouterr().err) == (len(tag) > 3)


# Subtitles.


def cues_in_mp4(path, codec, cues):
    """Returns each sample's time in milliseconds with its text, and the warnings."""
    form = Form(setup=ASS_HEADER if codec == "ass" else b"")
    track = Track(id=1, kind=SUBTITLE, codec=codec, form=form)
    warnings = []
    description = Description(TINY, Contents(tracks=(track,)))
    with open_sink(path, description, warn=warnings.append) as write:
        for start, end, data in cues:
            length = 1000 * (end - start)
            write(TrackPacket(track=1, time=1000 * start, duration=length, data=data, form=form))
        for frame in noise_frames(TINY, 50):
            write(frame)
    samples = [(time, data[2:].decode()) for time, data in packets_of(path, "subtitles")]
    return [sample for sample in samples if sample[1]], " ".join(warnings)


def test_overlapping_cues_show_at_their_own_times_and_drawings_not_at_all(tmp_path):
    texts = [
        (100, 1800, "Long, with a comma"),
        (100, 400, "Short"),
        (500, 900, r"{\an8\pos(1,2)}Sign"),
        (1000, 1400, r"{\p1}m 0 0 l 10 0 10 10{\p0}"),
        (1800, 1900, r"{\bord0\p4}m 0 0 l 1 1{\p0}Last"),
    ]
    cues = [(start, end, f"0,0,Default,,0,0,0,,{text}".encode()) for start, end, text in texts]
    samples, _ = cues_in_mp4(tmp_path / "a.mp4", "ass", cues)
    assert samples == [
        (100, "Long, with a comma\nShort"),
        (400, "Long, with a comma"),
        (500, "Long, with a comma\nSign"),
        (900, "Long, with a comma"),
        (1000, "Long, with a comma"),
        (1800, "Last"),
    ]


@pytest.mark.parametrize(("codec", "fields"), [("subrip", b""), ("ass", b"0,0,Default,,0,0,0,,")])
def test_a_cue_that_is_not_utf8_is_kept_and_named(tmp_path, codec, fields):
    cues = [(100, 500, fields + b"Caf\xe9 \xe9t\xe9"), (600, 900, fields + b"plain")]
    samples, warnings = cues_in_mp4(tmp_path / "a.mp4", codec, cues)
    assert samples == [(100, "Café été"), (600, "plain")]
    assert "not UTF-8" in warnings


# Times and dates.


@pytest.mark.parametrize("suffix", ["mkv", "mp4"])
def test_deinterlacing_counts_the_timecode_and_the_frames_anew(tmp_path, suffix, capsys):
    source = make_recording(
        tmp_path / "a.mov", 1, prepare=lambda c: c.metadata.update(timecode="10:00:00:20")
    )
    output = restored(archived(source, "--field-order", "tff"), suffix, "--deinterlace")
    assert metadata_of(output)["timecode"] == "10:00:00:40"
    assert f"{output}: 50 frames" in capsys.readouterr().err


def test_timecodes_at_other_rates():
    film, ntsc = Fraction(24000, 1001), Fraction(30000, 1001)
    assert timecode_at_rate("00:01:00;02", ntsc, 2 * ntsc) == "00:01:00;04"
    assert possible_timecode("01:00:00;28", film) == "01:00:00:22"
    assert possible_timecode("01:00:00:28", film) == "01:00:00:22"
    assert possible_timecode("01:00:00:23", film) == "01:00:00:23"
    assert possible_timecode("01:00:00;28", ntsc) == "01:00:00;28"


@pytest.mark.parametrize("rate", [Fraction(60), Fraction(30000, 1001)])
def test_mp4_undoes_matroskas_rounding_and_keeps_real_gaps(tmp_path, rate):
    format = replace(TINY, frame_rate=rate, time_base=Fraction(1, 1000))
    beats = [*range(20), *range(23, 40)]
    times = [round(1000 * beat / rate) for beat in beats] + [round(40_500 / rate)]
    frames = [
        Frame(frame.planes, t) for frame, t in zip(noise_frames(TINY, 38), times, strict=True)
    ]
    shown = frames_of(restored(stream_of(tmp_path / "a.svmc", frames, format), "mp4"))
    found = [frame.pts * frame.time_base for frame in shown]
    assert found == [beat / rate for beat in beats] + [Fraction(times[-1], 1000)]


@pytest.mark.parametrize("kind", ["mkv", "mp4"])
@pytest.mark.parametrize("year", [1601, 1950, 2011, 2050, 2500])
def test_a_date_is_the_same_or_named_as_lost(tmp_path, kind, year):
    date = f"{year}-01-01T00:00:00.000000Z"
    description = Description(TINY, Contents(tags={"creation_time": date}))
    warnings = write_clip(tmp_path / f"a.{kind}", description, noise_frames(TINY, 1))
    found = metadata_of(tmp_path / f"a.{kind}").get("creation_time")
    is_named = any("the creation time" in line for line in warnings)
    assert found == (None if is_named else date)
    assert found or year != 2011


@pytest.mark.parametrize(("name", "count"), [("a.png", 1), ("a%d.png", 2)])
def test_one_deinterlaced_frame_is_clean(tmp_path, name, count):
    format = VideoFormat(width=32, height=32, chroma=Chroma.MONO, field_order=FieldOrder.TOP_FIRST)
    combed = np.full((32, 32), 16, np.uint8)
    combed[1::2] = 235
    stream = stream_of(tmp_path / "a.svmc", [Frame((combed,), n) for n in range(3)], format)
    restored(stream, name, "--deinterlace", "--frames", 1)
    pictures = sorted(tmp_path.glob("*.png"))
    assert len(pictures) == count
    for path, level in zip(pictures, (0, 255), strict=False):
        with Image.open(path) as image:
            assert np.all(np.array(image)[4:-4] == level)
