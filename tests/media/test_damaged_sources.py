"""Whatever of a source cannot be read is named, and never passes as exact."""

import re
from random import Random

import numpy as np
import pytest
import svmc
from checking import count_of, info, printed, rows, verified
from recordings import QUICK, Audio, archived, joined, make_recording, tones
from recordings import svmc as command
from sample_files import make_movie
from svmc.media.libav.versions import open_input
from svmc.media.opening import open_source

LOSSLESS = ["--lossless", *QUICK]
FRAGMENTED = {"movflags": "frag_keyframe+empty_moov"}
CONTAINERS = {
    "a.mkv": ("ffv1", "pcm_s16le", {"cluster_time_limit": "200"}),
    "plain.mkv": ("libx264", "ac3", {"write_crc32": "0", "live": "1", "cluster_time_limit": "200"}),
    "a.mp4": ("libx264", "aac", {"movflags": "faststart"}),
    "fragments.mp4": ("libx264", "aac", FRAGMENTED),
    "a.ts": ("mpeg2video", "mp2", {}),
    "a.vob": ("mpeg2video", "ac3", {}),
    "a.avi": ("ffv1", "pcm_s16le", {}),
    "a.flv": ("libx264", "aac", {}),
    "a.mxf": ("mpeg2video", "pcm_s16le", {}),
    "a.wmv": ("wmv2", "pcm_s16le", {}),
    "a.ogv": ("libvpx", "flac", {"page_duration": "100000"}),
}


def recording(folder, name, seconds=2):
    video, audio, muxing = CONTAINERS[name]
    sound = Audio(audio, tones(seconds))
    options = {"g": "10", "x264-params": "scenecut=0"} if video == "libx264" else {"g": "10"}
    return make_recording(
        folder / name, seconds, [sound], codec=video, options=options, size=(32, 32), **muxing
    )


def rewritten(path, change):
    path.write_bytes(change(path.read_bytes()))
    return path


def zeroed(data, start, size):
    return data[:start] + bytes(len(data[start : start + size])) + data[start + size :]


def harmed(data, rng):
    """Never at the very start, where a capture may begin anywhere and lose nothing."""
    at = rng.randrange(len(data) // 10, len(data) - 200)
    size = rng.choice([16, 188, 512, 2048, 4096])
    return rng.choice(
        [
            data[:at],
            zeroed(data, at, size),
            data[:at] + rng.randbytes(len(data[at : at + size])) + data[at + size :],
            data[:at] + data[at + size :],
        ]
    )


@pytest.mark.parametrize("name", CONTAINERS)
def test_exact_means_that_all_of_the_undamaged_source_is_there(tmp_path, name):
    whole = recording(tmp_path, name, 1.2)
    stream, back = tmp_path / "a.svmc", tmp_path / "back.mkv"

    def exact_count(source):
        if command("encode", source, "-o", stream, "-y", *LOSSLESS):
            return None
        status = verified(stream, source, "--exact")[0]
        assert (verified(stream, "--exact")[0] == 0) == (status == 0)
        if status:
            return None
        assert command("decode", stream, "-o", back, "-y") == 0
        return count_of(back)

    expected = count_of(whole)
    assert exact_count(whole) == expected
    source, rng = whole.with_stem("harmed"), Random(name)
    counts = []
    for _ in range(5):
        source.write_bytes(harmed(whole.read_bytes(), rng))
        counts.append(exact_count(source))
    assert set(counts) <= {None, expected}
    assert None in counts


@pytest.mark.parametrize("size", [8, 100])
def test_reading_goes_on_past_a_broken_fragment(tmp_path, size, capsys):
    source = recording(tmp_path, "fragments.mp4")
    second = [found.start() - 4 for found in re.finditer(b"moof", source.read_bytes())][1]
    start = second if size == 8 else second + 24  # the box's own header, or those inside it
    stream = archived(rewritten(source, lambda data: zeroed(data, start, size)), "--lossless")
    assert re.search(r"is damaged: .*, from 0:00.\d+ to 0:00.8", capsys.readouterr().err)
    with svmc.open(stream) as video:
        assert [round(25 * frame.time) for frame in video] == [*range(10), *range(20, 50)]
    assert verified(stream, source)[0] == 3


@pytest.mark.parametrize("name", ["a.mkv", "a.avi", "a.ts", "a.vob"])
def test_a_hole_is_named_with_its_time_and_kept_on_record(tmp_path, name, capsys):
    source = rewritten(recording(tmp_path, name), lambda data: zeroed(data, len(data) // 2, 4096))
    stream = archived(source, "--lossless")
    said = capsys.readouterr().err
    assert "is damaged" in said and ", exact," not in said
    status, report = verified(stream, source)
    (hole,) = [row for row in report["items"] if "cannot be read" in row["detail"]]
    assert status == 3 and hole["start"] < 1.1 and 0.9 < hole["end"] < 1.9
    assert info(stream)["record"][0]["concern"] == "lost"
    assert "cannot be read" in printed("info", stream, "--quick")[1]
    status, report = verified(stream)
    assert status == 0 and "cannot be read" in " ".join(rows(report, "noted"))
    with svmc.open(stream) as video:
        assert video[-1].time > 1.85  # AVI has no times, so its frames close up


@pytest.mark.parametrize(
    ("name", "depth"),
    [("a.mkv", 40), ("plain.mkv", 40), ("a.mp4", 40), ("a.avi", 40), ("a.flv", 40), ("a.flv", 6)],
)
def test_a_file_that_is_cut_short_is_named(tmp_path, name, depth):
    """So many bytes into a packet: x264's sizes vary, so a fixed place may fall between two."""
    source = recording(tmp_path, name)
    with open_input(str(source)) as container:
        start = next(p.pos for p in container.demux(audio=0) if p.pts * p.time_base > 1.3)
    rewritten(source, lambda data: data[: start + depth])
    status, report = verified(archived(source, "--lossless"), source)
    assert status == 3
    assert any(re.search(r"cut short.* 0:01\.\d+", row) for row in rows(report, "missing"))


def test_a_flipped_bit_in_pcm_fails_matroskas_checksum(tmp_path):
    source = recording(tmp_path, "a.mkv")
    with svmc.open(archived(source)) as video:
        samples = video.sound().samples[50000:50100].tobytes()
    rewritten(source, lambda data: data.replace(samples, bytes([samples[0] ^ 1]) + samples[1:], 1))
    status, report = verified(archived(source, "--lossless"), source)
    assert status == 3 and "checksum fails" in rows(report, "missing")[0]


def test_a_capture_that_starts_in_mid_group_is_exact_and_one_that_breaks_off_is_not(tmp_path):
    whole = make_movie(tmp_path / "a.ts", "mpeg2video", "yuv420p", 27, g="9", bf="2", b="1M")
    data, source = whole.read_bytes(), tmp_path / "b.ts"
    source.write_bytes(data[len(data) // 5 + 5 :])
    status, report = verified(archived(source, "--lossless"), source, "--exact")
    assert status == 0 and "mid-group" in rows(report, "noted")[0]
    source.write_bytes(data[:-300])
    stream = archived(source, "--lossless")
    status, report = verified(stream, source)
    assert (status, report["status"]) == (0, "cut off")
    assert verified(stream, source, "--exact")[0] == 3


def test_a_disc_that_is_cut_between_two_packets_is_not_exact(tmp_path):
    source = make_recording(tmp_path / "a.vob", 1, [Audio("pcm_dvd", tones(1))])
    assert verified(archived(source, "--lossless"), source, "--exact")[0] == 0
    source = make_recording(source, 1, [Audio("pcm_dvd", tones(0.7))])
    assert verified(archived(source, "--lossless"), source)[1]["status"] == "cut off"


def test_joined_broadcasts_lose_nothing_but_lost_packets_are_found(tmp_path):
    part = recording(tmp_path, "a.ts", 1.2)
    source = joined(tmp_path / "b.ts", part, part)
    assert verified(archived(source, "--lossless"), source, "--exact")[0] == 0
    rewritten(source, lambda data: data[: 188 * 150] + data[188 * 153 :])
    status, report = verified(archived(source, "--lossless"), source)
    assert status == 3 and "has lost packets" in " ".join(rows(report, "missing"))


def test_a_frame_that_ffmpeg_would_drop_at_a_change_of_scan_is_kept(tmp_path):
    flags = ["", "+ilme+ildct"]
    parts = [
        make_recording(tmp_path / f"{n}.m2v", 0.4, options={"bf": "2", "flags": flags[n] or "0"})
        for n in (0, 1)
    ]
    with svmc.open(archived(joined(tmp_path / "a.m2v", *parts))) as video:
        assert len(video) == 20


def test_a_raw_frame_that_is_cut_short_is_a_loss(tmp_path):
    source = tmp_path / "a.y4m"
    source.write_bytes(b"YUV4MPEG2 W4 H2 F25:1\n" + (b"FRAME\n" + bytes(12)) * 3 + b"FRAME\n12")
    assert verified(archived(source, "--lossless"), source)[0] == 3


def test_a_file_that_grows_while_it_is_read_is_not_taken_for_whole(tmp_path):
    path = recording(tmp_path, "a.ts")
    with open_source(path) as source:
        source.labels()
        rewritten(path, lambda data: data + data[:1880])
        list(source.events())
        assert "changed while" in source.provenance().remarks[0].text


def test_what_matroska_holds_beyond_ffmpeg_is_kept_or_named(tmp_path, capsys):
    def element(name, *parts):
        body = b"".join(parts)
        return bytes.fromhex(name) + (1 << 28 | len(body)).to_bytes(4) + body

    def chapter(number, *children):
        times = element("73c4", bytes([number])) + element("91", (number * 10**8).to_bytes(4))
        return element("b6", times, *children)

    def prepare(container):
        container.add_attachment("font.ttf", "font/ttf", b"glyphs").metadata["title"] = "Body"

    sound = Audio("ac3", tones(0.4), tags={"language": "por", "title": "pt-BR!"})
    muxing = {"write_crc32": "0", "live": "1"}
    source = make_recording(tmp_path / "a.mkv", 0.4, [sound], prepare=prepare, **muxing)
    cluster = bytes.fromhex("1f43b675")
    chapters = element("1043a770", element("45b9", chapter(1, chapter(2))))
    data = source.read_bytes().replace(b"\x53\x6e\x86pt-BR!", b"\x22\xb5\x9d\x85pt-BR")
    source.write_bytes(data.replace(cluster, chapters + cluster, 1))
    stream = archived(source, "--lossless")
    said = capsys.readouterr().err
    assert "the nested chapters" in said and "the description of the attached file font.ttf" in said
    assert verified(stream, source)[0] == 3
    with svmc.open(stream) as video:
        assert video.tracks[0].language == "pt-BR"
        assert np.array_equal(video.sound("por").samples, video.sound("pt").samples)


@pytest.mark.parametrize("name", ["a.mkv", "plain.mkv", "a.mp4", "fragments.mp4", "a.avi", "a.wmv"])
def test_files_that_are_joined_end_to_end_are_read_whole_or_are_not_exact(tmp_path, name):
    part = recording(tmp_path, name, 0.4)
    source = joined(part.with_stem("both"), part, part)
    stream = archived(source, "--lossless")
    assert verified(stream, source, "--exact")[0] == 3 or info(stream)["frames"] == 20


def test_an_unknown_box_of_an_mp4_file_is_named(tmp_path):
    box = (12).to_bytes(4) + b"sefdGPS!"
    source = rewritten(recording(tmp_path, "a.mp4", 0.4), lambda data: data + box)
    assert rows(verified(archived(source), source)[1], "missing") == ["MP4 box 'sefd': "]
