"""The files here are copied into a package beside the kernel layer, and compiled there."""

from ..jit.language import inline


@inline
def doubled(value: int) -> int:
    return 2 * value
