"""Writes a stream's packets in their order."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, BinaryIO

from ..times import micros
from ..tracks.contents import Attachment, Contents
from ..tracks.packets import Ending, TrackPacket
from ..tracks.takes import Take
from ..video import CodedFrame
from . import container
from .container import Index, KeyPoint, PacketType, pack

if TYPE_CHECKING:
    from ..syntax.headers import SequenceHeader


class Companions:
    """What goes with the pictures, for the writer to draw on. This class has nothing."""

    contents = Contents()
    attachments: Sequence[Attachment] = ()
    last_frame = 0  # as in `Ending`; read after `rest`

    def until(self, time: int) -> Iterable[TrackPacket]:
        """The pieces that are due before a frame with this time, earliest first."""
        return ()

    def rest(self) -> Iterable[TrackPacket]:
        """Those that are left after the last frame."""
        return ()


class StreamWriter:
    """Writes a stream front to back, so the file may be a pipe. It does not close the file."""

    def __init__(
        self, file: BinaryIO, sequence_header: SequenceHeader, companions: Companions | None = None
    ) -> None:
        self.size = 0  # bytes written so far
        self.frames = 0
        self._file, self._header = file, sequence_header
        self._companions = companions or Companions()
        version = sequence_header.version
        self._sequence = container.pack_sequence(sequence_header.to_bytes(), version)
        self._keys: list[KeyPoint] = []
        self._takes: deque[Take] = deque()  # that are not yet due
        self._take = b""  # the current one's packet
        contents = self._companions.contents
        self._tracks = {track.id: track for track in contents.tracks}
        self._counts = dict.fromkeys(self._tracks, 0)
        self._contents = b""
        if contents != Contents():
            self._contents = pack(PacketType.CONTENTS, contents.to_bytes())
        self._emit(container.signature(version) + self._sequence + self._contents)
        for attachment in self._companions.attachments:
            self._emit(pack(PacketType.ATTACHMENT, attachment.to_bytes()))
        self._file.flush()

    def write(self, frame: CodedFrame) -> None:
        """Adds the next frame in coding order."""
        packet = container.pack_frame(frame)
        if self._tracks:
            self._add(self._companions.until(micros(frame.timestamp * self._header.format.tick)))
        if frame.key and self.frames:
            self._keys.append(KeyPoint(frame.number, self.size))
            self._emit(self._sequence)
        self._emit_takes(frame)
        self._emit(container.pack_notes(frame) + packet)
        self._file.flush()  # a reader at the other end of a pipe gets each frame at once
        self.frames += 1

    def add_take(self, take: Take) -> None:
        """Call it before the take's first frame is written."""
        self._takes.append(take)

    def _emit_takes(self, frame: CodedFrame) -> None:
        """A key frame repeats the current take, so that a reader that seeks knows of it."""
        if frame.key and self._take and not self._is_take_due(frame):
            self._emit(self._take)
        while self._is_take_due(frame):
            self._take = pack(PacketType.TAKE, self._takes.popleft().to_bytes())
            self._emit(self._take)

    def _is_take_due(self, frame: CodedFrame) -> bool:
        if not self._takes:
            return False
        return self._takes[0].time <= micros(frame.timestamp * self._header.format.tick)

    def finish(self) -> None:
        """Writes the end marker, without which a reader reports the stream as cut."""
        self._add(self._companions.rest())
        self._emit(self._contents)  # again, since every track depends on it
        if (ending := Ending(self._companions.last_frame, self._counts)) != Ending():
            self._emit(pack(PacketType.ENDING, ending.to_bytes()))
        self._emit(container.pack_end(Index(self.frames, tuple(self._keys), self.size)))
        self._file.flush()

    def _add(self, pieces: Iterable[TrackPacket]) -> None:
        for piece in pieces:
            counted = replace(piece, serial=self._counts[piece.track])
            self._emit(pack(PacketType.TRACK, counted.to_bytes(self._tracks[piece.track])))
            self._counts[piece.track] += 1

    def _emit(self, data: bytes) -> None:
        self._file.write(data)
        self.size += len(data)
