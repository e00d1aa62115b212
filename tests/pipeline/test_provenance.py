"""Fingerprints, --exact, whole archives, and streams as sources."""

import io
import os
import shutil

import numpy as np
import pytest
import svmc
from checking import info, printed, rows, verified
from recordings import QUICK, Audio, archived, make_recording, restored, sound_of, tones
from recordings import svmc as command
from sample_files import noise_frames, svmc_process, write_clip
from streams import flip, frame_packets
from svmc.common.stream import container
from svmc.common.stream.container import PacketParser, PacketType
from svmc.common.tracks.provenance import Concern, Provenance, Remark
from xxhash import xxh3_64

FORMAT = svmc.VideoFormat(width=64, height=48)


def rewrite(stream, change):
    """`change` gives each packet's new payload, or None to drop it. The index is made anew."""
    parser = PacketParser()
    parser.push(data := stream.read_bytes())
    output = data[:5]
    for packet in iter(parser.pull, None):
        if packet.type == PacketType.END:
            frames = container.unpack_end(packet).frames
            output += container.pack_end(container.Index(frames, (), len(output)))
        elif (payload := change(packet)) is not None:
            output += container.pack(packet.type, payload)
    stream.write_bytes(output)
    return stream


def as_older(stream):
    """As a release without fingerprints wrote it."""
    return rewrite(stream, lambda p: None if p.type > PacketType.ENDING else p.payload)


both_ages = pytest.mark.parametrize("aged", [lambda stream: stream, as_older], ids=["new", "old"])


def clip(path, frames, format=FORMAT):
    write_clip(path, format, frames)
    return path


@pytest.fixture
def tape(tmp_path):
    def prepare(output):
        output.metadata.update(timecode="10:00:00:00", title="Tape")

    sounds = [Audio("pcm_s16le", tones(1, channels=2), layout="stereo"), Audio("ac3", tones(1))]
    cues = [(100, 500, "Words")]
    return make_recording(tmp_path / "a.mkv", 1, sounds, codec="ffv1", cues=cues, prepare=prepare)


@pytest.mark.parametrize("suffix", ["mkv", "y4m"])
def test_a_file_and_a_pipe_give_the_same_fingerprints_and_no_path(tape, tmp_path, suffix):
    source = tape if suffix == "mkv" else clip(tmp_path / "a.y4m", noise_frames(FORMAT, 3))
    stream, piped = archived(source), tmp_path / "piped.svmc"
    svmc_process("encode", "-", "-o", piped, *QUICK, input=source.read_bytes(), check=True)
    fingerprints = info(stream)["fingerprints"]
    assert fingerprints == info(piped)["fingerprints"]
    assert fingerprints["source"] == xxh3_64(source.read_bytes()).hexdigest()
    assert len(fingerprints) == {"mkv": 5, "y4m": 2}[suffix]
    assert source.name.encode() not in stream.read_bytes()


def test_only_an_unchanged_copy_is_exact(tape):
    for flags, status in (
        (["--lossless"], 0),
        (["--crf", 20], 3),
        (["--lossless", "--audio", "opus"], 3),
        (["--lossless", "--audio-track", 1], 3),
        (["--lossless", "--frames", 10], 3),
        (["--lossless", "--fps", 30], 3),
    ):
        stream = archived(tape, *flags)
        assert verified(stream, tape, "--exact")[0] == status, flags
        assert verified(stream, "--exact")[0] == status, flags
        assert verified(stream)[0] == 0


def test_an_older_file_is_exact_only_beside_its_source(tape):
    stream = as_older(archived(tape, "--lossless"))
    assert (verified(stream, tape, "--exact")[0], verified(stream, "--exact")[0]) == (0, 3)


def test_a_lossless_file_must_give_its_fingerprints(tape):
    def with_other_fingerprints(packet):
        if packet.type != PacketType.PROVENANCE:
            return packet.payload
        provenance = Provenance.parse(packet.payload)
        payload = packet.payload
        for each in (provenance.pictures, provenance.tracks[1].fingerprint):
            payload = payload.replace(each.digest, bytes(8))
        return payload

    status, report = verified(rewrite(archived(tape, "--lossless"), with_other_fingerprints))
    assert (status, [row[:7] for row in rows(report, "different")]) == (1, ["video: ", "audio t"])


@both_ages
def test_a_lossless_track_that_differs_is_never_lossy(tmp_path, aged):
    def recording(name, gains):
        sound = Audio("pcm_s16le", tones(0.4, channels=6) * np.float32(gains), layout="5.1")
        return make_recording(tmp_path / name, 0.4, [sound])

    stream = aged(archived(recording("silent.mkv", [1, 1, 1, 0, 1, 1])))
    status, report = verified(stream, recording("whole.mkv", [1] * 6))
    assert (status, [row[:13] for row in rows(report, "different")]) == (1, ["audio track 1"])


@both_ages
def test_lossless_pictures_that_differ_are_never_lossy(tmp_path, aged):
    frames = noise_frames(FORMAT, 2)
    grey = [
        svmc.Frame((f.planes[0], *[np.full((24, 32), 128, np.uint8)] * 2), f.timestamp)
        for f in frames
    ]
    stream = aged(archived(clip(tmp_path / "grey.y4m", grey), "--lossless"))
    status, report = verified(stream, clip(tmp_path / "colour.y4m", frames))
    assert (status, report["status"]) == (1, "different")


def test_another_stretch_of_a_fixed_camera_is_different_and_a_remux_is_not(tmp_path):
    def stretch(seed):
        frames = noise_frames(FORMAT, 3, seed)
        return [svmc.Frame(tuple(120 + p % 4 for p in f.planes), f.timestamp) for f in frames]

    stream = archived(clip(tmp_path / "a.y4m", stretch(1)))
    assert verified(stream, clip(tmp_path / "b.y4m", stretch(2)))[0] == 1
    same = (tmp_path / "a.y4m").read_bytes().replace(b"FRAME\n", b"FRAME X\n")
    (tmp_path / "c.y4m").write_bytes(same)
    assert verified(stream, tmp_path / "c.y4m")[1]["status"] == "lossy"


@pytest.mark.parametrize(
    "flags",
    [["--crf", 51], ["--grain"], ["--fps", 30], ["--audio", "opus", "--audio-bitrate", "32k"]],
)
def test_the_true_source_is_lossy_however_little_is_left(tmp_path, flags):
    hiss = np.random.default_rng(0).uniform(-0.5, 0.5, (19200, 2)).astype(np.float32)
    svmc.encode(
        noise_frames(FORMAT, 10),
        master := tmp_path / "snow.svmc",
        lossless=True,
        sound=svmc.Sound(hiss, 48000),
    )
    source = restored(master, "mkv")
    status, report = verified(archived(source, *flags), source)
    assert (status, report["status"]) == (0, "lossy")


@both_ages
@pytest.mark.parametrize(("tag", "row"), [(b" Ib", "field order"), (b" C420paldv", "siting")])
def test_a_field_order_or_siting_unlike_the_sources_is_a_row(tmp_path, tag, row, aged):
    source, other = tmp_path / "a.y4m", tmp_path / "b.y4m"
    header = b"YUV4MPEG2 W4 H4 F25:1 It C420mpeg2"
    source.write_bytes(header + b"\nFRAME\n" + bytes(24))
    other.write_bytes(header + tag + b"\nFRAME\n" + bytes(24))
    stream = tmp_path / "a.svmc"
    assert command("encode", source, "--lossless") == 0
    assert verified(aged(stream), source, "--exact")[0] == 0
    status, report = verified(stream, other)
    assert status == 1 and row in rows(report, "different")[0]


def test_a_field_order_that_the_user_gives_is_a_row(tmp_path):
    source = tmp_path / "a.y4m"
    for flag, status in ((b"Ip", 0), (b"It", 3)):  # a capture often has no flag
        source.write_bytes(b"YUV4MPEG2 W4 H4 F25:1 " + flag + b"\nFRAME\n" + bytes(24))
        assert command("encode", source, "-y", "--lossless", "--field-order", "bff") == 0
        result, text = printed("verify", tmp_path / "a.svmc", source, "--exact")
        assert result == status and "field order" in text and "holds exactly" not in text


def test_raw_video_is_read_again_as_it_was(tmp_path):
    (source := tmp_path / "a.raw").write_bytes(np.random.default_rng(0).bytes(16 * 8 * 2 * 3))
    stream = archived(source, "--lossless", "--size", "16x8", "--pix-fmt", "uyvy422", "--fps", 30)
    assert verified(stream, source, "--exact")[0] == 0


def test_a_source_that_is_none_is_refused(tape, capsys):
    stream = archived(tape)
    capsys.readouterr()
    assert [command("verify", stream, source) for source in ("", stream)] == [2, 2]
    assert len(capsys.readouterr().err.splitlines()) == 2


def test_a_repaired_file_says_for_ever_which_frames_are_stand_ins(tape, tmp_path):
    stream = tmp_path / "unprotected.svmc"
    with_b_frames = {"lossless": True, "format_version": 2}
    svmc.encode(tape, stream, **with_b_frames, protect=0, preset="fast", field_order="progressive")
    hit = frame_packets(stream.read_bytes())[5]
    stream.write_bytes(flip(stream.read_bytes(), hit.offset + 6))
    with svmc.open(stream, strict=False) as video:
        list(video)
        lost = [[run[0], run[-1]] for fault in video.faults for run in fault.frames]
    once, twice = tmp_path / "once.svmc", tmp_path / "twice.svmc"
    assert command("repair", stream, "-o", once) == command("repair", once, "-o", twice) == 0
    assert info(twice)["stand_ins"] == lost != []
    status, report = verified(twice)
    assert status == 0 and "are stand-ins" in rows(report, "noted")[0]
    assert verified(twice, "--exact")[0] == 3
    assert verified(twice, tape)[1]["status"] == "different"
    assert "are stand-ins" in printed("info", archived(twice), "--quick")[1]


def test_repair_counts_a_second_stream_as_left_out(tape, tmp_path, capsys):
    stream = archived(tape)
    whole = restored(stream, "wav").read_bytes()
    stream.write_bytes(stream.read_bytes() * 2)
    assert command("repair", stream, "-o", tmp_path / "b.svmc") == 0
    assert (
        "25 frames kept; of those lost, 0 repeat a good one and 25 are" in capsys.readouterr().err
    )
    assert restored(tmp_path / "b.svmc", "wav").read_bytes() == whole


def test_a_file_of_one_key_frame_has_a_spare_sequence_header(tape):
    stream = archived(tape)
    with svmc.open(stream) as video:
        expected = video[-1].planes[0], video.sound().samples
    stream.write_bytes(flip(stream.read_bytes(), 10))
    with svmc.open(stream, strict=False) as video:
        assert all(map(np.array_equal, (video[-1].planes[0], video.sound().samples), expected))


def test_a_concern_from_a_later_release_counts_as_loss():
    payload = Provenance(remarks=(Remark(Concern.ODDITY, "x"),)).to_bytes()
    assert Provenance.parse(payload + b"\x63\1?").is_all_there()
    assert not Provenance.parse(payload[:2] + b"\x09" + payload[3:]).is_all_there()


def test_lossless_on_a_compressed_source_says_that_the_original_is_smaller(tape, tmp_path):
    lossy = make_recording(tmp_path / "a.vob", 0.2)
    (line,) = svmc.encode(lossy, io.BytesIO(), lossless=True, preset="fast").warnings
    assert "the original is the smaller copy" in line
    assert svmc.encode(tape, io.BytesIO(), lossless=True, preset="fast").warnings == ()


@pytest.mark.parametrize("way", ["video", "path", "pipe"])
def test_a_stream_is_a_source_with_its_tracks(tape, tmp_path, way):
    master, copy = archived(tape, "--lossless"), tmp_path / "copy.svmc"
    if way == "pipe":
        flags = ["-o", copy, "--lossless", *QUICK]
        svmc_process("encode", "-", *flags, input=master.read_bytes(), check=True)
    else:
        with svmc.open(master) as video:
            source = video if way == "video" else master
            assert svmc.encode(source, copy, lossless=True, preset="fast").exact
    assert info(copy)["timecode"] == "10:00:00:00"
    assert info(copy)["fingerprints"]["source"] == xxh3_64(master.read_bytes()).hexdigest()
    assert verified(copy, master, "--exact")[0] == verified(copy, tape, "--exact")[0] == 0


def test_a_stream_is_cut_and_converted_like_any_source_and_never_replaced(tape):
    master = archived(tape, "--lossless")
    copy = archived(master, "--frames", 10, "--audio", "opus", "--audio-track", 1)
    assert [track["codec"] for track in info(copy)["tracks"]] == ["opus", "subrip"]
    assert len(sound_of(restored(copy, "wav"))[0][2]) == 19200
    with svmc.open(master) as video, pytest.raises(svmc.OutputError, match="is the input"):
        svmc.encode(video, master, overwrite=True)
    with master.open("rb") as file, svmc.open(file) as video, pytest.raises(svmc.OutputError):
        svmc.encode(video, master, overwrite=True)


def test_a_whole_archive_is_made_resumed_and_checked(tmp_path):
    tapes, archive = tmp_path / "tapes", tmp_path / "archive"
    (tapes / "1998").mkdir(parents=True)
    for number, name in enumerate(["a.mkv", "1998/a.mkv", "1998/b.avi"], 1):
        make_recording(tapes / name, 0.2 * number, codec="ffv1")
    encode = ["encode", tapes, "-o", archive, "--lossless", *QUICK]

    def results(*arguments):
        status, report = verified(archive, *arguments)
        files = report["files"]
        return status, {os.path.basename(f["file"] or f["source"]): f["status"] for f in files}

    assert command(*encode) == 0
    assert results(tapes) == (3, {"a.svmc": "identical", "a.mkv": "missing", "b.avi": "missing"})
    status, table = printed(*encode, "--recursive", "--skip-done")
    assert (status, table.count("done already")) == (0, 1)
    (tapes / "1998/b.avi").rename(tapes / "renamed.avi")
    assert results(tapes, "--exact") == (0, {"a.svmc": "identical", "b.svmc": "identical"})
    assert "3 recordings: 3 known to be exact" in printed("verify", archive, "--exact")[1]

    shutil.copy(tapes / "1998/a.mkv", tapes / "a.mkv")
    assert "failed: " in printed(*encode, "--skip-done")[1]  # it is no longer done, and needs -y
    (archive / "1998/b.svmc").write_bytes(b"junk")
    assert results() == (1, {"a.svmc": "intact", "b.svmc": "damaged", "renamed.svmc": "intact"})
