"""Parity for streams that are far smaller than a real group."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from unittest.mock import patch

from ...common.parity import protection
from ...common.stream import container
from ...common.stream.container import Packet


def groups_of(size: int) -> AbstractContextManager[int]:
    """A writer that is made meanwhile, for 2% or more, ends a group after so many bytes."""
    return patch.object(protection, "_GROUP_SIZE", size)


def every_packet(stream: bytes) -> Iterator[Packet]:
    """Of an undamaged stream, with those of parity, which a parser skips."""
    offset = len(container.signature(1))
    while offset < len(stream) and (packet := container.read_packet(stream, offset, offset)):
        yield packet
        offset += packet.size
