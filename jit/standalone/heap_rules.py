"""LLVM code for the operations that `heap` declares."""

from typing import Any

from llvmlite import ir
from numba.core import types

from ..language import U8
from ..memory import ADDRESS, INT, Pointer, call
from ..rules import rule
from ..vector_rules import I32
from . import heap
from .wasm_file import MAX_PAGES, PAGE


def _is_wasm(builder: Any) -> bool:
    return "+simd128" in builder.module.features


def _grow_wasm_memory(builder: Any, size: Any) -> Any:
    pages = builder.udiv(builder.add(size, INT(PAGE - 1)), INT(PAGE))
    too_many = builder.icmp_unsigned(">", pages, INT(MAX_PAGES))
    pages = builder.select(too_many, I32(MAX_PAGES), builder.trunc(pages, I32))
    first = call(builder, "llvm.wasm.memory.grow.i32", I32, I32(0), pages)
    failed = builder.icmp_signed("<", first, I32(0))
    return builder.inttoptr(builder.select(failed, I32(0), builder.mul(first, I32(PAGE))), ADDRESS)


@rule(heap.take_memory)
def _take_memory(_: Any) -> Any:
    def emit(builder: Any, size: Any) -> Any:
        if _is_wasm(builder):
            return _grow_wasm_memory(builder, size)
        return call(builder, "malloc", ADDRESS, size)

    return Pointer(U8), emit


@rule(heap.free_memory)
def _free_memory(_: Pointer) -> Any:
    def emit(builder: Any, memory: Any) -> None:
        if not _is_wasm(builder):
            call(builder, "free", ir.VoidType(), memory)

    return types.none, emit


@rule(heap.address_of)
def _address_of(_: Pointer) -> Any:
    return types.int64, lambda builder, pointer: builder.ptrtoint(pointer, INT)


@rule(heap.as_record)
def _as_record(record: Any, _: Pointer) -> Any:
    return Pointer(record.value), lambda builder, _, memory: memory
