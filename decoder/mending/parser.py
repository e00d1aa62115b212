"""Packets from a stream's bytes, with its damage mended wherever its parity can."""

from __future__ import annotations

import errno
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from ...common.errors import StreamError
from ...common.parity.protection import (
    LEAST_PROTECTION,
    MOST_PROTECTION,
    PROTECTION,
    STEPS,
    largest_group,
)
from ...common.stream.container import Damage, Packet, PacketParser, PacketType, read_packet
from ...common.stream.scanner import SIGNATURE_SIZE
from ...common.stream.varints import Cursor
from ..faults import Mend
from .sources import FileBytes, Source, Window
from .view import View

if TYPE_CHECKING:
    from .mender import Mender

READ_SIZE = 1 << 18
_LONGEST_PROTECTION_PACKET = 32  # bytes
_LONGEST_DAMAGE = 1 << 24  # bytes of a pipe; no parity mends more


class MendedStream:
    """What all passes over one stream share. Nothing is spent on parity until damage is met."""

    def __init__(self, source: Source) -> None:
        self.view = View(source)
        self.protection: float | None = None  # percent, once a sequence packet has been passed
        self.mends: list[Mend] = []  # in stream order
        self.on_mend: Callable[[Mend], None] = lambda mend: None  # hears of the first
        self._mender: Mender | None = None

    @property
    def history(self) -> int:
        """How many bytes before some damage its mending may need."""
        if self.protection == 0:
            return 0
        group = largest_group(self.protection or LEAST_PROTECTION)
        return round(group * (1 + 2 * (self.protection or 2 * LEAST_PROTECTION) / 100))

    def mend(self, damage: range) -> Iterator[None]:
        """Yields whenever it must wait for a pipe."""
        if self.protection != 0:
            from .search import UnprotectedError

            try:
                yield from self._in_turn(self._made_mender().mend(damage, self.protection is None))
            except UnprotectedError:
                self.protection = 0

    def restore_packets(self) -> None:
        """For a file whose end packet shows that bytes are missing."""
        for _ in self._in_turn(self._made_mender().restore_packets()):
            pass

    def _made_mender(self) -> Mender:
        from .mender import Mender

        with self.view.lock:
            self._mender = self._mender or Mender(self.view, self.mends)
            return self._mender

    def _in_turn(self, steps: Iterator[None]) -> Iterator[None]:
        """Passes on several threads may meet the same damage."""
        had_mends = bool(self.mends)
        while True:
            with self.view.lock:
                if next(steps, True):
                    break
            yield
        if self.mends and not had_mends:
            self.on_mend(self.mends[0])


class MendingParser(PacketParser):
    """One pass of packets from an offset. It reads the stream by itself, as far as that has come.

    At damage it has the view mended, and then reads again from the end of the last good packet.
    """

    def __init__(self, stream: MendedStream, offset: int = 0) -> None:
        self._stream = stream
        self._view = stream.view
        self._resume = offset  # where the last packet or damage that was given out ends
        self._last_type: int | None = None
        self._ended = False
        self._mending: Iterator[None] | None = None
        self._trouble: Damage | StreamError | None = None  # that is being mended
        self._start()

    def feed(self) -> bool:
        """Takes the next bytes, or notes that the stream is over. False: there are none yet."""
        source = self._view.source
        size = READ_SIZE
        if isinstance(source, Window):
            size = source.held_from(self._fed - self._view.growth, size)
        if self._mending or self.finished or not size:
            return False
        if data := self._view.read(self._fed, size):
            self.push(data)
            self._fed += len(data)
        elif source.is_complete:
            self.finish()
        return bool(data) or source.is_complete

    @property
    def is_left_behind(self) -> bool:
        """Whether its next bytes are those of a pipe that another pass has used up."""
        source = self._view.source
        return isinstance(source, Window) and not source.held_from(self._fed - self._view.growth, 1)

    def forget(self) -> None:
        """Lets a pipe's window go of what this pass no longer needs."""
        if isinstance(self._view.source, Window):
            needed = max(self._resume, self.offset - _LONGEST_DAMAGE) - self._stream.history
            self._view.source.forget(needed - self._view.growth)

    def bytes_of(self, damage: Damage) -> bytes:
        """Of the latest damage, unless it is too long for a pipe to have kept."""
        return (
            self._view.read(damage.offset, damage.size) if damage.size <= _LONGEST_DAMAGE else b""
        )

    def pull(self) -> Packet | Damage | None:
        """The next packet of a known type, or damage past mending. None: it must be fed."""
        while True:
            if self._mending:
                if not next(self._mending, True):
                    return None
                self._mending = None
                if self._view.changes == self._changes:
                    return self._give_up()
                self._start()
            try:
                item = super().pull()
            except StreamError as error:
                self._mend(error, range(self._resume, self.offset + SIGNATURE_SIZE))
                continue
            if item is not None and self._stream.protection is None:
                self._note_protection(item)
            if isinstance(item, Packet):
                self._resume = item.offset + item.size
                self._last_type = item.type
                self._ended = self._ended or item.type == PacketType.END
                return item
            if item is not None:
                self._mend(item, range(item.offset, item.offset + item.size))
            elif self.finished and not self._ended:
                self._mend(None, range(self._resume, self.offset + 1))
            elif isinstance(self._view.source, FileBytes) or not self.feed():
                return None

    def _start(self) -> None:
        self._changes = self._view.changes
        super().__init__(self._resume)
        self._fed = self._resume

    def _mend(self, trouble: Damage | StreamError | None, stretch: range) -> None:
        """No trouble stands for a stream that is cut."""
        self._trouble = trouble
        is_worth_trying = not self._ended and self._view.changes == self._changes
        self._mending = self._stream.mend(stretch) if is_worth_trying else iter(())

    def _give_up(self) -> Damage | None:
        trouble = self._trouble
        if isinstance(trouble, StreamError):
            raise trouble
        if trouble is None:
            self._ended = True
            return None
        self._resume = trouble.offset + trouble.size
        self._last_type = None
        source = self._view.source
        position = trouble.offset - self._view.growth
        if isinstance(source, FileBytes) and source.is_unreadable(position, trouble.size):
            return trouble._replace(reason=f"the disk fails to read: {os.strerror(errno.EIO)}")
        return trouble

    def _note_protection(self, item: Packet | Damage) -> None:
        """Parity, "Protection packet". The scanner has skipped it, if there is one."""
        if self._last_type not in (PacketType.SEQUENCE, PacketType.SPARE_SEQUENCE):
            return
        if isinstance(item, Packet):
            self._stream.protection = 0
        if item.offset > self._resume:
            following = self._view.read(self._resume, _LONGEST_PROTECTION_PACKET)
            with suppress(StreamError):
                packet = read_packet(following, 0, 0)
                if packet and packet.type == PROTECTION:
                    percent = Cursor(packet.payload, "the protection").number() / STEPS
                    self._stream.protection = min(max(percent, LEAST_PROTECTION), MOST_PROTECTION)
