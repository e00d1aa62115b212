"""The least that a host of the decoder's core does: lend it memory, push bytes and pull events."""

import ctypes
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..common.output.arrays import Planes
from ..decoder.core.driver import Event, finish, lend, open_driver, pull, push
from ..decoder.core.state import Driver
from ..jit.language import new_arena, pointer

_JUNK = np.random.default_rng(0).integers(0, 256, 1 << 20, np.uint8)


class BareHost:
    """Between two events, no Python runs. The memory that it lends is full of junk."""

    def __init__(self, **options: int) -> None:
        """`options` are fields of the driver's `Options`."""
        self.driver = Driver()
        self._loans: list[np.ndarray] = []
        open_driver(self.driver)
        for name, value in options.items():
            setattr(self.driver.options, name, value)

    def events(self, stream: bytes, piece: int = 1 << 16) -> Iterator[Event]:
        """Up to the end or a refusal. The bytes go in so many at a time."""
        at = 0
        driver: Any = pointer(self.driver)  # or each call would make one
        while True:
            event = Event(pull(driver))
            if event == Event.NEEDS_MEMORY:
                self._lend(self.driver.wanted)
            elif event == Event.NEEDS_BYTES and at < len(stream):
                at += push(driver, pointer(stream, at), min(piece, len(stream) - at))
            elif event == Event.NEEDS_BYTES:
                finish(self.driver)
            else:
                yield event
            if event in (Event.END, Event.REFUSED):
                return

    def _lend(self, size: int) -> None:
        _, memory = new_arena(size)
        for start in range(0, size, _JUNK.size):
            part = memory[start : start + _JUNK.size]
            part[:] = _JUNK[: part.size]
        self._loans.append(memory)
        lend(self.driver, pointer(memory), size)

    def planes(self) -> Planes:
        """A copy of the picture of the last event."""
        output = self.driver.output
        planes = []
        for index in range(self.driver.sequence.tools.plane_count):
            plane = output.planes[index]
            data = _read(plane.samples, plane.rows * plane.columns * output.sample_size)
            samples = np.frombuffer(data, f"u{output.sample_size}")
            planes.append(samples.reshape(plane.rows, plane.columns))
        return tuple(planes)

    def payload(self) -> bytes:
        """Of the packet of the last event."""
        return _read(self.driver.packet.payload, self.driver.packet.length)


def _read(start: Any, size: int) -> bytes:
    return ctypes.string_at(start.address, size)
