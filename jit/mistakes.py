"""Plain words for the mistakes in a kernel that only its types reveal."""

import inspect
import operator
import os
import re
from typing import Any

from numba.core import types
from numba.core.utils import OPERATORS_TO_BUILTINS

from .language import Const, Kernel
from .memory import Pointer, type_of
from .rules import RULES
from .vector_rules import Lanes
from .vectors import Vector

_OPERATIONS = {*OPERATORS_TO_BUILTINS, operator.getitem, abs, min, max, int, float, bool}


def numba_may_do(function: Any, arguments: tuple[Any, ...]) -> bool:
    """For a call that fits no rule. Most of numba's own versions need its run-time library."""
    if function in (operator.eq, operator.ne):
        return all(isinstance(kind, types.BaseTuple) for kind in arguments)
    return function not in _OPERATIONS and function not in RULES


def place(path: str, line: int) -> str:
    return f"{os.path.abspath(path)}:{line}"


def describe(kind: Any) -> str:
    """A numba type, in the kernel language's words."""
    if isinstance(kind, Lanes):
        return "a mask" if kind.bits == 1 else "a Vector"
    if isinstance(kind, Pointer):
        return f"a {kind.stored.__name__}" if kind.to_records else f"a {_in_our_words(kind.name)}"
    if isinstance(kind, types.BaseTuple):
        return "a tuple"
    names = {types.int64: "an int", types.float64: "a float", types.boolean: "a bool"}
    return names.get(types.unliteral(kind), "None" if kind == types.none else str(kind))


def _in_our_words(text: str) -> str:
    stored = {"byte": "I8", "ubyte": "U8", "short": "I16", "ushort": "U16", "double": "float"}
    stored |= {"int": "I32", "long": "I64", "longlong": "I64"}
    text = re.sub(r"ctypes\.c_(\w+)", lambda found: stored.get(found[1], found[1]), text)
    text = re.sub(r"Literal\[(\w+)\]\(\w+\)", r"\1", text)
    return re.sub(r"\b(int|float)64\b", r"\1", re.sub(r"Ptr\[[\w.]+\.(\w+)\]", r"\1", text))


def misuse(function: Any, arguments: tuple[Any, ...]) -> str:
    given = " and ".join(map(describe, arguments)) or "nothing"
    if function is operator.getitem:
        return f"{describe(arguments[0])} cannot be indexed by {describe(arguments[1])}"
    if function.__name__ == "_show":
        return "`print` takes numbers, vectors, pointers, records and literal text"
    if not inspect.isfunction(function):
        return f"`{OPERATORS_TO_BUILTINS.get(function, function.__name__)}` cannot take {given}"
    wanted = inspect.get_annotations(function)
    for (name, annotation), kind in zip(wanted.items(), arguments, strict=False):
        if annotation is Const and not isinstance(kind, types.Literal):
            return _not_constant(function, name)
    names = ", ".join(inspect.signature(function).parameters)
    return f"`{function.__name__}({names})` cannot take {given}"


def wrong_store(target: Any, index: Any, value: Any) -> str:
    if isinstance(target, Pointer) and target.to_records:
        return "`=` cannot copy a record; use `assign`"
    words = f"{describe(value)} cannot be stored in {describe(target)} at {describe(index)}"
    return words + ("; use `store`" if isinstance(value, Lanes) else "")


def _not_constant(function: Any, name: str) -> str:
    return f"`{name}` of `{function.__name__}` must be a literal, a global or a `Const` parameter"


def wrong_argument(kernel: Kernel, index: int, given: Any) -> str:
    name = kernel.function.__code__.co_varnames[index]
    wanted = kernel.annotations[0][index]
    if wanted is Const:
        return _not_constant(kernel.function, name)
    needed = "a Vector" if wanted is Vector else describe(type_of(wanted))
    return f"`{name}` of `{kernel.function.__name__}` must be {needed}, not {describe(given)}"


_TRANSLATIONS = {
    r"<<(.*)>>": r"\1",
    r"Cannot unify (.*) and (.*) for '(\w+).*?'": r"`\3` is both \1 and \2; it can have one type",
    r"No conversion from (.*) to (.*) for '\$": r"it returns \1, but is annotated \2",
    r"Invalid use of getiter": "a `for` loop runs over a `range` or a tuple",
    r"Unknown attribute '(\w+)' of type (.*)": r"\2 has no `\1` in kernels",
}


def explain(error: Exception, kernel: Kernel) -> str:
    """One line from numba's report, led by the file and line."""
    report = re.sub(r"\x1b\[\d+m", "", str(error))
    code = kernel.function.__code__
    words = f"the kernel language lacks this ({report.strip().splitlines()[0]})"
    for pattern, template in _TRANSLATIONS.items():
        if found := re.search(pattern, report):
            words = _in_our_words(found.expand(template))
            break
    line = getattr(getattr(error, "loc", None), "line", None) or code.co_firstlineno
    return f"{place(code.co_filename, line)}: {words}"
