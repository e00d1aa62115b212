"""Turns packets in coding order into output slots in display order, without decoding anything.

All decisions about damage that headers can settle are made here, on one thread, so they do not
depend on timing. The core's store and reorder queue know each frame by its number.
"""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

from ..common.errors import StreamError, UnsupportedError
from ..common.headers.records import FrameHeaderRecord
from ..common.status import Status
from ..common.status_words import error_for
from ..common.stream import container
from ..common.stream.container import Damage, Packet, PacketParser, PacketType
from ..common.stream.packets import FramePacket
from ..common.syntax.headers import FrameHeader, SequenceHeader, header_error
from ..common.tracks.notes import unpack_notes
from ..common.video import PLAIN, CodedFrame
from ..jit.language import pointer
from .core.order import MISSING, Due, ReorderQueue, close_queue, expect_frame, queue_frame, take_due
from .core.store import Admission, FrameStore, admit_frame
from .faults import Fault
from .jobs import FrameJob, Slot
from .limits import USUAL, Limits
from .remnants import unchecked_frames

# Input without our signature may be a stream that lost its head. This far in, it is not.
MAX_UNSIGNED_BYTES = 16 << 20
NOT_OURS = "not an SVMC stream"


class ScatteredFrames(frozenset[int]):
    """Frame numbers that stand in for a range with gaps. There is at least one."""

    @cached_property
    def start(self) -> int:
        return min(self)

    @cached_property
    def stop(self) -> int:
        return max(self) + 1


class DecodePlanner:
    """Plans the frames numbered in `wanted`, reading from the key frame numbered `first`."""

    def __init__(
        self,
        parser: PacketParser,
        wanted: range | ScatteredFrames,
        strict: bool,
        sequence: SequenceHeader | None = None,
        first: int = 0,
        limits: Limits = USUAL,
    ) -> None:
        self.sequence = sequence
        self.slots: deque[Slot] = deque()
        self.faults: list[Fault] = []
        self.error: StreamError | None = None  # to be raised after the slots before it
        self.done = False
        self.on_track_packet: Callable[[Packet], None] = lambda packet: None
        self.read_damage: Callable[[Damage], bytes] = lambda damage: b""
        self._notes = (-1, PLAIN, b"")  # a frame's number, display and captions
        self._parser = parser
        self._wanted = wanted
        self._strict = strict
        self._limits = limits
        self._concealed = 0  # frames that the headers alone show to be lost
        self._queue = ReorderQueue(next=first)
        self._queued: dict[int, Slot] = {}
        self._store = FrameStore()
        self._stored: dict[int, FrameJob] = {}
        self._cause: Fault | None = None  # the latest loss of packets since a key frame
        self._sequence_bytes: bytes | None = None
        self._last_was_damage = False
        self._ended = False

    def step(self) -> bool:
        """Takes one packet. False: nothing more can be done with the bytes at hand."""
        if self.done:
            return False
        try:
            item = self._parser.pull()
            if item is None:
                self._out_of_bytes()
                return False
            self._take(item)
        except StreamError as error:
            self.error = error
            self.done = True
        if self._queue.next >= self._wanted.stop:
            self.done = True
            while self._stored:  # their memory may serve another pass
                self._stored.popitem()[1].let_go()
        return True

    def _out_of_bytes(self) -> None:
        parser = self._parser
        foreign = self.sequence is None and not parser.signed
        if foreign and (parser.finished or parser.offset > MAX_UNSIGNED_BYTES):
            raise StreamError(NOT_OURS if parser.offset else "the stream is empty")
        if not parser.finished:
            return
        if self.sequence is None:
            raise StreamError("the stream is cut or damaged, and has no readable sequence header")
        if not self._ended:
            if self._last_was_damage:
                self.faults[-1].reason += ", and the end marker is missing"
            else:
                self._cause = self._report(parser.offset, "the stream is cut: it has no end marker")
            close_queue(self._queue, 0)
            self._take_due(parser.offset)
        self.done = True

    def _take(self, item: Packet | Damage) -> None:
        if self._ended:
            self._report(item.offset, "data after the end marker is ignored")
            self.done = True
            return
        self._last_was_damage = isinstance(item, Damage)
        if isinstance(item, Damage):
            skipped = f"{item.size} bytes" if item.size != 1 else "1 byte"
            self._cause = self._report(item.offset, f"{item.reason} ({skipped} skipped)")
            if self.sequence and self.sequence.sliced:
                self._take_damaged_frames(self.sequence, item, self._cause)
            return
        try:
            if item.type == PacketType.SEQUENCE:
                self._take_sequence(item)
                return
            if item.type == PacketType.SPARE_SEQUENCE:
                if self.sequence is None:
                    self._take_sequence(item)
                return
            if item.type & container.OPTIONAL:
                self._take_optional(item)
                return
            content = container.unpack_frame if container.is_frame(item) else container.unpack_end
            parsed = content(item)
        except UnsupportedError:
            raise
        except StreamError as error:
            self._cause = self._report(item.offset, str(error))
            return
        if isinstance(parsed, CodedFrame):
            self._take_frame(parsed, item)
        elif self.sequence is not None:
            self._take_end(parsed.frames, item.offset)

    def _take_damaged_frames(self, sequence: SequenceHeader, damage: Damage, fault: Fault) -> None:
        """No check vouches for a frame's number now, so only the next in order is believed."""
        for packet in unchecked_frames(self.read_damage(damage), damage.offset):
            with suppress(StreamError):
                coded = container.unpack_frame(packet)
                FrameHeader.parse(sequence, coded.data)  # or it would count as more damage
                if coded.number == self._queue.next:
                    self._take_frame(coded, packet, fault)
        self._cause = fault

    def _take_sequence(self, packet: Packet) -> None:
        if packet.payload and packet.payload == self._sequence_bytes:
            return
        sequence = SequenceHeader.parse(*container.unpack_sequence(packet))
        self._limits.check_area(sequence.format)
        if self.sequence not in (None, sequence):
            raise UnsupportedError(f"the sequence header changes at byte {packet.offset}")
        self.sequence = self.sequence or sequence  # the known one has its record already
        self._sequence_bytes = packet.payload
        if self._strict and self.faults:
            raise StreamError(str(self.faults[0]))

    def _take_optional(self, packet: Packet) -> None:
        if packet.type != PacketType.NOTES:
            self.on_track_packet(packet)
        elif self.sequence is not None:
            number, notes = container.unpack_notes(packet)
            self._notes = (number, *unpack_notes(notes, self.sequence.format))

    def _take_end(self, frames: int, offset: int) -> None:
        received = close_queue(self._queue, frames)
        if frames < received:
            self._report(offset, f"the end marker counts {frames} frames of {received}")
        self._take_due(offset)
        self._ended = True

    def _take_frame(self, coded: CodedFrame, packet: Packet, damage: Fault | None = None) -> None:
        number = coded.number
        if self.sequence is None:
            self._cause = self._cause or self._report(packet.offset, "no sequence header")
            return
        if not expect_frame(self._queue, number, coded.key):
            self._report(packet.offset, f"frame {number} is repeated or out of order")
            return
        self._take_due(packet.offset)
        if coded.key:
            self._cause = damage
        job = self._admit(self.sequence, coded, packet.offset)
        job.damage = damage
        slot = Slot(
            range(number, number + 1),
            coded.timestamp,
            job.header,
            packet.offset,
            packet.size,
            coded.key,
            fault=job.fault,
        )
        if self._notes[0] == number:
            _, slot.display, slot.captions = self._notes
        if job.header and number + 1 in self._wanted:
            slot.lends = job.header.lends
        hidden = slot.lends is not None and number not in self._wanted
        if (hidden or number in self._wanted) and not job.doomed:
            slot.job = job.hold()
            slot.hidden = hidden
            job.slot = slot
        job.let_go()
        self._queued[number] = slot
        queue_frame(self._queue, number, number)
        self._take_due(packet.offset)

    def _admit(self, sequence: SequenceHeader, coded: CodedFrame, offset: int) -> FrameJob:
        """The frame's job, which the caller must let go of."""
        admission = Admission()
        record = FrameHeaderRecord()
        frame = FramePacket(
            number=coded.number, key=coded.key, data=pointer(coded.data), size=len(coded.data)
        )
        status = admit_frame(self._store, admission, record, sequence.record, frame, coded.number)
        header = FrameHeader.of(record) if admission.has_header else None
        if status == Status.OK:
            job = self._make_job(header, coded, offset, admission)
        else:
            job = FrameJob.lost(offset, header, self._blame(admission, coded.number, offset))
            self._conceal(coded.number in self._wanted, offset)
        for index in range(admission.dropped_count):
            self._stored.pop(admission.dropped_handles[index]).let_go()
        if admission.stored:
            self._stored[coded.number] = job.hold()
        return job

    def _make_job(
        self, header: FrameHeader | None, coded: CodedFrame, offset: int, admission: Admission
    ) -> FrameJob:
        offsets = admission.needed_offsets
        handles = admission.needed_handles
        needed = {offsets[n]: self._stored[handles[n]] for n in range(admission.needed_count)}
        for job in needed.values():
            if job.doomed and job.fault:
                return FrameJob.lost(offset, header, job.fault)
        return FrameJob(offset, header, coded.data, {n: job.hold() for n, job in needed.items()})

    def _blame(self, admission: Admission, number: int, offset: int) -> Fault:
        """A missing reference is put down to the latest loss of packets, if there was one."""
        if admission.has_header:
            reason = str(error_for(admission.fault, number=number))
            self._cause = self._cause or self._report(offset, reason)
            return self._cause
        error = header_error(admission.fault)
        if isinstance(error, UnsupportedError):
            raise error
        self._cause = self._report(offset, str(error))
        return self._cause

    def _take_due(self, offset: int) -> None:
        due = Due()
        while take_due(self._queue, due):
            if due.handle == MISSING:
                self._give_up(range(due.number, due.number + due.count), offset)
                continue
            slot = self._queued.pop(due.handle)
            if due.number in self._wanted or slot.hidden:
                self.slots.append(slot)

    def _give_up(self, lost: range, offset: int) -> None:
        if self._cause is None:
            self._cause = self._report(offset, "packets are missing before this point", lost)
        shown = range(max(lost.start, self._wanted.start), min(lost.stop, self._wanted.stop))
        self._conceal(len(shown), offset)
        if shown:
            self.slots.append(Slot(shown, fault=self._cause))

    def _conceal(self, frames: int, offset: int) -> None:
        self._concealed += frames
        if frames and self.sequence:
            self._limits.check_concealed(self._concealed, self.sequence.format, offset)

    def _report(self, offset: int, reason: str, lost: range | None = None) -> Fault:
        fault = Fault(offset, reason, [lost] if lost else [])
        self.faults.append(fault)
        # Until a sequence header turns up, "not an SVMC stream" may be the better message.
        if self._strict and (self.sequence is not None or self._parser.signed):
            number = lost.start if lost else self._queue.next
            raise StreamError(f"{fault}; stopped at frame {number}")
        return fault
