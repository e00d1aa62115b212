"""What kernel code is made of: the decorators, pointers, records and constant tables.

Kernels are ordinary typed Python, compiled by numba. Every integer is 64 bits wide while it is
in a variable; `I16` and its kin say only how it is stored. Nothing here imports numba.
"""

import ctypes
import functools
import inspect
import typing
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Generic, TypeVar, cast

import numpy as np

from . import loader

CACHE_LINE = 64  # bytes; a vector that straddles two takes twice as long to load

T = TypeVar("T")
Function = TypeVar("Function", bound=Callable[..., Any])

I8 = Annotated[int, ctypes.c_int8]
U8 = Annotated[int, ctypes.c_uint8]
I16 = Annotated[int, ctypes.c_int16]
U16 = Annotated[int, ctypes.c_uint16]
I32 = Annotated[int, ctypes.c_int32]
I64 = Annotated[int, ctypes.c_int64]
Const = Annotated[int, "known at compile time"]  # an inline function is built once per value


class Ptr(Generic[T]):
    """A pointer to numbers or records. `Annotated[Ptr[T], n]` in a record is an array of n."""

    def __getitem__(self, index: int) -> T: ...
    def __setitem__(self, index: int, value: T) -> None: ...
    def __add__(self, count: int) -> "Ptr[T]": ...
    def __sub__(self, count: int) -> "Ptr[T]": ...


class Span(ctypes.Structure):
    """A pointer as records store it. Only the checked build reads the bounds."""

    _fields_ = [(name, ctypes.c_int64) for name in ("address", "low", "high")]


def storage(annotation: Any) -> Any:
    """The ctypes type that holds a record field or an array element."""
    if typing.get_origin(annotation) is Annotated:
        inner, detail = typing.get_args(annotation)
        return storage(typing.get_args(inner)[0]) * detail if isinstance(detail, int) else detail
    if typing.get_origin(annotation) is Ptr:
        return Span
    return {int: ctypes.c_int64, bool: ctypes.c_bool, float: ctypes.c_double}.get(
        annotation, annotation
    )


if TYPE_CHECKING:

    class Record:
        def __init__(self, **fields: Any) -> None: ...

else:

    class _RecordType(type(ctypes.Structure)):
        def __init__(cls, *arguments: Any) -> None:
            super().__init__(*arguments)
            if fields := inspect.get_annotations(cls):
                cls._fields_ = [(name, storage(kind)) for name, kind in fields.items()]

    class Record(ctypes.Structure, metaclass=_RecordType):
        """State shared between Python and kernels, which see it by reference."""


def pointer(target: Any, offset: int = 0) -> Ptr[Any]:
    """Point `offset` elements into an array, or at a record."""
    if isinstance(target, np.ndarray):
        low = target.ctypes.data
        size = target.nbytes if target.flags.c_contiguous else _extent(target)
        offset *= target.itemsize
    else:
        low, size = ctypes.addressof(target), ctypes.sizeof(target)
    span: Any = Span(low + offset, low, low + size)
    span.target = target  # lives through a call; whoever stores the pointer must hold the target
    return span


def _extent(array: np.ndarray) -> int:
    steps = zip(array.shape, array.strides, strict=True)
    return array.itemsize + sum((count - 1) * stride for count, stride in steps)


def view(array_field: Any) -> np.ndarray:
    """A record's array of numbers, as a numpy array on the same memory."""
    return np.frombuffer(array_field, array_field._type_)


def array_of(record: type[T], values: Sequence[T], count: int | None = None) -> Any:
    """Copies of records, side by side, and then zeros up to `count`."""
    return (cast(Any, record) * (count or len(values)))(*values)


@functools.cache
def dtype_of(record: type[Record]) -> np.dtype:
    """The numpy type for arrays of a record."""
    return np.dtype(cast(Any, record))


def aligned_array(record: type[Record], count: int) -> np.ndarray:
    """Uninitialised records that start on a cache line."""
    size = dtype_of(record).itemsize * count
    room = np.empty(size + CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % CACHE_LINE :][:size].view(dtype_of(record))


class Table:
    """Constant numbers, which kernels index like a pointer. Built only when first needed."""

    def __init__(
        self, element: Any, values: Callable[[], Any] | Sequence[Any] | np.ndarray
    ) -> None:
        self.element, self._values = element, values

    @functools.cached_property
    def array(self) -> np.ndarray:
        values = self._values() if callable(self._values) else self._values
        return np.ascontiguousarray(values, storage(self.element))

    if TYPE_CHECKING:

        def __getitem__(self, index: int) -> int: ...
        def __add__(self, count: int) -> Ptr[int]: ...


class Kernel:
    """A function for numba to compile. Exported ones can also be called from Python."""

    def __init__(self, function: Callable[..., Any], *, exported: bool) -> None:
        self.function, self.exported = function, exported
        self.symbol = f"{function.__module__}.{function.__name__}"
        self.__doc__ = function.__doc__

    @functools.cached_property
    def annotations(self) -> tuple[list[Any], Any]:
        """Those of the parameters, and that of the result."""
        hints = inspect.get_annotations(self.function)
        return [kind for name, kind in hints.items() if name != "return"], hints["return"]

    @functools.cached_property
    def _native(self) -> Callable[..., Any]:
        if not self.exported:
            raise TypeError(f"{self.symbol} is inline: only kernels can call it")
        parameters, result = self.annotations
        arguments = []
        for kind in parameters:
            words = 3 if loader.CHECKED and kind not in (int, bool) else 1
            arguments += [ctypes.c_double] if kind is float else [ctypes.c_int64] * words
        prototype = ctypes.CFUNCTYPE(result and storage(result), *arguments)  # releases the GIL
        return prototype(loader.address(self.function.__module__, self.symbol))

    def __call__(self, *arguments: Any) -> Any:
        words = []
        for value in arguments:
            if isinstance(value, int | float | np.integer | np.bool_):
                words.append(value if isinstance(value, float) else int(value))
                continue
            span = value if isinstance(value, Span) else cast(Span, pointer(value))
            words += [span.address, span.low, span.high] if loader.CHECKED else [span.address]
        return self._native(*words)


def kernel(function: Function) -> Function:
    """Compile once, for the annotated types, and call by symbol from kernels and Python."""
    return cast(Function, Kernel(function, exported=True))


def inline(function: Function) -> Function:
    """Compile into each caller. It may take and return vectors, and take `Const` values."""
    return cast(Function, Kernel(function, exported=False))


def local(record: type[T]) -> T:
    """An uninitialised record on the calling kernel's stack."""
    ...


def local_array(element: Any, count: Const) -> Ptr[Any]:
    """An uninitialised array on the calling kernel's stack."""
    ...


def assign(target: T, source: T) -> None:
    """Copy one record over another."""


def clear(record: Record) -> None:
    """Set every byte of a record to zero."""


def same(left: T, right: T) -> bool:
    """Whether two records hold the same bytes. Their type must have no padding."""
    ...


def bit_length(value: int) -> int:
    """As `int.bit_length`, for values from 0 up."""
    ...


@inline
def clamp(value: int, low: int, high: int) -> int:
    return min(max(value, low), high)
