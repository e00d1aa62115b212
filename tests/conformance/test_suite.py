import io
import shlex
import sys

import pytest
import svmc
from sample_files import SVMC
from svmc.cli.main import run
from svmc.common.parity.groups import Group
from svmc.common.parity.protection import CHECKS
from svmc.conformance import suite
from svmc.conformance.bare_host import BareHost
from svmc.conformance.generation.parity import every_packet
from svmc.conformance.suite import ExternalDecoder, Outcome
from svmc.conformance.vectors import coverage
from svmc.decoder.core.driver import Event

VECTORS = {vector.name: vector for vector in suite.load_vectors()}
DAMAGED = {vector.name: vector for vector in suite.load_damaged()}
DECODE = f"{shlex.join(SVMC)} decode {{input}} -o {{output}}"


def python(code):
    return f"{shlex.join([sys.executable, '-c', code])} {{input}} {{output}}"


def writing(data):
    return python(f"import sys; open(sys.argv[2], 'wb').write({data!r})")


def test_our_decoder_passes(capsys):
    assert run(["conformance", "--generated", "4"]) == 0
    count = len(VECTORS) + len(DAMAGED) + 4
    assert f"{count} pass, 0 fail, 0 error, 0 time-out" in capsys.readouterr().out


def test_every_element_and_value_is_used_by_some_vector():
    used = [coverage.features(vector.stream) for vector in VECTORS.values()]
    assert coverage.required().difference(*used) == set()
    assert {"tool maif=1", "filter_set"} <= coverage.features(VECTORS["tool-maif"].stream)
    assert not {"tool maif=1", "filter_set"} & coverage.features(VECTORS["tool-none"].stream)


def test_the_folder_is_small_and_holds_only_what_the_manifest_lists():
    files = list(suite.FOLDER.iterdir())
    assert {file.stem for file in files} == {*VECTORS, *DAMAGED, "manifest"}
    assert sum(file.stat().st_size for file in files) < 2_000_000


@pytest.mark.parametrize("name", DAMAGED)
def test_a_damaged_vector_needs_its_parity_and_is_mended_to_its_original(name):
    vector = DAMAGED[name]
    assert Event.DAMAGE in set(BareHost().events(vector.stream))  # the core alone uses no parity
    mended = io.BytesIO()
    assert svmc.repair(io.BytesIO(vector.stream), mended).exact
    assert mended.getvalue() == vector.original.stream


def test_the_vectors_of_parity_have_several_stripes_rows_and_groups():
    def layouts(name):
        packets = every_packet(VECTORS[name].stream)
        return {Group.parse(each.payload)[0].layout for each in packets if each.type == CHECKS}

    (striped,) = layouts("parity-stripes")
    assert striped.stripes > 1 and striped.rows > 1
    assert len(layouts("parity-groups")) > 2


@pytest.mark.parametrize(("flags", "count"), [([], 0), (["--mends"], 1)])
def test_only_a_decoder_that_mends_is_given_damage(flags, count, monkeypatch, capsys):
    monkeypatch.setattr(suite, "load_vectors", list)
    monkeypatch.setattr(suite, "load_damaged", lambda: [DAMAGED["damaged-bit"]])
    assert run(["conformance", "--decoder", python("exit(1)"), *flags]) == count
    assert f"0 pass, 0 fail, {count} error" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["format-422-10-10", "container-empty"])
def test_the_decode_command_passes_as_an_outside_decoder(name):
    assert ExternalDecoder(DECODE, 600).check(VECTORS[name]) == (Outcome.PASS, "")


ONE_SAMPLE = b"YUV4MPEG2 W1 H1 F25:1 C420jpeg\n"


@pytest.mark.parametrize(
    ("command", "outcome", "detail"),
    [
        (writing(ONE_SAMPLE + b"FRAME\nabc" * 4), Outcome.FAIL, "4 of 4 frames differ"),
        (writing(ONE_SAMPLE + b"FRAME\nabc"), Outcome.FAIL, "1 frames, not 4"),
        (writing(ONE_SAMPLE.replace(b"W1", b"W2")), Outcome.FAIL, "are 2x1 420 8-bit"),
        (writing(b"nonsense"), Outcome.ERROR, "y4m header"),
        (python("pass"), Outcome.ERROR, "no output"),
        (python("exit('gave up')"), Outcome.ERROR, "exit status 1: gave up"),
        (python("import time; time.sleep(600)"), Outcome.TIME_OUT, "after 0.1 s"),
    ],
)
def test_the_ways_not_to_pass_are_told_apart(command, outcome, detail):
    timeout = 0.1 if outcome is Outcome.TIME_OUT else 600
    result = ExternalDecoder(command, timeout).check(VECTORS["size-1x1"])
    assert result.outcome is outcome and detail in result.detail


def test_a_failure_sets_the_exit_status(monkeypatch, capsys):
    monkeypatch.setattr(suite, "load_vectors", lambda: [VECTORS["size-1x1"]])
    assert run(["conformance", "--decoder", python("pass")]) == 1
    assert "0 pass, 0 fail, 1 error" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--decoder", "decode {input}"], "must contain"),
        (["--decoder", "'decode {input} {output}"], "cannot be read"),
        (["--decoder", "./no-such-decoder {input} {output}"], "cannot run"),
        (["--timeout", "nan"], "above 0"),
    ],
)
def test_a_bad_command_line_gets_one_line(arguments, cause, capsys):
    assert run(["conformance", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
