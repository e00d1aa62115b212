"""A `Video` in the hands of `multiprocessing`."""

import gzip
import io
import multiprocessing
import pickle
import threading
import warnings

import pytest
import svmc
from sample_files import equal_pictures, noise_frames

FORMAT = svmc.VideoFormat(width=128, height=96)
FRAMES = noise_frames(FORMAT, 48)
needs_fork = pytest.mark.skipif(
    "fork" not in multiprocessing.get_all_start_methods(), reason="needs fork"
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("processes") / "noise.svmc"
    svmc.encode(FRAMES, path, lossless=True, keyint=4, preset="fast", field_order="progressive")
    return path


def exit_codes_of_forks(work, count):
    children = [multiprocessing.get_context("fork").Process(target=work) for _ in range(count)]
    with warnings.catch_warnings(action="ignore"):  # Python's own, about forking with threads
        for child in children:
            child.start()
    for child in children:
        child.join(120)
        child.kill()
    return [child.exitcode for child in children]


@needs_fork
@pytest.mark.parametrize("as_file", [False, True])
def test_forked_children_read_at_once(path, as_file):
    def work():
        order = [number * 7 % 48 for number in range(2, 100)]
        assert equal_pictures(
            [video[2], *(video[n] for n in order)], [FRAMES[n] for n in [2, *order]]
        )

    with path.open("rb") as file, svmc.open(file if as_file else path, threads=2) as video:
        video[0], video[1]  # this leaves threads decoding ahead
        assert exit_codes_of_forks(work, 4) == [0] * 4
        work()


@needs_fork
def test_an_iterator_goes_on_in_a_child(path):
    def work():
        assert equal_pictures(frames, FRAMES[1:])

    with svmc.open(path, threads=2) as video:
        frames = iter(video)
        next(frames)
        assert exit_codes_of_forks(work, 2) == [0, 0]
        work()


def test_a_video_is_pickled_by_its_path(path, tmp_path, monkeypatch):
    monkeypatch.chdir(path.parent)
    with svmc.open(path.name) as video:
        pickled = pickle.dumps(video)
    monkeypatch.chdir(tmp_path)
    with pickle.loads(pickled) as copy:
        assert equal_pictures(pickle.loads(pickle.dumps(copy[5:7])), FRAMES[5:7])
    with pytest.raises(svmc.InputError, match="path"):
        pickle.dumps(svmc.open(io.BytesIO(path.read_bytes())))


def test_a_file_that_only_wraps_a_descriptor_is_read_through_its_wrapper(path, tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(path.read_bytes(), 1))
    with gzip.open(tmp_path / "a.gz") as file, svmc.open(file) as video:
        assert equal_pictures([video[9]], [FRAMES[9]])


@needs_fork
def test_a_fork_while_a_worker_holds_the_schedulers_lock(path):
    def hold():
        with lock:
            held.set()
            forked.wait()

    held, forked = threading.Event(), threading.Event()
    with svmc.open(path, threads=2) as video:
        video[0], video[1]
        lock = video._reader._running[0]._runner._scheduler._lock
        threading.Thread(target=hold).start()
        held.wait()
        try:
            assert exit_codes_of_forks(lambda: video[9], 1) == [0]
        finally:
            forked.set()
