"""The kernels compile for platforms that the tests do not run on, and link both ways here."""

import os
import platform
import struct
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from sample_files import SVMC
from svmc.common.runtime.kernels import ROOTS
from svmc.jit import runtime, sources
from svmc.jit.build import Compiler
from svmc.jit.target import Target, host

ALL_ROOTS = (*ROOTS.values(), "svmc.decoder.core.driver")
# All of them take minutes, so only .ci/run asks for that. Reconstruction has most kinds of vector.
TRIED = ALL_ROOTS if os.environ.get("SVMC_ALL_KERNELS") else ["svmc.common.picture.reconstruction"]
MODULES = sorted({name for root in TRIED for name in sources.with_kernels(sources.closure(root))})
# Each with the start of its object files, and the place and value of their architecture's code.
PLATFORMS = {
    "x86_64-pc-windows-msvc": (b"\x7fELF", 18, 62),
    "arm64-apple-darwin": (b"\xcf\xfa\xed\xfe", 4, 12),
    "aarch64-unknown-linux-gnu": (b"\x7fELF", 18, 183),
}


def text_at(code, offset):
    return code[offset : code.index(0, offset)].decode()


def elf_symbols(code):
    """Each symbol's name, and whether the file defines it."""
    (table,), (count,) = struct.unpack_from("<Q", code, 40), struct.unpack_from("<H", code, 60)
    sections = [struct.unpack_from("<4xI16xQQI", code, table + 64 * n) for n in range(count)]
    _, start, size, names = next(section for section in sections if section[0] == 2)
    for name, section in struct.iter_unpack("<I2xH16x", code[start + 24 : start + size]):
        yield text_at(code, sections[names][1] + name), section != 0


def mach_symbols(code):
    command = 32
    while struct.unpack_from("<I", code, command)[0] != 2:
        command += struct.unpack_from("<I", code, command + 4)[0]
    start, count, names = struct.unpack_from("<III", code, command + 8)
    for name, section in struct.iter_unpack("<IxB10x", code[start : start + 16 * count]):
        yield text_at(code, names + name).removeprefix("_"), section != 0


def compile_all(triple):
    with closing(Compiler(triple)) as compiler:
        return [compiler.compile(module) for module in MODULES]


@pytest.fixture(scope="module")
def objects():
    with ThreadPoolExecutor() as pool:
        return dict(zip(PLATFORMS, pool.map(compile_all, PLATFORMS), strict=True))


@pytest.mark.parametrize("triple", PLATFORMS)
def test_no_symbol_is_left_that_the_loader_does_not_supply(objects, triple):
    magic, place, architecture = PLATFORMS[triple]
    assert {(code[:4], code[place]) for code in objects[triple]} == {(magic, architecture)}
    read = mach_symbols if "apple" in triple else elf_symbols
    symbols = [symbol for code in objects[triple] for symbol in read(code)]
    defined = {name for name, is_defined in symbols if is_defined}
    needed = {name for name, _ in symbols} - defined
    assert defined >= {symbol for module in MODULES for symbol in sources.kernel_symbols(module)}
    assert "memcpy" in needed
    assert needed <= set(runtime.system_symbols(triple))


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names x86 CPUs")
@pytest.mark.parametrize(
    ("cpu", "widest"), [("generic", "+sse2"), ("haswell", "+avx2"), ("znver4", "+avx512bw")]
)
def test_a_named_cpu_has_its_vector_instructions(monkeypatch, cpu, widest):
    monkeypatch.setenv("NUMBA_CPU_NAME", cpu)
    assert host.__wrapped__().features.split(",")[-1] == widest


def test_windows_gets_the_linker_that_llvmlite_allows_there():
    linkers = [Target.baseline(triple).linker for triple in PLATFORMS]
    assert linkers == ["mcjit", "jitlink", "jitlink"]


def test_the_vectors_pass_with_the_other_linker():
    other = os.environ | {"SVMC_LINKER": "mcjit"}
    result = subprocess.run([*SVMC, "conformance"], env=other, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
