"""Makes a valid stream of a cut or damaged one. No picture or sound is coded again.

Frames name one another by distance, so a lost frame among good ones needs a stand-in. Lost frames
before a key frame or the end are left out, and the timestamps keep the rest in step.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from typing import BinaryIO

from ..common.buffers.frames import StoredFrame
from ..common.errors import StreamError
from ..common.stream import container
from ..common.stream.container import Packet, PacketType
from ..common.stream.writer import Companions, StreamWriter
from ..common.syntax.headers import FrameHeader, SequenceHeader
from ..common.tracks.notes import unpack_notes
from ..common.tracks.packets import TrackPacket
from ..common.video import CodedFrame, VideoFormat
from ..decoder.frame import FrameDecoder
from ..decoder.reader import Reader
from ..decoder.stream_file import StreamFile
from .stand_in import repeat_of


@dataclass
class Stretch:
    """From a key frame to the last good frame before the next."""

    first: int
    lost: dict[int, int] = field(default_factory=dict)  # each lost frame's timestamp


@dataclass(frozen=True)
class Repair:
    kept: int  # frames
    repeated: int
    left_out: int


class _Salvage(Companions):
    def __init__(self, reader: Reader) -> None:
        self.attachments = list(reader.tracks.attachments())
        self.contents = replace(reader.tracks.contents, attachments=len(self.attachments))
        self.last_frame = reader.tracks.census.last_frame
        self._pieces = reader.track_feed(self.contents.tracks)

    def until(self, time: int) -> Iterable[TrackPacket]:
        return self._pieces.until(time)

    def rest(self) -> Iterable[TrackPacket]:
        return self._pieces.until()


def _survey(reader: Reader, progress: Callable[[int], None]) -> tuple[dict[int, Stretch], int]:
    """The stretch of each good frame, by its packet's offset; and the number of all frames."""
    good, stretch, lost, count = dict[int, Stretch](), None, dict[int, int](), 0
    for count, decoded in enumerate(reader.decode(), 1):
        if decoded.key:
            stretch, lost = None if decoded.fault else Stretch(decoded.number), {}
        if stretch and decoded.fault:
            lost[decoded.number] = decoded.frame.timestamp
        elif stretch:
            good[decoded.offset] = stretch
            stretch.lost |= lost
            lost = {}
        progress(count)
    return good, count


def _good_frames(
    path: str, format: VideoFormat, good: dict[int, Stretch]
) -> Iterator[tuple[CodedFrame, Stretch]]:
    notes = -1, b""
    with closing(StreamFile(path)) as source:
        for packet in (item for item in source.packets() if isinstance(item, Packet)):
            if packet.type == PacketType.NOTES:
                with suppress(StreamError):  # the survey has reported it
                    number, packed = container.unpack_notes(packet)
                    unpack_notes(packed, format)
                    notes = number, packed
            elif packet.offset in good:
                frame = container.unpack_frame(packet)
                yield (
                    replace(frame, notes=notes[1] * (notes[0] == frame.number)),
                    good[packet.offset],
                )


class _Mender:
    """Follows one stretch's frame store, parsed but never painted."""

    def __init__(self, sequence: SequenceHeader, stretch: Stretch) -> None:
        self._sequence, self._decoder = sequence, FrameDecoder(sequence)
        self._stretch, self._next, self._written = stretch, stretch.first, set[int]()
        self._store: dict[int, tuple[StoredFrame, int]] = {}  # with each frame's checksum

    def after(self, frame: CodedFrame) -> Iterator[CodedFrame]:
        """The stand-ins that are due once a frame is written."""
        if not self._stretch.lost:
            return
        header, number = FrameHeader.parse(self._sequence, frame.data), frame.number
        references = {offset: self._store[number + offset][0] for offset in header.references}
        self._store[number] = (
            self._decoder.parse(header, frame.data, references).frame,
            header.checksum,
        )
        self._store = {n: held for n, held in self._store.items() if n - number in header.retained}
        self._written.add(number)
        while self._next in self._written or self._next in self._stretch.lost:
            if self._next not in self._written:
                offsets = {n - self._next: held for n, held in self._store.items()}
                data = repeat_of(self._sequence, offsets)
                yield CodedFrame(self._next, self._stretch.lost[self._next], False, data)
            self._next += 1


def repair(path: str, reader: Reader, file: BinaryIO, progress: Callable[[int], None]) -> Repair:
    """The reader must read on past damage, and has the faults afterwards."""
    good, count = _survey(reader, progress)
    writer = StreamWriter(file, reader.sequence, _Salvage(reader))
    mender, shift = None, 0
    for frame, stretch in _good_frames(path, reader.format, good):
        if mender is None or frame.key:
            mender, shift = _Mender(reader.sequence, stretch), stretch.first - writer.frames
        for each in (frame, *mender.after(frame)):
            writer.write(replace(each, number=each.number - shift))
    writer.finish()
    return Repair(len(good), writer.frames - len(good), count - writer.frames)
