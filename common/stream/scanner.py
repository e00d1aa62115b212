"""Splits bytes into packets, and finds the next good packet after damage (Container, "Damage")."""

from ...jit.language import U8, Ptr, Record, Table, assign, clear, inline, kernel, local, move_bytes
from ..status import FIRST_REFUSAL, FaultRecord, Status, report
from .packets import (
    OPTIONAL,
    SYNC,
    PacketRecord,
    PacketType,
    check_packet,
    check_version,
    read_version,
)

MAGIC = b"SVMC"
MAGIC_SIZE = len(MAGIC)
SIGNATURE_SIZE = MAGIC_SIZE + 1

# Crafted input can make every few bytes look like the start of a long packet. Checking at most
# this many bytes in vain per byte received keeps resynchronisation linear.
MAX_WASTED_CHECKS = 16
_FREE_CHECKS = 1 << 20

_MAGIC = Table(U8, list(MAGIC))
_IS_KNOWN = Table(U8, [number in set(PacketType) for number in range(256)])


class Scanner(Record):
    buffer: Ptr[U8]
    capacity: int
    start: int  # the bytes from here to `end` are yet to be read
    end: int
    offset: int  # of `start` in the stream
    max_payload: int
    finished: bool  # no more bytes will come
    at_signature: bool
    ours: bool  # the bytes are known to be an SVMC stream
    after_packet: bool
    damage: FaultRecord  # why a stretch is being skipped
    damage_offset: int
    check_budget: int


@kernel
def start_scanner(scanner: Scanner, offset: int, max_payload: int) -> None:
    """`offset` is where in the stream the first byte lies; at 0 a signature is expected."""
    scanner.start = 0
    scanner.end = 0
    scanner.offset = offset
    scanner.max_payload = max_payload
    scanner.finished = False
    scanner.at_signature = offset == 0
    scanner.ours = offset > 0
    scanner.after_packet = False
    clear(scanner.damage)
    scanner.check_budget = _FREE_CHECKS


@kernel
def move_buffer(scanner: Scanner, buffer: Ptr[U8], capacity: int) -> None:
    """Go on in a buffer that has room for the unread bytes. It may be the same one."""
    unread = scanner.end - scanner.start
    if unread:
        move_bytes(buffer, scanner.buffer + scanner.start, unread)
    scanner.buffer = buffer
    scanner.capacity = capacity
    scanner.start = 0
    scanner.end = unread


@kernel
def push_bytes(scanner: Scanner, data: Ptr[U8], size: int) -> int:
    """Returns how many had room. The payload of the last packet is no longer valid."""
    if scanner.end + size > scanner.capacity and scanner.start:
        move_buffer(scanner, scanner.buffer, scanner.capacity)
    taken = min(size, scanner.capacity - scanner.end)
    move_bytes(scanner.buffer + scanner.end, data, taken)
    scanner.end += taken
    scanner.check_budget += MAX_WASTED_CHECKS * taken
    return taken


@inline
def _consume(scanner: Scanner, count: int) -> None:
    scanner.start += count
    scanner.offset += count


@inline
def _check_at(scanner: Scanner, at: int, packet: PacketRecord, fault: FaultRecord) -> int:
    start = scanner.start + at
    packet.offset = scanner.offset + at
    return check_packet(
        packet, scanner.buffer + start, scanner.end - start, scanner.max_payload, fault
    )


@inline
def _has_magic(scanner: Scanner) -> bool:
    found = scanner.end - scanner.start >= SIGNATURE_SIZE
    for at in range(MAGIC_SIZE):
        found = found and scanner.buffer[scanner.start + at] == _MAGIC[at]
    return found


@inline
def _read_signature(scanner: Scanner, packet: PacketRecord, fault: FaultRecord) -> int:
    """Container, "Signature". It has no check, so a sequence packet can overrule its version."""
    unread = scanner.end - scanner.start
    if unread < SIGNATURE_SIZE and not (scanner.finished and unread):
        return report(fault, Status.NEEDS_BYTES, 0)
    if not _has_magic(scanner):
        scanner.at_signature = False
        scanner.damage.status = Status.NO_SIGNATURE
        scanner.damage_offset = 0
        return Status.OK

    version = scanner.buffer[scanner.start + MAGIC_SIZE]
    scanner.ours = check_version(version, fault) == Status.OK
    second = local(FaultRecord)
    clear(second)
    status = _check_at(scanner, SIGNATURE_SIZE, packet, second)
    if status == Status.NEEDS_BYTES and not scanner.finished:
        fault.status = Status.NEEDS_BYTES
        return fault.status
    if status == Status.OK and packet.type == PacketType.SEQUENCE:
        true_version = read_version(packet, second)
        if second.status == Status.OK and true_version != version:
            fault.status = Status.WRONG_SIGNATURE
            fault.value = version
            fault.high = true_version
            packet.offset = MAGIC_SIZE
            packet.size = 1
    if fault.status == Status.UNKNOWN_VERSION:
        return fault.status
    scanner.at_signature = False
    scanner.ours = True
    _consume(scanner, SIGNATURE_SIZE)
    return fault.status


@inline
def _skip_to_known_start(scanner: Scanner) -> bool:
    """Only known types count, which makes false finds rare. False: at most one byte is left."""
    while scanner.end - scanner.start >= 2:
        data = scanner.buffer + scanner.start
        if data[0] == SYNC and _IS_KNOWN[data[1]]:
            return True
        _consume(scanner, 1)
    return False


@inline
def _resynchronise(scanner: Scanner, packet: PacketRecord, fault: FaultRecord) -> int:
    """Skips to the next good packet, or the end, and then reports the damage."""
    while True:
        if not _skip_to_known_start(scanner):
            if not scanner.finished:  # the last byte may be a sync
                fault.status = Status.NEEDS_BYTES
                return fault.status
            _consume(scanner, scanner.end - scanner.start)
            break
        status = _check_at(scanner, 0, packet, fault)
        if status == Status.OK:
            break
        if status == Status.NEEDS_BYTES and not scanner.finished:
            return status
        if status == Status.BAD_CHECK:
            scanner.check_budget -= packet.length
            if scanner.check_budget < 0:
                packet.offset = scanner.damage_offset
                fault.status = Status.BEYOND_RECOVERY
                return fault.status
        _consume(scanner, 1)
    assign(fault, scanner.damage)
    clear(scanner.damage)
    packet.offset = scanner.damage_offset
    packet.size = scanner.offset - scanner.damage_offset
    return fault.status


@kernel
def next_packet(scanner: Scanner, packet: PacketRecord, fault: FaultRecord) -> int:
    """The next packet of a known type. Returns the status, which is also the fault's.

    With damage, the packet's offset and size are those of the stretch that was skipped.
    """
    clear(fault)
    if scanner.at_signature and _read_signature(scanner, packet, fault) != Status.OK:
        return fault.status
    while scanner.damage.status == Status.OK:
        status = _check_at(scanner, 0, packet, fault)
        if status == Status.NEEDS_BYTES:
            if not scanner.finished or scanner.start == scanner.end:
                return status
            fault.status = Status.CUT_PACKET
        if fault.status >= FIRST_REFUSAL:
            return fault.status
        if fault.status != Status.OK:
            assign(scanner.damage, fault)
            scanner.damage_offset = scanner.offset
            scanner.after_packet = False
            _consume(scanner, 1)
            break
        _consume(scanner, packet.size)
        scanner.ours = scanner.ours or scanner.after_packet  # chance gives one, never two in a row
        scanner.after_packet = True
        if _IS_KNOWN[packet.type]:
            return Status.OK
        if not packet.type & OPTIONAL:
            return report(fault, Status.UNKNOWN_PACKET, packet.type)
    return _resynchronise(scanner, packet, fault)
