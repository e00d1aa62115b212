"""The two decoders share no code, so each checks the other; and the vectors catch mistakes."""

import hashlib
import shlex
import shutil
import sys
from itertools import count

import pytest
from sample_files import ROOT
from svmc.conformance import reference, suite
from svmc.conformance.generation.generator import random_stream

VECTORS = {vector.name: vector for vector in suite.load_vectors()}


def by_reference(stream):
    frames = (b"".join(plane.tobytes() for plane in frame) for frame in reference.decode(stream))
    return [hashlib.md5(frame).hexdigest() for frame in frames]


@pytest.mark.parametrize("seed", range(16))
def test_both_decoders_agree_on_a_generated_stream(seed):
    stream = random_stream(seed, max_side=40, max_frames=4)
    assert by_reference(stream) == suite.decode(stream).md5


@pytest.mark.parametrize("seed", range(3))
def test_both_decoders_agree_on_format_3(seed):
    streams = (random_stream(n, max_side=24, max_frames=3, version=3) for n in count(100 * seed))
    stream = next(stream for stream in streams if stream.startswith(b"SVMC\x03"))
    assert by_reference(stream) == suite.decode(stream).md5


def replace_once(path, right, wrong):
    source = path.read_text("utf-8")
    assert source.count(right) == 1
    path.write_text(source.replace(right, wrong), "utf-8")


@pytest.mark.parametrize(
    ("name", "file", "right", "wrong"),
    [
        pytest.param(
            "mode-dpmc-tff", "reconstruction/inter.py", "x + 8 * dmv_x", "x + 7 * dmv_x", id="svmc"
        ),
        pytest.param(
            "tool-maif",
            "reconstruction/inter.py",
            "share) + 4) >> 3",
            "share) + 3) >> 3",
            id="maif",
        ),
        pytest.param("tool-motion-table", "syntax/picture.py", "(x - 31,", "(x - 32,", id="table"),
        pytest.param("tool-gmc", "picture/motion.py", "+ warp.pan", "+ warp.pan + 1", id="gmc"),
    ],
)
def test_an_off_by_one_in_a_tool_fails_its_vector_and_not_the_plain_one(
    name, file, right, wrong, tmp_path, monkeypatch
):
    for folder in ("reference", "data"):
        shutil.copytree(ROOT / "conformance" / folder, tmp_path / "planted" / folder)
    copy = tmp_path / "planted" / "reference"
    replace_once(copy / file, right, wrong)
    # Blind to picture checksums, so that it is the manifest that notices.
    replace_once(copy / "process.py", "== header.checksum", ">= 0")
    monkeypatch.chdir(tmp_path)
    command = f"{shlex.quote(sys.executable)} -m planted.reference {{input}} {{output}}"
    decoder = suite.ExternalDecoder(command, 600)
    assert decoder.check(VECTORS[name]).outcome is suite.Outcome.FAIL
    assert decoder.check(VECTORS["tool-none"]).outcome is suite.Outcome.PASS
