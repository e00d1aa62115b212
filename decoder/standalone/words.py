"""The standalone decoder's words for each status. They are fixed, so they name no numbers."""

from ...common.status import FIRST_REFUSAL, Status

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


def words_for(status: int) -> str:
    usual = "the stream is damaged" if status < FIRST_REFUSAL else "the stream cannot be decoded"
    return _WORDS.get(status, usual)
