"""WebAssembly's own instructions for the vector operations in which LLVM does not find them."""

from collections.abc import Callable, Iterable
from typing import Any

from .. import vectors
from ..memory import call
from ..rules import RULES
from ..vector_rules import I32, Lanes, _shuffle

REGISTER = 128  # bits


def _overrule(function: Any) -> Callable[[Callable[..., Any]], None]:
    """As `rule`, but tried before the portable one."""
    return lambda definition: RULES[function].insert(0, definition)


def _registers(builder: Any, value: Any) -> list[Any]:
    step = REGISTER // value.type.element.width
    starts = range(0, value.type.count, step)
    return [_shuffle(builder, value, value, range(start, start + step)) for start in starts]


def _joined(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [_shuffle(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
    return parts[0]


def _by_register(name: str, vector: Lanes, result: Lanes) -> Any:
    """A rule that applies an instruction of two operands to each register's worth."""
    part = Lanes(result.bits, REGISTER // result.bits).llvm

    def emit(builder: Any, left: Any, right: Any) -> Any:
        pairs = zip(_registers(builder, left), _registers(builder, right), strict=True)
        return _joined(builder, [call(builder, name, part, *pair) for pair in pairs])

    return (result, emit) if vector.bits * vector.count >= REGISTER else None


@_overrule(vectors.dot_pairs)
def _dot_pairs(vector: Lanes, _: Lanes) -> Any:
    return _by_register("llvm.wasm.dot", vector, Lanes(32, vector.count // 2))


@_overrule(vectors.pack)
def _pack(vector: Lanes, _: Lanes) -> Any:
    return _by_register("llvm.wasm.narrow.signed.v8i16.v4i32", vector, Lanes(16, 2 * vector.count))


def _opaque_shuffle(builder: Any, left: Any, right: Any, lanes: Iterable[int]) -> Any:
    """Of two registers' 16-bit lanes. LLVM does not merge it with its neighbours."""
    register = Lanes(8, REGISTER // 8).llvm
    places = [I32(2 * lane + half) for lane in lanes for half in (0, 1)]
    operands = (builder.bitcast(value, register) for value in (left, right))
    result = call(builder, "llvm.wasm.shuffle", register, *operands, *places)
    return builder.bitcast(result, left.type)


@_overrule(vectors.neighbour_pairs)
def _neighbour_pairs(vector: Lanes, start: Any) -> Any:
    """From shuffles that x86 has instructions for: for any other, V8 builds a mask at each use."""

    def emit(builder: Any, value: Any, _: Any) -> Any:
        parts = []
        for own in _registers(builder, value):
            following = _opaque_shuffle(builder, own, own, (1, 2, 3, 4, 5, 6, 7, 0))
            pairs = _opaque_shuffle(builder, own, following, (0, 8, 1, 9, 2, 10, 3, 11))
            if first := 2 * start.literal_value:
                later = _opaque_shuffle(builder, own, following, (4, 12, 5, 13, 6, 14, 7, 15))
                pairs = _opaque_shuffle(builder, pairs, later, range(first, first + 8))
            parts.append(pairs)
        return _joined(builder, parts)

    return vector, emit
