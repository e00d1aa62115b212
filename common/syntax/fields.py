"""Header fields. As with the arithmetic coder, one description serves writing and reading.

The bits are one Python integer: through a library of bit strings, a frame's header took a tenth of
the time of decoding the frame.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..errors import StreamError


class Field(NamedTuple):
    name: str
    code: str  # "u3" for three bits; "ue" and "se" for Exp-Golomb, without and with a sign
    low: int
    high: int
    offset: int = 0  # the value sent is this much lower


class FieldCoder:
    """Reads from `data`, or writes when there is none."""

    def __init__(self, what: str, data: bytes | None = None) -> None:
        self._what, self._reading = what, data is not None
        self._bits = int.from_bytes(data or b"", "big")  # those written, or those not yet read
        self._count = self._total = 8 * len(data or b"")

    def code(self, field: Field, value: int = 0) -> int:
        name, code, low, high, offset = field
        if self._reading:
            value = self._read(name, code) + offset
        if not low <= value <= high:
            shown = value if abs(value) < 1 << 64 else "a huge number"
            raise StreamError(f"the {self._what}'s {name} is {shown}, outside {low} to {high}")
        if not self._reading:
            self._write(code, value - offset)
        return value

    def flag(self, name: str, value: bool = False) -> bool:
        if self._reading:
            return self._take(name, 1) == 1
        self._put(bool(value), 1)
        return bool(value)

    def table(self, fields: Sequence[Field], values: dict[str, int]) -> dict[str, int]:
        return {field.name: self.code(field, values.get(field.name, 0)) for field in fields}

    @property
    def size(self) -> int:
        """Bytes used so far, with the last one padded."""
        return -(-abs(self._count - self._total) // 8)

    def to_bytes(self) -> bytes:
        return (self._bits << -self._count % 8).to_bytes(self.size, "big")

    def _read(self, name: str, code: str) -> int:
        if code[1] != "e":
            return self._take(name, int(code[1:]))
        zeros = self._count - self._bits.bit_length()
        rank = self._take(name, 2 * zeros + 1)
        return rank - 1 if code == "ue" else (rank >> 1) * (-1 if rank & 1 else 1)

    def _write(self, code: str, value: int) -> None:
        if code[1] != "e":
            self._put(value, int(code[1:]))
            return
        rank = int(value + 1 if code == "ue" else 2 * abs(value) + (value <= 0))
        self._put(rank, 2 * rank.bit_length() - 1)

    def _take(self, name: str, length: int) -> int:
        if length > self._count:
            raise StreamError(f"the {self._what} ends before its {name}")
        self._count -= length
        value = self._bits >> self._count
        self._bits ^= value << self._count
        return value

    def _put(self, value: int, length: int) -> None:
        self._bits, self._count = self._bits << length | int(value), self._count + length
