"""A pass over a stream's packets, which may copy long runs of them at once."""

from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass

import numpy as np

from ....common.errors import StreamError
from ....common.stream import container
from ....common.stream.container import OPTIONAL, Packet, PacketType
from ....common.times import SECOND
from ....common.writer import StreamWriter
from ....jit.language import array_of, pointer
from .original import Original
from .restamping import Copy, Stamps, TrackStamp, restamp

_BLOCK = 1 << 21  # bytes that are read at once
_KNOWN = frozenset(PacketType)


class Pass:
    """From the key frame at or before a frame, to the stream's end."""

    def __init__(self, original: Original, first: int) -> None:
        self.original = original
        self.frames_copied = 0  # by shortcuts, so that the iteration never gave them
        self._offset = original.offset_of(first)
        self._block = b""
        self._block_offset = 0
        self._target = np.empty(_BLOCK, np.uint8)

    def __iter__(self) -> Iterator[Packet]:
        while packet := self._plain_packet() or next(self.original.packets(self._offset), None):
            self._offset = packet.offset + packet.size
            yield packet
            if packet.type == PacketType.END:
                return

    def copy_run(self, stamps: Stamps) -> tuple[bytes, int]:
        """The new packets, and how many frames they have."""
        start = self._place_in_block()
        done = Copy(target=pointer(self._target), capacity=self._target.size)
        restamp(done, stamps, pointer(self._block, start), len(self._block) - start)
        self._offset += done.read
        self.frames_copied += done.frames
        return self._target[: done.written].tobytes(), done.frames

    def _plain_packet(self) -> Packet | None:
        """None for one that is long, odd or damaged, which the decoder's own parser must see."""
        with suppress(StreamError):
            start = self._place_in_block()
            packet = container.read_packet(self._block, start, self._offset)
            if packet and (packet.type in _KNOWN or packet.type & OPTIONAL):
                return packet
        self._block = b""  # mending may change these bytes
        return None

    def _place_in_block(self) -> int:
        start = self._offset - self._block_offset
        if not self._block or start > _BLOCK // 2:
            self._block = self.original.reader.tracks.file.read(self._offset, _BLOCK)
            self._block_offset = self._offset
        return self._offset - self._block_offset


@dataclass(frozen=True)
class Shortcut:
    """An offer, just after a frame, to copy as much as possible straight into the new stream.

    If it is not taken before the next item is asked for, the same packets come as items.
    """

    source: Pass
    stamps: Stamps  # but for their tracks and notes, and `stop_timestamp`
    track_ids: dict[int, int]  # the new by the old
    until: int | None = None  # it stops before the first frame of this old time or later
    notes: bytes | None = None  # for every frame; it then stops at one that has its own

    def take(self, writer: StreamWriter) -> None:
        if writer.has_waiting:
            return
        serials = {new: writer.serials[new] for new in self.track_ids.values()}
        tracks = array_of(
            TrackStamp,
            [
                TrackStamp(old_id=old, new_id=new, serial=serials[new], next_serial=serials[new])
                for old, new in self.track_ids.items()
            ],
        )
        stamps = copy(self.stamps)
        stamps.tracks = pointer(tracks)
        stamps.track_count = len(self.track_ids)
        if self.notes is not None:
            stamps.sets_notes = True
            stamps.notes = pointer(self.notes)
            stamps.notes_size = len(self.notes)
        if self.until is not None:
            stamps.stop_timestamp = self.until // (SECOND * self.source.original.format.tick)
        packets, frames = self.source.copy_run(stamps)
        if frames:
            writer.write_packed(packets, frames, {each.new_id: each.serial for each in tracks})
