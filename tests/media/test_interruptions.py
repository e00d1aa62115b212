"""Outputs that are interrupted, that fill up, or that cannot seek."""

import io
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import av
import pytest
import svmc
from recordings import Audio, archived, frames_of, make_recording, restored, tones
from recordings import svmc as command
from sample_files import SVMC, noise_frames
from svmc.common.errors import InputError
from svmc.media import files
from svmc.media.files import output_file
from svmc.media.libav.callbacks import GuardedFile
from svmc.media.recording import Description
from svmc.media.writing.movies import write_movie

TINY = svmc.VideoFormat(width=16, height=16)
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and files")


@pytest.fixture(scope="module")
def stream(tmp_path_factory):
    path = tmp_path_factory.mktemp("interruptions") / "a.mkv"
    return archived(make_recording(path, 1, [Audio("flac", tones(1))]))


@contextmanager
def ctrl_c_raises():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)


class FailingPipe(io.BytesIO):
    def __init__(self, fail):
        super().__init__()
        self.fail, self.writes = fail, 0

    def seekable(self):
        return False

    def write(self, data):
        self.writes += 1
        if self.writes == 2:
            self.fail()
        return super().write(data)


def raising(error):
    def fail():
        raise error

    return fail


@pytest.mark.parametrize(
    ("fail", "expected"),
    [
        (lambda: signal.raise_signal(signal.SIGINT), KeyboardInterrupt),
        (raising(SystemExit(143)), SystemExit),
        (raising(BrokenPipeError()), BrokenPipeError),
    ],
)
def test_a_failure_inside_a_write_ends_the_movie_with_no_hole(fail, expected, capfd):
    pipe = FailingPipe(fail)
    with (
        ctrl_c_raises(),
        pytest.raises(expected),
        write_movie("a.mkv", pipe, "mkv", Description(TINY), print) as write,
    ):
        for frame in noise_frames(TINY, 300):
            write(frame)
    assert pipe.writes == 2
    assert capfd.readouterr().err == ""


def test_a_signal_that_comes_just_before_a_callback_is_not_lost(stream):
    """Its handler runs in the callback's first line, where no `try` can stand."""

    class Signalled(GuardedFile):
        def read(self, size):
            signal.raise_signal(signal.SIGINT)
            return super().read(size)

    file = Signalled(io.BytesIO(restored(stream, "mkv").read_bytes()))
    with ctrl_c_raises(), pytest.raises(KeyboardInterrupt), file:
        av.open(file)


@posix_only
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_ends_a_decode_that_waits_for_its_reader(tmp_path, number, status):
    format = svmc.VideoFormat(width=256, height=256)
    path = tmp_path / "a.svmc"
    svmc.encode(noise_frames(format, 1) * 60, path, format=format, preset="fast", qp=20)
    with subprocess.Popen(
        [*SVMC, "decode", path, "-f", "mkv", "-o", "-"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdout.read(1 << 18)  # and no more, so that the rest can never be written
        process.send_signal(number)
        assert process.wait(60) == status
        assert b"Traceback" not in process.stderr.read()


@posix_only
@pytest.mark.parametrize("kind", ["mp4", "mkv"])
def test_an_output_that_appends_is_playable(stream, tmp_path, kind):
    path = tmp_path / f"a.{kind}"
    with path.open("ab") as file:
        subprocess.run([*SVMC, "decode", stream, "-f", kind, "-o", "-"], stdout=file, check=True)
    assert len(frames_of(path)) == 25


def test_a_pipe_that_claims_to_seek_is_not_believed():
    class WindowsPipe(io.FileIO):
        def seekable(self):
            return True

    reading, writing = os.pipe()
    os.close(reading)
    with WindowsPipe(writing, "w") as pipe:
        assert not files.can_seek(pipe)
    assert files.can_seek(io.BytesIO())


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("kind", ["wav", "flac", "mkv", "mp4", "y4m"])
def test_a_full_disk_is_one_line(stream, kind, capfd):
    assert command("decode", stream, "-f", kind, "-o", "/dev/full") == 1
    lines = capfd.readouterr().err.splitlines()
    assert lines[-1] == "svmc: error: cannot write /dev/full: No space left on device"
    assert all(line.startswith("svmc: ") for line in lines)
    assert sum("error" in line for line in lines) == 1


@pytest.mark.parametrize("error", [InputError("junk"), SystemExit(143), MemoryError(), OSError()])
def test_precious_frames_outlast_a_failure(stream, tmp_path, error):
    with pytest.raises(type(error)) as caught, output_file(tmp_path / "a", precious=True) as file:
        file.write(stream.read_bytes()[:-100])
        raise error
    (kept,) = tmp_path.iterdir()
    assert kept.read_bytes() == stream.read_bytes()[:-100]
    said = " ".join([str(caught.value), *getattr(caught.value, "__notes__", [])])
    assert f"svmc repair saves what is in {kept}" in said


@pytest.mark.parametrize(("error", "size"), [(KeyboardInterrupt(), -100), (InputError("junk"), 30)])
def test_nothing_is_left_after_ctrl_c_or_without_a_frame(stream, tmp_path, error, size):
    with pytest.raises(type(error)), output_file(tmp_path / "a", precious=True) as file:
        file.write(stream.read_bytes()[:size])
        raise error
    assert not list(tmp_path.iterdir())
