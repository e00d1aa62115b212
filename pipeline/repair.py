"""Makes a valid stream of a cut or damaged one. No picture or sound is coded again.

Frames name one another by distance, so a lost frame among good ones needs a stand-in. Lost frames
before a key frame or the end are left out, and the timestamps keep the rest in step.
"""

from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from itertools import dropwhile
from typing import BinaryIO

from ..common.buffers.frames import StoredFrame
from ..common.errors import StreamError
from ..common.stream import container
from ..common.stream.container import Packet, PacketType
from ..common.syntax.headers import FrameHeader, SequenceHeader
from ..common.times import micros
from ..common.tracks.events import PicturesEnd
from ..common.tracks.notes import unpack_notes
from ..common.tracks.provenance import Concern, Provenance, Remark
from ..common.video import CodedFrame, VideoFormat
from ..common.writer import StreamWriter
from ..decoder.frame import FrameDecoder
from ..decoder.reader import Reader
from ..decoder.stream_file import StreamFile
from .stand_in import repeat_of

MAX_FAULTS_KEPT = 100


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
    after_end: int  # of those, in whatever follows the end marker, such as a second stream


def _survey(reader: Reader, progress: Callable[[int], None]) -> tuple[dict[int, Stretch], int]:
    """The stretch of each good frame, by its packet's offset; and the number of all frames."""
    good = dict[int, Stretch]()
    stretch = None
    lost = dict[int, int]()
    count = 0
    for count, decoded in enumerate(reader.decode(), 1):
        if decoded.key:
            stretch = None if decoded.fault else Stretch(decoded.number)
            lost = {}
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
    notes: dict[int, bytes] = {}  # the latest, by its frame's number
    with closing(StreamFile(path)) as source:
        for packet in (item for item in source.packets() if isinstance(item, Packet)):
            if packet.type == PacketType.NOTES:
                with suppress(StreamError):  # the survey has reported it
                    number, packed = container.unpack_notes(packet)
                    unpack_notes(packed, format)
                    notes = {number: packed}
            elif packet.offset in good:
                frame = container.unpack_frame(packet)
                yield replace(frame, notes=notes.get(frame.number, b"")), good[packet.offset]


class _Mender:
    """Follows one stretch's frame store, parsed but never reconstructed."""

    def __init__(self, sequence: SequenceHeader, stretch: Stretch) -> None:
        self._sequence = sequence
        self._decoder = FrameDecoder(sequence)
        self._stretch = stretch
        self._next = stretch.first
        self._written = set[int]()
        self._store: dict[int, tuple[StoredFrame, int]] = {}  # with each frame's checksum

    def after(self, frame: CodedFrame) -> Iterator[CodedFrame]:
        """The stand-ins that are due once a frame is written."""
        if not self._stretch.lost:
            return
        header = FrameHeader.parse(self._sequence, frame.data)
        number = frame.number
        references = {offset: self._store[number + offset][0] for offset in header.references}
        parsed = self._decoder.parse(header, frame.data, references)
        self._store[number] = parsed.frame, header.checksum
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
    earlier = reader.tracks.provenance() or Provenance()
    attachments = list(reader.tracks.attachments())
    contents = replace(reader.tracks.contents, attachments=len(attachments))
    packets = reader.track_feed(contents.tracks)
    stand_ins = []
    with closing(StreamWriter(file, reader.sequence, contents, attachments)) as writer:
        for take in reader.tracks.census.takes:
            writer.add(take)
        mender = None
        shift = 0  # frames that have been left out so far
        for frame, stretch in _good_frames(path, reader.format, good):
            if mender is None or frame.key:
                mender = _Mender(reader.sequence, stretch)
                shift = stretch.first - writer.frames
            for each in (frame, *mender.after(frame)):
                for packet in packets.until(micros(each.timestamp * reader.format.tick)):
                    writer.add(packet)
                writer.write(replace(each, number=each.number - shift))
                if each is not frame or any(each.number in run for run in earlier.stand_ins):
                    stand_ins.append(each.number - shift)
        writer.add(PicturesEnd(reader.tracks.census.last_frame))
        for packet in packets.until():
            writer.add(packet)
        remarks = (*earlier.remarks, *_remarks_on(reader))
        is_repaired = earlier.is_repaired or bool(reader.faults)
        writer.finish(
            replace(earlier, remarks=remarks, stand_ins=_runs(stand_ins), is_repaired=is_repaired)
        )
    after_end = _frames_after_end(path)
    left_out = count - writer.frames + after_end
    return Repair(len(good), writer.frames - len(good), left_out, after_end)


def _remarks_on(reader: Reader) -> Iterator[Remark]:
    """The fingerprints stay the source's, so the file must say why it no longer has them."""
    faults = reader.faults
    for fault in faults[:MAX_FAULTS_KEPT]:
        yield Remark(Concern.UNREADABLE, f"before a repair, at {fault}")
    if len(faults) > MAX_FAULTS_KEPT:
        yield Remark(Concern.UNREADABLE, "before a repair, more damage than is listed")


def _runs(numbers: list[int]) -> tuple[range, ...]:
    runs: list[range] = []
    for number in sorted(numbers):
        if runs and runs[-1].stop == number:
            runs[-1] = range(runs[-1].start, number + 1)
        else:
            runs.append(range(number, number + 1))
    return tuple(runs)


def _frames_after_end(path: str) -> int:
    with closing(StreamFile(path)) as source:
        packets = (item for item in source.packets() if isinstance(item, Packet))
        after_end = dropwhile(lambda packet: packet.type != PacketType.END, packets)
        return sum(map(container.is_frame, after_end))
