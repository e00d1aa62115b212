"""The reference decoder writes sound and subtitles as files that FFmpeg's libraries open."""

import base64
import io
import json
import subprocess
import sys
from pathlib import Path

import av
import numpy as np
import pytest
import svmc
from svmc.conformance import reference
from svmc.conformance.reference import InvalidStream
from svmc.conformance.reference.container.packets import packets
from svmc.conformance.reference.container.writing import packet, varints
from svmc.conformance.reference.extraction import extract
from svmc.conformance.reference.tracks.flac import decode_flac_frame

VECTORS = Path(reference.__file__).parents[1] / "data" / "vectors"
EMPTY = (VECTORS / "container-empty.svmc").read_bytes()


def doubles(file):
    """Indexed [time, channel]."""
    with av.open(io.BytesIO(file)) as container:
        resampler = av.AudioResampler(format="dblp")
        frames = [each for frame in container.decode() for each in resampler.resample(frame)]
        return np.concatenate([frame.to_ndarray().T for frame in frames])


def track_stream(codec, track_packets, kind="audio", setup=b"", flags=1, **form):
    """A stream of no frames. A packet is its time, duration, two trims and data."""
    form["setup"] = base64.b64encode(setup).decode()
    contents = json.dumps({"tracks": [{"id": 1, "kind": kind, "codec": codec, "form": form}]})
    end_offset = [offset for offset, _, _ in packets(EMPTY)][-1]
    data = EMPTY[:end_offset] + packet(0xA0, contents.encode())
    for serial, (time, duration, trims, payload) in enumerate(track_packets):
        data += packet(0xA2, varints(1, serial, flags, 2 * time, duration, *trims) + payload)
    return data + packet(2, varints(0, len(data), 0))


def subtitles(codec, *cues, setup=b""):
    track_packets = [(time, duration, (0, 0), text) for time, duration, text in cues]
    files, _ = extract(track_stream(codec, track_packets, "subtitle", setup))
    return {name: file.decode() for name, file in files.items()}


def test_each_track_of_a_vector_sounds_as_the_codec_decodes_it(tmp_path):
    vector = VECTORS / "tracks-sound.svmc"
    command = [sys.executable, "-m", "svmc.conformance.reference", vector, "--tracks", tmp_path]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert 'file "track-3.mka" "aac" -64000\n' in report
    for track, suffix in enumerate(["wav", "wav", "mka", "mka"], 1):
        svmc.export(vector, tmp_path / f"{track}.wav", audio_tracks=[track])
        expected = doubles((tmp_path / f"{track}.wav").read_bytes())
        written = doubles((tmp_path / f"track-{track}.{suffix}").read_bytes())
        np.testing.assert_allclose(written, expected, 0, 0 if suffix == "wav" else 1e-3)


@pytest.mark.parametrize("sample_format", ["s16", "s32"])
@pytest.mark.parametrize(
    ("stereo", "predictor"),
    [("indep", "none"), ("left_side", "fixed"), ("right_side", "levinson"), ("mid_side", "fixed")],
)
def test_flac_frames(sample_format, stereo, predictor):
    depth, width = (16, 16) if sample_format == "s16" else (24, 32)
    noise = np.random.default_rng(1).uniform(-1, 1, (300, 2))
    tone = 0.7 * np.sin(np.arange(300) / 5)[:, None] + noise / 100
    encoder = av.CodecContext.create("flac", "w")
    encoder.sample_rate = 12345
    encoder.layout = "stereo"
    encoder.format = sample_format
    encoder.options = {"ch_mode": stereo, "lpc_type": predictor, "frame_size": "300"}
    full_scale = 1 << (depth - 1)
    for signal, wasted in [(tone, 0), (tone, 3), (noise, 0), (np.full((300, 2), -0.25), 0)]:
        samples = (signal * full_scale).astype(f"i{width // 8}") >> wasted << wasted
        stored = samples.reshape(1, -1) << (width - depth)
        frame = av.AudioFrame.from_ndarray(stored, sample_format, "stereo")
        frame.sample_rate = 12345
        (coded,) = encoder.encode(frame)
        decoded, decoded_depth = decode_flac_frame(bytes(coded), encoder.extradata)
        assert decoded_depth == depth and np.array_equal(decoded, samples)


@pytest.mark.parametrize(
    ("codec", "data"),
    [
        ("pcm_s16le", bytes.fromhex("0080 0040 00e0")),
        ("pcm_s24le", bytes.fromhex("000080 000040 0000e0")),
        ("pcm_s32le", bytes.fromhex("00000080 00000040 000000e0")),
        ("pcm_f32le", np.array([-1, 0.5, -0.25], "<f4").tobytes()),
        ("pcm_f64le", np.array([-1, 0.5, -0.25], "<f8").tobytes()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_pcm_keeps_its_samples_and_speakers(codec, data):
    files, _ = extract(
        track_stream(codec, [(0, 125, (0, 0), data)], rate=8000, channels=3, mask=11)
    )
    assert doubles(files["track-1.wav"]).tolist() == [[-1, 0.5, -0.25]]
    with av.open(io.BytesIO(files["track-1.wav"])) as container:
        assert container.streams.audio[0].codec_context.layout.name == "2.1"


def test_trims_are_cut_off_and_a_gap_starts_a_file():
    ramp = np.arange(4, dtype="<i2").tobytes()
    track = [(0, 40_000, (1, 0), ramp), (40_001, 40_000, (0, 2), ramp), (90_000, 0, (3, 0), ramp)]
    files, report = extract(track_stream("pcm_s16le", track, rate=100, channels=1))
    played = [(doubles(file)[:, 0] * 32768).tolist() for file in files.values()]
    assert played == [[1, 2, 3, 0, 1], [3]]
    assert [line.split()[-1] for line in report.splitlines()[1:]] == ["10000", "120000"]


@pytest.mark.parametrize(
    ("offsets", "starts"),
    [
        ([6500, -6500], [0]),
        ([6501], [0, 16501]),
        ([-6501], [0, 3499]),
        ([3000, 6000, 9000, 12000], [0, 39000]),
    ],
    ids=["jitter", "gap", "overlap", "drift"],
)
def test_only_a_step_of_over_6500_microseconds_starts_a_file(offsets, starts):
    times = [10_000 * n + offset for n, offset in enumerate([0, *offsets])]
    track = [(time, 10_000, (0, 0), bytes(2)) for time in times]
    _, report = extract(track_stream("pcm_s16le", track, rate=100, channels=1))
    assert [int(line.split()[-1]) for line in report.splitlines()[1:]] == starts


def test_a_packet_that_was_undecodable_is_tried():
    track = [(0, 125, (0, 0), b"odd"), (125, 125, (0, 0), b"\0\x40")]
    files, _ = extract(track_stream("pcm_s16le", track, flags=5, rate=8000, channels=1))
    assert doubles(files["track-1.wav"]).tolist() == [[0.5]]


def test_adts_headers_become_the_setup():
    adts = io.BytesIO()
    with av.open(adts, "w", "adts") as container:
        stream = container.add_stream("aac", 16000, layout="mono")
        tone = np.sin(np.arange(2048, dtype="f4") / 5)[None] / 2
        frame = av.AudioFrame.from_ndarray(tone, "fltp", "mono")
        frame.sample_rate = 16000
        container.mux(stream.encode(frame) + stream.encode(None))
    with av.open(io.BytesIO(adts.getvalue()), format="aac") as container:
        frames = [bytes(each) for each in container.demux() if each.size]
    track = [(64_000 * n, 64_000, (0, 0), frame) for n, frame in enumerate(frames)]
    files, _ = extract(track_stream("aac", track, rate=16000, channels=1))
    with av.open(io.BytesIO(files["track-1.mka"])) as container:
        assert container.streams.audio[0].codec_context.extradata == b"\x14\x08"
        assert [bytes(each) for each in container.demux() if each.size] == [f[7:] for f in frames]


def test_what_no_file_can_hold_is_reported():
    track = [(5, 1, (2, 3), b"data")]
    assert extract(track_stream("wavpack", track))[1].endswith("trim 5 2 3\n")
    assert extract(track_stream("later", track))[1].endswith('unwritten 1 "later" 1\n')


def test_text_subtitles():
    assert subtitles("subrip", (1_500_000, 0, b"a\r\n\r\nb"), (3_661_000_000, 1000, b"c")) == {
        "track-1.srt": "1\n00:00:01,500 --> 01:01:01,000\na\nb\n\n"
        "2\n01:01:01,000 --> 01:01:01,001\nc\n\n"
    }
    assert subtitles("mov_text", (0, 1000, b"\0\0"), (1000, 1000, b"\0\2hi styles")) == {
        "track-1.srt": "1\n00:00:00,001 --> 00:00:00,002\nhi\n\n"
    }
    assert subtitles("webvtt", (0, 20_000, b"hi")) == {
        "track-1.vtt": "WEBVTT\n\n1\n00:00:00.000 --> 00:00:00.020\nhi\n\n"
    }
    script = subtitles("ass", (0, 20_000, b"7,1,Top,,0,0,0,,a, b"), setup=b"[Script Info]\r\n")
    assert script["track-1.ass"].startswith("[Script Info]\n\n[Events]\n")
    assert script["track-1.ass"].endswith("Dialogue: 1,0:00:00.00,0:00:00.02,Top,,0,0,0,,a, b\n")


@pytest.mark.parametrize(
    ("codec", "data", "complaint"),
    [
        ("pcm_s16le", b"odd", "ends inside a sample"),
        ("flac", b"junk", "no sync code"),
        ("flac", b"\xff\xf8\x14\x08\0\0\x02", "cut short"),
    ],
)
def test_bad_sound_is_refused_by_name(codec, data, complaint):
    with pytest.raises(InvalidStream, match=f"packet 0 of track 1: .*{complaint}"):
        extract(track_stream(codec, [(0, 0, (0, 0), data)], rate=8000, channels=1))
