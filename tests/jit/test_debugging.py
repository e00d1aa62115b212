"""print, assert, the interpreter, pdb and the profiler's names."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from sample_files import ROOT, SVMC, write_clip
from svmc.cli.main import run
from svmc.common.video import FieldOrder, VideoFormat
from svmc.lab.footage import generate

CHAT = """
import numpy as np
from toy.common.chatty import chat
from toy.jit.language import pointer
chat(pointer(np.arange(4, dtype=np.int16)), {})
"""
SAID = """count {is} 5 1.25 True
count=5 000f | Place(x=5, seen=True).
[-1, 0, 1, 2] [0, 0, 1, 1]"""
INTERPRETED = os.environ | {"SVMC_INTERPRET": "1"}


@pytest.mark.parametrize("mode", ["USUAL", "SVMC_CHECK_BOUNDS", "SVMC_INTERPRET"])
def test_print_says_the_same_in_each_build_and_the_usual_one_ignores_asserts(toy, mode):
    assert toy.run(CHAT.format(5), **{mode: "1"}) == SAID
    process = toy.start(CHAT.format(10), **{mode: "1"})
    messages = process.communicate(timeout=300)[1]
    assert (process.returncode == 0) == (mode == "USUAL")
    assert bool(re.search(r"chatty\.py\D+17\b.*too many", messages, re.DOTALL)) == (mode != "USUAL")


@pytest.mark.skipif(sys.platform != "linux", reason="perf is Linux's")
def test_perf_is_told_where_each_kernel_is(warm_toy):
    script = """
import os
from toy.jit import loader
print(os.getpid(), loader.address("toy.common.caller", "toy.common.caller.touch"))
"""
    process, address = map(int, warm_toy.run(script, SVMC_PROFILE="1").split())
    names = Path(f"/tmp/perf-{process}.map")
    rows = [line.split() for line in names.read_text().splitlines()]
    names.unlink()
    holders = [name for start, size, name in rows if 0 <= address - int(start, 16) < int(size, 16)]
    assert holders == ["common.caller.touch"]


@pytest.fixture(scope="module")
def coded(tmp_path_factory):
    """A folder with three interlaced frames of 32×16, coded and decoded by compiled kernels."""
    folder = tmp_path_factory.mktemp("interpreted")
    format = VideoFormat(width=32, height=16, field_order=FieldOrder.TOP_FIRST)
    write_clip(folder / "clip.y4m", format, generate(format, 3, noise=2))
    assert run(["encode", str(folder / "clip.y4m"), "--field-order", "tff"]) == 0
    assert run(["decode", str(folder / "clip.svmc"), "-o", str(folder / "out.y4m")]) == 0
    return folder


def test_the_interpreter_gives_the_same_bytes_and_pictures(coded):
    def output_of(*arguments):
        variables = INTERPRETED | {"SVMC_CACHE": str(coded / "cache")}
        return subprocess.check_output([*SVMC, *arguments, "-o", "-"], cwd=coded, env=variables)

    stream = output_of("encode", "clip.y4m", "--field-order", "tff")
    assert stream == (coded / "clip.svmc").read_bytes()
    assert output_of("decode", "clip.svmc") == (coded / "out.y4m").read_bytes()
    assert not (coded / "cache").exists()  # nothing was compiled


def test_pdb_stops_in_every_step_from_the_packet_on(coded):
    steps = [
        ("common.stream.scanner", "next_packet"),
        ("common.headers.sequence", "code_sequence_header"),
        ("decoder.core.order", "take_due"),
        ("decoder.core.store", "admit_frame"),
        ("common.headers.frame", "code_frame_header"),
    ]
    typed = "".join(
        f"from svmc.{module} import {name}\ntbreak {name}.function\ncontinue\n"
        for module, name in steps
    )
    session = subprocess.run(
        [sys.executable, "-m", "pdb", "-m", "svmc", "info", "--quick", "clip.svmc"],
        input=f"{typed}return\np header\nquit\n",
        cwd=coded,
        env=INTERPRETED,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert "***" not in session.stdout
    assert all(f"{name}()" in session.stdout for _, name in steps)
    assert "picture_count=1" in session.stdout


def test_the_manuals_debugging_session(coded):
    page = (ROOT / "docs" / "kernels.md").read_text("utf-8")
    typed = "\n".join(re.findall(r"^\(Pdb\) (.*?)(?: +#.*)?$", page, re.MULTILINE))
    arguments = re.search(r"^SVMC_INTERPRET=1 python (.*)", page, re.MULTILINE)[1].split()
    session = subprocess.run(
        [sys.executable, *arguments],
        input=f"{typed}\n",
        cwd=coded,
        env=INTERPRETED,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert "***" not in session.stdout  # how pdb reports a command that fails
    for seen in ("Node(x=", "Hypothesis(", "interpolate()", "valid for"):
        assert seen in session.stdout
