"""Loads compiled kernels into this process, from the cache when it has them.

A warm start needs llvmlite's linker only, and never imports numba.
"""

import functools
import hashlib
import os
import threading
from collections.abc import Callable
from typing import Any, Literal

from . import cache, sources

# Build kernels that check every memory access, for fuzzing and for debugging a new tool.
CHECKED = os.environ.get("SVMC_CHECK_BOUNDS") == "1"

_SIDES = {
    "decoder": f"{sources.ROOT}.decoder.frame",
    "encoder": f"{sources.ROOT}.encoder.sequence",
}
_lock = threading.RLock()
_loaded: dict[str, Any] = {}  # the linked library that holds each module


@functools.cache
def _llvm() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm


@functools.cache
def cpu() -> tuple[str, str]:
    """The CPU's name and features, for LLVM. numba's variables override them."""
    if name := os.environ.get("NUMBA_CPU_NAME"):
        return name, os.environ.get("NUMBA_CPU_FEATURES", "")
    return _llvm().get_host_cpu_name(), _llvm().get_host_cpu_features().flatten()


def target_machine() -> Any:
    target = _llvm().Target.from_triple(_llvm().get_process_triple())
    name, features = cpu()
    return target.create_target_machine(
        cpu=name, features=features, opt=2, reloc="pic", codemodel="small", jit=True
    )


@functools.cache
def _engine() -> Any:
    return _llvm().create_lljit_compiler(use_jit_link=True, suppress_errors=False)


def _key(module: str) -> str:
    code = sources.digest(module, f"{__package__}.compiler", __name__)
    build = repr((code, cpu(), _llvm().llvm_version_info, CHECKED))
    return f"{module}-{hashlib.sha256(build.encode()).hexdigest()[:24]}"


def _load(root: str, progress: Callable[[int, int], None] | None = None) -> None:
    with _lock:
        modules = [
            m for m in sources.closure(root) if sources.kernel_symbols(m) and m not in _loaded
        ]
        modules.sort(key=lambda name: -len(sources.text(name)))
        keys = {name: _key(name) for name in modules}
        objects = {name: cache.read(key) for name, key in keys.items()}
        if missing := {name: keys[name] for name, code in objects.items() if code is None}:
            from .build import build

            objects.update(build(missing, progress))
        if not modules:
            return
        builder = _llvm().JITLibraryBuilder().add_current_process()
        for earlier in {library.name for library in _loaded.values()}:
            builder.add_jit_library(earlier)
        for code in objects.values():
            builder.add_object_img(code)
        for name in modules:
            for symbol in sources.kernel_symbols(name):
                builder.export_symbol(symbol)
        _loaded.update(dict.fromkeys(modules, builder.link(_engine(), root)))


def address(module: str, symbol: str) -> int:
    if module not in _loaded:
        _load(module)
    return _loaded[module][symbol]


def prepare(
    side: Literal["decoder", "encoder"], progress: Callable[[int, int], None] | None = None
) -> None:
    """Load one side's kernels now. `progress(done, total)` is called only if any need compiling."""
    _load(_SIDES[side], progress)


def source_digest() -> str:
    """A hash of the codec's sources: equal hashes code a clip to equal bytes."""
    return sources.digest(*_SIDES.values())
