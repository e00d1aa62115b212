"""The compiler's process for a standalone build. It stops at bitcode, which LLVM can join."""

import importlib
import sys

from ..compiler import optimised_module, serve
from . import heap_rules  # noqa: F401 (it registers its rules)

if __name__ == "__main__":
    if sys.argv[1].startswith("wasm"):
        importlib.import_module(f"{__package__}.wasm_rules")
    serve(lambda name: optimised_module(name).as_bitcode())
