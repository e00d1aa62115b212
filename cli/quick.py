"""Spares encode and decode the import of pydantic, which takes a tenth of a second.

typer validates every value through pydantic. Text, and numbers that are plainly in range, need
none of that. Anything else, errors included, still goes to typer.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import Any, get_type_hints

from typer import Context
from typer.core import TyperCommand, TyperGroup

_NUMBERS = {int: r"[0-9]{1,18}", float: r"[0-9]{1,9}(\.[0-9]+)?"}


class QuickGroup(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _add_shortcuts(self, ctx)
        return super().parse_args(ctx, args)


class QuickCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _add_shortcuts(self, ctx)
        return super().parse_args(ctx, args)


def _add_shortcuts(command: Any, context: Context) -> None:
    hints = get_type_hints(command.callback)
    for parameter in command.get_params(context):
        if parameter.callback is None or parameter.name == "help":
            hint, usual = hints.get(parameter.name), parameter.process_value
            parameter.process_value = partial(_process, parameter, hint, usual)


def _process(
    parameter: Any, hint: Any, usual: Callable[..., Any], context: Context, value: Any
) -> Any:
    if value is parameter.default and not parameter.required and not parameter.multiple:
        return value
    if hint == list[str] | None or (hint == list[str] and value):
        return tuple(value or ())
    if isinstance(value, str):
        if hint in (str, str | None):
            return value
        for kind, pattern in _NUMBERS.items():
            is_plain = hint in (kind, kind | None) and re.fullmatch(pattern, value)
            if is_plain and parameter.max is None and kind(value) >= (parameter.min or 0):
                return kind(value)
    return usual(context, value)
