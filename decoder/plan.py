"""Turns packets in coding order into output slots in display order, without decoding anything.

All decisions about damage that headers can settle are made here, on one thread, so they do not
depend on timing.
"""

from collections import deque
from collections.abc import Callable

from ..common.errors import StreamError, UnsupportedError
from ..common.stream import container
from ..common.stream.container import Damage, Packet, PacketParser, PacketType
from ..common.syntax.headers import MAX_REORDER, FrameHeader, SequenceHeader
from ..common.tracks.notes import unpack_notes
from ..common.video import PLAIN, CodedFrame
from .faults import Fault
from .jobs import FrameJob, Slot
from .limits import USUAL, Limits

# Input without our signature may be a stream that lost its head. This far in, it is not.
MAX_UNSIGNED_BYTES = 16 << 20
NOT_OURS = "not an SVMC stream"


class DecodePlanner:
    """Plans the frames numbered in `wanted`, reading from the key frame numbered `first`."""

    def __init__(
        self,
        parser: PacketParser,
        wanted: range,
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
        self._notes = (-1, PLAIN, b"")  # a frame's number, display and captions
        self._parser = parser
        self._wanted = wanted
        self._strict, self._limits = strict, limits
        self._concealed = 0  # frames that the headers alone show to be lost
        self._next = first  # the lowest frame number that is neither received nor given up
        self._early: dict[int, Slot] = {}  # received before a lower number
        self._retained: dict[int, FrameJob] = {}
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
            self.error, self.done = error, True
        if self._next >= self._wanted.stop:
            self.done = True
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
            self._give_up_below(max(self._early, default=-1) + 1, parser.offset)
        self.done = True

    def _take(self, item: Packet | Damage) -> None:
        if self._ended:
            self._report(item.offset, "data after the end marker is ignored")
            self.done = True
            return
        self._last_was_damage = isinstance(item, Damage)
        if isinstance(item, Damage):
            self._cause = self._report(item.offset, f"{item.reason} ({item.size} bytes skipped)")
            return
        try:
            if item.type == PacketType.SEQUENCE:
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

    def _take_sequence(self, packet: Packet) -> None:
        if packet.payload and packet.payload == self._sequence_bytes:
            return
        sequence = SequenceHeader.parse(*container.unpack_sequence(packet))
        self._limits.check_area(sequence.format)
        if self.sequence not in (None, sequence):
            raise UnsupportedError(f"the sequence header changes at byte {packet.offset}")
        self.sequence, self._sequence_bytes = sequence, packet.payload
        if self._strict and self.faults:
            raise StreamError(str(self.faults[0]))

    def _take_optional(self, packet: Packet) -> None:
        if packet.type != PacketType.NOTES:
            self.on_track_packet(packet)
        elif self.sequence is not None:
            number, notes = container.unpack_notes(packet)
            self._notes = (number, *unpack_notes(notes, self.sequence.format))

    def _take_end(self, frames: int, offset: int) -> None:
        received = max(self._early, default=self._next - 1) + 1
        if frames < received:
            self._report(offset, f"the end marker counts {frames} frames of {received}")
        self._give_up_below(max(frames, received), offset)
        self._ended = True

    def _take_frame(self, coded: CodedFrame, packet: Packet) -> None:
        number = coded.number
        if self.sequence is None:
            self._cause = self._cause or self._report(packet.offset, "no sequence header")
            return
        if number < self._next or number in self._early:
            self._report(packet.offset, f"frame {number} is repeated or out of order")
            return
        self._give_up_below(number if coded.key else number - MAX_REORDER, packet.offset)
        if coded.key:
            self._retained, self._cause = {}, None
        job = self._make_job(self.sequence, coded, packet.offset)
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
        lends = job.header is not None and job.header.lends is not None
        hidden = lends and number + 1 == self._wanted.start
        if (hidden or number in self._wanted) and not job.fault:
            slot.job, job.slot, slot.hidden = job, slot, hidden
        self._conceal(bool(job.fault) and number in self._wanted, packet.offset)
        self._early[number] = slot
        self._release_in_order()

    def _make_job(self, sequence: SequenceHeader, coded: CodedFrame, offset: int) -> FrameJob:
        number, known = coded.number, self._retained
        try:
            header = FrameHeader.parse(sequence, coded.data)
        except UnsupportedError:
            raise
        except StreamError as error:
            self._cause = self._report(offset, str(error))
            return FrameJob.lost(offset, self._cause)
        missing = [number + step for step in header.references if number + step not in known]
        if missing:
            self._cause = self._cause or self._report(
                offset, f"frame {number} refers to frame {missing[0]}, which is missing"
            )
            job = FrameJob.lost(offset, self._cause)
            job.header = header
        else:
            references = {step: known[number + step] for step in header.references}
            job = FrameJob(offset, header, coded.data, references)
        known[number] = job
        kept = (number + step for step in header.retained)
        self._retained = {other: known[other] for other in kept if other in known}
        return job

    def _give_up_below(self, limit: int, offset: int) -> None:
        """The stream has reached a point after which no frame below `limit` may come."""
        while self._next < limit:
            lost = range(self._next, min([limit, *self._early]))
            if self._cause is None:
                self._cause = self._report(offset, "packets are missing before this point", lost)
            self._next = lost.stop
            shown = range(max(lost.start, self._wanted.start), min(lost.stop, self._wanted.stop))
            self._conceal(len(shown), offset)
            if shown:
                self.slots.append(Slot(shown, fault=self._cause))
            self._release_in_order()

    def _conceal(self, frames: int, offset: int) -> None:
        self._concealed += frames
        if frames and self.sequence:
            self._limits.check_concealed(self._concealed, self.sequence.format, offset)

    def _release_in_order(self) -> None:
        while slot := self._early.pop(self._next, None):
            if self._next in self._wanted or slot.hidden:
                self.slots.append(slot)
            self._next += 1

    def _report(self, offset: int, reason: str, lost: range | None = None) -> Fault:
        fault = Fault(offset, reason, [lost] if lost else [])
        self.faults.append(fault)
        # Until a sequence header turns up, "not an SVMC stream" may be the better message.
        if self._strict and (self.sequence is not None or self._parser.signed):
            raise StreamError(f"{fault}; stopped at frame {self._next}")
        return fault
