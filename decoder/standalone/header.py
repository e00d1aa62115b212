"""Writes svmc.h from the library's own definitions, with their comments."""

import inspect
import re
import textwrap
import typing
from collections.abc import Iterable, Iterator, Mapping
from enum import IntEnum
from typing import Any

from ...common.status import Status
from ...common.status_words import words_for
from ...jit.language import Kernel, Ptr
from ..core.driver import Event
from ..core.state import Options
from .library import Decoder

_FIELD = re.compile(r"^    (\w+): int(?:  # (.*))?$", re.MULTILINE)
_WIDTH = 100
_GIVE_TEXT = ("svmc_message",)
_EVENTS = {
    Event.NEEDS_BYTES: "call svmc_push, or svmc_finish",
    Event.SEQUENCE: "once, before all pictures: see svmc_get_format",
    Event.PICTURE: "the next in display order: see svmc_get_picture and svmc_get_plane",
    Event.LOST: "damage has cost the next pictures: see svmc_get_picture",
    Event.PACKET: "an optional one, such as a track's: see svmc_get_packet and svmc_get_payload",
    Event.DAMAGE: "decoding can go on: see svmc_get_fault",
    Event.REFUSED: "it cannot, and every later call says so again: see svmc_get_fault",
    Event.END: "of the stream",
    Event.SKIPPED: "as PICTURE, without planes: see svmc_options",
}
_FRAME = """\
/* The SVMC decoder. Made by `svmc build-decoder native`; docs/embedding.md shows its use.
 * It needs {needs}.
 */
#ifndef SVMC_H
#define SVMC_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {{
#endif

/* One thread at a time may use a decoder. */
typedef struct svmc_decoder svmc_decoder;

{declarations}

#ifdef __cplusplus
}}
#endif

#endif
"""


def _comment(text: str) -> str:
    lines = textwrap.wrap(f"{' '.join(text.split())} */", _WIDTH - len("/* "))
    return "/* " + "\n * ".join(lines)


def _with_remarks(lines: Iterable[tuple[str, str]]) -> str:
    return "".join(f"    {code}{remark and f' /* {remark} */'}\n" for code, remark in lines)


def _enum(name: str, summary: str, prefix: str, remarks: Mapping[Any, str]) -> str:
    members: Iterable[IntEnum] = remarks
    lines = ((f"{prefix}{member.name} = {member.value},", remarks[member]) for member in members)
    return f"{_comment(summary)}\nenum {name} {{\n{_with_remarks(lines)}}};"


def _type_name(record: type) -> str:
    return f"svmc_{record.__name__.lower()}"


def _struct(record: type) -> str:
    fields = _FIELD.findall(inspect.getsource(record))
    assert [name for name, _ in fields] == list(inspect.get_annotations(record))
    body = _with_remarks((f"int64_t {name};", remark) for name, remark in fields)
    name = _type_name(record)
    return f"{_comment(record.__doc__ or '')}\ntypedef struct {name} {{\n{body}}} {name};"


def _declared(kind: Any, name: str) -> str:
    if kind in (int, None):
        return f"{'int64_t' if kind else 'void'} {name}"
    if typing.get_origin(kind) is Ptr:
        return f"const {'char' if name in _GIVE_TEXT else 'uint8_t'} *{name}"
    return f"{'' if kind in (Decoder, Options) else 'const '}{_type_name(kind)} *{name}"


def _prototype(name: str, kernel: Kernel) -> str:
    kinds, result = kernel.annotations
    names = inspect.signature(kernel.function).parameters
    parameters = ", ".join(map(_declared, kinds, names)) or "void"
    return f"{_comment(kernel.__doc__ or '')}\n{_declared(result, name)}({parameters});"


def _declarations(records: Iterable[type], functions: Mapping[str, Kernel]) -> Iterator[str]:
    yield _enum("svmc_event", "What svmc_pull returns.", "SVMC_", _EVENTS)
    statuses = {status: words_for(status) for status in Status if status > Status.NEEDS_BYTES}
    summary = "A fault's status: damage, and from 100 on the cause of a refusal."
    yield _enum("svmc_status", summary, "SVMC_STATUS_", statuses)
    yield from map(_struct, records)
    yield from (_prototype(name, kernel) for name, kernel in functions.items())


def c_header(records: Iterable[type], functions: Mapping[str, Kernel], needs: str) -> str:
    """`needs` says what the library runs on."""
    return _FRAME.format(needs=needs, declarations="\n\n".join(_declarations(records, functions)))
