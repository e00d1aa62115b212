"""Makes a WebAssembly module that imports nothing from LLVM's object file, in place of a linker.

An object file is a valid module already: LLVM fills in each address as if the file were linked
alone, with its data at 0. It imports a memory and a stack pointer, which we define instead, and
its symbol table tells which functions to export. See "Binary Format" in the WebAssembly
specification, and Linking.md in its tool conventions.
"""

import io
from collections.abc import Iterator, Mapping
from enum import IntEnum

from ..errors import KernelError

PAGE = 1 << 16  # bytes
MAX_PAGES = 1 << 16
STACK_PAGES = 16  # the conformance vectors need 2

_PREAMBLE = b"\0asm\1\0\0\0"
_SYMBOL_TABLE = 8  # a part of the section "linking"
_FUNCTION_NAMES = 1  # a part of the section "name"
_LOCAL, _UNDEFINED = 0x02, 0x10  # flags of a symbol
_MUTABLE_I32, _I32_CONST, _END = b"\x7f\x01", b"\x41", b"\x0b"


class Section(IntEnum):
    """In the order that they must have in a module."""

    TYPE = 1
    IMPORT = 2
    FUNCTION = 3
    MEMORY = 5
    GLOBAL = 6
    EXPORT = 7
    DATA_COUNT = 12
    CODE = 10
    DATA = 11
    CUSTOM = 0


class Kind(IntEnum):
    """Of an import or an export."""

    FUNCTION = 0
    TABLE = 1
    MEMORY = 2
    GLOBAL = 3


class Symbol(IntEnum):
    FUNCTION = 0
    DATA = 1


class _Reader(io.BytesIO):
    def number(self) -> int:
        """LEB128."""
        byte = self.read(1)[0]
        return byte if byte < 0x80 else byte & 0x7F | self.number() << 7

    def sized(self) -> bytes:
        return self.read(self.number())

    def parts(self) -> Iterator[tuple[int, bytes]]:
        """The kind and the body of each section that is left."""
        while kind := self.read(1):
            yield kind[0], self.sized()


def _number(value: int) -> bytes:
    """LEB128, which reads the same as a signed number."""
    return bytes([value]) if value < 0x40 else bytes([value & 0x7F | 0x80]) + _number(value >> 7)


def _sized(data: bytes) -> bytes:
    return _number(len(data)) + data


def _vector(*items: bytes) -> bytes:
    return _number(len(items)) + b"".join(items)


def _data_pages(imports: _Reader) -> int:
    """The size of the imported memory. An import that we cannot define is an error."""
    pages = 0
    for _ in range(imports.number()):
        imports.sized()
        name = imports.sized().decode()
        if name not in ("__linear_memory", "__stack_pointer", "__indirect_function_table"):
            raise KernelError(f"the WebAssembly module needs {name}, which nothing defines")
        kind = imports.number()
        details = [imports.number() for _ in range(3 if kind == Kind.TABLE else 2)]
        if kind == Kind.MEMORY:
            pages = details[1]
    return pages


def _functions(linking: _Reader) -> Iterator[tuple[int, bytes, bool]]:
    """The index and the name of each, and whether it is public."""
    linking.number()  # its version
    symbols = _Reader(dict(linking.parts())[_SYMBOL_TABLE])
    for _ in range(symbols.number()):
        kind = symbols.number()
        flags = symbols.number()
        if kind == Symbol.DATA:
            symbols.sized()
            for _ in ("segment", "offset", "size"):
                symbols.number()
            continue
        index = symbols.number()
        name = b"" if flags & _UNDEFINED else symbols.sized()
        if kind == Symbol.FUNCTION:
            yield index, name, not flags & _LOCAL


def linked_module(object_code: bytes, custom: Mapping[str, bytes]) -> bytes:
    """It exports its public functions and `memory`, and has these custom sections."""
    sections: dict[int, bytes] = {}
    functions = []
    for kind, body in _Reader(object_code[len(_PREAMBLE) :]).parts():
        reader = _Reader(body)
        if kind != Section.CUSTOM:
            sections[kind] = body
        elif reader.sized() == b"linking":
            functions = sorted(_functions(reader))

    exports = [_sized(b"memory") + bytes([Kind.MEMORY, 0])]
    names = []  # for profilers, and for the stack of a trap
    for index, name, is_public in functions:
        names.append(_number(index) + _sized(name))
        if is_public:
            exports.append(_sized(name) + bytes([Kind.FUNCTION]) + _number(index))
    custom = {"name": bytes([_FUNCTION_NAMES]) + _sized(_vector(*names)), **custom}

    pages = _data_pages(_Reader(sections.pop(Section.IMPORT))) + STACK_PAGES
    sections[Section.MEMORY] = _vector(b"\0" + _number(pages))  # it has no maximum
    sections[Section.GLOBAL] = _vector(_MUTABLE_I32 + _I32_CONST + _number(pages * PAGE) + _END)
    sections[Section.EXPORT] = _vector(*exports)
    if unknown := set(sections) - set(Section):
        raise KernelError(
            f"the WebAssembly module has a section of the unknown kind {min(unknown)}"
        )
    parts = [(kind, sections[kind]) for kind in Section if kind in sections]
    parts += [(Section.CUSTOM, _sized(name.encode()) + body) for name, body in custom.items()]
    return _PREAMBLE + b"".join(bytes([kind]) + _sized(body) for kind, body in parts)
