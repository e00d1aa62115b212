"""Each scene is coded by its own scan, and each frame keeps it."""

import io
from dataclasses import replace
from functools import cache

import av
import pytest
import svmc
from sample_files import SHARED, needs_footage
from streams import same_picture
from svmc.cli.main import run
from svmc.cli.player.feed import views
from svmc.common.video import scan_of
from svmc.decoder.reader import Reader
from svmc.lab.footage import generate
from svmc.media.libav.scans import ScanReader

LENGTH = 12


def flagged(order):
    return svmc.VideoFormat(width=240, height=160, field_order=svmc.FieldOrder(order))


@cache
def scene(order, name):
    return [frame.planes for frame in generate(flagged(order), LENGTH, name, noise=1.5)]


def mixed(flag, **settings):
    file = io.BytesIO()
    frames = scene("progressive", "pan") + scene("bff", "still") + scene("tff", "pan")
    svmc.encode(frames, file, format=flagged(flag), preset="fast", **settings)
    return file.getvalue()


def runs(*orders):
    return [order for order in orders for _ in range(LENGTH)]


@pytest.mark.parametrize("flag", ["progressive", "tff"])
def test_each_scene_is_judged_by_itself(flag):
    with Reader(io.BytesIO(mixed(flag))) as reader:
        frames = list(reader.headers())
    assert [f.header.pictures[0].scan.value for f in frames] == runs("progressive", "bff", "tff")
    assert [scan_of(f.frame, reader.format).value for f in frames] == runs(flag, "bff", "tff")


def test_a_given_order_holds_throughout():
    with Reader(io.BytesIO(mixed("progressive", field_order="bff"))) as reader:
        assert {f.header.pictures[0].scan.value for f in reader.headers()} == {"bff"}


def test_a_black_opening_is_looked_past():
    black = [tuple(plane * 0 + 16 for plane in scene("bff", "pan")[0])] * 20
    frames, format = black + scene("bff", "pan"), flagged("progressive")
    assert svmc.encode(frames, io.BytesIO(), format=format, preset="fast").format == flagged("bff")


def test_a_frame_keeps_the_scan_that_it_is_given():
    shown = svmc.Display(field_order=svmc.FieldOrder.BOTTOM_FIRST)
    frames = [svmc.Frame(planes, n) for n, planes in enumerate(scene("bff", "pan")[:4])]
    frames[2] = replace(frames[2], display=shown)
    with svmc.Encoder(flagged("tff"), preset="fast") as encoder:
        for frame in frames:
            encoder.push(frame)
        encoder.finish()
    assert [f.display for f in svmc.open(io.BytesIO(encoder.pull()))] == [f.display for f in frames]


@pytest.mark.parametrize("kind", ["mkv", "mp4"])
def test_the_scan_goes_out_to_a_movie_and_comes_in_again(kind, tmp_path):
    stream, movie = tmp_path / "a.svmc", tmp_path / f"a.{kind}"
    stream.write_bytes(mixed("progressive"))
    assert run(["decode", str(stream), "-o", str(movie)]) == 0
    with av.open(movie) as file:
        scans = [scan.value for scan in map(ScanReader(), file.decode(video=0))]
    assert scans == runs("progressive", "bff", "tff")


def test_only_the_interlaced_frames_are_deinterlaced(tmp_path):
    stream, movie = tmp_path / "a.svmc", tmp_path / "a.y4m"
    stream.write_bytes(mixed("progressive"))
    assert run(["decode", str(stream), "-o", str(movie), "--deinterlace"]) == 0
    svmc.encode(movie, tmp_path / "b.svmc", lossless=True, preset="fast")
    with svmc.open(stream) as woven, svmc.open(tmp_path / "b.svmc") as smooth:
        assert len(smooth) == 2 * len(woven)
        kept = [same_picture(frame, woven[n // 2]) for n, frame in enumerate(smooth)]
    assert kept == [True] * 2 * LENGTH + [False] * 4 * LENGTH
    with Reader(stream) as reader:
        shown = list(views(reader, 0, False))
    assert [view.image is view.woven for view in shown] == kept[LENGTH:]
    halves = [*range(0, 2 * LENGTH, 2), *range(2 * LENGTH, 6 * LENGTH)]
    assert [round(view.time * 2 * reader.format.frame_rate) for view in shown] == halves
    assert [view.position for view in shown] == [half // 2 for half in halves]


@needs_footage
@pytest.mark.parametrize(
    ("name", "scans"),
    [
        ("mixed.m2v", ["progressive"] * 12 + ["tff"] * 24),
        ("order.m2v", ["tff"] * 12 + ["bff"] * 24),
    ],
)
def test_real_streams_whose_flags_change(name, scans):
    svmc.encode(SHARED / "faults" / name, file := io.BytesIO(), preset="fast")
    video = svmc.open(io.BytesIO(file.getvalue()))
    assert [scan_of(frame, video.format).value for frame in video] == scans
