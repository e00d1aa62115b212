"""Writes a stream's packets in their order."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, BinaryIO

from .errors import OutputError
from .parity.protection import PROTECTION, STEPS, check_protection
from .runtime.spool import Spool
from .stream import container
from .stream.container import Index, KeyPoint, PacketType, pack
from .stream.varints import varints
from .times import MAX_TIME, micros
from .tracks.contents import Attachment, Contents
from .tracks.events import PicturesEnd
from .tracks.packets import Ending, TrackPacket
from .tracks.provenance import Provenance
from .tracks.takes import Take
from .video import CodedFrame

if TYPE_CHECKING:
    from .syntax.headers import SequenceHeader

NO_CONTENTS = Contents()


def _check_times(*times: int) -> None:
    """A reader would refuse the packet."""
    if max(map(abs, times)) > MAX_TIME:
        raise OutputError("sound, subtitles and takes cannot reach further than 50 days")


class StreamWriter:
    """Writes a stream front to back, so the file may be a pipe. It does not close the file.

    An encoder gives its frames late, so what is added beside them waits for the frame of its time.
    `protect` is the percentage of parity.
    """

    def __init__(
        self,
        file: BinaryIO,
        sequence_header: SequenceHeader,
        contents: Contents = NO_CONTENTS,
        attachments: Sequence[Attachment] = (),
        protect: float = 0,
    ) -> None:
        check_protection(protect)
        self.size = 0  # bytes written so far
        self.frames = 0
        self._file = file
        self._header = sequence_header
        self._sequence = bytes([sequence_header.version]) + sequence_header.to_bytes()
        self._keys: list[KeyPoint] = []
        self._tracks = {track.id: track for track in contents.tracks}
        self._counts = dict.fromkeys(self._tracks, 0)
        self._waiting = Spool[TrackPacket]()
        self._takes: deque[Take] = deque()  # that are not yet due
        self._take = b""  # the current one's packet
        self._end = PicturesEnd()
        self._contents = b""
        if contents != NO_CONTENTS:
            self._contents = pack(PacketType.CONTENTS, contents.to_bytes())
        self._protector = None
        self._protection = b""  # the packet that states it
        if protect:
            from .parity.writing import Protector

            self._protector = Protector(protect)
            self._protection = pack(PROTECTION, varints(round(protect * STEPS)))

        self._emit(container.signature(sequence_header.version))
        self._emit_sequence(PacketType.SEQUENCE)
        self._emit(self._contents)
        for attachment in attachments:
            self._emit(pack(PacketType.ATTACHMENT, attachment.to_bytes()))
        self._file.flush()

    def add(self, event: TrackPacket | Take | PicturesEnd) -> None:
        """Takes all of a recording's events but its frames, in their order."""
        if isinstance(event, TrackPacket):
            _check_times(event.time, event.duration)
            self._waiting.put(event)
        elif isinstance(event, Take):
            _check_times(event.time)
            self._takes.append(event)
        else:
            _check_times(event.last_frame)
            self._end = event

    def write(self, frame: CodedFrame) -> None:
        """Adds the next frame in coding order."""
        packet = container.pack_frame(frame)
        if self._tracks:
            self._emit_packets(until=self._time_of(frame))
        if frame.key and self.frames:
            self._keys.append(KeyPoint(frame.number, self.size))
            self._emit_sequence(PacketType.SEQUENCE)
        self._emit_takes(frame)
        self._emit(container.pack_notes(frame) + packet)
        self._file.flush()  # a reader at the other end of a pipe gets each frame at once
        self.frames += 1

    @property
    def serials(self) -> Mapping[int, int]:
        """That of each track's next packet."""
        return self._counts

    @property
    def has_waiting(self) -> bool:
        """Whether anything that was added is yet to be written."""
        return bool(self._takes or self._waiting.peek())

    def write_packed(self, packets: bytes, frames: int, serials: Mapping[int, int]) -> None:
        """Adds whole packets of tracks and frames, but no key frame. Nothing may be waiting."""
        self._emit(packets)
        self.frames += frames
        self._counts.update(serials)

    def finish(self, provenance: Provenance | None = None, *, spare: bool = True) -> None:
        """Writes the end marker, without which a reader reports the stream as cut.

        With `spare`, a stream of one key frame gets a second copy of its sequence header.
        """
        self._emit_packets(until=float("inf"))
        if provenance and (payload := provenance.to_bytes()):
            self._emit(pack(PacketType.PROVENANCE, payload))
        if spare and not self._keys:
            self._emit_sequence(PacketType.SPARE_SEQUENCE)
        self._emit(self._contents)  # again, since every track depends on it
        ending = Ending(self._end.last_frame, self._counts)
        last = pack(PacketType.ENDING, ending.to_bytes()) if ending != Ending() else b""

        def tail_at(offset: int) -> bytes:
            index = Index(self.frames, tuple(self._keys), offset + len(last))
            return last + container.pack_end(index)

        self._put(self._protector.ending(tail_at) if self._protector else tail_at(self.size))
        self._file.flush()
        self.close()

    def close(self) -> None:
        """Drops what still waits. A finished writer needs no closing."""
        self._waiting.close()

    def _time_of(self, frame: CodedFrame) -> int:
        return micros(frame.timestamp * self._header.format.tick)

    def _emit_sequence(self, packet_type: PacketType) -> None:
        self._emit(pack(packet_type, self._sequence) + self._protection)

    def _emit_packets(self, until: float) -> None:
        while (packet := self._waiting.peek()) and packet.time <= until:
            self._waiting.take()
            counted = replace(packet, serial=self._counts[packet.track])
            self._emit(pack(PacketType.TRACK, counted.to_bytes(self._tracks[packet.track])))
            self._counts[packet.track] += 1

    def _emit_takes(self, frame: CodedFrame) -> None:
        """A key frame repeats the current take, so that a reader that seeks knows of it."""
        if frame.key:
            self._emit(self._take)
        while self._takes and self._takes[0].time <= self._time_of(frame):
            self._take = pack(PacketType.TAKE, self._takes.popleft().to_bytes())
            self._emit(self._take)

    def _emit(self, packets: bytes) -> None:
        """Parity may follow them."""
        self._put(packets)
        if self._protector:
            self._put(self._protector.after(packets))

    def _put(self, data: bytes) -> None:
        self._file.write(data)
        self.size += len(data)
