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
from .modes import CHECKED, INTERPRETED
from .pages import CACHE_LINE, dense_zeros, from_cache_line, sparse_zeros
from .pointers import STACK, PlainPointer, PointerField, Span, plain

_NUMBERS, _NUMPY_NUMBERS = (int, float), (np.integer, np.bool_)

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


def _element_of(pointer_annotation: Any) -> Any:
    return storage(typing.get_args(pointer_annotation)[0])


if TYPE_CHECKING:

    class Record:
        def __init__(self, **fields: Any) -> None: ...

else:

    class _RecordType(type(ctypes.Structure)):
        def __init__(cls, *arguments: Any) -> None:
            super().__init__(*arguments)
            if fields := inspect.get_annotations(cls):
                cls._fields_ = [(name, storage(kind)) for name, kind in fields.items()]
            for name, kind in fields.items() if INTERPRETED else ():
                if storage(kind) is Span:
                    setattr(cls, name, PointerField(getattr(cls, name), _element_of(kind)))
                elif issubclass(storage(kind), ctypes.Array):
                    storage(kind).__add__ = lambda array, count: plain(array) + count

    class Record(ctypes.Structure, metaclass=_RecordType):
        """State shared between Python and kernels, which see it by reference."""

        def __repr__(self) -> str:
            fields = (f"{name}={_brief(getattr(self, name))}" for name, _ in self._fields_)
            return f"{type(self).__name__}({', '.join(fields)})"


def _brief(field: Any) -> str:
    if isinstance(field, Span | PlainPointer):
        return f"Ptr({field.address:#x})"
    if isinstance(field, ctypes.Array):
        shown = 2 if issubclass(field._type_, Record) else 8
        return f"[{', '.join(map(_brief, field[:shown]))}{', ...' * (len(field) > shown)}]"
    return repr(field)


class Arena(Record):
    """Memory that a host lends to kernels, which `allocate` hands out and never takes back."""

    memory: Ptr[U8]  # starts on a cache line
    size: int
    used: int  # may pass `size`, and then says how much would have been enough


def pointer(target: Any, offset: int = 0) -> Ptr[Any]:
    """Point `offset` elements into an array, at a record, or at bytes that are only read."""
    if isinstance(target, bytes):
        low = ctypes.c_void_p.from_buffer(ctypes.c_char_p(target)).value or 0
        size = len(target)
    elif isinstance(target, np.ndarray):
        low = target.ctypes.data
        size = target.nbytes if target.flags.c_contiguous else _extent(target)
        offset *= target.itemsize
    else:
        low = ctypes.addressof(target)
        size = ctypes.sizeof(target)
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


def new_arena(size: int, is_sparse: bool = False) -> tuple[Arena, np.ndarray]:
    """An arena of zeros, and its bytes, which must be kept for as long as they are pointed to."""
    memory = sparse_zeros(size) if is_sparse else dense_zeros(size)
    return Arena(memory=pointer(memory), size=size), memory


def aligned_array(record: type[Record], count: int) -> np.ndarray:
    """Uninitialised records that start on a cache line."""
    size = dtype_of(record).itemsize * count
    return from_cache_line(np.empty(CACHE_LINE + size, np.uint8)).view(dtype_of(record))


class Table:
    """Constant numbers, which kernels index like a pointer. Built only when first needed."""

    def __init__(
        self, element: Any, values: Callable[[], Any] | Sequence[Any] | np.ndarray
    ) -> None:
        self.element = element
        self._values = values

    @functools.cached_property
    def array(self) -> np.ndarray:
        values = self._values() if callable(self._values) else self._values
        return np.ascontiguousarray(values, storage(self.element))

    def __getitem__(self, index: int) -> int:
        return self._start[index]

    def __add__(self, count: int) -> Ptr[int]:
        return cast(Ptr[int], self._start + count)

    @functools.cached_property
    def _start(self) -> PlainPointer:
        low = self.array.ctypes.data
        return PlainPointer(storage(self.element), low, low, low + self.array.nbytes)


def _words(arguments: Sequence[Any]) -> list[Any]:
    """Arguments as machine code takes them. This runs under the GIL, so usual kinds come first."""
    words = []
    for value in arguments:
        if isinstance(value, _NUMBERS):
            words.append(value)
        elif isinstance(value, Record):
            address = ctypes.addressof(cast(Any, value))
            words.append(address)
            if CHECKED:
                words += [address, address + ctypes.sizeof(cast(Any, value))]
        elif isinstance(value, _NUMPY_NUMBERS):
            words.append(int(value))
        else:
            span = value if isinstance(value, Span) else cast(Span, pointer(value))
            words += [span.address, span.low, span.high] if CHECKED else [span.address]
    return words


class Kernel:
    """A function for numba to compile. Exported ones can also be called from Python."""

    def __init__(self, function: Callable[..., Any], *, exported: bool) -> None:
        self.function = function
        self.exported = exported
        self.symbol = f"{function.__module__}.{function.__name__}"
        self.__doc__ = function.__doc__
        self._native: Callable[..., Any] | None = None

    @functools.cached_property
    def annotations(self) -> tuple[list[Any], Any]:
        """Those of the parameters, and that of the result."""
        hints = inspect.get_annotations(self.function, eval_str=True)
        return [kind for name, kind in hints.items() if name != "return"], hints["return"]

    def __call__(self, *arguments: Any) -> Any:
        return (self._native or self._link())(*_words(arguments))

    def _link(self) -> Callable[..., Any]:
        if not self.exported:
            raise TypeError(f"{self.symbol} is inline: only kernels can call it")
        address = loader.address(self.function.__module__, self.symbol)
        parameters, result = self.annotations
        arguments = []
        for kind in parameters:
            if kind in (int, bool, float):
                arguments.append(storage(kind))
            else:
                arguments += [ctypes.c_int64] * (3 if CHECKED else 1)
        prototype = ctypes.CFUNCTYPE(result and storage(result), *arguments)  # releases the GIL
        self._native = prototype(address)
        return self._native


class InterpretedKernel(Kernel):
    """Runs the function itself, on arguments of the types that compiled code would see."""

    def __call__(self, *arguments: Any) -> Any:
        depth = len(STACK.locals)
        result = self.function(*list(map(_as_declared, self.annotations[0], arguments)))
        del STACK.locals[depth:]
        return result


def _as_declared(kind: Any, value: Any) -> Any:
    if kind in (int, bool, float):
        return kind(value)
    if typing.get_origin(kind) is Ptr and isinstance(value, Span):
        return PlainPointer(_element_of(kind), value.address, value.low, value.high)
    return kind.from_address(value.address) if isinstance(value, Span) else value


def kernel(function: Function) -> Function:
    """Compile once, for the annotated types, and call by symbol from kernels and Python."""
    return cast(Function, (InterpretedKernel if INTERPRETED else Kernel)(function, exported=True))


def inline(function: Function) -> Function:
    """Compile into each caller. It may take and return vectors, and take `Const` values."""
    return function if INTERPRETED else cast(Function, Kernel(function, exported=False))


# The bodies below run only when kernels are interpreted; `scalar_rules` has their machine code.


def local(record: type[T]) -> T:
    """An uninitialised record on the calling kernel's stack."""
    STACK.locals.append(record())
    return STACK.locals[-1]


def local_array(element: Any, count: Const) -> Ptr[Any]:
    """An uninitialised array on the calling kernel's stack."""
    return cast(Ptr[Any], plain(local(storage(element) * count)))


def allocate(arena: Arena, element: Any, count: int) -> Ptr[Any]:
    """An uninitialised array on a new cache line. It must not be touched if the arena is short."""
    stored = storage(element)
    start = arena.used
    size = count * ctypes.sizeof(stored)
    arena.used += (size + CACHE_LINE - 1) & -CACHE_LINE
    memory = plain(arena.memory)
    low = memory.address + start
    return cast(Ptr[Any], PlainPointer(stored, low, low, min(low + size, memory.high)))


def move_bytes(target: Ptr[Any], source: Ptr[Any], size: int) -> None:
    """As C's `memmove`: the two may overlap, and point to any kind of number."""
    ctypes.memmove(plain(target).reach(size), plain(source).reach(size), size)


def integers_of(record: Record) -> Ptr[int]:
    """A record whose fields are all `int`, as an array of them."""
    whole = cast(Span, pointer(record))
    return cast(Ptr[int], PlainPointer(storage(int), whole.address, whole.low, whole.high))


def assign(target: T, source: T) -> None:
    """Copy one record over another."""
    _bytes_of(target)[:] = _bytes_of(source)


def clear(record: Record) -> None:
    """Set every byte of a record to zero."""
    _bytes_of(record)[:] = bytes(len(_bytes_of(record)))


def same(left: T, right: T) -> bool:
    """Whether two records hold the same bytes. Their type must have no padding."""
    return _bytes_of(left) == _bytes_of(right)


def _bytes_of(record: Any) -> memoryview:
    return memoryview((ctypes.c_char * ctypes.sizeof(record)).from_buffer(record)).cast("B")


def bit_length(value: int) -> int:
    """As `int.bit_length`, for values from 0 up."""
    return int(value).bit_length()


@inline
def clamp(value: int, low: int, high: int) -> int:
    return min(max(value, low), high)
