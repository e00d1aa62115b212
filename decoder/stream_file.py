"""The bytes of a stream, from a file or a pipe, and its seek index."""

from __future__ import annotations

import os
import select
import stat
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, BinaryIO

from ..common.errors import InputError, StreamError
from ..common.stream import container
from ..common.stream.container import Damage, Index, KeyPoint, Packet, PacketType
from .faults import Mend
from .mending.parser import READ_SIZE, MendedStream, MendingParser
from .mending.sources import FileBytes, Window
from .mending.view import View

if TYPE_CHECKING:
    from .mending.margin import Margin

TAIL_SIZES = (1 << 12, 1 << 22)  # how far back the end packet is looked for, before a full scan


class NotSeekableError(InputError, TypeError):
    """Also a TypeError, which is how `list()` learns that an iterable has no length."""


class StreamFile:
    """Reads by offset, so that several passes can share one file. A pipe allows one pass.

    Damage is mended where parity can, and offsets are those of the mended stream.
    """

    def __init__(self, source: str | os.PathLike[str] | BinaryIO) -> None:
        self._owned = isinstance(source, str | os.PathLike)
        if isinstance(source, str | os.PathLike):
            self.name = os.fspath(source)
            try:
                self._file: BinaryIO = open(source, "rb")  # noqa: SIM115
            except OSError as error:
                raise InputError(f"cannot read {self.name}: {error.strerror}") from None
        elif hasattr(source, "read") and isinstance(source.read(0), bytes):
            self.name = str(getattr(source, "name", "the input"))
            self._file = source
        else:
            raise InputError(f"expected a path or a binary file, not {type(source).__name__}")
        says_seekable = hasattr(self._file, "seekable") and self._file.seekable()
        self.seekable = says_seekable and not _is_pipe(self._file)
        self.path = os.path.abspath(self.name) if self._owned and self.seekable else None
        self._bytes = FileBytes(self._file, self._file.tell()) if self.seekable else Window()
        self.stream = MendedStream(self._bytes)
        self._index: Index | None = None
        self._lock = threading.Lock()

    def after_fork(self) -> None:
        self._lock = threading.Lock()
        self.stream.view.after_fork()

    @property
    def mended(self) -> list[Mend]:
        """The damage that has been met so far and cost nothing, in stream order."""
        return list(self.stream.mends)

    @property
    def protection(self) -> float:
        """The percentage of parity that the stream was written with."""
        packets = self.packets(keep=True)
        while self.stream.protection is None and next(packets, None):
            pass
        return self.stream.protection or 0

    def margin(self, *, mended: bool = False) -> Margin:
        """Of the file as it is, or with the mends that have been made. It reads all of it."""
        from .mending.margin import measure_margin

        self._require_file()
        with self._naming_failures():
            return measure_margin(self.stream.view if mended else View(self._bytes))

    def read(self, offset: int, size: int = READ_SIZE) -> bytes:
        """Bytes of a file, mended wherever a pass has been. Fewer come only at the end."""
        with self._naming_failures():
            return self.stream.view.read(offset, size)

    def feed(self, parser: MendingParser, *, keep: bool = False) -> None:
        """Gives a pass more bytes. With `keep`, those of a pipe can be read again."""
        with self._naming_failures():
            if not parser.feed() and isinstance(self._bytes, Window):
                self._receive(self._bytes, parser, keep)

    def _receive(self, window: Window, parser: MendingParser, keep: bool) -> None:
        if parser.is_left_behind:
            raise NotSeekableError(f"{self.name} is a pipe, and can be read only once")
        if window.is_complete:
            return
        with self._lock:
            if not keep:
                parser.forget()
            data = getattr(self._file, "read1", self._file.read)(READ_SIZE) or b""
            window.push(data)
            window.is_complete = not data
            if keep:
                window.keep()

    def would_block(self) -> bool:
        """Whether a live source has nothing to give just now."""
        if self._bytes.is_complete:
            return False
        try:
            return not select.select([self._file], [], [], 0)[0]
        except (OSError, TypeError, ValueError):
            return True  # no way to tell: read only when there is nothing else to do

    def size(self) -> int:
        return self.stream.view.size()

    def packets(self, offset: int = 0, *, keep: bool = False) -> Iterator[Packet | Damage]:
        parser = MendingParser(self.stream, offset)
        while not parser.finished:
            self.feed(parser, keep=keep)
            yield from iter(parser.pull, None)

    def index(self) -> Index:
        """The stream's own index if it is sound or can be mended, else one from the packets."""
        self._require_file()
        self._index = self._index or self._stored_index() or self._mended_index()
        return self._index

    def close(self) -> None:
        self.stream.view.close()
        if self._owned:
            self._file.close()

    def _require_file(self) -> None:
        if not self.seekable:
            raise NotSeekableError(f"{self.name} is a pipe, so it has no length and cannot seek")

    @contextmanager
    def _naming_failures(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"cannot read {self.name}: {error.strerror or error}") from None

    def _mended_index(self) -> Index:
        scanned = self._scan()
        if not self.protection:
            return scanned
        if stored := self._stored_index():
            return stored
        size = self.size()
        self.stream.restore_packets()
        return scanned if self.size() == size else self._stored_index() or self._scan()

    def _stored_index(self) -> Index | None:
        size = self.size()
        marker = bytes([container.SYNC, PacketType.END])
        for tail_size in TAIL_SIZES:
            base = max(size - tail_size, 0)
            tail = self.read(base, tail_size)
            start = len(tail)
            for _ in range(tail_size >> 10):  # far more false markers than chance gives
                if (start := tail.rfind(marker, 0, start)) < 0:
                    break
                try:
                    packet = container.read_packet(tail, start, base + start)
                    if packet and packet.offset + packet.size == size:
                        index = container.unpack_end(packet)
                        return index if index.end == packet.offset else None
                except StreamError:
                    continue
        return None

    def _scan(self) -> Index:
        frames = 0
        keys = []
        for packet in self.packets():
            if isinstance(packet, Damage):
                continue
            if packet.type != PacketType.END and not container.is_frame(packet):
                continue
            try:
                if packet.type == PacketType.END:
                    frames = max(frames, container.unpack_end(packet).frames)
                    break
                coded = container.unpack_frame(packet)
            except StreamError:
                continue  # reported by the pass that decodes this stretch
            if coded.key and coded.number >= max(frames, 1):
                keys.append(KeyPoint(coded.number, packet.offset))
            frames = max(frames, coded.number + 1)
        return Index(frames, tuple(keys), self.size())


def _is_pipe(file: BinaryIO) -> bool:
    """On Windows, `seekable()` is true of pipes too."""
    try:
        return stat.S_ISFIFO(os.fstat(file.fileno()).st_mode)
    except (OSError, AttributeError):  # it has no descriptor
        return False
