"""Whole numbers of any size in few bytes: writing them, and reading those of optional packets."""

from ..errors import OutputError, StreamError
from .packets import MAX_VARINT_BYTES


def varints(*values: int) -> bytes:
    groups = bytearray()
    for value in values:
        if not 0 <= value < 1 << 7 * MAX_VARINT_BYTES:
            raise OutputError("a frame number or timestamp is outside the container's range")
        while value >= 0x80:
            groups.append(value & 0x7F | 0x80)
            value >>= 7
        groups.append(value)
    return bytes(groups)


def folded(value: int) -> int:
    """A signed number as an unsigned one: 0, −1, 1, −2, ... become 0, 1, 2, 3, ..."""
    return 2 * value if value >= 0 else -2 * value - 1


def read_varint(data: bytes | bytearray, position: int) -> tuple[int, int]:
    """The value and the position after it. IndexError means that the data ended first."""
    value = 0
    for group in range(MAX_VARINT_BYTES):
        byte = data[position + group]
        value |= (byte & 0x7F) << 7 * group
        if byte < 0x80:
            return value, position + group + 1
    raise StreamError("a number is longer than 63 bits")


class Cursor:
    """Reads a payload from front to back. `what` names it in errors."""

    def __init__(self, payload: bytes, what: str) -> None:
        self._payload, self._what, self._position = payload, what, 0

    @property
    def more(self) -> bool:
        return self._position < len(self._payload)

    def number(self, most: int = 1 << 63) -> int:
        try:
            value, self._position = read_varint(self._payload, self._position)
        except IndexError:
            raise StreamError(f"{self._what} is too short") from None
        if value > most:
            raise StreamError(f"{self._what} holds {value} where the limit is {most}")
        return value

    def signed(self, most: int = 1 << 62) -> int:
        value = self.number(2 * most)
        return -(value + 1 >> 1) if value & 1 else value >> 1

    def sized(self, most: int) -> bytes:
        """A length, and then that many bytes."""
        size = self.number(most)
        self._position += size
        if self._position > len(self._payload):
            raise StreamError(f"{self._what} is too short")
        return self._payload[self._position - size : self._position]

    def text(self, most: int) -> str:
        """What is not UTF-8 is replaced, so the result may take more than `most` bytes."""
        return self.sized(most).decode(errors="replace")

    def rest(self) -> bytes:
        return self._payload[self._position :]


def sized(data: bytes) -> bytes:
    return varints(len(data)) + data


def sized_text(text: str, most: int) -> bytes:
    """As many whole characters as fit in `most` bytes of UTF-8."""
    fitting = text.encode(errors="replace")[:most].decode(errors="ignore")
    return sized(fitting.encode())
