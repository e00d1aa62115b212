"""Loads compiled kernels into this process, from the cache when it has them.

A warm start needs llvmlite's linker only, and never imports numba.
"""

import functools
import hashlib
import os
import sys
import threading
from collections.abc import Callable
from itertools import pairwise

from . import cache
from .linkers import JitLink, McJit, linker_for
from .modes import CHECKED, INTERPRETED, PROFILED
from .survey import KernelModule, describe, survey
from .target import host, llvm

Progress = Callable[[int, int], None]  # modules compiled, and their total

_lock = threading.RLock()
_loaded: set[str] = set()
_addresses: dict[str, int] = {}

if sys.platform != "win32":  # or a child could inherit a half-linked library and a held lock
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


@functools.cache
def _linker() -> JitLink | McJit:
    return linker_for(host())


def key(module: str) -> str:
    """The module's name in the cache, which covers all that its machine code depends on."""
    return _key(module, describe(module))


def _key(module: str, kernels: KernelModule) -> str:
    build = repr((kernels.digest, host(), llvm().llvm_version_info, CHECKED))
    return f"{module}-{hashlib.sha256(build.encode()).hexdigest()[:24]}"


def load(root: str, progress: Progress | None = None) -> None:
    """Load the kernels of a module and of all that it imports."""
    if not INTERPRETED:
        _load(survey(root, only_callees=False), progress)


def _load(wanted: dict[str, KernelModule], progress: Progress | None = None) -> None:
    with _lock:
        modules = [name for name in wanted if name not in _loaded]
        if not modules:
            return
        keys = {name: _key(name, wanted[name]) for name in modules}
        objects = cache.read_all(keys)
        if missing := {name: keys[name] for name in modules if name not in objects}:
            from .build import build

            objects.update(build(missing, progress))
        symbols = [symbol for name in modules for symbol in wanted[name].symbols]
        found = _linker().link(objects.values(), symbols)
        _addresses.update(found)
        _loaded.update(modules)
        if PROFILED and sys.platform == "linux":
            _tell_perf(found, objects)


def address(module: str, symbol: str) -> int:
    """Loads only what the kernel can call, so that reading a header compiles no transform."""
    if module not in _loaded:
        _load(survey(module, only_callees=True))
    return _addresses[symbol]


def _tell_perf(addresses: dict[str, int], objects: dict[str, bytes]) -> None:
    """Add the kernels to the file in which perf looks up code that has no library."""
    starts = sorted((start, symbol) for symbol, start in addresses.items())
    flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT | os.O_NOFOLLOW
    with open(os.open(f"/tmp/perf-{os.getpid()}.map", flags, 0o600), "w") as names:
        for (start, symbol), (end, _) in pairwise([*starts, (sys.maxsize, "")]):
            size = min(end - start, len(objects[symbol.rpartition(".")[0]]))
            print(f"{start:x} {size:x} {symbol.partition('.')[2]}", file=names)
