"""Whatever state the cache is in, a run ends with working kernels."""

import os
import re
import signal
import subprocess
import sys
import time

import pytest
from sample_files import ROOT, SVMC
from svmc.common.runtime.kernels import ROOTS, prepare
from svmc.jit import build, cache, loader, sources, target

KEY = "from toy.jit import loader; print(loader.key('toy.common.caller'))"
# Permission bits do not bind root, so refuse the writes in Python.
READ_ONLY = """
import os, sys
def refuse(event, arguments):
    if event == "open" and str(arguments[0]).startswith(os.environ["SVMC_CACHE"]):
        if arguments[2] & (os.O_WRONLY | os.O_RDWR):
            raise PermissionError
sys.addaudithook(refuse)
"""


def test_a_second_run_compiles_nothing(warm_toy):
    assert warm_toy.run() == "42 cached"


def test_an_edit_to_a_callee_recompiles_its_caller(warm_toy):
    path = warm_toy.sources / "callee.py"
    path.write_text(path.read_text().replace("2 * value", "3 * value"))
    assert warm_toy.run() == "63 compiled"


@pytest.mark.parametrize("keeps_time", [False, True])
def test_a_survey_spares_the_sources_until_one_changes(warm_toy, keeps_time):
    long_after = "from toy.jit import sources; sources.STARTED += 10**12\n"
    unread = "from toy.jit import sources; sources.text = None\n"
    assert warm_toy.answer_after(long_after) == "42 cached"
    assert warm_toy.answer_after(unread) == "42 cached"
    path = warm_toy.sources / "callee.py"
    before = path.stat()
    path.write_text(path.read_text().replace("2 * value", "3 * value"))
    if keeps_time:
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert warm_toy.run() == "63 compiled"


def test_no_survey_vouches_for_a_file_that_changed_after_the_start(warm_toy):
    for path in warm_toy.cache.glob("*.survey"):
        path.unlink()
    long_before = "from toy.jit import sources; sources.STARTED -= 10**12\n"
    assert warm_toy.answer_after(long_before) == "42 cached"
    assert not list(warm_toy.cache.glob("*.survey"))


@pytest.mark.parametrize(
    ("line", "edited"),
    [
        ("from toy.common.factor import FACTOR", "factor.py"),
        ("from . import callee, factor", "factor.py"),
        ("from ..common import (  # (all)\n    callee as a,\n    factor as b,\n)", "factor.py"),
        ("from toy.common import callee, \\\n    factor", "factor.py"),
        ("import os, toy.common.factor as factor", "factor.py"),
        ("from . import FACTOR", "__init__.py"),
        ("TRAINED = 'factor.json'", "factor.json"),
    ],
)
def test_the_key_covers_every_kind_of_import_and_data(toy, line, edited):
    with (toy.sources / "callee.py").open("a") as file:
        file.write(f"{line}\n")
    keys = set()
    for factor in (2, 3):
        (toy.sources / edited).write_text(f"FACTOR = {factor}\n")
        keys.add(toy.run(KEY))
    assert len(keys) == 2


def test_a_constant_imported_by_its_absolute_name_is_never_stale(toy):
    path = toy.sources / "callee.py"
    source = path.read_text().replace("2 * value", "FACTOR * value")
    path.write_text(source + "from toy.common.factor import FACTOR\n")
    for factor in (2, 3):
        (toy.sources / "factor.py").write_text(f"FACTOR = {factor}\n")
        assert toy.run() == f"{21 * factor} compiled"


def test_the_source_digest_covers_every_trained_table():
    modules = {module for root in ROOTS.values() for module in sources.closure(root)}
    covered = {file.resolve() for module in modules for file in sources._data_files(module)}
    trained = {file for part in ("common", "encoder") for file in (ROOT / part).rglob("*.json")}
    assert trained
    assert covered == {file.resolve() for file in trained}


def test_a_call_compiles_no_module_that_gives_only_constants(toy):
    (toy.sources / "lean.py").write_text(
        "from ..jit.language import kernel\nfrom .operations import ROW\n"
        "@kernel\ndef row() -> int:\n    return ROW\n"
    )
    assert toy.run("from toy.common.lean import ROW, row; print(row() == ROW)") == "True"
    assert [path.name.partition("-")[0] for path in toy.cache.glob("*.o")] == ["toy.common.lean"]


def test_one_core_by_affinity_starts_one_compiler(tmp_path, monkeypatch):
    made = []

    class Counted(build.Compiler):
        def __init__(self):
            super().__init__()
            made.append(self)

        def compile(self, module):
            return b"code"

    monkeypatch.setenv("SVMC_CACHE", str(tmp_path))
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {5}, raising=False)
    assert len(list(build.build({name: name for name in "abcd"}, None, Counted))) == 4
    assert len(made) == 1


def test_the_key_covers_the_compiler_the_cpu_and_the_checks_but_no_other_file(toy):
    def key_after_editing(name):
        with (toy.sources / name).open("a") as file:
            file.write("# an edit\n")
        return toy.run(KEY)

    usual = toy.run(KEY)
    assert key_after_editing("operations.py") == usual
    others = [toy.run(KEY, NUMBA_CPU_NAME="generic"), toy.run(KEY, SVMC_CHECK_BOUNDS="1")]
    assert len({usual, *others, key_after_editing("../jit/scalar_rules.py")}) == 4


def test_the_key_names_the_platform_and_the_linker_even_for_a_generic_cpu(monkeypatch):
    keys = set()
    for triple in ("x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu", "arm64-apple-darwin"):
        for linker in target.LINKERS:
            monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
            monkeypatch.setenv("SVMC_LINKER", linker)
            monkeypatch.setattr(target.llvm(), "get_process_triple", lambda name=triple: name)
            monkeypatch.setattr(loader, "host", target.host.__wrapped__)
            keys.add(loader.key("svmc.decoder.picture"))
    assert len(keys) == 6


def test_a_damaged_file_is_replaced(warm_toy):
    (path,) = warm_toy.cache.glob("*.o")
    path.write_bytes(path.read_bytes()[:-100] + bytes(100))
    assert [warm_toy.run(), warm_toy.run()] == ["42 compiled", "42 cached"]


def test_no_damaged_or_misnamed_file_is_read(tmp_path, monkeypatch):
    monkeypatch.setenv("SVMC_CACHE", str(tmp_path))
    cache.write("one", b"some code")
    assert cache.read("one") == b"some code"
    good = (tmp_path / "one.o").read_bytes()
    (tmp_path / "other.o").write_bytes(good)
    assert cache.read("other") is None
    for at in range(len(good)):
        for bad in (good[:at], good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :]):
            (tmp_path / "one.o").write_bytes(bad)
            assert cache.read("one") is None


def test_only_our_oldest_files_are_dropped(tmp_path, monkeypatch):
    monkeypatch.setenv("SVMC_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "MAX_FILES", 2)
    for age, name in enumerate(["svmc.new.o", "svmc.old.o", "theirs.o"]):
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (1000 - age, 1000 - age))
    cache.write("svmc.newest", b"")
    assert sorted(os.listdir(tmp_path)) == ["svmc.new.o", "svmc.newest.o", "theirs.o"]


def test_a_held_lock_is_never_cleaned_away(tmp_path, monkeypatch):
    monkeypatch.setenv("SVMC_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "MAX_FILES", 1)
    with cache.exclusive("svmc.busy"):
        (lock,) = tmp_path.iterdir()
        os.utime(lock, (0, 0))
        cache.write("svmc.one", b"")
        cache.write("svmc.two", b"")
        assert lock.exists()


@pytest.mark.skipif(os.name != "posix", reason="needs permission bits")
@pytest.mark.parametrize(
    ("part", "mode", "safe"),
    [
        ("above/cache", 0o777, False),
        ("above/cache", 0o1777, False),
        ("above/cache/one.o", 0o666, False),
        ("above", 0o777, False),
        ("above", 0o1777, True),
        ("above/cache", 0o555, True),
    ],
)
def test_nothing_is_read_that_another_user_could_write(tmp_path, monkeypatch, part, mode, safe):
    monkeypatch.setenv("SVMC_CACHE", str(tmp_path / "above" / "cache"))
    cache.write("one", b"code")
    (tmp_path / part).chmod(mode)
    assert (cache.read("one") == b"code") == safe


@pytest.mark.skipif(os.name != "posix" or os.geteuid(), reason="only root can give a folder away")
def test_a_folder_of_another_user_or_a_shared_group_is_neither_read_nor_written(warm_toy):
    before = sorted(warm_toy.cache.iterdir())
    for owner, mode in [((4242, 0), 0o755), ((0, 4242), 0o775)]:
        os.chown(warm_toy.cache, *owner)
        warm_toy.cache.chmod(mode)
        assert warm_toy.run(NUMBA_CPU_NAME="generic" * (mode == 0o755)) == "42 compiled"
    assert sorted(warm_toy.cache.iterdir()) == before


@pytest.mark.skipif(os.name != "posix", reason="needs owners")
def test_a_user_namespace_may_own_the_folders_above_but_not_the_cache(tmp_path, monkeypatch):
    folder, real_stat = tmp_path / "cache", os.stat
    unmapped = set(map(str, folder.parents))

    def stat_in_namespace(path, **options):
        status = list(real_stat(path, **options))
        if str(path) in unmapped:
            status[4:6] = 65534, 65534
        return os.stat_result(status)

    monkeypatch.setenv("SVMC_CACHE", str(folder))
    monkeypatch.setattr(os, "stat", stat_in_namespace)
    cache.write("one", b"code")
    assert cache.read("one") == b"code"
    unmapped.add(str(folder))
    assert cache.read("one") is None


def test_a_read_only_cache(warm_toy):
    assert warm_toy.answer_after(READ_ONLY) == "42 cached"
    for path in warm_toy.cache.iterdir():
        path.unlink()
    assert warm_toy.answer_after(READ_ONLY) == "42 compiled"
    assert not os.listdir(warm_toy.cache)


def test_a_file_where_the_folder_should_be(toy):
    toy.cache.write_text("mine")
    assert toy.run() == "42 compiled"
    assert toy.cache.read_text() == "mine"


def test_two_first_runs_at_once(toy):
    for process in [toy.start(), toy.start()]:
        output, messages = process.communicate(timeout=300)
        assert (output.split()[0], messages, process.returncode) == ("42", "", 0)
    assert toy.run() == "42 cached"


@pytest.mark.skipif(os.name != "posix", reason="signals a process group, as a terminal does")
def test_ctrl_c_during_the_first_compile(tmp_path):
    clip, folder = tmp_path / "clip.y4m", tmp_path / "cache"
    clip.write_bytes(b"YUV4MPEG2 W16 H16 F25:1 Ip C420\nFRAME\n" + bytes(384))
    process = subprocess.Popen(
        [*SVMC, "encode", clip, "-o", tmp_path / "clip.svmc"],
        env=os.environ | {"SVMC_CACHE": str(folder)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and not any(folder.glob("*.lock")):
        time.sleep(0.05)
    time.sleep(0.3)
    os.killpg(process.pid, signal.SIGINT)
    _, messages = process.communicate(timeout=300)
    assert process.returncode == 130
    assert "Traceback" not in messages
    assert sorted(os.listdir(tmp_path)) == ["cache", "clip.y4m"]
    with pytest.raises(ProcessLookupError):  # no compiler is left running
        os.killpg(process.pid, 0)


@pytest.fixture
def codec_modules():
    prepare("encoder")
    prepare("decoder")
    modules = [module for module in loader._loaded if sources.kernel_symbols(module)]
    if not all(cache.read(loader.key(module)) for module in modules):
        pytest.skip("needs a cache that can be written")
    return modules


def test_the_codec_needs_nothing_of_numba_or_python_at_run_time(codec_modules):
    for module in codec_modules:
        code = cache.read(loader.key(module))
        assert sources.kernel_symbols(module)[0].encode() in code
        assert not re.findall(rb"NRT_\w+|numba\w+|Py(?:Err|Object|Exc)_\w+", code), module


def test_a_warm_start_does_not_import_numba(codec_modules):
    script = """
import sys, numpy, svmc.decoder.frame
from svmc.common.runtime.kernels import prepare
from svmc.common.video import Chroma, Frame, VideoFormat
from svmc.encoder.sequence import SequenceEncoder, Settings
prepare("decoder")
encoder = SequenceEncoder(VideoFormat(width=8, height=8, chroma=Chroma.MONO), Settings())
assert encoder.push(Frame((numpy.zeros((8, 8), numpy.uint8),))) + encoder.flush()
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "llvmlite" in loaded
    assert not {"numba", "svmc.jit.build"} & set(loaded)
