from ..jit.language import I16, Ptr, Record, kernel, local
from ..jit.vectors import load


class Place(Record):
    x: I16
    seen: bool


@kernel
def chat(row: Ptr[I16], count: int) -> int:
    place = local(Place)
    place.x, place.seen = count, True
    print("count {is}", count, count / 4, count > 2)
    print(f"{count=} {count * 3:04x}", place, sep=" | ", end=".\n")
    print(load(row, 4) - 1, load(row, 4) > 1)
    assert count < 10, "too many"
    return count
