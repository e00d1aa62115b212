"""The standalone decoder's machine code, from the cache when it has it.

`progress` hears of the modules that have to be compiled.
"""

import inspect
import json
from typing import Any

from ...common.errors import SettingsError
from ...common.headers.records import Structure
from ...common.picture.state import PHASES, Mode
from ...common.status import Status
from ...common.syntax.coder import BIT, Element, TraceEntry
from ...jit.language import Kernel
from ...jit.loader import Progress
from ...jit.standalone.program import WASM, cached, native_target, object_code
from ...jit.standalone.shared_library import find_linker, library_name, linked_library
from ...jit.standalone.wasm_file import linked_module
from ..core.driver import Event
from ..core.inspection import BlockRow, PictureRow
from ..core.state import Options
from . import library
from .header import c_header
from .records import Fault, Format, Packet, Picture

_PUBLIC_RECORDS = (Options, Format, Picture, Packet, Fault)
_CPUS = {
    "any": "any CPU of the architecture {architecture}",
    "avx2": "an x86-64 CPU with AVX2 (x86-64-v3)",
    "this": "a CPU with all the instructions of the one that built it ({cpu})",
}


def _kernels(prefix: str = "") -> dict[str, Kernel]:
    """Those that the library defines, by name."""
    return {
        name: value
        for name, value in vars(library).items()
        if isinstance(value, Kernel) and value.exported
        if value.symbol.startswith(f"{library.__name__}.{prefix}")
    }


def _description() -> dict[str, Any]:
    """What JavaScript must know of the module, which carries it as the custom section "svmc"."""
    records = (*_PUBLIC_RECORDS, PictureRow, BlockRow, TraceEntry)
    return {
        "records": {record.__name__: list(inspect.get_annotations(record)) for record in records},
        "enums": {
            numbers.__name__: {member.value: member.name for member in numbers}
            for numbers in (Event, Status, Mode, Element, Structure)
        },
        "constants": {
            "inboxSize": library.INBOX_SIZE,
            "unitsPerBit": BIT,
            "unitsPerSample": PHASES,
        },
    }


def wasm_module(progress: Progress | None = None) -> bytes:
    """The bytes of svmc.wasm."""

    def make() -> bytes:
        code = object_code(library.__name__, _kernels(), WASM, progress)
        return linked_module(code, {"svmc": json.dumps(_description()).encode()})

    return cached(__name__, WASM, make)


def cpu_needed(cpu: str) -> str:
    """In words."""
    target = native_target(cpu)
    if target is None:
        raise SettingsError(f"--cpu {cpu} does not fit this machine's architecture")
    return _CPUS[cpu].format(architecture=target.triple.partition("-")[0], cpu=target.cpu)


def header_text(cpu: str = "any") -> str:
    """Of svmc.h."""
    return c_header(_PUBLIC_RECORDS, _kernels("svmc_"), cpu_needed(cpu))


def native_files(cpu: str = "any", progress: Progress | None = None) -> dict[str, bytes]:
    """The shared library and its header, by name. `cpu` is "any", "avx2" or "this"."""
    header = header_text(cpu)
    linker = find_linker()  # before the long part
    target = native_target(cpu)
    assert target
    functions = _kernels("svmc_")
    code = cached(
        __name__, target, lambda: object_code(library.__name__, functions, target, progress)
    )
    name = library_name("svmc")
    return {
        name: linked_library(code, name, linker),
        "svmc.h": header.encode(),
    }
