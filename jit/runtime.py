"""All that compiled kernels may call outside themselves."""

import ctypes
import functools
import importlib
import json
import struct
import sys
from typing import Any

SHOW, STOP = "svmc_show", "svmc_stop"
_MEMORY = ("memcpy", "memmove", "memset")  # LLVM turns loops and copies into these


def system_symbols(triple: str) -> tuple[str, ...]:
    """What kernels take from a platform's own libraries."""
    if "windows" in triple:
        return (*_MEMORY, "__chkstk")  # which touches each page of a large stack frame
    return (*_MEMORY, "bzero", "memset_pattern16") if "apple" in triple else _MEMORY


@functools.cache
def addresses(triple: str) -> dict[str, int]:
    system = ctypes.CDLL("ntdll" if sys.platform == "win32" else None)
    functions: dict[str, Any] = {name: system[name] for name in system_symbols(triple)}
    functions |= {SHOW: _show, STOP: _stop}
    return {name: ctypes.cast(f, ctypes.c_void_p).value or 0 for name, f in functions.items()}


@ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.POINTER(ctypes.c_int64))
def _show(recipe: bytes, words: Any) -> None:
    """A kernel's `print`. The recipe has a template and each value's kind; a word is 64 bits."""
    template, kinds = json.loads(recipe)
    values = []
    at = 0
    for kind in kinds:
        count = kind if isinstance(kind, int) else 1  # a number is a vector's lanes
        values.append(words[at : at + count] if isinstance(kind, int) else _value(kind, words[at]))
        at += count
    print(template.format(*values), end="", flush=True)


def _value(kind: str, word: int) -> object:
    match kind.split(":"):
        case ["float"]:
            return struct.unpack("d", struct.pack("q", word))[0]
        case ["bool"]:
            return bool(word)
        case ["pointer"]:
            return f"Ptr({word:#x})"
        case [module, record]:
            return getattr(importlib.import_module(module), record).from_address(word)
    return word


@ctypes.CFUNCTYPE(None, ctypes.c_char_p)
def _stop(cause: bytes) -> None:
    """The last words of a checked kernel, which then traps so that a debugger stops there."""
    print(f"svmc: {cause.decode()}", file=sys.stderr, flush=True)
