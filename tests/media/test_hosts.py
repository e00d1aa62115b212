"""Lists of other files, signals, and the limits and settings of the program that calls us."""

import os
import signal
import subprocess
import sys
import time

import av
import pytest
import svmc
from checking import info, verified
from recordings import QUICK, Audio, make_recording, tones
from recordings import svmc as command
from sample_files import SVMC, svmc_process
from svmc.media.libav import logs

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")
HLS = "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:0.4,\n0.ts\n#EXTINF:0.4,\n1.ts\n"
LISTS = {
    "a.m3u8": HLS + "#EXT-X-ENDLIST\n",
    "a.ffconcat": "ffconcat version 1.0\nfile 0.ts\nfile '1.ts'\n",
}
Y4M_HEADER, Y4M_FRAME = b"YUV4MPEG2 W16 H16 F25:1\n", b"FRAME\n" + bytes(384)


@pytest.fixture
def segments(tmp_path):
    return [make_recording(tmp_path / f"{n}.ts", 0.4, shift=0.4 * n) for n in (0, 1)]


@pytest.mark.parametrize("name", LISTS)
def test_a_list_names_its_files_and_none_is_replaced(tmp_path, segments, name, capsys):
    (source := tmp_path / name).write_text(LISTS[name])
    assert command("encode", source, *QUICK) == 0
    assert f"is a list; reading {segments[0]}, {segments[1]}\n" in capsys.readouterr().err
    assert info(tmp_path / "a.svmc")["frames"] == 20
    before = segments[1].read_bytes()
    assert command("encode", source, "-o", segments[1], "-y") == 1
    assert segments[1].read_bytes() == before


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.mp4", LISTS["a.m3u8"], "is a list of other files"),
        ("a.avi", LISTS["a.ffconcat"], "is a list of other files"),
        ("a.m3u8", HLS, "live playlist"),
        ("a.m3u8", LISTS["a.m3u8"].replace("1.ts", "2.ts"), "2.ts, which is not there"),
        ("a.ffconcat", "ffconcat version 1.0\nfile a.ffconcat\n", "without end"),
    ],
)
def test_a_list_in_disguise_or_without_an_end_is_refused(
    tmp_path, segments, name, text, cause, capsys
):
    (tmp_path / name).write_text(text)
    assert command("encode", tmp_path / name) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_junk_in_a_pipe_keeps_the_frames_before_it(tmp_path):
    stream = tmp_path / "a.svmc"
    data = Y4M_HEADER + Y4M_FRAME * 100 + b"junk\n" * 200
    result = svmc_process("encode", "-", "-o", stream, *QUICK, input=data)
    assert result.returncode == 1 and b"frame 100 does not start with FRAME" in result.stderr
    assert info(stream)["frames"] == 100
    assert (verified(stream)[0], verified(stream, "--exact")[0]) == (0, 3)


@posix_only
def test_a_request_to_end_finishes_a_valid_file(tmp_path):
    arguments = [*SVMC, "encode", "-", "-o", "a.svmc", "--bframes", "0", *QUICK]
    with subprocess.Popen(arguments, cwd=tmp_path, stdin=subprocess.PIPE, bufsize=0) as process:
        process.stdin.write(Y4M_HEADER + Y4M_FRAME * 40 + b"FRAME\n12")
        while process.poll() is None and sum(p.stat().st_size for p in tmp_path.iterdir()) < 200:
            time.sleep(0.05)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 143
    summary = info(tmp_path / "a.svmc")
    assert summary["frames"] > 5
    assert [each["concern"] for each in summary["record"]] == ["not kept"]


@pytest.mark.parametrize(
    "setting", ["restore_default_callback()", "set_level(av.logging.ERROR)", "set_level(None)"]
)
def test_the_hosts_log_is_left_as_it_was(tmp_path, setting):
    source = make_recording(tmp_path / "a.mkv", 0.2)
    script = (
        f"import av.logging, io, logging, svmc; logging.basicConfig(); av.logging.{setting}\n"
        f"svmc.encode({str(source)!r}, io.BytesIO(), preset='fast')\n"
        "av.logging.log(av.logging.ERROR, 'host', 'still here')"
    )
    said = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stderr
    assert said.count(b"still here") == ("None" not in setting)
    assert b"probe" not in said and b"Stream #" not in said


def test_a_log_in_unknown_words_is_an_error(tmp_path, monkeypatch):
    source = make_recording(tmp_path / "a.mkv", 0.2)
    monkeypatch.setattr(logs, "_STREAM", "Strom")
    with pytest.raises(svmc.SvmcError, match="describes a file's streams in words"):
        svmc.encode(source, tmp_path / "a.svmc")
    monkeypatch.setattr(logs, "FilterChain", lambda *_: lambda frame: frame)
    with pytest.raises(svmc.SvmcError, match="describes a frame in words"):
        logs.frame_facts(av.VideoFrame(8, 8))


@posix_only
def test_a_lack_of_file_descriptors_is_named(tmp_path):
    source = make_recording(tmp_path / "a.mkv", 0.2, [Audio("ac3", tones(0.2))])
    script = f"""
import io, os, resource, svmc
svmc.encode({str(source)!r}, io.BytesIO(), preset="fast")
resource.setrlimit(resource.RLIMIT_NOFILE, (40, 40))
held = []
try:
    while True:
        held.append(os.open(os.devnull, os.O_RDONLY))
except OSError:
    pass
while held:
    try:
        svmc.encode({str(source)!r}, io.BytesIO(), preset="fast")
        break
    except svmc.InputError as error:
        print(error)
    os.close(held.pop())
"""
    said = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert len(said) > 2 and set(said) == {f"cannot read {source}: Too many open files"}


def test_many_tracks_share_a_few_passes_and_have_few_flac_encoders(tmp_path, monkeypatch, capsys):
    from svmc.media.reading.containers.opening import Opener

    sounds = [Audio("pcm_s16le", tones(0.04, 8000) * (n + 1) / 260, 8000) for n in range(260)]
    source = make_recording(tmp_path / "a.mkv", 0.04, sounds)
    opened, open_part = [], Opener._open
    monkeypatch.setattr(Opener, "_open", lambda *a, **k: opened.append(1) or open_part(*a, **k))
    assert command("encode", source, *QUICK) == 0
    assert len(opened) == 9
    assert "audio track 260 (pcm_s16le), which is past the limit" in capsys.readouterr().err
    with svmc.open(tmp_path / "a.svmc") as video:
        assert [track.codec for track in video.tracks] == ["flac"] * 24 + ["pcm_s16le"] * 232
        peaks = [int(video.sound(track).samples.max()) for track in (1, 130, 256)]
    assert peaks == pytest.approx([0.3 * 32768 * n / 260 for n in (1, 130, 256)], abs=1)
