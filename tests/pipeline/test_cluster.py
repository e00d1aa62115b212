"""Real Dask clusters, all on loopback."""

import asyncio
import io
import json
import os
import re
import signal
import ssl
import subprocess
import sys
import time
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace
from unittest import mock

import av
import numpy as np
import pytest
import svmc
from recordings import restored, tones
from streams import SMALL, flip, same_frames
from svmc.cli.main import run
from svmc.common.video import Frame
from svmc.decoder.reader import Reader
from svmc.lab.footage import generate
from svmc.media.opening import open_source
from svmc.media.uncompressed.writing import write_y4m_frame, write_y4m_header

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")
psutil = pytest.importorskip("psutil")

from svmc.pipeline.cluster import chunks, connection, roster, store, tasks  # noqa: E402

SCENE = 16  # frames
STOPS_AFTER_ONE_CHUNK = f"""
import os, signal
from svmc.cli.main import main
from svmc.pipeline.cluster import chunks, store
chunks.SHORTEST_AT_CUT, put = {SCENE}, store.ChunkStore.put
store.ChunkStore.put = lambda *arguments: (put(*arguments), os.kill(os.getpid(), signal.SIGSTOP))
main()
"""
FLAGS = ["--preset", "fast", "--field-order", "progressive"]


def scenes(count, length=SCENE):
    """Unrelated textures, each drifting; every other one has finer detail."""
    for scene in range(count):
        rng = np.random.default_rng(scene)
        grain = 4 if scene % 2 else 16
        texture = np.kron(rng.integers(0, 100, (12, 16 + length)), np.ones((grain, grain)))
        texture = (texture + 20 + 110 * (scene % 2)).astype(np.uint8)
        grey = np.full((24, 32), 128, np.uint8)
        for n in range(length):
            yield Frame((texture[:48, n // 4 : n // 4 + 64].copy(), grey, grey), scene * length + n)


def write_clip(path, frames):
    with open(path, "wb") as file:
        write_y4m_header(file, SMALL)
        for frame in frames:
            write_y4m_frame(file, frame)
    return path


def encode(source, output, *flags):
    with mock.patch.object(chunks, "SHORTEST_AT_CUT", SCENE):  # short chunks keep the tests quick
        return run(["encode", str(source), "-o", str(output), *FLAGS, *flags])


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return write_clip(tmp_path_factory.mktemp("cluster") / "clip.y4m", scenes(4))


@pytest.fixture(scope="module")
def expected(clip):
    output = clip.with_suffix(".svmc")
    assert encode(clip, output, "--workers", "2") == 0
    assert sorted(path.name for path in clip.parent.iterdir()) == ["clip.svmc", "clip.y4m"]
    return output.read_bytes()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, expected):
    """Started as the manual says, with the `dask` command."""
    folder = tmp_path_factory.mktemp("dask")
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", "scheduler.json"]
    roles = [["scheduler", "--port", "0"]] + 2 * [["worker", "--nthreads", "1", "--no-nanny"]]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *role, *common], cwd=folder, stderr=subprocess.DEVNULL
        )
        for role in roles
    ]
    try:
        file = folder / "scheduler.json"
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield SimpleNamespace(client=client, flags=["--scheduler", address], jobs=processes)
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_chunks_end_at_scene_cuts_or_else_where_key_frames_are_due():
    def starts(frames, keyint):
        return [chunk.start for chunk in chunks.split(frames, keyint)]

    assert starts(scenes(3, 64), 250) == [0, 64, 128]
    assert starts(scenes(4, 40), 250) == [0, 80]
    still = [next(generate(SMALL, 1))] * 1100
    assert starts(still, 100) == [0, 300, 600, 900]
    assert starts(still, 5000) == [0, 1000]


def test_bit_rates_follow_complexity_and_keep_their_mean():
    pieces = [chunks.Chunk(0, 100, ""), chunks.Chunk(100, 300, "")]
    assert chunks.share_bitrate(60_000, pieces, [500, 500]) == [120_000, 40_000]


def test_the_joined_file_is_an_ordinary_seekable_stream(expected):
    reader = Reader(io.BytesIO(expected))
    frames = list(reader)
    assert [frame.timestamp for frame in frames] == list(range(4 * SCENE))
    assert reader.key_frame(50) == 3 * SCENE
    assert same_frames([reader[35]], [frames[35]])


def test_a_separate_scheduler_gives_the_same_bytes(clip, expected, cluster, tmp_path, capsys):
    assert encode(clip, tmp_path / "a.svmc", *cluster.flags) == 0
    assert (tmp_path / "a.svmc").read_bytes() == expected
    assert "frames are sent" not in capsys.readouterr().err


def test_the_joined_file_is_protected(clip, expected, cluster, tmp_path):
    assert encode(clip, tmp_path / "a.svmc", *cluster.flags, "--protect", "5") == 0
    with Reader(io.BytesIO(flip((tmp_path / "a.svmc").read_bytes(), 500))) as reader:
        assert same_frames(reader, Reader(io.BytesIO(expected)))
        assert (reader.protection, len(reader.mended)) == (5, 1)


def test_film_frames_are_sent_without_a_wasted_try(clip, tmp_path, capsys):
    flags = ["--ivtc", "--fps", "30000/1001", "--workers", "1"]
    assert encode(clip, tmp_path / "film.svmc", *flags) == 0
    assert "frames are sent" not in capsys.readouterr().err
    with svmc.open(tmp_path / "film.svmc") as video:
        assert (len(video), video.format.frame_rate) == (52, Fraction(24000, 1001))


@pytest.mark.parametrize("on_workers", ["missing", "different"])
def test_frames_are_sent_if_workers_cannot_read_them(
    clip, expected, cluster, tmp_path, monkeypatch, capsys, on_workers
):
    other = tmp_path / "other.y4m"
    if on_workers == "different":
        other.write_bytes(flip(clip.read_bytes(), 5000))
    monkeypatch.setattr(
        "svmc.pipeline.cluster.dispatch.Location",
        lambda _, options, reading, __, size, job: tasks.Location(
            str(other), options, reading, str(other), size, job
        ),
    )
    monkeypatch.setattr("svmc.pipeline.cluster.dispatch.BATCH_BYTES", 30_000)
    assert encode(clip, tmp_path / "a.svmc", *cluster.flags) == 0
    assert (tmp_path / "a.svmc").read_bytes() == expected
    assert "frames are sent" in capsys.readouterr().err


def test_no_frame_is_lost_or_doubled_with_open_groups_and_a_variable_rate(cluster, tmp_path):
    path = tmp_path / "open.mkv"
    with av.open(path, "w") as movie:
        options = {"x264-params": "open-gop=1:keyint=12:scenecut=0:bframes=3:b-adapt=0"}
        stream = movie.add_stream("libx264", 25, options, width=64, height=48)
        stream.codec_context.time_base = Fraction(1, 1000)
        for frame in scenes(3):
            picture = av.VideoFrame.from_ndarray(frame.planes[0], "gray")
            picture.time_base = Fraction(1, 1000)
            picture.pts = 40 * frame.timestamp + 70 * (frame.timestamp // 9)
            movie.mux(stream.encode(picture))
        movie.mux(stream.encode())
    assert encode(path, tmp_path / "a.svmc", "--lossless", *cluster.flags) == 0
    with open_source(path) as source, Reader(tmp_path / "a.svmc") as reader:
        frames = list(source.frames())
        assert len(frames) == 3 * SCENE
        assert len(set(np.diff([frame.timestamp for frame in frames]))) > 1
        assert same_frames(reader, frames)


@pytest.mark.parametrize("flags", [[], ["--frames", "40"]])
def test_tracks_and_notes_come_through_chunks(cluster, tmp_path, flags):
    frames = [replace(frame, captions=bytes([252, frame.timestamp, 0])) for frame in scenes(3)]
    sound = svmc.Sound((tones(3) * 30000).astype(np.int16), 48000)
    svmc.encode(frames, tmp_path / "in.svmc", sound=sound, lossless=True, field_order="progressive")
    source = restored(tmp_path / "in.svmc", "mkv")
    assert encode(source, tmp_path / "a.svmc", *flags, *cluster.flags) == 0
    with svmc.open(tmp_path / "a.svmc") as video:
        assert [f.captions for f in video] == [f.captions for f in frames[: 40 if flags else None]]
        assert np.array_equal(video.sound().samples, sound.samples[: 76800 if flags else None])


def test_a_bit_rate_is_met_and_goes_where_the_detail_is(cluster, tmp_path):
    easy, hard = generate(SMALL, 50), generate(SMALL, 50, noise=12)
    inverted = (Frame((255 - frame.planes[0], *frame.planes[1:])) for frame in hard)
    path, output = write_clip(tmp_path / "two.y4m", [*easy, *inverted]), tmp_path / "a.svmc"
    assert encode(path, output, "--bitrate", "60k", "--passes", "2", *cluster.flags) == 0
    sizes = [frame.size for frame in Reader(io.BytesIO(output.read_bytes())).headers()]
    assert 8 * output.stat().st_size / 4 == pytest.approx(60_000, rel=0.1)
    assert sum(sizes[50:]) > 1.5 * sum(sizes[:50])


def test_only_sound_chunks_of_the_same_job_are_reused(
    clip, expected, cluster, tmp_path, monkeypatch, capsys
):
    def resumed(source, *flags):
        assert encode(source, tmp_path / "a.svmc", "-y", *flags, *cluster.flags) == 0
        message = capsys.readouterr().err
        return int(message.split("resuming: ")[1].split()[0]) if "resuming" in message else 0

    monkeypatch.setattr(store.ChunkStore, "clear", lambda _: None)
    assert resumed(clip) == 0
    chunk = min(tmp_path.glob("a.svmc.chunks/*.svmc"))
    chunk.write_bytes(flip(chunk.read_bytes(), 100))
    assert resumed(clip, "--threads", "2") == 3
    assert (tmp_path / "a.svmc").read_bytes() == expected
    assert resumed(clip, "--crf", "30", "--frames", "20") == 0
    edited = tmp_path / "edited.y4m"
    edited.write_bytes(flip(clip.read_bytes(), 5000))
    assert resumed(edited) == 3


def test_a_worker_of_another_version_is_refused(clip, cluster, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(tasks, "source_digest", lambda: "another")
    assert encode(clip, tmp_path / "a.svmc", *cluster.flags) == 1
    assert "is refused: it has SVMC" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_scheduler_with_another_dask_is_refused(clip, cluster, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(connection, "version", lambda _: "1999.1")
    assert encode(clip, tmp_path / "a.svmc", *cluster.flags) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert re.search("the scheduler at .* has Dask 20.*, and this machine 1999.1", line)


def test_a_worker_with_another_dask_is_refused(clip, cluster, tmp_path, capsys):
    def claim(dask_worker, version):
        dask_worker.handlers["versions"] = lambda **_: {"packages": {"distributed": version}}

    worker = min(cluster.client.nthreads())
    cluster.client.run(claim, version="1999.1", workers=[worker])
    status = encode(clip, tmp_path / "a.svmc", *cluster.flags)
    cluster.client.run(claim, version=distributed.__version__, workers=[worker])
    (line,) = capsys.readouterr().err.splitlines()
    assert status == 1
    assert f"worker {worker} has Dask 1999.1" in line


def test_a_worker_killed_in_mid_chunk_changes_nothing(clip, expected, cluster, tmp_path):
    def die_in_mid_chunk():
        from svmc.encoder.stream import FileEncoder

        push = FileEncoder.push

        def fatal_push(self, frame):
            if frame.timestamp % SCENE == 10:
                os.kill(os.getpid(), signal.SIGKILL)
            push(self, frame)

        FileEncoder.push = fatal_push

    cluster.client.run(die_in_mid_chunk, workers=[min(cluster.client.nthreads())])
    assert encode(clip, tmp_path / "a.svmc", *cluster.flags) == 0
    assert [process.poll() for process in cluster.jobs].count(-signal.SIGKILL) == 1
    assert (tmp_path / "a.svmc").read_bytes() == expected


def test_losing_the_last_worker_ends_the_job(clip, cluster, tmp_path, monkeypatch, capsys):
    """The last test of this cluster."""
    put = store.ChunkStore.put

    def put_and_kill(*arguments):
        put(*arguments)
        for process in cluster.jobs[1:]:
            process.kill()

    monkeypatch.setattr(store.ChunkStore, "put", put_and_kill)
    monkeypatch.setattr(roster, "GRACE_SECONDS", 1)
    assert encode(clip, tmp_path / "a.svmc", *cluster.flags) == 1
    kept, cause = capsys.readouterr().err.splitlines()
    assert "keeps the finished chunks" in kept
    assert "lost all its workers" in cause


@pytest.mark.parametrize("required", [True, False])
def test_our_own_cluster_admits_no_stranger_whatever_the_users_settings(required):
    settings = {
        "distributed.comm.require-encryption": required,
        "distributed.comm.tls.ciphers": "ECDHE-ECDSA-AES128-GCM-SHA256",
        "distributed.comm.tls.max-version": 1.2,
        "distributed.comm.tls.ca-file": "no-such-file.pem",
    }

    async def ask(address, **options):
        comm = await distributed.comm.connect(address, 1, **options)
        try:
            await comm.write({"op": "identity"})
            return await comm.read()
        finally:
            comm.abort()

    trusting = ssl.create_default_context()
    trusting.check_hostname, trusting.verify_mode = False, ssl.CERT_NONE
    with dask.config.set(settings), connection.connect(1, None) as client:
        assert client.submit(abs, -1).result() == 1
        ours = client.security.get_connection_args("client")
        for address in [client.scheduler.address, *client.nthreads()]:
            assert "type" in asyncio.run(ask(address, **ours))
            with pytest.raises(OSError):
                asyncio.run(ask(address, ssl_context=trusting))
            with pytest.raises(OSError):
                asyncio.run(ask(address.replace("tls:", "tcp:")))


def test_a_killed_command_resumes_and_listens_on_loopback_only(clip, expected, tmp_path, capsys):
    output = tmp_path / "a.svmc"
    arguments = ["encode", clip, "-o", output, *FLAGS, "--workers", "1"]
    command = psutil.Popen([sys.executable, "-c", STOPS_AFTER_ONE_CHUNK, *arguments])
    try:
        wait_for(lambda: command.status() in (psutil.STATUS_STOPPED, psutil.STATUS_ZOMBIE))
        family = [command, *command.children(recursive=True)]
        sockets = [each for process in family for each in process.net_connections()]
    finally:
        command.kill()
        command.wait()
    assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
    assert not output.exists()
    assert encode(clip, output, "--workers", "1") == 0
    assert "resuming: 1 of 4 chunks" in capsys.readouterr().err
    assert output.read_bytes() == expected
    assert list(tmp_path.iterdir()) == [output]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--scheduler", "tcp://127.0.0.1:0"], "choose one"),
        (["--bitrate", "1M", "--maxrate", "1M", "--bufsize", "1M"], "--maxrate"),
        (["--recon", "recon.y4m"], "--recon"),
        (["-o", "-"], "ordinary file"),
    ],
)
def test_what_chunks_cannot_do_is_refused(clip, tmp_path, capsys, flags, message):
    assert encode(clip, tmp_path / "a.svmc", "--workers", "1", *flags) == 2
    assert message in capsys.readouterr().err


def test_a_malformed_address_is_one_line(clip, tmp_path, capsys):
    assert encode(clip, tmp_path / "a.svmc", "--scheduler", "tcp://127.0.0.1:port") == 1
    assert "cannot reach a Dask scheduler" in capsys.readouterr().err


def test_without_dask_one_line_says_how_to_get_it(clip, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert encode(clip, tmp_path / "a.svmc", "--workers", "2") == 1
    assert "pip install '.[cluster]'" in capsys.readouterr().err
