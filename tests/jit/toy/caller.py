from ..jit.language import I16, Ptr, kernel, local_array
from ..jit.vectors import load, splat, store, total
from .callee import doubled


@kernel
def answer(value: int) -> int:
    return doubled(value)


@kernel
def touch(numbers: Ptr[I16], at: int, way: int) -> int:
    if way == 0:
        return numbers[at]
    if way == 1:
        numbers[at] = 1
    elif way == 2:
        return total(load(numbers + at, 8))
    elif way == 3:
        store(numbers + at, splat(1, 8))
    else:
        local_array(I16, 16)[at] = 1
    return 0
