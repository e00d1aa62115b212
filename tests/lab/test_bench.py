"""svmc bench, and the fairness of what it measures."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
import typer
from PIL import Image
from sample_files import ROOT
from streams import split
from svmc.cli.main import make_app, run
from svmc.common.stream.packets import PacketType
from svmc.common.video import Chroma, FieldOrder, VideoFormat
from svmc.encoder.settings import TOOLS
from svmc.lab.bench.measure import Curve, RatePoint, measure
from svmc.lab.bench.peers import Peer, _Coding
from svmc.lab.footage import generate
from svmc.lab.papers.clips import Clip
from svmc.media.sinks import open_sink

VIDEO = VideoFormat(width=96, height=64)
QUICK = ["--presets", "fast", "--steps", "2", "--threads", "1"]


def film(path, video=VIDEO):
    with open_sink(path, video) as write:
        for frame in generate(video, 6, noise=1):
            write(frame)
    return str(path)


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def bench(*arguments):
        assert run(["bench", *QUICK, *arguments]) == 0
        return json.loads((tmp_path / "svmc-bench" / "bench.json").read_text())

    return bench


def test_every_family_is_compared(bench, tmp_path, capfd):
    peers = ["mpeg2", "x264-medium", "x265-ultrafast", "svtav1-p10"]
    results = bench(film(tmp_path / "a.y4m"), "--peers", ",".join(peers))
    printed, messages = capfd.readouterr()
    encoders = results["clips"][0]["encoders"]
    assert list(encoders) == ["svmc-fast", *peers]
    for entry in encoders.values():
        fine, coarse = entry["points"]
        assert all(fine[key] > coarse[key] for key in ("size", "psnr", "luma", "ssim", "vmaf"))
        assert fine["psnr"] > 33
    ours = encoders["svmc-fast"]["bd_rate"]
    assert max(ours["mpeg2"].values()) < 0
    assert f"{ours['x264-medium']['psnr']:+.1f}%" in printed
    assert messages.count("\n") == 1  # no peer chatters
    with Image.open("svmc-bench/a.png") as plot:
        assert plot.width > 500

    crf, size = (encoders["svmc-fast"]["points"][0][key] for key in ("setting", "size"))
    assert (
        run(
            [
                "encode",
                "a.y4m",
                "--preset",
                "fast",
                "--tune",
                "psnr",
                "--crf",
                str(crf),
                "--field-order",
                "progressive",
            ]
        )
        == 0
    )
    # The command adds the source's fingerprints, which no peer has.
    written = (tmp_path / "a.svmc").read_bytes()
    (provenance,) = (each for each in split(written) if each.type == PacketType.PROVENANCE)
    assert len(written) - provenance.size == size


def test_ablation_switches_each_tool_the_right_way(bench, tmp_path, capsys):
    results = bench(film(tmp_path / "a.y4m"), "--tools", "angular,cr,field")
    tools = results["clips"][0]["tools"]
    assert {name: tool["in_preset"] for name, tool in tools.items()} == {
        "angular": True,
        "cr": False,
    }
    assert tools["angular"]["bd_rate"]["psnr"] < 0
    assert "does not apply" in capsys.readouterr().out


def test_ablate_tries_every_lossy_tool(bench, tmp_path):
    results = bench(film(tmp_path / "a.y4m"), "--ablate", "--frames", "2")
    tried = results["clips"][0]["tools"].keys()
    assert TOOLS.keys() - tried == {"slices", "field", "svmc"}  # the clip is progressive


def test_awkward_clips_are_cropped_or_left_out_with_a_line(bench, tmp_path, capsys):
    (tmp_path / "deep").mkdir()
    odd = film(tmp_path / "a.y4m", replace(VIDEO, width=65, height=49))
    deep = film(tmp_path / "deep" / "a.y4m", replace(VIDEO, bit_depth=10, chroma=Chroma.YUV422))
    results = bench(odd, deep, "--peers", "mpeg2,x265-ultrafast", "--anchor", "mpeg2")
    first, second = results["clips"]
    assert (first["width"], first["height"], second["name"]) == (64, 48, "a-2")
    assert list(second["skipped"]) == ["mpeg2"]
    printed, messages = capsys.readouterr()
    assert "cropped to 64x48" in messages and "mpeg2 is left out" in messages
    assert "(1 of 2)" in printed


@pytest.mark.parametrize("order", [FieldOrder.TOP_FIRST, FieldOrder.BOTTOM_FIRST])
def test_a_peer_gets_its_best_coding_of_interlaced_video(order):
    video = replace(VIDEO, field_order=order)
    clip, peer = Clip("a", video, list(generate(video, 6))), Peer.named("x264-veryfast")
    best, codings = peer.curve(clip, 2, 1), peer.codings(video)
    curves = [measure(clip, _Coding(peer, clip, coding, 1).encode, [18, 38]) for coding in codings]
    assert codings == ["frames", "fields", "interlaced"]
    assert len({curve.points[0].size for curve in curves}) == 3
    assert min(curve.points[0].psnr for curve in curves) > 34  # so the fields are woven rightly
    assert best.coding == codings[np.argmin([curve.against(curves[0]) for curve in curves])]


def test_curves_without_common_quality_have_no_bd_rate():
    def curve(*points):
        return Curve(
            tuple(RatePoint(0, size, size, psnr, psnr, 0.9, None, 1, 1) for size, psnr in points), 1
        )

    anchor = curve((100, 30), (400, 40))
    assert curve((50, 30), (200, 40), (300, 39)).against(anchor) == pytest.approx(-50)
    assert anchor.against(anchor, "vmaf") is None
    assert curve((500, 41), (900, 45)).against(anchor) is None
    assert curve((50, 100), (60, 100)).against(anchor) is None


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--peers", "x264-quick"], 2, "unknown peer"),
        (["--presets", "quick"], 2, "preset must be"),
        (["--presets", ","], 2, "at least one preset"),
        (["--tools", "magic"], 2, "unknown tool"),
        (["--peers", "mpeg2", "--anchor", "x264-medium"], 2, "not in this run"),
        (["missing.y4m"], 1, "does not exist"),
        (["-o", "taken"], 1, "exists"),
    ],
)
def test_bad_requests_are_refused_before_any_work(
    arguments, status, words, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken" / "bench.json").write_text("mine")
    assert run(["bench", film(tmp_path / "a.y4m"), *arguments]) == status
    [line] = capsys.readouterr().err.splitlines()
    assert words in line
    assert not (tmp_path / "svmc-bench").exists()
    assert (tmp_path / "taken" / "bench.json").read_text() == "mine"


def test_the_manual_has_exactly_the_flags():
    page = (ROOT / "docs" / "bench.md").read_text("utf-8")
    listed = {
        flag
        for line in page.splitlines()
        if line.startswith("| `-")
        for flag in re.findall(r"`(--?[a-z]+)", line.split("|")[1])
    }
    options = typer.main.get_command(make_app()).commands["bench"].params
    assert listed == {flag for option in options for flag in option.opts if flag[0] == "-"}
