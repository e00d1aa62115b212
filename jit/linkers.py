"""Two ways to turn object code into functions of this process."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from . import runtime
from .errors import KernelError
from .target import Target, llvm


class JitLink:
    """LLVM's newer linker, which allows the small code model and so direct calls."""

    def __init__(self, target: Target) -> None:
        self._imports = runtime.addresses(target.triple)
        self._engine = llvm().create_lljit_compiler(use_jit_link=True, suppress_errors=False)
        self._libraries: list[Any] = []  # dropping one would unload its code

    def link(self, objects: Iterable[bytes], symbols: Sequence[str]) -> dict[str, int]:
        """The addresses of `symbols`. The objects may use those of earlier calls."""
        builder = llvm().JITLibraryBuilder()
        for name, address in self._imports.items():
            builder.import_symbol(name, address)
        for earlier in self._libraries:
            builder.add_jit_library(earlier.name)
        for code in objects:
            builder.add_object_img(code)
        for symbol in symbols:
            builder.export_symbol(symbol)
        try:
            library = builder.link(self._engine, f"kernels-{len(self._libraries)}")
        except RuntimeError as error:
            cause = re.sub(r"\s+", " ", str(error))[:200]
            raise KernelError(f"cannot link the kernels: {cause}") from None
        self._libraries.append(library)
        return {symbol: library[symbol] for symbol in symbols}


class McJit:
    """The older one, which numba itself uses on every platform."""

    def __init__(self, target: Target) -> None:
        for name, address in runtime.addresses(target.triple).items():
            llvm().add_symbol(name, address)
        self._engine = llvm().create_mcjit_compiler(llvm().parse_assembly(""), target.machine())

    def link(self, objects: Iterable[bytes], symbols: Sequence[str]) -> dict[str, int]:
        for code in objects:
            self._engine.add_object_file(llvm().ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        return {symbol: self._engine.get_function_address(symbol) for symbol in symbols}


def linker_for(target: Target) -> JitLink | McJit:
    return JitLink(target) if target.linker == "jitlink" else McJit(target)
