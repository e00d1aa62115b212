"""Decodes a whole stream on one thread: push bytes in, and pull pictures and track packets out.

This is the core for hosts that have no Python. It reports each fault and goes on if it can; what to
show for a lost frame, and whether to stop, is for the host to say.
"""

from enum import IntEnum

from ...common.buffers.layout import ScratchRecord, allocate_scratch, frame_checksum
from ...common.buffers.picture_setup import FrameSet
from ...common.buffers.weighting import weight_reference
from ...common.headers.pred_weights import changes_samples
from ...common.headers.records import FrameHeaderRecord, SequenceRecord
from ...common.headers.sequence import read_sequence_header
from ...common.output.grain import GrainPattern, make_pattern, put_out_with_grain
from ...common.output.lending import NO_FIELD, Loan, pass_fields
from ...common.output.planes import OutputRecord, allocate_output, put_out_frame
from ...common.picture.state import MAX_REFERENCES
from ...common.status import FIRST_REFUSAL, FaultRecord, Status, report
from ...common.stream.packets import (
    LONG_PAYLOAD,
    MAX_FRAMING,
    OPTIONAL,
    FramePacket,
    PacketRecord,
    PacketType,
    is_frame_packet,
    read_frame_count,
    read_frame_packet,
    read_version,
)
from ...common.stream.scanner import (
    SIGNATURE_SIZE,
    Scanner,
    move_buffer,
    next_packet,
    push_bytes,
    start_scanner,
)
from ...common.syntax.coding import Coding
from ...jit.language import (
    I64,
    U8,
    Arena,
    Ptr,
    Record,
    allocate,
    assign,
    clear,
    inline,
    kernel,
    local,
    local_array,
    same,
)
from .order import MISSING, Due, ReorderQueue, close_queue, expect_frame, queue_frame, take_due
from .parsing import parse_picture, start_picture
from .pool import POOL_SIZE, FramePool, PooledFrame, give_memory, let_go, take_frame
from .reconstruction import reconstruct_picture
from .store import Admission, FrameStore, admit_frame


class Event(IntEnum):
    """What `pull` found, and the fields of `Driver` that describe it until the next call."""

    NEEDS_BYTES = 0
    SEQUENCE = 1  # the first sequence header: `sequence`
    PICTURE = 2  # `due.number`, `timestamp` and `output`
    LOST = 3  # `due.count` frames from `due.number` on
    PACKET = 4  # an optional one, such as a track's: `packet`
    DAMAGE = 5  # `fault`, at `packet.offset`
    REFUSED = 6  # the same, but every later call says so again
    END = 7


_GO_ON = -1  # no event yet


class Driver(Record):
    arena: Arena
    max_area: int  # luma samples
    with_grain: bool
    scanner: Scanner
    packet: PacketRecord
    fault: FaultRecord
    ended: bool  # by an end packet, or for want of one
    past_end: bool  # data after that has been reported
    has_sequence: bool
    sequence: SequenceRecord
    store: FrameStore
    queue: ReorderQueue
    pool: FramePool
    header: FrameHeaderRecord
    coding: Coding
    scratch: ScratchRecord
    due: Due
    timestamp: int
    output: OutputRecord
    loan: Loan
    pattern: GrainPattern


@kernel
def reset(driver: Driver, offset: int, number: int) -> None:
    """For a seek: the next bytes lie at `offset`, before the key frame with this number."""
    start_scanner(driver.scanner, offset, driver.scanner.max_payload)
    clear(driver.fault)
    clear(driver.store)
    clear(driver.queue)
    driver.queue.next = number
    driver.ended = False
    driver.past_end = False
    driver.loan.parity = NO_FIELD
    for handle in range(POOL_SIZE):
        driver.pool.frames[handle].holders = 0
    if driver.arena.used > driver.arena.size:
        report(driver.fault, Status.OUT_OF_MEMORY, 0)


@kernel
def open_driver(driver: Driver, memory: Ptr[U8], size: int, max_area: int, max_payload: int) -> int:
    """Returns the status. `memory` starts on a cache line, and may hold anything.

    With OUT_OF_MEMORY, now or later, `arena.used` says how much the stream has needed so far.
    """
    clear(driver)
    driver.arena.memory = memory
    driver.arena.size = size
    driver.max_area = max_area
    driver.with_grain = True
    driver.pattern.across = -1  # none is made yet
    driver.scanner.max_payload = max_payload
    capacity = SIGNATURE_SIZE + MAX_FRAMING + max(max_payload, LONG_PAYLOAD)
    move_buffer(driver.scanner, allocate(driver.arena, U8, capacity), capacity)
    reset(driver, 0, 0)
    return driver.fault.status


@kernel
def push(driver: Driver, data: Ptr[U8], size: int) -> int:
    """Returns how many bytes it took: after NEEDS_BYTES, at least one."""
    return 0 if driver.fault.status >= FIRST_REFUSAL else push_bytes(driver.scanner, data, size)


@kernel
def finish(driver: Driver) -> None:
    """Says that no more bytes will come."""
    driver.scanner.finished = True


@inline
def _take_sequence(driver: Driver) -> int:
    packet = driver.packet
    fault = driver.fault
    version = read_version(packet, fault)
    if fault.status != Status.OK:
        return _GO_ON
    sequence = local(SequenceRecord)
    if read_sequence_header(sequence, version, packet.payload + 1, packet.length - 1, fault):
        return _GO_ON
    if driver.has_sequence:
        if not same(sequence.header, driver.sequence.header):
            report(fault, Status.CHANGED_SEQUENCE, 0)
        return _GO_ON
    area = sequence.header.width * sequence.header.height
    if area > driver.max_area:
        report(fault, Status.LARGE_PICTURE, area)
        return _GO_ON

    allocate_scratch(driver.scratch, sequence, driver.arena)
    allocate_output(driver.output, sequence, driver.arena)
    allocate_output(driver.loan.rows, sequence, driver.arena)
    if driver.arena.used > driver.arena.size:
        report(fault, Status.OUT_OF_MEMORY, 0)
        return _GO_ON
    assign(driver.sequence, sequence)
    driver.has_sequence = True
    return Event.SEQUENCE


@inline
def _decode_picture(driver: Driver, packet: FramePacket, frames: FrameSet, position: int) -> None:
    """Clause 1.4. Step 2. `position` is 1 for the second of two field pictures, or else 0."""
    coding = driver.coding
    sequence = driver.sequence
    pool = driver.pool
    header = driver.header.pictures[position]
    start_picture(
        coding, sequence, driver.header, position, packet.data, packet.size, frames, driver.scratch
    )
    parse_picture(coding, driver.header, position, frames, driver.scratch)

    copies = local_array(I64, MAX_REFERENCES)
    count = 0
    for index in range(header.link_count if header.weighted else 0):
        if changes_samples(header.pred_weights[index]):
            copies[count] = take_frame(pool)
            copy = pool.frames[copies[count]]
            count += 1
            if not give_memory(copy, sequence, driver.arena):
                report(driver.fault, Status.OUT_OF_MEMORY, 0)
                return
            weight_reference(coding.picture, sequence, header, index, copy.memory)

    unwanted = local(OutputRecord)  # the frame is put out when its turn comes
    clear(unwanted)
    reconstruct_picture(coding.picture, driver.scratch.block_buffer, unwanted)
    for index in range(count):
        let_go(pool, copies[index])


@inline
def _decode_frame(
    driver: Driver, frame: PooledFrame, packet: FramePacket, admission: Admission
) -> bool:
    """Clause 1.4. False: it is lost, which is no new fault if a lost reference is the cause."""
    frames = local(FrameSet)
    frames.count = 1 + admission.needed_count
    for index in range(admission.needed_count):
        needed = driver.pool.frames[admission.needed_handles[index]]
        if needed.lost:
            return False
        frames.offsets[1 + index] = admission.needed_offsets[index]
        assign(frames.frames[1 + index], needed.memory)
    if not give_memory(frame, driver.sequence, driver.arena):
        report(driver.fault, Status.OUT_OF_MEMORY, 0)
        return False
    frames.offsets[0] = 0
    assign(frames.frames[0], frame.memory)

    for position in range(driver.header.picture_count):
        _decode_picture(driver, packet, frames, position)
        if driver.fault.status != Status.OK:
            return False
    if frame_checksum(frame.memory) != driver.header.checksum:
        report(driver.fault, Status.BAD_CHECKSUM, packet.number)
    return driver.fault.status == Status.OK


@inline
def _note_output(frame: PooledFrame, packet: FramePacket, header: FrameHeaderRecord) -> None:
    frame.timestamp = packet.timestamp
    frame.key = packet.key
    frame.scan = header.scan
    frame.lent_parity = header.lent_parity if header.lends else NO_FIELD
    frame.has_grain = header.has_grain
    assign(frame.grain, header.grain)


@kernel
def _take_frame_packet(driver: Driver) -> None:
    packet = local(FramePacket)
    admission = local(Admission)
    if read_frame_packet(packet, driver.packet, driver.fault) != Status.OK:
        return
    if not expect_frame(driver.queue, packet.number, packet.key):
        report(driver.fault, Status.REPEATED_FRAME, packet.number)
        return
    handle = take_frame(driver.pool)
    frame = driver.pool.frames[handle]
    queue_frame(driver.queue, packet.number, handle)
    status = admit_frame(driver.store, admission, driver.header, driver.sequence, packet, handle)
    assign(driver.fault, admission.fault)
    frame.holders += admission.stored
    for index in range(admission.dropped_count):
        let_go(driver.pool, admission.dropped_handles[index])
    _note_output(frame, packet, driver.header)
    frame.lost = status != Status.OK or not _decode_frame(driver, frame, packet, admission)


@inline
def _take_end(driver: Driver) -> None:
    count = read_frame_count(driver.packet, driver.fault)
    if driver.fault.status == Status.OK:
        driver.ended = True
        if close_queue(driver.queue, count) > count:
            report(driver.fault, Status.LOW_FRAME_COUNT, count)


@inline
def _take_packet(driver: Driver) -> int:
    """Returns an event, or `_GO_ON`, perhaps with a fault."""
    kind = driver.packet.type
    if kind == PacketType.SPARE_SEQUENCE and driver.has_sequence:
        return _GO_ON
    if kind == PacketType.SEQUENCE or kind == PacketType.SPARE_SEQUENCE:
        return _take_sequence(driver)
    if kind & OPTIONAL:
        return Event.PACKET
    if not driver.has_sequence:
        report(driver.fault, Status.NO_SEQUENCE, 0)
    elif is_frame_packet(driver.packet):
        _take_frame_packet(driver)
    else:
        _take_end(driver)
    return _GO_ON


@inline
def _read_on(driver: Driver) -> int:
    """Returns an event, or `_GO_ON`, perhaps with a fault."""
    scanner = driver.scanner
    if driver.ended:
        if scanner.start == scanner.end or driver.past_end:
            scanner.start = scanner.end
            return Event.END
        driver.past_end = True
        driver.packet.offset = scanner.offset
        report(driver.fault, Status.DATA_AFTER_END, 0)
        return _GO_ON
    status = next_packet(scanner, driver.packet, driver.fault)
    if status == Status.OK:
        return _take_packet(driver)
    if status != Status.NEEDS_BYTES:
        return _GO_ON
    if not scanner.finished:
        return Event.NEEDS_BYTES
    driver.fault.status = Status.NO_END
    driver.packet.offset = scanner.offset
    driver.ended = True
    close_queue(driver.queue, 0)
    return _GO_ON


@inline
def _put_out(driver: Driver, frame: PooledFrame) -> None:
    """Clause 10.2."""
    depth = driver.sequence.tools.depth
    grain = frame.grain
    pattern = driver.pattern
    if frame.has_grain and driver.with_grain:
        if pattern.across != grain.across or pattern.down != grain.down:
            make_pattern(pattern, grain.across, grain.down)
        put_out_with_grain(driver.output, frame.memory, frame.scan, grain, pattern, depth)
    else:
        put_out_frame(driver.output, frame.memory.planes, depth)
    pass_fields(driver.loan, driver.output, frame.key, frame.lent_parity)
    driver.timestamp = frame.timestamp


@inline
def _show_due(driver: Driver) -> int:
    handle = driver.due.handle
    if handle != MISSING:
        let_go(driver.pool, handle)
    if handle == MISSING or driver.pool.frames[handle].lost:
        driver.loan.parity = NO_FIELD
        return Event.LOST
    _put_out(driver, driver.pool.frames[handle])
    return Event.PICTURE


@kernel
def pull(driver: Driver) -> int:
    """Works until it has an `Event` to give."""
    while driver.fault.status < FIRST_REFUSAL:
        clear(driver.fault)
        if take_due(driver.queue, driver.due):
            return _show_due(driver)
        event = _read_on(driver)
        if event != _GO_ON:
            return event
        if Status.OK < driver.fault.status < FIRST_REFUSAL:
            return Event.DAMAGE
    return Event.REFUSED
