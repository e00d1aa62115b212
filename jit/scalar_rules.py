"""LLVM code for arithmetic on numbers, and for the operations that `language` declares.

numba has its own arithmetic, but tries dozens of definitions for every operator. Kernels have
only three kinds of number (bool, 64-bit int, float), and saying so halves the compile time.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from . import language
from .memory import BYTE, INT, Pointer, access, advance, bounded, field_of, narrowed, read, type_of
from .memory import write as write_value
from .rules import rule

FLOAT: Any = ir.DoubleType()


def as_integer(builder: Any, value: Any) -> Any:
    if value.type == FLOAT:
        return builder.fptosi(value, INT)
    return value if value.type == INT else builder.zext(value, INT)


def _as_float(builder: Any, value: Any) -> Any:
    return value if value.type == FLOAT else builder.sitofp(as_integer(builder, value), FLOAT)


def extreme(builder: Any, name: str, left: Any, right: Any) -> Any:
    compare = builder.fcmp_ordered if left.type == FLOAT else builder.icmp_signed
    return builder.select(compare("<" if name == "min" else ">", left, right), left, right)


def _floor_divmod(builder: Any, left: Any, right: Any) -> tuple[Any, Any]:
    quotient = builder.sdiv(left, right)
    remainder = builder.srem(left, right)
    signs_differ = builder.icmp_signed("<", builder.xor(remainder, right), INT(0))
    adjust = builder.and_(signs_differ, builder.icmp_signed("!=", remainder, INT(0)))
    return (
        builder.sub(quotient, builder.zext(adjust, INT)),
        builder.add(remainder, builder.select(adjust, right, INT(0))),
    )


def _arithmetic(
    function: Any,
    on_ints: Callable[..., Any] | None,
    on_floats: Callable[..., Any] | None = None,
    result: Any = None,
    keeps_bools: bool = False,
) -> None:
    in_place = getattr(operator, f"i{function.__name__.rstrip('_')}", None)

    @rule(function, in_place)
    def _(*arguments: Any) -> Any:
        kinds = {types.unliteral(kind) for kind in arguments}
        if not kinds <= {types.boolean, types.int64, types.float64}:
            return None
        if keeps_bools and kinds == {types.boolean}:
            return types.boolean, on_ints
        floats = types.float64 in kinds or on_ints is None
        emit, convert = (on_floats, _as_float) if floats else (on_ints, as_integer)
        return emit and (
            result or (types.float64 if floats else types.int64),
            lambda builder, *values: emit(builder, *(convert(builder, v) for v in values)),
        )


def _comparison(function: Any, sign: str) -> None:
    def emit(builder: Any, left: Any, right: Any = None) -> Any:
        compare = builder.fcmp_ordered if left.type == FLOAT else builder.icmp_signed
        return compare(sign, left, left.type(0) if right is None else right)

    _arithmetic(function, emit, emit, types.boolean)


def _negative(builder: Any, value: Any) -> Any:
    return builder.fneg(value) if value.type == FLOAT else builder.neg(value)


_Builder: Any = ir.IRBuilder
_arithmetic(operator.add, _Builder.add, _Builder.fadd)
_arithmetic(operator.sub, _Builder.sub, _Builder.fsub)
_arithmetic(operator.mul, _Builder.mul, _Builder.fmul)
_arithmetic(operator.truediv, None, _Builder.fdiv)
_arithmetic(operator.floordiv, lambda *operands: _floor_divmod(*operands)[0])
_arithmetic(operator.mod, lambda *operands: _floor_divmod(*operands)[1])
_arithmetic(operator.lshift, _Builder.shl)
_arithmetic(operator.rshift, _Builder.ashr)
_arithmetic(operator.and_, _Builder.and_, keeps_bools=True)
_arithmetic(operator.or_, _Builder.or_, keeps_bools=True)
_arithmetic(operator.xor, _Builder.xor, keeps_bools=True)
_arithmetic(operator.invert, _Builder.not_)
_arithmetic(operator.neg, _negative, _negative)
for _function, _emit in {
    abs: lambda b, value: extreme(b, "max", value, _negative(b, value)),
    min: lambda b, left, right: extreme(b, "min", left, right),
    max: lambda b, left, right: extreme(b, "max", left, right),
}.items():
    _arithmetic(_function, _emit, _emit)
_arithmetic(int, as_integer, as_integer, types.int64)
_arithmetic(float, None, _as_float)
for _function, _sign in {
    operator.lt: "<",
    operator.le: "<=",
    operator.gt: ">",
    operator.ge: ">=",
    operator.eq: "==",
    operator.ne: "!=",
    operator.not_: "==",
    bool: "!=",
}.items():
    _comparison(_function, _sign)


@rule(operator.getitem)
def _pick(kind: Any, _: Any) -> Any:
    def emit(builder: Any, values: Any, index: Any) -> Any:
        chosen, *others = cgutils.unpack_tuple(builder, values, len(kind))
        for place, other in enumerate(others, 1):
            wanted = builder.icmp_signed("==", as_integer(builder, index), INT(place))
            chosen = builder.select(wanted, other, chosen)
        return chosen

    if isinstance(kind, types.BaseTuple):
        parts: Any = kind
        return types.unliteral(parts[0]), emit


def _is_whole(kind: Any) -> bool:
    return types.unliteral(kind) in (types.int64, types.boolean)


def _element(builder: Any, kind: Pointer, pointer: Any, index: Any, sign: int = 1) -> Any:
    return advance(builder, pointer, builder.mul(as_integer(builder, index), INT(sign * kind.size)))


@rule(operator.add, operator.iadd)
def _forward(kind: Any, count_kind: Any) -> Any:
    if isinstance(kind, Pointer) and _is_whole(count_kind):
        return kind, lambda builder, pointer, count: _element(builder, kind, pointer, count)


@rule(operator.sub, operator.isub)
def _backward(kind: Any, count_kind: Any) -> Any:
    if isinstance(kind, Pointer) and _is_whole(count_kind):
        return kind, lambda builder, pointer, count: _element(builder, kind, pointer, count, -1)


@rule(operator.getitem)
def _get(kind: Any, index_kind: Any) -> Any:
    if isinstance(kind, Pointer) and _is_whole(index_kind):
        return type_of(kind.element), lambda builder, pointer, index: read(
            builder, _element(builder, kind, pointer, index), kind.stored
        )


@rule(operator.setitem)
def _set(kind: Any, index_kind: Any, value_kind: Any) -> Any:
    def emit(builder: Any, pointer: Any, index: Any, value: Any) -> None:
        if value_kind == types.boolean and kind.element is not bool:
            value = as_integer(builder, value)
        write_value(builder, _element(builder, kind, pointer, index), kind.stored, value)

    if isinstance(kind, Pointer) and _is_whole(index_kind) and not kind.to_records:
        floats = type_of(kind.element) == types.float64
        if value_kind == types.float64 if floats else _is_whole(value_kind):
            return types.none, emit


@rule(language.local, language.local_array)
def _local(element: Any, count: Any = None) -> Any:
    kind = Pointer(element.value)
    size = kind.size * (count.literal_value if count else 1)

    def emit(builder: Any, *_: Any) -> Any:
        memory = cgutils.alloca_once(builder, BYTE, size=INT(size), zfill=False)
        memory.align = 64 if size >= 256 else 8
        return bounded(builder, memory, size)

    return kind, emit


@rule(language.allocate)
def _allocate(arena_kind: Pointer, element: Any, count_kind: Any) -> Any:
    kind = Pointer(element.value)

    def emit(builder: Any, arena: Any, _: Any, count: Any) -> Any:
        memory = read(builder, *field_of(builder, arena_kind, arena, "memory"))
        used = field_of(builder, arena_kind, arena, "used")
        start = read(builder, *used)
        size = builder.mul(as_integer(builder, count), INT(kind.size))
        padded = builder.add(size, INT(language.CACHE_LINE - 1))
        padded = builder.and_(padded, INT(-language.CACHE_LINE))
        write_value(builder, *used, builder.add(start, padded))
        return narrowed(builder, advance(builder, memory, start), size)

    if arena_kind.stored is language.Arena and _is_whole(count_kind):
        return kind, emit


@rule(language.move_bytes)
def _move_bytes(kind: Any, other: Any, size_kind: Any) -> Any:
    def emit(builder: Any, target: Any, source: Any, size: Any) -> None:
        size = as_integer(builder, size)
        places = access(builder, target, size), access(builder, source, size)
        cgutils.raw_memmove(builder, *places, size, 1)

    if isinstance(kind, Pointer) and isinstance(other, Pointer) and _is_whole(size_kind):
        return types.none, emit


@rule(language.integers_of)
def _integers_of(kind: Pointer) -> Any:
    if {stored for _, stored in kind.stored._fields_} == {language.storage(int)}:
        return Pointer(int), lambda builder, record: record


@rule(language.assign)
def _assign(kind: Pointer, other: Pointer) -> Any:
    def emit(builder: Any, *pointers: Any) -> None:
        target, source = (access(builder, pointer, kind.size) for pointer in pointers)
        cgutils.raw_memmove(builder, target, source, INT(kind.size), 1)

    return (types.none, emit) if kind == other else None


@rule(language.clear)
def _clear(kind: Pointer) -> Any:
    return types.none, lambda builder, pointer: cgutils.memset(
        builder, access(builder, pointer, kind.size), INT(kind.size), 0
    )


@rule(language.same)
def _same(kind: Pointer, other: Pointer) -> Any:
    whole = ir.IntType(8 * kind.size)

    def emit(builder: Any, *pointers: Any) -> Any:
        places = (access(builder, pointer, kind.size, whole) for pointer in pointers)
        return builder.icmp_unsigned("==", *(builder.load(p, align=1, typ=whole) for p in places))

    return (types.boolean, emit) if kind == other else None


@rule(language.bit_length)
def _bit_length(_: Any) -> Any:
    return types.int64, lambda b, value: b.sub(INT(64), b.ctlz(value, ir.IntType(1)(0)))
