import os
import signal
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
import svmc
from sample_files import SVMC, equal_pictures, make_movie, read_clip, svmc_process, write_clip
from streams import SMALL, drifting_frames, flip, frame_packets, sample
from svmc.cli.main import run
from svmc.common.runtime.kernels import prepare
from svmc.lab.footage import generate
from svmc.media.uncompressed.raw import RawSource

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals")
FRAME_BYTES = len(b"FRAME\n") + SMALL.width * SMALL.height * 3 // 2


@pytest.fixture(scope="module", autouse=True)
def compiled():
    prepare("encoder")
    prepare("decoder")


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Runs a command line in a folder that holds a.y4m and s.svmc; gives its status and lines."""
    monkeypatch.chdir(tmp_path)
    write_clip("a.y4m", SMALL, drifting_frames(SMALL, 12))
    Path("s.svmc").write_bytes(sample().data)

    def run_line(line):
        return run(line.split()), capfd.readouterr().err.splitlines()

    return run_line


def test_decoder_output_equals_recon(command):
    status, (summary,) = command("encode a.y4m --recon recon.y4m")
    assert status == 0
    assert summary.startswith("a.svmc: 12 frames, ")
    assert all(word in summary for word in ("B, ", "bit/s", "frames/s"))
    assert command("decode a.svmc -o out.y4m")[0] == 0
    assert Path("out.y4m").read_bytes() == Path("recon.y4m").read_bytes()


def test_lossless_raw_video_comes_back_byte_for_byte(command):
    write_clip("a.yuv", SMALL, drifting_frames(SMALL, 3))
    assert "exact" in command("encode a.yuv --size 64x48 --fps 29.97 --lossless")[1][-1]
    assert (
        "--size 64x48 --pix-fmt yuv420p --fps 30000/1001" in command("decode a.svmc -o b.yuv")[1][0]
    )
    assert Path("b.yuv").read_bytes() == Path("a.yuv").read_bytes()


def test_timestamps_pass_through(command):
    make_movie("v.mkv", "ffv1", "yuv422p10le", 4, times=[0, 40, 400, 410])
    assert command("encode v.mkv --lossless")[0] == command("decode v.svmc -o w.mkv")[0] == 0
    (format, frames, _), (source_format, source, _) = read_clip("w.mkv"), read_clip("v.mkv")
    assert format == source_format
    assert [frame.timestamp for frame in frames] == [0, 40, 400, 410]
    assert equal_pictures(frames, source)


def test_a_wrong_flag_is_overruled_only_by_auto(command):
    truth = svmc.VideoFormat(width=160, height=128, field_order=svmc.FieldOrder.BOTTOM_FIRST)
    write_clip("i.y4m", svmc.VideoFormat(width=160, height=128), generate(truth, 5))
    for flag, order, line_count in [
        ("auto", "bff", 2),
        ("progressive", "progressive", 1),
        ("tff", "tff", 1),
    ]:
        status, lines = command(f"encode i.y4m -y --preset fast --field-order {flag}")
        with svmc.open("i.svmc") as video:
            assert (status, len(lines), video.format.field_order.value) == (0, line_count, order)


def test_start_and_frames(command):
    assert command("decode s.svmc --start 19 --frames 4")[0] == 0
    assert equal_pictures(read_clip("s.y4m")[1], sample().recon[19:23])
    assert command("decode s.svmc --start 38 -o %03d.png")[0] == 0
    assert sorted(map(str, Path().glob("*.png"))) == ["038.png", "039.png"]
    lines = command("encode a.y4m --frames 5")[1]
    assert lines[0] == "svmc: a.y4m: not kept: whatever follows frame 4"
    assert lines[1].startswith("a.svmc: 5 frames")


def test_damage_is_named_and_fails_the_run(command):
    packet = frame_packets(sample().data)[17]
    Path("bad.svmc").write_bytes(flip(sample().data, packet.offset + packet.size - 1))
    status, lines = command("decode bad.svmc --strict")
    assert (status, len(lines), Path("bad.y4m").exists()) == (1, 1, False)
    status, lines = command("decode bad.svmc")
    assert status == 1
    assert f"byte {packet.offset}" in lines[0] and "40 frames written" in lines[-1]
    assert equal_pictures(read_clip("bad.y4m")[1][32:], sample().recon[32:])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("encode", "IN"),
        ("encode gone.y4m", "does not exist"),
        ("encode s.svmc -y", "is the input"),
        ("encode a.y4m -o s.svmc", "-y"),
        ("encode a.y4m -o a.y4m -y", "is the input"),
        ("encode a.y4m --recon a.y4m -y", "is the input"),
        ("encode a.y4m -o x.y4m --recon ./x.y4m", "same place"),
        ("encode a.y4m -o no/a.svmc", "folder"),
        ("encode a.y4m --crf 99", "crf"),
        ("encode a.y4m --crf nan", "crf"),
        ("encode a.y4m --crf high", "--crf"),
        ("encode a.y4m --crf 20 --qp 20", "qp"),
        ("encode a.y4m --bitrate lots", "--bitrate"),
        ("encode a.y4m --passes 2", "--bitrate"),
        ("encode a.y4m --preset warp", "warp"),
        ("encode a.y4m --disable gmc,magic", "magic"),
        ("encode a.y4m --field-order up", "up"),
        ("encode a.y4m --size 64x48", "raw video"),
        ("encode a.y4m --frames 0", "--frames"),
        ("encode a.y4m --sharpen", "--sharpen"),
        ("encode -", "-o"),
        ("encode cut.y4m -o s.svmc -y", "frame 10 does not start"),
        ("decode gone.svmc", "gone.svmc"),
        ("decode a.y4m -o b.y4m", "SVMC"),
        ("decode s.svmc -o a.y4m", "-y"),
        ("decode s.svmc -o b.avi", ".mkv"),
        ("decode s.svmc --start 40", "past the end"),
        ("transmogrify", "transmogrify"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(command, line, cause):
    data = Path("a.y4m").read_bytes()
    Path("cut.y4m").write_bytes(data[: -2 * FRAME_BYTES] + data[-2 * FRAME_BYTES + 9 :])
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, lines = command(line)
    assert status in (1, 2)
    assert len(lines) == 1 and cause in lines[0]
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_file_name_cannot_drive_the_terminal(capfd):
    run(["encode", "a\x1b[2J\nb.y4m"])
    assert capfd.readouterr().err == "svmc: error: a\\x1b[2J\\nb.y4m does not exist\n"


@pytest.mark.parametrize("flags", ["--crf 30", "--bitrate 100k --passes 2"])
def test_pipes_give_the_same_bytes_as_files(command, flags):
    assert command(f"encode a.y4m --threads 1 {flags}")[0] == 0
    piped = svmc_process(
        "encode", "-", "-o", "-", "--threads", 2, *flags.split(), input=Path("a.y4m").read_bytes()
    )
    assert piped.stdout == Path("a.svmc").read_bytes()


def test_decoding_between_pipes(command):
    command("decode s.svmc")
    piped = svmc_process("decode", "-", "-o", "-", input=sample().data)
    assert (piped.returncode, piped.stderr, piped.stdout) == (0, b"", Path("s.y4m").read_bytes())


def test_y4m_paths_import_nothing_they_do_not_need(command):
    def modules(line):
        script = (
            f"import sys; from svmc.cli.main import run; run({line.split()}); print(*sys.modules)"
        )
        return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())

    unneeded = {"av", "pydantic", "rich", "skimage", "pygame", "matplotlib"}
    assert not modules("encode a.y4m -y --crf 26.5 --threads 2 --disable gmc") & unneeded
    assert not modules("decode a.svmc -o b.y4m --threads 2") & (unneeded | {"svmc.encoder"})
    assert len(read_clip("b.y4m")[1]) == 12


@posix_only
def test_a_closed_pipe_ends_quietly(command):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*SVMC, "decode", "s.svmc", "-o", "-"], stdout=writer, stderr=subprocess.PIPE, timeout=60
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def stalled_encode(**options):
    """An encode that has coded all of a.y4m, and waits for more."""
    process = subprocess.Popen(
        [*SVMC, "encode", "-", "-o", "s.svmc", "-y", "--bframes", "0", "--recon", "-"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        **options,
    )
    process.stdin.write(Path("a.y4m").read_bytes())
    process.stdin.flush()
    process.stdout.readline()
    process.stdout.read(12 * FRAME_BYTES)
    return process


@posix_only
def test_ctrl_c_finishes_a_valid_shorter_file(command):
    with stalled_encode(stderr=subprocess.PIPE) as process:
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        assert b"stopping after 12 frames" in process.stderr.read()
    with svmc.open("s.svmc") as video:
        assert len(list(video)) == 12


@posix_only
def test_a_terminal_shows_progress_and_termination_leaves_the_older_file(command):
    screen, terminal = os.openpty()
    with stalled_encode(stderr=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        process.terminate()
        assert process.wait(60) == 143
    os.close(terminal)
    assert b"Encoding" in os.read(screen, 1 << 16)
    os.close(screen)
    part, *others = sorted(os.listdir())
    assert others == ["a.y4m", "s.svmc"]
    assert Path("s.svmc").read_bytes() == sample().data
    with svmc.open(part) as video:
        assert len(list(video)) > 0


def test_demo_checks_itself_and_keeps_an_earlier_run(command):
    os.mkdir("svmc-demo")
    assert command("demo --frames 3")[0] == 0
    assert os.listdir("svmc-demo") == []
    with svmc.open("svmc-demo-2/demo.svmc") as video:
        assert (len(video), video.format.interlaced, video.format.frame_rate) == (
            3,
            True,
            Fraction(25),
        )
    assert command("demo -o svmc-demo-2")[0] == 1


@posix_only
def test_ctrl_c_in_the_first_pass_still_gives_a_file(command, monkeypatch):
    def interrupting(source, start):
        for frame in read(source, start):
            if frame.timestamp == 6 and not sent:
                sent.append(signal.raise_signal(signal.SIGINT))
            yield frame

    read, sent = RawSource._read, []
    monkeypatch.setattr(RawSource, "_read", interrupting)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        status, _ = command("encode a.y4m --bitrate 100k --passes 2 --field-order progressive")
    finally:
        signal.signal(signal.SIGINT, before)
    with svmc.open("a.svmc") as video:
        assert (status, len(list(video))) == (130, 7)
