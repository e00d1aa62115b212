"""The codes with which the decoder's core reports faults. Each host has words of its own."""

from enum import IntEnum

from ..jit.language import Record, inline


class Status(IntEnum):
    OK = 0
    NEEDS_BYTES = 1

    # Damage: decoding can go on.
    NO_SIGNATURE = 10
    WRONG_SIGNATURE = 11  # its version, `value`, is not that of the sequence packet, `high`
    NO_SYNC = 12
    BAD_HEADER_CHECK = 13
    BAD_CHECK = 14
    CUT_PACKET = 15
    SHORT_PAYLOAD = 16
    LONG_VARINT = 17
    IMPOSSIBLE_NUMBER = 18
    SHORT_HEADER = 20
    OUT_OF_RANGE = 21
    HUGE_VALUE = 22
    BROKEN_RULE = 23
    LONG_FIRST_FIELD = 24
    LONG_SLICES = 25
    NO_SEQUENCE = 30
    REPEATED_FRAME = 31
    MISSING_REFERENCE = 32
    BAD_CHECKSUM = 33
    LOW_FRAME_COUNT = 34
    NO_END = 35
    DATA_AFTER_END = 36

    # Refusals: it cannot.
    BEYOND_RECOVERY = 100
    UNKNOWN_VERSION = 101
    UNKNOWN_PACKET = 102
    UNKNOWN_TOOL = 103
    UNKNOWN_BIT_DEPTH = 104
    LONG_PACKET = 105
    LARGE_PICTURE = 106
    MANY_REFERENCES = 107
    FAR_REFERENCE = 108
    CHANGED_SEQUENCE = 109
    OUT_OF_MEMORY = 110
    NOT_SVMC = 111


FIRST_REFUSAL = int(Status.BEYOND_RECOVERY)


class FaultRecord(Record):
    status: int
    value: int  # what was found
    low: int  # the range that it is outside, if it has one
    high: int
    field: int  # of a header


@inline
def report(fault: FaultRecord, status: int, value: int) -> int:
    """The first fault stands, since later ones may only follow from it. Returns its status."""
    if fault.status == Status.OK:
        fault.status = status
        fault.value = value
    return fault.status
