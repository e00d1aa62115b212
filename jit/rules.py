"""The registry of operations that we generate code for ourselves.

A rule takes the numba types of a call's arguments. It returns the result's type and a function
that emits the code, or None when the types are not its own.
"""

from collections.abc import Callable
from typing import Any

RULES: dict[Any, list[Callable[..., Any]]] = {}


def rule(*functions: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    def register(definition: Callable[..., Any]) -> Callable[..., Any]:
        for function in functions:
            RULES.setdefault(function, []).append(definition)
        return definition

    return register
