"""The three forms of `svmc web`, the report and the notebook; and files that are long or bad."""

import io
import re
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
import svmc as library
from bitstring import BitArray
from bitstring import pack as pack_bits
from recordings import svmc
from streams import SMALL, flip, frame_packets, sample, split
from svmc.common.stream import container
from svmc.common.stream.container import Index, KeyPoint, PacketType, pack
from svmc.decoder.reader import Reader
from svmc.media.pixels.colour import to_rgb
from svmc.web import clips, embedding
from tabs import Tab, pixels_of

UNKNOWN_OPTIONAL = 0xF0


class RangeHandler(SimpleHTTPRequestHandler):
    """Serves ranges of a file whose name has "ranges" in it, and counts their bytes."""

    def do_GET(self):
        wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if not wanted or "ranges" not in self.path:
            return super().do_GET()
        with open(self.translate_path(self.path), "rb") as file:
            start = file.seek(int(wanted[1]))
            data = file.read(int(wanted[2]) + 1 - start)
            size = file.seek(0, io.SEEK_END)
        self.server.sent += len(data)
        self.send_response(206)
        self.send_header("Content-Range", f"bytes {start}-{start + len(data) - 1}/{size}")
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    def log_message(self, *_):
        pass


@pytest.fixture
def site(tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(RangeHandler, directory=tmp_path)) as server:
        server.sent = 0
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        yield server
        server.shutdown()


@pytest.fixture
def stream(tmp_path):
    path = tmp_path / '<b>&amp;".svmc'
    path.write_bytes(sample().data)
    return path


def check_picture(tab, number):
    assert tab.frame == number
    assert abs(tab.still() - to_rgb(sample().recon[number], SMALL)).max() <= 1


def write_sparse(path, gap):
    """The sample with a hole of `gap` bytes before its second key frame, and a true index."""
    packets = split(sample().data)[:-1]
    starts = [packet.offset for packet in packets if packet.type == PacketType.SEQUENCE]
    body = sample().data[: packets[-1].offset + packets[-1].size]
    with open(path, "wb") as file:
        file.write(body[: starts[1]])
        file.seek(gap, io.SEEK_CUR)
        file.write(body[starts[1] :])
        keys = (KeyPoint(16, starts[1] + gap), KeyPoint(32, starts[2] + gap))
        file.write(container.pack_end(Index(40, keys, file.tell())))


def test_the_empty_player_is_small_and_its_script_cannot_end_early(empty_page):
    page = empty_page.read_text("utf-8")
    assert len(page.encode()) < 700_000
    assert re.findall(r"(?i)</script|<!--", page) == ["</script"]


def test_a_page_with_its_clip_asks_for_nothing(tab, stream, visit):
    assert svmc("web", stream) == 0
    own = visit(stream.with_suffix(".html").as_uri())
    assert own.settle() is None
    assert own.text("h1") == stream.name
    check_picture(own, 0)
    assert (
        own.run("performance.getEntriesByType('resource').filter((e) => !/^blob/.test(e.name))")
        == []
    )


def test_a_file_can_be_chosen_or_dropped(tab, stream):
    tab.page.set_input_files("input[type=file]", stream)
    tab.until("video.currentFrame > 0")
    drop = """() => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File(["Dear diary"], "diary.txt"));
      document.dispatchEvent(new DragEvent("drop", { dataTransfer }));
    }"""
    tab.run(drop)
    assert tab.settle() == "This is not an SVMC stream."


def test_the_element_fetches_only_what_it_needs_of_20_gigabytes(tab, visit, site, stream, tmp_path):
    assert svmc("web", "-o", tmp_path / "video.js") == 0
    write_sparse(tmp_path / "ranges.svmc", 20 * 10**9)
    (tmp_path / "whole.svmc").write_bytes(sample().data)
    (tmp_path / "index.html").write_text("<script src=video.js></script><svmc-video></svmc-video>")
    own = visit(f"http://127.0.0.1:{site.server_port}/")
    own.run("video.src = 'ranges.svmc'; video.currentTime = 1.4")
    assert own.settle() is None
    check_picture(own, 35)
    assert 0 < site.sent < 3_000_000

    own.run("video.src = 'whole.svmc'")
    assert own.settle() is None
    check_picture(own, 0)
    own.run("video.src = 'absent.svmc'")
    assert own.settle() == "The server answered 404 for this file."
    own.page.close()


def test_a_damaged_file_plays_on_with_its_loss_marked(tab):
    data = sample().data
    data = flip(data, frame_packets(data)[16].offset + 12)
    tab.open(flip(data, 8))  # and the first sequence packet
    check_picture(tab, 0)
    tab.seek(0.8)
    assert (tab.frame, tab.text(".lost")) == (20, "Damaged: these pictures are lost")
    tab.seek(0.5)
    tab.run("video.play()")
    tab.until("video.ended && video.currentFrame === 39")
    check_picture(tab, 39)
    assert tab.text(".lost") == ""
    rail = tab.page.locator(".rail").bounding_box()
    mark = tab.page.locator(".damage").last.bounding_box()
    assert (mark["x"] + mark["width"] - rail["x"]) / rail["width"] == pytest.approx(0.8, abs=0.01)
    assert 0.4 <= round(mark["width"] / rail["width"], 2) <= 0.45
    red, green, _ = pixels_of(tab.page.locator(".damage").last.screenshot())[3, 20]
    assert red > 2 * green


def test_a_cut_file_with_packets_of_a_later_release_still_seeks(tab, tmp_path):
    filler = pack(UNKNOWN_OPTIONAL, bytes(300_000))
    data = sample().data
    packets = [data[packet.offset :][: packet.size] for packet in split(data)]
    parts = [part + filler * (index % 4 == 3) for index, part in enumerate(packets[:-1])]
    (tmp_path / "cut.svmc").write_bytes(data[:5] + b"".join(parts) + filler[:1000])
    tab.page.set_input_files("input[type=file]", tmp_path / "cut.svmc")
    tab.settle()
    tab.run("video.pause()")
    assert tab.text(".warning") == "This file is cut short."
    for number in (39, 17, 3):
        tab.seek(number / 25)
        check_picture(tab, number)


def test_what_cannot_be_played_gets_one_sentence(tab):
    newer = container.signature(9) + container.pack_sequence(b"whatever", 9)
    header = Reader(io.BytesIO(sample().data)).sequence
    start = container.signature(header.version)
    start += container.pack_sequence(header.to_bytes(), header.version)
    bits = BitArray.from_bytes(header.to_bytes())
    sizes = "ue, ue, ue"  # the tools come first
    tools, *_ = before = bits.unpack(sizes)
    bits[: len(pack_bits(sizes, *before))] = pack_bits(sizes, tools, 8191, 8191)
    huge = start[:5] + container.pack_sequence(bits.tobytes(), header.version)
    for data, words in [
        (b"", "This file is empty."),
        (b"\x89PNG" * 100, "This is not an SVMC stream."),
        (newer, "newer"),
        (start[:9], "This file's header is lost or damaged."),
        (huge, "large"),
        (start + container.pack_end(Index(0, (), len(start))), "This file has no pictures."),
    ]:
        sentence = tab.open(data)
        assert words in sentence
        assert tab.text(".failure") == sentence
        assert re.fullmatch(r"[A-Z][^.]*\.", sentence)
    assert tab.open(sample().data) is None


def test_the_report_and_a_notebook_hold_a_player(tab, stream, visit, tmp_path):
    assert svmc("report", stream, "-o", tmp_path / "report.html", "--show", 0) == 0
    with library.open(stream) as video:
        (tmp_path / "notebook.html").write_text(video._repr_html_(), "utf-8")
    for name in ("report.html", "notebook.html"):
        framed = Tab(visit((tmp_path / name).as_uri()).page.frames[1])
        assert framed.settle() is None
        check_picture(framed, 0)


def test_a_long_stream_is_embedded_from_its_start(monkeypatch):
    data, _, recon = sample()
    monkeypatch.setattr(embedding, "MAX_INLINE", len(data) // 3)
    with Reader(io.BytesIO(data)) as reader:
        clip = clips.clip_of(reader, "a", len(data) // 3)
        assert f"the first {clip.frames} of 40 frames" in embedding.notebook_html(reader)
    with Reader(io.BytesIO(clip.data)) as reader:
        assert 1 < len(reader) == clip.frames < 32
        assert (list(reader)[-1].planes[0] == recon[clip.frames - 1].planes[0]).all()


def test_the_command_refuses_in_one_line(stream, tmp_path, capsys, monkeypatch):
    (tmp_path / "text").write_text("Dear diary")
    monkeypatch.setattr(clips, "MAX_CLIP", 100)
    for arguments, words in [
        ([stream], "a page holds at most 100 B"),
        ([stream, "-o", tmp_path / "a.js"], "a script holds no clip"),
        ([tmp_path / "text"], "not an SVMC stream"),
        (["-o", stream], "exists"),
    ]:
        assert svmc("web", *arguments) != 0
        (line,) = capsys.readouterr().err.splitlines()
        assert words in line
    assert sorted(tmp_path.iterdir()) == [stream, tmp_path / "text"]
