"""Clause 2: the codes that headers are written in, and the ranges of their fields."""

from .notation import require

NO_RANGE = (1 << 62) - 1  # 2.1: the most that a field with no range may hold


class BitReader:
    def __init__(self, data: bytes, name: str) -> None:
        self.data, self.name, self.position = data, name, 0

    def u(self, count: int) -> int:
        require(self.position + count <= 8 * len(self.data), f"the {self.name} ends early")
        value = 0
        for position in range(self.position, self.position + count):
            value = value << 1 | (self.data[position >> 3] >> (7 - (position & 7))) & 1
        self.position += count
        return value

    def ue(self) -> int:
        count = 0
        while not self.u(1):
            count += 1
            require(count < 64, f"the {self.name} has a value too large for any field")
        return (1 << count) - 1 + self.u(count)

    def se(self) -> int:
        k = self.ue()
        return (k + 1) // 2 if k & 1 else -k // 2


def ranged(name: str, value: int, low: int = 0, high: int = NO_RANGE) -> int:
    require(low <= value <= high, f"{name} is {value}, outside {low} to {high}")
    return value


def either(name: str, value: int, one: int, other: int) -> int:
    require(value in (one, other), f"{name} is {value}, neither {one} nor {other}")
    return value
