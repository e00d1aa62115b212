"""The words for the core's codes, and the errors that Python raises for them."""

from .errors import StreamError, UnsupportedError
from .headers.records import MAX_OFFSET, MAX_RETAINED, MAX_USED
from .status import FIRST_REFUSAL, FaultRecord, Status

# The standalone decoder has only these. They are fixed, so they name no numbers.
_WORDS: dict[int, str] = {
    Status.OK: "all is well",
    Status.NEEDS_BYTES: "more bytes are needed",
    Status.NO_SIGNATURE: "the signature is missing",
    Status.WRONG_SIGNATURE: "the signature's format version is damaged",
    Status.NO_SYNC: "no packet starts here",
    Status.BAD_HEADER_CHECK: "a packet's header is damaged",
    Status.BAD_CHECK: "a packet fails its CRC",
    Status.CUT_PACKET: "a packet is cut short",
    Status.SHORT_PAYLOAD: "a packet is too short",
    Status.LONG_VARINT: "a number is longer than 63 bits",
    Status.IMPOSSIBLE_NUMBER: "a frame's number is impossible this early in a stream",
    Status.SHORT_HEADER: "a header ends early",
    Status.OUT_OF_RANGE: "a field of a header is outside its range",
    Status.HUGE_VALUE: "a field of a header is a huge number",
    Status.BROKEN_RULE: "the sequence header breaks a rule",
    Status.LONG_FIRST_FIELD: "the first field is longer than its frame",
    Status.LONG_SLICES: "the slices are longer than their frame",
    Status.NO_SEQUENCE: "a frame comes before any sequence header",
    Status.REPEATED_FRAME: "a frame comes twice, or too late",
    Status.MISSING_REFERENCE: "a frame refers to one that is missing",
    Status.BAD_CHECKSUM: "a picture fails its checksum",
    Status.LOW_FRAME_COUNT: "the end packet counts too few frames",
    Status.NO_END: "the stream is cut short",
    Status.DATA_AFTER_END: "there is data after the stream's end",
    Status.BEYOND_RECOVERY: "the stream is damaged beyond recovery",
    Status.UNKNOWN_VERSION: "the stream has a newer format than this decoder reads",
    Status.UNKNOWN_PACKET: "the stream has a kind of packet that needs a newer decoder",
    Status.UNKNOWN_TOOL: "the stream uses a tool that needs a newer decoder",
    Status.UNKNOWN_BIT_DEPTH: "the stream's bit depth is neither 8 nor 10",
    Status.LONG_PACKET: "a packet is larger than this decoder's limit",
    Status.LARGE_PICTURE: "the pictures are larger than this decoder's limit",
    Status.MANY_REFERENCES: "a frame holds or uses more frames than the format allows",
    Status.FAR_REFERENCE: "a frame holds one that is further away than the format allows",
    Status.CHANGED_SEQUENCE: "the sequence header changes within the stream",
    Status.OUT_OF_MEMORY: "the stream needs more memory than this decoder can have",
    Status.NOT_SVMC: "this is not an SVMC stream",
}
# Where Python can say more. A fault's `value`, `low` and `high` are filled in, and the other names
# come from the caller.
_TEMPLATES: dict[int, str] = {
    Status.WRONG_SIGNATURE: (
        "the signature is damaged: it has format version {value}, and the stream has {high}"
    ),
    Status.SHORT_PAYLOAD: "{packet} is too short",
    Status.IMPOSSIBLE_NUMBER: "frame number {value} is impossible this early in a stream",
    Status.SHORT_HEADER: "the {header} ends before its {field}",
    Status.OUT_OF_RANGE: "the {header}'s {field} is {value}, outside {low} to {high}",
    Status.HUGE_VALUE: "the {header}'s {field} is a huge number, outside {low} to {high}",
    Status.BROKEN_RULE: "the sequence header breaks a rule: {rule}",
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


def words_for(status: int) -> str:
    usual = "the stream is damaged" if status < FIRST_REFUSAL else "the stream cannot be decoded"
    return _WORDS.get(status, usual)


def error_for(fault: FaultRecord, **names: object) -> StreamError:
    template = _TEMPLATES.get(fault.status) or words_for(fault.status)
    words = template.format(value=fault.value, low=fault.low, high=fault.high, **names)
    # Such a stream is damaged like any other, though nothing more can be read of it.
    refused = fault.status >= FIRST_REFUSAL and fault.status != Status.BEYOND_RECOVERY
    return UnsupportedError(words) if refused else StreamError(words)
