"""The machine that kernels are compiled for, and the linker that will load them there."""

import functools
import os
import re
from dataclasses import dataclass
from typing import Any

from .errors import KernelError

LINKERS = ("jitlink", "mcjit")


@functools.cache
def llvm() -> Any:
    import llvmlite.binding as binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


@dataclass(frozen=True)
class Target:
    triple: str  # LLVM's name for the architecture and the system
    cpu: str
    features: str
    linker: str

    @classmethod
    def baseline(cls, triple: str) -> "Target":
        """Any CPU of a platform. llvmlite refuses JITLink on Windows."""
        return cls(triple, "generic", "", "mcjit" if "windows" in triple else "jitlink")

    @property
    def lanes(self) -> int:
        """Of 16 bits: as many as leave room for 16 vectors in registers, on AVX2 and on NEON."""
        if "+simd128" in self.features:  # WebAssembly's engines keep only 8 in a register
            return 8
        return 32 if "+avx512bw" in self.features else 16

    def machine(self) -> Any:
        # MCJIT may put code and data far apart, and on Windows it links ELF objects only.
        near = self.linker == "jitlink"
        triple = f"{self.triple}-elf" if "windows" in self.triple else self.triple
        return (
            llvm()
            .Target.from_triple(triple)
            .create_target_machine(
                cpu=self.cpu,
                features=self.features,
                opt=2,
                reloc="pic" if near or not triple.startswith("x86") else "static",
                codemodel="small" if near else "large",
                jit=True,
            )
        )


def _vector_features(target: Target) -> str:
    """LLVM will not list the features of a named CPU, but the code that it makes shows them."""
    if not target.triple.startswith("x86_64"):  # only x86 has vector rules of its own
        return ""
    addition = """define <32 x i16> @sum(<32 x i16> %a, <32 x i16> %b) {
        %c = add <32 x i16> %a, %b
        ret <32 x i16> %c
    }"""
    code = target.machine().emit_assembly(llvm().parse_assembly(addition))
    found = re.search(r"paddw.*%([xyz])mm", code)
    count = "xyz".index(found[1]) + 1 if found else 0
    return ",".join(("+sse2", "+avx2", "+avx512bw")[:count])


@functools.cache
def host() -> Target:
    """This machine. numba's variables override the CPU, and SVMC_LINKER the linker."""
    triple = llvm().get_process_triple()
    linker = os.environ.get("SVMC_LINKER") or Target.baseline(triple).linker
    if linker not in LINKERS:
        raise KernelError(f"SVMC_LINKER is {linker}, and must be {' or '.join(LINKERS)}")
    if cpu := os.environ.get("NUMBA_CPU_NAME"):
        features = os.environ.get("NUMBA_CPU_FEATURES") or _vector_features(
            Target(triple, cpu, "", linker)
        )
        return Target(triple, cpu, features, linker)
    try:
        features = llvm().get_host_cpu_features().flatten()
    except RuntimeError:  # on some platforms the CPU's name must say it all
        features = ""
    return Target(triple, llvm().get_host_cpu_name(), features, linker)
