import dataclasses
import io
import json
from html.parser import HTMLParser

import numpy as np
import pytest
from streams import SMALL, flip, frame_packets, sample
from svmc.cli.main import run
from svmc.common.stream.container import unpack_frame
from svmc.common.writer import StreamWriter
from svmc.decoder.frame import FrameDecoder
from svmc.decoder.reader import Reader
from svmc.lab import metrics


@pytest.fixture
def stream(tmp_path):
    path = tmp_path / "clip.svmc"
    path.write_bytes(sample().data)
    return path


def info(capsys, path, *flags, status=0):
    assert run(["info", str(path), "--json", *flags]) == status
    return json.loads(capsys.readouterr().out)


def test_the_summary_accounts_for_every_bit_and_sample(stream, capsys):
    summary = info(capsys, stream, "--pictures")
    basics = [summary[key] for key in ("width", "height", "frames", "field_order", "seconds")]
    assert basics == [64, 48, 40, "progressive", 1.6]
    assert summary["key_frames"] == [0, 16, 32]
    assert sum(summary["modes"].values()) == pytest.approx(1, abs=1e-4)
    assert summary["pictures"][0]["modes"] == {"intra": 1}
    sizes = {number: packet.size for number, packet in frame_packets(sample().data).items()}
    assert {row["frame"]: row["packet_bytes"] for row in summary["pictures"]} == sizes
    for row in summary["pictures"]:
        assert 0 < 8 * row["packet_bytes"] - sum(row["bits"].values()) < 8 * 20


def test_quick_agrees_without_decoding(stream, capsys, monkeypatch):
    full = info(capsys, stream)
    monkeypatch.delattr(FrameDecoder, "parse")
    quick = info(capsys, stream, "--quick")
    assert quick == {key: full[key] for key in full.keys() - {"modes", "blocks", "bits"}}


def test_text_and_trace(stream, capsys):
    assert run(["info", str(stream), "--pictures"]) == 0
    text = capsys.readouterr().out
    assert "64x48, 4:2:0, 8 bits" in text
    assert text.count("I key") == 3
    (trace,) = info(capsys, stream, "--trace", "0")
    assert trace["kind"] == "I"
    assert sum(element["bits"] for element in trace["elements"]) > 0
    assert run(["info", str(stream), "--trace", "40"]) == 2
    assert "no frame 40" in capsys.readouterr().err


@pytest.mark.parametrize("roomy", [True, False])
def test_the_buffer_is_checked_from_the_packets(stream, capsys, roomy):
    packets = frame_packets(sample().data)
    size = 16 * len(sample().data) if roomy else 8 * packets[0].size
    sequence = Reader(io.BytesIO(sample().data)).sequence
    with stream.open("wb") as file:
        writer = StreamWriter(file, dataclasses.replace(sequence, max_rate=1000, buffer_size=size))
        for packet in packets.values():
            writer.write(unpack_frame(packet))
        writer.finish()
    buffer = info(capsys, stream, "--quick", status=int(not roomy))["buffer"]
    assert buffer["ok"] == roomy
    assert buffer["underflow_frames"][:1] == ([] if roomy else [0])


def test_damage_is_listed_and_fails(stream, capsys):
    packet = frame_packets(sample().data)[32]
    stream.write_bytes(flip(sample().data, packet.offset + 12))
    (fault,) = info(capsys, stream, status=1)["faults"]
    assert (fault["offset"], fault["frames"]) == (packet.offset, [[32, 39]])
    assert run(["report", str(stream), "--show", "33"]) == 1
    assert "frames 32-39 are lost" in stream.with_suffix(".html").read_text()


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], []
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text.append(data)


def write_source(path, frames):
    path.write_bytes(b"".join(plane.tobytes() for frame in frames for plane in frame.planes))
    return str(path)


def test_the_report_is_self_contained_and_names_stay_text(stream, tmp_path):
    _, source, recon = sample()
    named = stream.rename(tmp_path / "<script>&amp;.svmc")
    original = write_source(tmp_path / "a.yuv", source)
    assert run(["report", str(named), "--source", original, "--no-player"]) == 0
    page = Page(named.with_suffix(".html"))
    assert "script" not in page.tags
    assert named.name in page.text
    assert len(page.links) > 5
    assert all(link.startswith("data:image/") for link in page.links)
    errors = np.mean(list(map(metrics.mean_squared_errors, source, recon)), axis=0)
    assert any(text.startswith(f"{metrics.psnr(errors):.2f} dB") for text in page.text)


def test_the_report_refuses_a_wrong_source_and_keeps_old_files(stream, tmp_path, capsys):
    short = write_source(tmp_path / "short.yuv", sample().source[:3])
    other = tmp_path / "other.y4m"
    other.write_bytes(b"YUV4MPEG2 W2 H2 F25:1\nFRAME\n" + bytes(6))
    for flags, message in [
        (["--source", short], "ends after 3 frames"),
        (["--source", str(other)], f"the stream is {SMALL.width}x{SMALL.height}"),
        (["-o", short], "exists"),
        (["-o", str(stream), "-y"], "is the input"),
    ]:
        assert run(["report", str(stream), *flags]) == 1
        assert message in capsys.readouterr().err
    assert not stream.with_suffix(".html").exists()
    assert stream.read_bytes() == sample().data
