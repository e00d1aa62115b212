"""svmc verify, and what damage to a track's packets costs."""

import json

import numpy as np
import pytest
import svmc
from recordings import Audio, archived, lags, make_recording, restored, tones
from recordings import svmc as command
from streams import flip
from svmc.common.stream.container import Packet, PacketParser, PacketType


@pytest.fixture
def source(tmp_path):
    sounds = [Audio("pcm_s16le", tones(2, start=1)), Audio("ac3", tones(2))]
    return make_recording(tmp_path / "a.mkv", 2, sounds, cues=[(100, 500, "Words")])


@pytest.fixture
def verified(capsys):
    def verify(*paths):
        capsys.readouterr()
        status = command("verify", *paths, "--json")
        report = json.loads(capsys.readouterr().out)
        assert report["ok"] == (status == 0)
        return status, {item["item"].split(" (")[0]: item for item in report["items"]}

    return verify


def statuses(items):
    return [item["status"] for item in items.values()]


def packets(stream, kind):
    parser = PacketParser()
    parser.push(stream.read_bytes())
    return [p for p in iter(parser.pull, None) if isinstance(p, Packet) and p.type == kind]


def test_a_lossless_copy_is_identical(source, verified):
    stream = archived(source, "--lossless")
    assert statuses(verified(stream)[1]) == ["intact"] * 5
    status, items = verified(stream, source)
    assert (status, statuses(items)) == (0, ["identical"] * 4 + ["intact"])  # the protection
    assert [items[f"audio track {n}"]["detail"] for n in (1, 2)] == [
        "sample for sample",
        "bit for bit",
    ]


def test_loss_is_measured_with_its_worst_stretch(source, verified):
    status, items = verified(archived(source, "--audio", "opus", "--crf", 40), source)
    assert (status, statuses(items)) == (0, ["lossy"] * 3 + ["identical"])
    assert 25 < items["video"]["worst"]["psnr"] <= items["video"]["psnr"] < 60
    assert 15 < items["audio track 1"]["snr"] < 70


@pytest.mark.parametrize(
    ("flags", "lacking"),
    [
        (["--audio-track", 1], ["audio track 2"]),
        (["--frames", 30], ["video", "audio track 1", "audio track 2"]),
        (["--subtitle-track", "none"], ["subtitle track 3"]),
    ],
)
def test_what_is_missing_is_named(source, verified, flags, lacking):
    status, items = verified(archived(source, *flags), source)
    assert (status, [name for name, item in items.items() if item["status"] == "missing"]) == (
        3,
        lacking,
    )


def test_another_source_is_no_match(source, tmp_path, verified):
    sounds = [Audio("pcm_s16le", tones(2, channels=2)[:, 1:].copy()), Audio("ac3", tones(2))]
    other = make_recording(tmp_path / "b.mkv", 2, sounds, flash=1.2, cues=[(100, 500, "Other")])
    status, items = verified(archived(source), other)
    assert (status, statuses(items)) == (1, ["different", "different", "identical", "different"])


def test_a_damaged_sound_packet_costs_only_itself(source, verified, capsys):
    stream = archived(source)
    with svmc.open(stream) as video:
        whole = [video.sound(track).samples for track in (1, 2)]
    hit = [packet for packet in packets(stream, PacketType.TRACK) if packet.payload[0] == 1][3]
    stream.write_bytes(flip(stream.read_bytes(), hit.offset + hit.size - 4))
    status, items = verified(stream)
    assert (status, statuses(items)) == (1, ["intact", "damaged", "intact", "intact", "damaged"])
    assert items["audio track 1"]["detail"].startswith("has lost a packet from 0:00.2")
    with svmc.open(stream, strict=False) as video:
        assert all(np.array_equal(video.sound(n + 1).samples, whole[n]) for n in (0, 1))
    with svmc.open(stream) as video, pytest.raises(svmc.StreamError, match="lost a packet"):
        video.sound(1)
    assert command("decode", stream, "-o", stream.with_name("out.mkv")) == 1
    assert "audio track 1 (flac) has lost a packet from 0:00.2" in capsys.readouterr().err
    assert lags(stream.with_name("out.mkv")) == [pytest.approx(0, abs=3)]


def test_the_second_list_of_contents_stands_in_for_the_first(source):
    stream = archived(source)
    whole = restored(stream, "wav").read_bytes()
    stream.write_bytes(
        flip(stream.read_bytes(), packets(stream, PacketType.CONTENTS)[0].offset + 9)
    )
    assert command("decode", stream, "-o", stream.with_name("out.wav")) == 0
    assert stream.with_name("out.wav").read_bytes() == whole
    assert command("verify", stream) == 1
