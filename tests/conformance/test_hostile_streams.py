import io
import os
import re
import subprocess
import sys
import tracemalloc

import pytest
from svmc.common.errors import UnsupportedError
from svmc.conformance import fuzz
from svmc.conformance.limits import oversteps
from svmc.decoder.reader import Reader


def test_mutants_stay_in_bounds():
    command = [sys.executable, "-m", "svmc.conformance.fuzz", "--cases", "500"]
    checked = os.environ | {"SVMC_CHECK_BOUNDS": "1"}
    done = subprocess.run(command, env=checked, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr[-2000:]
    tally = {name: int(count) for count, name in re.findall(r"  (\d+) (.*)", done.stdout)}
    assert tally["frames decoded"] > 300 and tally["frames lost"] and tally["streams refused"]
    assert tally["headers accepted"] > 500 and tally["headers refused"] > 500
    assert tally["frames compared with the core alone"] > 30


def test_the_fuzzer_lets_no_other_exception_pass(monkeypatch):
    monkeypatch.setattr(fuzz.FrameDecoder, "parse", lambda *_, **__: [][0])
    with pytest.raises(IndexError):
        for case in range(20):
            fuzz.run_case(case)


@pytest.mark.parametrize("name", oversteps())
def test_a_stream_past_a_limit_is_refused_before_any_picture_is_allocated(name):
    stream, cause = oversteps()[name]
    tracemalloc.start()
    try:
        with pytest.raises(UnsupportedError, match=cause):
            list(iter(Reader(io.BytesIO(stream), strict=False)))
        assert tracemalloc.get_traced_memory()[1] < 10 << 20
    finally:
        tracemalloc.stop()
