"""Teaches numba our pointers and records.

In the checked build a pointer carries the bounds of its array, and every load and store, scalar
or vector, stops the process when it falls outside them.
"""

import ctypes
import hashlib
import inspect
import typing
from typing import Annotated, Any

from llvmlite import ir
from numba.core import cgutils, errors, imputils, types
from numba.core.typing import templates
from numba.extending import models, register_model, typeof_impl

from .language import I64, Ptr, Record, Table, storage
from .modes import CHECKED
from .pointers import Span
from .runtime import STOP

INT: Any = ir.IntType(64)
BYTE: Any = ir.IntType(8)
ADDRESS: Any = BYTE.as_pointer()
POINTER: Any = ir.LiteralStructType([ADDRESS] * 3) if CHECKED else ADDRESS
UNSIGNED = (ctypes.c_uint8, ctypes.c_uint16, ctypes.c_bool)


class Mistake(errors.TypingError):
    """A kernel's fault, in words for its author. numba adds the place."""

    def __init__(self, words: str) -> None:
        super().__init__(f"<<{words}>>")  # marked, since numba wraps its own report around it


class Pointer(types.Type):
    """A pointer to `element`s. A pointer to records also stands for the first of them."""

    def __init__(self, element: Any) -> None:
        element = I64 if element is int else element
        self.element = element
        self.stored = storage(element)
        self.size = ctypes.sizeof(self.stored)
        self.to_records = issubclass(self.stored, Record)
        super().__init__(f"Ptr[{self.stored.__module__}.{self.stored.__name__}]")


@register_model(Pointer)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pointer: Pointer) -> None:
        super().__init__(manager, pointer, POINTER)


def type_of(annotation: Any) -> Any:
    """The numba type of a variable that holds a value with this annotation."""
    origin = typing.get_origin(annotation)
    arguments = typing.get_args(annotation)
    if origin is Annotated:
        return type_of(arguments[0])
    if origin is Ptr:
        return Pointer(arguments[0])
    if origin is tuple:
        return types.BaseTuple.from_types([type_of(part) for part in arguments])
    plain = {int: types.int64, bool: types.boolean, float: types.float64, None: types.none}
    return plain[annotation] if annotation in plain else Pointer(annotation)


def call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def bounded(builder: Any, address: Any, size: int) -> Any:
    """A pointer to the `size` bytes at an address."""
    address = builder.bitcast(address, ADDRESS)
    if not CHECKED:
        return address
    return cgutils.pack_struct(builder, [address, address, builder.gep(address, [INT(size)])])


def advance(builder: Any, pointer: Any, offset: Any) -> Any:
    """The pointer moved by a number of bytes."""
    if not CHECKED:
        return builder.gep(pointer, [offset])
    moved = builder.gep(builder.extract_value(pointer, 0), [offset])
    return builder.insert_value(pointer, moved, 0)


def _constant(builder: Any, data: bytes) -> Any:
    name = f"table.{hashlib.sha256(data).hexdigest()[:16]}"
    if name not in builder.module.globals:
        contents = cgutils.make_bytearray(data)
        constant: Any = ir.GlobalVariable(builder.module, contents.type, name)
        constant.initializer = contents
        constant.global_constant = True
        constant.linkage = "linkonce_odr"
        constant.align = 64
    return builder.bitcast(builder.module.globals[name], ADDRESS)


def text(builder: Any, words: str) -> Any:
    """A constant C string."""
    return _constant(builder, words.encode() + b"\0")


def stop(builder: Any, cause: str) -> None:
    call(builder, STOP, ir.VoidType(), text(builder, cause))
    call(builder, "llvm.trap", ir.VoidType())


def narrowed(builder: Any, pointer: Any, size: Any) -> Any:
    """The pointer, with its bounds cut down to the next `size` bytes."""
    if not CHECKED:
        return pointer
    address, _, high = cgutils.unpack_tuple(builder, pointer, 3)
    end = builder.gep(address, [size])
    end = builder.select(builder.icmp_unsigned("<", end, high), end, high)
    return cgutils.pack_struct(builder, [address, address, end])


def access(builder: Any, pointer: Any, size: Any, kind: Any = BYTE) -> Any:
    """The address for reading or writing `size` bytes, a constant or a value, as an LLVM type."""
    if CHECKED:
        pointer, low, high = cgutils.unpack_tuple(builder, pointer, 3)
        below = builder.icmp_unsigned("<", pointer, low)
        if isinstance(size, int):
            size = INT(size)
        else:
            below = builder.or_(below, builder.icmp_signed("<", size, INT(0)))
        above = builder.icmp_unsigned(">", builder.gep(pointer, [size]), high)
        with builder.if_then(builder.or_(below, above), likely=False):
            stop(builder, f"{builder.module.place}: access out of bounds")
    return builder.bitcast(pointer, kind.as_pointer())


def _stored_type(stored: Any) -> Any:
    if stored is Span:
        return POINTER
    return ir.DoubleType() if stored is ctypes.c_double else ir.IntType(8 * ctypes.sizeof(stored))


def read(builder: Any, pointer: Any, stored: Any) -> Any:
    """The value of the field or element at a pointer. Records and arrays stay where they are."""
    size = ctypes.sizeof(stored)
    if issubclass(stored, Record | ctypes.Array):
        return bounded(builder, access(builder, pointer, size), size)
    kind = _stored_type(stored)
    value = builder.load(access(builder, pointer, size, kind), typ=kind)
    if stored is ctypes.c_bool:
        return builder.trunc(value, ir.IntType(1))
    if size < 8:
        return (builder.zext if stored in UNSIGNED else builder.sext)(value, INT)
    return value


def write(builder: Any, pointer: Any, stored: Any, value: Any) -> None:
    size = ctypes.sizeof(stored)
    kind = _stored_type(stored)
    if size < 8:
        value = (builder.zext if stored is ctypes.c_bool else builder.trunc)(value, kind)
    builder.store(value, access(builder, pointer, size, kind))


def field_of(builder: Any, record: Pointer, pointer: Any, name: str) -> tuple[Any, Any]:
    place = advance(builder, pointer, INT(getattr(record.stored, name).offset))
    return place, storage(inspect.get_annotations(record.stored)[name])


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):
    key = Pointer

    def generic_resolve(self, record: Pointer, name: str) -> Any:
        fields = inspect.get_annotations(record.stored)
        if name not in fields:
            owner = record.stored.__name__ if record.to_records else "a pointer to numbers"
            raise Mistake(f"{owner} has no field `{name}`")
        return type_of(fields[name])


@imputils.lower_getattr_generic(Pointer)
def _get_field(context: Any, builder: Any, record: Pointer, pointer: Any, name: str) -> Any:
    return read(builder, *field_of(builder, record, pointer, name))


@imputils.lower_setattr_generic(Pointer)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    write(builder, *field_of(builder, signature.args[0], values[0], name), values[1])


@typeof_impl.register(Table)
def _table_type(table: Table, _: Any) -> Pointer:
    return Pointer(table.element)


@imputils.lower_constant(Pointer)
def _table_address(context: Any, builder: Any, kind: Pointer, table: Table) -> Any:
    return bounded(builder, _constant(builder, table.array.tobytes()), table.array.nbytes)
