import os
import re
import subprocess
import sys
from collections import Counter
from random import Random
from types import SimpleNamespace

import pytest
import svmc
from svmc.conformance import fuzz
from svmc.conformance.generation.generator import random_stream
from svmc.conformance.hostile import editing
from svmc.conformance.hostile.excesses import LIMITS
from svmc.conformance.hostile.parents import CASES_PER_PARENT
from svmc.conformance.vectors.designs import VectorDesign, make_sequence


def test_mutants_stay_in_bounds():
    """Without edits, which would compile the encoder once more."""
    command = [sys.executable, "-m", "svmc.conformance.fuzz", "--cases", "500", "--edit-share", "0"]
    checked = os.environ | {"SVMC_CHECK_BOUNDS": "1"}
    done = subprocess.run(command, env=checked, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr[-2000:]
    tally = {name: int(count) for count, name in re.findall(r"  (\d+) (.*)", done.stdout)}
    assert tally["frames decoded"] > 300 and tally["frames lost"] and tally["streams refused"]
    assert tally["headers accepted"] > 500 and tally["headers refused"] > 500
    assert tally["frames compared with the core alone"] > 30
    assert tally["provenances read"] > 30
    assert tally["bursts mended exactly"] > 5 and tally["mutants mended in part or whole"] > 5


def test_the_fuzzer_lets_no_other_exception_pass(monkeypatch):
    monkeypatch.setattr(fuzz.FrameDecoder, "parse", lambda *_, **__: [][0])
    with pytest.raises(IndexError):
        for case in range(20):
            fuzz.run_case(case)


def test_the_watchdog_is_not_started_for_each_case(monkeypatch):
    armed = []
    monkeypatch.setattr(fuzz.faulthandler, "enable", lambda: None)
    monkeypatch.setattr(fuzz.faulthandler, "dump_traceback_later", lambda *_, **__: armed.append(1))
    monkeypatch.setattr(fuzz, "time", SimpleNamespace(monotonic=lambda: len(seen) / 4))
    seen = []
    for case in fuzz.watched(range(10)):
        seen.append(case)
    assert len(armed) == 2


def test_the_edits_of_a_case_decode_each_stream_once(monkeypatch):
    decoded = []
    decode = editing._decoded
    monkeypatch.setattr(editing, "_decoded", lambda data: decoded.append(data) or decode(data))
    stream = random_stream(77, max_side=16, max_frames=2)
    assert editing.run_edits(stream, stream, Random(0))["joins checked"] == 2
    assert decoded.count(stream) == 1


def test_a_repair_with_stale_excerpts_is_a_finding(monkeypatch):
    stale = LIMITS["dropped tracks"].stream(0)  # its one excerpt has one frame
    monkeypatch.setattr(editing, "repair", lambda _, output, **__: output.write_bytes(stale))
    monkeypatch.setattr(editing, "_pictures", lambda _: [])
    with pytest.raises(AssertionError, match="do not cover"):
        editing.run_edits(stale, stale, Random(0))


def test_mutants_are_repaired_cut_and_joined_or_refused():
    cases = range(3 * CASES_PER_PARENT, 10 * CASES_PER_PARENT, 17)
    tally = sum((fuzz.run_case(case, edit_share=1) for case in cases), Counter())
    assert min(tally["repairs written"], tally["cuts checked"], tally["joins checked"]) > 5
    assert tally["cuts refused"] and tally["joins refused"]


@pytest.mark.parametrize(
    ("command", "wrong", "finding"),
    [
        ("repair", lambda _, output, **__: output.write_bytes(random_stream(1)[:-1]), "cut short"),
        ("cut", lambda _, output, **__: output.write_bytes(random_stream(5)), "does not hold"),
        ("join", lambda _, output: output.write_bytes(random_stream(1)), "does not hold"),
    ],
)
def test_a_wrong_edit_is_a_finding(command, wrong, finding, monkeypatch):
    monkeypatch.setattr(editing, command, wrong)
    stream = random_stream(1, max_side=16, max_frames=2)
    with pytest.raises((AssertionError, svmc.StreamError), match=finding):
        editing.run_edits(stream, stream, Random(0))


@pytest.mark.parametrize(
    ("tools", "profile"), [([], {"merge_candidates": 1}), (["deblock"], {"deblock_offset": 12})]
)
def test_a_cut_refuses_lossless_frames_that_it_cannot_code_exactly(tools, profile, tmp_path):
    profile |= {"depth": 10, "max_transform_log": 5}
    sequence = make_sequence(["lossless", *tools], (32, 32), bit_depth=10, **profile)
    source = tmp_path / "in.svmc"
    source.write_bytes(VectorDesign("", "", sequence).build())
    with pytest.raises(svmc.InputError, match="--key-frames"):
        svmc.cut(source, tmp_path / "out.svmc", start=1)
    assert svmc.cut(source, tmp_path / "out.svmc", start=1, key_frames=True).frames == 4
