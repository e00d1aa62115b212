"""Pointers for kernels that run as plain Python. Every access is checked against its bounds."""

import ctypes
import functools
import threading
from typing import Any

import numpy as np


class Span(ctypes.Structure):
    """A pointer as records store it. Only the checked and interpreted builds read the bounds."""

    _fields_ = [(name, ctypes.c_int64) for name in ("address", "low", "high")]


class PlainPointer:
    """`stored` is the ctypes type of its elements. In a debugger, `p[:8]` lists eight."""

    __slots__ = ("address", "high", "low", "size", "stored")

    def __init__(self, stored: Any, address: int, low: int, high: int) -> None:
        self.stored = stored
        self.size = ctypes.sizeof(stored)
        self.address = address
        self.low = low
        self.high = high

    def __add__(self, count: int) -> "PlainPointer":
        return PlainPointer(self.stored, self.address + count * self.size, self.low, self.high)

    def __sub__(self, count: int) -> "PlainPointer":
        return self + -count

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return [self[at] for at in range(index.start or 0, index.stop, index.step or 1)]
        element = self.stored.from_address(self._checked(index, 1))
        return element if isinstance(element, ctypes.Structure) else element.value

    def __setitem__(self, index: int, value: Any) -> None:
        self.stored.from_address(self._checked(index, 1)).value = value

    def __repr__(self) -> str:
        before = self.address - self.low
        after = self.high - self.address
        reach = f"{-before // self.size}:{after // self.size}"
        return f"Ptr[{self.stored.__name__}]({self.address:#x}, valid for [{reach}])"

    def numbers(self, count: int) -> np.ndarray:
        """The next elements, on the same memory."""
        first = (self._checked(0, count) - self.low) // self.size
        return _numbers(self.stored, self.low, self.high)[first : first + count]

    def reach(self, size: int) -> int:
        """The address, if so many bytes lie there."""
        if size < 0 or not self.low <= self.address <= self.high - size:
            raise IndexError(f"{size} bytes are out of bounds for {self!r}")
        return self.address

    def _checked(self, index: int, count: int) -> int:
        address = self.address + index * self.size
        if not self.low <= address <= self.high - count * self.size:
            raise IndexError(f"[{index}:{index + count}] is out of bounds for {self!r}")
        return address


@functools.lru_cache(maxsize=4096)
def _numbers(stored: Any, low: int, high: int) -> np.ndarray:
    return np.frombuffer(memoryview((ctypes.c_char * (high - low)).from_address(low)), stored)


def plain(pointer: Any) -> PlainPointer:
    """From whatever a kernel may use as a pointer: a table, or an array in a record, too."""
    if type(pointer) is PlainPointer:
        return pointer
    if isinstance(pointer, ctypes.Array):
        low = ctypes.addressof(pointer)
        return PlainPointer(pointer._type_, low, low, low + ctypes.sizeof(pointer))
    return pointer + 0


class PointerField:
    """Stands for a record's `Span`, and gives it the type that the annotation names."""

    def __init__(self, field: Any, stored: Any) -> None:
        self._field = field
        self._stored = stored

    def __get__(self, record: Any, _: type | None = None) -> Any:
        if record is None:
            return self._field
        span = self._field.__get__(record)
        return PlainPointer(self._stored, span.address, span.low, span.high)

    def __set__(self, record: Any, pointer: Any) -> None:
        source = pointer if isinstance(pointer, Span) else plain(pointer)
        self._field.__set__(record, Span(source.address, source.low, source.high))


class _Stack(threading.local):
    """Keeps a kernel's local memory until it returns, since records hold bare addresses."""

    def __init__(self) -> None:
        self.locals: list[Any] = []


STACK = _Stack()
