"""What only the kernels of a standalone build can do: take memory from the system.

The bodies never run, since Python lends memory to its kernels. `heap_rules` has the machine code.
"""

from typing import Any, TypeVar

from ..language import U8, Ptr

T = TypeVar("T")


def take_memory(size: int) -> Ptr[U8]:
    """Uninitialised bytes, as from C's `malloc`. Their address is 0 if there are none to be had."""
    raise NotImplementedError


def free_memory(memory: Ptr[U8]) -> None:
    """As C's `free`. WebAssembly gives memory back only with the whole instance."""
    raise NotImplementedError


def address_of(pointer: Any) -> int:
    raise NotImplementedError


def as_record(record: type[T], memory: Ptr[U8]) -> T:
    """The record that lies at these bytes."""
    raise NotImplementedError
