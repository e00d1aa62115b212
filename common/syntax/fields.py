"""Header fields. As with the arithmetic coder, one description serves writing and reading."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import bitstring

from ..errors import StreamError


class Field(NamedTuple):
    name: str
    code: str  # bitstring's: "u3", "ue" or "se"
    low: int
    high: int
    offset: int = 0  # the value sent is this much lower


class FieldCoder:
    """Reads from `data`, or writes when there is none."""

    def __init__(self, what: str, data: bytes | None = None) -> None:
        self._what = what
        self._written = bitstring.BitArray()
        self._reader = None if data is None else bitstring.Reader(bitstring.Bits.from_bytes(data))

    def code(self, field: Field, value: int = 0) -> int:
        if self._reader is None:
            self._written.append(bitstring.Bits.from_dtype(field.code, value - field.offset))
        else:
            try:
                read: Any = self._reader.read_value(field.code)
            except (ValueError, OverflowError):
                raise StreamError(f"the {self._what} ends before its {field.name}") from None
            value = read + field.offset
        if not field.low <= value <= field.high:
            limits = f"{field.low} to {field.high}"
            shown = value if abs(value) < 1 << 64 else "a huge number"
            raise StreamError(f"the {self._what}'s {field.name} is {shown}, outside {limits}")
        return value

    def flag(self, name: str, value: bool = False) -> bool:
        return bool(self.code(Field(name, "u1", 0, 1), int(value)))

    def table(self, fields: Sequence[Field], values: dict[str, int]) -> dict[str, int]:
        return {field.name: self.code(field, values.get(field.name, 0)) for field in fields}

    @property
    def size(self) -> int:
        """Bytes used so far, with the last one padded."""
        return -(-(len(self._written) if self._reader is None else self._reader.pos) // 8)

    def to_bytes(self) -> bytes:
        return (self._written + bitstring.Bits.from_zeros(-len(self._written) % 8)).to_bytes()
