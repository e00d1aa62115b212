"""Room for the bits of one header."""

import numpy as np

from ...jit.language import pointer
from ..headers.bits import BitCoder

MAX_HEADER_BYTES = 1024  # the ranges of their fields keep all headers within this


class HeaderWriter:
    def __init__(self) -> None:
        self._data = np.zeros(MAX_HEADER_BYTES, np.uint8)
        self.coder = BitCoder(writing=True, data=pointer(self._data), size=self._data.size)

    def to_bytes(self) -> bytes:
        """The last one is padded with zeros."""
        return self._data[: -(-self.coder.position // 8)].tobytes()
