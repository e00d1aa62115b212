"""LLVM code for the operations that `vectors` declares."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import models, register_model

from . import vectors
from .memory import INT, UNSIGNED, Mistake, Pointer, access, call
from .modes import CHECKED
from .rules import rule
from .scalar_rules import as_integer, extreme
from .vectors import GROUP

I32: Any = ir.IntType(32)


class Lanes(types.Type):
    """The numba type of a vector."""

    def __init__(self, bits: int, count: int) -> None:
        self.bits = bits
        self.count = count
        self.llvm: Any = ir.VectorType(ir.IntType(bits), count)
        super().__init__(f"v{count}i{bits}")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Lanes) -> None:
        super().__init__(manager, vector, vector.llvm)


def _shuffle(builder: Any, left: Any, right: Any, order: Any) -> Any:
    order = list(order)
    return builder.shuffle_vector(left, right, ir.VectorType(I32, len(order))(order))


def _spread(builder: Any, value: Any, kind: Lanes) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    if value.type.width != kind.bits:
        value = builder.trunc(as_integer(builder, value), kind.llvm.element)
    first = builder.insert_element(kind.llvm(ir.Undefined), value, I32(0))
    return _shuffle(builder, first, first, [0] * kind.count)


def _lanewise(functions: tuple[Any, ...], emit: Callable[..., Any], mask: bool = False) -> None:
    @rule(*functions)
    def _(*arguments: Any) -> Any:
        kinds = [kind for kind in arguments if isinstance(kind, Lanes)]
        if not kinds:
            return None
        kind = kinds[-1]
        if any(other.count != kind.count or other.bits not in (1, kind.bits) for other in kinds):
            shapes = " and ".join(f"{other.count} lanes of {other.bits} bits" for other in kinds)
            raise Mistake(f"vectors of {shapes} do not mix; see `widen`, `narrow` and `head`")
        return (
            Lanes(1, kind.count) if mask else kind,
            lambda builder, *values: emit(builder, *(_spread(builder, v, kind) for v in values)),
        )


for _name, _instruction in {
    "add": "add",
    "sub": "sub",
    "mul": "mul",
    "and_": "and_",
    "or_": "or_",
    "lshift": "shl",
    "rshift": "ashr",
}.items():
    _lanewise(
        (getattr(operator, _name), getattr(operator, f"i{_name.rstrip('_')}")),
        getattr(ir.IRBuilder, _instruction),
    )
_lanewise((operator.lt,), lambda b, left, right: b.icmp_signed("<", left, right), mask=True)
_lanewise((operator.gt,), lambda b, left, right: b.icmp_signed(">", left, right), mask=True)
_lanewise((operator.neg,), lambda b, value: b.sub(value.type(None), value))
_lanewise((vectors.at_most,), lambda b, left, right: extreme(b, "min", left, right))
_lanewise((vectors.larger,), lambda b, left, right: extreme(b, "max", left, right))
_lanewise((abs,), lambda b, value: extreme(b, "max", value, b.sub(value.type(None), value)))
_lanewise((vectors.where,), lambda b, mask, chosen, other: b.select(mask, chosen, other))
_lanewise(
    (vectors.clip,), lambda b, v, low, high: extreme(b, "min", extreme(b, "max", v, low), high)
)


@rule(vectors.load, vectors.load_like)
def _load(source: Pointer, lanes: Any) -> Any:
    count = lanes.count if isinstance(lanes, Lanes) else lanes.literal_value
    stored = Lanes(8 * source.size, count)
    result = Lanes(max(stored.bits, 16), stored.count)

    def emit(builder: Any, pointer: Any, _: Any) -> Any:
        place = access(builder, pointer, source.size * stored.count, stored.llvm)
        value = builder.load(place, align=source.size, typ=stored.llvm)
        extend = builder.zext if source.stored in UNSIGNED else builder.sext
        return value if stored == result else extend(value, result.llvm)

    return result, emit


@rule(vectors.store)
def _store(target: Pointer, vector: Lanes) -> Any:
    stored = Lanes(8 * target.size, vector.count)

    def emit(builder: Any, pointer: Any, value: Any) -> None:
        value = value if stored == vector else builder.trunc(value, stored.llvm)
        place = access(builder, pointer, target.size * stored.count, stored.llvm)
        builder.store(value, place, align=target.size)

    return types.none, emit


@rule(vectors.prefetch)
def _prefetch(_: Pointer) -> Any:
    def emit(builder: Any, pointer: Any) -> None:
        address = builder.extract_value(pointer, 0) if CHECKED else pointer
        call(builder, "llvm.prefetch.p0", ir.VoidType(), address, I32(0), I32(2), I32(1))

    return types.none, emit


def _repeat_load(function: Any, count: int) -> None:
    @rule(function)
    def _(_: Pointer, lanes: Any) -> Any:
        result = Lanes(16, lanes.literal_value)
        runs = Lanes(16 * count, result.count // count)

        def emit(builder: Any, pointer: Any, _: Any) -> Any:
            kind = runs.llvm.element
            run = builder.load(access(builder, pointer, 2 * count, kind), align=2, typ=kind)
            return builder.bitcast(_spread(builder, run, runs), result.llvm)

        return result, emit


_repeat_load(vectors.load_pair, 2)
_repeat_load(vectors.load_four, 4)


@rule(vectors.splat)
def _splat(_: Any, lanes: Any) -> Any:
    result = Lanes(16, lanes.literal_value)
    return result, lambda builder, value, _: _spread(builder, value, result)


@rule(vectors.lane_numbers)
def _lane_numbers(lanes: Any) -> Any:
    result = Lanes(16, lanes.literal_value)
    return result, lambda builder, _: result.llvm(list(range(result.count)))


@rule(vectors.widen)
def _widen(vector: Lanes) -> Any:
    result = Lanes(2 * vector.bits, vector.count)
    return result, lambda builder, value: builder.sext(value, result.llvm)


@rule(vectors.narrow)
def _narrow(vector: Lanes) -> Any:
    result = Lanes(vector.bits // 2, vector.count)
    limit = 1 << (vector.bits // 2 - 1)

    def emit(builder: Any, value: Any) -> Any:
        value = extreme(builder, "max", value, vector.llvm([-limit] * vector.count))
        value = extreme(builder, "min", value, vector.llvm([limit - 1] * vector.count))
        return builder.trunc(value, result.llvm)

    return result, emit


def _x86(builder: Any, names: tuple[str, ...], bits: int, left: Any, right: Any) -> Any:
    """Apply the x86 instruction with these 128-, 256- and 512-bit names, if the CPU has one.

    LLVM finds these two instructions in portable code only some of the time.
    """
    size = left.type.count * left.type.element.width
    features = builder.module.features
    widths = zip((128, 256, 512), ("+sse2", "+avx2", "+avx512bw"), names, strict=True)
    usable = [(w, name) for w, feature, name in widths if w <= size and feature in features]
    if not usable:
        return None
    width, name = usable[-1]
    step = width // left.type.element.width
    result = Lanes(bits, width // bits).llvm
    parts = [
        call(
            builder,
            f"llvm.x86.{name}",
            result,
            *(_shuffle(builder, v, v, range(start, start + step)) for v in (left, right)),
        )
        for start in range(0, left.type.count, step)
    ]
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [_shuffle(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
    return parts[0]


@rule(vectors.dot_pairs)
def _dot_pairs(vector: Lanes, _: Lanes) -> Any:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        names = ("sse2.pmadd.wd", "avx2.pmadd.wd", "avx512.pmaddw.d.512")
        if native := _x86(builder, names, 32, left, right):
            return native
        wide = Lanes(32, vector.count).llvm
        products = builder.mul(builder.sext(left, wide), builder.sext(right, wide))
        halves = (range(start, vector.count, 2) for start in (0, 1))
        return builder.add(*(_shuffle(builder, products, products, half) for half in halves))

    return Lanes(32, vector.count // 2), emit


@rule(vectors.pack)
def _pack(vector: Lanes, _: Lanes) -> Any:
    def emit(builder: Any, low: Any, high: Any) -> Any:
        names = ("sse2.packssdw.128", "avx2.packssdw", "avx512.packssdw.512")
        if native := _x86(builder, names, 16, low, high):
            return native
        order = [i // GROUP * 4 + i % 4 + (i & 4 and vector.count) for i in range(2 * vector.count)]
        saturate = _narrow(vector)[1]
        return _shuffle(builder, saturate(builder, low), saturate(builder, high), order)

    return Lanes(16, 2 * vector.count), emit


def _reorder(function: Any) -> None:
    """Define a shuffle by what its plain version does to the numbers of the lanes."""

    @rule(function)
    def _(vector: Lanes, *others: Any) -> Any:
        numbers = vectors.lane_numbers(vector.count)
        rest = (numbers + vector.count if isinstance(o, Lanes) else o.literal_value for o in others)
        lanes = function(numbers, *rest).lanes.tolist()
        second = int(isinstance(others[0], Lanes))
        return Lanes(vector.bits, len(lanes)), lambda builder, *values: _shuffle(
            builder, values[0], values[second], lanes
        )


for _name in (
    "zip_low",
    "zip_high",
    "interleave",
    "neighbour_pairs",
    "swap",
    "stretch",
    "head",
    "tail",
    "join",
):
    _reorder(getattr(vectors, _name))


@rule(vectors.total)
def _total(vector: Lanes) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        result = call(builder, f"llvm.vector.reduce.add.{vector.name}", vector.llvm.element, value)
        return builder.sext(result, INT)

    return types.int64, emit


@rule(vectors.mask_bits)
def _mask_bits(mask: Lanes) -> Any:
    return types.int64, lambda b, value: b.zext(b.bitcast(value, ir.IntType(mask.count)), INT)


@rule(vectors.divide)
def _divide(vector: Lanes, _: Lanes) -> Any:
    # No CPU divides integer vectors. IEEE division of integers below 2^23 truncates to the same.
    floats = ir.VectorType(ir.FloatType(), vector.count)
    return vector, lambda b, *values: b.fptosi(
        b.fdiv(*(b.sitofp(value, floats) for value in values)), vector.llvm
    )
