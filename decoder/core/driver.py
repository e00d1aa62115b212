"""Decodes a whole stream on one thread: push bytes in, and pull pictures and track packets out.

This is the core for hosts that have no Python. It reports each fault and goes on if it can; what to
show for a lost frame, and whether to stop, is for the host to say.
"""

from enum import IntEnum

from ...common.buffers.layout import allocate_scratch
from ...common.headers.formats import Tool
from ...common.headers.records import SequenceRecord
from ...common.headers.sequence import has_tool, read_sequence_header
from ...common.headers.slices import most_slice_rows
from ...common.lossless.state import allocate_slice
from ...common.output.grain import make_pattern, put_out_with_grain
from ...common.output.lending import NO_FIELD, pass_fields
from ...common.output.planes import allocate_output, put_out_frame
from ...common.status import FIRST_REFUSAL, Status, report
from ...common.stream.packets import (
    MAX_PAYLOAD,
    OPTIONAL,
    PacketType,
    is_frame_packet,
    read_frame_count,
    read_frame_packet,
    read_version,
)
from ...common.stream.scanner import move_buffer, next_packet, push_bytes, start_scanner
from ...common.video import MAX_AREA
from ...jit.language import U8, Ptr, allocate, assign, clear, inline, kernel, local, same
from .frames import Outcome, take_frame_packet
from .order import MISSING, close_queue, take_due
from .pool import POOL_SIZE, PooledFrame, let_go
from .state import Driver, has_fitted

FIRST_BUFFER = 1 << 18  # bytes of input; it doubles whenever a packet does not fit
SEARCHED_BYTES = 16 << 20  # for a sign that the input is an SVMC stream
_NO_LIMIT = 1 << 62


class Event(IntEnum):
    """What `pull` found, and the fields of `Driver` that describe it until the next call."""

    NEEDS_BYTES = 0
    SEQUENCE = 1  # the first sequence header: `sequence`
    PICTURE = 2  # `due.number`, `timestamp` and `output`
    LOST = 3  # `due.count` frames from `due.number` on
    PACKET = 4  # an optional one, such as a track's: `packet` and `frame_packet`
    DAMAGE = 5  # `fault`, at `packet.offset`
    REFUSED = 6  # the same, but every later call says so again
    END = 7
    SKIPPED = 8  # as PICTURE, without `output`
    NEEDS_MEMORY = 9  # `lend` it `wanted` bytes or more
    INSPECTED = 10  # if `inspects`, as each frame is decoded: `inspection` and `frame_packet`


_GO_ON = -1  # no event yet


@kernel
def reset(driver: Driver, offset: int, number: int) -> None:
    """For a seek: the next bytes lie at `offset`, before the key frame with this number."""
    start_scanner(driver.scanner, offset, driver.options.max_payload)
    clear(driver.fault)
    clear(driver.store)
    clear(driver.queue)
    driver.queue.next = number
    driver.holds_packet = False
    driver.skipped_borrower = -1
    driver.ended = False
    driver.past_end = False
    driver.loan.parity = NO_FIELD
    for handle in range(POOL_SIZE):
        driver.pool.frames[handle].holders = 0


@kernel
def open_driver(driver: Driver) -> None:
    """It starts with the format's own limits, and with no memory: `pull` asks for that."""
    clear(driver)
    driver.options.max_area = MAX_AREA
    driver.options.max_payload = MAX_PAYLOAD
    driver.options.max_memory = _NO_LIMIT
    driver.options.grain = 1
    driver.pattern.across = -1  # none is made yet
    reset(driver, 0, 0)


@kernel
def lend(driver: Driver, memory: Ptr[U8], size: int) -> None:
    """`memory` starts on a cache line, and may hold anything. Earlier loans stay in use."""
    driver.arena.memory = memory
    driver.arena.size = size
    driver.arena.used = 0
    driver.lent += size


@kernel
def push(driver: Driver, data: Ptr[U8], size: int) -> int:
    """Returns how many bytes it took: after NEEDS_BYTES, at least one."""
    has_room = driver.scanner.capacity > 0 and not driver.holds_packet
    if size <= 0 or not has_room or driver.fault.status >= FIRST_REFUSAL:
        return 0
    return push_bytes(driver.scanner, data, size)


@kernel
def finish(driver: Driver) -> None:
    """Says that no more bytes will come."""
    driver.scanner.finished = True


@inline
def _ask_for_memory(driver: Driver) -> int:
    if driver.lent + driver.wanted <= driver.options.max_memory:
        return Event.NEEDS_MEMORY
    report(driver.fault, Status.OUT_OF_MEMORY, driver.lent + driver.wanted)
    return _GO_ON


@inline
def _ask_for_bytes(driver: Driver) -> int:
    scanner = driver.scanner
    if scanner.end - scanner.start == scanner.capacity:
        start = driver.arena.used
        capacity = max(2 * scanner.capacity, FIRST_BUFFER)
        buffer = allocate(driver.arena, U8, capacity)
        if not has_fitted(driver, start):
            return _ask_for_memory(driver)
        move_buffer(scanner, buffer, capacity)
    return Event.NEEDS_BYTES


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
    if area > driver.options.max_area:
        report(fault, Status.LARGE_PICTURE, area)
        return _GO_ON

    start = driver.arena.used
    if driver.decodes:
        if has_tool(sequence.header.tools, Tool.SLICES):
            rows = most_slice_rows(sequence)
            allocate_slice(driver.slice_coding, sequence.coded_width, rows, driver.arena)
        else:
            allocate_scratch(driver.scratch, sequence, driver.arena)
        allocate_output(driver.output, sequence, driver.arena)
        allocate_output(driver.loan.rows, sequence, driver.arena)
    if not has_fitted(driver, start):
        return _ask_for_memory(driver)
    assign(driver.sequence, sequence)
    driver.has_sequence = True
    return Event.SEQUENCE


@inline
def _take_frame(driver: Driver) -> int:
    outcome = take_frame_packet(driver)
    if outcome == Outcome.LACKS_BYTES:
        return Event.NEEDS_BYTES
    if outcome == Outcome.LACKS_MEMORY:
        return _ask_for_memory(driver)
    return Event.INSPECTED if outcome == Outcome.DECODED and driver.inspects else _GO_ON


@inline
def _take_end(driver: Driver) -> None:
    count = read_frame_count(driver.packet, driver.fault)
    if driver.fault.status == Status.OK:
        driver.ended = True
        if close_queue(driver.queue, count) > count:
            report(driver.fault, Status.LOW_FRAME_COUNT, count)


@inline
def _take_packet(driver: Driver) -> int:
    """Returns an event, or `_GO_ON`, perhaps with a fault. It changes nothing before it asks."""
    kind = driver.packet.type
    is_frame = is_frame_packet(driver.packet)
    driver.frame_packet.number = -1
    if is_frame and read_frame_packet(driver.frame_packet, driver.packet, driver.fault):
        return _GO_ON
    if not driver.has_sequence:
        driver.decodes = not driver.options.packets_only
    is_spare = kind == PacketType.SPARE_SEQUENCE
    if kind == PacketType.SEQUENCE or (is_spare and not driver.has_sequence):
        event = _take_sequence(driver)
        if event != _GO_ON or driver.decodes or driver.fault.status != Status.OK:
            return event
    if not driver.decodes:
        driver.ended = kind == PacketType.END
        return Event.PACKET
    if kind & OPTIONAL:
        return _GO_ON if is_spare else Event.PACKET
    if not driver.has_sequence:
        report(driver.fault, Status.NO_SEQUENCE, 0)
    elif is_frame:
        return _take_frame(driver)
    else:
        _take_end(driver)
    return _GO_ON


@inline
def _is_foreign(driver: Driver) -> bool:
    """Container, "Damage"."""
    scanner = driver.scanner
    is_all_read = scanner.finished and scanner.start == scanner.end
    is_searched = is_all_read or scanner.offset > SEARCHED_BYTES
    return is_searched and not (scanner.ours or driver.has_sequence)


@inline
def _read_past_end(driver: Driver) -> int:
    scanner = driver.scanner
    if scanner.start == scanner.end or driver.past_end:
        scanner.start = scanner.end
        return Event.END
    driver.past_end = True
    driver.packet.offset = scanner.offset
    report(driver.fault, Status.DATA_AFTER_END, 0)
    return _GO_ON


@inline
def _read_on(driver: Driver) -> int:
    """Returns an event, or `_GO_ON`, perhaps with a fault or a packet."""
    scanner = driver.scanner
    scanner.max_payload = driver.options.max_payload
    status = next_packet(scanner, driver.packet, driver.fault)
    driver.holds_packet = status == Status.OK
    if status != Status.OK and _is_foreign(driver):
        driver.fault.status = Status.NOT_SVMC
    if driver.fault.status != Status.NEEDS_BYTES:
        return _GO_ON
    if not scanner.finished:
        clear(driver.fault)
        return _ask_for_bytes(driver)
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
    if frame.has_grain and driver.options.grain:
        if pattern.across != grain.across or pattern.down != grain.down:
            make_pattern(pattern, grain.across, grain.down)
        put_out_with_grain(driver.output, frame.memory, frame.scan, grain, pattern, depth)
    else:
        put_out_frame(driver.output, frame.memory.planes, depth)
    pass_fields(driver.loan, driver.output, frame.key, frame.lent_parity)


@inline
def _show_due(driver: Driver) -> int:
    handle = driver.due.handle
    if handle != MISSING:
        let_go(driver.pool, handle)
    if handle == MISSING or driver.pool.frames[handle].lost:
        driver.loan.parity = NO_FIELD
        return Event.LOST
    frame = driver.pool.frames[handle]
    driver.timestamp = frame.timestamp
    lends = frame.lent_parity != NO_FIELD
    lacks_field = driver.skipped_borrower == driver.due.number and not frame.key
    is_early = driver.due.number < driver.options.skip_before
    is_wanted = not (frame.skipped or lacks_field or is_early)
    if is_wanted or (lends and not frame.skipped):
        _put_out(driver, frame)
    else:
        driver.loan.parity = NO_FIELD
    if lends and frame.skipped:
        driver.skipped_borrower = driver.due.number + 1
    return Event.PICTURE if is_wanted else Event.SKIPPED


@inline
def _step(driver: Driver) -> int:
    """Returns an event, or `_GO_ON`, perhaps with a fault."""
    if driver.holds_packet:
        event = _take_packet(driver)
        comes_again = event == Event.SEQUENCE and not driver.decodes  # as a PACKET
        driver.holds_packet = comes_again or event == Event.NEEDS_MEMORY
        if event != Event.NEEDS_BYTES:
            return event
        driver.scanner.start -= driver.packet.size  # it will be read again
        driver.scanner.offset -= driver.packet.size
        return _ask_for_bytes(driver)
    if take_due(driver.queue, driver.due):
        return _show_due(driver)
    return _read_past_end(driver) if driver.ended else _read_on(driver)


@kernel
def pull(driver: Driver) -> int:
    """Works until it has an `Event` to give."""
    while driver.fault.status < FIRST_REFUSAL:
        clear(driver.fault)
        event = _step(driver)
        if event != _GO_ON:
            return event
        if Status.OK < driver.fault.status < FIRST_REFUSAL:
            return Event.DAMAGE
    return Event.REFUSED
