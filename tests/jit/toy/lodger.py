from ..jit.language import I16, U8, Arena, allocate, kernel, move_bytes


@kernel
def move_in(arena: Arena, count: int, moved: int) -> int:
    """Two arrays, of which the second gets `moved` bytes of the first."""
    first = allocate(arena, U8, 100)
    second = allocate(arena, I16, count)
    if moved == 0:
        return 0
    for at in range(100):
        first[at] = at
    move_bytes(first + 1, first, 99)
    move_bytes(second, first, moved)
    return second[1]
