"""The standalone decoder's machine code, from the cache when it has it."""

import inspect
import json
from enum import IntEnum
from typing import Any

from ...common.status import Status
from ...jit.language import Kernel
from ...jit.loader import Progress
from ...jit.standalone.program import WASM, cached, object_code
from ...jit.standalone.wasm_file import linked_module
from ..core.driver import Event
from ..core.state import Options
from . import library
from .records import Fault, Format, Packet, Picture

RECORDS = (Options, Format, Picture, Packet, Fault)


def _kernels() -> dict[str, Kernel]:
    """Those that the library defines, by name."""
    return {
        name: value
        for name, value in vars(library).items()
        if isinstance(value, Kernel)
        and value.exported
        and value.symbol.startswith(library.__name__)
    }


def _names(numbers: type[IntEnum]) -> dict[int, str]:
    return {int(member): member.name for member in numbers}


def _description() -> dict[str, Any]:
    """What JavaScript must know of the module, which carries it as the custom section "svmc"."""
    return {
        "records": {record.__name__: list(inspect.get_annotations(record)) for record in RECORDS},
        "enums": {numbers.__name__: _names(numbers) for numbers in (Event, Status)},
        "inboxSize": library.INBOX_SIZE,
    }


def wasm_module(progress: Progress | None = None) -> bytes:
    """The bytes of svmc.wasm. `progress` hears of the modules that have to be compiled."""

    def make() -> bytes:
        code = object_code(library.__name__, _kernels(), WASM, progress)
        return linked_module(code, {"svmc": json.dumps(_description()).encode()})

    return cached(__name__, WASM, make)
