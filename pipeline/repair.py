"""`svmc.repair`: makes a valid stream of a cut or damaged one. Good frames are only copied.

If parity mends all the damage, the result is the original. Otherwise the packets are written anew.
Frames name one another by distance, so a lost frame among good ones needs a stand-in. Lost frames
before a key frame or the end are left out, and the timestamps keep the rest in step. A lossless
frame of which some slices are left is coded again, as it is shown.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, nullcontext, suppress
from dataclasses import dataclass, field, replace
from itertools import dropwhile
from typing import BinaryIO

from ..common.buffers.frames import StoredFrame
from ..common.errors import InputError, OutputError, StreamError
from ..common.stream import container
from ..common.stream.container import Packet, PacketType
from ..common.syntax.headers import FrameHeader, SequenceHeader
from ..common.times import micros
from ..common.tracks.events import PicturesEnd
from ..common.tracks.notes import unpack_notes
from ..common.tracks.provenance import Concern, Provenance, Remark
from ..common.video import CodedFrame
from ..common.writer import StreamWriter
from ..decoder.faults import Fault, Mend
from ..decoder.frame import FrameDecoder
from ..decoder.reader import Reader
from ..media.files import output_file
from .stand_in import key_frame_of, repeat_of
from .survivors import Survivors, stated_count

MAX_FAULTS_KEPT = 100
_COPY_SIZE = 1 << 20


@dataclass
class Stretch:
    """From a key frame to the last good frame before the next."""

    first: int
    lost: dict[int, int] = field(default_factory=dict)  # each lost frame's timestamp
    is_remnant: bool = False  # it is one lost frame, some of whose rows are left


@dataclass(frozen=True, kw_only=True)
class Repair:
    """What a repair came to."""

    exact: bool  # parity vouches that the result is the original file, byte for byte
    mended: tuple[Mend, ...]  # damage that cost nothing
    faults: tuple[Fault, ...]  # damage past mending
    kept: int  # frames
    repeated: int  # in whole or in part
    left_out: int
    after_end: int  # of those, in whatever follows the end marker, such as a second stream


def repair(
    source: str | os.PathLike[str] | BinaryIO,
    output: str | os.PathLike[str] | BinaryIO,
    *,
    threads: int | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int | None], None] | None = None,
) -> Repair:
    """Write a valid file of all that is left of a cut or damaged one, with the same protection.

    `progress` hears of each frame twice: when it is checked, and when it is written.
    """
    if isinstance(output, str | os.PathLike):
        inputs = [source] if isinstance(source, str | os.PathLike) else []
        opened = output_file(output, overwrite=overwrite, inputs=inputs)
    elif hasattr(output, "write"):
        opened = nullcontext(output)
    else:
        raise OutputError(f"expected a path or a binary file, not {type(output).__name__}")
    with Reader(source, threads=threads, strict=False, grain=False) as reader:
        if not reader.seekable:
            raise InputError("repairing needs a file, not a pipe")
        with opened as file:
            return _repair(reader, file, progress or (lambda done, total: None))


def _repair(reader: Reader, file: BinaryIO, progress: Callable[[int, int | None], None]) -> Repair:
    total = 2 * len(reader)
    progress(0, total)
    good, count = _survey(reader, lambda done: progress(done, total))
    if reader.faults and not good:
        name = reader.tracks.file.name
        raise StreamError(f"{name} has no frame that can be decoded: {reader.faults[0]}")
    exact = _is_original(reader)
    if exact:
        _copy(reader, file, lambda share: progress(count + round(share * count), total))
        written = count
    else:
        written = _rewrite(reader, good, count, file, lambda done: progress(count + done, total))
    after_end = 0 if exact else _frames_after_end(reader)
    progress(total, total)
    kept = sum(not stretch.is_remnant for stretch in good.values())
    return Repair(
        exact=exact,
        mended=tuple(reader.mended),
        faults=tuple(reader.faults),
        kept=kept,
        repeated=written - kept,
        left_out=count - written + after_end,
        after_end=after_end,
    )


def _is_original(reader: Reader) -> bool:
    """After a pass over all of it, which has mended what can be."""
    if not reader.protection or reader.faults:
        return False
    file = reader.tracks.file
    # Parity does not notice a whole packet too many in its last run.
    ends_in_place = file.read(file.index().end, 2) == bytes([container.SYNC, PacketType.END])
    return ends_in_place and file.margin(mended=True).is_whole


def _copy(reader: Reader, file: BinaryIO, progress: Callable[[float], None]) -> None:
    size = reader.size
    for offset in range(0, size, _COPY_SIZE):
        progress(offset / size)
        file.write(reader.tracks.file.read(offset, _COPY_SIZE))


def _survey(reader: Reader, progress: Callable[[int], None]) -> tuple[dict[int, Stretch], int]:
    """The stretch of each good frame, by its packet's offset; and the number of all frames."""
    good = dict[int, Stretch]()
    stretch = None
    lost = dict[int, int]()
    remnants = dict[int, Stretch]()  # since the last good frame
    count = key_offset = 0
    for count, decoded in enumerate(reader.decode(), 1):
        if decoded.key:
            key_offset = decoded.offset
            stretch = None if decoded.fault else Stretch(decoded.number)
            lost = {}
            good |= remnants
            remnants = {}
        if decoded.fault and decoded.number in decoded.fault.remnants:
            remnants[decoded.offset] = Stretch(decoded.number, is_remnant=True)
        is_misplaced = decoded.offset < key_offset  # it decodes, if it needs no other frame
        if stretch and (decoded.fault or is_misplaced):
            lost[decoded.number] = decoded.frame.timestamp
        elif stretch:
            good[decoded.offset] = stretch
            stretch.lost |= lost
            lost = {}
            remnants = {}
        progress(count)
    return good | remnants, count


def _good_frames(reader: Reader, good: dict[int, Stretch]) -> Iterator[tuple[CodedFrame, Stretch]]:
    notes: dict[int, bytes] = {}  # the latest, by its frame's number
    remnants = deque(offset for offset, stretch in good.items() if stretch.is_remnant)
    due = deque(sorted(good.keys() - remnants))

    def remnants_before(offset: int) -> Iterator[tuple[CodedFrame, Stretch]]:
        while remnants and remnants[0] < offset:
            stretch = good[remnants.popleft()]
            frame = key_frame_of(reader, stretch.first)
            yield replace(frame, notes=notes.get(frame.number, b"")), stretch

    for packet in _packets(reader):
        yield from remnants_before(packet.offset)
        if packet.type == PacketType.NOTES:
            with suppress(StreamError):  # the survey has reported it
                number, packed = container.unpack_notes(packet)
                unpack_notes(packed, reader.format)
                notes = {number: packed}
        elif due and packet.offset == due[0] and container.is_frame(packet):
            due.popleft()
            frame = container.unpack_frame(packet)
            yield replace(frame, notes=notes.get(frame.number, b"")), good[packet.offset]
    if due:  # by a failing disk, or by stale parity that a wrong seek index has called on
        raise StreamError(f"the frame at byte {due[0]} was whole at first, and now is not")
    yield from remnants_before(reader.size)


def _packets(reader: Reader) -> Iterator[Packet]:
    return (item for item in reader.tracks.file.packets() if isinstance(item, Packet))


class _StandIns:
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


def _rewrite(
    reader: Reader,
    good: dict[int, Stretch],
    count: int,
    file: BinaryIO,
    progress: Callable[[int], None],
) -> int:
    """Returns how many of the `count` frames it wrote."""
    earlier = reader.tracks.provenance() or Provenance()
    attachments = list(reader.tracks.attachments())
    contents = replace(reader.tracks.contents, attachments=len(attachments))
    packets = reader.track_feed(contents.tracks)
    stand_ins = []
    survivors = Survivors()
    writer = StreamWriter(file, reader.sequence, contents, attachments, reader.protection)
    with closing(writer):
        for take in reader.tracks.census.takes:
            writer.add(take)
        filler = None
        shift = 0  # frames that have been left out so far
        for frame, stretch in _good_frames(reader, good):
            if filler is None or frame.key:
                filler = _StandIns(reader.sequence, stretch)
                shift = stretch.first - writer.frames
            for each in (frame, *filler.after(frame)):
                time = micros(each.timestamp * reader.format.tick)
                for packet in packets.until(time):
                    writer.add(packet)
                writer.write(replace(each, number=each.number - shift))
                survivors.add(each.number, shift, time)
                if (
                    each is not frame
                    or stretch.is_remnant
                    or any(each.number in run for run in earlier.stand_ins)
                ):
                    stand_ins.append(each.number - shift)
            progress(writer.frames)
        writer.add(PicturesEnd(reader.tracks.census.last_frame))
        for packet in packets.until():
            writer.add(packet)
        provenance = replace(
            earlier,
            remarks=(*earlier.remarks, *_remarks_on(reader)),
            stand_ins=_runs(stand_ins),
            is_repaired=earlier.is_repaired or bool(reader.faults),
        )
        count_before = _count_before_damage(reader, earlier, count)
        writer.finish(survivors.renumbered(provenance, count_before, contents.tracks))
    return writer.frames


def _count_before_damage(reader: Reader, provenance: Provenance, count: int) -> int:
    """Without the end packet, only the provenance tells of last frames that are lost."""
    stated = stated_count(provenance) or 0
    if stated > count and not any(packet.type == PacketType.END for packet in _packets(reader)):
        return stated
    return count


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


def _frames_after_end(reader: Reader) -> int:
    after_end = dropwhile(lambda packet: packet.type != PacketType.END, _packets(reader))
    return sum(map(container.is_frame, after_end))
