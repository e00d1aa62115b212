"""Clause 2: the codes that headers are written in."""

from typing import cast

from bitstring import Bits, Reader, ReadError

from ..basics.notation import InvalidStream, require


class HeaderCodes:
    """2: `u`, `ue` and `se`, read by a library that owes nothing to the codec's bit reader."""

    def __init__(self, data: bytes, name: str) -> None:
        self.reader = Reader(Bits.from_bytes(data))
        self.name = name  # of the header, for complaints

    def u(self, count: int) -> int:
        """2"""
        return self.read(f"u{count}")

    def ue(self) -> int:
        """2"""
        return self.read("ue")

    def se(self) -> int:
        """2"""
        return self.read("se")

    def read(self, code: str) -> int:
        try:
            value = cast(int, self.reader.read_value(code))
        except ReadError:
            raise InvalidStream(f"the {self.name} ends early") from None
        # A code may be of any length, and a complaint could not print thousands of digits.
        require(value.bit_length() <= 64, f"the {self.name} has a value too large for any field")
        return value

    def bytes_read(self) -> int:
        """2.3: the rest of the last byte is ignored."""
        return (self.reader.pos + 7) >> 3
