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


def seconds(work, number):
    return min(timeit.repeat(work, number=number, repeat=15)) / number


def constant(value):
    if isinstance(value, float):
        return f"double 0x{ctypes.c_uint64.from_buffer(ctypes.c_double(value)).value:016X}"
    value = pointer(value) if isinstance(value, Record) else value
    return f"i64 {value.address if isinstance(value, Span) else int(value)}"


def native_seconds(kernel, arguments):
    address = loader.address(kernel.function.__module__, kernel.symbol)
    text = LOOP.format(
        address=address, arguments=", ".join(map(constant, arguments)), count=REPEATS
    )
    engine = llvm.create_lljit_compiler()
    library = llvm.JITLibraryBuilder().add_ir(text).export_symbol("repeat").link(engine, "loop")
    return seconds(ctypes.CFUNCTYPE(None)(library["repeat"]), 1) / REPEATS


def main():
    if CHECKED:
        raise SystemExit("unset SVMC_CHECK_BOUNDS to time the kernels")
    print("| Kernel | From a kernel, ns | From Python, ns | numpy twin, ns | Twin ÷ kernel |")
    print("|---|--:|--:|--:|--:|")
    for kernel, make in CASES.items():
        draw = Draw()  # owns the memory
        call = make(draw, kernel)
        arguments = call.native_arguments
        native, twin = native_seconds(kernel, arguments), seconds(call.twin, 10)
        called = seconds(functools.partial(kernel, *arguments), 100)
        times = " | ".join(f"{time * 1e9:,.0f}" for time in (native, called, twin))
        print(f"| `{kernel.function.__name__}` | {times} | {twin / native:,.0f} |")


if __name__ == "__main__":
    main()
