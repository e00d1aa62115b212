"""svmc build-decoder, and what it writes, run as users would."""

import hashlib
import io
import os
import re
import shutil
import subprocess

import pytest
from sample_files import ROOT
from streams import flip, frame_packets, sample
from svmc.cli.main import run
from svmc.conformance.hostile.refusals import oversteps
from svmc.conformance.suite import ExternalDecoder, Outcome, load_vectors
from svmc.decoder.reader import Reader
from svmc.jit.errors import KernelError
from svmc.jit.standalone.program import WASM, machine_for
from svmc.jit.standalone.wasm_file import linked_module
from svmc.jit.target import llvm

from .fuzz import run_cases, wasm_transcriber
from .native import NativeDecoder, load_library

needs_node = pytest.mark.skipif(not shutil.which("node"), reason="needs Node")
needs_cc = pytest.mark.skipif(os.name != "posix" or not shutil.which("cc"), reason="needs cc")


@pytest.fixture(scope="module")
def wasm_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wasm") / "new"
    assert run(["build-decoder", "wasm", "-o", str(folder)]) == 0
    return folder


@pytest.fixture(scope="module")
def native_folder(tmp_path_factory):
    """With the manual's program, built as the manual says but for the warnings."""
    folder = tmp_path_factory.mktemp("native")
    page = (ROOT / "docs/embedding.md").read_text("utf-8")
    assert run(["build-decoder", "native", "-o", str(folder / "decoder")]) == 0
    (folder / "decode.c").write_text(re.findall(r"^```c\n(.*?)^```", page, re.S | re.M)[0])
    command = re.findall(r"^cc .*", page, re.M)[0] + " -std=c99 -Wall -Wextra -pedantic -Werror"
    subprocess.run(command, shell=True, cwd=folder, check=True)
    return folder


def decode_in_node(folder, scratch, stream, *flags):
    (scratch / "in.svmc").write_bytes(stream)
    command = ["node", folder / "decode.mjs", "in.svmc", "out.y4m", *flags]
    return subprocess.run(command, cwd=scratch, capture_output=True, text=True)


def samples_of(frame):
    return b"".join(plane.tobytes() for plane in frame.planes)


@needs_node
def test_every_vector_decodes_in_webassembly(tmp_path):
    with wasm_transcriber(tmp_path) as transcript:
        for vector in load_vectors():
            case = {"stream": vector.stream, "options": {}, "piece": 1 << 20, "starts": [0]}
            events = transcript(case | {"inspect": False})
            assert [e[-1] for e in events if e[0] == "picture"] == vector.expected.md5, vector.name


@needs_node
@pytest.mark.parametrize("name", ["format-400-10-10", "format-422-8-8", "container-empty"])
def test_decode_mjs_writes_y4m(wasm_folder, name):
    decoder = ExternalDecoder(f"node '{wasm_folder}/decode.mjs' {{input}} {{output}}", 60)
    assert decoder.check(next(v for v in load_vectors() if v.name == name)).outcome is Outcome.PASS


@needs_node
@pytest.mark.parametrize("place", ["sequence header", 0, 4])
def test_decode_mjs_makes_up_for_damage_as_svmc_does(wasm_folder, tmp_path, place):
    data = sample().data
    data = flip(data, 12 if place == "sequence header" else frame_packets(data)[place].offset + 9)
    result = decode_in_node(wasm_folder, tmp_path, data)
    assert result.returncode == 3
    assert result.stderr.count("fails its CRC") == 1
    with Reader(io.BytesIO(data), strict=False) as reader:
        expected = b"".join(b"FRAME\n" + samples_of(frame) for frame in reader)
    assert (tmp_path / "out.y4m").read_bytes().partition(b"\n")[2] == expected


@needs_node
@pytest.mark.parametrize(
    ("name", "words"),
    [(None, "not an SVMC stream"), ("version", "newer format"), ("area", "pictures are larger")],
)
def test_decode_mjs_refuses_in_one_line(wasm_folder, tmp_path, name, words):
    result = decode_in_node(wasm_folder, tmp_path, oversteps()[name][0] if name else b"RIFF")
    assert result.returncode == 1
    assert len(result.stderr.splitlines()) == 1
    assert words in result.stderr
    assert not (tmp_path / "out.y4m").exists()


@needs_node
def test_decode_mjs_replaces_a_file_only_when_told(wasm_folder, tmp_path):
    output = tmp_path / "out.y4m"
    output.write_bytes(b"precious")
    assert decode_in_node(wasm_folder, tmp_path, sample().data).returncode == 1
    assert output.read_bytes() == b"precious"
    assert decode_in_node(wasm_folder, tmp_path, sample().data, "-y").returncode == 0
    assert output.read_bytes().startswith(b"YUV4MPEG2 W64 H48 ")


@needs_cc
def test_the_manuals_program_passes_every_vector(native_folder):
    decoder = ExternalDecoder(f"'{native_folder}/decode' {{input}} {{output}}", 60)
    assert [v.name for v in load_vectors() if decoder.check(v).outcome is not Outcome.PASS] == []


@needs_cc
def test_the_library_seeks(tmp_path):
    data, _, recon = sample()
    decoder = NativeDecoder(load_library(tmp_path), skip_before=21)
    start = frame_packets(data)[16].offset
    next(decoder.events(data))
    decoder.call("reset", start, 16)
    found = {
        decoder.get("picture").number: hashlib.md5(b"".join(decoder.planes())).digest()
        for event in decoder.events(data[start:])
        if event.name == "PICTURE"
    }
    decoder.close()
    assert found == {n: hashlib.md5(samples_of(recon[n])).digest() for n in range(21, 40)}


@needs_node
@needs_cc
def test_the_builds_agree_on_hostile_streams(tmp_path):
    tally = run_cases(range(0, 600, 2), tmp_path)
    assert min(tally[kind] for kind in ("picture", "skipped", "lost", "damage", "refused")) > 3


def test_a_second_build_compiles_nothing_and_replaces_nothing(wasm_folder, capsys):
    capsys.readouterr()
    assert run(["build-decoder", "wasm", "-o", str(wasm_folder)]) == 1
    assert re.fullmatch(r"svmc: error: \S+svmc.wasm exists; .*\n", capsys.readouterr().err)
    assert run(["build-decoder", "wasm", "-o", str(wasm_folder), "-y"]) == 0
    assert sorted(os.listdir(wasm_folder)) == ["decode.mjs", "svmc.wasm"]


def test_a_missing_linker_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    assert run(["build-decoder", "native", "-o", str(tmp_path / "out")]) == 1
    assert re.fullmatch(r"svmc: error: .*needs the system's linker.*\n", capsys.readouterr().err)
    assert not os.listdir(tmp_path)


def test_a_module_that_needs_a_function_from_outside_is_refused():
    code = "declare void @absent()\ndefine void @caller() {\ncall void @absent()\nret void\n}"
    module = llvm().parse_assembly(f'target triple = "{WASM.triple}"\n{code}')
    with pytest.raises(KernelError, match="needs absent"):
        linked_module(machine_for(WASM).emit_object(module), {})
