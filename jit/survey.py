"""What must be loaded for a module, remembered from one start to the next.

Reading and hashing all the sources would take a tenth of a start. A survey holds while the files
that it read keep their sizes and times, much as Python's own cache does.
"""

import functools
import hashlib
import json
import os
from typing import NamedTuple

from . import cache, sources


class KernelModule(NamedTuple):
    digest: str  # of all the text that its machine code depends on
    symbols: list[str]


def describe(module: str) -> KernelModule:
    digest = sources.digest(module) + sources.compiler_digest()
    return KernelModule(digest, sources.kernel_symbols(module))


@functools.cache
def survey(root: str, only_callees: bool) -> dict[str, KernelModule]:
    """The modules with kernels among all that `root` imports, or that its own kernels can call."""
    place = repr((sources.path_of(root), __file__, only_callees))
    key = f"{root}-{hashlib.sha256(place.encode()).hexdigest()[:24]}"
    if saved := cache.read(key, cache.SURVEY):
        stamps, modules = json.loads(saved)
        if all(_stamp(path) == stamp for path, stamp in stamps.items()):
            return {name: KernelModule(*fields) for name, fields in modules.items()}
    reached = sources.callees(root) if only_callees else sources.closure(root)
    found = {name: describe(name) for name in sources.with_kernels(reached)}
    stamps = {path: _stamp(path) for path in sources.files_behind(root)}
    # This process may have read a file long ago, and must not vouch for a newer one.
    if all(stamp and stamp[-1] < sources.STARTED for stamp in stamps.values()):
        cache.write(key, json.dumps([stamps, found]).encode(), cache.SURVEY)
    return found


def _stamp(path: str) -> list[int]:
    try:
        status = os.stat(path)
    except OSError:
        return []
    return [status.st_size, status.st_mtime_ns, max(status.st_mtime_ns, status.st_ctime_ns)]
