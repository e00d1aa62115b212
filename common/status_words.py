"""The errors that Python raises for the core's codes."""

from .errors import StreamError, UnsupportedError
from .headers.records import MAX_OFFSET, MAX_RETAINED, MAX_USED
from .status import FIRST_REFUSAL, FaultRecord, Status

# A fault's `value`, `low` and `high` are filled in, and the other names come from the caller.
_WORDS = {
    Status.NO_SIGNATURE: "the signature is missing",
    Status.WRONG_SIGNATURE: (
        "the signature is damaged: it has format version {value}, and the stream has {high}"
    ),
    Status.NO_SYNC: "no packet starts here",
    Status.BAD_HEADER_CHECK: "a packet's header is damaged",
    Status.BAD_CHECK: "a packet fails its CRC",
    Status.CUT_PACKET: "a packet is cut short",
    Status.SHORT_PAYLOAD: "{packet} is too short",
    Status.LONG_VARINT: "a number is longer than 63 bits",
    Status.IMPOSSIBLE_NUMBER: "frame number {value} is impossible this early in a stream",
    Status.SHORT_HEADER: "the {header} ends before its {field}",
    Status.OUT_OF_RANGE: "the {header}'s {field} is {value}, outside {low} to {high}",
    Status.HUGE_VALUE: "the {header}'s {field} is a huge number, outside {low} to {high}",
    Status.BROKEN_RULE: "the sequence header breaks a rule: {rule}",
    Status.LONG_FIRST_FIELD: "the first field is longer than its frame",
    Status.LONG_SLICES: "the slices are longer than their frame",
    Status.MISSING_REFERENCE: "frame {number} refers to frame {value}, which is missing",
    Status.BEYOND_RECOVERY: "the stream is damaged beyond recovery from byte {offset}",
    Status.UNKNOWN_VERSION: (
        "the stream has format version {value}, and this release reads versions {low} to {high}"
    ),
    Status.UNKNOWN_PACKET: (
        "the packet at byte {offset} has the required type {value}, which needs a newer release"
    ),
    Status.UNKNOWN_TOOL: "the stream uses tool flag {value}, {origin}",
    Status.UNKNOWN_BIT_DEPTH: "the stream's bit depth {value} is neither 8 nor 10",
    Status.LONG_PACKET: "a packet of {value} bytes is past the limit of {high}",
    Status.LARGE_PICTURE: "the stream's size {size} is outside 1x1 to 8192x4320",
    Status.MANY_REFERENCES: f"a frame holds over {MAX_RETAINED} frames or uses over {MAX_USED}",
    Status.FAR_REFERENCE: f"a frame holds one that is over {MAX_OFFSET} frames away",
}


def error_for(fault: FaultRecord, **names: object) -> StreamError:
    template = _WORDS[Status(fault.status)]
    words = template.format(value=fault.value, low=fault.low, high=fault.high, **names)
    # Such a stream is damaged like any other, though nothing more can be read of it.
    refused = fault.status >= FIRST_REFUSAL and fault.status != Status.BEYOND_RECOVERY
    return UnsupportedError(words) if refused else StreamError(words)
