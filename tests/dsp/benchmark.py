"""Times each kernel beside its twin, and prints a Markdown table. Run by `make bench-kernels`.

A call from Python costs far more than most kernels do, so a loop in machine code makes the calls.
"""

import ctypes
import functools
import timeit

import llvmlite.binding as llvm
from svmc.jit import loader
from svmc.jit.language import Record, Span, pointer
from svmc.jit.modes import CHECKED

from .cases import CASES
from .harness import Draw

REPEATS = 2000
LOOP = """
define void @repeat() {{
entry:
  br label %loop
loop:
  %done = phi i64 [0, %entry], [%next, %loop]
  call void inttoptr (i64 {address} to ptr)({arguments})
  %next = add i64 %done, 1
  %more = icmp ult i64 %next, {count}
  br i1 %more, label %loop, label %end
end:
  ret void
}}
"""
# A rotation and an addition, each waiting for the other: two cycles a round on every CPU.
CHAIN = """
declare i64 @llvm.fshl.i64(i64, i64, i64)
define i64 @repeat() {{
entry:
  br label %loop
loop:
  %done = phi i64 [0, %entry], [%next, %loop]
  %value = phi i64 [1, %entry], [%sum, %loop]
  %turned = call i64 @llvm.fshl.i64(i64 %value, i64 %value, i64 7)
  %sum = add i64 %turned, %done
  %next = add i64 %done, 1
  %more = icmp ult i64 %next, {count}
  br i1 %more, label %loop, label %end
end:
  ret i64 %sum
}}
"""
STRIPS = ("deblock", "classify", "alf")  # their calls cover 32×8 samples, and the rest 32×32


def seconds(work, number):
    return min(timeit.repeat(work, number=number, repeat=15)) / number


def constant(value):
    if isinstance(value, float):
        return f"double 0x{ctypes.c_uint64.from_buffer(ctypes.c_double(value)).value:016X}"
    value = pointer(value) if isinstance(value, Record) else value
    return f"i64 {value.address if isinstance(value, Span) else int(value)}"


def machine_seconds(text):
    engine = llvm.create_lljit_compiler()
    library = llvm.JITLibraryBuilder().add_ir(text).export_symbol("repeat").link(engine, "loop")
    return seconds(ctypes.CFUNCTYPE(None)(library["repeat"]), 1)


def cycle_seconds():
    """Virtual machines hide the cycle counter, and the clock rate moves, so it is measured."""
    return machine_seconds(CHAIN.format(count=100 * REPEATS)) / (200 * REPEATS)


def native_seconds(kernel, arguments):
    address = loader.address(kernel.function.__module__, kernel.symbol)
    words = ", ".join(map(constant, arguments))
    return machine_seconds(LOOP.format(address=address, arguments=words, count=REPEATS)) / REPEATS


def main():
    if CHECKED:
        raise SystemExit("unset SVMC_CHECK_BOUNDS to time the kernels")
    print("| Kernel | Cycles a sample | From a kernel, ns | From Python, ns | numpy twin, ns |")
    print("|---|--:|--:|--:|--:|")
    for kernel, make in CASES.items():
        draw = Draw()  # owns the memory
        call = make(draw, kernel)
        arguments = call.native_arguments
        native, twin = native_seconds(kernel, arguments), seconds(call.twin, 10)
        called = seconds(functools.partial(kernel, *arguments), 100)
        times = " | ".join(f"{time * 1e9:,.0f}" for time in (native, called, twin))
        name = kernel.function.__name__
        cycles = native / cycle_seconds() / (32 * (8 if name.startswith(STRIPS) else 32))
        print(f"| `{name}` | {cycles:.2f} | {times} |")


if __name__ == "__main__":
    main()
